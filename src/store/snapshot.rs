//! Reading rows from one unchanging state.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::catalog::Kind;
use super::column::{Column, for_column};
use super::shared::Shared;
use super::state::State;
use crate::array::{Bitmap, Predicate};
use crate::error::Result;
use crate::value::{Element, Value};

/// The whole store as of one commit. It never changes, never waits, and never delays the writer.
///
/// The file keeps what a snapshot can read, so one that is held through many updates makes the
/// file grow, by at most the size that it had.
///
/// Each read checks the stored bytes when it first meets them, and gives
/// [`Error::Damaged`](crate::Error::Damaged) rather than a wrong value.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("scores.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let score = tx.create_column::<u32>("score")?;
/// # tx.extend(&score, [10u32, 20, 30])?;
/// # tx.commit()?;
/// let before = store.snapshot();
/// score.update(0, 11)?;
/// assert_eq!(before.take(&score, &[2, 0])?, [30, 10]);
/// assert_eq!(store.snapshot().query(&score, 0)?, 11);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) state: Arc<State>,
    pub(crate) shared: Arc<Shared>,
}

impl Snapshot {
    /// The handle of a column. [`Value`] reads a column of any type.
    ///
    /// # Errors
    /// [`Error::NotFound`](crate::Error::NotFound), which lists the columns, or
    /// [`Error::WrongType`](crate::Error::WrongType) if `T` cannot hold all of its values.
    pub fn column<T: Element>(&self, name: &str) -> Result<Column<T>> {
        let column = Column::new(self, self.state.column_named(name)?);
        column.column_type().check_element::<T>().map_err(|error| for_column(error, name))?;
        Ok(column)
    }

    /// Every column, in the order of creation.
    pub fn columns(&self) -> Vec<Column<Value>> {
        self.state.of_kind(Kind::Column).map(|(position, _)| Column::new(self, position)).collect()
    }

    /// The number of rows, deleted ones included. It fails if the snapshot lacks the column.
    pub fn len<T: Element>(&self, column: &Column<T>) -> Result<u64> {
        Ok(column.series(&self.state)?.len())
    }

    /// The value of one row, in constant time.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`](crate::Error::RowOutOfRange) or
    /// [`Error::RowDeleted`](crate::Error::RowDeleted).
    #[inline]
    pub fn query<T: Element>(&self, column: &Column<T>, row: u64) -> Result<T> {
        column.query_in(&self.state, row)
    }

    /// Says that a [`Snapshot::query`] of `row` is coming, and starts to load it into the processor's
    /// cache. To read one row of several columns, call this for each first, so that the waits overlap.
    ///
    /// It takes constant time, and leaves any error to the query.
    pub fn prefetch<T: Element>(&self, column: &Column<T>, row: u64) {
        column.series(&self.state).into_iter().for_each(|series| series.prefetch(row));
    }

    /// The values of `rows`, in that order. It overlaps their cache misses, so it beats a loop of
    /// [`Snapshot::query`], whose errors it shares.
    pub fn take<T: Element>(&self, column: &Column<T>, rows: &[u64]) -> Result<Vec<T>> {
        let (series, mut values) = (column.series(&self.state)?, Vec::with_capacity(rows.len()));
        series.take(rows, &mut values)?;
        if self.state.deleted_address().is_some() {
            rows.iter().try_for_each(|&row| self.state.refuse_deleted(row, series))?;
        }
        Ok(values)
    }

    /// Appends the value of every row in `rows` to `out`, deleted rows too; [`Table::live`] tells
    /// which those are.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`](crate::Error::RowOutOfRange). After any error `out` is as it was.
    ///
    /// [`Table::live`]: crate::Table::live
    pub fn scan<T: Element>(&self, column: &Column<T>, rows: Range<u64>, out: &mut Vec<T>) -> Result<()> {
        let len = out.len();
        column.series(&self.state)?.scan(rows, out).inspect_err(|_| out.truncate(len))
    }

    /// Which of `rows` match, in time linear in their number. Bit `i` is row `rows.start + i`, and
    /// is clear for a deleted row.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`](crate::Error::RowOutOfRange), or
    /// [`Error::WrongType`](crate::Error::WrongType) for a value that is not of the column's type.
    pub fn filter<T: Element>(&self, column: &Column<T>, rows: Range<u64>, predicate: &Predicate) -> Result<Bitmap> {
        let mut matches = column.series(&self.state)?.filter(rows.clone(), predicate)?;
        if let Some(deleted) = self.state.deleted_in(rows)? {
            matches.and_not(&deleted);
        }
        Ok(matches)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("path", &self.shared.path).field("columns", &self.columns()).finish()
    }
}
