//! Lends the cells of rows to a reader that keeps them its own way.

use super::state::Series;
use crate::array::lane::{Lane, MAX_LANES_ACROSS};
use crate::error::Result;
use crate::value::Cell;

/// Room to decode in, which a reader keeps from one read to the next.
#[derive(Clone, Default)]
pub(crate) struct Scratch {
    keys: Vec<u64>,
    string: Vec<u8>,
}

impl Series {
    /// Gives `visit` the cell of `row` in each of `all`. It starts to load them all before it decodes any.
    #[inline]
    pub fn query_across<'a>(
        mut all: impl Iterator<Item = Result<&'a Self>>,
        row: u64,
        scratch: &mut Scratch,
        mut visit: impl FnMut(&Self, Cell<'_>),
    ) -> Result<()> {
        while let Some(first) = all.next() {
            let mut group = [first?; MAX_LANES_ACROSS];
            let mut len = 1;
            for (place, series) in group[1..].iter_mut().zip(&mut all) {
                *place = series?;
                len += 1;
            }
            group[..len].iter().try_for_each(|series| series.check_row(row))?;
            group[..len].iter().filter_map(|series| series.scattered_text()).for_each(|text| text.prefetch(row));
            let mut keys = [0; MAX_LANES_ACROSS];
            Lane::get_across(&group.map(|series| &series.lanes[0])[..len], row, &mut keys)?;
            for (series, key) in group[..len].iter().zip(keys) {
                visit(series, series.cell(row, key, &mut scratch.string)?);
            }
        }
        Ok(())
    }

    /// As [`Series::take`].
    pub fn take_cells(&self, rows: &[u64], scratch: &mut Scratch, visit: impl FnMut(Cell<'_>)) -> Result<()> {
        rows.iter().try_for_each(|&row| self.check_row(row))?;
        scratch.keys.clear();
        self.lanes[0].take(rows, &mut scratch.keys)?;
        self.cells_of(rows, &scratch.keys, &mut scratch.string, visit)
    }
}
