//! The collections that stand alone, on arrays in the heap.

mod filters;
mod map;
mod set;

use std::ops::Range;

pub use filters::{CountingFilter, QuotientFilter};
pub use map::Map;
pub use set::Set;

use super::cells::{ARRAYS, Cells, CellsMut, Filled};
use crate::array::CellArray;
use crate::error::Result;

#[derive(Clone)]
pub(super) struct Arrays([CellArray; ARRAYS]);

/// Unwraps what only a file, or an argument that has been checked, could make fail.
#[inline(always)]
fn certain<T>(result: Result<T>) -> T {
    result.expect("arrays in memory have the rows that their table needs")
}

impl Arrays {
    pub fn new(rows: [u64; ARRAYS]) -> Self {
        Self(rows.map(|rows| certain(CellArray::zeros(rows))))
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.0.iter_mut().try_for_each(CellArray::checkpoint)
    }
}

impl Cells for Arrays {
    #[inline(always)]
    fn get(&self, array: usize, row: u64) -> Result<u64> {
        self.0[array].get(row)
    }

    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.0[array].scan(rows, out)
    }

    fn same_until(&self, array: usize, row: u64) -> Result<u64> {
        self.0[array].same_until(row)
    }
}

impl CellsMut for Arrays {
    const FILL_ROWS: u64 = CellArray::CHUNK_ROWS;

    fn cut_rows(_: u64) -> u64 {
        1
    }

    fn set(&mut self, array: usize, row: u64, cell: u64) -> Result<()> {
        self.0[array].set(row, cell)
    }

    /// A move codes every row anew, so neither array rebuilds until it ends.
    fn allocate(&mut self, array: usize, rows: u64) -> Result<()> {
        self.0[array] = CellArray::zeros(rows)?;
        self.0.iter_mut().for_each(CellArray::hold_rebuilds);
        Ok(())
    }

    fn fill(&mut self, array: usize, cells: &[Filled]) -> Result<()> {
        self.0[array].fill_chunk(cells)
    }

    fn expect(&mut self, array: usize, rows: u64, sample: impl FnOnce(&Self) -> Result<Vec<u64>>) -> Result<()> {
        let sample = sample(self)?;
        self.0[array].expect(rows, &sample);
        Ok(())
    }

    fn truncate(&mut self, array: usize, rows: u64) -> Result<()> {
        self.0[array].truncate(rows)
    }

    fn release(&mut self, array: usize) -> Result<()> {
        self.0[array] = CellArray::zeros(0)?;
        self.0[array ^ 1].resume_rebuilds();
        Ok(())
    }
}
