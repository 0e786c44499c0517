//! Changes the own text.

use std::ops::Range;

use super::shelf::{self, Shelf, Shelved};
use super::state::{OwnText, model_of};
use crate::array::lazy::Lazy;
use crate::array::rows::{CHUNK_ROWS, locate};
use crate::array::{work, workers};
use crate::codec::text::{Blocks, Edit, edit_page_with};
use crate::error::Result;

/// Where the next edits go.
struct Route {
    /// The page that takes them, or an empty range where a new one will stand.
    pages: Range<usize>,
    /// The first row that it does not take.
    end: usize,
}

/// A row goes to the page that spans it. Failing that, a neighbour takes it if it has the current model.
fn route(shelf: &[Shelved], row: u16, current_model: u8) -> Route {
    let after = shelf.partition_point(|page| page.first <= row);
    let takes_more = |page: &Shelved| page.model == current_model && !page.is_long();
    let up_to = |next: usize| shelf.get(next).map_or(CHUNK_ROWS, |page| page.first.into());
    match (shelf[..after].last(), shelf.get(after)) {
        (Some(before), _) if takes_more(before) => Route { pages: after - 1..after, end: up_to(after) },
        (Some(before), _) if row <= before.last => Route { pages: after - 1..after, end: usize::from(before.last) + 1 },
        (_, Some(next)) if takes_more(next) => Route { pages: after..after + 1, end: up_to(after + 1) },
        _ => Route { pages: after..after, end: up_to(after) },
    }
}

impl OwnText {
    /// Applies `edits`, whose rows rise, to a chunk. Gives about how much their strings take.
    pub fn edit(&mut self, chunk: usize, edits: &[Edit<'_>]) -> Result<u64> {
        self.edit_on(1, chunk, edits)
    }

    /// As [`Self::edit`], and with the same result. Long stretches of new strings are coded on `threads`.
    pub fn edit_on(&mut self, threads: usize, chunk: usize, mut edits: &[Edit<'_>]) -> Result<u64> {
        let crew = |count: usize, job: &(dyn Fn(usize) -> Blocks + Sync)| match threads.min(count) {
            0 | 1 => (0..count).map(job).collect(),
            threads => {
                workers::map(&mut vec![(); threads], 0..count, |_, number| Ok(job(number))).expect("no job fails")
            }
        };
        let mut added_bytes = 0;
        while let Some(first) = edits.first() {
            let shelf = self.shelf(chunk)?;
            let Route { pages, end } = route(shelf, first.row, self.models.current);
            let (routed, rest) = edits.split_at(edits.partition_point(|edit| usize::from(edit.row) < end));
            let (edited, model) = match shelf[pages.clone()].first() {
                Some(old) => {
                    let edited = edit_page_with(&crew, model_of(&self.models, old)?, Some(old.page()?), routed);
                    (edited.ok_or_else(|| old.undecodable())?, old.model)
                }
                None => {
                    let edited = edit_page_with(&crew, self.current_model()?, None, routed);
                    (edited.expect("only an old page can be malformed"), self.models.current)
                }
            };
            let new: Shelf = edited.pages.into_iter().map(|page| Shelved::new(page, model)).collect();
            if new.last().is_some_and(|page| usize::from(page.last) >= end) {
                return Err(shelf[pages.start].undecodable());
            }
            self.replace(chunk, pages, new)?;
            added_bytes += edited.added_bytes as u64;
            edits = rest;
        }
        Ok(added_bytes)
    }

    fn replace(&mut self, chunk: usize, old: Range<usize>, new: Shelf) -> Result<()> {
        if old.is_empty() && new.is_empty() {
            return Ok(());
        }
        work::count(new.iter().map(|page| page.size_bytes as usize).sum());
        new.iter().for_each(|page| self.account(page, 1));
        let slot = self.shelves.slot(chunk);
        let shelf = slot.get_or_insert_with(|| Lazy::new(Vec::new())).get_mut(shelf::load)?;
        let old: Shelf = shelf.splice(old, new).collect();
        if shelf.is_empty() {
            *slot = None;
        }
        old.iter().for_each(|page| self.account(page, -1));
        self.models.collect(|_| false);
        Ok(())
    }

    /// Takes their strings from some `rows` of a chunk. It reads only the pages at either end.
    pub fn clear(&mut self, chunk: usize, rows: Range<usize>) -> Result<()> {
        let shelf = self.shelf(chunk)?;
        let start = shelf.partition_point(|page| usize::from(page.first) < rows.start);
        let end = shelf.partition_point(|page| usize::from(page.last) < rows.end);
        self.replace(chunk, start..end.max(start), Vec::new())?;
        let spanned = self
            .shelf(chunk)?
            .iter()
            .flat_map(|page| usize::from(page.first).max(rows.start)..(usize::from(page.last) + 1).min(rows.end));
        let removals: Vec<Edit<'_>> = spanned.map(|row| Edit { row: row as u16, string: None }).collect();
        self.edit(chunk, &removals).map(drop)
    }

    /// Takes their strings from the rows from `len` on.
    pub fn truncate(&mut self, len: u64) -> Result<()> {
        let (first, at) = locate(len);
        for chunk in Vec::from_iter(self.chunks_from(first)) {
            self.clear(chunk, if chunk == first { at..CHUNK_ROWS } else { 0..CHUNK_ROWS })?;
        }
        Ok(())
    }
}
