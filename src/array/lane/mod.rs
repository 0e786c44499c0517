//! A lane: an array of 64-bit keys. Rows past its end read as zero.
//!
//! The way to a row has a fixed height: page, chunk, segment, block, word.

mod chunk;
mod directory;
mod edit;
mod models;
mod pending;
mod read;
mod segment;
mod segments;
mod tally;
mod write;

pub(super) use chunk::{Body, Bounds, CHUNK_ROWS, Chunk, Encoder};
pub(super) use models::{BLANK, ModelId, Models};
pub(super) use pending::Pending;
pub(super) use read::Tile;
pub(super) use tally::{MAX_EXTRAS, Tally};

use self::directory::Directory;
use super::lazy::{Home, Lazy, Part, Visit};
use super::rebuild::Drift;
use crate::codec::{Float, Model};
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Put, Reader};

/// The work of even the smallest chunk, in bytes.
pub(super) const CHUNK_WORK: u64 = 64;

pub(super) fn first_row(chunk: usize) -> u64 {
    chunk as u64 * CHUNK_ROWS as u64
}

/// The chunk that holds `row`, and the row's place in it.
#[inline(always)]
pub(super) fn locate(row: u64) -> (usize, usize) {
    ((row / CHUNK_ROWS as u64) as usize, row as usize % CHUNK_ROWS)
}

/// What a lane knows of its keys, from the column's type.
#[derive(Clone, Copy, Default)]
pub(super) struct Traits {
    pub float: Option<Float>,
    /// Whether it counts its keys. The string table counts its own.
    pub counted: bool,
    /// Whether its rows are known to be alike and unrelated, as a hash table's cells are.
    pub independent: bool,
}

#[derive(Clone)]
pub(super) struct Lane {
    directory: Directory,
    pub pending: Pending,
    pub models: Models,
    /// Counts the rows of the chunks, and not the pending ones, by the dictionary of this model.
    tally: Option<(ModelId, Lazy<Tally>)>,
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
            + self.pending.of(index).map_or(0, |updates| updates.len() as u64 * 2)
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
    fn tally_mut(&mut self) -> Result<Option<(&Model, &mut Tally)>> {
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

    /// Stores the parts that have changed or should move, and writes the lane's record.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        self.coded_bytes = self.coded_bytes.saturating_add_signed(self.directory.save(sink, out)?);
        self.models.save(sink, out)?;
        out.push(self.tally.is_some().into());
        if let Some((id, tally)) = &mut self.tally {
            tally.save_and_keep(sink, Tally::write)?;
            out.push(*id);
            out.put_extent(tally.saved_extent());
        }
        out.put_varint(self.coded_bytes);
        self.drift.write(out);
        Ok(())
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home, traits: Traits, seed: u64) -> Option<Self> {
        let (directory, models) = (Directory::read(reader, home)?, Models::read(reader, home, seed)?);
        let mut tally = None;
        if reader.bounded(1)? == 1 {
            tally = Some((reader.byte().filter(|&id| models.has(id))?, Lazy::stored(home.beside(reader.extent()?))));
        }
        let coded_bytes = reader.bounded(1 << 56)?;
        Some(Self { directory, models, tally, coded_bytes, drift: Drift::read(reader)?, ..Self::new(traits, seed) })
    }

    pub fn extents(&self, visit: Visit<'_>) -> Result<()> {
        self.models.extents(visit);
        self.tally.iter().for_each(|tally| tally.1.visit(Part::Model, visit));
        self.directory.extents(visit)
    }
}
