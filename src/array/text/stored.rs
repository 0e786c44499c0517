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
use crate::wire::{Parsed, Put, Reader};

impl Text {
    /// Whether the stored form is more than format 1's dictionary.
    pub fn has_second_record(&self) -> bool {
        !self.own.is_blank() || !self.templates.is_empty()
    }

    /// Stores the parts that have changed or should move, and writes the records.
    pub fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        self.pack()?;
        self.dictionary.save(sink, out)?;
        if self.has_second_record() {
            out.push((self.admission != Admission::Closed).into());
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
            let is_open = reader.field("flag for an open dictionary").bounded(1)? == 1;
            text.admission = if is_open { Admission::Open } else { Admission::Closed };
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
