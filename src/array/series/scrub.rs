//! *Scrubs* a series: takes their values from rows that are erased, a bounded piece at a time.
//!
//! Each step takes `rows`, does the first of them, moves their start past those, and gives its work. No rebuild may
//! be under way.

use std::ops::Range;

use super::stand_ins;
use super::state::Series;
use crate::array::bitmap::Bitmap;
use crate::array::lane::{Body, Lane, Tile};
use crate::array::rows::{CHUNK_ROWS, first_row, locate};
use crate::array::text::{Key, OWN};
use crate::error::Result;

/// The first look for the end of a run decodes this many rows, and each later one twice as many.
const FIRST_LOOK_ROWS: u64 = 64;

/// The key of all the rows of a chunk, if they have one and no update is pending there.
fn constant(lane: &Lane, index: usize) -> Result<Option<u64>> {
    Ok(match lane.chunk(index)?.body {
        Body::Constant(key) if lane.pending.of(index).is_none() => Some(key),
        _ => None,
    })
}

impl Series {
    /// A step that gives whole chunks the rank `key`, so that they take no space. For strings it must be zero.
    pub fn flood(&mut self, rows: &mut Range<u64>, key: u64) -> Result<u64> {
        debug_assert!(locate(rows.start).1 == 0 && locate(rows.end).1 == 0 && (key == 0 || self.text.is_none()));
        if rows.start >= self.len {
            rows.start = rows.end;
            return Ok(0);
        }
        let first = locate(rows.start).0;
        let mut chunks = first..locate(rows.end).0;
        let [lows, highs] = &mut self.lanes;
        let text = &mut self.text;
        let mut work = lows.flood(&mut chunks, key, &mut |old, count| {
            text.as_mut().map_or(Ok(()), |text| text.count(old, -(count as i64)))
        })?;
        if let Some(text) = text {
            work += text.clear_own(first)?;
        }
        let mut high_chunks = first..chunks.start.min(highs.chunks());
        while !high_chunks.is_empty() {
            work += highs.flood(&mut high_chunks, 0, &mut |_, _| Ok(()))?;
        }
        if chunks.is_empty() {
            lows.fold_pages(first, key)?;
            highs.fold_pages(first, 0)?;
        }
        rows.start = first_row(chunks.start);
        Ok(work)
    }

    /// A step that gives stand-ins to those of `rows` that are `erased`. The rows lie in one chunk, and the bits are
    /// for all of that.
    pub fn scrub(&mut self, rows: &mut Range<u64>, erased: &Bitmap) -> Result<u64> {
        let (index, start) = locate(rows.start);
        let (end, mut work) = match &self.text {
            Some(text) => text.scrub_window(index, start, erased)?,
            None => (CHUNK_ROWS, 0),
        };
        let mut window = Bitmap::new(erased.len(), false);
        window.fill(start as u64..(end as u64).min(erased.len()));
        window.and(erased);
        let has_text = self.text.is_some();
        let may_share = |key| !has_text || !matches!(Key::of(key), Key::Own | Key::Waiting { .. });
        for lane in &mut self.lanes {
            let held = lane.chunk(index)?.len() as u64;
            let is_a_stand_in = |key| key == 0 || (may_share(key) && (0..held).any(|at| !erased.get(at)));
            if constant(lane, index)?.is_some_and(is_a_stand_in) {
                continue;
            }
            let (changes, done) = lane.overwrite(index, &window, |keys| stand_ins::fill(keys, erased, may_share))?;
            work += done;
            if let Some(text) = &mut self.text {
                text.note_scrubbed(index, &changes, &window)?;
            }
        }
        rows.start = rows.end.min(first_row(index) + end as u64);
        Ok(work + 1)
    }

    /// Gives the rank `key` to the `marked` rows of the chunk that starts at `first`, in a series of small numbers.
    pub fn mark(&mut self, first: u64, marked: &Bitmap, key: u64) -> Result<u64> {
        let choose = |keys: &mut [u64]| (0..).zip(keys).filter(|(at, _)| marked.get(*at)).for_each(|(_, it)| *it = key);
        Ok(self.lanes[0].overwrite(locate(first).0, marked, choose)?.1)
    }

    /// The first row from `row` on whose rank is under `least`, or else the length, in a series of small numbers.
    /// It passes over a constant chunk, or a page of them, at once.
    pub fn next_below(&self, mut row: u64, least: u64) -> Result<u64> {
        let lane = &self.lanes[0];
        let mut look_rows = FIRST_LOOK_ROWS;
        while row < self.len {
            let index = locate(row).0;
            if constant(lane, index)?.is_some_and(|key| key >= least) {
                row = first_row(index + lane.alike(index));
                continue;
            }
            let end = self.len.min(first_row(index + 1)).min(row + look_rows);
            let mut found = None;
            lane.tiles(row..end, |first, tile| {
                found = found.or_else(|| match tile {
                    Tile::Same(key, _) => (key < least).then_some(first),
                    Tile::Keys(keys) => keys.iter().position(|&key| key < least).map(|at| first + at as u64),
                });
                Ok(())
            })?;
            if let Some(found) = found {
                return Ok(found);
            }
            row = end;
            look_rows = (2 * look_rows).min(CHUNK_ROWS as u64);
        }
        Ok(self.len)
    }

    /// Where the rows end that are known, without decoding any, to have the same value as `row`.
    pub fn constant_until(&self, row: u64) -> Result<u64> {
        let index = locate(row).0;
        let mut end = self.len;
        for lane in self.lanes.iter().filter(|lane| row < lane.len() || lane.pending.len() > 0) {
            let is_same = constant(lane, index)?.is_some_and(|key| key != OWN || self.text.is_none());
            end = end.min(if is_same { lane.len().min(first_row(index + lane.alike(index))) } else { row });
        }
        Ok(end.max(row + 1))
    }

    /// About what scrubbing `rows` rows would free, in constant time.
    pub fn bytes_in(&self, rows: u64) -> u64 {
        let [lows, highs] = &self.lanes;
        let text = self.text.as_deref();
        let bytes = lows.coded_bytes + highs.coded_bytes + text.map_or(0, |text| text.rough_bytes());
        // The rows that were scrubbed before lie in constant chunks, and take no share of that.
        let coded_rows = (lows.models.coded_chunks().saturating_mul(CHUNK_ROWS as u64)).min(lows.len());
        let held_rows = coded_rows.max(text.map_or(0, |text| text.own_rows())) + lows.pending.len();
        (bytes as f64 * (rows as f64 / held_rows.max(1) as f64).min(1.0)) as u64
    }
}
