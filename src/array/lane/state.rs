//! What a lane is made of.

use super::chunk::Chunk;
use super::directory::Directory;
use super::drift::Drift;
use super::models::{ModelId, Models};
use super::pending::Pending;
use super::tally::Tally;
use crate::array::lazy::Lazy;
use crate::codec::{Float, Model};
use crate::error::Result;

/// The work of even the smallest chunk, in bytes.
pub(in crate::array) const CHUNK_WORK: u64 = 64;
/// The work of a pending update: about what its row takes once coded.
pub(in crate::array) const UPDATE_WORK: u64 = 2;

/// What a lane knows of its keys, from the column's type.
#[derive(Clone, Copy, Default)]
pub(in crate::array) struct Traits {
    pub float: Option<Float>,
    /// Whether it counts its keys. The string table counts its own.
    pub counted: bool,
    /// Whether its rows are known to be alike and unrelated, as a hash table's cells are.
    pub independent: bool,
}

#[derive(Clone)]
pub(in crate::array) struct Lane {
    pub(super) directory: Directory,
    pub pending: Pending,
    pub models: Models,
    /// Counts the rows of the chunks, and not the pending ones, by the dictionary of this model.
    pub(super) tally: Option<(ModelId, Lazy<Tally>)>,
    pub traits: Traits,
    /// A model that every chunk must use, and that is never rebuilt.
    pub fixed: Option<ModelId>,
    pub drift: Drift,
    /// What the coded chunks take, and what the staged ones do.
    pub coded_bytes: u64,
    pub staged_bytes: u64,
    /// No chunk before this one is staged.
    pub first_staged: Option<usize>,
}

impl Lane {
    pub fn new(traits: Traits, seed: u64) -> Self {
        Self {
            directory: Directory::default(),
            pending: Pending::default(),
            models: Models::new(seed),
            tally: None,
            traits,
            fixed: None,
            drift: Drift::default(),
            coded_bytes: 0,
            staged_bytes: 0,
            first_staged: None,
        }
    }

    /// How many rows the chunks hold. Pending ones may follow.
    pub fn len(&self) -> u64 {
        self.directory.len
    }

    pub fn chunks(&self) -> usize {
        self.directory.chunks()
    }

    #[inline(always)]
    pub fn chunk(&self, index: usize) -> Result<&Chunk> {
        self.directory.chunk(index)
    }

    /// How many chunks from `index` on are sure to be the same, with no pending update among them.
    pub fn alike(&self, index: usize) -> usize {
        match self.directory.alike(index) {
            1 => 1,
            alike => alike.min(self.pending.next_chunk(index).map_or(alike, |next| next - index)).max(1),
        }
    }

    /// About how many bytes a sweep reads or writes for a chunk.
    pub fn work_in(&self, index: usize) -> Result<u64> {
        Ok(u64::from(self.chunk(index)?.size_bytes)
            + self.pending.of(index).map_or(0, |updates| updates.len() as u64 * UPDATE_WORK)
            + CHUNK_WORK)
    }

    /// Whether every row is zero because none was ever written.
    pub fn is_blank(&self) -> bool {
        self.len() == 0 && self.pending.len() == 0
    }

    pub fn tally(&self) -> Result<Option<(&Model, &Tally)>> {
        let Some((id, tally)) = &self.tally else { return Ok(None) };
        Ok(Some((self.models.coder(*id)?.model, tally.get(|home| Tally::load(home, &self.models, *id))?)))
    }

    #[inline(always)]
    pub(super) fn tally_mut(&mut self) -> Result<Option<(&Model, &mut Tally)>> {
        let Some((id, tally)) = &mut self.tally else { return Ok(None) };
        Ok(Some((self.models.coder(*id)?.model, tally.get_mut(|home| Tally::load(home, &self.models, *id))?)))
    }

    pub fn set_tally(&mut self, tally: Option<(ModelId, Tally)>) {
        self.tally = tally.map(|(id, tally)| (id, Lazy::new(tally)));
    }

    /// Drops the models that nothing needs. No rebuild may be under way.
    pub fn collect_models(&mut self) {
        self.models.collect(self.tally.as_ref().map(|tally| tally.0).or(self.fixed));
    }
}
