//! Takes their strings from rows that are erased.

use std::ops::Range;

use super::key::OWN;
use super::own::Shelved;
use super::state::Text;
use crate::array::bitmap::Bitmap;
use crate::array::lane::{CHUNK_WORK, Overwritten};
use crate::array::rows::CHUNK_ROWS;
use crate::codec::text::Edit;
use crate::error::Result;

/// A step edits about this much of a chunk's own text, which is several times what its keys cost to code again.
const WINDOW_BYTES: u64 = 256 << 10;
/// About what a string of the dictionary takes, for an estimate that reads none of its pages.
const USUAL_LISTED_BYTES: u64 = 16;

fn rows_of(page: &Shelved) -> Range<usize> {
    page.first.into()..usize::from(page.last) + 1
}

fn count_among(rows: Range<usize>, bits: &Bitmap) -> usize {
    rows.filter(|&at| bits.get(at as u64)).count()
}

impl Text {
    /// Drops all the own text of a chunk, unread, and gives the work. The caller has dropped its keys.
    pub fn clear_own(&mut self, chunk: usize) -> Result<u64> {
        let pages = self.own.shelf(chunk)?.len() as u64;
        self.own.clear(chunk, 0..CHUNK_ROWS)?;
        Ok(pages * CHUNK_WORK)
    }

    /// The row of a chunk at which a step that starts at `start` should end, and the work of the pages between.
    pub fn scrub_window(&self, chunk: usize, start: usize, erased: &Bitmap) -> Result<(usize, u64)> {
        let mut work = 0;
        for page in self.own.shelf(chunk)?.iter().filter(|page| usize::from(page.last) >= start) {
            if work >= WINDOW_BYTES {
                return Ok((page.first.into(), work));
            }
            work += match count_among(rows_of(page), erased) {
                0 => 0,
                all if all == rows_of(page).len() => CHUNK_WORK,
                _ => page.size_bytes.into(),
            };
        }
        Ok((CHUNK_ROWS, work))
    }

    /// Follows the `changes` that a scrub has made to the keys of a chunk's `scrubbed` rows.
    pub fn note_scrubbed(&mut self, chunk: usize, changes: &[Overwritten], scrubbed: &Bitmap) -> Result<()> {
        changes.iter().try_for_each(|change| self.recount(Some(change.old), change.new))?;
        let pages = self.own.shelf(chunk)?.iter().map(rows_of);
        let whole: Vec<_> = pages.filter(|rows| rows.clone().all(|at| scrubbed.get(at as u64))).collect();
        whole.iter().try_for_each(|rows| self.own.clear(chunk, rows.clone()))?;
        let is_cleared = |at| whole.get(whole.partition_point(|rows| rows.end <= at)).is_some_and(|it| it.start <= at);
        let others = changes.iter().filter(|change| change.old == OWN && !is_cleared(change.at));
        let removals: Vec<_> = others.map(|change| Edit { row: change.at as u16, string: None }).collect();
        self.edit_own(chunk, &removals).map(drop)
    }

    pub fn own_rows(&self) -> u64 {
        self.own_rows
    }

    /// About what the strings take, in constant time. Damage is left for a read to report.
    pub fn rough_bytes(&self) -> u64 {
        self.own.size_bytes + self.dictionary.key_limit().map_or(0, |keys| keys * USUAL_LISTED_BYTES)
    }
}
