//! The first pass, which finds the columns and what their values could be.

use std::collections::HashMap;
use std::io::Read;

use super::objects::{Json, Objects, at_line};
use crate::interop::csv::Guess;
use crate::interop::target;
use crate::interop::text::excerpt;
use crate::{DataType, Error, Result, limits};

/// JSON has no numbers for these, so they come as strings.
const QUOTED_FLOATS: [&str; 5] = ["\"NaN\"", "\"inf\"", "\"-inf\"", "\"Infinity\"", "\"-Infinity\""];

/// What one key's values are. Each kind has the line of its first.
#[derive(Default)]
pub(super) struct Seen {
    bools: Option<u64>,
    numbers: Option<u64>,
    strings: Option<u64>,
    nested: Option<u64>,
    has_quoted_floats: bool,
    has_other_than_moments: bool,
    guess: Guess,
    /// The last row with this key, from 1.
    last_row: u64,
}

/// Only the notation of ISO 8601 makes a string a date or a time.
fn starts_as_moment(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0'..=b'9', _, b':', ..] | [b'0'..=b'9', _, _, _, b'-', _, _, b'-', ..])
}

impl Seen {
    fn add(&mut self, value: Json<'_>, line: u64) {
        let first = match value {
            Json::Null => return,
            Json::Bool(_) => &mut self.bools,
            Json::Nested(_) => &mut self.nested,
            Json::Number(text) => {
                self.guess.add(text);
                &mut self.numbers
            }
            Json::String(quoted) if QUOTED_FLOATS.contains(&quoted) => {
                self.has_quoted_floats = true;
                return self.guess.add(quoted.trim_matches('"'));
            }
            Json::String(quoted) => {
                let text = &quoted[1..quoted.len() - 1];
                self.has_other_than_moments |= !starts_as_moment(text);
                if !self.has_other_than_moments {
                    self.guess.add(text);
                }
                &mut self.strings
            }
        };
        first.get_or_insert(line);
    }

    #[cfg(feature = "cli")]
    pub fn has_values(&self) -> bool {
        self.has_quoted_floats || [self.bools, self.numbers, self.strings, self.nested].iter().any(Option::is_some)
    }

    /// The type, and what is to be said of it.
    pub fn data_type(&self) -> (DataType, Option<String>) {
        let text = |why: String| (DataType::String, Some(format!("is text because {why}")));
        match (self.nested, self.bools, self.numbers, self.strings) {
            (Some(line), ..) => {
                (DataType::Json, Some(format!("is json, as it has an object or an array on line {line}")))
            }
            (_, Some(_), None, None) if !self.has_quoted_floats => (DataType::Bool, None),
            (_, None, Some(_), None) => match self.guess.number_type() {
                Some(data_type) => (data_type, None),
                None => text("no number type holds all of its digits".into()),
            },
            (_, None, None, Some(_)) if !self.has_other_than_moments => match self.guess.moment_type() {
                Some(data_type) => (data_type.clone(), Some(format!("has strings that were read as {data_type}"))),
                None => (DataType::String, None),
            },
            (_, None, None, _) => (DataType::String, None),
            (_, bools, numbers, strings) => {
                let kinds = [(bools, "a boolean"), (numbers, "a number"), (strings, "a string")];
                let kinds = kinds.into_iter().filter_map(|(line, kind)| Some(format!("{kind} on line {}", line?)));
                text(format!("it has {}", kinds.collect::<Vec<_>>().join(" and ")))
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Survey {
    /// In the order in which they first come.
    pub keys: Vec<String>,
    pub seen: Vec<Seen>,
    pub places: HashMap<String, usize>,
    pub rows: u64,
}

impl Survey {
    pub fn of(text: impl Read) -> Result<Self> {
        let mut survey = Self::default();
        let mut objects = Objects::new(text);
        while let Some(object) = objects.next()? {
            survey.rows += 1;
            for (key, value) in &object.members {
                let in_row = |error| target::at(format_args!("line {}, key {}", object.line, excerpt(key)), error);
                let place = survey.place(key).map_err(in_row)?;
                let seen = &mut survey.seen[place];
                if std::mem::replace(&mut seen.last_row, survey.rows) == survey.rows {
                    return Err(at_line(object.line, format_args!("the key {} comes twice", excerpt(key))));
                }
                seen.add(*value, object.line);
            }
        }
        Ok(survey)
    }

    fn place(&mut self, key: &str) -> Result<usize> {
        if let Some(&place) = self.places.get(key) {
            return Ok(place);
        }
        Error::check_limit("a name's size in bytes", key.len() as u64, limits::MAX_NAME_BYTES)?;
        Error::check_limit("the number of columns", self.keys.len() as u64 + 1, limits::MAX_COLUMNS)?;
        self.places.insert(key.to_owned(), self.keys.len());
        self.keys.push(key.to_owned());
        self.seen.push(Seen::default());
        Ok(self.keys.len() - 1)
    }
}
