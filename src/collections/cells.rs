//! The seam between a collection and the arrays that hold it.

use std::ops::Range;

use super::table::Table;
use crate::error::Result;

/// The rows that an array codes, and frees, as one.
pub(super) const CHUNK_ROWS: u64 = 1 << 16;

/// A few numbered arrays of 64-bit cells.
pub(super) trait Cells {
    fn get(&self, array: usize, row: u64) -> Result<u64>;

    /// Appends the cells of `rows`.
    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()>;
}

pub(super) trait CellsMut: Cells {
    /// A table that is being emptied is cut short by this many rows at a time.
    const RELEASE_ROWS: u64;

    fn set(&mut self, array: usize, row: u64, cell: u64) -> Result<()>;

    /// Makes the two arrays of `table` anew, with the rows that it needs and all of them zero.
    fn allocate(&mut self, table: &Table) -> Result<()>;

    /// Leaves an array with no rows, and no memory of what its cells were like.
    fn release(&mut self, array: usize) -> Result<()>;

    /// Drops any rows from `rows` on.
    fn truncate(&mut self, array: usize, rows: u64) -> Result<()>;
}
