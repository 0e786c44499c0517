//! Takes rows into the index of a transaction, and out of it.

use std::ops::Range;

use super::chains::{LINKS, NONE};
use super::head::Head;
use super::index::{Index, WINDOW_ROWS};
use super::order::Order;
use super::row_bits::RowBits;
use crate::error::{Error, Place, Result};
use crate::store::operations::Address;
use crate::store::transaction::Transaction;
use crate::value::Cell;

/// The chains are written anew if at most this many rows stay for each one that comes or goes. The commit then writes
/// less than it would for the updates, which would touch every chunk.
const KEPT_PER_CHANGED_ROW: u64 = 4;
/// Nor may the rows that stay lie thinly among more rows than this for each, since all of those are read.
const READ_PER_CHANGED_ROW: u64 = 64;
/// A row's place in the chains is about this many updates, and a rebuild is for more than an append would log.
const UPDATES_PER_ROW: u64 = 4;

pub(super) struct Editor<'a> {
    pub tx: &'a mut Transaction,
    object: usize,
    /// It is stored when the edit ends.
    pub head: Head,
}

impl Transaction {
    /// Changes the index, if there is one. After any error, the transaction must be rolled back.
    pub(super) fn edit_index(&mut self, edit: impl FnOnce(&mut Editor<'_>) -> Result<()>) -> Result<()> {
        let Some(object) = self.state.keyed().map(|keyed| keyed.index) else { return Ok(()) };
        self.check_unbroken()?;
        let mut editor = Editor { head: Index::of(&self.state)?.head, object, tx: self };
        let edited = edit(&mut editor).map(|()| editor.head.to_bytes());
        self.is_broken |= edited.is_err();
        self.set_object_metadata(object, &edited?)
    }
}

impl Editor<'_> {
    pub fn index(&self) -> Index<'_> {
        Index::with_head(&self.tx.state, self.head.clone())
    }

    pub fn address(&self, series: usize) -> Address {
        Address { object: self.object, series }
    }

    fn is_worth_rebuilding(&self, changed: u64, kept: u64) -> bool {
        changed * UPDATES_PER_ROW > self.tx.lease.tuning.logged_rows as u64
            && changed * KEPT_PER_CHANGED_ROW >= kept
            && changed * READ_PER_CHANGED_ROW >= self.index().links.len().min(kept * WINDOW_ROWS)
    }

    /// Takes in the rows that the column has gained. If they `are_new`, their keys are known not to be in the index.
    pub fn add_appended(&mut self, are_new: bool) -> Result<()> {
        let index = self.index();
        let len = index.keys.len();
        let mut order = Order::resume(&index)?;
        let mut buffer = Vec::new();
        let mut take = |row: u64, key: Cell<'_>| {
            if index.keys.ty().is_null(key) {
                return Err(Error::NullKey { place: Place::Row(row) });
            }
            // A stray meets the hashed rows when it is linked.
            let meets_hashed = order.push(&index, row, key)? && !are_new;
            let holder = if meets_hashed { index.find_hashed(key, &mut buffer)? } else { None };
            holder.map_or(Ok(()), |holder| Err(index.duplicate(key, holder, row)))
        };
        index.for_each_live(self.head.rows..len, &mut take)?;
        if order.strays.len() > 0 {
            order.drop_short_run(&index)?;
        }
        let Order { run, streak, strays, .. } = order;
        self.head = Head { rows: len, run, streak, ..self.head };
        if self.is_worth_rebuilding(strays.len(), self.head.hashed) {
            self.rebuild(&strays, 0..0, self.head.hashed + strays.len())?;
        } else {
            strays.within(0..len).try_for_each(|row| self.link_row(row))?;
        }
        if are_new || self.head.run.is_empty() { Ok(()) } else { self.check_against_run(&strays) }
    }

    fn check_against_run(&self, strays: &RowBits) -> Result<()> {
        let index = self.index();
        let [mut own, mut others] = [Vec::new(), Vec::new()];
        strays.within(0..self.head.rows).try_for_each(|row| {
            let key = index.keys.cell_at(row, &mut own)?;
            index.find_in_run(key, &mut others)?.map_or(Ok(()), |holder| Err(index.duplicate(key, holder, row)))
        })
    }

    /// Takes `rows` out, while the column still has their keys. The caller then deletes them, cuts them off or links them.
    pub fn remove(&mut self, rows: Range<u64>) -> Result<()> {
        let index = self.index();
        let mut run = self.head.run.clone();
        if rows.contains(&run.start) {
            run.start = index.first_in_place(rows.end..run.end)?.unwrap_or(run.end);
        }
        if !run.is_empty() && rows.contains(&(run.end - 1)) {
            run.end = index.last_in_place(run.start..rows.start)?.map_or(run.start, |last| last + 1);
        }
        let mut hashed = RowBits::default();
        let linked = rows.start..rows.end.min(index.links.len());
        if self.head.hashed > 0 && !linked.is_empty() {
            index.links.filled_runs(linked, |rows, _| {
                // Only forged links could be more.
                rows.take((self.head.hashed - hashed.len()) as usize).for_each(|row| _ = hashed.insert(row));
            })?;
        }
        self.head.run = if run.is_empty() { 0..0 } else { run };
        let kept = self.head.hashed - hashed.len();
        if self.is_worth_rebuilding(hashed.len(), kept) {
            return self.rebuild(&RowBits::default(), rows, kept);
        }
        hashed.within(rows).try_for_each(|row| self.unlink_row(row))
    }

    /// Forgets the rows from `len` on, which the caller then cuts off the column.
    pub fn truncate(&mut self, len: u64) -> Result<()> {
        self.remove(len..self.head.rows)?;
        self.head.rows = len;
        self.head.streak = self.head.streak.min(len);
        let links_len = self.index().links.len();
        self.tx.resize_series(self.address(LINKS), len.min(links_len), Cell::Rank(NONE.into()))
    }
}
