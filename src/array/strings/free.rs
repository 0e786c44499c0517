//! Frees the ids that no row holds.

use std::collections::HashSet;
use std::sync::Arc;

use super::fsst::Table;
use super::group;
use super::page::{FREE, IDLE};
use super::state::{Strings, key_at};
use crate::error::Result;

impl Strings {
    pub fn has_idle(&self) -> bool {
        !self.idle_pages.is_empty()
    }

    /// Frees the ids of the idle strings, but for those whose keys are `held`.
    pub fn free_idle(&mut self, held: impl Iterator<Item = u64>) -> Result<()> {
        if !self.has_idle() || self.keeps_idle {
            return Ok(());
        }
        let held: HashSet<u64> = held.collect();
        for &number in std::mem::take(&mut self.idle_pages).iter() {
            let Some(page) = self.page(number)? else { continue };
            let (kept, freed): (Vec<usize>, Vec<usize>) =
                page.usages()?.positions(IDLE).partition(|&slot| held.contains(&key_at(number, slot)));
            let frees_all = freed.len() == page.used_slots()?.count();
            if !kept.is_empty() {
                self.note_idle(number);
            }
            freed.iter().try_for_each(|&slot| self.unindex(number, slot))?;
            if frees_all {
                *self.page_slot(number)? = None;
            } else {
                freed.iter().try_for_each(|&slot| self.free(number, slot))?;
            }
        }
        self.trim()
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
        }
        self.table = None;
        Ok(())
    }
}
