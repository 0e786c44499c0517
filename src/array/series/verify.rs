//! Decodes every row of a series, and holds the rows to the bounds and counts kept of them.

use std::ops::Range;

use super::state::Series;
use crate::array::counts::Counts;
use crate::array::lane::{Body, Lane};
use crate::array::rows::first_row;
use crate::array::strings::Strings;
use crate::error::{Error, Result};
use crate::value::DataType;

type Problems = Vec<(Range<u64>, Error)>;

/// Adds a problem, or widens the last if it is the same and borders on this one.
fn report(problems: &mut Problems, rows: Range<u64>, error: Error) {
    match problems.last_mut() {
        Some((last, same)) if last.end == rows.start && same.to_string() == error.to_string() => last.end = rows.end,
        _ => problems.push((rows, error)),
    }
}

impl Series {
    /// The damaged ranges of rows. An empty range is damage that loses no row.
    pub fn verify(&self) -> Problems {
        let mut problems = Vec::new();
        for lane in &self.lanes {
            let before = problems.len();
            let strings = self.strings.as_ref().filter(|_| !lane.is_blank() || std::ptr::eq(lane, &self.lanes[0]));
            let outcome = match strings {
                Some(strings) => self.verify_strings(strings, &mut problems),
                None => self.verify_numbers(lane, &mut problems),
            };
            // Counts cannot be expected to agree with rows that are lost.
            if let (Err(error), true) = (outcome, problems.len() == before) {
                problems.push((0..0, error));
            }
        }
        problems
    }

    /// Gives `check` each part of a lane's settled keys: one key and a count, or keys and 1.
    fn walk(&self, lane: &Lane, problems: &mut Problems, mut check: impl FnMut(&[u64], u64) -> Result<()>) {
        let (mut index, mut keys) = (0, Vec::new());
        while index < lane.chunks() {
            let (first, alike) = (first_row(index), lane.alike(index));
            let whole = first..lane.len().min(first_row(index + alike));
            let outcome = lane.chunk(index).and_then(|chunk| {
                if let Body::Constant(key) = chunk.body {
                    return check(&[key], whole.end - whole.start);
                }
                for part in lane.checked_parts(index)? {
                    keys.clear();
                    let outcome = lane.decode_settled(index, part.clone(), &mut keys).and_then(|()| {
                        if chunk.bounds.with(&keys) != chunk.bounds {
                            return Err(self.inconsistent("rows lie outside their chunk's bounds"));
                        }
                        check(&keys, 1)
                    });
                    outcome.unwrap_or_else(|error| {
                        report(problems, first + part.start as u64..first + part.end as u64, error)
                    });
                }
                Ok(())
            });
            outcome.unwrap_or_else(|error| report(problems, whole, error));
            index += alike;
        }
    }

    fn verify_numbers(&self, lane: &Lane, problems: &mut Problems) -> Result<()> {
        let kept = lane.tally();
        let mut found = kept.as_ref().ok().copied().flatten().map(|(model, tally)| (model, tally.emptied()));
        self.walk(lane, problems, |keys, times| {
            found.iter_mut().for_each(|(model, tally)| tally.add_all(model, keys, times as i64));
            Ok(())
        });
        lane.models.dictionary_bytes()?;
        if kept?.map(|kept| kept.1) != found.as_ref().map(|found| &found.1) {
            return Err(self.inconsistent("the counts of values disagree with the rows"));
        }
        Ok(())
    }

    fn verify_strings(&self, strings: &Strings, problems: &mut Problems) -> Result<()> {
        let (mut found, mut buffer) = (std::collections::HashMap::<u64, Counts>::new(), Vec::new());
        // Counts go by blocks of keys, so that a forged key cannot ask for a huge table.
        const BLOCK: u64 = 256;
        self.walk(&self.lanes[0], problems, |keys, times| {
            for &key in keys.iter().filter(|&&key| key != 0) {
                if found.get(&(key / BLOCK)).is_none_or(|counts| counts.get((key % BLOCK) as usize) == 0) {
                    let string = strings.get(key, &mut buffer)?;
                    if matches!(strings.count(key), Ok(None))
                        || (self.ty.data_type == DataType::String && str::from_utf8(string).is_err())
                    {
                        return Err(self.inconsistent("a row names a string that is missing or is not UTF-8"));
                    }
                }
                found
                    .entry(key / BLOCK)
                    .or_insert_with(|| Counts::new(BLOCK as usize))
                    .add((key % BLOCK) as usize, times as i64);
            }
            Ok(())
        });
        self.lanes[0].models.dictionary_bytes()?;
        strings.for_each(|key, count| {
            strings.get(key, &mut buffer)?;
            if found.get(&(key / BLOCK)).map_or(0, |counts| counts.get((key % BLOCK) as usize)) != count {
                return Err(self.inconsistent("the counts of strings disagree with the rows"));
            }
            Ok(())
        })
    }
}
