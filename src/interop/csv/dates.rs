//! The ways a file may write its dates, and the type that holds a column of them exactly.

use std::ops::Range;

use jiff::fmt::strtime::BrokenDownTime;

use super::options::{DateFormat, ImportOptions};
use crate::interop::text::moment::{Moment, NANOS_PER_SECOND, Order, SECONDS_PER_DAY, days_since_epoch};
use crate::{DataType, TimeUnit};

const UNITS: [TimeUnit; 4] = [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
/// Each of `UNITS` has this many more digits after the point than the one before.
const DIGITS_PER_UNIT: usize = 3;

/// A spreadsheet's number for 1970-01-01.
const SERIAL_EPOCH: i64 = 25_569;
/// From 1900-03-01, before which spreadsheets disagree, to 9999-12-31.
const SERIAL_DAYS: Range<f64> = 61.0..2_958_466.0;

/// What the caller said about dates.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StatedDates<'a> {
    pub pattern: Option<Pattern<'a>>,
    pub order: Option<Order>,
    pub are_serial: bool,
}

impl<'a> StatedDates<'a> {
    pub fn new(options: &'a ImportOptions) -> Self {
        let none = Self::default();
        match &options.date_format {
            None => none,
            Some(DateFormat::DayFirst) => Self { order: Some(Order::DayFirst), ..none },
            Some(DateFormat::MonthFirst) => Self { order: Some(Order::MonthFirst), ..none },
            Some(DateFormat::Serial) => Self { are_serial: true, ..none },
            Some(DateFormat::Pattern(text)) => {
                let pattern = Pattern { text, earliest_year: options.earliest_year };
                Self { pattern: Some(pattern), order: order_in(text), ..none }
            }
        }
    }
}

/// One for `strptime`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pattern<'a> {
    pub text: &'a str,
    /// Of the hundred that two digits can stand for.
    pub earliest_year: Option<i16>,
}

impl Pattern<'_> {
    pub fn has_short_year(self) -> bool {
        ["%y", "%-y", "%D"].iter().any(|year| self.text.contains(year))
    }

    fn parse(self, text: &str) -> Option<BrokenDownTime> {
        let mut parts = BrokenDownTime::parse(self.text, text).ok()?;
        if let Some((earliest, year)) = self.earliest_year.zip(parts.year()).filter(|_| self.has_short_year()) {
            parts.set_year(Some(earliest + (year - earliest).rem_euclid(100))).ok()?;
        }
        Some(parts)
    }

    pub fn year(self, text: &str) -> Option<i16> {
        self.parse(text)?.year()
    }
}

fn serial_moment(text: &str) -> Option<Moment> {
    let serial = text.replace(',', ".").parse().ok().filter(|days| SERIAL_DAYS.contains(days))?;
    let seconds = f64::round(serial * SECONDS_PER_DAY as f64) as i64;
    let days = Some(seconds / SECONDS_PER_DAY - SERIAL_EPOCH);
    Some(Moment { days, nanos: Some(seconds % SECONDS_PER_DAY * NANOS_PER_SECOND), ..Moment::default() })
}

/// A pattern's order also holds for columns that it does not match, say for lack of a time. One that has the year
/// first says nothing of those that have it last.
fn order_in(pattern: &str) -> Option<Order> {
    let (day, month) = (pattern.find("%d")?, pattern.find("%m")?);
    let year_first = ["%Y", "%y"].iter().any(|year| pattern[..day.min(month)].contains(year));
    (!year_first).then_some(if day < month { Order::DayFirst } else { Order::MonthFirst })
}

/// How one column writes its dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DateNotation<'a> {
    Pattern(Pattern<'a>),
    Serial,
    Usual(Option<Order>),
}

impl DateNotation<'_> {
    pub fn scan(self, text: &str) -> Option<Moment> {
        let parts = match self {
            Self::Usual(order) => return Moment::scan(text, order),
            Self::Serial => return serial_moment(text),
            Self::Pattern(pattern) => pattern.parse(text)?,
        };
        let mut moment = Moment { offset: parts.offset().map(|offset| offset.seconds().into()), ..Moment::default() };
        if parts.year().is_some() || parts.month().is_some() || parts.day().is_some() {
            let date = parts.to_date().ok()?;
            moment.days = days_since_epoch(date.year().into(), date.month().into(), date.day().into());
        }
        if parts.hour().is_some() || parts.minute().is_some() {
            let time = parts.to_time().ok()?;
            let seconds = (i64::from(time.hour()) * 60 + i64::from(time.minute())) * 60 + i64::from(time.second());
            moment.nanos = Some(seconds * NANOS_PER_SECOND + i64::from(time.subsec_nanosecond()));
        }
        (moment.days.is_some() || moment.nanos.is_some()).then_some(moment)
    }
}

/// What the dates and times of a column have in common.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub count: u64,
    /// Some offset is not zero.
    pub shifted: bool,
    dated: u64,
    zoned: u64,
    timed: bool,
    /// Indexes of `UNITS`: the finest that is written, and the finest that is not zero.
    written_unit: usize,
    needed_unit: usize,
    /// In nanoseconds since 1970. Zero fits every type, so it serves as the start of both.
    earliest: i128,
    latest: i128,
}

impl Moments {
    #[inline(always)]
    pub fn add(&mut self, moment: &Moment) {
        self.count += 1;
        self.dated += u64::from(moment.days.is_some());
        self.zoned += u64::from(moment.offset.is_some());
        self.shifted |= moment.offset.is_some_and(|offset| offset != 0);
        self.timed |= moment.nanos.is_some();
        self.written_unit = self.written_unit.max(moment.fraction_digits.div_ceil(DIGITS_PER_UNIT));
        let fraction = moment.nanos.unwrap_or(0) % NANOS_PER_SECOND;
        while fraction != 0 && fraction % tick_nanos(UNITS[self.needed_unit]) != 0 {
            self.needed_unit += 1;
        }
        let at = moment.since_epoch();
        self.earliest = self.earliest.min(at);
        self.latest = self.latest.max(at);
    }

    /// Adds a date with no time.
    #[inline(always)]
    pub fn add_date(&mut self, days: i64) {
        self.add(&Moment { days: Some(days), ..Moment::default() });
    }

    pub fn merge(&mut self, more: &Self) {
        self.count += more.count;
        self.dated += more.dated;
        self.zoned += more.zoned;
        self.shifted |= more.shifted;
        self.timed |= more.timed;
        self.written_unit = self.written_unit.max(more.written_unit);
        self.needed_unit = self.needed_unit.max(more.needed_unit);
        self.earliest = self.earliest.min(more.earliest);
        self.latest = self.latest.max(more.latest);
    }

    /// The type that holds every moment, or why they stay text.
    pub fn data_type(&self) -> Result<DataType, &'static str> {
        let fits = |nanos: i128, max: i128| self.earliest / nanos >= -max - 1 && self.latest / nanos <= max;
        let finest = self.written_unit.max(self.needed_unit);
        let out_of_range = "its dates are out of range for their precision";
        if self.dated == 0 && self.zoned == 0 {
            Ok(DataType::Time(UNITS[finest]))
        } else if self.dated < self.count {
            Err("only some of its times have a date")
        } else if self.zoned > 0 && self.zoned < self.count {
            Err("only some of its times have an offset from UTC")
        } else if !self.timed && self.zoned == 0 {
            fits((SECONDS_PER_DAY * NANOS_PER_SECOND).into(), i32::MAX.into())
                .then_some(DataType::Date)
                .ok_or(out_of_range)
        } else {
            let mut units = UNITS[self.needed_unit..=finest].iter().rev();
            let unit = units.find(|unit| fits(tick_nanos(**unit).into(), i64::MAX.into())).ok_or(out_of_range)?;
            Ok(DataType::Timestamp(*unit, (self.zoned > 0).then(|| "UTC".into())))
        }
    }
}

fn tick_nanos(unit: TimeUnit) -> i64 {
    NANOS_PER_SECOND / unit.per_second()
}
