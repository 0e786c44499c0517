//! What each way of writing calls, so that the key stays unique and its index in step.

use std::ops::Range;

use super::index::Index;
use crate::error::{Error, Place, Result};
use crate::store::operations::Address;
use crate::store::transaction::Transaction;
use crate::value::Cell;

impl Transaction {
    /// Whether the object at `position` is the key's column.
    #[inline]
    pub(in crate::store) fn is_key(&self, position: usize) -> bool {
        self.state.keyed().is_some_and(|keyed| keyed.column == position)
    }

    /// The rows that the index knows. Without a key there are none.
    fn indexed_rows(&self) -> Result<u64> {
        if self.state.keyed().is_some() { Ok(Index::of(&self.state)?.head.rows) } else { Ok(0) }
    }

    /// Refuses `key` for `row` if it is null or another row's. Says whether `row` has it already.
    fn check_key(&self, row: u64, key: Cell<'_>) -> Result<bool> {
        self.check_unbroken()?;
        let index = Index::of(&self.state)?;
        if index.keys.ty().is_null(key) {
            return Err(Error::NullKey { place: Place::Row(row) });
        }
        match index.find(key, &mut Vec::new())? {
            Some(holder) if holder != row => Err(index.duplicate(key, holder, row)),
            holder => Ok(holder.is_some()),
        }
    }

    /// Sets or appends a row of a column, which may be the key's. A key that is refused changes nothing.
    #[inline]
    pub(in crate::store) fn set_in_column(&mut self, address: Address, row: u64, cell: Cell<'_>) -> Result<()> {
        if self.is_key(address.object) { self.set_key_cell(address, row, cell) } else { self.set(address, row, cell) }
    }

    #[inline(never)]
    fn set_key_cell(&mut self, address: Address, row: u64, key: Cell<'_>) -> Result<()> {
        let indexed_rows = self.indexed_rows()?;
        if row >= indexed_rows && (self.defers_key || indexed_rows < self.state.series(address).len()) {
            return self.set(address, row, key);
        }
        // A row may be deleted already, if this column is shorter than another.
        if !self.state.is_deleted(row)? && self.check_key(row, key)? {
            return Ok(());
        }
        if row == indexed_rows {
            self.set(address, row, key)?;
            return self.edit_index(|editor| editor.add_appended(true));
        }
        self.edit_index(|editor| {
            editor.remove(row..row + 1)?;
            editor.tx.set(address, row, key)?;
            editor.link_row(row)
        })
    }

    /// Runs `append` on the column at `position`. If that is the key's, it is taken back unless the keys are good.
    pub(in crate::store) fn append_to_column(
        &mut self,
        position: usize,
        append: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if !self.is_key(position) || self.defers_key {
            return append(self);
        }
        self.or_roll_back(|tx| append(tx).and_then(|()| tx.index_appended()))
    }

    /// Brings the index up to the end of its column. After any error, the transaction must be rolled back.
    pub(in crate::store) fn index_appended(&mut self) -> Result<()> {
        let Some(keyed) = self.state.keyed() else { return Ok(()) };
        if self.indexed_rows()? == self.state.series(Address::first_of(keyed.column)).len() {
            return Ok(());
        }
        self.edit_index(|editor| editor.add_appended(false))
    }

    /// Runs `append`, and leaves the rows that it appends out of the index.
    pub(super) fn deferring_key<T>(&mut self, append: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let deferred_before = std::mem::replace(&mut self.defers_key, true);
        let outcome = append(self);
        self.defers_key = deferred_before;
        outcome
    }

    /// Must precede the deletion of `rows`, of which some may be deleted already.
    pub(in crate::store) fn forget_keys(&mut self, rows: Range<u64>) -> Result<()> {
        let rows = rows.start..rows.end.min(self.indexed_rows()?);
        if rows.is_empty() { Ok(()) } else { self.edit_index(|editor| editor.remove(rows)) }
    }

    /// Must precede the truncation of the column at `position` to `len` rows.
    pub(in crate::store) fn truncate_keys(&mut self, position: usize, len: u64) -> Result<()> {
        if self.is_key(position) && len < self.indexed_rows()? {
            return self.edit_index(|editor| editor.truncate(len));
        }
        Ok(())
    }

    /// Must precede the restoring of a deleted `row`. If its key is refused, nothing has changed.
    pub(in crate::store) fn restore_key(&mut self, row: u64) -> Result<()> {
        if row >= self.indexed_rows()? {
            return Ok(());
        }
        self.check_key(row, Index::of(&self.state)?.keys.cell_at(row, &mut Vec::new())?)?;
        self.edit_index(|editor| editor.link_row(row))
    }
}
