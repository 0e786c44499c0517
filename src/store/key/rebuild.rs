//! Writes all the chains anew, as a bulk load. That is for a change of about as many rows as stay, which it makes
//! in a tenth of the time that [`relink`](super::relink) would take.

use std::ops::Range;
use std::sync::Arc;

use super::chains::{BUCKETS, END, Entry, FINGERPRINT_BITS, Hash, LINKS, NONE};
use super::editor::Editor;
use super::index::{Index, WINDOW_ROWS, try_cells, windows};
use super::row_bits::RowBits;
use crate::array::Series;
use crate::error::Result;
use crate::value::Cell;

/// While a bucket is in the heap, its cell has this many bits. Above them is a mark for each of 16 classes of
/// hashes, which spares most rows a look at their chain for a duplicate.
const CELL_BITS: u32 = 48;
const CLASS_BITS: u32 = 4;

fn mark_of(hash: Hash) -> u64 {
    let class = hash.0 << FINGERPRINT_BITS >> (u64::BITS - CLASS_BITS);
    1 << (u64::from(CELL_BITS) + class)
}

fn cell_of(marked: u64) -> u64 {
    marked % (1 << CELL_BITS)
}

/// The buckets that one pass over the rows fills.
struct Pass {
    first_bucket: u64,
    marked_cells: Vec<u64>,
}

impl Editor<'_> {
    /// Hashes the rows of `added` and those that are hashed now, but for `removed`. They are `hashed` in all.
    pub fn rebuild(&mut self, added: &RowBits, removed: Range<u64>, hashed: u64) -> Result<()> {
        (self.head.hashed, self.head.buckets) = (hashed, hashed);
        self.clear(BUCKETS)?;
        if hashed == 0 {
            return self.clear(LINKS);
        }
        let pass_buckets = (self.tx.lease.tuning.staging_bytes / size_of::<u64>() as u64).max(1);
        for buckets in windows(0..hashed, pass_buckets) {
            let mut pass = Pass { first_bucket: buckets.start, marked_cells: vec![NONE; buckets.count()] };
            // It pins what the pass reads, while the transaction spills.
            let before = Arc::clone(&self.tx.state);
            let before = Index::with_head(&before, self.head.clone());
            self.clear(LINKS)?;
            for window in windows(0..self.head.rows, WINDOW_ROWS) {
                // It stays empty, and costs nothing, if no row of the window is hashed.
                let mut links = Vec::new();
                let mut put = |row: u64, link: u64| {
                    links.resize((window.end - window.start) as usize, NONE);
                    links[(row - window.start) as usize] = link;
                };
                let stored = window.start.min(before.links.len())..window.end.min(before.links.len());
                before.links.filled_runs(stored, |rows, link| {
                    rows.filter(|row| !removed.contains(row)).for_each(|row| put(row, link));
                })?;
                if pass.first_bucket == 0 {
                    added.within(window.clone()).for_each(|row| put(row, END));
                }
                if !links.is_empty() {
                    self.link_window(&mut pass, window.clone(), &mut links)?;
                    self.tx.resize_series(self.address(LINKS), window.start, Cell::Rank(NONE.into()))?;
                    self.stage(LINKS, links.into_iter())?;
                }
            }
            self.stage(BUCKETS, pass.marked_cells.into_iter().map(cell_of))?;
        }
        Ok(())
    }

    fn clear(&mut self, series: usize) -> Result<()> {
        let seed = self.tx.state.root.seed;
        self.tx.replace_series(self.address(series), || Ok(Series::new(Series::CELL_TYPE, seed)))
    }

    fn stage(&mut self, series: usize, cells: impl Iterator<Item = u64>) -> Result<()> {
        self.tx.stage_all::<u64>(self.address(series), &Series::CELL_TYPE, cells)
    }

    /// Puts those rows of `window` that have a link, and belong to `pass`, in front of their chains.
    fn link_window(&self, pass: &mut Pass, window: Range<u64>, links: &mut [u64]) -> Result<()> {
        let index = self.index();
        // The hashes come first, so that the buckets' cache misses overlap.
        let mut hashes = Vec::new();
        try_cells(index.keys, window.clone(), |row, key| {
            hashes.extend((links[(row - window.start) as usize] != NONE).then(|| (row, index.hash(key))));
            Ok(())
        })?;
        let mut buffers = [Vec::new(), Vec::new()];
        for (row, hash) in hashes {
            let place = hash.bucket(self.head.buckets).wrapping_sub(pass.first_bucket);
            let Some(marked) = pass.marked_cells.get_mut(place as usize) else { continue };
            let entry = Entry { row, fingerprint: hash.fingerprint() };
            let mut next = Entry::from_cell(cell_of(*marked)).filter(|_| *marked & mark_of(hash) != 0);
            while let Some(other) = next {
                if other.fingerprint == entry.fingerprint {
                    let [own, others] = &mut buffers;
                    let key = index.keys.cell_at(row, own)?;
                    if index.keys.cell_at(other.row, others)? == key {
                        return Err(index.duplicate(key, other.row, row));
                    }
                }
                let in_window = other.row.checked_sub(window.start).map(|at| links[at as usize]);
                next = Entry::from_cell(in_window.map_or_else(|| index.link(other.row), Ok)?);
            }
            links[(row - window.start) as usize] = cell_of(*marked).max(END);
            *marked = (*marked - cell_of(*marked)) | mark_of(hash) | entry.to_cell();
        }
        Ok(())
    }
}
