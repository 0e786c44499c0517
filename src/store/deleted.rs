//! The hidden column of flags that marks a table's deleted rows.
//!
//! The first deletion makes it. Rows past its end are live.

use std::ops::Range;

use super::catalog::{Kind, Object, flag_type};
use super::limits::MAX_ROWS;
use super::operations::Address;
use super::state::State;
use super::transaction::Transaction;
use crate::array::{Bitmap, Predicate, Series};
use crate::error::{Error, Result};
use crate::value::{Cell, Value};

const LIVE: Cell<'static> = Cell::Rank(0);
const DELETED: Cell<'static> = Cell::Rank(1);
/// The flags are searched this many rows at a time.
const WINDOW_ROWS: u64 = 1 << 18;
/// The flags grow ahead of the table by this many, and by one part in that many, since growing them costs a root.
const SPARE_FLAGS: u64 = 4096;
const SPARE_PARTS: u64 = 8;

impl State {
    #[inline]
    fn flags(&self) -> Option<&Series> {
        self.deleted_address().map(|address| self.series(address))
    }

    /// How many rows are deleted.
    pub(super) fn deleted_len(&self) -> Result<u64> {
        self.flags().map_or(Ok(0), |flags| flags.count(DELETED))
    }

    pub(super) fn is_deleted(&self, row: u64) -> Result<bool> {
        let Some(flags) = self.flags().filter(|flags| row < flags.len()) else { return Ok(false) };
        self.check_process()?;
        flags.query(row)
    }

    /// Fails if `row` is a row of `series` and is deleted.
    #[inline]
    pub(super) fn refuse_deleted(&self, row: u64, series: &Series) -> Result<()> {
        if self.deleted_address().is_some() && row < series.len() && self.is_deleted(row)? {
            return Err(Error::RowDeleted { row });
        }
        Ok(())
    }

    /// Which of `rows` are deleted, if any is.
    pub(super) fn deleted_in(&self, rows: Range<u64>) -> Result<Option<Bitmap>> {
        let Some(flags) = self.flags().filter(|flags| rows.start < flags.len().min(rows.end)) else { return Ok(None) };
        let flagged = flags.filter(rows.start..rows.end.min(flags.len()), &Predicate::Equal(Value::Bool(true)))?;
        if flagged.count_ones() == 0 {
            return Ok(None);
        }
        if rows.end <= flags.len() {
            return Ok(Some(flagged));
        }
        let mut deleted = Bitmap::new(rows.end - rows.start, false);
        flagged.ones().for_each(|index| deleted.set(index, true));
        Ok(Some(deleted))
    }

    /// Visits the deleted rows among `rows`, in ascending batches.
    pub(super) fn for_each_deleted(&self, rows: Range<u64>, visit: &mut dyn FnMut(&[u64]) -> Result<()>) -> Result<()> {
        let end = rows.end.min(self.flags().map_or(0, Series::len));
        for start in (rows.start..end).step_by(WINDOW_ROWS as usize) {
            if let Some(deleted) = self.deleted_in(start..end.min(start + WINDOW_ROWS))? {
                visit(&deleted.ones().map(|index| start + index).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }
}

impl Transaction {
    /// Forgets the flags of rows that no column has any more, so that new rows there are live.
    pub(super) fn trim_flags(&mut self) -> Result<()> {
        let longest = self.state.of_kind(Kind::Column).map(|(_, column)| column.series[0].len()).max().unwrap_or(0);
        match self.state.deleted_address() {
            Some(address) if longest == 0 => self.remove_object(address.object),
            Some(address) if self.state.series(address).len() > longest => self.resize_series(address, longest, LIVE),
            _ => Ok(()),
        }
    }

    /// Marks a row as deleted in every column. No other row's number changes.
    ///
    /// It costs one update, and a look at each column's length. The first deletion makes the commit
    /// cost what a change of the catalog does, and so may one after the table has grown by an
    /// eighth.
    ///
    /// ```
    /// # use entrocol::Error;
    /// # let (store, score) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// tx.delete_row(0)?;
    /// assert!(matches!(tx.query(&score, 0), Err(Error::RowDeleted { .. })));
    /// tx.restore_row(0)?;
    /// assert_eq!(tx.query(&score, 0)?, 10);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`], [`Error::RowDeleted`], or [`Error::Invalid`] if the columns differ
    /// in length.
    pub fn delete_row(&mut self, row: u64) -> Result<()> {
        let len = self.state.table_len()?;
        Error::check_row(row, len)?;
        if self.state.is_deleted(row)? {
            return Err(Error::RowDeleted { row });
        }
        let address = match self.state.deleted_address() {
            Some(address) => address,
            None => self.change_for_root(|state| {
                let flags = Series::new(flag_type(), state.root.seed);
                Ok(Address::first_of(state.add(Object::new("", Kind::DeletedRows, &[], vec![flags]))))
            })?,
        };
        if row >= self.state.series(address).len() {
            self.resize_series(address, (len + len / SPARE_PARTS + SPARE_FLAGS).min(MAX_ROWS), LIVE)?;
        }
        self.set(address, row, DELETED)
    }

    /// Brings a deleted row back, with the values that it had, at the cost of one update. A live row
    /// stays as it is. [`delete_row`](Self::delete_row) has an example.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`], or [`Error::Invalid`] if the columns differ in length.
    pub fn restore_row(&mut self, row: u64) -> Result<()> {
        Error::check_row(row, self.state.table_len()?)?;
        match self.state.deleted_address() {
            Some(address) if self.state.is_deleted(row)? => self.set(address, row, LIVE),
            _ => Ok(()),
        }
    }
}
