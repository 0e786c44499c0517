//! A pushed-down filter as plain data, and the rows that meet it.

use std::fmt;
use std::ops::{Bound, Range};

use entrocol::{Bitmap, Predicate, Result, Snapshot, Value};
use serde::{Deserialize, Serialize};

/// A value of a column, in a form that any serde format keeps exactly.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Literal {
    /// A boolean.
    Bool(bool),
    /// A signed integer.
    Int(i64),
    /// An unsigned integer.
    UInt(u64),
    /// The bits of an `f32`, since JSON has no infinity.
    F32(u32),
    /// The bits of an `f64`.
    F64(u64),
    /// The high and the low half of a decimal's digits.
    Decimal(i64, u64),
    /// Days since 1970-01-01.
    Date(i32),
    /// Ticks since midnight.
    Time(i64),
    /// Ticks since 1970-01-01T00:00:00.
    Timestamp(i64),
    /// Text.
    String(String),
    /// Bytes, or those of a UUID.
    Bytes(Vec<u8>),
    /// A length of time, in ticks.
    Duration(i64),
}

impl Literal {
    /// `None` for a null.
    pub(crate) fn new(value: Value) -> Option<Self> {
        Some(match value {
            Value::Bool(flag) => Self::Bool(flag),
            Value::Int(integer) => Self::Int(integer),
            Value::UInt(integer) => Self::UInt(integer),
            Value::F32(float) => Self::F32(float.to_bits()),
            Value::F64(float) => Self::F64(float.to_bits()),
            Value::Decimal(digits) => Self::Decimal((digits >> 64) as i64, digits as u64),
            Value::Date(days) => Self::Date(days),
            Value::Time(ticks) => Self::Time(ticks),
            Value::Timestamp(ticks) => Self::Timestamp(ticks),
            Value::String(text) => Self::String(text),
            Value::Bytes(bytes) => Self::Bytes(bytes),
            Value::Uuid(bytes) => Self::Bytes(bytes.into()),
            Value::Duration(ticks) => Self::Duration(ticks),
            _ => return None,
        })
    }

    fn value(&self) -> Value {
        match self.clone() {
            Self::Bool(flag) => Value::Bool(flag),
            Self::Int(integer) => Value::Int(integer),
            Self::UInt(integer) => Value::UInt(integer),
            Self::F32(bits) => Value::F32(f32::from_bits(bits)),
            Self::F64(bits) => Value::F64(f64::from_bits(bits)),
            Self::Decimal(high, low) => Value::Decimal(i128::from(high) << 64 | i128::from(low)),
            Self::Date(days) => Value::Date(days),
            Self::Time(ticks) => Value::Time(ticks),
            Self::Timestamp(ticks) => Value::Timestamp(ticks),
            Self::String(text) => Value::String(text),
            Self::Bytes(bytes) => Value::Bytes(bytes),
            Self::Duration(ticks) => Value::Duration(ticks),
        }
    }
}

/// Which rows a scan keeps. Values compare as in an [`entrocol::Predicate`], and columns are named.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Condition {
    /// The column's value is one of these.
    In(String, Vec<Literal>),
    /// The column's value is none of these, and is not null.
    NotIn(String, Vec<Literal>),
    /// The column's value lies between a lower and an upper bound.
    Range(String, Bound<Literal>, Bound<Literal>),
    /// The column is null.
    Null(String),
    /// Each of these holds. With none, every row is kept.
    All(Vec<Condition>),
    /// At least one of these holds.
    Any(Vec<Condition>),
}

impl Condition {
    /// All of `parts`. A lower and an upper bound on one column become one range, which takes one pass.
    pub(crate) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        use Bound::Unbounded;
        let mut merged: Vec<Self> = Vec::new();
        for part in parts {
            let absorbs = |earlier: &mut Self| match (earlier, &part) {
                (Self::Range(name, _, open @ Unbounded), Self::Range(other, Unbounded, bound))
                | (Self::Range(name, open @ Unbounded, _), Self::Range(other, bound, Unbounded))
                    if name == other =>
                {
                    *open = bound.clone();
                    true
                }
                _ => false,
            };
            if !merged.iter_mut().any(absorbs) {
                merged.push(part);
            }
        }
        Self::All(merged)
    }

    pub(crate) fn keeps_every_row(&self) -> bool {
        matches!(self, Self::All(parts) if parts.is_empty())
    }

    /// The values of the column `key` that a row must have one of, if the condition says.
    pub(crate) fn keys(&self, key: &str) -> Option<Vec<Value>> {
        match self {
            Self::In(name, literals) if name == key => Some(literals.iter().map(Literal::value).collect()),
            Self::All(parts) => parts.iter().filter_map(|part| part.keys(key)).min_by_key(Vec::len),
            Self::Any(parts) => {
                parts.iter().map(|part| part.keys(key)).collect::<Option<Vec<_>>>().map(|all| all.concat())
            }
            _ => None,
        }
    }

    /// Clears the bits of the rows that fail. Bit 0 is the first of `rows`.
    pub(crate) fn narrow(&self, snapshot: &Snapshot, rows: &Range<u64>, kept: &mut Bitmap) -> Result<()> {
        if kept.count_ones() == 0 {
            return Ok(());
        }
        let filter = |name, predicate| snapshot.filter(&snapshot.column::<Value>(name)?, rows.clone(), &predicate);
        let one_of = |literals: &[Literal]| Predicate::In(literals.iter().map(Literal::value).collect());
        let bound = |bound: &Bound<Literal>| bound.as_ref().map(Literal::value);
        match self {
            Self::In(name, literals) => kept.and(&filter(name, one_of(literals))?),
            Self::NotIn(name, literals) => {
                kept.and_not(&filter(name, one_of(literals))?);
                kept.and_not(&filter(name, Predicate::Null)?);
            }
            Self::Range(name, low, high) => kept.and(&filter(name, Predicate::Range(bound(low), bound(high)))?),
            Self::Null(name) => kept.and(&filter(name, Predicate::Null)?),
            Self::All(parts) => parts.iter().try_for_each(|part| part.narrow(snapshot, rows, kept))?,
            Self::Any(parts) => {
                let mut passing = Bitmap::new(kept.len(), false);
                for part in parts {
                    let mut by_part = kept.clone();
                    part.narrow(snapshot, rows, &mut by_part)?;
                    passing.or(&by_part);
                }
                *kept = passing;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |parts: &[Self], word| parts.iter().map(Self::to_string).collect::<Vec<_>>().join(word);
        let values = |literals: &[Literal]| literals.iter().map(Literal::value).collect::<Vec<_>>();
        match self {
            Self::In(name, literals) => write!(f, "{name} IN {:?}", values(literals)),
            Self::NotIn(name, literals) => write!(f, "{name} NOT IN {:?}", values(literals)),
            Self::Range(name, Bound::Unbounded, Bound::Unbounded) => write!(f, "{name} IS NOT NULL"),
            Self::Range(name, low, high) => {
                let sign = |bound: &Bound<Literal>| if matches!(bound, Bound::Included(_)) { "<=" } else { "<" };
                if let Bound::Included(literal) | Bound::Excluded(literal) = low {
                    write!(f, "{:?} {} ", literal.value(), sign(low))?;
                }
                f.write_str(name)?;
                if let Bound::Included(literal) | Bound::Excluded(literal) = high {
                    write!(f, " {} {:?}", sign(high), literal.value())?;
                }
                Ok(())
            }
            Self::Null(name) => write!(f, "{name} IS NULL"),
            Self::All(parts) => f.write_str(&joined(parts, " AND ")),
            Self::Any(parts) => write!(f, "({})", joined(parts, " OR ")),
        }
    }
}
