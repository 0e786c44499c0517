//! The seam between a collection and the arrays that hold it.

use std::ops::Range;

use crate::error::Result;

/// A map has an array for each of its two tables. A filter has one for its slots, and one for the
/// counts that outgrow them.
pub(super) const ARRAYS: usize = 2;

/// A row, and its cell, which is not zero.
pub(super) type Filled = (u64, u64);

/// The numbered arrays of 64-bit cells that make up one collection.
pub(super) trait Cells {
    fn get(&self, array: usize, row: u64) -> Result<u64>;

    /// Appends the cells of `rows`.
    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()>;

    /// A row up to which the cells from `row` on are sure to be the same. It may be `row` itself.
    fn same_until(&self, array: usize, row: u64) -> Result<u64>;
}

pub(super) trait CellsMut: Cells {
    /// A new table is filled this many rows at a time. It is a power of two.
    const FILL_ROWS: u64;

    /// A table of `rows` that is being emptied is cut short to a multiple of this many.
    fn cut_rows(rows: u64) -> u64;

    fn set(&mut self, array: usize, row: u64, cell: u64) -> Result<()>;

    /// Gives an array that has none `rows` of zeros, which are to be filled from the top down.
    fn allocate(&mut self, array: usize, rows: u64) -> Result<()>;

    /// Sets ascending rows in one aligned stretch of [`Self::FILL_ROWS`], which holds only zeros so far.
    fn fill(&mut self, array: usize, cells: &[Filled]) -> Result<()>;

    /// Tells a new array what `rows` of it will be like. `sample` runs only if that is of use.
    fn expect(&mut self, array: usize, rows: u64, sample: impl FnOnce(&Self) -> Result<Vec<u64>>) -> Result<()>;

    /// Drops any rows from `rows` on.
    fn truncate(&mut self, array: usize, rows: u64) -> Result<()>;

    /// Leaves an array with no rows, once the other is filled.
    fn release(&mut self, array: usize) -> Result<()>;
}
