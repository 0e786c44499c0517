//! Numbers in decimal notation, read without rounding.

use std::fmt::Debug;
use std::str::FromStr;

use super::output::{Output, digit_pair};

/// The parts of `-12.50e3`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<'a> {
    pub negative: bool,
    pub whole: &'a str,
    pub fraction: &'a str,
    pub exponent: Option<i16>,
}

/// The digits of a number from the first to the last that is not zero.
pub(crate) struct Significant<I> {
    pub digits: I,
    pub count: usize,
    /// The last one's power of ten.
    pub power: i64,
}

/// Any number of this many digits fits an `i64`.
const SHORT_DIGITS: usize = 18;
pub(crate) const POWERS_OF_TEN: [u64; SHORT_DIGITS + 1] = {
    let mut powers = [1; SHORT_DIGITS + 1];
    let mut power = 1;
    while power < powers.len() {
        powers[power] = 10 * powers[power - 1];
        power += 1;
    }
    powers
};

/// A number such as `-12.50`, with few digits, no exponent, no plus sign and no needless zero in front.
#[derive(Clone, Copy, Debug)]
#[cfg(feature = "csv")]
pub(crate) struct ShortNumber {
    pub negative: bool,
    /// Without the point.
    pub digits: u64,
    pub whole_len: usize,
    pub fraction_len: usize,
}

#[cfg(feature = "csv")]
impl ShortNumber {
    #[inline(always)]
    pub fn scan(text: &[u8]) -> Option<Self> {
        let negative = text.first() == Some(&b'-');
        let text = &text[usize::from(negative)..];
        let mut digits = 0u64;
        let mut take_digits = |text: &[u8]| {
            let mut len = 0;
            while let Some(digit @ 0..=9) = text.get(len).map(|byte| byte.wrapping_sub(b'0')) {
                digits = digits.wrapping_mul(10).wrapping_add(digit.into());
                len += 1;
            }
            len
        };
        let whole_len = take_digits(text);
        let fraction_len = match &text[whole_len..] {
            [] => 0,
            [b'.', fraction @ ..] if !fraction.is_empty() && take_digits(fraction) == fraction.len() => fraction.len(),
            _ => return None,
        };
        let is_usual = whole_len == 1 || whole_len > 1 && text[0] != b'0';
        (is_usual && whole_len + fraction_len <= SHORT_DIGITS).then_some(Self {
            negative,
            digits,
            whole_len,
            fraction_len,
        })
    }

    #[inline(always)]
    fn signed(&self) -> i64 {
        if self.negative { -(self.digits as i64) } else { self.digits as i64 }
    }

    #[inline(always)]
    pub fn integer(&self) -> Option<i64> {
        (self.fraction_len == 0).then(|| self.signed())
    }

    /// The number times 10<sup>scale</sup>, if that only adds a few zeros.
    #[inline(always)]
    pub fn scaled(&self, scale: i8) -> Option<i128> {
        let zeros = usize::try_from(scale).ok()?.checked_sub(self.fraction_len)?;
        Some(i128::from(self.signed()) * i128::from(*POWERS_OF_TEN.get(zeros)?))
    }

    /// The nearest float, if the digits are a float too. The power of ten is one, so the division rounds only once.
    #[inline(always)]
    pub fn float(&self) -> Option<f64> {
        let size = self.digits as i64 as f64 / POWERS_OF_TEN[self.fraction_len] as i64 as f64;
        (self.digits < 1 << f64::MANTISSA_DIGITS).then_some(if self.negative { -size } else { size })
    }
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

    pub fn significant(&self) -> Significant<impl Iterator<Item = u8> + 'a> {
        let digits = self.whole.bytes().chain(self.fraction.bytes()).map(|digit| digit - b'0');
        let leading = digits.clone().take_while(|&digit| digit == 0).count();
        let trailing = digits.clone().rev().take_while(|&digit| digit == 0).count();
        let count = (self.whole.len() + self.fraction.len()).saturating_sub(leading + trailing);
        let power = i64::from(self.exponent.unwrap_or(0)) - self.fraction.len() as i64 + trailing as i64;
        Significant { digits: digits.skip(leading).take(count), count, power: if count == 0 { 0 } else { power } }
    }

    /// The number times 10<sup>scale</sup>, if that is an integer that fits.
    pub fn scaled(&self, scale: i64) -> Option<i128> {
        let Significant { mut digits, count, power } = self.significant();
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

/// Writes `value` with zeros in front to make `width` digits, at most as many as a `u64` can have.
#[inline(always)]
pub(crate) fn write_digits(out: &mut impl Output, mut value: u64, width: usize) {
    const MOST_DIGITS: usize = u64::MAX.ilog10() as usize + 1;
    let len = (value.checked_ilog10().unwrap_or(0) as usize + 1).max(width);
    let mut digits = [b'0'; MOST_DIGITS];
    let mut end = len;
    while value >= 10 {
        end -= 2;
        digits[end..end + 2].copy_from_slice(&digit_pair(value % 100));
        value /= 100;
    }
    if value > 0 {
        digits[end - 1] += value as u8;
    }
    out.push_leading(&digits, len);
}

#[inline(always)]
pub(crate) fn write_integer(out: &mut impl Output, value: i64) {
    if value < 0 {
        out.push_ascii(b"-");
    }
    write_digits(out, value.unsigned_abs(), 1);
}

pub(super) fn write_float(out: &mut impl Output, value: &impl Debug) {
    // Unlike `Display`, `Debug` turns to an exponent for very large and very small numbers.
    out.push_formatted(format_args!("{value:?}"));
    out.strip_suffix(".0");
}

#[inline(always)]
pub(crate) fn write_decimal(out: &mut impl Output, digits: i128, scale: i8) {
    let places = usize::from(scale.unsigned_abs());
    if digits < 0 {
        out.push_ascii(b"-");
    }
    match (u64::try_from(digits.unsigned_abs()), POWERS_OF_TEN.get(places)) {
        (Ok(digits), Some(one)) if scale > 0 => {
            write_digits(out, digits / one, 1);
            out.push_ascii(b".");
            write_digits(out, digits % one, places);
        }
        _ if scale > 0 => {
            let padded = format!("{:01$}", digits.unsigned_abs(), places + 1);
            let (whole, fraction) = padded.split_at(padded.len() - places);
            out.push_formatted(format_args!("{whole}.{fraction}"));
        }
        _ => {
            let zeros = if digits == 0 { 0 } else { places };
            out.push_formatted(format_args!("{}{:0<zeros$}", digits.unsigned_abs(), ""));
        }
    }
}
