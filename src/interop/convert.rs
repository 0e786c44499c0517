//! Gives a value another type, by way of its text where that loses nothing.

use super::text;
use crate::store::convert;
use crate::{DataType, Value};

/// `value`, which is of type `from`, as one of the kind of `to`. The column then checks its range.
///
/// This adds conversions to and from text to those of [`Transaction::change_column_type`](crate::Transaction::change_column_type).
pub fn exactly(value: &Value, from: &DataType, to: &DataType) -> Option<Value> {
    match (value, to) {
        (Value::Null, _) => Some(Value::Null),
        _ if from == to => Some(value.clone()),
        (Value::Bytes(bytes), DataType::Json) => text::try_parse(str::from_utf8(bytes).ok()?, to),
        (Value::String(_), DataType::Bytes) | (Value::Bytes(_), _) => convert::exactly(value, from, to),
        (Value::String(spelled), _) => parse_exactly(spelled, to),
        _ if to.is_text() => text::try_parse(&text::to_string(value, from), to),
        _ => convert::exactly(value, from, to),
    }
}

/// Parsing refuses what it would have to round, but for floats. A code such as `007` would lose its zeros too.
pub(super) fn parse_exactly(spelled: &str, data_type: &DataType) -> Option<Value> {
    let value = text::try_parse(spelled, data_type)?;
    let unsigned = spelled.trim_ascii().trim_start_matches(['-', '+']);
    let is_padded = matches!(unsigned.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let is_exact = match value {
        Value::Int(_) | Value::UInt(_) | Value::Decimal(_) => !is_padded,
        Value::F32(_) | Value::F64(_) => {
            !is_padded && significant_digits(spelled) == significant_digits(&text::to_string(&value, data_type))
        }
        _ => true,
    };
    is_exact.then_some(value)
}

fn significant_digits(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    mantissa.replace(|letter: char| !letter.is_ascii_digit(), "").trim_matches('0').to_owned()
}
