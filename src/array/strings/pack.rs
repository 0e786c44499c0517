//! Compresses the pages that have changed, and fits the table that does it.

use super::fsst::Table;
use super::page::Page;
use super::sizes::GROUP_PAGES;
use super::state::Strings;
use crate::array::lazy::Lazy;
use crate::error::Result;

/// Less text than this would not pay for a compression table.
const MIN_TRAINING_BYTES: usize = 16 << 10;
/// Training samples about this many pages, so that its cost does not follow the column's size.
const TRAINING_PAGES: usize = 128;
/// About what a compressed string takes, with its end and its count.
const USUAL_STRING_BYTES: u64 = 32;

impl Strings {
    /// Fits the compression table again, if there is one and the dictionary takes at most about `max_bytes`.
    pub fn refit(&mut self, max_bytes: u64) -> Result<()> {
        let Some(table) = self.table.clone() else { return Ok(()) };
        // Only parts that are stored have a size, so the number of keys stands in for the others.
        if self.stored_bytes()?.max(self.key_limit()? * USUAL_STRING_BYTES) > max_bytes {
            return Ok(());
        }
        for number in 0..self.used_pages()? {
            self.page_slot(number)?.as_mut().map_or(Ok(()), |page| page.open(table.get(Table::load)?))?;
        }
        self.table = None;
        self.pack()
    }

    /// Packs the pages that have changed, with a compression table if there is text enough for one.
    pub fn pack(&mut self) -> Result<()> {
        let changed = |number: &usize| self.groups[number / GROUP_PAGES].changed().is_some();
        let pages: Vec<usize> = (0..self.pages()).filter(changed).collect();
        if self.table.is_none() {
            let mut sample = Vec::new();
            for &number in pages.iter().step_by(pages.len().div_ceil(TRAINING_PAGES).max(1)) {
                sample.extend(self.page(number)?.into_iter().flat_map(Page::open_strings));
            }
            if sample.iter().map(|string| string.len()).sum::<usize>() >= MIN_TRAINING_BYTES {
                self.table = Some(Lazy::new(Table::train(&sample)));
            }
        }
        let table = self.table.clone();
        let table = table.as_ref().map(|table| table.get(Table::load)).transpose()?;
        for number in pages {
            if self.page(number)?.is_some() {
                self.page_slot(number)?.as_mut().map_or(Ok(()), |page| page.pack(table))?;
            }
        }
        self.unpacked_bytes = 0;
        Ok(())
    }
}
