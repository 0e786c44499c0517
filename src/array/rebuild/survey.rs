//! The first half of a rebuild: each chunk gets a mode, and each mode's symbols are counted.

use std::ops::Range;
use std::sync::Arc;

use super::hints::{count_cells, max_histogram_slots};
use crate::array::lane::{Body, Lane, Traits};
use crate::array::rows::{first_row, locate};
use crate::array::work;
use crate::codec::fit::{COLUMN_SAMPLE, Choice, Histogram};
use crate::codec::simd::with_simd;
use crate::codec::{Entries, Layout, Mode, hash, reduce};

/// The most modes, and so models, that one rebuild makes.
pub(super) const MAX_MODES: usize = 16;
/// Past this many, chunks make do with modes that have no parameter, of which there are four.
const MAX_SPECIAL_MODES: usize = MAX_MODES - 4;
/// Few enough rows that their symbols stay in cache until they are counted.
const WINDOW_ROWS: usize = 4096;

/// Keys from all over `chunks`, but for nulls and constant chunks, which need no model. One that cannot be read
/// is left for the survey to report.
pub(super) fn sample_keys(lane: &Lane, chunks: Range<usize>) -> Arc<[u64]> {
    let rows = first_row(chunks.start)..first_row(chunks.end).min(lane.len());
    if rows.end <= first_row(chunks.start + 1) || lane.traits.independent || lane.fixed.is_some() {
        return Arc::default();
    }
    let stride = (rows.end - rows.start) / COLUMN_SAMPLE as u64;
    let sampled = (0..COLUMN_SAMPLE as u64)
        .map(|number| rows.start + number * stride + reduce(hash(number, 1), stride as usize) as u64);
    let is_varied = |row: &u64| lane.chunk(locate(*row).0).is_ok_and(|chunk| !matches!(chunk.body, Body::Constant(_)));
    sampled.filter(is_varied).filter_map(|row| lane.get_alone(row).ok()).filter(|&key| key != 0).collect()
}

/// What a chunk is to become.
#[derive(Clone, Copy)]
pub(super) enum Verdict {
    Constant(u64),
    /// An index into the survey's modes.
    Mode(u8),
}

/// The modes that a survey's chunks have chosen.
#[derive(Default)]
pub(super) struct Modes(pub Vec<Mode>);

impl Modes {
    /// The mode that is best for a chunk, or one near enough that it can share a model.
    pub fn admit(&mut self, wanted: Choice) -> (Verdict, Mode) {
        let mut mode = match wanted {
            Choice::Constant(key) => return (Verdict::Constant(key), Mode::plain(Layout::Runs)),
            Choice::Mode(mode) => mode,
        };
        if self.0.len() >= MAX_SPECIAL_MODES && !self.0.iter().any(|known| known.serves(&mode)) {
            mode = mode.without_parameters();
        }
        let index = self.0.iter().position(|known| known.serves(&mode)).unwrap_or_else(|| {
            self.0.push(mode);
            self.0.len() - 1
        });
        (Verdict::Mode(index as u8), self.0[index])
    }
}

/// What the chunks of one mode hold.
pub(super) struct Counted {
    pub histogram: Histogram,
    pub rows: u64,
    pub entries: u64,
    /// The least value that a chunk starts with, which does not depend on the order of the chunks.
    pub origin: u64,
}

/// One thread's counts, by mode.
pub(super) struct Counter {
    pub by_mode: Vec<Option<Counted>>,
    seed: u64,
    sharers: usize,
    traits: Traits,
    entries: Entries,
}

/// Where the count of one chunk has got to.
#[derive(Default)]
pub(super) struct Cursor {
    pub rows: usize,
    previous: Option<u64>,
    anchor: Option<u64>,
}

impl Counter {
    pub fn new(seed: u64, sharers: usize) -> Self {
        Self {
            by_mode: std::iter::repeat_with(|| None).take(MAX_MODES).collect(),
            seed,
            sharers,
            traits: Traits::default(),
            entries: Entries::default(),
        }
    }

    pub fn suiting(self, traits: Traits) -> Self {
        Self { traits, ..self }
    }

    /// Counts the symbols of a chunk's next `keys`.
    pub fn count(&mut self, index: u8, mode: Mode, cursor: &mut Cursor, keys: &[u64]) {
        let new = || Counted {
            histogram: Histogram::new(self.seed, self.sharers).within(max_histogram_slots(self.traits)),
            rows: 0,
            entries: 0,
            origin: u64::MAX,
        };
        let counted = self.by_mode[usize::from(index)].get_or_insert_with(new);
        with_simd!(|_| {
            for keys in keys.chunks(WINDOW_ROWS) {
                let mut symbols = keys;
                if mode != Mode::plain(Layout::Dense) {
                    self.entries.clear();
                    self.entries.push_rows(mode.layout, cursor.rows as u32, cursor.previous, keys);
                    let words = &mut self.entries.keys;
                    let anchor = cursor.anchor.unwrap_or_else(|| mode.first_anchor(words));
                    cursor.anchor = Some(mode.anchor_after(words, anchor));
                    if cursor.rows == 0 && anchor != 0 {
                        counted.origin = counted.origin.min(anchor);
                    }
                    mode.to_symbols(words, anchor, |_, _| {});
                    symbols = words;
                }
                work::count(symbols.len());
                if self.traits.independent {
                    let filled: Vec<u64> = symbols.iter().copied().filter(|&cell| cell != 0).collect();
                    count_cells(&mut counted.histogram, symbols.len() as u64, &filled);
                } else {
                    counted.histogram.add_all(symbols);
                }
                counted.rows += keys.len() as u64;
                counted.entries += symbols.len() as u64;
                cursor.rows += keys.len();
                cursor.previous = keys.last().copied();
            }
        });
    }

    pub fn merge(&mut self, other: Self) {
        for (own, other) in self.by_mode.iter_mut().zip(other.by_mode) {
            match (own.as_mut(), other) {
                (Some(own), Some(other)) => {
                    own.histogram.merge(other.histogram);
                    own.rows += other.rows;
                    own.entries += other.entries;
                    own.origin = own.origin.min(other.origin);
                }
                (None, other) => *own = other,
                (Some(_), None) => {}
            }
        }
    }
}
