//! Times and timestamps in seconds.
//!
//! Parquet has none, and other readers would see bare integers. So such a column is written in milliseconds, and its
//! field gets a mark by which an import restores the type.

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowPrimitiveType, Int32Type, Int64Type};
use arrow_array::{Array, ArrayRef, ArrowNativeTypeOp};
use arrow_schema::{DataType as Arrow, Field, Schema, TimeUnit};

use crate::interop::arrow::types::relabel;
use crate::{InvalidKind, Result};

const WAS_SECONDS: &str = "entrocol:seconds";
const MILLISECONDS_PER_SECOND: i16 = 1000;

/// The schema to write for a table that has `schema`.
pub(super) fn in_file(schema: &Schema) -> Schema {
    let fields =
        schema.fields().iter().map(|field| match in_unit(field.data_type(), TimeUnit::Second, TimeUnit::Millisecond) {
            Some(finer) => Field::clone(field)
                .with_data_type(finer)
                .with_metadata(field.metadata().clone().with(WAS_SECONDS, "true")),
            None => Field::clone(field),
        });
    Schema::new_with_metadata(fields.collect::<Vec<_>>(), schema.metadata().clone())
}

/// The schema of the table in a file that has `schema`.
pub(super) fn in_table(schema: &Schema) -> Schema {
    let fields = schema.fields().iter().map(|field| {
        let seconds = in_unit(field.data_type(), TimeUnit::Millisecond, TimeUnit::Second);
        let seconds = seconds.filter(|_| field.metadata().contains_key(WAS_SECONDS));
        Field::clone(field).with_data_type(seconds.unwrap_or_else(|| field.data_type().clone()))
    });
    Schema::new_with_metadata(fields.collect::<Vec<_>>(), schema.metadata().clone())
}

/// The type of a time or timestamp in the unit `to`, if it is in the unit `from`.
fn in_unit(data_type: &Arrow, from: TimeUnit, to: TimeUnit) -> Option<Arrow> {
    match data_type {
        Arrow::Time32(unit) if *unit == from => Some(Arrow::Time32(to)),
        Arrow::Timestamp(unit, zone) if *unit == from => Some(Arrow::Timestamp(to, zone.clone())),
        _ => None,
    }
}

/// `array` of a table as `field` of the file has it.
pub(super) fn to_milliseconds(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    rescale(array, field, TimeUnit::Second, TimeUnit::Millisecond)
}

/// `array` of a file as `field` of the table has it.
pub(super) fn restore(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    rescale(array, field, TimeUnit::Millisecond, TimeUnit::Second)
}

/// Converts `array` if it is in the unit `from` and `field` is in the unit `to`.
fn rescale(array: &ArrayRef, field: &Field, from: TimeUnit, to: TimeUnit) -> Result<ArrayRef> {
    fn scale<A: ArrowPrimitiveType<Native: From<i16>>>(
        array: &dyn Array,
        field: &Field,
        to: TimeUnit,
    ) -> Result<ArrayRef> {
        let factor = A::Native::from(MILLISECONDS_PER_SECOND);
        let scaled = relabel(array, A::DATA_TYPE)?.as_primitive::<A>().try_unary::<_, A, _>(|ticks| match to {
            TimeUnit::Millisecond => ticks.mul_checked(factor).map_err(|_| "is too far off for Parquet's milliseconds"),
            _ if ticks.mod_wrapping(factor).is_zero() => Ok(ticks.div_wrapping(factor)),
            _ => Err("has a fraction, though the file marks it as whole seconds"),
        });
        let scaled =
            scaled.map_err(|why| InvalidKind::Overflow.error(format!("a time in column {:?} {why}", field.name())))?;
        relabel(&scaled, field.data_type().clone())
    }
    match in_unit(array.data_type(), from, to).filter(|converted| converted == field.data_type()) {
        Some(Arrow::Time32(_)) => scale::<Int32Type>(array, field, to),
        Some(_) => scale::<Int64Type>(array, field, to),
        None => Ok(array.clone()),
    }
}
