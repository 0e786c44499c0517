//! Lengths of time. They are written as in ISO 8601, in hours at most, since a day is not everywhere 24 of them.

use super::moment::{NANOS_PER_SECOND, SECONDS_PER_DAY};
use super::number::{Number, split_digits, write_digits};
use super::output::Output;
use crate::TimeUnit;

const SECONDS_PER_MINUTE: i64 = 60;
const SECONDS_PER_HOUR: i64 = 3600;
const SECONDS_PER_WEEK: i64 = 7 * SECONDS_PER_DAY;
const NANOSECOND_PLACES: i64 = NANOS_PER_SECOND.ilog10() as i64;

pub(super) fn write(out: &mut impl Output, ticks: i64, unit: TimeUnit) {
    let per_second = unit.per_second() as u64;
    let mut seconds = ticks.unsigned_abs() / per_second;
    let mut fraction = ticks.unsigned_abs() % per_second;
    out.push_text(if ticks < 0 { "-PT" } else { "PT" });
    for (letter, length) in [(b"H", SECONDS_PER_HOUR as u64), (b"M", SECONDS_PER_MINUTE as u64)] {
        if seconds >= length {
            write_digits(out, seconds / length, 1);
            out.push_ascii(letter);
            seconds %= length;
        }
    }
    if seconds == 0 && fraction == 0 && ticks != 0 {
        return;
    }
    write_digits(out, seconds, 1);
    if fraction > 0 {
        let mut places = per_second.ilog10() as usize;
        while fraction.is_multiple_of(10) {
            fraction /= 10;
            places -= 1;
        }
        out.push_ascii(b".");
        write_digits(out, fraction, places);
    }
    out.push_ascii(b"S");
}

/// The ticks of `text`, if it is a whole number of them. A bare integer counts ticks.
pub(super) fn parse(text: &str, unit: TimeUnit) -> Option<i64> {
    if let Ok(ticks) = text.parse() {
        return Some(ticks);
    }
    let nanos = signed(text, iso).or_else(|| signed(text, clock)).or_else(|| days_and_clock(text))?;
    let tick = i128::from(NANOS_PER_SECOND / unit.per_second());
    (nanos % tick == 0).then(|| (nanos / tick).try_into().ok())?
}

fn signed(text: &str, unsigned: impl Fn(&str) -> Option<i128>) -> Option<i128> {
    match text.strip_prefix('-') {
        Some(rest) => Some(-unsigned(rest)?),
        None => unsigned(text.strip_prefix('+').unwrap_or(text)),
    }
}

/// The nanoseconds in `count` units of `seconds` each. The count has digits and maybe a point.
fn nanos(count: &str, seconds: i64) -> Option<i128> {
    let number = Number::scan(count).filter(|number| number.exponent.is_none() && !count.starts_with(['-', '+']))?;
    number.scaled(NANOSECOND_PLACES)?.checked_mul(seconds.into())
}

/// Such as `P1DT2H30.5S`. Years and months have no one length.
fn iso(text: &str) -> Option<i128> {
    let rest = text.strip_prefix('P').filter(|rest| rest.ends_with(['W', 'D', 'H', 'M', 'S']))?;
    let (days, time) = rest.split_once('T').unwrap_or((rest, ""));
    let days = lettered(days, &[('W', SECONDS_PER_WEEK), ('D', SECONDS_PER_DAY)])?;
    days.checked_add(lettered(time, &[('H', SECONDS_PER_HOUR), ('M', SECONDS_PER_MINUTE), ('S', 1)])?)
}

/// The sum of counts that each have the letter of one of `units`, in that order.
fn lettered(mut text: &str, units: &[(char, i64)]) -> Option<i128> {
    let mut total = 0i128;
    for &(letter, seconds) in units {
        if let Some((count, rest)) = text.split_once(letter) {
            total = total.checked_add(nanos(count, seconds)?)?;
            text = rest;
        }
    }
    text.is_empty().then_some(total)
}

/// Such as `36:05:00.25`. With two parts it could be hours or minutes, so it needs all three.
fn clock(text: &str) -> Option<i128> {
    let (hours, rest) = split_digits(text);
    let (minutes, seconds) = rest.strip_prefix(':')?.split_once(':')?;
    let is_under_sixty = |part: &str| matches!(split_digits(part).0.as_bytes(), [b'0'..=b'5', _]);
    if minutes.len() != 2 || !is_under_sixty(minutes) || !is_under_sixty(seconds) {
        return None;
    }
    nanos(hours, SECONDS_PER_HOUR)?.checked_add(nanos(minutes, SECONDS_PER_MINUTE)? + nanos(seconds, 1)?)
}

/// Such as `-1 days +23:00:00` of pandas and PostgreSQL, or `1 day, 2:00:00` of Python. Each part has its own sign.
fn days_and_clock(text: &str) -> Option<i128> {
    let (days, rest) = text.split_once(" day")?;
    let days = signed(days, |days| nanos(days, SECONDS_PER_DAY))?;
    match rest.strip_prefix('s').unwrap_or(rest) {
        "" => Some(days),
        time => days.checked_add(signed(time.strip_prefix(',').unwrap_or(time).strip_prefix(' ')?, clock)?),
    }
}
