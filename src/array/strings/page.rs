//! A page of the string table: 256 ids, with their text and their counts stored apart, since the
//! counts change far more often.

use bytes::Bytes;

use super::fsst::Table;
use super::sizes::{MAX_INLINE_BYTES, PAGE_STRINGS};
use super::text::Text;
use crate::array::counts::Counts;
use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::error::Result;
use crate::extent::Sink;
use crate::value::MAX_VALUE_BYTES;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// An id's *usage* is one more than the settled rows that hold its string, or this if it is free.
pub(super) const FREE: u64 = 0;
/// The usage of a string that no settled row holds, though a pending one may.
pub(super) const IDLE: u64 = 1;

#[derive(Clone)]
pub(super) struct Page {
    text: Lazy<Text>,
    usages: Lazy<Counts>,
    /// Strings too long to move with their page, by slot.
    long: Vec<(u8, Lazy<Bytes>)>,
}

fn load_text(home: &Home) -> Result<Text> {
    home.source.fetch_checked(home.extent).map(Text::Packed)
}

fn load_usages(home: &Home) -> Result<Counts> {
    home.parse("a page of string counts", |bytes| {
        let mut usages = Counts::read(&mut Reader(bytes))?;
        Malformed::unless_within("number of counts", usages.len(), 0..=PAGE_STRINGS)?;
        usages.resize(PAGE_STRINGS);
        Ok(usages)
    })
}

impl Page {
    pub fn new() -> Self {
        Self { text: Lazy::new(Text::empty()), usages: Lazy::new(Counts::new(PAGE_STRINGS)), long: Vec::new() }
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

    /// Takes the form that needs no compression table.
    pub fn open(&mut self, table: &Table) -> Result<()> {
        self.text.get_mut(load_text)?.open(Some(table));
        Ok(())
    }

    /// What its text takes, if that is stored.
    pub fn text_bytes(&self) -> u64 {
        self.text.extent().map_or(0, |extent| extent.len.into())
    }

    pub fn used_slots(&self) -> Result<impl Iterator<Item = usize>> {
        Ok(self.usages()?.iter().enumerate().filter(|&(_, usage)| usage != FREE).map(|(slot, _)| slot))
    }

    pub fn usages(&self) -> Result<&Counts> {
        self.usages.get(load_usages)
    }

    #[inline]
    pub fn usages_mut(&mut self) -> Result<&mut Counts> {
        self.usages.get_mut(load_usages)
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
            || self.usages.needs_saving(sink)
            || self.long.iter().any(|long| long.1.needs_saving(sink))
    }

    pub fn save(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.text.save(sink, Text::write)?;
        self.usages.save_and_keep(sink, |usages, out| {
            let mut used = usages.clone();
            used.resize((0..PAGE_STRINGS).rfind(|&slot| usages.get(slot) != FREE).map_or(0, |last| last + 1));
            used.write(out);
        })?;
        self.long.iter_mut().try_for_each(|long| long.1.save(sink, |bytes, out| out.extend_from_slice(bytes)))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_extent(self.text.saved_extent());
        out.put_extent(self.usages.saved_extent());
        out.put_varint(self.long.len() as u64);
        for (slot, long) in &self.long {
            out.push(*slot);
            out.put_extent(long.saved_extent());
        }
    }

    pub fn read(reader: &mut Reader<'_>, home: &Home) -> Parsed<Self> {
        let text = home.child(reader.field("extent of a page's text"))?;
        let usages = home.child(reader.field("extent of a page's counts"))?;
        let long = (0..reader.field("number of long strings").bounded(PAGE_STRINGS as u64)?).map(|_| {
            let slot = reader.field("slot of a long string").byte()?;
            let extent = reader.field("extent of a long string").extent()?;
            Malformed::unless_within("length of a long string", extent.len.into(), 0..=MAX_VALUE_BYTES)?;
            Ok((slot, Lazy::stored(home.beside(extent))))
        });
        Ok(Self { text, usages, long: long.collect::<Parsed<_>>()? })
    }

    pub fn extents(&self, visit: Visit<'_>) {
        self.text.visit(Part::Strings, visit);
        self.usages.visit(Part::Strings, visit);
        self.long.iter().for_each(|long| long.1.visit(Part::Strings, visit));
    }
}
