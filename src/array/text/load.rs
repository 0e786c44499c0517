//! Takes in the strings of a bulk load.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::key::{Key, OWN};
use super::state::Text;
use crate::codec::text::{Batch, Edit};
use crate::error::Result;

/// So many strings of the dictionary are remembered, and so many keys counted, beside the dictionary's own
/// tables. They hold the frequent values of most columns, and stay in the first cache.
const SLOTS: usize = 512;
/// A longer string is seldom frequent, and is not worth a copy.
const MAX_REMEMBERED_BYTES: usize = 128;
/// A review of less own text than this had no full sample, so a later one may fit a better model.
const MIN_WATCHED_BYTES: u64 = 1 << 20;

#[derive(Clone, Default)]
struct Remembered {
    /// Zero in an empty slot.
    key: u64,
    string: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Counted {
    key: u64,
    rows: i64,
}

/// Gathers the next rows of one chunk. The text must have no other writer while this lives.
#[derive(Default)]
pub(in crate::array) struct Loader {
    pub keys: Vec<u64>,
    own: Batch,
    /// By the strings' hashes. It is empty until a string is found in the dictionary.
    remembered: Vec<Remembered>,
}

impl Loader {
    /// The size of the strings that wait to be their rows' own text.
    pub fn own_bytes(&self) -> usize {
        self.own.plain_bytes()
    }

    /// Adds the row at `at` of the chunk.
    #[inline]
    pub fn push(&mut self, text: &mut Text, at: usize, string: &[u8]) -> Result<()> {
        let slot = || xxh3_64(string) as usize % SLOTS;
        if !self.remembered.is_empty()
            && let Remembered { key: key @ 1.., string: known } = &self.remembered[slot()]
            && known == string
        {
            text.repeats += 1;
            self.keys.push(*key);
            return Ok(());
        }
        let key = text.key_for(string)?;
        self.keys.push(key);
        if key == OWN {
            self.own.push(at as u16, string);
        } else if Key::of(key) == Key::Dictionary && string.len() <= MAX_REMEMBERED_BYTES {
            self.remembered.resize(SLOTS, Remembered::default());
            let remembered = &mut self.remembered[slot()];
            remembered.key = key;
            string.clone_into(&mut remembered.string);
        }
        Ok(())
    }

    /// Counts the rows, whose keys the caller has staged, and gives them their own text.
    pub fn flush(&mut self, text: &mut Text, chunk: usize, threads: usize) -> Result<()> {
        let mut counts = [Counted::default(); SLOTS];
        for key in self.keys.drain(..) {
            let counted = &mut counts[key as usize % SLOTS];
            if counted.key != key {
                std::mem::replace(counted, Counted { key, rows: 0 }).add_to(text)?;
            }
            counted.rows += 1;
        }
        counts.into_iter().try_for_each(|counted| counted.add_to(text))?;
        text.load_own(chunk, &self.own, threads)?;
        self.own.clear();
        Ok(())
    }
}

impl Counted {
    fn add_to(self, text: &mut Text) -> Result<()> {
        if self.rows > 0 { text.count(self.key, self.rows) } else { Ok(()) }
    }
}

impl Text {
    fn load_own(&mut self, chunk: usize, strings: &Batch, threads: usize) -> Result<()> {
        let edits = Vec::from_iter(strings.iter().map(|(row, string)| Edit { row, string: Some(string) }));
        let coded_bytes = self.own.edit_on(threads, chunk, &edits)?;
        self.loaded_bytes += coded_bytes;
        self.churn.note_own(strings.plain_bytes() as u64, coded_bytes);
        if let Some(watch) = &mut self.watch
            && !Arc::make_mut(watch).follow(strings.strings(), coded_bytes, &mut self.churn)
        {
            self.watch = None;
        }
        Ok(())
    }

    /// Follows the review of a load's first rows, which may then stand for the rest.
    pub fn watch_load(&mut self) {
        self.watch = (self.own.size_bytes >= MIN_WATCHED_BYTES).then(Arc::default);
    }
}
