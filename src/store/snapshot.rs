//! Reading rows from one unchanging state.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::catalog::Kind;
use super::column::{Column, for_column};
use super::shared::Shared;
use super::state::State;
use crate::array::{Bitmap, Predicate};
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::value::{Element, Value};

/// The whole store as of one commit. It never changes, never waits, and never delays the writer.
/// Cloning it takes constant time.
///
/// The file keeps what a snapshot can read, so one that is held through many updates makes the file
/// grow, by at most the size that it had.
///
/// ```
/// # let (store, score) = entrocol::testing::scores();
/// // `score` holds 10, 30, 20, 30.
/// let before = store.snapshot();
/// score.update(0, 11)?;
/// assert_eq!(before.len(&score)?, 4);
/// assert_eq!(before.take(&score, &[2, 0])?, [20, 10]);
/// assert_eq!(store.snapshot().query(&score, 0)?, 11);
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// # Errors
///
/// These are common to all the methods that they can apply to:
///
/// | Cause | Error |
/// | --- | --- |
/// | A row, or a range, past the end | [`Error::RowOutOfRange`] |
/// | A range that ends before it starts | [`Error::Invalid`] |
/// | A value that the column cannot hold | [`Error::WrongType`], or [`Error::Limit`] for a long string |
/// | A handle of a column that the snapshot lacks | See [`Column`](Column#errors) |
/// | Stored bytes that fail their check, which is made when they are first read | [`Error::Damaged`] |
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) state: Arc<State>,
    pub(crate) shared: Arc<Shared>,
}

impl Snapshot {
    /// The handle of a column, to be read as any [`Element`] that fits it. It searches the names one
    /// by one, so keep the handle.
    ///
    /// ```
    /// # use entrocol::Value;
    /// # let snapshot = entrocol::testing::scores().0.snapshot();
    /// let score = snapshot.column::<Value>("score")?;
    /// assert_eq!(snapshot.query(&score, 0)?, Value::UInt(10));
    /// assert_eq!(snapshot.columns()[0].name(), "score");
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NotFound`], which lists the columns, or [`Error::WrongType`] if `T` cannot hold all
    /// of its values.
    pub fn column<T: Element>(&self, name: &str) -> Result<Column<T>> {
        let column = Column::new(self, self.state.column_named(name)?);
        column.column_type().check_element::<T>().map_err(|error| for_column(error, name))?;
        Ok(column)
    }

    /// The handle of every column, in the order of creation. [`column`](Self::column) has an
    /// example.
    pub fn columns(&self) -> Vec<Column<Value>> {
        self.state.of_kind(Kind::Column).map(|(position, _)| Column::new(self, position)).collect()
    }

    /// The number of rows, deleted ones included, in constant time. It fails if the snapshot lacks
    /// the column.
    pub fn len<T: Element>(&self, column: &Column<T>) -> Result<u64> {
        Ok(column.series(&self.state)?.len())
    }

    /// The value of one row, in constant time.
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::RowDeleted`].
    #[inline]
    pub fn query<T: Element>(&self, column: &Column<T>, row: u64) -> Result<T> {
        column.query_in(&self.state, row)
    }

    /// Says that a [`Snapshot::query`] of `row` is coming, and starts to load it into the processor's
    /// cache. To read one row of several columns, call this for each first, so that the waits overlap.
    ///
    /// It takes constant time, and leaves any error to the query.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// # let (snapshot, row) = (store.snapshot(), 1);
    /// snapshot.prefetch(&score, row);
    /// assert_eq!(snapshot.query(&score, row)?, 30);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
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

    /// Appends the value of every row in `rows` to `out`, in time linear in their number. Deleted
    /// rows are among them; [`Table::live`](crate::Table::live) tells which those are. An erased row
    /// gives null, or zero or an empty string in a column without nulls.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let mut values = Vec::new();
    /// store.snapshot().scan(&score, 1..4, &mut values)?;
    /// assert_eq!(values, [30, 20, 30]);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::Invalid`] if there is no memory for so many
    /// values. After any error `out` is as it was.
    pub fn scan<T: Element>(&self, column: &Column<T>, rows: Range<u64>, out: &mut Vec<T>) -> Result<()> {
        let (len, first, series) = (out.len(), rows.start, column.series(&self.state)?);
        let scanned = series.scan(rows, out).and_then(|()| self.state.hide_erased(series, first, &mut out[len..]));
        scanned.inspect_err(|_| out.truncate(len))
    }

    /// Which of `rows` meet `predicate`. Bit `i` is row `rows.start + i`, and is clear for a deleted
    /// row. It costs a scan, less the chunks that their bounds rule out.
    ///
    /// ```
    /// # use entrocol::{Predicate, Value};
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let matches = store.snapshot().filter(&score, 1..4, &Predicate::Equal(Value::UInt(30)))?;
    /// assert!(matches.ones().eq([0, 2])); // rows 1 and 3
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::Limit`] for over 2<sup>32</sup> rows at once.
    pub fn filter<T: Element>(&self, column: &Column<T>, rows: Range<u64>, predicate: &Predicate) -> Result<Bitmap> {
        let mut matches = column.series(&self.state)?.filter(rows.clone(), predicate)?;
        if let Some(deleted) = self.state.deleted_in(rows)? {
            matches.and_not(&deleted);
        }
        Ok(matches)
    }

    /// Whether both show one store, and nothing was written to it between them. It takes constant time.
    ///
    /// A transaction that has changed nothing yet can so learn that an earlier snapshot is still current. Upkeep, such as
    /// a checkpoint, may count as a write.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// let before = store.snapshot();
    /// assert!(store.begin()?.is_same_as(&before));
    /// score.update(0, 11)?;
    /// assert!(!store.begin()?.is_same_as(&before));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.state, &other.state)
    }

    /// How many threads an import, an export or the statistics may use.
    pub(crate) fn threads(&self) -> usize {
        match self.shared.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            stated => stated,
        }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("path", &self.shared.path).field("columns", &self.columns()).finish()
    }
}
