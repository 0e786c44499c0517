//! Erases rows for good.
//!
//! A commit only adds the rows to those that are *unswept*. A sweep later [scrubs](super::scrub) them.

use std::ops::Range;

use super::catalog::erasing_flag_type;
use super::deleted::Flag;
use super::operations::Address;
use super::state::State;
use super::table::Table;
use super::transaction::Transaction;
#[cfg(any(feature = "csv", feature = "arrow"))]
use crate::array::FlatStrings;
use crate::array::{CHUNK_ROWS, Series};
use crate::error::{Error, Result};
use crate::value::{Cell, Element};
use crate::wire::{Malformed, Parsed};

impl Transaction {
    /// Erases a row in every column, for good. It is [`erase_rows`](Self::erase_rows) of one row.
    pub fn erase_row(&mut self, row: u64) -> Result<()> {
        Error::check_row(row, self.state.table_len()?)?;
        self.erase_rows(row..row + 1)
    }

    /// Erases rows in every column, for good. They count as deleted, and cannot be restored. Their
    /// numbers stay taken, and no other row's changes. Some may be deleted or erased already.
    ///
    /// It costs one update however many they are, and otherwise what [`delete_row`](Self::delete_row)
    /// does. Later commits give their space back, bit by bit. Until [`Store::purge`](crate::Store::purge),
    /// the files may still hold their values.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let mut tx = store.begin()?;
    /// tx.erase_rows(0..2)?;
    /// assert!(tx.query(&score, 1).is_err() && tx.restore_row(1).is_err());
    /// assert_eq!(tx.query(&score, 2)?, 20);
    /// let table = tx.table()?;
    /// assert_eq!((table.len(), table.next_live(0)?, table.is_erased(1)?), (4, 2, true));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`], or [`Error::Invalid`] if the columns differ in length or the range
    /// ends before it starts.
    pub fn erase_rows(&mut self, rows: Range<u64>) -> Result<()> {
        let len = self.state.table_len()?;
        Error::check_rows(&rows, len)?;
        self.forget_keys(self.state.next_live(rows.start)?.min(rows.end)..rows.end)?;
        self.log_erasure(rows, len)
    }

    /// Erases `rows` of a table of `len`.
    pub(super) fn log_erasure(&mut self, rows: Range<u64>, len: u64) -> Result<()> {
        // A queue may well erase from row 0 each time.
        let rows = self.state.next_unflagged(rows.start, Flag::Erased)?..rows.end;
        if rows.is_empty() {
            return Ok(());
        }
        let address = self.flags_up_to(rows.end, len)?;
        if !self.state.may_erase() {
            self.change_for_root(|state| {
                state.series_mut(address).widen(erasing_flag_type());
                Ok(())
            })?;
        }
        self.change(|state| {
            state.unswept.insert(rows.clone());
            Ok(())
        })?;
        self.log(|operations| operations.erase(address.object, rows))
    }

    /// Fills the empty series at `address` to `len` rows. Where whole chunks are erased that takes next to no time.
    /// For the others, `append` is given the next rows, and appends at least the first of them.
    pub(super) fn fill_around_erased(
        &mut self,
        address: Address,
        len: u64,
        append: &mut dyn FnMut(&mut Self, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        const CHUNK: u64 = CHUNK_ROWS as u64;
        loop {
            let row = self.state.series(address).len();
            if row >= len {
                return Ok(());
            }
            let kept = if row.is_multiple_of(CHUNK) { self.state.next_unflagged(row, Flag::Erased)? } else { row };
            match if kept < len { kept - kept % CHUNK } else { len } {
                end if end > row => self.resize_series(address, end, Cell::NULL)?,
                _ => append(self, row..len.min((row + 1).next_multiple_of(CHUNK)))?,
            }
        }
    }
}

impl State {
    /// Refuses an erasure that the flags have no room for. Only a forged record holds one.
    pub(super) fn check_erasure(&self, object: usize, end: u64) -> Parsed<()> {
        let address = Address::first_of(object);
        let has_flags = self.deleted_address() == Some(address) && self.may_erase();
        Malformed::unless(has_flags, "position of an erasure", object, "be that of flags of type u8")?;
        Malformed::unless_within("end of an erasure", end, 0..=self.series(address).len()).map(drop)
    }

    /// Puts null or zero in the place of each erased row among the `values` of `series` from row `first` on.
    pub(super) fn hide_erased<T: Element>(&self, series: &Series, first: u64, values: &mut [T]) -> Result<()> {
        if let Some(erased) = self.flagged_in(first..first + values.len() as u64, Flag::Erased)? {
            let zero = T::from_cell(series.ty().zero(), series.ty());
            erased.ones().for_each(|index| values[index as usize].clone_from(&zero));
        }
        Ok(())
    }

    /// The values of `rows`, if it is plain that none is null or erased. `T` then need not be an `Option`.
    #[cfg(feature = "arrow")]
    pub(crate) fn scan_if_all_present<T: Element>(&self, series: &Series, rows: Range<u64>) -> Result<Option<Vec<T>>> {
        if series.may_have_null(rows.clone())? || self.flagged_in(rows.clone(), Flag::Erased)?.is_some() {
            return Ok(None);
        }
        let mut values = Vec::new();
        series.scan(rows, &mut values).map(|()| Some(values))
    }

    /// [`Series::scan_flat`], with null or an empty string in the place of each erased row.
    #[cfg(any(feature = "csv", feature = "arrow"))]
    pub(crate) fn scan_flat(&self, series: &Series, rows: Range<u64>, byte_budget: usize) -> Result<FlatStrings> {
        let mut flat = series.scan_flat(rows.clone(), byte_budget)?;
        let read_end = rows.start + flat.offsets.len() as u64 - 1;
        if let Some(erased) = self.flagged_in(rows.start..read_end, Flag::Erased)? {
            flat.blank(&erased, series.ty().nullable);
        }
        Ok(flat)
    }
}

impl Table {
    /// Whether a row is erased, in constant time. It fails with [`Error::RowOutOfRange`].
    /// [`Transaction::erase_rows`] has an example.
    pub fn is_erased(&self, row: u64) -> Result<bool> {
        Ok(self.is_deleted(row)? && self.snapshot().state.is_erased(row)?)
    }

    /// The first row from `row` on that is not deleted, or the table's length if there is none.
    ///
    /// It passes over erased rows millions at a time. A loop over a table that calls it before each
    /// batch therefore takes no longer for all the rows that a queue has ever held.
    pub fn next_live(&self, row: u64) -> Result<u64> {
        let state = &self.snapshot().state;
        state.check_process()?;
        Ok(state.next_live(row)?.min(self.len()))
    }
}
