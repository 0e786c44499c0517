//! Which Arrow type goes with which column type.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType as Arrow, Field, Schema, SchemaRef, TimeUnit as ArrowUnit};

use crate::value::UUID_BYTES;
use crate::{Column, ColumnType, DataType, Error, InvalidKind, Result, TimeUnit, Value};

/// Arrow has no types for UUIDs and JSON. It marks fields of bytes and text with these names of extensions.
pub(in crate::interop) const UUID_EXTENSION: &str = "arrow.uuid";
pub(in crate::interop) const JSON_EXTENSION: &str = "arrow.json";
const UUID_STORAGE: Arrow = Arrow::FixedSizeBinary(UUID_BYTES as i32);

fn arrow_unit(unit: TimeUnit) -> ArrowUnit {
    match unit {
        TimeUnit::Second => ArrowUnit::Second,
        TimeUnit::Millisecond => ArrowUnit::Millisecond,
        TimeUnit::Microsecond => ArrowUnit::Microsecond,
        TimeUnit::Nanosecond => ArrowUnit::Nanosecond,
    }
}

fn unit(unit: &ArrowUnit) -> TimeUnit {
    match unit {
        ArrowUnit::Second => TimeUnit::Second,
        ArrowUnit::Millisecond => TimeUnit::Millisecond,
        ArrowUnit::Microsecond => TimeUnit::Microsecond,
        ArrowUnit::Nanosecond => TimeUnit::Nanosecond,
    }
}

/// The Arrow type of the arrays that a column of `data_type` gives, in constant time.
///
/// ```
/// use entrocol::arrow::{self, arrow_schema};
///
/// assert_eq!(arrow::data_type(&entrocol::DataType::Date), arrow_schema::DataType::Date32);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn data_type(data_type: &DataType) -> Arrow {
    match data_type {
        DataType::Bool => Arrow::Boolean,
        DataType::I8 => Arrow::Int8,
        DataType::I16 => Arrow::Int16,
        DataType::I32 => Arrow::Int32,
        DataType::I64 => Arrow::Int64,
        DataType::U8 => Arrow::UInt8,
        DataType::U16 => Arrow::UInt16,
        DataType::U32 => Arrow::UInt32,
        DataType::U64 => Arrow::UInt64,
        DataType::F32 => Arrow::Float32,
        DataType::F64 => Arrow::Float64,
        DataType::Decimal { precision, scale } => Arrow::Decimal128(*precision, *scale),
        DataType::Date => Arrow::Date32,
        DataType::Time(unit @ (TimeUnit::Second | TimeUnit::Millisecond)) => Arrow::Time32(arrow_unit(*unit)),
        DataType::Time(unit) => Arrow::Time64(arrow_unit(*unit)),
        DataType::Timestamp(unit, zone) => Arrow::Timestamp(arrow_unit(*unit), zone.clone()),
        DataType::Duration(unit) => Arrow::Duration(arrow_unit(*unit)),
        DataType::Uuid => UUID_STORAGE,
        DataType::String | DataType::Json => Arrow::Utf8,
        DataType::Bytes => Arrow::Binary,
    }
}

/// The type that holds every value of `arrow`, or what keeps any from doing so.
pub(super) fn stored_type(arrow: &Arrow) -> Result<DataType, &'static str> {
    Ok(match arrow {
        Arrow::Boolean => DataType::Bool,
        Arrow::Int8 => DataType::I8,
        Arrow::Int16 => DataType::I16,
        Arrow::Int32 => DataType::I32,
        Arrow::Int64 => DataType::I64,
        Arrow::Duration(tick) => DataType::Duration(unit(tick)),
        Arrow::UInt8 => DataType::U8,
        Arrow::UInt16 => DataType::U16,
        Arrow::UInt32 => DataType::U32,
        Arrow::UInt64 => DataType::U64,
        Arrow::Float16 | Arrow::Float32 => DataType::F32,
        Arrow::Float64 => DataType::F64,
        Arrow::Decimal32(precision, scale)
        | Arrow::Decimal64(precision, scale)
        | Arrow::Decimal128(precision, scale)
        | Arrow::Decimal256(precision, scale) => {
            let decimal = DataType::Decimal { precision: *precision, scale: *scale };
            ColumnType::new(decimal.clone(), false).check().map_err(|_| "a decimal of over 38 digits")?;
            decimal
        }
        Arrow::Date32 => DataType::Date,
        // Its milliseconds ought to be whole days, but writers do not keep to that.
        Arrow::Date64 => DataType::Timestamp(TimeUnit::Millisecond, None),
        Arrow::Time32(tick) | Arrow::Time64(tick) => DataType::Time(unit(tick)),
        Arrow::Timestamp(tick, zone) => DataType::Timestamp(unit(tick), zone.clone()),
        Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View | Arrow::Null => DataType::String,
        Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_) => DataType::Bytes,
        Arrow::Dictionary(_, values) => stored_type(values)?,
        Arrow::RunEndEncoded(_, values) => stored_type(values.data_type())?,
        Arrow::Interval(_) => return Err("an interval"),
        Arrow::Struct(_) => return Err("nested (a struct)"),
        Arrow::Map(..) => return Err("nested (a map)"),
        Arrow::Union(..) => return Err("nested (a union)"),
        Arrow::List(_)
        | Arrow::LargeList(_)
        | Arrow::ListView(_)
        | Arrow::LargeListView(_)
        | Arrow::FixedSizeList(..) => {
            return Err("nested (a list)");
        }
    })
}

/// Whether an array of `arrow` has values of `wanted`, as far as can be told without its field.
pub(super) fn lays_out(arrow: &Arrow, wanted: &DataType) -> bool {
    match (arrow, wanted) {
        (Arrow::Dictionary(_, values), _) => lays_out(values, wanted),
        (Arrow::RunEndEncoded(_, values), _) => lays_out(values.data_type(), wanted),
        (_, DataType::Uuid) => *arrow == UUID_STORAGE,
        (_, DataType::Json) => lays_out(arrow, &DataType::String),
        (Arrow::Duration(_), DataType::I64) => true,
        _ => stored_type(arrow).as_ref() == Ok(wanted),
    }
}

/// The type of a column that holds every value of `field`, in constant time.
///
/// Dictionaries, run ends, views and large offsets are ways to lay values out, and give the type of the values.
/// `Float16` gives `f32`, `Date64` a timestamp in milliseconds, and `Null` a string. The extensions `arrow.uuid`
/// and `arrow.json` give `uuid` and `json`.
///
/// ```
/// use entrocol::arrow::{self, arrow_schema};
/// use entrocol::{ColumnType, DataType};
///
/// let field = arrow_schema::Field::new("note", arrow_schema::DataType::Utf8View, true);
/// assert_eq!(arrow::column_type(&field)?, ColumnType::new(DataType::String, true));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`], naming the field, if it is nested, an interval, or a decimal of over 38 digits.
pub fn column_type(field: &Field) -> Result<ColumnType> {
    let refuse =
        |what| InvalidKind::Input.error(format!("column {:?} is {what}, which a store cannot hold", field.name()));
    let nullable = match field.data_type() {
        Arrow::Null => true,
        Arrow::RunEndEncoded(_, values) => values.is_nullable() || field.is_nullable(),
        _ => field.is_nullable(),
    };
    let extended = match field.extension_type_name() {
        Some(UUID_EXTENSION) => Some(DataType::Uuid),
        Some(JSON_EXTENSION) => Some(DataType::Json),
        _ => None,
    };
    let data_type = match extended.filter(|extended| lays_out(field.data_type(), extended)) {
        Some(extended) => extended,
        None => stored_type(field.data_type()).map_err(refuse)?,
    };
    Ok(ColumnType::new(data_type, nullable))
}

/// `field`, marked with an extension that has no parameters.
pub(in crate::interop) fn with_extension(field: Field, name: &str) -> Field {
    let metadata = field.metadata().clone().with(EXTENSION_TYPE_NAME_KEY, name).with(EXTENSION_TYPE_METADATA_KEY, "");
    field.with_metadata(metadata)
}

pub(super) fn field(column: &Column<Value>) -> Field {
    let ColumnType { data_type: stored, nullable } = column.column_type();
    let field = Field::new(column.name(), data_type(stored), *nullable);
    match stored {
        DataType::Uuid => with_extension(field, UUID_EXTENSION),
        DataType::Json => with_extension(field, JSON_EXTENSION),
        _ => field,
    }
}

/// The schema of batches read from `columns`, in time linear in their number.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let schema = entrocol::arrow::schema(&store.snapshot().columns());
/// assert_eq!(schema.field(0).name(), "size");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn schema(columns: &[Column<Value>]) -> SchemaRef {
    Arc::new(Schema::new(columns.iter().map(field).collect::<Vec<_>>()))
}

/// The same buffers under another type of the same width.
pub(in crate::interop) fn relabel(array: &dyn Array, to: Arrow) -> Result<ArrayRef> {
    array.to_data().into_builder().data_type(to).build().map(arrow_array::make_array).map_err(invalid)
}

pub(super) fn invalid(error: impl std::fmt::Display) -> Error {
    InvalidKind::Input.error(error.to_string())
}
