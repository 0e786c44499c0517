//! Changes many of a lane's rows at once, pending or not. No rebuild may be under way.

use std::ops::Range;

use super::chunk::{Body, Bounds, Chunk};
use super::models::BLANK;
use super::state::{CHUNK_WORK, Lane, UPDATE_WORK};
use super::write::MIN_RECODING_CHANGES;
use crate::array::bitmap::Bitmap;
use crate::array::rows::first_row;
use crate::error::Result;

/// Decoding so many rows and going through their keys takes about as long as a byte of a sweep's work.
const ROWS_PER_WORK: u64 = 16;
/// A chunk that is dropped is only read, which is this many times quicker than to code it again.
const DROPPING_SPEEDUP: u64 = 4;

/// A settled row whose key has changed.
#[derive(Clone, Copy)]
pub(in crate::array) struct Overwritten {
    /// Its place in the chunk.
    pub at: usize,
    pub old: u64,
    pub new: u64,
}

/// Hears that so many settled rows have lost a key.
pub(in crate::array) type Dropped<'a> = &'a mut dyn FnMut(u64, u64) -> Result<()>;

impl Lane {
    /// Gives `key` to every row of the first of `chunks`, or of the first few if they are alike. It moves the start
    /// of `chunks` past those, and gives the work.
    pub fn flood(&mut self, chunks: &mut Range<usize>, key: u64, dropped: Dropped<'_>) -> Result<u64> {
        let index = chunks.start;
        let chunk = self.chunk(index)?.clone();
        let mut work = 1 + self.pending.of(index).map_or(0, |updates| updates.len() as u64 * UPDATE_WORK);
        // An append stays pending, since those after it can only be applied in order.
        self.pending.rewrite(index, |at, _| (at >= chunk.len()).then_some(key));
        let alike = self.alike(index).min(chunks.len());
        if chunk.len() == 0 || matches!(chunk.body, Body::Constant(own) if own == key) {
            chunks.start += alike;
            return Ok(work);
        }
        let mut keys = Vec::new();
        let mut passed = 1;
        let runs = match chunk.body {
            Body::Constant(own) => {
                if self.directory.set_uniform(index..index + alike, key) {
                    passed = alike;
                }
                vec![(own, (chunk.len() * passed) as u64)]
            }
            _ => {
                self.decode_settled(index, 0..chunk.len(), &mut keys)?;
                work += u64::from(chunk.size_bytes) / DROPPING_SPEEDUP + chunk.len() as u64 / ROWS_PER_WORK;
                keys.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u64)).collect()
            }
        };
        if passed == 1 {
            self.replace(index, Chunk::constant(key, chunk.len()))?;
        }
        for (old, rows) in runs {
            if let Some((model, tally)) = self.tally_mut()? {
                tally.add(model, old, -(rows as i64));
                tally.add(model, key, rows as i64);
            }
            dropped(old, rows)?;
        }
        self.drift.changes += (chunk.len() * passed) as u64;
        chunks.start += passed;
        Ok(work + CHUNK_WORK)
    }

    /// Stops listing the chunks of a page that has become all `key`: that of chunk `index`, or the one before, whose
    /// last rows may have been pending until now.
    pub fn fold_pages(&mut self, index: usize, key: u64) -> Result<()> {
        self.directory.fold_pages(index, key)
    }

    /// Changes the `rows` of a chunk. `choose` gets all its keys, pending ones too, and sets the new ones. Gives the
    /// settled rows that changed, and the work.
    pub fn overwrite(
        &mut self,
        index: usize,
        rows: &Bitmap,
        choose: impl FnOnce(&mut [u64]),
    ) -> Result<(Vec<Overwritten>, u64)> {
        let mut settled = Vec::new();
        self.decode_settled(index, 0..self.chunk(index)?.len(), &mut settled)?;
        let held = settled.len();
        let mut keys = settled.clone();
        if let Some(updates) = self.pending.of(index) {
            keys.resize(held.max(updates.end()), 0);
            updates.apply(0, &mut keys);
        }
        choose(&mut keys);
        self.pending
            .rewrite(index, |at, key| if rows.get(at as u64) { (at >= held).then(|| keys[at]) } else { Some(key) });

        let places = rows.ones().map(|at| at as usize).take_while(|&at| at < held);
        let changes = places.map(|at| Overwritten { at, old: settled[at], new: keys[at] });
        let changes: Vec<_> = changes.filter(|change| change.old != change.new).collect();
        let mut work = CHUNK_WORK + keys.len() as u64 / ROWS_PER_WORK;
        if !changes.is_empty() {
            changes.iter().for_each(|change| settled[change.at] = change.new);
            self.settle(index, &changes, &settled)?;
            work += u64::from(self.chunk(index)?.size_bytes) + changes.len() as u64 * UPDATE_WORK;
        }
        Ok((changes, work))
    }

    /// Makes `changes` to a chunk, which then holds `keys`.
    fn settle(&mut self, index: usize, changes: &[Overwritten], keys: &[u64]) -> Result<()> {
        if let Some(key) = Bounds::EMPTY.with(keys).constant() {
            self.replace(index, Chunk::constant(key, keys.len()))?;
        } else if changes.len() < MIN_RECODING_CHANGES {
            let mut buffer = Vec::new();
            for change in changes {
                self.set(first_row(index) + change.at as u64, change.new, &mut buffer)?;
            }
            return Ok(());
        } else {
            let model = self.chunk(index)?.model().unwrap_or(BLANK);
            self.observe_lacking(model, changes.iter().map(|change| change.new))?;
            self.recode(index, keys, model)?;
        }
        changes.iter().try_for_each(|change| self.recount(Some(change.old), change.new))
    }
}
