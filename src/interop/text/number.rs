//! Numbers in decimal notation, read without rounding.

use std::fmt::{Debug, Write};
use std::str::FromStr;

/// The parts of `-12.50e3`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<'a> {
    pub negative: bool,
    pub whole: &'a str,
    pub fraction: &'a str,
    pub exponent: Option<i16>,
}

/// Splits `text` after its leading digits.
pub(crate) fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

impl<'a> Number<'a> {
    #[inline]
    pub fn scan(text: &'a str) -> Option<Self> {
        let (whole, rest) = split_digits(text.strip_prefix(['-', '+']).unwrap_or(text));
        let (fraction, rest) = match rest.strip_prefix('.') {
            Some(rest) => Some(split_digits(rest)).filter(|(fraction, _)| !fraction.is_empty())?,
            None => ("", rest),
        };
        let exponent = if rest.is_empty() { None } else { Some(rest.strip_prefix(['e', 'E'])?.parse().ok()?) };
        (whole.len() + fraction.len() > 0).then(|| Self { negative: text.starts_with('-'), whole, fraction, exponent })
    }

    /// The digits from the first to the last that is not zero, how many they are, and the last one's power of ten.
    pub fn significant(&self) -> (impl Iterator<Item = u8> + 'a, usize, i64) {
        let digits = self.whole.bytes().chain(self.fraction.bytes()).map(|digit| digit - b'0');
        let leading = digits.clone().take_while(|&digit| digit == 0).count();
        let trailing = digits.clone().rev().take_while(|&digit| digit == 0).count();
        let count = (self.whole.len() + self.fraction.len()).saturating_sub(leading + trailing);
        let power = i64::from(self.exponent.unwrap_or(0)) - self.fraction.len() as i64 + trailing as i64;
        (digits.skip(leading).take(count), count, if count == 0 { 0 } else { power })
    }

    /// The number times 10<sup>scale</sup>, if that is an integer that fits.
    pub fn scaled(&self, scale: i64) -> Option<i128> {
        let (mut digits, count, power) = self.significant();
        if count == 0 {
            return Some(0);
        }
        let value = digits.try_fold(0i128, |value, digit| value.checked_mul(10)?.checked_add(digit.into()))?;
        let value = value.checked_mul(10i128.checked_pow((power + scale).try_into().ok()?)?)?;
        Some(if self.negative { -value } else { value })
    }
}

/// Reads a float, but refuses a number that would turn into infinity or zero.
pub(super) fn parse_float<F: FromStr + Into<f64> + Copy>(text: &str) -> Option<F> {
    let value: F = text.parse().ok()?;
    let wide: f64 = value.into();
    let lost = || text.bytes().take_while(|byte| !matches!(byte, b'e' | b'E')).any(|byte| matches!(byte, b'1'..=b'9'));
    (!((wide == 0.0 || wide.is_infinite()) && lost())).then_some(value)
}

/// Writes `value` with zeros in front to make `width` digits, at most 20.
#[inline]
pub(super) fn write_digits(out: &mut String, mut value: u64, width: usize) {
    let mut digits = [b'0'; 20];
    let mut start = digits.len();
    while value > 0 {
        start -= 1;
        digits[start] += (value % 10) as u8;
        value /= 10;
    }
    out.extend(digits[start.min(digits.len() - width)..].iter().map(|&digit| char::from(digit)));
}

pub(super) fn write_float(out: &mut String, value: &impl Debug) {
    // Unlike `Display`, `Debug` turns to an exponent for very large and very small numbers.
    let _ = write!(out, "{value:?}");
    if out.ends_with(".0") {
        out.truncate(out.len() - 2);
    }
}

pub(super) fn write_decimal(out: &mut String, digits: i128, scale: i8) {
    let (sign, places) = (if digits < 0 { "-" } else { "" }, usize::from(scale.unsigned_abs()));
    if scale > 0 {
        let _ = write!(out, "{sign}{:01$}", digits.unsigned_abs(), places + 1);
        out.insert(out.len() - places, '.');
    } else {
        let _ = write!(out, "{digits}");
        out.extend(std::iter::repeat_n('0', if digits == 0 { 0 } else { places }));
    }
}
