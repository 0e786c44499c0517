//! Gives strings their ids, and counts their rows.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use super::fsst::Table;
use super::group::{self, Group};
use super::index::Index;
use super::page::{FREE, IDLE, Page};
use super::sizes::{GROUP_PAGES, PAGE_STRINGS};
use crate::array::lazy::{Lazy, Part, Visit};
use crate::error::{Error, Result};

/// The index keeps an id in 32 bits.
const MAX_STRINGS: u64 = 1 << 32;

#[derive(Clone)]
pub(in crate::array) struct Strings {
    pub(super) groups: Arc<Vec<Lazy<Group>>>,
    pub(super) table: Option<Lazy<Table>>,
    /// The pages that may have idle strings.
    pub(super) idle_pages: Arc<BTreeSet<usize>>,
    /// Built when it is first needed, by reading every string.
    pub(super) index: Arc<OnceLock<Index>>,
    /// An index that is being built a few pages at a time, and its next page.
    pub(super) partial_index: Option<(Index, usize)>,
    seed: u64,
    /// The text that was added since the last packing, and that of the stored pages that it was added to.
    pub unpacked_bytes: u64,
    /// Whether ids are never freed, because a fixed model names them.
    pub keeps_idle: bool,
}

/// The page and the slot of a key that is not zero.
#[inline]
fn place(key: u64) -> (usize, usize) {
    let id = key.wrapping_sub(1) as usize;
    (id / PAGE_STRINGS, id % PAGE_STRINGS)
}

pub(super) fn key_at(page: usize, slot: usize) -> u64 {
    (page * PAGE_STRINGS + slot) as u64 + 1
}

impl Strings {
    pub fn new(seed: u64) -> Self {
        Self {
            groups: Arc::default(),
            table: None,
            idle_pages: Arc::default(),
            index: Arc::default(),
            partial_index: None,
            seed,
            unpacked_bytes: 0,
            keeps_idle: false,
        }
    }

    #[inline]
    pub(super) fn page(&self, number: usize) -> Result<Option<&Page>> {
        let Some(group) = self.groups.get(number / GROUP_PAGES) else { return Ok(None) };
        Ok(group.get(group::load)?.get(number % GROUP_PAGES).and_then(Option::as_ref))
    }

    #[inline]
    pub(super) fn page_slot(&mut self, number: usize) -> Result<&mut Option<Page>> {
        let groups = Arc::make_mut(&mut self.groups);
        groups.resize_with(groups.len().max(number / GROUP_PAGES + 1), || Lazy::new(Vec::new()));
        let group = groups[number / GROUP_PAGES].get_mut(group::load)?;
        group.resize(group.len().max(number % GROUP_PAGES + 1), None);
        Ok(&mut group[number % GROUP_PAGES])
    }

    pub fn pages(&self) -> usize {
        self.groups.len() * GROUP_PAGES
    }

    /// One more than the number of the last page that may be in use.
    pub(super) fn used_pages(&self) -> Result<usize> {
        let Some(last) = self.groups.last() else { return Ok(0) };
        Ok(self.pages() - GROUP_PAGES + last.get(group::load)?.len())
    }

    pub fn extents(&self, visit: Visit<'_>) -> Result<()> {
        self.table.iter().for_each(|table| table.visit(Part::Strings, visit));
        for group in self.groups.iter() {
            group.visit(Part::Strings, visit);
            group.get(group::load)?.iter().flatten().for_each(|page| page.extents(visit));
        }
        Ok(())
    }

    /// What the parts that are stored take.
    pub fn stored_bytes(&self) -> Result<u64> {
        let mut bytes = 0;
        self.extents(&mut |_, extent| bytes += u64::from(extent.len))?;
        Ok(bytes)
    }

    /// One more than the greatest key.
    pub fn key_limit(&self) -> Result<u64> {
        Ok(key_at(self.used_pages()?, 0))
    }

    #[inline]
    fn table(&self) -> Result<Option<&Table>> {
        self.table.as_ref().map(|table| table.get(Table::load)).transpose()
    }

    /// The string of `key`, which is empty if the key is not in use.
    #[inline]
    pub fn get<'a>(&'a self, key: u64, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let (page, slot) = place(key);
        self.page(page)?.map_or(Ok(&[]), |page| page.get(slot, self.table()?, buffer))
    }

    /// How many settled rows hold `key`, if it is in use.
    pub fn count(&self, key: u64) -> Result<Option<u64>> {
        let (page, slot) = place(key);
        self.page(page)?.map_or(Ok(None), |page| Ok(page.usages()?.get(slot).checked_sub(IDLE)))
    }

    /// Gives `visit` each key in use, with its count.
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64) -> Result<()>) -> Result<()> {
        for number in 0..self.pages() {
            let Some(page) = self.page(number)? else { continue };
            for (slot, usage) in page.usages()?.iter().enumerate().filter(|used| used.1 != FREE) {
                visit(key_at(number, slot), usage - IDLE)?;
            }
        }
        Ok(())
    }

    pub(super) fn hash(&self, string: &[u8]) -> u32 {
        xxhash_rust::xxh3::xxh3_64_with_seed(string, self.seed) as u32
    }

    #[inline]
    fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let mut index = Index::default();
        (0..=self.used_pages()?).try_for_each(|number| self.index_page(&mut index, number).map(drop))?;
        Ok(self.index.get_or_init(|| index))
    }

    /// Adds the strings of a page to `index`, and gives their size.
    pub(super) fn index_page(&self, index: &mut Index, number: usize) -> Result<usize> {
        let (mut strings, mut bytes, mut buffer) = (0, 0, Vec::new());
        if let Some(page) = self.page(number)? {
            for slot in page.used_slots()? {
                let string = page.get(slot, self.table()?, &mut buffer)?;
                index.insert(self.hash(string), (key_at(number, slot) - 1) as u32);
                strings += 1;
                bytes += string.len();
            }
        }
        if strings < PAGE_STRINGS {
            Arc::make_mut(&mut index.open_pages).insert(number);
        }
        Ok(bytes)
    }

    /// How many strings there are.
    pub fn len(&self) -> Result<u64> {
        Ok(self.index()?.len as u64)
    }

    pub fn is_blank(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn is_indexed(&self) -> bool {
        self.index.get().is_some()
    }

    pub(super) fn index_mut(&mut self) -> Result<&mut Index> {
        self.index()?;
        Ok(Arc::make_mut(&mut self.index).get_mut().expect("it was built above"))
    }

    /// The key of `string`, if it has one.
    #[inline]
    pub fn find(&self, string: &[u8]) -> Result<Option<u64>> {
        let mut buffer = Vec::new();
        for id in self.index()?.candidates(self.hash(string)) {
            if self.get(u64::from(id) + 1, &mut buffer)? == string {
                return Ok(Some(u64::from(id) + 1));
            }
        }
        Ok(None)
    }

    /// The key of `string`, which gets the lowest free id if it has none. It is idle until counted.
    #[inline]
    pub fn intern(&mut self, string: &[u8]) -> Result<u64> {
        self.find(string)?.map_or_else(|| self.insert(string), Ok)
    }

    /// Gives the lowest free id to a string that has none.
    pub fn insert(&mut self, string: &[u8]) -> Result<u64> {
        // The open pages always include one past the last that is in use.
        let number = *self.index()?.open_pages.first().expect("there is always an open page");
        Error::check_limit("the distinct strings in a column", key_at(number, 0), MAX_STRINGS)?;
        let (hash, table) = (self.hash(string), self.table.clone());
        let page = self.page_slot(number)?.get_or_insert_with(Page::new);
        let usages = page.usages_mut()?;
        let slot = usages.positions(FREE).next().expect("an open page has a free id");
        usages.set(slot, IDLE);
        let full = usages.positions(FREE).next().is_none();
        let stored_bytes = page.text_bytes();
        page.set(slot, string, table.as_ref().map(|table| table.get(Table::load)).transpose()?)?;
        self.unpacked_bytes += stored_bytes + string.len() as u64;
        self.note_idle(number);
        let index = self.index_mut()?;
        index.insert(hash, (key_at(number, slot) - 1) as u32);
        if full {
            let open = Arc::make_mut(&mut index.open_pages);
            open.remove(&number);
            if open.is_empty() {
                open.insert(number + 1);
            }
        }
        Ok(key_at(number, slot))
    }

    pub(super) fn note_idle(&mut self, page: usize) {
        if !self.idle_pages.contains(&page) {
            Arc::make_mut(&mut self.idle_pages).insert(page);
        }
    }

    /// Changes the count of `key`. Null, and a key that is not in use, have none.
    #[inline]
    pub fn add(&mut self, key: u64, change: i64) -> Result<()> {
        let (number, slot) = place(key);
        if self.page(number)?.is_none() {
            return Ok(());
        }
        let Some(page) = self.page_slot(number)? else { return Ok(()) };
        let usages = page.usages_mut()?;
        let usage = usages.get(slot);
        if usage != FREE {
            let new = usage.saturating_add_signed(change).max(IDLE);
            usages.add(slot, new as i64 - usage as i64);
            if new == IDLE {
                self.note_idle(number);
            }
        }
        Ok(())
    }
}
