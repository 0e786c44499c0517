//! One column's values for some of the rows that a scan has found.

use std::ops::Range;

use entrocol::{Column, Rows, Snapshot, Value, ValueRef};

use crate::failure::Result;

/// Enough to hide the cost of starting a read, while the values still fit the cache.
const MAX_BATCH_ROWS: usize = 2048;
/// Batches of long strings shrink to about this size.
const BATCH_BYTES: usize = 1 << 20;
/// A batch grows faster than it shrinks, since most statements want every row.
const GROWTH: usize = 4;
const SHRINKAGE: usize = 2;
/// About how many rows a scan decodes in the time that it takes to find one.
const NUMBERS_PER_SEEK: u64 = 16;
const STRINGS_PER_SEEK: u64 = 3;

#[derive(Clone, Default)]
pub struct Batch {
    /// Which of the found rows.
    covers: Range<usize>,
    /// The row of the first value, if they are of consecutive rows. If not, they are of the found ones.
    first_row: Option<u64>,
    values: Rows,
    wanted_rows: usize,
}

impl Batch {
    /// For when other rows have been found.
    pub fn forget(&mut self) {
        self.covers = 0..0;
    }

    /// The value of row `found[at]`.
    #[inline]
    pub fn get(
        &mut self,
        snapshot: &Snapshot,
        column: &Column<Value>,
        found: &[u64],
        at: usize,
    ) -> Result<ValueRef<'_>> {
        if !self.covers.contains(&at) {
            self.read(snapshot, column, found, at)?;
        }
        Ok(self.values.get(self.first_row.map_or(at - self.covers.start, |first| (found[at] - first) as usize), 0))
    }

    /// Reads from `found[at]` on. Batches grow while SQLite wants every row, and shrink when it skips some.
    fn read(&mut self, snapshot: &Snapshot, column: &Column<Value>, found: &[u64], at: usize) -> Result<()> {
        let grows = at == self.covers.end && self.values.string_bytes() <= BATCH_BYTES;
        let wanted = if grows { self.wanted_rows * GROWTH } else { self.wanted_rows / SHRINKAGE };
        self.wanted_rows = wanted.clamp(1, MAX_BATCH_ROWS);

        let covers = at..found.len().min(at + self.wanted_rows);
        let rows = &found[covers.clone()];
        let (one_end, other_end) = (rows[0], rows[rows.len() - 1]);
        let range = one_end.min(other_end)..one_end.max(other_end) + 1;
        let is_string = column.column_type().data_type.varies_in_length();
        let rows_per_seek = if is_string { STRINGS_PER_SEEK } else { NUMBERS_PER_SEEK };
        let is_dense = rows.len() > 1 && range.end - range.start <= rows.len() as u64 * rows_per_seek;
        self.forget();
        self.first_row = is_dense.then_some(range.start);
        if is_dense {
            snapshot.read_range([column], range, &mut self.values)?;
        } else {
            snapshot.read_rows([column], rows, &mut self.values)?;
        }
        self.covers = covers;
        Ok(())
    }
}
