//! A store's values as SQLite's, and back.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use entrocol::{ColumnType, DataType, TimeUnit, Value, ValueRef, limits, text};

use crate::failure::{Failure, Result};
use crate::ffi::{Argument, code};

/// A double holds any decimal of 15 digits, and spells it the same again.
pub const EXACT_DIGITS: u32 = 15;
pub const SECONDS_PER_DAY: i64 = 86_400;
const TWO_TO_THE_63: f64 = -(i64::MIN as f64);
/// A message quotes a text of up to so many bytes, which keeps it to about a line.
const MAX_QUOTED_BYTES: usize = 60;

/// A value in one of SQLite's storage classes. Its text need not be UTF-8.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sql<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(&'a [u8]),
    Blob(&'a [u8]),
}

impl Sql<'_> {
    /// SQLite's order under the BINARY collation: null, the numbers by exact value, text, blobs.
    pub fn compare(self, other: Self) -> Ordering {
        let mixed = |integer: i64, real: f64| {
            let whole = i128::from(integer).cmp(&(real as i128));
            whole.then(0.0.partial_cmp(&real.fract()).unwrap_or(Ordering::Equal))
        };
        let class = |value: Self| match value {
            Self::Null => 0,
            Self::Integer(_) | Self::Real(_) => 1,
            Self::Text(_) => 2,
            Self::Blob(_) => 3,
        };
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => left.cmp(&right),
            (Self::Real(left), Self::Real(right)) => left.partial_cmp(&right).unwrap_or(Ordering::Equal),
            (Self::Integer(left), Self::Real(right)) => mixed(left, right),
            (Self::Real(left), Self::Integer(right)) => mixed(right, left).reverse(),
            (Self::Text(left), Self::Text(right)) | (Self::Blob(left), Self::Blob(right)) => left.cmp(right),
            _ => class(self).cmp(&class(other)),
        }
    }

    /// The integer that an INTEGER column would store for this number.
    pub fn whole(self) -> Option<i64> {
        match self {
            Self::Integer(integer) => Some(integer),
            Self::Real(real) if real.fract() == 0.0 && real.abs() < TWO_TO_THE_63 => Some(real as i64),
            _ => None,
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Null => "NULL".into(),
            Self::Integer(integer) => format!("the integer {integer}"),
            Self::Real(real) => format!("the real {real:?}"),
            Self::Text(bytes) => match str::from_utf8(bytes) {
                Ok(text) if text.len() <= MAX_QUOTED_BYTES => format!("the text {text:?}"),
                Ok(text) => format!("a text of {} bytes", text.len()),
                Err(_) => "text that is not UTF-8".into(),
            },
            Self::Blob(_) => "a blob".into(),
        }
    }
}

/// How SQLite treats a column's values in a comparison.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Affinity {
    Integer,
    Real,
    Numeric,
    Text,
    Blob,
}

impl Affinity {
    pub fn of(data_type: &DataType) -> Self {
        match data_type {
            DataType::F32 | DataType::F64 => Self::Real,
            DataType::Decimal { .. } => Self::Numeric,
            DataType::Bytes => Self::Blob,
            other if integer_range(other).is_some() => Self::Integer,
            _ => Self::Text,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "INTEGER",
            Self::Real => "REAL",
            Self::Numeric => "NUMERIC",
            Self::Text => "TEXT",
            Self::Blob => "BLOB",
        }
    }
}

/// The values of a boolean or integer type, or the ticks of a duration.
pub fn integer_range(data_type: &DataType) -> Option<RangeInclusive<i128>> {
    let signed = |bits: u32| -(1 << (bits - 1))..=(1 << (bits - 1)) - 1;
    let unsigned = |bits: u32| 0..=(1 << bits) - 1;
    Some(match data_type {
        DataType::Bool => unsigned(1),
        DataType::I8 => signed(8),
        DataType::I16 => signed(16),
        DataType::I32 => signed(32),
        DataType::I64 | DataType::Duration(_) => signed(64),
        DataType::U8 => unsigned(8),
        DataType::U16 => unsigned(16),
        DataType::U32 => unsigned(32),
        DataType::U64 => unsigned(64),
        _ => return None,
    })
}

/// What SQL sees of `value`. A number that SQLite cannot hold exactly is given as its digits, spelled in `scratch`.
#[inline]
pub fn to_sql<'a>(value: ValueRef<'a>, data_type: &DataType, scratch: &'a mut String) -> Sql<'a> {
    let real = |real: f64| if real.is_nan() { Sql::Null } else { Sql::Real(real) };
    match value {
        ValueRef::Null => Sql::Null,
        ValueRef::Bool(flag) => Sql::Integer(flag.into()),
        ValueRef::Int(integer) | ValueRef::Duration(integer) => Sql::Integer(integer),
        ValueRef::UInt(integer) if integer <= i64::MAX as u64 => Sql::Integer(integer as i64),
        ValueRef::F32(float) => real(float.into()),
        ValueRef::F64(float) => real(float),
        ValueRef::String(text) => Sql::Text(text.as_bytes()),
        ValueRef::Bytes(bytes) => Sql::Blob(bytes),
        _ => spell(&value.into(), data_type, scratch),
    }
}

fn spell<'a>(value: &Value, data_type: &DataType, out: &'a mut String) -> Sql<'a> {
    out.clear();
    // Most timestamps are whole seconds, which need none of the trimming below.
    if let (&Value::Timestamp(ticks), DataType::Timestamp(unit, _)) = (value, data_type)
        && let (seconds, 0) = (ticks / unit.per_second(), ticks % unit.per_second())
        && let Ok(days) = i32::try_from(seconds.div_euclid(SECONDS_PER_DAY))
    {
        text::write(out, &Value::Date(days), &DataType::Date);
        out.push(' ');
        text::write(out, &Value::Time(seconds.rem_euclid(SECONDS_PER_DAY)), &DataType::Time(TimeUnit::Second));
        return Sql::Text(out.as_bytes());
    }
    text::write(out, value, data_type);
    match (value, data_type) {
        (Value::Decimal(digits), DataType::Decimal { scale, .. }) => {
            if *scale == 0
                && let Ok(integer) = i64::try_from(*digits)
            {
                return Sql::Integer(integer);
            }
            if digits.unsigned_abs() < 10u128.pow(EXACT_DIGITS)
                && let Ok(real) = out.parse()
            {
                return Sql::Real(real);
            }
        }
        // Spelled as SQLite's own date functions do, so that the two compare as text.
        (Value::Time(_) | Value::Timestamp(_), _) => {
            out.truncate(out.trim_end_matches('Z').len());
            if let Some(whole) = out.trim_end_matches('0').strip_suffix('.') {
                out.truncate(whole.len());
            }
            if let Some(at) = out.find('T') {
                out.replace_range(at..=at, " ");
            }
        }
        _ => {}
    }
    Sql::Text(out.as_bytes())
}

/// The value to store for `argument`, under the conversions of a STRICT table. The caller has seen to NOT NULL.
pub fn from_sql(argument: &Argument<'_>, column_type: &ColumnType, name: impl Fn() -> String) -> Result<Value> {
    let given = argument.get()?;
    let data_type = &column_type.data_type;
    if let Sql::Text(bytes) | Sql::Blob(bytes) = given
        && bytes.len() as u64 > limits::MAX_VALUE_BYTES
    {
        let (len, limit) = (bytes.len(), limits::MAX_VALUE_BYTES);
        return Err(Failure::new(code::TOOBIG, format!("{len} bytes for {} are over the limit of {limit}", name())));
    }
    let parsed = || match given {
        Sql::Text(bytes) => text::parse(str::from_utf8(bytes).ok()?, data_type).ok(),
        _ => None,
    };
    let value = match (data_type, given) {
        (_, Sql::Null) => Some(Value::Null),
        (DataType::Bytes, Sql::Blob(bytes)) => Some(Value::Bytes(bytes.to_vec())),
        (DataType::Bytes, _) => None,
        (DataType::Uuid, Sql::Blob(bytes)) => bytes.try_into().ok().map(Value::Uuid),
        (DataType::String | DataType::Json, _) => match argument.textual()? {
            Sql::Text(bytes) => str::from_utf8(bytes).ok().and_then(|text| text::parse(text, data_type).ok()),
            _ => None,
        },
        (DataType::F32 | DataType::F64, _) => match argument.numeric()? {
            Sql::Integer(integer) => float(integer as f64, data_type),
            Sql::Real(real) => float(real, data_type),
            _ => None,
        },
        (DataType::Decimal { .. }, Sql::Integer(integer)) => text::parse(&integer.to_string(), data_type).ok(),
        (DataType::Decimal { .. }, Sql::Real(real)) => text::parse(&format!("{real:?}"), data_type).ok(),
        // SQLite takes a time without an offset to be in UTC.
        (DataType::Timestamp(unit, Some(_)), Sql::Text(bytes)) => {
            let in_utc = DataType::Timestamp(*unit, Some("UTC".into()));
            str::from_utf8(bytes).ok().and_then(|text| text::parse(text, &in_utc).ok())
        }
        (DataType::Bool | DataType::U64 | DataType::Duration(_), Sql::Text(_)) => parsed(),
        _ => match integer_range(data_type) {
            Some(range) => {
                let integer = argument.numeric()?.whole().filter(|&whole| range.contains(&whole.into()));
                integer
                    .map(|whole| if *data_type == DataType::Bool { Value::Bool(whole != 0) } else { Value::Int(whole) })
            }
            None => parsed(),
        },
    };
    value.ok_or_else(|| {
        let message = format!("cannot store {} in {data_type} column {}", given.describe(), name());
        Failure::new(code::CONSTRAINT_DATATYPE, message)
    })
}

fn float(real: f64, data_type: &DataType) -> Option<Value> {
    match data_type {
        DataType::F32 => ((real as f32).is_finite() == real.is_finite()).then_some(Value::F32(real as f32)),
        _ => Some(Value::F64(real)),
    }
}
