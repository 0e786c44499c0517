//! The running sum of a column's values.

use super::dynamic::Value;
use super::kinds::Holds;
use super::types::{ColumnType, DataType};
use crate::error::{Error, InvalidKind, Result};

/// Exact for booleans, integers, decimals and durations, and an `f64` for floats.
pub(crate) struct Sum<'a> {
    data_type: &'a DataType,
    /// `None` once it has overflowed.
    exact: Option<i128>,
    floating: f64,
    is_empty: bool,
}

impl<'a> Sum<'a> {
    /// Refuses a type that has no sum.
    pub fn new(ty: &'a ColumnType) -> Result<Self> {
        let data_type = &ty.data_type;
        if matches!(data_type.holds(), Holds::Ticks { .. } | Holds::Bytes)
            && !matches!(data_type, DataType::Duration(_))
        {
            return Err(Error::WrongType { expected: "a column of numbers".into(), found: ty.to_string() });
        }
        Ok(Self { data_type, exact: Some(0), floating: 0.0, is_empty: true })
    }

    /// Adds `value` `count` times, unless it is null.
    #[inline]
    pub fn add(&mut self, value: &Value, count: u64) {
        let (integer, float): (i128, f64) = match *value {
            Value::F32(value) => (0, value.into()),
            Value::F64(value) => (0, value),
            Value::Bool(value) => (value.into(), 0.0),
            Value::Int(value) | Value::Duration(value) => (value.into(), 0.0),
            Value::UInt(value) => (value.into(), 0.0),
            Value::Decimal(value) => (value, 0.0),
            _ => return,
        };
        self.exact = self.exact.zip(integer.checked_mul(count.into())).and_then(|(sum, term)| sum.checked_add(term));
        self.floating += float * count as f64;
        self.is_empty = false;
    }

    /// The sum as the widest value of its kind, or null if nothing was added.
    pub fn finish(self) -> Result<Value> {
        let sum = match self.data_type.holds() {
            _ if self.is_empty => Some(Value::Null),
            Holds::Bool | Holds::Integer { least: 0, .. } => {
                self.exact.and_then(|sum| sum.try_into().ok()).map(Value::UInt)
            }
            Holds::Integer { .. } => self.exact.and_then(|sum| sum.try_into().ok()).map(Value::Int),
            Holds::Ticks { .. } => self.exact.and_then(|sum| sum.try_into().ok()).map(Value::Duration),
            Holds::Decimal => self.exact.map(Value::Decimal),
            _ => Some(Value::F64(self.floating)),
        };
        sum.ok_or_else(|| {
            InvalidKind::Overflow
                .error(format!("the sum of these {} values does not fit the result's type", self.data_type))
        })
    }
}
