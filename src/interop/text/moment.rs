//! Dates and times in the Gregorian calendar.
//!
//! A column may hold any 64-bit count of seconds, far past the year 9999 where date libraries stop, and each of
//! those needs a text that reads back. So the calendar is worked out here.

use super::number::{split_digits, write_digits};
use super::output::{Output, digit_pair};
use crate::value::{DataType, TimeUnit, Value};

pub(crate) const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub(crate) const SECONDS_PER_DAY: i64 = 86_400;
const DAYS_PER_400_YEARS: i64 = 146_097;
/// From 0000-01-01 to 1970-01-01.
const DAYS_BEFORE_EPOCH: i64 = 719_528;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// It has no branch, since dates come in no order.
fn is_leap(year: i64) -> bool {
    (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
}

/// Days from 0000-01-01 to the first day of `year`.
#[inline(always)]
fn days_before_year(year: i64) -> i64 {
    year * 365 + (year + 3).div_euclid(4) - (year + 99).div_euclid(100) + (year + 399).div_euclid(400)
}

/// Days of `year` before `month`, which is 1 to 13.
fn days_before_month(year: i64, month: i64) -> i64 {
    const COMMON: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    COMMON[month as usize - 1] + i64::from((month > 2) & is_leap(year))
}

/// Days since 1970-01-01, if there is such a date.
#[inline(always)]
pub(crate) fn days_since_epoch(year: i64, month: i64, day: i64) -> Option<i64> {
    if !(1..=12).contains(&month) || day < 1 {
        return None;
    }
    let in_year = days_before_month(year, month) + day - 1;
    (in_year < days_before_month(year, month + 1)).then(|| days_before_year(year) + in_year - DAYS_BEFORE_EPOCH)
}

/// The days since 1970-01-01 of text such as 2024-01-31.
#[inline(always)]
pub(crate) fn iso_date(text: &[u8; 10]) -> Option<i64> {
    let [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = *text else { return None };
    let digits = [y0, y1, y2, y3, m0, m1, d0, d1].map(|byte| byte.wrapping_sub(b'0'));
    let pair = |at: usize| i64::from(digits[at]) * 10 + i64::from(digits[at + 1]);
    digits.iter().all(|&digit| digit < 10).then(|| days_since_epoch(pair(0) * 100 + pair(2), pair(4), pair(6)))?
}

/// Which comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "csv"), allow(dead_code))]
pub(crate) enum Order {
    DayFirst,
    MonthFirst,
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Moment {
    /// Since 1970-01-01.
    pub days: Option<i64>,
    /// Since midnight.
    pub nanos: Option<i64>,
    /// How many digits followed the seconds' point.
    pub fraction_digits: usize,
    /// Seconds east of UTC.
    pub offset: Option<i64>,
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    fn digits(&mut self, least: usize, most: usize) -> Option<i64> {
        let (digits, rest) = split_digits(self.0);
        if !(least..=most).contains(&digits.len()) {
            return None;
        }
        self.0 = rest;
        Some(digits.bytes().fold(0, |value, digit| value * 10 + i64::from(digit - b'0')))
    }

    fn one_of(&mut self, choices: &[u8]) -> Option<u8> {
        let next = self.0.bytes().next().filter(|next| choices.contains(next))?;
        self.0 = &self.0[1..];
        Some(next)
    }

    /// Takes `word` in any letter case, and a space before it.
    fn word(&mut self, word: &str) -> bool {
        let rest = self.0.strip_prefix([' ', '\u{202f}']).unwrap_or(self.0);
        let found = rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        if found {
            self.0 = &rest[word.len()..];
        }
        found
    }

    fn month_name(&mut self) -> Option<i64> {
        let (name, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_alphabetic).count());
        let abbreviates = |month: &&str| month.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name));
        let index = MONTHS.iter().position(abbreviates).filter(|_| name.len() >= 3)?;
        self.0 = rest.strip_prefix('.').unwrap_or(rest);
        Some(index as i64 + 1)
    }

    fn date(&mut self, order: Option<Order>) -> Option<i64> {
        let year = match self.one_of(b"+-") {
            Some(b'-') => Some(-self.digits(4, 12)?),
            Some(_) => Some(self.digits(4, 12)?),
            None => self.digits(4, 4),
        };
        if let Some(year) = year {
            let separator = self.one_of(b"-/.")?;
            // With points and no padding, 2024.1.2 is more often a version than a date.
            let width = if separator == b'.' { 2 } else { 1 };
            let month = self.digits(width, 2).or_else(|| self.month_name())?;
            self.one_of(&[separator])?;
            return days_since_epoch(year, month, self.digits(width, 2)?);
        }
        let (month, day) = if let Some(first) = self.digits(1, 2) {
            let separator = self.one_of(b"-/. ")?;
            if let Some(month) = self.month_name() {
                self.one_of(b",");
                self.one_of(b"-/ ");
                (month, first)
            } else {
                let second = self.digits(1, 2).filter(|_| separator != b' ')?;
                self.one_of(&[separator])?;
                if order? == Order::DayFirst { (second, first) } else { (first, second) }
            }
        } else {
            let month = self.month_name()?;
            self.one_of(b"- ")?;
            let day = self.digits(1, 2)?;
            self.one_of(b",");
            self.one_of(b"- ")?;
            (month, day)
        };
        days_since_epoch(self.digits(4, 4)?, month, day)
    }

    fn clock(&mut self, moment: &mut Moment) -> Option<()> {
        let mut hour = self.digits(1, 2)?;
        self.one_of(b":")?;
        let minute = self.digits(2, 2)?;
        let (mut second, mut nanos) = (0, 0);
        if self.one_of(b":").is_some() {
            second = self.digits(2, 2)?;
            if self.one_of(b".,").is_some() {
                moment.fraction_digits = split_digits(self.0).0.len();
                nanos = self.digits(1, 9)? * 10i64.pow(9 - moment.fraction_digits as u32);
            }
        }
        let afternoon = self.word("pm");
        if afternoon || self.word("am") {
            hour = (1..=12).contains(&hour).then_some(hour % 12 + if afternoon { 12 } else { 0 })?;
        }
        moment.nanos = Some(((hour * 60 + minute) * 60 + second) * NANOS_PER_SECOND + nanos);
        (hour < 24 && minute < 60 && second < 60).then_some(())
    }

    fn offset(&mut self) -> Option<i64> {
        if self.word("z") || self.word("utc") || self.word("gmt") {
            return Some(0);
        }
        self.one_of(b" ");
        let sign = if self.one_of(b"+-")? == b'-' { -1 } else { 1 };
        let (hours, minutes) = match self.digits(4, 4) {
            Some(both) => (both / 100, both % 100),
            None => (self.digits(2, 2)?, if self.one_of(b":").is_some() { self.digits(2, 2)? } else { 0 }),
        };
        (hours < 24 && minutes < 60).then_some(sign * (hours * 60 + minutes) * 60)
    }
}

impl Moment {
    /// Reads the usual notations. Without an `order`, dates such as 01/02/2024 are not among them.
    pub fn scan(text: &str, order: Option<Order>) -> Option<Self> {
        Self::scan_iso(text).or_else(|| Self::scan_any(text, order))
    }

    /// A quick way to what [`Self::scan`] gives for text that starts like 2024-01-31.
    #[inline]
    pub fn scan_iso(text: &str) -> Option<Self> {
        let date = text.as_bytes().first_chunk()?;
        let days = iso_date(date)?;
        let moment = Self { days: Some(days), ..Self::default() };
        if text.len() == date.len() { Some(moment) } else { moment.with_time(Cursor(&text[date.len()..])) }
    }

    /// Reads what follows a date.
    fn with_time(mut self, mut cursor: Cursor<'_>) -> Option<Self> {
        cursor.one_of(b",");
        cursor.one_of(b"Tt ")?;
        cursor.clock(&mut self)?;
        if !cursor.0.is_empty() {
            self.offset = Some(cursor.offset()?);
        }
        cursor.0.is_empty().then_some(self)
    }

    pub(super) fn scan_any(text: &str, order: Option<Order>) -> Option<Self> {
        let mut cursor = Cursor(text);
        let mut moment = Self { days: cursor.date(order), ..Self::default() };
        if moment.days.is_none() {
            cursor = Cursor(text);
            cursor.clock(&mut moment)?;
        } else if !cursor.0.is_empty() {
            return moment.with_time(cursor);
        }
        cursor.0.is_empty().then_some(moment)
    }

    /// Nanoseconds since 1970-01-01T00:00:00, in UTC if there is an offset.
    #[inline]
    pub fn since_epoch(&self) -> i128 {
        let seconds = i128::from(self.days.unwrap_or(0)) * i128::from(SECONDS_PER_DAY);
        (seconds - i128::from(self.offset.unwrap_or(0))) * i128::from(NANOS_PER_SECOND)
            + i128::from(self.nanos.unwrap_or(0))
    }

    /// The value of `data_type` that is exactly this moment.
    pub fn value(&self, data_type: &DataType) -> Option<Value> {
        let ticks = |unit: &TimeUnit| {
            let tick = NANOS_PER_SECOND / unit.per_second();
            (self.nanos.unwrap_or(0) % tick == 0).then(|| (self.since_epoch() / i128::from(tick)).try_into().ok())?
        };
        match (data_type, self.days, self.offset) {
            (DataType::Date, Some(days), None) if self.nanos.unwrap_or(0) == 0 => days.try_into().ok().map(Value::Date),
            (DataType::Time(unit), None, None) => ticks(unit).map(Value::Time),
            (DataType::Timestamp(unit, None), Some(_), None) => ticks(unit).map(Value::Timestamp),
            // A wall-clock time in any other zone can mean two moments, or none.
            (DataType::Timestamp(unit, Some(zone)), Some(_), offset)
                if offset.is_some() || matches!(&**zone, "UTC" | "+00:00") =>
            {
                ticks(unit).map(Value::Timestamp)
            }
            _ => None,
        }
    }
}

/// Days from 0000-01-01 to the first of March, which is where a leap day does not disturb the months.
const DAYS_BEFORE_MARCH: i64 = 60;
const DAYS_PER_4_YEARS: u32 = 1461;
/// From March to July, and again from August to December.
const DAYS_PER_5_MONTHS: u32 = 153;

#[inline(always)]
pub(crate) fn write_date(out: &mut impl Output, days: i64) {
    // Counted in quarter days from a first of March, each century and each year ends with its odd day, if it has one.
    let days = days + DAYS_BEFORE_EPOCH - DAYS_BEFORE_MARCH;
    let century = (4 * days + 3).div_euclid(DAYS_PER_400_YEARS);
    let quarters = (4 * days + 3).rem_euclid(DAYS_PER_400_YEARS) as u32 | 3;
    let in_year = quarters % DAYS_PER_4_YEARS / 4;
    let months_since_march = (5 * in_year + 2) / DAYS_PER_5_MONTHS;
    let day = (5 * in_year + 2) % DAYS_PER_5_MONTHS / 5 + 1;
    let month = (months_since_march + 2) % 12 + 1;
    let year = 100 * century + i64::from(quarters / DAYS_PER_4_YEARS) + i64::from(month <= 2);

    if (0..10_000).contains(&year) {
        out.push_ascii([digit_pair(year as u64 / 100), digit_pair(year as u64 % 100)].as_flattened());
    } else {
        out.push_ascii(if year < 0 { b"-" } else { b"+" });
        write_digits(out, year.unsigned_abs(), 4);
    }
    write_two_pairs(out, b'-', [month.into(), day.into()]);
}

#[inline(always)]
fn write_two_pairs(out: &mut impl Output, separator: u8, values: [u64; 2]) {
    let parts = values.map(digit_pair).map(|[tens, ones]| [separator, tens, ones]);
    out.push_ascii(parts.as_flattened());
}

pub(super) fn write_time(out: &mut impl Output, ticks: i64, unit: TimeUnit) {
    let per_second = unit.per_second() as u64;
    let seconds = ticks.unsigned_abs() / per_second;
    if ticks < 0 {
        out.push_ascii(b"-");
    }
    write_digits(out, seconds / 3600, 2);
    write_two_pairs(out, b':', [seconds / 60 % 60, seconds % 60]);
    if per_second > 1 {
        out.push_ascii(b".");
        write_digits(out, ticks.unsigned_abs() % per_second, per_second.ilog10() as usize);
    }
}

pub(super) fn write_timestamp(out: &mut impl Output, ticks: i64, unit: TimeUnit) {
    let per_day = SECONDS_PER_DAY * unit.per_second();
    write_date(out, ticks.div_euclid(per_day));
    out.push_ascii(b"T");
    write_time(out, ticks.rem_euclid(per_day), unit);
}
