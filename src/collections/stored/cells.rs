//! The series of an object, as the cells of a collection.

use std::ops::Range;

use crate::array::Series;
use crate::collections::cells::{Cells, CellsMut, Filled};
use crate::collections::map::PACE_ROWS;
use crate::error::Result;
use crate::store::api::Transaction;
use crate::store::{Address, Object};
use crate::value::Cell;

/// Each cut of an old table costs a commit by a root. With this many, what has moved and is not cut off yet
/// is at most 3% of the table.
const CUTS_PER_MOVE: u64 = 32;
/// Fewer rows take less space than the root that would cut them.
const MIN_CUT_ROWS: u64 = 1 << 14;

impl Cells for Object {
    #[inline(always)]
    fn get(&self, array: usize, row: u64) -> Result<u64> {
        self.series[array].query(row)
    }

    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.series[array].scan(rows, out)
    }

    fn same_until(&self, array: usize, row: u64) -> Result<u64> {
        self.series[array].same_until(row)
    }
}

/// The arrays of one object, as a transaction changes them.
pub(super) struct Writing<'a> {
    tx: &'a mut Transaction,
    object: usize,
    pub has_written: bool,
}

impl<'a> Writing<'a> {
    pub fn new(tx: &'a mut Transaction, object: usize) -> Self {
        Self { tx, object, has_written: false }
    }

    fn address_to_write(&mut self, array: usize) -> Address {
        self.has_written = true;
        Address { object: self.object, series: array }
    }
}

impl Cells for Writing<'_> {
    fn get(&self, array: usize, row: u64) -> Result<u64> {
        self.tx.state.objects()[self.object].get(array, row)
    }

    fn scan(&self, array: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.tx.state.objects()[self.object].scan(array, rows, out)
    }

    fn same_until(&self, array: usize, row: u64) -> Result<u64> {
        self.tx.state.objects()[self.object].same_until(array, row)
    }
}

impl CellsMut for Writing<'_> {
    /// Each write fills what it pays for, which keeps commits small and leaves no debt to store.
    const FILL_ROWS: u64 = PACE_ROWS;

    fn cut_rows(rows: u64) -> u64 {
        (rows / CUTS_PER_MOVE).max(MIN_CUT_ROWS)
    }

    fn set(&mut self, array: usize, row: u64, cell: u64) -> Result<()> {
        let address = self.address_to_write(array);
        self.tx.set(address, row, Cell::Rank(cell.into()))
    }

    fn allocate(&mut self, array: usize, rows: u64) -> Result<()> {
        let address = self.address_to_write(array);
        let seed = self.tx.state.root.seed;
        self.tx.replace_series(address, || Series::for_table(rows, seed))
    }

    fn fill(&mut self, array: usize, cells: &[Filled]) -> Result<()> {
        cells.iter().try_for_each(|&(row, cell)| self.set(array, row, cell))
    }

    /// The updates wait for a sweep, which fits a model to them.
    fn expect(&mut self, _: usize, _: u64, _: impl FnOnce(&Self) -> Result<Vec<u64>>) -> Result<()> {
        Ok(())
    }

    fn truncate(&mut self, array: usize, rows: u64) -> Result<()> {
        let address = self.address_to_write(array);
        self.tx.resize_series(address, rows.min(self.tx.state.series(address).len()), Cell::Rank(0))
    }

    fn release(&mut self, array: usize) -> Result<()> {
        self.allocate(array, 0)
    }
}
