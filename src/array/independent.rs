//! Arrays whose rows are known to be alike and unrelated, as the cells of a hash table are.

use std::ops::Range;

use super::lane::{BLANK, Body, Encoder, Lane, Tile};
use super::rebuild::{self, Effort};
use super::rows::{CHUNK_ROWS, first_row, locate};
use super::series::Series;
use super::upkeep::Upkeep;
use crate::error::Result;
use crate::value::{Cell, ColumnType, DataType};

/// An array of fewer rows is smaller without a model than the tables of one would be.
const MIN_MODELLED_ROWS: u64 = 1024;

impl Series {
    pub const CELL_TYPE: ColumnType = ColumnType { data_type: DataType::U64, nullable: false };

    /// `rows` of zeros, to hold a table.
    pub fn for_table(rows: u64, seed: u64) -> Result<Self> {
        let mut series = Self::new(Self::CELL_TYPE, seed);
        series.assume_independent();
        series.resize(rows, Cell::Rank(0)).map(|()| series)
    }

    /// Nothing asks a table how often a cell occurs, and none turns frequent all at once, so it also
    /// does without counts and placeholders.
    pub fn assume_independent(&mut self) {
        let lane = &mut self.lanes[0];
        (lane.traits.independent, lane.traits.counted) = (true, false);
    }

    /// The end of some constant chunks that start with the one of `row`, or else `row`.
    pub fn same_until(&self, row: u64) -> Result<u64> {
        let (lane, index) = (&self.lanes[0], locate(row).0);
        let chunk = lane.chunk(index)?;
        if !matches!(chunk.body, Body::Constant(_)) || lane.pending.of(index).is_some() {
            return Ok(row);
        }
        if index >= lane.chunks() {
            return Ok(lane.pending.next_chunk(index).map_or(self.len(), first_row).max(row));
        }
        Ok((first_row(index + lane.alike(index) - 1) + chunk.len() as u64).max(row))
    }

    /// Gives `visit` each cell of `rows` that is not zero, with the rows in a run that hold it. The
    /// time follows the stored bytes, however many rows are constant.
    pub fn filled_runs(&self, rows: Range<u64>, mut visit: impl FnMut(Range<u64>, u64)) -> Result<()> {
        self.lanes[0].tiles(rows, |first, tile| {
            match tile {
                Tile::Same(0, _) => {}
                Tile::Same(cell, count) => visit(first..first + count, cell),
                Tile::Keys(cells) => {
                    (first..).zip(cells).filter(|cell| *cell.1 != 0).for_each(|(row, &cell)| visit(row..row + 1, cell))
                }
            }
            Ok(())
        })
    }
}

/// The cells of a table in memory.
pub(crate) struct CellArray {
    series: Series,
    upkeep: Upkeep,
    is_held: bool,
    buffer: Vec<u8>,
}

impl CellArray {
    pub const CHUNK_ROWS: u64 = CHUNK_ROWS as u64;

    pub fn zeros(rows: u64) -> Result<Self> {
        Ok(Self::around(Series::for_table(rows, rand::random())?, false))
    }

    fn around(series: Series, is_held: bool) -> Self {
        Self { series, upkeep: Upkeep::default(), is_held, buffer: Vec::new() }
    }

    fn lane(&mut self) -> &mut Lane {
        &mut self.series.lanes[0]
    }

    fn rebuilds(&self) -> bool {
        !self.is_held && self.series.len() >= MIN_MODELLED_ROWS
    }

    /// Fits the first model to a sample of `rows`, of which `filled` are not zero. Coding for that
    /// is far quicker than patching every update in until a rebuild.
    pub fn expect(&mut self, rows: u64, filled: &[u64]) {
        let lane = self.lane();
        if lane.len() >= MIN_MODELLED_ROWS {
            lane.models.add(rebuild::fit_cells(lane, rows, filled));
        }
    }

    #[inline(always)]
    pub fn get(&self, row: u64) -> Result<u64> {
        self.series.query(row)
    }

    pub fn scan(&self, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        self.series.scan(rows, out)
    }

    pub fn same_until(&self, row: u64) -> Result<u64> {
        self.series.same_until(row)
    }

    /// Sets a row that is there.
    pub fn set(&mut self, row: u64, cell: u64) -> Result<()> {
        debug_assert!(row < self.series.len());
        let (rebuilds, lane) = (self.rebuilds(), &mut self.series.lanes[0]);
        let old = lane.set(row, cell, &mut self.buffer)?;
        if rebuilds { self.upkeep.after_update(lane, row, old, cell) } else { Ok(()) }
    }

    /// Codes a chunk of zeros anew with `cells` in it, each of which comes after its row. The rows
    /// ascend, and rebuilds are held.
    pub fn fill_chunk(&mut self, cells: &[(u64, u64)]) -> Result<()> {
        /// Few enough that the window stays in cache.
        const WINDOW_ROWS: usize = 4096;
        let Some(index) = cells.first().map(|cell| locate(cell.0).0) else { return Ok(()) };
        let lane = self.lane();
        let (model, end) = (lane.models.ids().last().unwrap_or(BLANK), lane.len().min(first_row(index + 1)));
        let (mut encoder, coder) = (Encoder::new(model), lane.models.coder(model)?);
        let (mut cells, mut window) = (cells.iter().peekable(), Vec::new());
        for first in (first_row(index)..end).step_by(WINDOW_ROWS) {
            window.clear();
            window.resize(WINDOW_ROWS.min((end - first) as usize), 0);
            while let Some((row, cell)) = cells.next_if(|cell| cell.0 < first + WINDOW_ROWS as u64) {
                window[(row - first) as usize] = *cell;
            }
            encoder.push(coder, &window, &mut []);
        }
        lane.replace(index, encoder.finish(coder))
    }

    /// Drops the rows from `rows` on. Rebuilds are held.
    pub fn truncate(&mut self, rows: u64) -> Result<()> {
        self.series.resize(rows.min(self.series.len()), Cell::Rank(0))
    }

    /// Gives up any rebuild, and starts no other.
    pub fn hold_rebuilds(&mut self) {
        (self.upkeep, self.is_held) = (Upkeep::default(), true);
    }

    /// Lets rebuilds start again, and takes the rows to be freshly coded.
    pub fn resume_rebuilds(&mut self) {
        self.is_held = false;
        rebuild::assume_fresh(self.lane());
    }

    /// Does at once any rebuild that is due.
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.rebuilds() { self.upkeep.catch_up(&mut self.series.lanes[0], Effort::Closing) } else { Ok(()) }
    }
}

impl Clone for CellArray {
    fn clone(&self) -> Self {
        Self::around(self.series.clone(), self.is_held)
    }
}
