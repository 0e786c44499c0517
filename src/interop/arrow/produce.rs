//! From columns and values to Arrow arrays.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{ArrayRef, ArrowPrimitiveType, BooleanArray, FixedSizeBinaryArray, GenericByteArray, PrimitiveArray};
use arrow_buffer::{BooleanBufferBuilder, OffsetBuffer};
use arrow_schema::DataType as Arrow;

use super::types::{data_type, invalid, relabel};
#[cfg(doc)]
use crate::Error;
use crate::array::FlatStrings;
use crate::interop::batches::Strings;
use crate::value::{Cell, UUID_BYTES};
use crate::{Column, ColumnType, DataType, Element, Input, InvalidKind, Result, Snapshot, Value};

/// Gives values as whichever Rust type reads their column.
trait Values {
    fn read<T: Element>(&self) -> Result<Vec<T>>;

    /// The same of a nullable column, as a type that is no `Option`, if that is quick to tell.
    fn read_if_all_present<T: Element>(&self) -> Result<Option<Vec<T>>> {
        Ok(None)
    }

    fn strings(&self) -> Result<FlatStrings>;
}

struct Stored<'a> {
    snapshot: &'a Snapshot,
    column: &'a Column<Value>,
    rows: Range<u64>,
}

impl Values for Stored<'_> {
    fn read<T: Element>(&self) -> Result<Vec<T>> {
        let mut values = Vec::new();
        self.snapshot.scan(&self.snapshot.column::<T>(self.column.name())?, self.rows.clone(), &mut values)?;
        Ok(values)
    }

    fn read_if_all_present<T: Element>(&self) -> Result<Option<Vec<T>>> {
        let state = &self.snapshot.state;
        state.scan_if_all_present(self.column.series(state)?, self.rows.clone())
    }

    fn strings(&self) -> Result<FlatStrings> {
        let state = &self.snapshot.state;
        state.scan_flat(self.column.series(state)?, self.rows.clone(), usize::MAX)
    }
}

struct Given<'a> {
    values: &'a [Value],
    column: &'a ColumnType,
}

impl Given<'_> {
    fn cells(&self) -> impl Iterator<Item = Result<Cell<'_>>> {
        self.values.iter().map(|value| Input::<Value>::to_cell(value, self.column))
    }
}

impl Values for Given<'_> {
    fn read<T: Element>(&self) -> Result<Vec<T>> {
        self.cells().map(|cell| Ok(T::from_cell(cell?, self.column))).collect()
    }

    fn strings(&self) -> Result<FlatStrings> {
        let mut flat = FlatStrings::with_capacity(self.values.len() as u64)?;
        for cell in self.cells() {
            flat.push(if let Cell::Bytes(bytes) = cell? { Some(bytes) } else { None })?;
        }
        Ok(flat)
    }
}

fn primitive<A: ArrowPrimitiveType<Native: Element>>(values: &impl Values, nullable: bool) -> Result<PrimitiveArray<A>>
where
    Option<A::Native>: Element,
{
    let present = if nullable { values.read_if_all_present()? } else { Some(values.read::<A::Native>()?) };
    Ok(match present {
        Some(present) => PrimitiveArray::new(present.into(), None),
        None => values.read::<Option<A::Native>>()?.into_iter().collect(),
    })
}

fn varying<A: ByteArrayType<Offset = i32>>(strings: FlatStrings) -> Result<ArrayRef> {
    let FlatStrings { offsets, bytes, nulls } = strings;
    let valid = (!nulls.is_empty()).then(|| {
        let mut valid = BooleanBufferBuilder::new(offsets.len() - 1);
        valid.append_n(offsets.len() - 1, true);
        nulls.into_iter().for_each(|null| valid.set_bit(null, false));
        valid.finish().into()
    });
    Ok(Arc::new(
        GenericByteArray::<A>::try_new(OffsetBuffer::new(offsets.into()), bytes.into(), valid).map_err(invalid)?,
    ))
}

/// An array of `Binary` as one of `width` bytes a value. Only a row that is gone has another length, and it gets zeros.
pub(super) fn fixed(binary: &ArrayRef, width: i32) -> Result<ArrayRef> {
    let zeros = vec![0; width as usize];
    let values = binary.as_binary::<i32>().iter();
    let values = values.map(|value| value.map(|bytes| if bytes.len() == zeros.len() { bytes } else { &zeros[..] }));
    Ok(Arc::new(FixedSizeBinaryArray::try_from_sparse_iter_with_size(values, width).map_err(invalid)?))
}

fn build(values: &impl Values, column: &ColumnType) -> Result<ArrayRef> {
    let (arrow, nullable) = (data_type(&column.data_type), column.nullable);
    Ok(match column.data_type {
        DataType::Bool => Arc::new(BooleanArray::from(values.read::<Option<bool>>()?)),
        DataType::I8 => Arc::new(primitive::<Int8Type>(values, nullable)?),
        DataType::I16 => Arc::new(primitive::<Int16Type>(values, nullable)?),
        DataType::I32 => Arc::new(primitive::<Int32Type>(values, nullable)?),
        DataType::I64 => Arc::new(primitive::<Int64Type>(values, nullable)?),
        DataType::U8 => Arc::new(primitive::<UInt8Type>(values, nullable)?),
        DataType::U16 => Arc::new(primitive::<UInt16Type>(values, nullable)?),
        DataType::U32 => Arc::new(primitive::<UInt32Type>(values, nullable)?),
        DataType::U64 => Arc::new(primitive::<UInt64Type>(values, nullable)?),
        DataType::F32 => Arc::new(primitive::<Float32Type>(values, nullable)?),
        DataType::F64 => Arc::new(primitive::<Float64Type>(values, nullable)?),
        DataType::Decimal { .. } => Arc::new(primitive::<Decimal128Type>(values, nullable)?.with_data_type(arrow)),
        DataType::Date => Arc::new(primitive::<Date32Type>(values, nullable)?),
        DataType::Time(_) if matches!(arrow, Arrow::Time32(_)) => {
            let narrow = |ticks| {
                i32::try_from(ticks).map_err(|_| InvalidKind::Overflow.error(format!("{ticks} is no {column}")))
            };
            relabel(&primitive::<Int64Type>(values, nullable)?.try_unary::<_, Int32Type, _>(narrow)?, arrow)?
        }
        DataType::Time(_) | DataType::Timestamp(..) | DataType::Duration(_) => {
            relabel(&primitive::<Int64Type>(values, nullable)?, arrow)?
        }
        DataType::Uuid => fixed(&varying::<BinaryType>(values.strings()?)?, UUID_BYTES as i32)?,
        DataType::String | DataType::Json => varying::<Utf8Type>(values.strings()?)?,
        DataType::Bytes => varying::<BinaryType>(values.strings()?)?,
    })
}

/// The `rows` of one column, deleted ones too, as an array of [`data_type`](super::data_type). It costs one scan.
/// An erased row is as in [`Snapshot::scan`].
///
/// ```
/// use entrocol::arrow::{self, arrow_array::UInt16Array};
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let snapshot = store.snapshot();
/// let array = arrow::read_column(&snapshot, &snapshot.column("size")?, 1..3)?;
/// assert_eq!(*array, UInt16Array::from(vec![5, 8]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Those of [`Snapshot::scan`], and [`Error::Limit`] if the strings of the range pass 2 GiB.
pub fn read_column(snapshot: &Snapshot, column: &Column<Value>, rows: Range<u64>) -> Result<ArrayRef> {
    // The rows are found by name, so a handle of a dropped column must not get that far.
    snapshot.len(column)?;
    build(&Stored { snapshot, column, rows }, column.column_type())
}

/// The leading rows of `rows`, deleted ones too, as an array for each of `columns`. It costs one scan of each.
///
/// The arrays are of one length. They end before `rows` does only where their strings have passed a few megabytes, and
/// never before the first row. So unlike [`read_column`] this takes a bounded heap, however long the strings are.
///
/// ```
/// use entrocol::arrow;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// let mut tx = store.begin()?;
/// let page = tx.create_column::<String>("page")?;
/// tx.resize(&page, 5000, "x".repeat(1 << 20))?;
/// let arrays = arrow::read_leading(&tx, &tx.columns(), 0..5000)?;
/// assert!((1..10).contains(&arrays[0].len()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Those of [`Snapshot::scan`].
pub fn read_leading(snapshot: &Snapshot, columns: &[Column<Value>], rows: Range<u64>) -> Result<Vec<ArrayRef>> {
    let strings = Strings::read(snapshot, columns, rows)?;
    let read = |(column, flat): (&Column<Value>, _)| match flat {
        Some(flat) if column.column_type().data_type.is_text() => varying::<Utf8Type>(flat),
        Some(flat) => varying::<BinaryType>(flat),
        None => read_column(snapshot, column, strings.rows.clone()),
    };
    columns.iter().zip(strings.columns).map(read).collect()
}

/// An array of `values`, such as a column's least and greatest, of the Arrow type that goes with `data_type`.
///
/// It takes linear time.
///
/// ```
/// use entrocol::arrow::{self, arrow_array::Int8Array};
/// use entrocol::{DataType, Value};
///
/// let array = arrow::from_values(&[Value::Int(-1), Value::Null], &DataType::I8)?;
/// assert_eq!(*array, Int8Array::from(vec![Some(-1), None]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::WrongType`] if a column of `data_type` could not hold one of them, [`Error::Invalid`] if no column can
/// have that type, and [`Error::Limit`] for a value over 16 MiB or strings over 2 GiB in all.
pub fn from_values(values: &[Value], data_type: &DataType) -> Result<ArrayRef> {
    let column = ColumnType::new(data_type.clone(), true);
    column.check()?;
    build(&Given { values, column: &column }, &column)
}
