//! Which shard of a table a key belongs to. Stored tables rest on this, so it never changes.

use std::num::NonZeroU32;

use arrow_array::RecordBatchReader;
use entrocol::{InvalidKind, arrow, text};
use pyo3::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::capsules::import_stream;
use crate::errors::Result;

/// For each row of the first column of `source`, XXH3 of its text modulo `count`, as the bytes of an array of `uint32`.
#[pyfunction]
pub fn shards_of(source: &Bound<'_, PyAny>, count: NonZeroU32) -> Result<Vec<u8>> {
    let batches = import_stream(source)?;
    let schema = batches.schema();
    let field = schema.fields().first().ok_or_else(|| InvalidKind::Input.error("the table has no columns"))?;
    let data_type = arrow::column_type(field)?.data_type;
    source.py().detach(|| {
        let mut shards = Vec::new();
        let mut spelled = String::new();
        for batch in batches {
            let batch = batch.map_err(|error| InvalidKind::Input.error(error))?;
            for key in arrow::to_values(batch.column(0), &data_type)? {
                spelled.clear();
                text::write(&mut spelled, &key, &data_type);
                shards.extend(((xxh3_64(spelled.as_bytes()) % u64::from(count.get())) as u32).to_ne_bytes());
            }
        }
        Ok(shards)
    })
}
