//! Gathers the strings that a text model is fitted to: runs of rows from all over the column.
//!
//! A hash gives each run a *level*, and half as many runs reach each level as the one before. When the
//! sample is full, its lowest level goes. So it is even, and needs no knowledge of what is to come.

use crate::codec::hash;
use crate::codec::text::{Batch, Sample};

/// As many as a block holds, so that the sample shows what neighbours share.
const RUN_ROWS: u64 = 64;
/// The sample ends between half of this and all of it. Twice as much would save 2% of prose.
pub(super) const MAX_SAMPLE_BYTES: usize = 3 << 20;
/// The heap of a string beside its bytes.
const STRING_BYTES: usize = 16;
/// A run gives at most this much, so that the sample of long strings comes from many.
const MAX_RUN_BYTES: usize = 128 << 10;
/// A value is taken at most so often. One that repeats more is likely to be in the dictionary.
const MAX_REPEATS: u8 = 3;
/// Enough for the values that repeat most, and few enough to stay in the cache.
const REPEAT_SLOTS: usize = 1 << 16;

#[derive(Clone, Copy, Default)]
struct Repeats {
    tag: u16,
    times: u8,
}

struct Run {
    number: u64,
    level: u32,
    strings: Batch,
}

#[derive(Default)]
pub(super) struct Sampler {
    runs: Vec<Run>,
    size_bytes: usize,
    least_level: u32,
    /// How often a value was taken since the least level rose, by some bits of its hash. A later one
    /// with the same low bits takes its place, which at worst lets it repeat a little more.
    repeats: Vec<Repeats>,
}

/// The level of the run that holds `row`. It follows from the row alone, so the same rows give the same model.
#[inline]
pub(super) fn level_of(row: u64) -> u32 {
    hash(row / RUN_ROWS, !0).leading_zeros()
}

impl Sampler {
    #[inline]
    pub fn wants(&self, level: u32) -> bool {
        level >= self.least_level
    }

    /// Takes the string of a row whose level it wants.
    pub fn add(&mut self, row: u64, string: &[u8], string_hash: u64) {
        self.repeats.resize(REPEAT_SLOTS, Repeats::default());
        let (repeats, tag) = (&mut self.repeats[string_hash as usize % REPEAT_SLOTS], (string_hash >> 48) as u16);
        let times = if repeats.tag == tag { repeats.times } else { 0 };
        if times == MAX_REPEATS {
            return;
        }
        *repeats = Repeats { tag, times: times + 1 };
        if self.runs.last().is_none_or(|run| run.number != row / RUN_ROWS) {
            self.runs.push(Run { number: row / RUN_ROWS, level: level_of(row), strings: Batch::default() });
        }
        let run = &mut self.runs.last_mut().expect("there is a run by now").strings;
        if run.plain_bytes() < MAX_RUN_BYTES {
            let string = &string[..string.len().min(MAX_RUN_BYTES - run.plain_bytes())];
            run.push((row % RUN_ROWS) as u16, string);
            self.size_bytes += string.len() + STRING_BYTES;
        }
        while self.size_bytes > MAX_SAMPLE_BYTES {
            self.least_level += 1;
            self.runs.retain(|run| run.level >= self.least_level);
            self.size_bytes =
                self.runs.iter().map(|run| run.strings.plain_bytes() + run.strings.len() * STRING_BYTES).sum();
            self.repeats.clear();
        }
    }

    pub fn strings(&self) -> impl Iterator<Item = &[u8]> {
        self.runs.iter().flat_map(|run| run.strings.strings())
    }

    /// The strings that `keep` passes.
    pub fn finish(self, keep: impl Fn(&[u8]) -> bool) -> Sample {
        let kept = self.runs.into_iter().map(|run| {
            let mut kept = Batch::default();
            run.strings.iter().filter(|(_, string)| keep(string)).for_each(|(row, string)| kept.push(row, string));
            kept
        });
        Sample(kept.filter(|run| !run.is_empty()).collect())
    }
}
