//! Numbers as different countries write them, and the type that holds a column of them exactly.

use super::options::DecimalMark;
use crate::DataType;
use crate::interop::text::number::{Number, split_digits};

const SPECIALS: [&str; 8] = ["NaN", "nan", "NAN", "inf", "Inf", "INF", "Infinity", "infinity"];
/// An `f64` gives back any number of this many digits.
const SAFE_DIGITS: usize = 15;
/// The most digits of a decimal that is stored in 64 bits.
const NARROW_DIGITS: i64 = 18;
const MAX_DIGITS: i64 = 38;
/// A float of 0.d × 10<sup>n</sup> is written without an exponent for these n.
const PLAIN_MAGNITUDES: std::ops::RangeInclusive<i64> = -3..=16;

impl DecimalMark {
    /// Whether `text` needs no [`Self::respell`].
    #[inline]
    pub(super) fn is_plain(self, text: &str) -> bool {
        !text.bytes().any(|byte| matches!(byte, b',' | b'\'' | 0x80..) || byte == b'.' && self == Self::Comma)
    }

    /// Writes `text` to `out` with a point and without groups, and says whether it had groups.
    pub(super) fn respell(self, text: &str, out: &mut String) -> Option<bool> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        out.clear();
        out.push_str(if text.starts_with(['-', '\u{2212}']) { "-" } else { "" });
        let (first, mut rest) = split_digits(text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text));
        out.push_str(first);
        let groups = [other, '\'', '\u{2019}', '\u{a0}', '\u{202f}'];
        let group = rest.chars().next().filter(|next| groups.contains(next));
        if let Some(group) = group {
            if !(1..=3).contains(&first.len()) || first.starts_with('0') {
                return None;
            }
            while let Some(after) = rest.strip_prefix(group) {
                let digits;
                (digits, rest) = Some(split_digits(after)).filter(|(digits, _)| digits.len() == 3)?;
                out.push_str(digits);
            }
        }
        if let Some(fraction) = rest.strip_prefix(mark) {
            out.push('.');
            rest = fraction;
        }
        out.push_str(rest);
        (!rest.contains(['.', ','])).then_some(group.is_some())
    }
}

/// How well an `f64` carries a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// It is written back with the same digits.
    #[default]
    Exact,
    /// The number is an `f64` printed with more digits than it needs, such as 0.10000000000000001.
    Printed,
    Rounded,
}

impl Fit {
    fn of(text: &str, number: &Number<'_>) -> Self {
        let (_, count, power) = number.significant();
        if count <= SAFE_DIGITS && power.abs() < 290 {
            return Self::Exact;
        }
        let value: f64 = text.parse().unwrap_or(f64::NAN);
        let same = |printed: String| {
            Number::scan(&printed).is_some_and(|printed| {
                let ((ours, _, our_power), (theirs, _, their_power)) = (number.significant(), printed.significant());
                our_power == their_power && ours.eq(theirs)
            })
        };
        if same(format!("{value:e}")) {
            Self::Exact
        } else if count < 800 && same(format!("{value:.*e}", count - 1)) {
            Self::Printed
        } else {
            Self::Rounded
        }
    }
}

/// What the numbers of a column have in common.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Numbers {
    pub count: u64,
    /// Some number has a fraction.
    pub marked: bool,
    pub grouped: bool,
    pub fit: Fit,
    negative: bool,
    plus: bool,
    exponent: bool,
    /// NaN, an infinity or a negative zero, which only a float holds.
    special: bool,
    over_i64: bool,
    over_u64: bool,
    /// Only a decimal writes some number back alike: a float would drop its last zero, or turn to an exponent.
    padded: bool,
    /// The fractions differ in length.
    uneven: bool,
    written_scale: i64,
    needed_scale: i64,
    whole_digits: i64,
}

impl Numbers {
    /// A column of the one number `text`. With leading zeros it is a code, and no number.
    #[inline]
    pub fn of(text: &str, grouped: bool) -> Option<Self> {
        let Some(number) = Number::scan(text) else {
            let special = SPECIALS.contains(&text.strip_prefix(['-', '+']).unwrap_or(text));
            return special.then_some(Self { count: 1, special, ..Self::default() });
        };
        if number.whole.len() > 1 && number.whole.starts_with('0') {
            return None;
        }
        let mut one = Self {
            count: 1,
            grouped,
            negative: number.negative,
            plus: text.starts_with('+'),
            special: text == "-0",
            whole_digits: number.whole.len() as i64 - i64::from(number.whole == "0"),
            ..Self::default()
        };
        if number.whole.len() > SAFE_DIGITS || !number.fraction.is_empty() || number.exponent.is_some() {
            let (_, count, power) = number.significant();
            one.marked = !number.fraction.is_empty();
            one.exponent = number.exponent.is_some();
            one.fit = Fit::of(text, &number);
            one.padded = number.fraction.ends_with('0') || !PLAIN_MAGNITUDES.contains(&(count as i64 + power));
            one.needed_scale = (-power).max(0);
            one.written_scale = if one.exponent { one.needed_scale } else { number.fraction.len() as i64 };
            one.whole_digits = (count as i64 + power).max(0);
            one.over_i64 = !one.marked && text.parse::<i64>().is_err();
            one.over_u64 = !one.marked && text.parse::<u64>().is_err();
        }
        Some(one)
    }

    #[inline]
    pub fn add(&mut self, one: &Self) {
        self.uneven |= self.count > 0 && self.written_scale != one.written_scale;
        self.count += one.count;
        self.marked |= one.marked;
        self.grouped |= one.grouped;
        self.negative |= one.negative;
        self.plus |= one.plus;
        self.exponent |= one.exponent;
        self.special |= one.special;
        self.over_i64 |= one.over_i64;
        self.over_u64 |= one.over_u64;
        self.padded |= one.padded;
        self.fit = self.fit.max(one.fit);
        self.written_scale = self.written_scale.max(one.written_scale);
        self.needed_scale = self.needed_scale.max(one.needed_scale);
        self.whole_digits = self.whole_digits.max(one.whole_digits);
    }

    /// Whether the column is like `31.000` and `15`, as no program writes fractions.
    pub fn is_unevenly_padded(&self) -> bool {
        self.padded && self.uneven
    }

    /// Has as many digits as its storage allows, to leave room for updates.
    fn decimal(&self, scale: i64) -> Option<DataType> {
        let precision = [NARROW_DIGITS, MAX_DIGITS].into_iter().find(|&digits| self.whole_digits + scale <= digits)?;
        (!self.special).then_some(DataType::Decimal { precision: precision as u8, scale: scale as i8 })
    }

    /// The type that holds every number, or why they stay text.
    pub fn data_type(&self) -> Result<DataType, &'static str> {
        let too_long = "no number type holds all of its digits";
        if !(self.marked || self.exponent || self.special) {
            return match self {
                Self { plus: true, negative: false, .. } => Err("it has plus signs, as phone numbers do"),
                Self { over_i64: false, .. } => Ok(DataType::I64),
                Self { over_u64: false, negative: false, .. } => Ok(DataType::U64),
                _ => self.decimal(0).ok_or(too_long),
            };
        }
        // Whole numbers written as 12.0 are floats, and are exported that way again.
        let whole_floats =
            self.written_scale == 1 && self.needed_scale == 0 && PLAIN_MAGNITUDES.contains(&self.whole_digits);
        let fixed = self.padded && !self.uneven && !self.exponent && !whole_floats;
        let decimal = self.decimal(self.written_scale).or_else(|| self.decimal(self.needed_scale));
        match self.fit {
            Fit::Exact => Ok(decimal.filter(|_| fixed).unwrap_or(DataType::F64)),
            Fit::Printed => Ok(decimal.filter(|_| !self.exponent).unwrap_or(DataType::F64)),
            Fit::Rounded => decimal.ok_or(too_long),
        }
    }
}
