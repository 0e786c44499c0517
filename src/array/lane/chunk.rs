//! A chunk: a fixed range of rows, in one of a few forms.

use std::sync::Arc;

use super::models::ModelId;
use super::segment::{Builder, TARGET_BLOCKS};
use super::segments::Segments;
use crate::array::lazy::{Home, Lazy};
use crate::array::rows::CHUNK_ROWS;
use crate::array::work;
use crate::codec::simd::{Simd, with_simd};
use crate::codec::{Coder, Entries, Layout, Packed, block};
use crate::error::Result;
use crate::extent::Sink;

/// Holds every key of a chunk, and perhaps more. Zero, which is null, is kept apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::array) struct Bounds {
    /// Above `greatest` if there is no key but zero.
    pub least: u64,
    pub greatest: u64,
    pub has_zero: bool,
}

impl Bounds {
    pub const EMPTY: Self = Self { least: u64::MAX, greatest: 0, has_zero: false };

    #[inline(always)]
    pub fn with(self, keys: &[u64]) -> Self {
        // Less one, zero is the largest key, and so drops out of a plain minimum.
        let mut below = self.least - 1;
        let mut greatest = self.greatest;
        let mut smallest = u64::from(!self.has_zero);
        for &key in keys {
            below = below.min(key.wrapping_sub(1));
            greatest = greatest.max(key);
            smallest = smallest.min(key);
        }
        Self { least: below + 1, greatest, has_zero: smallest == 0 }
    }

    pub fn holds(&self, key: u64) -> bool {
        if key == 0 { self.has_zero } else { (self.least..=self.greatest).contains(&key) }
    }

    /// The only key within the bounds, if there is but one.
    pub fn constant(&self) -> Option<u64> {
        (self.greatest == 0 || (self.least == self.greatest && !self.has_zero)).then_some(self.greatest)
    }
}

#[derive(Clone)]
pub(in crate::array) enum Body {
    Constant(u64),
    Coded {
        model: ModelId,
        segments: Lazy<Segments>,
    },
    /// Rows of a bulk load that wait for a model. They are never stored.
    Staged(Arc<Packed>),
    /// The same, while the chunk still fills.
    Filling(Arc<Vec<u64>>),
}

#[derive(Clone)]
pub(in crate::array) struct Chunk {
    pub rows: u32,
    pub size_bytes: u32,
    pub bounds: Bounds,
    pub body: Body,
}

impl Chunk {
    /// What lies past a lane's end.
    pub const ABSENT: Self = Self { rows: 0, size_bytes: 0, bounds: Bounds::EMPTY, body: Body::Constant(0) };

    pub fn constant(key: u64, rows: usize) -> Self {
        Self { rows: rows as u32, size_bytes: 0, bounds: Bounds::EMPTY.with(&[key]), body: Body::Constant(key) }
    }

    pub fn staged(keys: &[u64]) -> Self {
        with_simd!(|_| {
            let bounds = Bounds::EMPTY.with(keys);
            if let Some(key) = bounds.constant() {
                return Self::constant(key, keys.len());
            }
            let packed = Packed::quick(keys, bounds.least, bounds.greatest);
            Self {
                rows: keys.len() as u32,
                size_bytes: packed.size_bytes() as u32,
                bounds,
                body: Body::Staged(Arc::new(packed)),
            }
        })
    }

    pub fn len(&self) -> usize {
        self.rows as usize
    }

    pub fn is_staged(&self) -> bool {
        matches!(self.body, Body::Staged(_) | Body::Filling(_))
    }

    pub fn model(&self) -> Option<ModelId> {
        if let Body::Coded { model, .. } = self.body { Some(model) } else { None }
    }

    /// The key of a row that no block holds.
    #[inline(never)]
    pub fn uncoded(&self, row: usize) -> u64 {
        match &self.body {
            Body::Constant(key) if row < self.len() => *key,
            Body::Staged(keys) if row < self.len() => keys.get(row),
            Body::Filling(keys) if row < self.len() => keys[row],
            _ => 0,
        }
    }

    /// Sets `row` of a coded chunk, or appends it. Gives the old key of a row that was there.
    #[inline(always)]
    pub fn set(&mut self, simd: Simd, coder: Coder<'_>, row: usize, key: u64, buffer: &mut Vec<u8>) -> Result<u64> {
        let rows = self.len();
        debug_assert!(row <= rows, "row {row} leaves a gap in a chunk of {rows}");
        let Body::Coded { segments, .. } = &mut self.body else { unreachable!("the caller has coded the chunk") };
        let segments = segments.get_mut(|home| Segments::load(home, rows))?;
        let old = segments.set(simd, coder, row, key, buffer)?;
        (self.rows, self.size_bytes) = (segments.rows as u32, segments.size_bytes as u32);
        self.bounds = self.bounds.with(&[key]);
        Ok(old)
    }

    /// Stores the chunk if it has changed or should move. Its size then counts its header.
    pub fn save(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let Body::Coded { segments, .. } = &mut self.body else { return Ok(()) };
        let Some(changed) = segments.changed() else { return segments.save(sink, |_, _| {}) };
        let extent = changed.store(sink)?;
        (*segments, self.size_bytes) = (Lazy::stored(Home { extent, source: sink.source() }), extent.len);
        Ok(())
    }
}

/// Codes a chunk from its keys, which may come a few at a time.
pub(in crate::array) struct Encoder {
    model: ModelId,
    writer: block::Writer,
    builder: Builder,
    entries: Entries,
    previous: Option<u64>,
    bounds: Bounds,
    pub rows: usize,
}

impl Encoder {
    /// Few enough keys that their codes stay in cache until they are written.
    const WINDOW: usize = 4096;
    /// The blocks in a segment under a roomy model. They seldom split, so it can start nearly full.
    const ROOMY_BLOCKS: usize = TARGET_BLOCKS * 7 / 4;

    pub fn new(model: ModelId) -> Self {
        let writer = block::Writer::new(0, None);
        let builder = Builder::new(TARGET_BLOCKS);
        Self { model, writer, builder, entries: Entries::default(), previous: None, bounds: Bounds::EMPTY, rows: 0 }
    }

    /// Takes the next keys, and counts entries that are in the dictionary in `by_ordinal`, unless it is empty.
    pub fn push(&mut self, coder: Coder<'_>, keys: &[u64], by_ordinal: &mut [u32]) {
        if coder.model.is_roomy {
            self.builder.max_blocks = Self::ROOMY_BLOCKS;
        }
        with_simd!(|_| {
            for keys in keys.chunks(Self::WINDOW) {
                let (layout, mut entry_keys) = (coder.model.mode.layout, keys);
                if layout != Layout::Dense {
                    self.entries.clear();
                    self.entries.push_rows(layout, self.rows as u32, self.previous, keys);
                    entry_keys = &self.entries.keys;
                }
                work::count(entry_keys.len());
                self.writer.push(coder, &self.entries.rows, entry_keys, by_ordinal);
                self.writer.flush(coder, false, &mut |first_row, bytes| self.builder.push(first_row as usize, bytes));
                self.previous = keys.last().copied();
                self.bounds = self.bounds.with(keys);
                self.rows += keys.len();
            }
        });
    }

    /// The chunk, coded even if it is constant. It must have a row.
    pub fn finish(mut self, coder: Coder<'_>) -> Chunk {
        assert!(self.rows <= CHUNK_ROWS, "a row's place in its chunk must fit 16 bits");
        self.writer.flush(coder, true, &mut |first_row, bytes| self.builder.push(first_row as usize, bytes));
        self.builder.close();
        let segments = Segments::new(self.builder.segments, self.rows);
        let (rows, size_bytes) = (self.rows as u32, segments.size_bytes as u32);
        Chunk {
            rows,
            size_bytes,
            bounds: self.bounds,
            body: Body::Coded { model: self.model, segments: Lazy::new(segments) },
        }
    }
}
