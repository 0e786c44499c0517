//! Numbers as different countries write them, and the type that holds a column of them exactly.

use super::options::DecimalMark;
use crate::DataType;
use crate::interop::text::number::{Number, POWERS_OF_TEN, ShortNumber, Significant, split_digits};

const SPECIALS: [&str; 8] = ["NaN", "nan", "NAN", "inf", "Inf", "INF", "Infinity", "infinity"];
/// An `f64` gives back any number of this many digits.
const SAFE_DIGITS: usize = 15;
/// Powers of ten short of this are far from where an `f64` overflows or loses digits.
const SAFE_POWER: i64 = 290;
/// No `f64` has this many significant digits.
const TOO_MANY_DIGITS: usize = 800;
/// The digits between two thousands marks.
pub(super) const GROUP_DIGITS: usize = 3;
/// The most digits of a decimal that is stored in 64 bits.
const NARROW_DIGITS: i64 = 18;
const MAX_DIGITS: i64 = 38;
/// A float of 0.d × 10<sup>n</sup> is written without an exponent for these n.
const PLAIN_MAGNITUDES: std::ops::RangeInclusive<i64> = -3..=16;

impl DecimalMark {
    /// Whether `text` needs no [`Self::standardise`].
    #[inline]
    pub(super) fn is_plain(self, text: &str) -> bool {
        !text.bytes().any(|byte| matches!(byte, b',' | b'\'' | 0x80..) || byte == b'.' && self == Self::Comma)
    }

    /// Writes `text` to `out` with a point and without groups, and says whether it had groups.
    pub(super) fn standardise(self, text: &str, out: &mut String) -> Option<bool> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        out.clear();
        out.push_str(if text.starts_with(['-', '\u{2212}']) { "-" } else { "" });
        let (first, mut rest) = split_digits(text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text));
        out.push_str(first);
        let groups = [other, '\'', '\u{2019}', '\u{a0}', '\u{202f}'];
        let group = rest.chars().next().filter(|next| groups.contains(next));
        if let Some(group) = group {
            if !(1..=GROUP_DIGITS).contains(&first.len()) || first.starts_with('0') {
                return None;
            }
            while let Some(after) = rest.strip_prefix(group) {
                let digits;
                (digits, rest) = Some(split_digits(after)).filter(|(digits, _)| digits.len() == GROUP_DIGITS)?;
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
        let Significant { count, power, .. } = number.significant();
        if count <= SAFE_DIGITS && power.abs() < SAFE_POWER {
            return Self::Exact;
        }
        let value: f64 = text.parse().unwrap_or(f64::NAN);
        let same = |printed: String| {
            Number::scan(&printed).is_some_and(|printed| {
                let (ours, theirs) = (number.significant(), printed.significant());
                ours.power == theirs.power && ours.digits.eq(theirs.digits)
            })
        };
        if same(format!("{value:e}")) {
            Self::Exact
        } else if count < TOO_MANY_DIGITS && same(format!("{value:.*e}", count - 1)) {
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
    pub exponent: bool,
    /// Some fraction of two digits or more ends in a zero.
    pub zero_ended: bool,
    negative: bool,
    plus: bool,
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
            let Significant { count, power, .. } = number.significant();
            one.marked = !number.fraction.is_empty();
            one.exponent = number.exponent.is_some();
            one.fit = Fit::of(text, &number);
            one.padded = number.fraction.ends_with('0') || !PLAIN_MAGNITUDES.contains(&(count as i64 + power));
            one.zero_ended = number.fraction.len() > 1 && number.fraction.ends_with('0');
            one.needed_scale = (-power).max(0);
            one.written_scale = if one.exponent { one.needed_scale } else { number.fraction.len() as i64 };
            one.whole_digits = (count as i64 + power).max(0);
            one.over_i64 = !one.marked && text.parse::<i64>().is_err();
            one.over_u64 = !one.marked && text.parse::<u64>().is_err();
        }
        Some(one)
    }

    /// What [`Self::of`] gives for `short`, unless it is near a limit of `f64` or is a negative zero.
    #[inline(always)]
    pub fn of_short(short: &ShortNumber) -> Option<Self> {
        let ShortNumber { negative, digits, whole_len, fraction_len } = *short;
        if whole_len + fraction_len > SAFE_DIGITS || negative && digits == 0 {
            return None;
        }
        let is_below_one = digits < POWERS_OF_TEN[fraction_len];
        let whole_digits = (whole_len - usize::from(is_below_one)) as i64;
        let one = Self { count: 1, negative, whole_digits, ..Self::default() };
        if fraction_len == 0 {
            return Some(one);
        }
        let mut needed_scale = fraction_len;
        let mut significant = digits;
        while needed_scale > 0 && significant % 10 == 0 {
            needed_scale -= 1;
            significant /= 10;
        }
        // A float of this size is written with an exponent.
        let least_plain = fraction_len.checked_sub(1 + PLAIN_MAGNITUDES.start().unsigned_abs() as usize);
        let is_tiny = least_plain.is_some_and(|power| digits < POWERS_OF_TEN[power]);
        let padded = needed_scale < fraction_len || is_tiny;
        Some(Self {
            marked: true,
            padded,
            zero_ended: fraction_len > 1 && needed_scale < fraction_len,
            written_scale: fraction_len as i64,
            needed_scale: needed_scale as i64,
            ..one
        })
    }

    /// The same where the decimal mark is a comma, so that a point can only set thousands apart.
    #[inline(always)]
    pub fn of_short_with_comma(short: &ShortNumber) -> Option<Self> {
        let ShortNumber { digits, whole_len, fraction_len, .. } = *short;
        let grouped =
            fraction_len == GROUP_DIGITS && whole_len <= GROUP_DIGITS && digits >= POWERS_OF_TEN[GROUP_DIGITS];
        if fraction_len > 0 && !grouped {
            return None;
        }
        let whole = ShortNumber { whole_len: whole_len + fraction_len, fraction_len: 0, ..*short };
        Self::of_short(&whole).map(|one| Self { grouped, ..one })
    }

    /// Whether adding `short` would change nothing but the count, as after a column's first rows it seldom does.
    #[inline(always)]
    pub fn covers(&self, short: &ShortNumber) -> bool {
        let ShortNumber { negative, digits, whole_len, fraction_len } = *short;
        let whole_digits = whole_len - usize::from(digits < POWERS_OF_TEN[fraction_len]);
        let may_be_padded = digits % 10 == 0 || fraction_len as i64 > -PLAIN_MAGNITUDES.start() && whole_digits == 0;
        self.count > 0
            && whole_len + fraction_len <= SAFE_DIGITS
            && whole_digits as i64 <= self.whole_digits
            && (!negative || self.negative && digits != 0)
            && (self.uneven || self.written_scale == fraction_len as i64)
            && (fraction_len < 2 || self.zero_ended || digits % 10 != 0)
            && (fraction_len == 0
                || self.marked && fraction_len as i64 <= self.needed_scale && (self.padded || !may_be_padded))
    }

    /// Adds one number, or many.
    #[inline(always)]
    pub fn add(&mut self, more: &Self) {
        self.uneven |= more.uneven || self.count > 0 && more.count > 0 && self.written_scale != more.written_scale;
        self.count += more.count;
        self.marked |= more.marked;
        self.grouped |= more.grouped;
        self.negative |= more.negative;
        self.plus |= more.plus;
        self.exponent |= more.exponent;
        self.special |= more.special;
        self.over_i64 |= more.over_i64;
        self.over_u64 |= more.over_u64;
        self.padded |= more.padded;
        self.zero_ended |= more.zero_ended;
        self.fit = self.fit.max(more.fit);
        self.written_scale = self.written_scale.max(more.written_scale);
        self.needed_scale = self.needed_scale.max(more.needed_scale);
        self.whole_digits = self.whole_digits.max(more.whole_digits);
    }

    /// Whether the column is like `31.000` and `15`, as no program writes fractions.
    pub fn is_unevenly_padded(&self) -> bool {
        self.padded && self.uneven
    }

    /// Whether the column is like `4.1` and `4.10`, where the last zero seems to mean something.
    pub fn has_stray_zero(&self) -> bool {
        self.zero_ended && self.uneven && !(self.negative || self.exponent || self.special || self.grouped)
    }

    pub fn has_only_digits_and_exponents(&self) -> bool {
        !(self.marked || self.grouped || self.negative || self.special)
    }

    pub fn is_uneven(&self) -> bool {
        self.uneven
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
