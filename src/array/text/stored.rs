//! The strings' stored form: the dictionary's record, and after it, if any row needs more, a second.

use std::sync::Arc;

use super::churn::Churn;
use super::own::OwnText;
use super::slots::Slots;
use super::state::{Admission, Text};
use crate::array::lane::Lane;
use crate::array::lazy::{Home, Visit};
use crate::array::strings::Strings;
use crate::codec::text::Template;
use crate::error::Result;
use crate::extent::Sink;
use crate::feature::{Feature, Features};
use crate::wire::{Parsed, Put, Reader};

/// The flags that start the second record.
const IS_OPEN: u8 = 1;
const IS_BEING_RECODED: u8 = 2;

impl Text {
    /// What a reader must know to read the records.
    pub fn features(&self) -> Features {
        match (self.has_second_record(), self.unrecoded_row) {
            (false, _) => Features::NONE,
            (true, None) => Feature::Text.into(),
            (true, Some(_)) => Features::from(Feature::Text) | Feature::Bookmarks,
        }
    }

    /// Whether the stored form is more than format 1's dictionary.
    fn has_second_record(&self) -> bool {
        !self.own.is_blank() || !self.templates.is_empty()
    }

    /// Stores the parts that have changed or should move, and writes the records.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        self.pack()?;
        self.dictionary.save(sink, out)?;
        if self.has_second_record() {
            let of_admission = if self.admission == Admission::Closed { 0 } else { IS_OPEN };
            out.push(of_admission | self.unrecoded_row.map_or(0, |_| IS_BEING_RECODED));
            self.unrecoded_row.into_iter().for_each(|row| out.put_varint(row));
            self.churn.write(out);
            self.templates.write(out, |template, out| {
                template.write(out);
                Ok(())
            })?;
            out.put_varint(self.own_rows);
            self.own.save(sink, out)?;
        }
        Ok(())
    }

    /// Reads the records that end a descriptor, after that of `lane`.
    pub fn read(reader: &mut Reader<'_>, home: &Home, lane: &Lane) -> Parsed<Self> {
        let mut text = Self::new(Strings::read(reader, home, lane.models.seed)?);
        text.home = Some(home.clone());
        if !reader.0.is_empty() {
            let flags = reader.field("flags byte of the text").byte_within(0..=IS_OPEN | IS_BEING_RECODED)?;
            text.admission = if flags & IS_OPEN == 0 { Admission::Closed } else { Admission::Open };
            if flags & IS_BEING_RECODED != 0 {
                text.unrecoded_row = Some(reader.field("first row that is not recoded").varint()?);
            }
            text.churn = Churn::read(reader)?;
            text.templates = Slots::read(reader, |reader| Template::read(reader).map(Arc::new))?;
            text.own_rows = reader.field("count of rows with their own text").bounded(lane.len())?;
            text.own = OwnText::read(reader, home, lane.chunks())?;
        }
        Ok(text)
    }

    pub fn extents(&self, visit: Visit<'_>) -> Result<()> {
        self.dictionary.extents(visit)?;
        self.own.extents(visit)
    }
}
