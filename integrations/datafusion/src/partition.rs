//! A piece of a scan, as plain data.

use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::condition::Condition;

/// Less than this is read sooner than it is scheduled.
const LEAST_PARTITION_ROWS: u64 = 1 << 15;

/// Some rows of one store. It holds no handle, so a distributed engine can serialise it, and read it with
/// [`EntrocolSource::open`](crate::EntrocolSource::open) wherever the path leads to the same store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScanPartition {
    /// The store.
    pub path: PathBuf,
    /// The row numbers to look at. Deleted rows are left out.
    pub rows: Range<u64>,
    /// The columns to give, in order.
    pub columns: Vec<String>,
    /// Which rows to keep. It may name other columns.
    pub predicate: Condition,
    /// The most rows to give.
    pub limit: Option<usize>,
}

/// Cuts stores into ranges of about one size, `wanted` in all. Each store gets at least one.
///
/// A store's span goes from its first live row to its end. Its first range also takes the rows before that.
pub fn split(spans: &[Range<u64>], wanted: usize) -> Vec<Vec<Range<u64>>> {
    let rows: u64 = spans.iter().map(|span| span.end - span.start).sum();
    let target = rows.div_ceil(wanted.max(1) as u64).max(LEAST_PARTITION_ROWS);
    let ranges = |span: &Range<u64>| {
        let len = span.end - span.start;
        let count = len.div_ceil(target).max(1);
        let cut = |index: u64| match index {
            0 => 0,
            _ => span.start + (u128::from(len) * u128::from(index) / u128::from(count)) as u64,
        };
        (0..count).map(|index| cut(index)..cut(index + 1)).collect()
    };
    spans.iter().map(ranges).collect()
}
