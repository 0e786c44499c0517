//! The rows to read and the updates to make, which are the same for every contender.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, StringArray, UInt64Array};
use rand::RngExt;
use rand::seq::index;

use crate::Result;
use crate::data::{Column, Kind, Table};
use crate::settings::Settings;

const COMMIT_ROWS: usize = 1000;
/// Each try at reading has rows of its own, so that none finds them in the processor's cache.
pub const MAX_TRIES: usize = 5;
/// The first so many rows tell whether a column's text repeats.
const SAMPLE_ROWS: usize = 100_000;

pub struct Work {
    /// Random rows: one batch whose answers are checked, and then one for each try.
    pub probes: Vec<Vec<u64>>,
    /// The rows to update. No commit has one twice.
    pub rows: Vec<u64>,
    pub commit_rows: usize,
    /// The new value of each of `rows`, for every column.
    pub values: Table,
}

impl Work {
    pub fn new(table: &Table, settings: &Settings) -> Result<Self> {
        let mut rng = entrocol_support::workloads::rng(1);
        let commit_rows = COMMIT_ROWS.min(table.len());
        let mut rows = Vec::new();
        for _ in 0..settings.commits {
            rows.extend(index::sample(&mut rng, table.len(), commit_rows).iter().map(|row| row as u64));
        }
        let mut random_rows = |count| Vec::from_iter((0..count).map(|_| rng.random_range(0..table.len() as u64)));
        let probes = (0..=MAX_TRIES).map(|_| random_rows(settings.probes)).collect();
        let donors = [(); 2].map(|()| UInt64Array::from(random_rows(rows.len())));
        let arrays = table.columns.iter().map(|column| new_values(column, &donors)).collect::<Result<_>>()?;
        let values = Table::new(RecordBatch::try_new(table.batch.schema(), arrays)?)?;
        Ok(Self { probes, rows, commit_rows, values })
    }
}

/// The values of the first donors. Where text seldom repeats, an update should bring a string that
/// the column lacks, so it joins the front half of the first donor's to the back half of the second's.
fn new_values(column: &Column, donors: &[UInt64Array; 2]) -> Result<ArrayRef> {
    let fronts = arrow_select::take::take(&column.array, &donors[0], None)?;
    if column.kind != Kind::Text || repeats(column.array.as_string()) {
        return Ok(fronts);
    }
    let backs = arrow_select::take::take(&column.array, &donors[1], None)?;
    let pairs = fronts.as_string::<i32>().iter().zip(backs.as_string::<i32>());
    let joined = pairs.map(|(front, back)| Some([halves(front?).0, halves(back.unwrap_or_default()).1].concat()));
    Ok(Arc::new(StringArray::from_iter(joined)))
}

fn repeats(text: &StringArray) -> bool {
    let distinct: HashSet<_> = text.iter().take(SAMPLE_ROWS).collect();
    distinct.len() * 2 < text.len().min(SAMPLE_ROWS)
}

fn halves(text: &str) -> (&str, &str) {
    text.split_at((0..=text.len() / 2).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0))
}
