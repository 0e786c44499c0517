//! The typed handle of a column.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::operations::Address;
use super::reference::Reference;
use super::shared::Shared;
use super::snapshot::Snapshot;
use super::state::State;
use super::transaction::Transaction;
use crate::array::Series;
use crate::error::{Error, Result};
use crate::value::{ColumnType, Element, Input};

/// Names one column of an open [`Store`](crate::Store), to be read as `T`.
///
/// Its own methods each work on the newest commit. For several reads of one state, or several writes
/// in one commit, pass it to a [`Snapshot`] or a [`Transaction`], which is also faster.
///
/// ```
/// # use entrocol::{DataType, Error};
/// # let (store, _) = entrocol::testing::scores();
/// let score = store.column::<u32>("score")?;
/// assert_eq!((score.name(), &score.column_type().data_type), ("score", &DataType::U32));
/// assert_eq!((score.len()?, score.is_empty()?), (4, false));
/// score.update(3, 99)?;
/// assert_eq!(score.query(3)?, 99);
///
/// store.close()?;
/// assert!(matches!(score.query(3), Err(Error::Closed { .. })));
/// # Ok::<(), entrocol::Error>(())
/// ```
///
/// # Errors
///
/// Any call that is given the handle fails with [`Error::NotFound`] if the column is not there, and
/// with [`Error::Invalid`] if the column of that name is another: one that was made anew, or of
/// another store, or of another opening of this one. The handle's own methods fail with
/// [`Error::Closed`] once the store is closed or dropped.
pub struct Column<T> {
    shared: Arc<Shared>,
    reference: Reference,
    column_type: ColumnType,
    element: PhantomData<fn() -> T>,
}

impl<T: Element> Column<T> {
    pub(super) fn new(snapshot: &Snapshot, position: usize) -> Self {
        let Snapshot { state, shared } = snapshot;
        let column_type = state.series(Address::first_of(position)).ty().clone();
        Self { shared: shared.clone(), reference: Reference::new(state, position), column_type, element: PhantomData }
    }

    /// The column's name.
    pub fn name(&self) -> &str {
        &self.reference.name
    }

    /// The type of its values.
    pub fn column_type(&self) -> &ColumnType {
        &self.column_type
    }

    #[inline]
    pub(super) fn address(&self, state: &State) -> Result<Address> {
        self.reference.position(state).map(Address::first_of)
    }

    #[inline]
    pub(crate) fn series<'a>(&self, state: &'a State) -> Result<&'a Series> {
        Ok(state.series(self.address(state)?))
    }

    #[inline]
    pub(super) fn query_in(&self, state: &State, row: u64) -> Result<T> {
        let series = self.series(state)?;
        state.refuse_deleted(row, series)?;
        series.query(row)
    }

    #[inline]
    fn with_newest<R>(&self, read: impl FnOnce(&State) -> Result<R>) -> Result<R> {
        read(self.shared.current.state.load().as_ref().ok_or_else(|| self.shared.closed())?)
    }

    /// The number of rows, deleted ones included, in constant time. It has the [handle's
    /// errors](Self#errors).
    pub fn len(&self) -> Result<u64> {
        self.with_newest(|state| Ok(self.series(state)?.len()))
    }

    /// Whether there are no rows. It fails as [`len`](Self::len) does.
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.len()? == 0)
    }

    /// The value of one row, in constant time. It has the [handle's errors](Self#errors), and those
    /// of [`Snapshot::query`].
    #[inline]
    pub fn query(&self, row: u64) -> Result<T> {
        self.with_newest(|state| self.query_in(state, row))
    }

    /// Changes one row, in a commit of its own: one write and one sync.
    ///
    /// # Errors
    /// Those of [`Store::begin`](crate::Store::begin), [`Transaction::update`] and
    /// [`Transaction::commit`].
    pub fn update(&self, row: u64, value: impl Input<T>) -> Result<()> {
        let mut transaction = Transaction::begin(&self.shared, true)?;
        transaction.update(self, row, value)?;
        transaction.commit()
    }
}

/// Says which column a type did not fit.
pub(super) fn for_column(error: Error, name: &str) -> Error {
    match error {
        Error::WrongType { expected, found } => {
            Error::WrongType { expected: format!("{expected} for column {name:?}"), found }
        }
        other => other,
    }
}

impl<T> Clone for Column<T> {
    fn clone(&self) -> Self {
        let (shared, reference, column_type) = (self.shared.clone(), self.reference.clone(), self.column_type.clone());
        Self { shared, reference, column_type, element: PhantomData }
    }
}

impl<T> fmt::Debug for Column<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Column").field("name", &self.reference.name).field("column_type", &self.column_type).finish()
    }
}
