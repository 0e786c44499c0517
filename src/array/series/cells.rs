//! Lends the cells of rows to a reader that keeps them its own way.

use super::state::Series;
use crate::array::lane::{Across, MAX_LANES_ACROSS};
use crate::codec::simd::with_simd;
use crate::error::Result;
use crate::value::Cell;

/// Room to decode in, which a reader keeps from one read to the next.
#[derive(Clone, Default)]
pub(crate) struct Scratch {
    keys: Vec<u64>,
    string: Vec<u8>,
}

impl Series {
    /// The cell of `row`. A string is decoded into `buffer`.
    #[inline]
    pub fn cell_at<'a>(&'a self, row: u64, buffer: &'a mut Vec<u8>) -> Result<Cell<'a>> {
        self.check_row(row)?;
        self.cell(row, self.lanes[0].get_alone(row)?, buffer)
    }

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
            let mut keys = [0; MAX_LANES_ACROSS];
            Self::keys_across(&group[..len], row, &mut keys[..len])?;
            for (series, key) in group[..len].iter().zip(keys) {
                visit(series, series.cell(row, key, &mut scratch.string)?);
            }
        }
        Ok(())
    }

    /// Sets `keys` to the key of `row` in the first lane of each of `group`, and starts to load any own text.
    fn keys_across(group: &[&Self], row: u64, keys: &mut [u64]) -> Result<()> {
        group.iter().try_for_each(|series| series.check_row(row))?;
        let texts = || group.iter().filter_map(|series| series.scattered_text());
        with_simd!(|simd| {
            let mut across = Across::new();
            across.start(simd, group.iter().map(|series| &series.lanes[0]), row)?;
            texts().for_each(|text| text.prefetch(row));
            keys.copy_from_slice(across.finish(simd));
            Ok(())
        })
    }

    /// As [`Series::take`].
    pub fn take_cells(&self, rows: &[u64], scratch: &mut Scratch, visit: impl FnMut(Cell<'_>)) -> Result<()> {
        rows.iter().try_for_each(|&row| self.check_row(row))?;
        scratch.keys.clear();
        self.lanes[0].take(rows, &mut scratch.keys)?;
        self.cells_of(rows, &scratch.keys, &mut scratch.string, visit)
    }
}
