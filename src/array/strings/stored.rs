//! The string table's stored form: a record in the column's descriptor, and groups of pages.

use std::sync::Arc;

use super::fsst::Table;
use super::page::Page;
use super::{GROUP_PAGES, Group, Strings};
use crate::array::lazy::{Home, Lazy, Part, Visit};
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Put, Reader};

pub(super) fn load_table(home: &Home) -> Result<Table> {
    home.parse("a compression table", |bytes| Table::read(&mut Reader(bytes)))
}

pub(super) fn load_group(home: &Home) -> Result<Group> {
    home.parse("a group of string pages", |bytes| {
        let reader = &mut Reader(bytes);
        let pages = (0..reader.bounded(GROUP_PAGES as u64)?).map(|_| match reader.bounded(1)? {
            0 => Some(None),
            _ => Page::read(reader, home).map(Some),
        });
        pages.collect()
    })
}

fn write_group(group: &Group, out: &mut Vec<u8>) {
    let used = group.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    out.put_varint(used as u64);
    for page in &group[..used] {
        out.push(page.is_some().into());
        page.iter().for_each(|page| page.write(out));
    }
}

impl Strings {
    /// Stores the parts that have changed or should move, and writes the table's record.
    pub(in crate::array) fn save(&mut self, sink: &mut dyn Sink, out: &mut Vec<u8>) -> Result<()> {
        self.pack()?;
        out.push(self.table.is_some().into());
        if let Some(table) = &mut self.table {
            table.save_and_keep(sink, Table::write)?;
            out.put_extent(table.saved_extent());
        }
        out.put_varint(self.groups.len() as u64);
        for group in Arc::make_mut(&mut self.groups) {
            if group.get(load_group)?.iter().flatten().any(|page| page.needs_saving(sink)) {
                group.get_mut(load_group)?.iter_mut().flatten().try_for_each(|page| page.save(sink))?;
            }
            group.save_and_keep(sink, write_group)?;
            out.put_extent(group.saved_extent());
        }
        out.put_varint(self.idle_pages.len() as u64);
        self.idle_pages.iter().for_each(|&page| out.put_varint(page as u64));
        Ok(())
    }

    pub(in crate::array) fn read(reader: &mut Reader<'_>, home: &Home, seed: u64) -> Option<Self> {
        let mut strings = Self::new(seed);
        if reader.bounded(1)? == 1 {
            strings.table = Some(Lazy::stored(home.beside(reader.extent()?)));
        }
        let groups = (0..reader.count()?).map(|_| Some(Lazy::stored(home.beside(reader.extent()?))));
        strings.groups = Arc::new(groups.collect::<Option<_>>()?);
        let idle_pages = (0..reader.count()?).map(|_| Some(reader.bounded(strings.pages() as u64)? as usize));
        strings.idle_pages = Arc::new(idle_pages.collect::<Option<_>>()?);
        Some(strings)
    }

    pub(in crate::array) fn extents(&self, visit: Visit<'_>) -> Result<()> {
        self.table.iter().for_each(|table| table.visit(Part::Strings, visit));
        for group in self.groups.iter() {
            group.visit(Part::Strings, visit);
            group.get(load_group)?.iter().flatten().for_each(|page| page.extents(visit));
        }
        Ok(())
    }
}
