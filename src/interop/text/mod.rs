//! Values to and from text.
//!
//! [`write()`] gives each value one spelling, and [`parse`] reads that spelling back to the same value. Neither
//! has a spelling for null, because any would also be a string: that choice belongs to the caller.
//!
//! | Type | Spelling |
//! | --- | --- |
//! | `bool` | `true`, `false` |
//! | integers, decimals | `-12`, `19.90` |
//! | floats | the fewest digits that read back the same: `0.1`, `1e21`, `-0`, `inf`, `NaN` |
//! | `date`, `time` | `2024-01-31`, `13:05:00.250` |
//! | `timestamp` | `2024-01-31T13:05:00`, in UTC and ending in `Z` if the column has a zone |
//! | `bytes` | `\x00ff` |
//!
//! ```
//! use entrocol::{DataType, Value, text};
//!
//! let money: DataType = "decimal(9,2)".parse()?;
//! assert_eq!(text::parse("19.9", &money)?, Value::Decimal(1990));
//! assert_eq!(text::to_string(&Value::Decimal(1990), &money), "19.90");
//! assert!(text::parse("19.999", &money).is_err());
//! # Ok::<(), entrocol::Error>(())
//! ```

pub(super) mod moment;
pub(super) mod number;
#[cfg(feature = "csv")]
pub(super) mod printable;
#[cfg(test)]
mod tests;

use std::fmt::Write;

use crate::{DataType, Error, Result, TimeUnit, Value};
use moment::Moment;
use number::Number;

/// Reads `text` as a value of `data_type`, in time linear in its length.
///
/// Besides what [`write()`] gives, this takes spaces around any value but a string, any exact spelling of a
/// number (`12.0` or `1e3` for an integer), `yes`, `no`, `1` and `0` for booleans, and the spellings of a date that
/// have one meaning only. Floats are rounded to the nearest; nothing else is ever rounded.
///
/// ```
/// use entrocol::{DataType, Value, text};
///
/// assert_eq!(text::parse(" 1e2 ", &DataType::U8)?, Value::UInt(100));
/// assert_eq!(text::parse("2 Jan 1970", &DataType::Date)?, Value::Date(1));
/// assert!(text::parse("256", &DataType::U8).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::WrongType`] if `text` spells no value of the type, or one outside its range or finer than its scale.
pub fn parse(text: &str, data_type: &DataType) -> Result<Value> {
    try_parse(text, data_type).ok_or_else(|| mismatch(text, data_type))
}

pub(super) fn try_parse(text: &str, data_type: &DataType) -> Option<Value> {
    let trimmed = text.trim_ascii();
    match data_type {
        DataType::String => Some(Value::String(text.to_owned())),
        DataType::Bytes => parse_bytes(trimmed).map(Value::Bytes),
        DataType::Bool => {
            let among = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(trimmed));
            let truth = among(["true", "t", "yes", "y", "1"]);
            (truth || among(["false", "f", "no", "n", "0"])).then_some(Value::Bool(truth))
        }
        DataType::F32 => number::parse_float(trimmed).map(Value::F32),
        DataType::F64 => number::parse_float(trimmed).map(Value::F64),
        DataType::Decimal { precision, scale } => {
            let digits = Number::scan(trimmed)?.scaled((*scale).into())?;
            (digits.unsigned_abs() < 10u128.checked_pow((*precision).into())?).then_some(Value::Decimal(digits))
        }
        DataType::Date | DataType::Time(_) | DataType::Timestamp(..) => Moment::scan(trimmed, None)?.value(data_type),
        _ => {
            let (least, greatest) = data_type.integer_range()?;
            let value = trimmed.parse::<i64>().map(i128::from).ok().or_else(|| Number::scan(trimmed)?.scaled(0))?;
            let typed = if least < 0 { Value::Int(value as i64) } else { Value::UInt(value as u64) };
            (least..=greatest).contains(&value).then_some(typed)
        }
    }
}

/// The error for `text` that is no value of `data_type`, with a hint at what would be.
#[cold]
pub(super) fn mismatch(text: &str, data_type: &DataType) -> Error {
    let hint = match (data_type, data_type.integer_range()) {
        (_, Some((least, greatest))) if Number::scan(text.trim_ascii()).is_some() => {
            format!(" (a whole number from {least} to {greatest})")
        }
        (DataType::Bool, _) => " (true or false)".to_owned(),
        (DataType::Bytes, _) => r" (such as \x00ff)".to_owned(),
        (DataType::Date, _) => format!(" (such as {})", to_string(&Value::Date(19_753), data_type)),
        (DataType::Time(_), _) => format!(" (such as {})", to_string(&Value::Time(0), data_type)),
        (DataType::Timestamp(..), _) => format!(" (such as {})", to_string(&Value::Timestamp(0), data_type)),
        _ => String::new(),
    };
    Error::WrongType { expected: format!("{data_type}{hint}"), found: excerpt(text) }
}

/// The start of `text`, quoted and escaped so that it is safe in a one-line message.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

pub(super) fn parse_bytes(text: &str) -> Option<Vec<u8>> {
    let (pairs, rest) = text.strip_prefix("\\x")?.as_bytes().as_chunks::<2>();
    let digit = |byte: u8| char::from(byte).to_digit(16);
    rest.is_empty().then(|| pairs.iter().map(|&[high, low]| Some((digit(high)? * 16 + digit(low)?) as u8)).collect())?
}

/// Appends the spelling of `value` to `out`, and nothing for a null. `data_type` gives the scale, unit and zone.
///
/// It takes time linear in the spelling, and cannot fail: `value` is not checked against `data_type`. Every NaN is
/// spelled `NaN`, so its sign and payload are the one thing that text does not keep.
///
/// ```
/// use entrocol::{DataType, Value, text};
///
/// let mut line = String::from("due ");
/// text::write(&mut line, &Value::Date(31), &DataType::Date);
/// assert_eq!(line, "due 1970-02-01");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write(out: &mut String, value: &Value, data_type: &DataType) {
    let unit = match data_type {
        DataType::Time(unit) | DataType::Timestamp(unit, _) => *unit,
        _ => TimeUnit::Second,
    };
    match value {
        Value::Null => {}
        Value::Bool(value) => out.push_str(if *value { "true" } else { "false" }),
        Value::Int(value) => {
            out.push_str(if *value < 0 { "-" } else { "" });
            number::write_digits(out, value.unsigned_abs(), 1);
        }
        Value::UInt(value) => number::write_digits(out, *value, 1),
        Value::F32(value) => number::write_float(out, value),
        Value::F64(value) => number::write_float(out, value),
        Value::Decimal(digits) => {
            let scale = if let DataType::Decimal { scale, .. } = data_type { *scale } else { 0 };
            number::write_decimal(out, *digits, scale);
        }
        Value::Date(days) => moment::write_date(out, (*days).into()),
        Value::Time(ticks) => moment::write_time(out, *ticks, unit),
        Value::Timestamp(ticks) => {
            moment::write_timestamp(out, *ticks, unit);
            out.push_str(if matches!(data_type, DataType::Timestamp(_, Some(_))) { "Z" } else { "" });
        }
        Value::String(text) => out.push_str(text),
        Value::Bytes(bytes) => {
            out.push_str("\\x");
            for byte in bytes {
                let _ = write!(out, "{byte:02x}");
            }
        }
    }
}

/// What [`write()`] appends, as a new string, at the cost of one allocation more.
///
/// ```
/// use entrocol::{Value, text};
///
/// let moment = "timestamp(ms,UTC)".parse()?;
/// assert_eq!(text::to_string(&Value::Timestamp(1500), &moment), "1970-01-01T00:00:01.500Z");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn to_string(value: &Value, data_type: &DataType) -> String {
    let mut out = String::new();
    write(&mut out, value, data_type);
    out
}
