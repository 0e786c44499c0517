//! Values to and from text.
//!
//! [`write()`] gives each value one text, and [`parse`] reads that text back to the same value. Neither
//! has a text for null, because any would also be a string: that choice belongs to the caller.
//!
//! | Type | Text |
//! | --- | --- |
//! | `bool` | `true`, `false` |
//! | integers, decimals | `-12`, `19.90` |
//! | floats | the fewest digits that read back the same: `0.1`, `1e21`, `-0`, `inf`, `NaN` |
//! | `date`, `time` | `2024-01-31`, `13:05:00.250` |
//! | `timestamp` | `2024-01-31T13:05:00`, in UTC and ending in `Z` if the column has a zone |
//! | `duration` | `PT36H5M0.25S`, `-PT1S`, as in ISO 8601 |
//! | `bytes` | `\x00ff` |
//! | `uuid` | `123e4567-e89b-12d3-a456-426614174000` |
//! | `json` | the document as it was written |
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

mod duration;
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "the formats use the rest"))]
pub(super) mod json;
pub(super) mod moment;
pub(super) mod number;
mod output;
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "the formats use the rest"))]
pub(super) mod printable;
#[cfg(test)]
pub(super) mod tests;
mod uuid;

use crate::{DataType, Error, Result, TimeUnit, Value};
use moment::Moment;
use number::Number;
use output::Output;

/// Reads `text` as a value of `data_type`, in time linear in its length.
///
/// Besides what [`write()`] gives, this takes spaces around any value but a string, any exact notation of a
/// number (`12.0` or `1e3` for an integer), `yes`, `no`, `1` and `0` for booleans, and the notations of a date that
/// have one meaning only. A duration may be `P1DT2H`, `26:00:00`, `1 days 02:00:00` or a bare count of its ticks, and a
/// UUID may have capitals, braces, `urn:uuid:` or no dashes. JSON is checked for its syntax. Floats are rounded to the nearest; nothing else is ever rounded.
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
/// [`Error::WrongType`] if `text` is no value of the type, or one outside its range or finer than its scale.
pub fn parse(text: &str, data_type: &DataType) -> Result<Value> {
    try_parse(text, data_type).ok_or_else(|| mismatch(text, data_type))
}

pub(super) fn try_parse(text: &str, data_type: &DataType) -> Option<Value> {
    let trimmed = text.trim_ascii();
    match data_type {
        DataType::String => Some(Value::String(text.to_owned())),
        DataType::Bytes => parse_bytes(trimmed).map(Value::Bytes),
        DataType::Json => json::is_valid(text).then(|| Value::String(text.to_owned())),
        DataType::Uuid => uuid::parse(trimmed).map(Value::Uuid),
        DataType::Duration(unit) => duration::parse(trimmed, *unit).map(Value::Duration),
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
        (DataType::Json, _) => r#" (such as {"a":1}, or text in double quotes)"#.to_owned(),
        (DataType::Uuid, _) => " (such as 123e4567-e89b-12d3-a456-426614174000)".to_owned(),
        (DataType::Duration(_), _) => " (such as PT1H30M or 01:30:00)".to_owned(),
        (DataType::Date, _) => " (such as 2024-01-31)".to_owned(),
        (DataType::Time(_), _) => format!(" (such as {})", to_string(&Value::Time(0), data_type)),
        (DataType::Timestamp(..), _) => format!(" (such as {})", to_string(&Value::Timestamp(0), data_type)),
        _ => String::new(),
    };
    Error::WrongType { expected: format!("{data_type}{hint}"), found: excerpt(text) }
}

/// The start of `text`, quoted and escaped so that it is safe in a one-line message.
pub(super) fn excerpt(text: &str) -> String {
    const MOST_CHARACTERS: usize = 40;
    match text.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

pub(super) fn parse_bytes(text: &str) -> Option<Vec<u8>> {
    from_hex(text.strip_prefix("\\x")?)
}

fn from_hex(digits: &str) -> Option<Vec<u8>> {
    let (pairs, rest) = digits.as_bytes().as_chunks::<2>();
    let digit = |byte: u8| char::from(byte).to_digit(16);
    rest.is_empty().then(|| pairs.iter().map(|&[high, low]| Some((digit(high)? * 16 + digit(low)?) as u8)).collect())?
}

/// Appends the text of `value` to `out`, and nothing for a null. `data_type` gives the scale, unit and zone.
///
/// It takes time linear in the text, and cannot fail: `value` is not checked against `data_type`. Every NaN is
/// written `NaN`, so its sign and payload are the one thing that text does not keep.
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
    write_to(out, value, data_type);
}

#[inline(always)]
pub(super) fn write_to(out: &mut impl Output, value: &Value, data_type: &DataType) {
    let unit = || match data_type {
        DataType::Time(unit) | DataType::Timestamp(unit, _) | DataType::Duration(unit) => *unit,
        _ => TimeUnit::Second,
    };
    match value {
        Value::Null => {}
        Value::Bool(value) => out.push_text(if *value { "true" } else { "false" }),
        Value::Int(value) => number::write_integer(out, *value),
        Value::UInt(value) => number::write_digits(out, *value, 1),
        Value::F32(value) => number::write_float(out, value),
        Value::F64(value) => number::write_float(out, value),
        Value::Decimal(digits) => {
            let scale = if let DataType::Decimal { scale, .. } = data_type { *scale } else { 0 };
            number::write_decimal(out, *digits, scale);
        }
        Value::Date(days) => moment::write_date(out, (*days).into()),
        Value::Time(ticks) => moment::write_time(out, *ticks, unit()),
        Value::Timestamp(ticks) => {
            moment::write_timestamp(out, *ticks, unit());
            out.push_text(if matches!(data_type, DataType::Timestamp(_, Some(_))) { "Z" } else { "" });
        }
        Value::String(text) => out.push_text(text),
        Value::Bytes(bytes) => write_bytes(out, bytes),
        Value::Uuid(bytes) => uuid::write(out, bytes),
        Value::Duration(ticks) => duration::write(out, *ticks, unit()),
    }
}

pub(super) fn write_bytes(out: &mut impl Output, bytes: &[u8]) {
    out.push_ascii(br"\x");
    write_hex(out, bytes);
}

fn write_hex(out: &mut impl Output, bytes: &[u8]) {
    let digit = |value: u8| b"0123456789abcdef"[usize::from(value)];
    bytes.iter().for_each(|byte| out.push_ascii(&[digit(byte / 16), digit(byte % 16)]));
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
