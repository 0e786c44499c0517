//! Decides, from the evidence of the whole file, what type each column has and how its cells are read.

use super::amounts;
use super::dates::{DateNotation, Moments, StatedDates};
use super::evidence::{Evidence, is_plainly_text};
use super::numbers::{Fit, Numbers};
use super::options::DecimalMark;
use super::plan::{Notation, Plan};
use super::quoting::Quoting;
use super::sniff::Layout;
use super::survey::Surveyed;
use crate::interop::text::moment::Order;
use crate::{DataType, InvalidKind, Result};

/// As in `kg` or `USD`. A longer word after a number is more likely part of a name.
const MAX_UNIT_BYTES: usize = 3;

/// What is known of the file as a whole, which settles columns that could be read in two ways.
pub(super) struct Judge<'a> {
    layout: Layout,
    pattern: Option<&'a str>,
    stated_mark: Option<DecimalMark>,
    stated_order: Option<Order>,
    /// The one that other columns show, if they agree.
    shown_mark: Option<DecimalMark>,
    shown_order: Option<Order>,
}

/// The one of two readings that accepts more cells.
fn leader<T: Copy>(counts: [u64; 2], readings: [T; 2]) -> Option<T> {
    (counts[0] != counts[1]).then(|| readings[usize::from(counts[1] > counts[0])])
}

fn unanimous<T: PartialEq>(mut votes: impl Iterator<Item = T>) -> Option<T> {
    votes.next().filter(|first| votes.all(|vote| vote == *first))
}

impl Evidence {
    fn leading_mark(&self) -> Option<DecimalMark> {
        leader(self.numbers.map(|numbers| numbers.count), [DecimalMark::Point, DecimalMark::Comma])
    }

    fn leading_order(&self) -> Option<Order> {
        leader(self.moments.map(|moments| moments.count), [Order::DayFirst, Order::MonthFirst])
    }

    fn all_numbers(&self) -> bool {
        self.numbers.iter().any(|numbers| numbers.count == self.values)
    }

    fn all_moments(&self) -> bool {
        self.moments.iter().any(|moments| moments.count == self.values)
    }
}

fn is_quoted_text(column: &Surveyed, layout: &Layout) -> bool {
    let evidence = &column.evidence;
    layout.quoting == Quoting::Minimal && !evidence.bare && (evidence.needless_quotes || column.name_quoted)
}

impl<'a> Judge<'a> {
    pub fn new(columns: &[Surveyed], layout: Layout, dates: StatedDates<'a>, stated_mark: Option<DecimalMark>) -> Self {
        let witnesses =
            || columns.iter().filter(|column| !is_quoted_text(column, &layout)).map(|column| &column.evidence);
        let marks = witnesses()
            .filter(|evidence| evidence.all_numbers())
            .filter_map(|evidence| evidence.leading_mark().filter(|&mark| evidence.numbers[mark as usize].marked));
        let orders = witnesses().filter(|evidence| evidence.all_moments()).filter_map(Evidence::leading_order);
        Self {
            layout,
            pattern: dates.pattern,
            stated_mark,
            stated_order: dates.order,
            shown_mark: unanimous(marks),
            shown_order: unanimous(orders),
        }
    }

    /// A plan for each column, with what was guessed added to `notes`.
    pub fn plans(&self, columns: &[Surveyed], notes: &mut Vec<String>) -> Result<Vec<Plan<'a>>> {
        let (mut plans, mut nulled) = (Vec::new(), Vec::new());
        for column in columns {
            let mut note = |text: String| notes.push(format!("column {:?} {text}", column.name));
            let plan = match &column.stated {
                Some(data_type) => self.follow(column, data_type.clone(), &mut note)?,
                None => self.guess(column, &mut note)?,
            };
            let count = column.evidence.markers;
            match &column.evidence.first_marker {
                Some(example) if plan.keeps_markers => note(format!(
                    "is text, so cells such as {example} stay text ({count} in all); --null makes them nulls"
                )),
                Some(example) => nulled.push((&column.name, example)),
                None => {}
            }
            plans.push(plan);
        }
        if let Some((_, example)) = nulled.first() {
            let names: Vec<_> = nulled.iter().map(|(name, _)| name).collect();
            notes.push(format!("cells such as {example} are nulls in {names:?}"));
        }
        if let Some(pattern) = self.pattern
            && columns.iter().all(|column| column.evidence.patterned.count == 0)
        {
            notes.push(format!("no column was read by the pattern {pattern:?} of --date-format"));
        }
        Ok(plans)
    }

    /// Finds the notation of a column whose type is given. The second pass reports any cell that does not fit.
    fn follow(&self, column: &Surveyed, data_type: DataType, note: &mut impl FnMut(String)) -> Result<Plan<'a>> {
        let notation = match data_type {
            DataType::String
            | DataType::Bytes
            | DataType::Bool
            | DataType::Uuid
            | DataType::Duration(_)
            | DataType::Json => Notation::Standard,
            DataType::Date | DataType::Time(_) | DataType::Timestamp(..) => {
                let (dates, _) = self.moments(column, note)?;
                Notation::Moment(dates)
            }
            _ => {
                let (mark, numbers) = self.numbers(column, note)?;
                let example = column.evidence.first_inexact.as_ref();
                if let (DataType::F32 | DataType::F64, Fit::Rounded, Some(example)) = (&data_type, numbers.fit, example)
                {
                    note(format!("is {data_type}, which rounds numbers such as {example}"));
                }
                match &column.evidence.first_amount {
                    Some(example) => {
                        note(format!("keeps only the number of cells such as {example}"));
                        Notation::Amount(mark)
                    }
                    None => Notation::Number(mark),
                }
            }
        };
        Ok(Plan::new(data_type, notation))
    }

    fn guess(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<Plan<'a>> {
        let (name, evidence) = (&column.name, &column.evidence);
        let values = evidence.values;
        if values == 0 {
            return Ok(Plan { keeps_markers: evidence.needless_quotes, ..Plan::text() });
        }
        if let Some(example) = &evidence.first_text {
            if evidence.texts * 2 <= values {
                note(format!("is text because of {example}; --null or --type {name}=TYPE can change that"));
            } else if has_short_year(example.text.trim_matches('"')) {
                note(format!("is text; if {example} is a date, give its pattern with --date-format"));
            } else if has_unit(example.text.trim_matches('"')) {
                note(format!("is text, as the units in numbers such as {example} would be lost otherwise"));
            }
            return Ok(Plan::text());
        }
        let patterned = evidence.patterned.count == values;
        let mut guesses = Vec::new();
        let mut guess = |text| guesses.push(text);
        let outcome = if is_quoted_text(column, &self.layout) && !patterned {
            Err("all of its cells are in quotes")
        } else if evidence.bools == values {
            Ok(Plan::new(DataType::Bool, Notation::Standard))
        } else if evidence.bytes == values {
            Ok(Plan::new(DataType::Bytes, Notation::Standard))
        } else if patterned || evidence.all_moments() {
            let (dates, moments) = self.moments(column, &mut guess)?;
            let data_type = if moments.count == values { moments.data_type() } else { Err("it breaks --date-format") };
            data_type.map(|data_type| Plan::new(data_type, Notation::Moment(dates)))
        } else if evidence.all_numbers() {
            self.guess_number(column, &mut guess)?
        } else {
            Err("it mixes types or notations")
        };
        match outcome {
            Ok(_) => guesses.into_iter().for_each(note),
            Err(why) => note(format!("is text because {why}; --type {name}=TYPE can change that")),
        }
        Ok(outcome.unwrap_or_else(|_| Plan::text()))
    }

    fn guess_number(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<Result<Plan<'a>, &'static str>> {
        let (mark, numbers) = self.numbers(column, note)?;
        if numbers.count < column.evidence.values {
            return Ok(Err("it does not use the mark that --decimal-mark gives"));
        }
        if mark == DecimalMark::Comma
            && !numbers.marked
            && numbers.grouped
            && self.stated_mark.or(self.shown_mark) != Some(mark)
        {
            // 192.168.100.200 is no number, unless the file shows that it uses points that way.
            return Ok(Err("its points may not be thousands marks"));
        }
        let data_type = numbers.data_type();
        if let (Ok(DataType::F64), Some(example), Fit::Printed) =
            (&data_type, &column.evidence.first_inexact, numbers.fit)
        {
            note(format!("is f64, so {example} is exported as the same float in fewer digits"));
        }
        Ok(data_type.map(|data_type| Plan::new(data_type, Notation::Number(mark))))
    }

    fn numbers(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<(DecimalMark, Numbers)> {
        let evidence = &column.evidence;
        let Some(example) = evidence.first_marked.as_ref().filter(|_| self.stated_mark.is_none()) else {
            let mark = self.stated_mark.unwrap_or(DecimalMark::Point);
            return Ok((mark, evidence.numbers[mark as usize]));
        };
        let by_commas = self.layout.dialect.delimiter == b',';
        let [as_point, as_comma] = evidence.numbers;
        let mark = match (evidence.leading_mark(), self.shown_mark) {
            (Some(mark), _) | (None, Some(mark @ DecimalMark::Comma)) => mark,
            (None, None) if as_comma.marked && !by_commas || as_point.is_unevenly_padded() => {
                return Err(InvalidKind::Input.error(format!(
                    "column {:?}: the mark in {example} could start a fraction or group thousands; \
                     use --decimal-mark comma or --decimal-mark point",
                    column.name
                )));
            }
            (None, shown) => {
                if as_point.is_unevenly_padded() || as_point.marked && shown.is_none() && !by_commas {
                    note(format!(
                        "was read with decimal points; if {example} is in thousands, use --decimal-mark comma"
                    ));
                }
                DecimalMark::Point
            }
        };
        let numbers = evidence.numbers[mark as usize];
        if numbers.grouped || numbers.marked && mark == DecimalMark::Comma {
            let name = if mark == DecimalMark::Comma { "comma" } else { "point" };
            let groups = if numbers.grouped { " and thousands marks" } else { "" };
            note(format!("was read as numbers with a decimal {name}{groups}, such as {example} (--decimal-mark)"));
        }
        Ok((mark, numbers))
    }

    fn moments(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<(DateNotation<'a>, Moments)> {
        let evidence = &column.evidence;
        let usual_count = evidence.moments[0].count.max(evidence.moments[1].count);
        let (dates, moments) = match self.pattern.filter(|_| evidence.patterned.count >= usual_count) {
            Some(pattern) => (DateNotation::Pattern(pattern), evidence.patterned),
            None => {
                let order = self.order(column, note)?;
                (DateNotation::Usual(Some(order)), evidence.moments[order as usize])
            }
        };
        if moments.shifted {
            note("was converted to UTC; the offsets are not kept".into());
        }
        Ok((dates, moments))
    }

    fn order(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<Order> {
        let evidence = &column.evidence;
        let order = match (self.stated_order, evidence.leading_order(), &evidence.first_two_way) {
            (Some(stated), ..) => return Ok(stated),
            (_, Some(leading), _) => leading,
            // Both orders read every cell alike.
            (_, None, None) => return Ok(Order::DayFirst),
            (_, None, Some(example)) => {
                // Countries that write dates with points put the day first.
                let dotted = example.text.split(' ').next().is_some_and(|date| date.matches('.').count() == 2);
                self.shown_order.or(dotted.then_some(Order::DayFirst)).ok_or_else(|| {
                    InvalidKind::Input.error(format!(
                        "column {0:?}: {example} could be day-first or month-first; \
                         use --date-format day-first, --date-format month-first or --type {0}=string",
                        column.name
                    ))
                })?
            }
        };
        let name = if order == Order::DayFirst { "day-first" } else { "month-first" };
        note(format!("was read as {name} dates (--date-format)"));
        Ok(order)
    }
}

/// Whether `text` starts like 1/31/24 or 31-Jan-24, where neither the century nor the order can be known.
fn has_short_year(text: &str) -> bool {
    let date = text.split(' ').next().unwrap_or(text);
    let number = |part: &str| (1..=2).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    matches!(date.split(['/', '-', '.']).collect::<Vec<_>>()[..],
        [first, middle, year] if number(first) && (1..="Jan".len()).contains(&middle.len()) && number(year) && year.len() == 2)
}

/// Whether `text` is like $12.50, 7% or 3 kg.
fn has_unit(text: &str) -> bool {
    let named =
        text.rsplit_once(' ').filter(|(_, unit)| unit.len() <= MAX_UNIT_BYTES && unit.chars().all(char::is_alphabetic));
    let bare = named.map_or(text, |(number, _)| number).trim_matches(|end| end == ' ' || amounts::SIGNS.contains(&end));
    bare != text && bare.starts_with(|first: char| first.is_ascii_digit() || first == '-') && !is_plainly_text(bare)
}
