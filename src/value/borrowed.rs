//! Values that borrow their strings.

use super::dynamic::Value;

/// A [`Value`] whose string or bytes lie elsewhere, such as in [`Rows`](crate::Rows). The variants mean the same.
///
/// ```
/// use entrocol::{Value, ValueRef};
///
/// let name = Value::String("Ada".into());
/// assert!(matches!(ValueRef::from(&name), ValueRef::String("Ada")));
/// assert_eq!(Value::from(ValueRef::Int(7)), Value::Int(7));
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ValueRef<'a> {
    /// No value.
    Null,
    /// A boolean.
    Bool(bool),
    /// What signed integer columns give.
    Int(i64),
    /// What unsigned integer columns give.
    UInt(u64),
    /// A 32-bit float.
    F32(f32),
    /// A 64-bit float.
    F64(f64),
    /// A decimal's digits, without the point.
    Decimal(i128),
    /// Days since 1970-01-01.
    Date(i32),
    /// Ticks since midnight.
    Time(i64),
    /// Ticks since 1970-01-01T00:00:00.
    Timestamp(i64),
    /// Text, or a JSON document.
    String(&'a str),
    /// Bytes.
    Bytes(&'a [u8]),
    /// A UUID's bytes, in the order of its text.
    Uuid([u8; 16]),
    /// A length of time, in ticks.
    Duration(i64),
}

impl<'a> From<&'a Value> for ValueRef<'a> {
    #[inline]
    fn from(value: &'a Value) -> Self {
        match *value {
            Value::Null => Self::Null,
            Value::Bool(flag) => Self::Bool(flag),
            Value::Int(integer) => Self::Int(integer),
            Value::UInt(integer) => Self::UInt(integer),
            Value::F32(float) => Self::F32(float),
            Value::F64(float) => Self::F64(float),
            Value::Decimal(digits) => Self::Decimal(digits),
            Value::Date(days) => Self::Date(days),
            Value::Time(ticks) => Self::Time(ticks),
            Value::Timestamp(ticks) => Self::Timestamp(ticks),
            Value::String(ref text) => Self::String(text),
            Value::Bytes(ref bytes) => Self::Bytes(bytes),
            Value::Uuid(bytes) => Self::Uuid(bytes),
            Value::Duration(ticks) => Self::Duration(ticks),
        }
    }
}

impl From<ValueRef<'_>> for Value {
    #[inline]
    fn from(value: ValueRef<'_>) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Bool(flag) => Self::Bool(flag),
            ValueRef::Int(integer) => Self::Int(integer),
            ValueRef::UInt(integer) => Self::UInt(integer),
            ValueRef::F32(float) => Self::F32(float),
            ValueRef::F64(float) => Self::F64(float),
            ValueRef::Decimal(digits) => Self::Decimal(digits),
            ValueRef::Date(days) => Self::Date(days),
            ValueRef::Time(ticks) => Self::Time(ticks),
            ValueRef::Timestamp(ticks) => Self::Timestamp(ticks),
            ValueRef::String(text) => Self::String(text.to_owned()),
            ValueRef::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
            ValueRef::Uuid(bytes) => Self::Uuid(bytes),
            ValueRef::Duration(ticks) => Self::Duration(ticks),
        }
    }
}
