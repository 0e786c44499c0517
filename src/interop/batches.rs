//! Cuts a table into batches whose decoded values take a bounded heap.

use std::ops::Range;

use crate::{Column, DataType, Value};

const MAX_CELLS: u64 = 1 << 19;
const TARGET_BYTES: u64 = 16 << 20;

/// How long the strings of a batch are is known only once it is read. So where there are strings, batches start
/// small and grow for as long as their bytes allow.
#[derive(Clone, Debug)]
pub(super) struct Batches {
    rows: Range<u64>,
    next_rows: u64,
    max_rows: u64,
}

impl Batches {
    pub fn new(rows: Range<u64>, columns: &[Column<Value>], max_rows: u64) -> Self {
        let max_rows = max_rows.min(MAX_CELLS / columns.len().max(1) as u64).max(1);
        let varies =
            |column: &Column<Value>| matches!(column.column_type().data_type, DataType::String | DataType::Bytes);
        Self { rows, next_rows: if columns.iter().any(varies) { max_rows.min(8) } else { max_rows }, max_rows }
    }

    /// Learns that the last batch had `rows` rows and took `bytes`.
    pub fn observe(&mut self, rows: u64, bytes: u64) {
        let fitting = TARGET_BYTES * rows / bytes.max(1);
        self.next_rows = fitting.min(self.next_rows * 32).clamp(1, self.max_rows);
    }
}

impl Iterator for Batches {
    type Item = Range<u64>;

    fn next(&mut self) -> Option<Range<u64>> {
        let start = self.rows.start;
        (start < self.rows.end).then(|| {
            self.rows.start = self.rows.end.min(start.saturating_add(self.next_rows));
            start..self.rows.start
        })
    }
}
