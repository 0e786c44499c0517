//! The 12-byte timestamps that Spark, Hive and Impala write.
//!
//! They are read as nanoseconds, which reach from 1677 to 2262. The reader wraps around past that without a word, and
//! such tables often mark open-ended rows with the year 9999. So a column is first read in seconds, to see its range.

use std::fs::File;
use std::sync::Arc;

use ::parquet::arrow::ProjectionMask;
use ::parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use ::parquet::basic::Type;
use ::parquet::errors::Result;
use arrow_array::cast::AsArray;
use arrow_array::types::TimestampSecondType;
use arrow_schema::{DataType as Arrow, Field, Schema, TimeUnit};

const MAX_SECONDS: u64 = i64::MAX as u64 / 1_000_000_000;

/// `metadata`, but reading the timestamps of `columns` in `unit`.
fn with_unit(metadata: &ArrowReaderMetadata, columns: &[usize], unit: TimeUnit) -> Result<ArrowReaderMetadata> {
    let fields = metadata.schema().fields().iter().enumerate().map(|(index, field)| match field.data_type() {
        Arrow::Timestamp(_, zone) if columns.contains(&index) => {
            Field::clone(field).with_data_type(Arrow::Timestamp(unit, zone.clone()))
        }
        _ => Field::clone(field),
    });
    let schema = Schema::new_with_metadata(fields.collect::<Vec<_>>(), metadata.schema().metadata().clone());
    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)
}

/// `metadata`, but reading in microseconds each such column that nanoseconds cannot hold, and which those are.
pub(super) fn fit(file: &File, metadata: ArrowReaderMetadata) -> Result<(ArrowReaderMetadata, Vec<usize>)> {
    let stored = metadata.parquet_schema().root_schema().get_fields().iter().zip(metadata.schema().fields());
    let suspects = stored.enumerate().filter(|(_, (stored, field))| {
        let in_nanoseconds = matches!(field.data_type(), Arrow::Timestamp(TimeUnit::Nanosecond, _));
        in_nanoseconds && stored.is_primitive() && stored.get_physical_type() == Type::INT96
    });
    let suspects: Vec<usize> = suspects.map(|(index, _)| index).collect();
    if suspects.is_empty() {
        return Ok((metadata, Vec::new()));
    }
    let coarse = with_unit(&metadata, &suspects, TimeUnit::Second)?;
    let mask = ProjectionMask::roots(metadata.parquet_schema(), suspects.iter().copied());
    let mut far = Vec::new();
    for batch in
        ParquetRecordBatchReaderBuilder::new_with_metadata(file.try_clone()?, coarse).with_projection(mask).build()?
    {
        for (index, array) in suspects.iter().zip(batch?.columns()) {
            let mut seconds = array.as_primitive::<TimestampSecondType>().iter().flatten();
            if !far.contains(index) && seconds.any(|seconds| seconds.unsigned_abs() >= MAX_SECONDS) {
                far.push(*index);
            }
        }
    }
    Ok((with_unit(&metadata, &far, TimeUnit::Microsecond)?, far))
}
