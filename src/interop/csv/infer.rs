//! Decides, from the evidence of the whole file, what type each column has and how its cells are read.

use super::advice::{flag, type_flag};
use super::codes::{Lookalike, lookalike};
use super::dates::{DateNotation, Moments, StatedDates};
use super::evidence::{Evidence, Example};
use super::hints;
use super::layout::Layout;
use super::numbers::{Fit, Numbers};
use super::options::DecimalMark;
use super::plan::{Notation, Plan};
use super::quoting::Quoting;
use super::survey::Surveyed;
use crate::interop::text::moment::Order;
use crate::{DataType, InvalidKind, Result, TimeUnit};

/// What is known of the file as a whole, which settles columns that could be read in two ways.
pub(super) struct Judge<'a> {
    layout: Layout,
    dates: StatedDates<'a>,
    stated_mark: Option<DecimalMark>,
    /// The one that other columns show, if they agree.
    shown_mark: Option<DecimalMark>,
    shown_order: Option<Order>,
    /// Such as `NA`, where the file has them.
    null_markers: Vec<&'a str>,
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

impl DecimalMark {
    fn name(self) -> &'static str {
        if self == Self::Comma { "comma" } else { "point" }
    }

    /// The flag that gives this mark to `column` alone.
    fn flag_for(self, column: &Surveyed) -> String {
        flag("decimal-mark", &format!("{}={}", column.name, self.name()))
    }
}

fn is_quoted_text(column: &Surveyed, layout: &Layout) -> bool {
    let evidence = &column.evidence;
    // Numbers with thousands marks are in quotes for the same reason as a name with a comma.
    let is_explained = evidence.all_numbers() && column.name.as_bytes().contains(&layout.dialect.delimiter);
    let is_marked = evidence.needless_quotes || column.name_quoted && !is_explained;
    layout.quoting == Quoting::Minimal && !evidence.bare && is_marked
}

impl<'a> Judge<'a> {
    pub fn new(
        columns: &'a [Surveyed],
        layout: Layout,
        dates: StatedDates<'a>,
        stated_mark: Option<DecimalMark>,
    ) -> Self {
        let is_witness = |column: &&Surveyed| {
            !is_quoted_text(column, &layout) && !lookalike(column).is_some_and(|found| found.is_clear)
        };
        let witnesses = || columns.iter().filter(is_witness).map(|column| &column.evidence);
        let marks = witnesses()
            .filter(|evidence| evidence.all_numbers())
            .filter_map(|evidence| evidence.leading_mark().filter(|&mark| evidence.numbers[mark as usize].marked));
        let orders = witnesses().filter(|evidence| evidence.all_moments()).filter_map(Evidence::leading_order);
        let markers = columns.iter().filter_map(|column| column.evidence.first_marker.as_ref());
        let mut null_markers: Vec<&str> = markers.map(|marker| marker.text.as_str()).collect();
        null_markers.sort_unstable();
        null_markers.dedup();
        Self { layout, dates, stated_mark, shown_mark: unanimous(marks), shown_order: unanimous(orders), null_markers }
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
                    "is text, so cells such as {example} stay text ({count} in all); {} makes them nulls",
                    self.null_markers.iter().map(|marker| flag("null", marker)).collect::<Vec<_>>().join(" ")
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
        if let Some(pattern) = self.dates.pattern
            && columns.iter().all(|column| column.evidence.patterned.count == 0)
        {
            notes.push(format!("no column was read by the pattern {:?} of --date-format", pattern.text));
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
            DataType::Date | DataType::Timestamp(..) if self.dates.are_serial && column.evidence.all_numbers() => {
                Notation::Moment(DateNotation::Serial)
            }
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
        let evidence = &column.evidence;
        if evidence.values == 0 {
            return Ok(Plan { keeps_markers: evidence.needless_quotes, ..Plan::text() });
        } else if let Some(example) = &evidence.first_text {
            hints::for_text(column, example, &self.null_markers).into_iter().for_each(note);
            return Ok(Plan::text());
        }
        let mut guesses = Vec::new();
        let outcome = self.guess_values(column, &mut |text| guesses.push(text));
        let is_quoted = is_quoted_text(column, &self.layout) && evidence.patterned.count < evidence.values;
        let code = lookalike(column).filter(|_| evidence.all_numbers() && column.own_mark.is_none());
        let why_text = match &code {
            _ if is_quoted => Some("all of its cells are in quotes".to_owned()),
            Some(Lookalike { kind, example, is_clear: true }) => Some(format!("{example} looks like {kind}")),
            _ => None,
        };
        match (why_text, outcome) {
            (Some(why), Ok(Ok(plan))) => {
                note(format!("is text because {why}; {} changes that", type_flag(&column.name, plan.data_type)));
            }
            (Some(why), _) => note(format!("is text because {why}")),
            (None, Ok(Err(why))) => note(format!("is text because {why}")),
            (None, Ok(Ok(plan))) => {
                guesses.into_iter().for_each(&mut *note);
                if let Some(Lookalike { kind, example, .. }) = code {
                    let flag = type_flag(&column.name, DataType::String);
                    note(format!("was read as numbers; if {example} is {kind}, {flag} keeps it as it is written"));
                }
                return Ok(plan);
            }
            (None, Err(error)) => return Err(error),
        }
        Ok(Plan::text())
    }

    /// For a column with no plain text in it: the plan, or why there is none.
    fn guess_values(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<Result<Plan<'a>, String>> {
        let evidence = &column.evidence;
        let values = evidence.values;
        Ok(if evidence.bools == values {
            Ok(Plan::new(DataType::Bool, Notation::Standard))
        } else if evidence.bytes == values {
            Ok(Plan::new(DataType::Bytes, Notation::Standard))
        } else if evidence.patterned.count == values || evidence.all_moments() {
            let (dates, moments) = self.moments(column, note)?;
            let data_type = if moments.count == values { moments.data_type() } else { Err("it breaks --date-format") };
            data_type.map(|data_type| Plan::new(data_type, Notation::Moment(dates))).map_err(String::from)
        } else if evidence.all_numbers() {
            self.guess_number(column, note)?
        } else {
            Err("it mixes types or notations".into())
        })
    }

    fn guess_number(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<Result<Plan<'a>, String>> {
        if let Some(example) = hints::first_serial_date(column) {
            if self.dates.are_serial {
                let has_times = column.evidence.first_marked.is_some();
                let data_type = if has_times { DataType::Timestamp(TimeUnit::Second, None) } else { DataType::Date };
                return Ok(Ok(Plan::new(data_type, Notation::Moment(DateNotation::Serial))));
            }
            note(format!("was read as numbers; if {example} is a spreadsheet's date, use --date-format serial"));
        }
        let (mark, numbers) = self.numbers(column, note)?;
        if numbers.count < column.evidence.values {
            return Ok(Err("it does not use the mark that --decimal-mark gives".into()));
        }
        let known_mark = column.own_mark.or(self.stated_mark).or(self.shown_mark);
        if mark == DecimalMark::Comma && !numbers.marked && numbers.grouped && known_mark != Some(mark) {
            // 1.234.567 is no number, unless the file shows that it uses points that way.
            return Ok(Err(format!(
                "its points may not be thousands marks; if they are, use {}",
                mark.flag_for(column)
            )));
        }
        let data_type = numbers.data_type();
        if let (Ok(DataType::F64), Some(example), Fit::Printed) =
            (&data_type, &column.evidence.first_inexact, numbers.fit)
        {
            note(format!("is f64, so {example} is exported as the same float in fewer digits"));
        }
        Ok(data_type.map(|data_type| Plan::new(data_type, Notation::Number(mark))).map_err(String::from))
    }

    fn numbers(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<(DecimalMark, Numbers)> {
        let evidence = &column.evidence;
        let stated = column.own_mark.or(self.stated_mark);
        let mark = match (stated, &evidence.first_marked, evidence.leading_mark()) {
            (Some(stated), ..) => stated,
            (None, None, _) => DecimalMark::Point,
            (None, Some(example), None) => self.two_way_mark(column, example, note)?,
            (None, Some(example), Some(mark)) => {
                let numbers = evidence.numbers[mark as usize];
                if numbers.grouped || numbers.marked && mark == DecimalMark::Comma {
                    let groups = if numbers.grouped { " and thousands marks" } else { "" };
                    note(format!("was read as numbers with a decimal {}{groups}, such as {example}", mark.name()));
                }
                mark
            }
        };
        Ok((mark, evidence.numbers[mark as usize]))
    }

    /// For a column that either mark reads, though as different numbers where it has cells like `example`.
    fn two_way_mark(&self, column: &Surveyed, example: &Example, note: &mut impl FnMut(String)) -> Result<DecimalMark> {
        let by_commas = self.layout.dialect.delimiter == b',';
        let [as_point, as_comma] = column.evidence.numbers;
        if !as_point.marked && !as_comma.marked {
            note(format!("was read as numbers with thousands marks, such as {example}"));
            return Ok(DecimalMark::Point);
        }
        let read_with = |mark: DecimalMark| {
            let mut number = String::new();
            mark.standardise(&example.text, &mut number);
            number
        };
        if self.shown_mark.is_none() && (as_comma.marked && !by_commas || as_point.is_unevenly_padded()) {
            return Err(InvalidKind::Input.error(format!(
                "column {:?}: the mark in {example} could start a fraction or group thousands; \
                 use --decimal-mark comma for {} or --decimal-mark point for {}",
                column.name,
                read_with(DecimalMark::Comma),
                read_with(DecimalMark::Point)
            )));
        }
        let mark = self.shown_mark.unwrap_or(DecimalMark::Point);
        let other = if mark == DecimalMark::Point { DecimalMark::Comma } else { DecimalMark::Point };
        // A file with commas between its cells and three digits after each point is too usual to be doubted.
        let is_usual = by_commas && mark == DecimalMark::Point && as_point.marked && !as_point.is_uneven();
        if !is_usual {
            let (taken, possible, flag) = (read_with(mark), read_with(other), other.flag_for(column));
            note(format!("has {example}, which was read as {taken}; if it is {possible}, use {flag}"));
        }
        Ok(mark)
    }

    fn moments(&self, column: &Surveyed, note: &mut impl FnMut(String)) -> Result<(DateNotation<'a>, Moments)> {
        let evidence = &column.evidence;
        let usual_count = evidence.moments[0].count.max(evidence.moments[1].count);
        let (dates, moments) = match self.dates.pattern.filter(|_| evidence.patterned.count >= usual_count) {
            Some(pattern) => {
                hints::for_century(column, pattern).into_iter().for_each(&mut *note);
                (DateNotation::Pattern(pattern), evidence.patterned)
            }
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
        let order = match (self.dates.order, evidence.leading_order(), &evidence.first_two_way) {
            (Some(stated), ..) => return Ok(stated),
            (_, Some(leading), _) => leading,
            // Both orders read every cell alike.
            (_, None, None) => return Ok(Order::DayFirst),
            (_, None, Some(example)) => {
                // Countries that write dates with points put the day first.
                let dotted = example.text.split(' ').next().is_some_and(|date| date.matches('.').count() == 2);
                self.shown_order.or(dotted.then_some(Order::DayFirst)).ok_or_else(|| {
                    InvalidKind::Input.error(format!(
                        "column {:?}: {example} could be day-first or month-first; \
                         use --date-format day-first, --date-format month-first or {}",
                        column.name,
                        type_flag(&column.name, DataType::String)
                    ))
                })?
            }
        };
        let name = if order == Order::DayFirst { "day-first" } else { "month-first" };
        let other = if order == Order::DayFirst { "month-first" } else { "day-first" };
        match evidence.first_two_way.as_ref().filter(|_| evidence.leading_order().is_none()) {
            Some(example) => {
                note(format!("was read as {name} dates; if {example} is {other}, use --date-format {other}"))
            }
            None => note(format!("was read as {name} dates")),
        }
        Ok(order)
    }
}
