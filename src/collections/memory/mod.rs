//! The collections that stand alone, on arrays in the heap.

mod filters;
mod map;
mod set;

use std::ops::Range;

pub use filters::{CountingFilter, QuotientFilter};
pub use map::Map;
pub use set::Set;

use super::cells::{CHUNK_ROWS, Cells, CellsMut};
use super::table::Table;
use crate::array::api::Array;
use crate::error::Result;

/// The made-up cells that a new table's first model is fitted to. A smaller table starts without one.
const SAMPLE_ROWS: u64 = 4096;

#[derive(Clone)]
struct Arrays<const N: usize>([Array<u64>; N]);

/// Unwraps what only a file, or an argument that has been checked, could make fail.
#[inline(always)]
fn certain<T>(result: Result<T>) -> T {
    result.expect("arrays in memory have the rows that their table needs")
}

impl<const N: usize> Arrays<N> {
    fn new(table: &Table) -> Self {
        let mut arrays = Self(std::array::from_fn(|_| Array::new()));
        certain(arrays.allocate(table));
        arrays
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.0.iter_mut().try_for_each(Array::checkpoint)
    }
}

impl<const N: usize> Cells for Arrays<N> {
    #[inline(always)]
    fn get(&self, array: usize, row: u64) -> Result<u64> {
        self.0[array].query(row)
    }

    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.0[array].scan(rows, out)
    }
}

impl<const N: usize> CellsMut for Arrays<N> {
    const RELEASE_ROWS: u64 = CHUNK_ROWS;

    fn set(&mut self, array: usize, row: u64, cell: u64) -> Result<()> {
        self.0[array].update(row, cell)
    }

    fn allocate(&mut self, table: &Table) -> Result<()> {
        let rows = table.rows();
        let samples = table.samples(if rows[0] < SAMPLE_ROWS { 0 } else { SAMPLE_ROWS as usize });
        for (array, (rows, sample)) in (table.array..).zip(rows.into_iter().zip(samples)) {
            self.0[array] = Array::independent(rows, &sample)?;
        }
        Ok(())
    }

    fn release(&mut self, array: usize) -> Result<()> {
        self.0[array] = Array::new();
        Ok(())
    }

    fn truncate(&mut self, array: usize, rows: u64) -> Result<()> {
        self.0[array].truncate(rows)
    }
}
