//! Values whose type is known only at run time.

use std::hash::{Hash, Hasher};

use super::cell::{Cell, SIGN};
use super::element::{Element, Input, binary_cell, bytes_cell, contents, decimal_cell, null_cell, sealed, wrong_type};
use super::types::{ColumnType, DataType};
use crate::error::Result;

/// A value of any column. Units, scales and zones belong to the column's [`DataType`].
///
/// Values of different variants are never equal. Floats compare bit for bit, as a column keeps them:
/// NaN equals itself, and 0.0 is not -0.0.
///
/// ```
/// use entrocol::{Array, ColumnType, DataType, Value};
///
/// let mut array = Array::<Value>::with_type(ColumnType::new(DataType::U8, true))?;
/// array.extend([Value::Int(7), Value::Null])?;
/// assert_eq!(array.take(&[0, 1])?, [Value::UInt(7), Value::Null]);
/// assert!(array.push(Value::Int(256)).is_err());
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    Null,
    /// A boolean.
    Bool(bool),
    /// What signed integer columns give. Any integer column takes one that is in its range.
    Int(i64),
    /// What unsigned integer columns give. Any integer column takes one that is in its range.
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
    String(String),
    /// Bytes. A column of UUIDs takes 16 of them.
    Bytes(Vec<u8>),
    /// A UUID's bytes, in the order of its text.
    Uuid([u8; 16]),
    /// A length of time, in ticks. Such a column also takes them as an `Int`.
    Duration(i64),
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        use Value::*;
        match (self, other) {
            (Null, Null) => true,
            (Bool(a), Bool(b)) => a == b,
            (Int(a), Int(b)) | (Time(a), Time(b)) | (Timestamp(a), Timestamp(b)) | (Duration(a), Duration(b)) => a == b,
            (UInt(a), UInt(b)) => a == b,
            (F32(a), F32(b)) => a.to_bits() == b.to_bits(),
            (F64(a), F64(b)) => a.to_bits() == b.to_bits(),
            (Decimal(a), Decimal(b)) => a == b,
            (Date(a), Date(b)) => a == b,
            (String(a), String(b)) => a == b,
            (Bytes(a), Bytes(b)) => a == b,
            (Uuid(a), Uuid(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Self::Null => {}
            Self::Bool(value) => value.hash(state),
            Self::Int(value) | Self::Time(value) | Self::Timestamp(value) | Self::Duration(value) => value.hash(state),
            Self::UInt(value) => value.hash(state),
            Self::F32(value) => value.to_bits().hash(state),
            Self::F64(value) => value.to_bits().hash(state),
            Self::Decimal(value) => value.hash(state),
            Self::Date(value) => value.hash(state),
            Self::String(value) => value.hash(state),
            Self::Bytes(value) => value.hash(state),
            Self::Uuid(value) => value.hash(state),
        }
    }
}

fn integer_cell(value: i128, column: &ColumnType) -> Result<Cell<'static>> {
    match column.data_type.integer_range() {
        Some((least, greatest)) if (least..=greatest).contains(&value) => {
            Ok(column.cell(if least < 0 { value + SIGN } else { value }))
        }
        _ => Err(wrong_type(column, format_args!("the integer {value}"))),
    }
}

impl sealed::Sealed for Value {}

impl Input<Value> for Value {
    #[inline]
    fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
        match (self, &column.data_type) {
            (Self::Null, _) => null_cell(column),
            (Self::Duration(ticks) | Self::Int(ticks), DataType::Duration(_)) => Input::<i64>::to_cell(ticks, column),
            (Self::Int(value), _) => integer_cell((*value).into(), column),
            (Self::UInt(value), _) => integer_cell((*value).into(), column),
            (Self::Decimal(value), _) => decimal_cell(*value, column),
            (Self::Bool(value), DataType::Bool) => Input::<bool>::to_cell(value, column),
            (Self::F32(value), DataType::F32) => Input::<f32>::to_cell(value, column),
            (Self::F64(value), DataType::F64) => Input::<f64>::to_cell(value, column),
            (Self::Date(value), DataType::Date) => Input::<i32>::to_cell(value, column),
            (Self::Time(value), DataType::Time(_)) | (Self::Timestamp(value), DataType::Timestamp(..)) => {
                Input::<i64>::to_cell(value, column)
            }
            (Self::String(value), DataType::String | DataType::Json) => bytes_cell(value.as_bytes()),
            (Self::Bytes(value), DataType::Bytes | DataType::Uuid) => binary_cell(value, column),
            (Self::Uuid(bytes), DataType::Uuid) => Ok(Cell::Bytes(bytes)),
            (Self::String(_), _) => Err(wrong_type(column, "a string")),
            (Self::Bytes(_), _) => Err(wrong_type(column, "bytes")),
            (other, _) => Err(wrong_type(column, format_args!("{other:?}"))),
        }
    }
}

impl sealed::Sealed for &Value {}

impl Input<Value> for &Value {
    #[inline]
    fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
        Value::to_cell(self, column)
    }
}

impl Element for Value {
    fn column_type() -> Option<ColumnType> {
        None
    }

    fn reads(_: &ColumnType) -> bool {
        true
    }

    #[inline]
    fn from_cell(cell: Cell<'_>, column: &ColumnType) -> Self {
        use DataType::*;
        if column.is_null(cell) {
            return Self::Null;
        }
        match column.data_type {
            Bool => Self::Bool(Element::from_cell(cell, column)),
            I8 | I16 | I32 | I64 => Self::Int(Element::from_cell(cell, column)),
            U8 | U16 | U32 | U64 => Self::UInt(Element::from_cell(cell, column)),
            F32 => Self::F32(Element::from_cell(cell, column)),
            F64 => Self::F64(Element::from_cell(cell, column)),
            Decimal { .. } => Self::Decimal(Element::from_cell(cell, column)),
            Date => Self::Date(Element::from_cell(cell, column)),
            Time(_) => Self::Time(Element::from_cell(cell, column)),
            Timestamp(..) => Self::Timestamp(Element::from_cell(cell, column)),
            String | Json => Self::String(Element::from_cell(cell, column)),
            Bytes => Self::Bytes(Element::from_cell(cell, column)),
            // Only forged checksums can bring another length here, and `verify` reports it.
            Uuid => Self::Uuid(contents(cell).try_into().unwrap_or_default()),
            Duration(_) => Self::Duration(Element::from_cell(cell, column)),
        }
    }
}
