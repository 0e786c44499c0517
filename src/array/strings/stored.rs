//! The string table's stored form: a record in the column's descriptor, and groups of pages.

use std::sync::Arc;

use super::fsst::Table;
use super::group;
use super::state::Strings;
use crate::array::lazy::Home;
use crate::error::Result;
use crate::extent::Sink;
use crate::wire::{Parsed, Put, Reader};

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
            if group.get(group::load)?.iter().flatten().any(|page| page.needs_saving(sink)) {
                group.get_mut(group::load)?.iter_mut().flatten().try_for_each(|page| page.save(sink))?;
            }
            group.save_and_keep(sink, group::write)?;
            out.put_extent(group.saved_extent());
        }
        out.put_varint(self.idle_pages.len() as u64);
        self.idle_pages.iter().for_each(|&page| out.put_varint(page as u64));
        Ok(())
    }

    pub(in crate::array) fn read(reader: &mut Reader<'_>, home: &Home, seed: u64) -> Parsed<Self> {
        let mut strings = Self::new(seed);
        if reader.field("flag for a compression table").bounded(1)? == 1 {
            strings.table = Some(home.child(reader.field("extent of the compression table"))?);
        }
        let count = reader.field("number of groups").count()?;
        let groups = (0..count).map(|_| home.child(reader.field("extent of a group")));
        strings.groups = Arc::new(groups.collect::<Parsed<_>>()?);
        let count = reader.field("number of idle pages").count()?;
        let idle_pages = (0..count).map(|_| Ok(reader.field("idle page").bounded(strings.pages() as u64)? as usize));
        strings.idle_pages = Arc::new(idle_pages.collect::<Parsed<_>>()?);
        Ok(strings)
    }
}
