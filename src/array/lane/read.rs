//! Reads a lane: one row, many scattered rows, or a range.

use std::ops::Range;

use super::chunk::{Body, Bounds, Chunk};
use super::flight::Flight;
use super::segment::block_of;
use super::segments::Segments;
use super::state::Lane;
use crate::array::lazy::Lazy;
use crate::array::rows::{CHUNK_ROWS, first_row, locate};
use crate::codec::simd::{Simd, with_simd};
use crate::codec::{Layout, block};
use crate::error::Result;

/// A scan decodes about this many rows at a time, so that they are still in cache when used.
const TILE_ROWS: usize = 2048;
/// A tile grows up to this to end with a long block.
const MAX_TILE_ROWS: usize = 4 * TILE_ROWS;
/// Each of the three loads of `take` works this many rows behind the one before, whose loads have come by then.
const LAG: usize = 8;
/// Has room for the rows between the first load and the last.
const RING: usize = 4 * LAG;

/// Some consecutive rows of a scan.
pub(in crate::array) enum Tile<'a> {
    /// This key, this many times.
    Same(u64, u64),
    Keys(&'a [u64]),
}

#[inline(always)]
pub(super) fn loaded<'a>(chunk: &Chunk, segments: &'a Lazy<Segments>) -> Result<&'a Segments> {
    segments.get(|home| Segments::load(home, chunk.len()))
}

/// Room for `len` keys that starts a cache line, so that no vector is split between two.
fn aligned(buffer: &mut Vec<u64>, len: usize) -> &mut [u64] {
    buffer.resize(buffer.len().max(len + 7), 0);
    let start = buffer.as_ptr().align_offset(64).min(7);
    &mut buffer[start..start + len]
}

impl Lane {
    #[inline(always)]
    pub fn get(&self, simd: Simd, row: u64) -> Result<u64> {
        match self.pending.get(simd, row) {
            Some(key) => Ok(key),
            None => self.get_settled(simd, row),
        }
    }

    /// The key of `row`, leaving aside any pending update.
    #[inline(always)]
    pub fn get_settled(&self, simd: Simd, row: u64) -> Result<u64> {
        let (index, at) = locate(row);
        let chunk = self.chunk(index)?;
        Ok(match &chunk.body {
            Body::Coded { model, segments } if at < chunk.len() => {
                let coder = self.models.coder(*model)?;
                let found = block_of(simd, loaded(chunk, segments)?.fetch(simd, coder, at)?.bytes, at);
                block::get(simd, coder, found.block, found.block_rows, found.at)
            }
            _ => chunk.uncoded(at),
        })
    }

    /// Appends the key of each of `rows`. One row's segment and another's block are on their way
    /// from memory while a third is decoded.
    pub fn take(&self, rows: &[u64], out: &mut Vec<u64>) -> Result<()> {
        let start = out.len();
        out.resize(start + rows.len(), 0);
        let out = &mut out[start..];
        with_simd!(|simd| {
            let mut ring = [None; RING];
            for step in 0..rows.len() + 2 * LAG {
                if let Some(&row) = rows.get(step) {
                    let (index, at) = locate(row);
                    let chunk = self.chunk(index)?;
                    match &chunk.body {
                        Body::Coded { model, segments }
                            if at < chunk.len() && self.pending.get(simd, row).is_none() =>
                        {
                            let coder = self.models.coder(*model)?;
                            ring[step % RING] = Some(Flight::start(simd, coder, loaded(chunk, segments)?, at)?);
                        }
                        _ => out[step] = self.get_alone(row)?,
                    }
                }
                if let Some(flight) = &mut ring[step.wrapping_sub(LAG) % RING] {
                    flight.approach(simd);
                }
                let oldest = step.wrapping_sub(2 * LAG);
                if let Some(flight) = ring[oldest % RING].take() {
                    out[oldest] = flight.key(simd);
                }
            }
            Ok(())
        })
    }

    /// Starts to load the block of `row`. Any damage is left for the read to report.
    pub fn prefetch(&self, row: u64) {
        let (index, at) = locate(row);
        if let Ok(chunk @ Chunk { body: Body::Coded { model, segments }, .. }) = self.chunk(index)
            && at < chunk.len()
            && let (Ok(segments), Ok(coder)) = (loaded(chunk, segments), self.models.coder(*model))
        {
            with_simd!(|simd| drop(segments.fetch(simd, coder, at)));
        }
    }

    /// [`Self::get`], compiled once for all its callers.
    #[inline(never)]
    pub fn get_alone(&self, row: u64) -> Result<u64> {
        with_simd!(|simd| self.get(simd, row))
    }

    /// Fills `keys` with a chunk's from row `first` on, leaving aside pending updates.
    pub fn fill_settled(&self, index: usize, first: usize, keys: &mut [u64]) -> Result<()> {
        let chunk = self.chunk(index)?;
        let (held, past) = keys.split_at_mut(chunk.len().saturating_sub(first).min(keys.len()));
        past.fill(0);
        with_simd!(|simd| {
            match &chunk.body {
                _ if held.is_empty() => {}
                Body::Coded { model, segments } => {
                    loaded(chunk, segments)?.decode(simd, self.models.coder(*model)?, first, held)?
                }
                Body::Constant(key) => held.fill(*key),
                Body::Staged(keys) => keys.unpack(first, held),
                Body::Filling(keys) => held.copy_from_slice(&keys[first..][..held.len()]),
            }
            Ok(())
        })
    }

    /// Appends the keys of some rows of one chunk, leaving aside pending updates.
    pub fn decode_settled(&self, index: usize, rows: Range<usize>, out: &mut Vec<u64>) -> Result<()> {
        let start = out.len();
        out.resize(start + rows.len(), 0);
        self.fill_settled(index, rows.start, &mut out[start..])
    }

    /// Whether a chunk takes work by its marks, and not by its rows.
    pub fn is_marked(&self, index: usize) -> Result<bool> {
        Ok(match self.chunk(index)?.body {
            Body::Coded { model, .. } => self.models.coder(model)?.model.mode.layout != Layout::Dense,
            Body::Constant(_) => true,
            _ => false,
        })
    }

    /// Where a tile that starts at row `at` of a chunk should end: at a block's edge, if one is near.
    fn tile_end(&self, index: usize, at: usize) -> Result<usize> {
        let (chunk, end) = (self.chunk(index)?, at + TILE_ROWS);
        Ok(match &chunk.body {
            Body::Coded { segments, .. } if end < chunk.len() => {
                let block = loaded(chunk, segments)?.block(Simd::best(), end)?.1;
                if block.start > at { block.start } else { block.end.min(at + MAX_TILE_ROWS) }
            }
            _ => end,
        })
    }

    /// Gives `visit` the keys of `rows` in order, with each tile's first row. `shortcut` sees a
    /// chunk's bounds and its part of the rows first, and says whether it has dealt with them.
    pub fn scan<S>(
        &self,
        mut rows: Range<u64>,
        state: &mut S,
        mut shortcut: impl FnMut(&mut S, &Bounds, Range<u64>) -> bool,
        mut visit: impl FnMut(&mut S, u64, Tile<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        while !rows.is_empty() {
            let (index, mut at) = locate(rows.start);
            let (chunk, first) = (self.chunk(index)?, first_row(index));
            let end = (rows.end - first).min(CHUNK_ROWS as u64) as usize;
            if self.pending.of(index).is_none() && end <= chunk.len() {
                let done = rows.start..rows.end.min(first_row(index + self.alike(index)));
                if let Body::Constant(key) = chunk.body {
                    visit(state, done.start, Tile::Same(key, done.end - done.start))?;
                }
                if matches!(chunk.body, Body::Constant(_)) || shortcut(state, &chunk.bounds, done.clone()) {
                    rows.start = done.end;
                    continue;
                }
            }
            while at < end {
                let tile_end = if end - at <= TILE_ROWS { end } else { self.tile_end(index, at)?.min(end) };
                let keys = aligned(&mut buffer, tile_end - at);
                self.fill_settled(index, at, keys)?;
                self.pending.of(index).into_iter().for_each(|updates| updates.apply(at, keys));
                visit(state, first + at as u64, Tile::Keys(keys))?;
                at = tile_end;
            }
            rows.start = first + end as u64;
        }
        Ok(())
    }

    /// Bounds that hold the keys of `rows`. Only a chunk with pending updates is decoded.
    pub fn bounds(&self, rows: Range<u64>) -> Result<Bounds> {
        let mut all = Bounds::EMPTY;
        let add_bounds = |all: &mut Bounds, own: &Bounds, _| {
            all.least = all.least.min(own.least).max(1);
            all.greatest = all.greatest.max(own.greatest);
            all.has_zero |= own.has_zero;
            true
        };
        self.scan(rows, &mut all, add_bounds, |all, _, tile| {
            *all = match tile {
                Tile::Same(key, _) => all.with(&[key]),
                Tile::Keys(keys) => all.with(keys),
            };
            Ok(())
        })?;
        Ok(all)
    }

    /// [`Self::scan`] with no shortcut.
    pub fn tiles(&self, rows: Range<u64>, mut visit: impl FnMut(u64, Tile<'_>) -> Result<()>) -> Result<()> {
        self.scan(rows, &mut (), |_, _, _| false, |_, first, tile| visit(first, tile))
    }

    /// The rows of each part of a chunk that has a checksum of its own.
    pub fn checked_parts(&self, index: usize) -> Result<Vec<Range<usize>>> {
        let chunk = self.chunk(index)?;
        let Body::Coded { model, segments } = &chunk.body else { return Ok(Vec::from_iter(Some(0..chunk.len()))) };
        if let Some(home) = segments.home().filter(|_| !self.models.has(*model)) {
            return Err(home.damaged("a chunk of rows names a model that is not there"));
        }
        let segments = loaded(chunk, segments)?;
        Ok((0..segments.pieces.len()).map(|number| segments.rows_of(number)).collect())
    }
}
