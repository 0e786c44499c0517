//! The hidden column of flags that marks a table's deleted rows.
//!
//! The first deletion makes it. Rows past its end are live. A row is *erased* if its flag says so, or if it is among
//! the state's unswept rows, all of which have flags. An erased row counts as deleted too.

use std::ops::{Bound, Range};

use super::catalog::{Kind, Object, flag_type};
use super::limits::MAX_ROWS;
use super::operations::Address;
use super::state::State;
use super::transaction::Transaction;
use crate::array::{Bitmap, Predicate, Series, Skip};
use crate::error::{Error, InvalidKind, Result};
use crate::value::{Cell, DataType, Value};

/// What a row's flag says. The discriminant is its rank, and each implies the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flag {
    Deleted = 1,
    Erased = 2,
}

/// Takes some rows, and which of them are deleted unless all are.
type VisitSpan<'a> = &'a mut dyn FnMut(Range<u64>, Option<&Bitmap>) -> Result<()>;

const LIVE: Cell<'static> = Cell::Rank(0);
const DELETED: Cell<'static> = Cell::Rank(Flag::Deleted as i128);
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

    /// Whether the flags are of the type that can say that a row is erased.
    #[inline]
    pub(super) fn may_erase(&self) -> bool {
        self.flags().is_some_and(|flags| flags.ty().data_type == DataType::U8)
    }

    pub(super) fn longest_column(&self) -> u64 {
        self.of_kind(Kind::Column).map(|(_, column)| column.series[0].len()).max().unwrap_or(0)
    }

    /// How many rows are deleted.
    pub(super) fn deleted_len(&self) -> Result<u64> {
        self.flagged_len(Flag::Deleted)
    }

    /// How many rows are at least `flag`.
    pub(super) fn flagged_len(&self, flag: Flag) -> Result<u64> {
        let Some(flags) = self.flags() else { return Ok(0) };
        let mut len = flags.len();
        for rank in 0..flag as i128 {
            len = len.saturating_sub(flags.count(Cell::Rank(rank))?);
        }
        for rows in self.unswept.after(0) {
            flags.cells(rows, |_, cell, count| len += if cell < Cell::Rank(flag as i128) { count } else { 0 })?;
        }
        Ok(len)
    }

    #[inline]
    fn is_flagged(&self, row: u64, flag: Flag) -> Result<bool> {
        let Some(flags) = self.flags().filter(|flags| row < flags.len()) else { return Ok(false) };
        self.check_process()?;
        Ok(self.unswept.around(row).is_some() || flags.query::<u8>(row)? >= flag as u8)
    }

    pub(super) fn is_deleted(&self, row: u64) -> Result<bool> {
        self.is_flagged(row, Flag::Deleted)
    }

    pub(super) fn is_erased(&self, row: u64) -> Result<bool> {
        Ok(self.may_erase() && self.is_flagged(row, Flag::Erased)?)
    }

    /// The first row from `row` on that is not deleted. It may be past the table's end.
    pub(crate) fn next_live(&self, row: u64) -> Result<u64> {
        self.next_unflagged(row, Flag::Deleted)
    }

    /// The first row from `row` on that is less than `flag`.
    pub(super) fn next_unflagged(&self, mut row: u64, flag: Flag) -> Result<u64> {
        while let Some(flags) = self.flags()
            && self.is_flagged(row, flag)?
        {
            row = match self.unswept.around(row) {
                Some(range) => range.end,
                // Damaged flags may read differently in a scan, and must not keep this from ending.
                None => flags.next_below(row, flag as u64)?.max(row + 1),
            };
        }
        Ok(row)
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
        self.flagged_in(rows, Flag::Deleted)
    }

    /// Which of `rows` are at least `flag`, if any is.
    pub(super) fn flagged_in(&self, rows: Range<u64>, flag: Flag) -> Result<Option<Bitmap>> {
        let Some(flags) = self.flags().filter(|flags| rows.start < flags.len().min(rows.end)) else { return Ok(None) };
        let least = match flag {
            _ if self.may_erase() => Value::UInt(flag as u64),
            Flag::Deleted => Value::Bool(true),
            Flag::Erased => return Ok(None),
        };
        let predicate = Predicate::Range(Bound::Included(least), Bound::Unbounded);
        let mut flagged = flags.filter(rows.start..rows.end.min(flags.len()), &predicate)?;
        flagged.grow(rows.end - rows.start);
        self.unswept.within(rows.clone()).for_each(|part| flagged.fill(part.start - rows.start..part.end - rows.start));
        Ok((flagged.count_ones() > 0).then_some(flagged))
    }

    /// Visits the deleted rows among `rows`, in ascending spans. Any number of them in a row make one span.
    pub(super) fn for_each_deleted_span(&self, rows: Range<u64>, visit: VisitSpan<'_>) -> Result<()> {
        let end = rows.end.min(self.flags().map_or(0, Series::len));
        let mut start = rows.start;
        while start < end {
            let live = self.next_live(start)?.min(end);
            if live > start {
                visit(start..live, None)?;
            }
            start = end.min(live + WINDOW_ROWS);
            self.deleted_in(live..start)?.map_or(Ok(()), |deleted| visit(live..start, Some(&deleted)))?;
        }
        Ok(())
    }
}

impl Skip for State {
    fn next_kept(&self, row: u64) -> Result<u64> {
        self.next_live(row)
    }

    fn skipped_in(&self, rows: Range<u64>) -> Result<Option<Bitmap>> {
        self.deleted_in(rows)
    }
}

impl Transaction {
    /// Forgets the flags of rows that no column has any more, so that new rows there are live.
    pub(super) fn trim_flags(&mut self) -> Result<()> {
        let longest = self.state.longest_column();
        if self.state.unswept.end() > longest {
            self.change_for_root(|state| {
                state.unswept.remove(longest..MAX_ROWS);
                Ok(())
            })?;
        }
        match self.state.deleted_address() {
            Some(address) if longest == 0 => self.remove_object(address.object),
            Some(address) if self.state.series(address).len() > longest => self.resize_series(address, longest, LIVE),
            _ => Ok(()),
        }
    }

    /// Sees to it that the rows up to `end`, of a table of `len`, have flags.
    pub(super) fn flags_up_to(&mut self, end: u64, len: u64) -> Result<Address> {
        let address = match self.state.deleted_address() {
            Some(address) => address,
            None => self.change_for_root(|state| {
                let flags = Series::new(flag_type(), state.root.seed);
                Ok(Address::first_of(state.add(Object::new("", Kind::DeletedRows, &[], vec![flags]))))
            })?,
        };
        if end > self.state.series(address).len() {
            self.resize_series(address, (len + len / SPARE_PARTS + SPARE_FLAGS).min(MAX_ROWS), LIVE)?;
        }
        Ok(address)
    }

    /// Marks a row as deleted in every column. No other row's number changes. The row keeps its
    /// values and their space; [`erase_row`](Self::erase_row) is the final form.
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
        let address = self.flags_up_to(row + 1, len)?;
        self.forget_keys(row..row + 1)?;
        self.set(address, row, DELETED)
    }

    /// Brings a deleted row back, with the values that it had, at the cost of one update. A live row
    /// stays as it is. [`delete_row`](Self::delete_row) has an example.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`], or [`Error::Invalid`] if the row is erased or the columns differ in length.
    pub fn restore_row(&mut self, row: u64) -> Result<()> {
        Error::check_row(row, self.state.table_len()?)?;
        if self.state.is_erased(row)? {
            return Err(InvalidKind::Argument.error(format!("row {row} is erased for good, and cannot be restored")));
        }
        match self.state.deleted_address() {
            Some(address) if self.state.is_deleted(row)? => {
                self.restore_key(row)?;
                self.set(address, row, LIVE)
            }
            _ => Ok(()),
        }
    }
}
