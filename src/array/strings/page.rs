//! A page of the string table: 256 ids, with their text and their counts stored apart, since the
//! counts change far more often.

use bytes::Bytes;

use super::fsst::Table;
use super::text::Text;
use super::{MAX_INLINE_BYTES, PAGE_STRINGS};
use crate::array::counts::Counts;
use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Put, Reader};

/// The mark of an id that is free. Any other is one more than the rows that hold the string.
pub(super) const FREE: u64 = 0;
/// The mark of a string that no coded row holds, though a pending one may.
pub(super) const IDLE: u64 = 1;

#[derive(Clone)]
pub(super) struct Page {
    text: Lazy<Text>,
    marks: Lazy<Counts>,
    /// Strings too long to move with their page, by slot.
    long: Vec<(u8, Lazy<Bytes>)>,
}

fn load_text(home: &Home) -> Result<Text> {
    home.source.fetch_checked(home.extent).map(Text::Packed)
}

fn load_marks(home: &Home) -> Result<Counts> {
    home.parse("a page of string counts", |bytes| {
        let mut marks = Counts::read(&mut Reader(bytes)).filter(|marks| marks.len() <= PAGE_STRINGS)?;
        marks.resize(PAGE_STRINGS);
        Some(marks)
    })
}

impl Page {
    pub fn new() -> Self {
        Self { text: Lazy::new(Text::empty()), marks: Lazy::new(Counts::new(PAGE_STRINGS)), long: Vec::new() }
    }

    #[inline]
    pub fn get<'a>(&'a self, slot: usize, table: Option<&Table>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        match self.long.iter().find(|long| usize::from(long.0) == slot) {
            Some((_, long)) => Ok(long.get(|home| home.source.fetch_checked(home.extent))?),
            None => Ok(self.text.get(load_text)?.get(slot, table, buffer)),
        }
    }

    pub fn set(&mut self, slot: usize, mut string: &[u8], table: Option<&Table>) -> Result<()> {
        self.long.retain(|long| usize::from(long.0) != slot);
        if string.len() > MAX_INLINE_BYTES {
            self.long.push((slot as u8, Lazy::new(Bytes::copy_from_slice(std::mem::take(&mut string)))));
        }
        self.text.get_mut(load_text)?.set(slot, string, table);
        Ok(())
    }

    pub fn marks(&self) -> Result<&Counts> {
        self.marks.get(load_marks)
    }

    #[inline]
    pub fn marks_mut(&mut self) -> Result<&mut Counts> {
        self.marks.get_mut(load_marks)
    }

    /// The strings, if they have changed and are not yet packed.
    pub fn open_strings(&self) -> impl Iterator<Item = &[u8]> {
        self.text.changed().into_iter().flat_map(Text::open_strings)
    }

    pub fn pack(&mut self, table: Option<&Table>) -> Result<()> {
        if matches!(self.text.changed(), Some(Text::Open(..))) {
            self.text.get_mut(load_text)?.pack(table);
        }
        Ok(())
    }

    pub fn needs_saving(&self, sink: &dyn Sink) -> bool {
        self.text.needs_saving(sink)
            || self.marks.needs_saving(sink)
            || self.long.iter().any(|long| long.1.needs_saving(sink))
    }

    pub fn save(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.text.save(sink, Text::write)?;
        self.marks.save_and_keep(sink, |marks, out| {
            let mut used = marks.clone();
            used.resize((0..PAGE_STRINGS).rfind(|&slot| marks.get(slot) != FREE).map_or(0, |last| last + 1));
            used.write(out);
        })?;
        self.long.iter_mut().try_for_each(|long| long.1.save(sink, |bytes, out| out.extend_from_slice(bytes)))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_extent(self.text.saved_extent());
        out.put_extent(self.marks.saved_extent());
        out.put_varint(self.long.len() as u64);
        for (slot, long) in &self.long {
            out.push(*slot);
            out.put_extent(long.saved_extent());
        }
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home) -> Option<Self> {
        let (text, marks) = (Lazy::stored(home.beside(reader.extent()?)), Lazy::stored(home.beside(reader.extent()?)));
        let long = (0..reader.bounded(PAGE_STRINGS as u64)?).map(|_| {
            let (slot, extent) = (reader.byte()?, reader.extent()?);
            (u64::from(extent.len) <= crate::value::MAX_VALUE_BYTES).then(|| (slot, Lazy::stored(home.beside(extent))))
        });
        Some(Self { text, marks, long: long.collect::<Option<_>>()? })
    }

    pub fn extents(&self, visit: Visit<'_>) {
        self.text.visit(Part::Strings, visit);
        self.marks.visit(Part::Strings, visit);
        self.long.iter().for_each(|long| long.1.visit(Part::Strings, visit));
    }
}
