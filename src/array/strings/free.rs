//! Frees the ids that no row holds.

use std::collections::HashSet;
use std::sync::Arc;

use super::fsst::Table;
use super::group;
use super::page::{FREE, IDLE};
use super::state::{Strings, key_at};
use crate::error::Result;

/// One call looks at no more pages than this, so that it need know only the keys that are held among those.
const MAX_PAGES: usize = 1024;
/// The work of a page that has nothing to free, which is to read its counts.
const LOOK_WORK: u64 = 256;
/// About the work of a page that has, for a forecast.
const USUAL_PAGE_WORK: u64 = 4096;

/// How far a call has come with the freeing.
pub(in crate::array) struct Tidied {
    pub work: u64,
    /// The next page that may have idle strings.
    pub next_page: Option<usize>,
}

impl Strings {
    pub fn has_idle(&self) -> bool {
        !self.idle_pages.is_empty()
    }

    /// About the work of freeing all the idle strings.
    pub fn idle_work(&self) -> u64 {
        self.idle_pages.len() as u64 * USUAL_PAGE_WORK
    }

    /// Frees the ids of idle strings from `first_page` on, for about `work`, but for those whose keys are `held`.
    pub fn free_idle(&mut self, first_page: usize, work: u64, held: impl Iterator<Item = u64>) -> Result<Tidied> {
        let mut tidied = Tidied { work: 0, next_page: None };
        if !self.has_idle() || self.keeps_idle {
            return Ok(tidied);
        }
        let pages: Vec<usize> = self.idle_pages.range(first_page..).take(MAX_PAGES).copied().collect();
        let keys = key_at(first_page, 0)..pages.last().map_or(0, |last| key_at(last + 1, 0));
        let held: HashSet<u64> = held.filter(|key| keys.contains(key)).collect();
        for number in pages {
            tidied.work += self.free_idle_in(number, &held)?;
            tidied.next_page = self.idle_pages.range(number + 1..).next().copied();
            if tidied.work >= work {
                break;
            }
        }
        self.trim().map(|()| tidied)
    }

    /// Gives the work.
    fn free_idle_in(&mut self, number: usize, held: &HashSet<u64>) -> Result<u64> {
        Arc::make_mut(&mut self.idle_pages).remove(&number);
        let Some(page) = self.page(number)? else { return Ok(LOOK_WORK) };
        let (kept, freed): (Vec<usize>, Vec<usize>) =
            page.usages()?.positions(IDLE).partition(|&slot| held.contains(&key_at(number, slot)));
        let frees_all = freed.len() == page.used_slots()?.count();
        let work = if freed.is_empty() { LOOK_WORK } else { page.text_bytes().max(USUAL_PAGE_WORK) };
        if !kept.is_empty() {
            self.note_idle(number);
        }
        freed.iter().try_for_each(|&slot| self.unindex(number, slot))?;
        if frees_all {
            *self.page_slot(number)? = None;
        } else {
            freed.iter().try_for_each(|&slot| self.free(number, slot))?;
        }
        Ok(work)
    }

    fn unindex(&mut self, number: usize, slot: usize) -> Result<()> {
        self.partial_index = None;
        if !self.is_indexed() {
            // A clone that shares the empty cell could fill it with an index that has this string.
            if Arc::get_mut(&mut self.index).is_none() {
                self.index = Arc::default();
            }
            return Ok(());
        }
        let hash = self.hash(self.get(key_at(number, slot), &mut Vec::new())?);
        let index = self.index_mut()?;
        index.remove(hash, (key_at(number, slot) - 1) as u32);
        if !index.open_pages.contains(&number) {
            Arc::make_mut(&mut index.open_pages).insert(number);
        }
        Ok(())
    }

    fn free(&mut self, number: usize, slot: usize) -> Result<()> {
        let table = self.table.clone();
        let Some(page) = self.page_slot(number)? else { return Ok(()) };
        page.set(slot, &[], table.as_ref().map(|table| table.get(Table::load)).transpose()?)?;
        page.usages_mut()?.set(slot, FREE);
        Ok(())
    }

    /// Drops the pages at the end that have no string, and with the last of all the compression table.
    fn trim(&mut self) -> Result<()> {
        while let Some(last) = self.groups.last() {
            let pages = last.get(group::load)?;
            let used = pages.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
            if used > 0 {
                if used < pages.len() {
                    let last = Arc::make_mut(&mut self.groups).last_mut().expect("there is a last group");
                    last.get_mut(group::load)?.truncate(used);
                }
                return Ok(());
            }
            Arc::make_mut(&mut self.groups).pop();
            let pages = self.pages();
            Arc::make_mut(&mut self.idle_pages).retain(|&number| number < pages);
        }
        self.table = None;
        Ok(())
    }
}
