//! Where a sweep had got to when a lane was stored, so that a later handle can go on from there.

use crate::wire::{Parsed, Put, Reader};

/// The stages of a series' sweep, in their order. The numbers are the stored ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::array) enum Stage {
    /// Pending updates are applied together with their own text.
    ApplyText = 0,
    /// The strings are reviewed. They note for themselves how far that has come.
    Review = 1,
    /// The lane's pending updates are applied.
    Apply = 2,
    /// The lane is surveyed, and coded again where that pays.
    Rebuild = 3,
    /// Strings that no row holds are freed.
    Tidy = 4,
}

const STAGES: [Stage; 5] = [Stage::ApplyText, Stage::Review, Stage::Apply, Stage::Rebuild, Stage::Tidy];

/// Only a hint: the rows are right whatever it says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::array) struct Bookmark {
    pub stage: Stage,
    /// The first row that the stage has not dealt with. Rows may have been cut off since.
    pub row: u64,
}

impl Bookmark {
    pub fn write(self, out: &mut Vec<u8>) {
        out.push(self.stage as u8);
        out.put_varint(self.row);
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let stage = reader.field("stage of a bookmark").byte_within(0..=STAGES.len() as u8 - 1)?;
        Ok(Self { stage: STAGES[usize::from(stage)], row: reader.field("row of a bookmark").varint()? })
    }
}
