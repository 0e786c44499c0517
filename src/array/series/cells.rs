//! Lends the cells of rows to a reader that keeps them its own way.

use super::state::Series;
use crate::error::Result;
use crate::value::Cell;

/// Room to decode in, which a reader keeps from one read to the next.
#[derive(Clone, Default)]
pub(crate) struct Scratch {
    keys: Vec<u64>,
    string: Vec<u8>,
}

impl Series {
    /// As [`Series::query`].
    #[inline]
    pub fn query_cell<'a>(&'a self, row: u64, scratch: &'a mut Scratch) -> Result<Cell<'a>> {
        self.check_row(row)?;
        self.cell(row, self.lanes[0].get_alone(row)?, &mut scratch.string)
    }

    /// As [`Series::take`].
    pub fn take_cells(&self, rows: &[u64], scratch: &mut Scratch, mut visit: impl FnMut(Cell<'_>)) -> Result<()> {
        rows.iter().try_for_each(|&row| self.check_row(row))?;
        scratch.keys.clear();
        self.lanes[0].take(rows, &mut scratch.keys)?;
        for (&row, &key) in rows.iter().zip(&scratch.keys) {
            visit(self.cell(row, key, &mut scratch.string)?);
        }
        Ok(())
    }
}
