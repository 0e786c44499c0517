//! A lane's record in its column's descriptor.

use super::directory::Directory;
use super::drift::Drift;
use super::models::Models;
use super::state::{Lane, Traits};
use super::tally::Tally;
use crate::array::lazy::{Home, Part, Visit};
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// More than any lane takes, and little enough that its size in bits cannot overflow.
const MAX_CODED_BYTES: u64 = 1 << 56;

impl Lane {
    /// Stores the parts that have changed or should move, and writes the lane's record.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        debug_assert_eq!(self.staged_bytes, 0, "staged rows are coded before they are saved");
        self.coded_bytes = self.coded_bytes.saturating_add_signed(self.directory.save(sink, out)?);
        self.models.save(sink, out)?;
        out.push(self.tally.is_some().into());
        if let Some((id, tally)) = &mut self.tally {
            assert!(self.models.has(*id), "the model of the counts is kept for as long as they are");
            tally.save_and_keep(sink, Tally::write)?;
            out.push(*id);
            out.put_extent(tally.saved_extent());
        }
        out.put_varint(self.coded_bytes);
        self.drift.write(out);
        Ok(())
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home, traits: Traits, seed: u64) -> Parsed<Self> {
        let directory = Directory::read(reader, home)?;
        let models = Models::read(reader, home, seed)?;
        let mut tally = None;
        if reader.field("flag for a table of counts").bounded(1)? == 1 {
            let id = reader.field("model of the counts").byte()?;
            Malformed::unless(models.has(id), "model of the counts", id, "be one of the lane's")?;
            tally = Some((id, home.child(reader.field("extent of the counts"))?));
        }
        let coded_bytes = reader.field("size of all chunks").bounded(MAX_CODED_BYTES)?;
        let drift = Drift::read(reader)?;
        Ok(Self { directory, models, tally, coded_bytes, drift, ..Self::new(traits, seed) })
    }

    pub fn extents(&self, visit: Visit<'_>) -> Result<()> {
        self.models.extents(visit);
        self.tally.iter().for_each(|tally| tally.1.visit(Part::Model, visit));
        self.directory.extents(visit)
    }
}
