//! From Arrow arrays to values and into columns.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor, ArrayRef, ArrowPrimitiveType, PrimitiveArray, RunArray, UInt64Array};
use arrow_schema::{DataType as Arrow, TimeUnit};

use super::types::{data_type, invalid, lays_out, relabel, stored_type};
use crate::interop::{convert, target, text};
use crate::value::NullableBytes;
use crate::{Column, DataType, Element, Error, Input, InvalidKind, Result, Transaction, Value};

/// Dictionaries and runs of numbers are expanded this many rows at a time.
const SLICE_ROWS: usize = 1 << 14;
/// Strings that are converted are copied about this many bytes at a time.
const COPIED_BYTES: usize = 4 << 20;

fn retyped<A: ArrowPrimitiveType, B: ArrowPrimitiveType<Native = A::Native>>(array: &dyn Array) -> ArrayRef {
    Arc::new(array.as_primitive::<A>().reinterpret_cast::<B>())
}

fn widened<A: ArrowPrimitiveType, B: ArrowPrimitiveType<Native: From<A::Native>>>(array: &dyn Array) -> ArrayRef {
    Arc::new(array.as_primitive::<A>().unary::<_, B>(From::from))
}

fn pick(values: &dyn Array, indexes: &dyn Array) -> Result<ArrayRef> {
    native(&*arrow_select::take::take(values, indexes, None).map_err(invalid)?)
}

fn runs<R: RunEndIndexType>(array: &dyn Array) -> Result<ArrayRef> {
    let array = array.as_run::<R>();
    let indexes = UInt64Array::from_iter_values((0..array.len()).map(|row| array.get_physical_index(row) as u64));
    pick(array.values(), &indexes)
}

/// The same values as the Rust type that their column is read as: a timestamp as `Int64`, and so on. Strings and bytes
/// keep their layout, which [`byte_strings`] reads.
fn native(array: &dyn Array) -> Result<ArrayRef> {
    Ok(match array.data_type() {
        layout if matches!(stored_type(layout), Ok(DataType::String | DataType::Bytes)) => array.slice(0, array.len()),
        Arrow::Float16 => widened::<Float16Type, Float32Type>(array),
        Arrow::Decimal32(..) => widened::<Decimal32Type, Decimal128Type>(array),
        Arrow::Decimal64(..) => widened::<Decimal64Type, Decimal128Type>(array),
        Arrow::Decimal256(..) => {
            let narrowed = array.as_primitive::<Decimal256Type>().try_unary(|wide| wide.to_i128().ok_or(wide));
            let narrowed: PrimitiveArray<Decimal128Type> =
                narrowed.map_err(|wide| InvalidKind::Input.error(format!("the decimal {wide} has over 38 digits")))?;
            Arc::new(narrowed)
        }
        Arrow::Date32 => retyped::<Date32Type, Int32Type>(array),
        Arrow::Date64 => retyped::<Date64Type, Int64Type>(array),
        Arrow::Time32(TimeUnit::Second) => widened::<Time32SecondType, Int64Type>(array),
        Arrow::Time32(_) => widened::<Time32MillisecondType, Int64Type>(array),
        Arrow::Time64(_) | Arrow::Timestamp(..) | Arrow::Duration(_) => relabel(array, Arrow::Int64)?,
        Arrow::Dictionary(..) => pick(array.as_any_dictionary().values(), array.as_any_dictionary().keys())?,
        Arrow::RunEndEncoded(ends, _) => match ends.data_type() {
            Arrow::Int16 => runs::<Int16Type>(array)?,
            Arrow::Int32 => runs::<Int32Type>(array)?,
            _ => runs::<Int64Type>(array)?,
        },
        _ => array.slice(0, array.len()),
    })
}

/// The bytes of each row, or `None` for a null.
pub(in crate::interop) type ByteStrings<'a> = Box<dyn Fn(usize) -> Option<&'a [u8]> + 'a>;

/// Reads an array of strings or bytes in place. A short dictionary or run may stand for gigabytes, so none is expanded.
pub(in crate::interop) fn byte_strings(array: &dyn Array) -> ByteStrings<'_> {
    fn plain<'a, T: AsRef<[u8]> + ?Sized + 'a>(array: impl ArrayAccessor<Item = &'a T> + 'a) -> ByteStrings<'a> {
        Box::new(move |row| array.is_valid(row).then(|| array.value(row).as_ref()))
    }
    fn of_runs<R: RunEndIndexType>(array: &RunArray<R>) -> ByteStrings<'_> {
        let values = byte_strings(array.values());
        Box::new(move |row| values(array.get_physical_index(row)))
    }
    match array.data_type() {
        Arrow::Utf8 => plain(array.as_string::<i32>()),
        Arrow::LargeUtf8 => plain(array.as_string::<i64>()),
        Arrow::Utf8View => plain(array.as_string_view()),
        Arrow::Binary => plain(array.as_binary::<i32>()),
        Arrow::LargeBinary => plain(array.as_binary::<i64>()),
        Arrow::BinaryView => plain(array.as_binary_view()),
        Arrow::FixedSizeBinary(_) => plain(array.as_fixed_size_binary()),
        Arrow::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let keys = array.as_any_dictionary().normalized_keys();
            let values = byte_strings(array.as_any_dictionary().values());
            Box::new(move |row| if array.is_valid(row) { values(keys[row]) } else { None })
        }
        Arrow::RunEndEncoded(ends, _) => match ends.data_type() {
            Arrow::Int16 => of_runs(array.as_run::<Int16Type>()),
            Arrow::Int32 => of_runs(array.as_run::<Int32Type>()),
            _ => of_runs(array.as_run::<Int64Type>()),
        },
        // The type `Null`, or an empty dictionary.
        _ => Box::new(|_| None),
    }
}

/// The values of `array`, for a column of `wanted`. A scalar is an array of one row.
///
/// It takes linear time, and copies each string.
///
/// ```
/// use entrocol::arrow::{self, arrow_array::Int32Array};
/// use entrocol::{DataType, Value};
///
/// let array = Int32Array::from(vec![Some(7), None]);
/// assert_eq!(arrow::to_values(&array, &DataType::I32)?, [Value::Int(7), Value::Null]);
/// assert!(arrow::to_values(&array, &DataType::I64).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::WrongType`] unless [`column_type`](super::column_type) maps the array's type to `wanted`, with or without an extension,
/// or a duration is wanted as `i64`, or the array is of type `Null`.
/// Nothing is cast, so a unit or a scale cannot be mistaken.
pub fn to_values(array: &dyn Array, wanted: &DataType) -> Result<Vec<Value>> {
    fn wrap<T>(values: impl IntoIterator<Item = Option<T>>, wrap: impl Fn(T) -> Value) -> Vec<Value> {
        values.into_iter().map(|value| value.map_or(Value::Null, &wrap)).collect()
    }
    if *array.data_type() == Arrow::Null {
        return Ok(vec![Value::Null; array.len()]);
    } else if !lays_out(array.data_type(), wanted) {
        return Err(Error::WrongType { expected: data_type(wanted).to_string(), found: array.data_type().to_string() });
    }
    let array = native(array)?;
    let each_string = || (0..array.len()).map(byte_strings(&array));
    Ok(match wanted {
        DataType::Bool => wrap(array.as_boolean(), Value::Bool),
        DataType::I8 => wrap(array.as_primitive::<Int8Type>(), |value| Value::Int(value.into())),
        DataType::I16 => wrap(array.as_primitive::<Int16Type>(), |value| Value::Int(value.into())),
        DataType::I32 => wrap(array.as_primitive::<Int32Type>(), |value| Value::Int(value.into())),
        DataType::I64 => wrap(array.as_primitive::<Int64Type>(), Value::Int),
        DataType::U8 => wrap(array.as_primitive::<UInt8Type>(), |value| Value::UInt(value.into())),
        DataType::U16 => wrap(array.as_primitive::<UInt16Type>(), |value| Value::UInt(value.into())),
        DataType::U32 => wrap(array.as_primitive::<UInt32Type>(), |value| Value::UInt(value.into())),
        DataType::U64 => wrap(array.as_primitive::<UInt64Type>(), Value::UInt),
        DataType::F32 => wrap(array.as_primitive::<Float32Type>(), Value::F32),
        DataType::F64 => wrap(array.as_primitive::<Float64Type>(), Value::F64),
        DataType::Decimal { .. } => wrap(array.as_primitive::<Decimal128Type>(), Value::Decimal),
        DataType::Date => wrap(array.as_primitive::<Int32Type>(), Value::Date),
        DataType::Time(_) => wrap(array.as_primitive::<Int64Type>(), Value::Time),
        DataType::Timestamp(..) => wrap(array.as_primitive::<Int64Type>(), Value::Timestamp),
        DataType::Duration(_) => wrap(array.as_primitive::<Int64Type>(), Value::Duration),
        DataType::Uuid => {
            wrap(each_string(), |bytes| Value::Uuid(bytes.try_into().expect("the type fixes the length")))
        }
        DataType::String | DataType::Json => {
            wrap(each_string(), |text| Value::String(String::from_utf8_lossy(text).into_owned()))
        }
        DataType::Bytes => wrap(each_string(), |bytes| Value::Bytes(bytes.to_vec())),
    })
}

fn extend_primitive<A: ArrowPrimitiveType>(tx: &mut Transaction, name: &str, array: &dyn Array) -> Result<()>
where
    Option<A::Native>: Element + Input<Option<A::Native>>,
{
    tx.extend(&tx.column::<Option<A::Native>>(name)?, array.as_primitive::<A>())
}

/// Some rows of one column of a source.
pub(super) struct Piece<'a> {
    pub array: &'a dyn Array,
    /// What [`column_type`](super::column_type) makes of its field.
    pub data_type: &'a DataType,
    /// How many rows of the source come before these.
    pub first_row: u64,
}

/// Adds `piece` to `column`, which must hold each of its values exactly.
pub(super) fn extend(tx: &mut Transaction, column: &Column<Value>, piece: Piece<'_>) -> Result<()> {
    let (name, stored) = (column.name(), &column.column_type().data_type);
    if !lays_out(piece.array.data_type(), piece.data_type) {
        let declared = piece.data_type;
        return Err(InvalidKind::Input.error(format!("column {name:?} does not hold the {declared} it declares")));
    }
    let needs_checking = *stored == DataType::Json && piece.data_type != stored;
    match lays_out(piece.array.data_type(), stored) && !needs_checking {
        true => extend_as_it_is(tx, column, piece.array),
        false => extend_converted(tx, column, piece),
    }
    .map_err(|error| target::at(format_args!("column {name:?}"), error))
}

fn extend_converted(tx: &mut Transaction, column: &Column<Value>, piece: Piece<'_>) -> Result<()> {
    let Piece { array, data_type: from, first_row } = piece;
    let to = column.column_type();
    let convert = |(row, value): (u64, Value)| {
        convert::exactly(&value, from, &to.data_type).filter(|new| new.to_cell(to).is_ok()).ok_or_else(|| {
            let shown =
                if value == Value::Null { "null".into() } else { text::excerpt(&text::to_string(&value, from)) };
            InvalidKind::Input.error(format!(
                "row {row} of the source is the {from} {shown}, which the store's {to} cannot hold exactly; \
                 alter changes a column's type"
            ))
        })
    };
    let mut start = 0;
    while start < array.len() {
        let mut slice = array.slice(start, SLICE_ROWS.min(array.len() - start));
        if from.varies_in_length() {
            slice = slice.slice(0, leading_strings(&slice));
        }
        let values = (first_row + start as u64..).zip(to_values(&slice, from)?).map(convert);
        tx.extend(column, values.collect::<Result<Vec<Value>>>()?)?;
        start += slice.len();
    }
    Ok(())
}

/// How many of the first strings of `array` may be copied at once. It is at least one.
fn leading_strings(array: &dyn Array) -> usize {
    let mut bytes = 0;
    let has_room = |string: &Option<&[u8]>| {
        let had_room = bytes < COPIED_BYTES;
        bytes += string.map_or(0, <[u8]>::len);
        had_room
    };
    (0..array.len()).map(byte_strings(array)).take_while(has_room).count()
}

fn extend_as_it_is(tx: &mut Transaction, column: &Column<Value>, array: &dyn Array) -> Result<()> {
    let name = column.name();
    let mut extend_slice = |start: usize| {
        let array = native(&array.slice(start, SLICE_ROWS.min(array.len() - start)))?;
        match column.column_type().data_type {
            DataType::Bool => tx.extend(&tx.column::<Option<bool>>(name)?, array.as_boolean()),
            DataType::I8 => extend_primitive::<Int8Type>(tx, name, &array),
            DataType::I16 => extend_primitive::<Int16Type>(tx, name, &array),
            DataType::I32 | DataType::Date => extend_primitive::<Int32Type>(tx, name, &array),
            DataType::I64 | DataType::Time(_) | DataType::Timestamp(..) | DataType::Duration(_) => {
                extend_primitive::<Int64Type>(tx, name, &array)
            }
            DataType::U8 => extend_primitive::<UInt8Type>(tx, name, &array),
            DataType::U16 => extend_primitive::<UInt16Type>(tx, name, &array),
            DataType::U32 => extend_primitive::<UInt32Type>(tx, name, &array),
            DataType::U64 => extend_primitive::<UInt64Type>(tx, name, &array),
            DataType::F32 => extend_primitive::<Float32Type>(tx, name, &array),
            DataType::F64 => extend_primitive::<Float64Type>(tx, name, &array),
            DataType::Decimal { .. } => extend_primitive::<Decimal128Type>(tx, name, &array),
            DataType::String | DataType::Bytes | DataType::Uuid | DataType::Json => {
                tx.extend(column, (0..array.len()).map(byte_strings(&array)).map(NullableBytes))
            }
        }
    };
    (0..array.len()).step_by(SLICE_ROWS).try_for_each(&mut extend_slice)
}
