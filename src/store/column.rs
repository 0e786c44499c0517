//! The typed handle of a column.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::catalog::{Kind, Object};
use super::operations::Address;
use super::shared::Shared;
use super::state::State;
use super::transaction::Transaction;
use crate::array::Series;
use crate::error::{Error, Result};
use crate::value::{ColumnType, Element, Input};

/// Names one column of an open [`Store`](crate::Store), to be read as `T`.
///
/// Its own methods each work on the newest commit. For several reads of one state, or several
/// writes in one commit, pass it to a [`Snapshot`](crate::Snapshot) or a [`Transaction`], which is
/// also faster. It works until the column is dropped or the store is closed.
pub struct Column<T> {
    shared: Arc<Shared>,
    id: u64,
    /// Where the column was in the catalog. Only dropping an earlier one moves it.
    position: usize,
    name: Arc<str>,
    column_type: ColumnType,
    element: PhantomData<fn() -> T>,
}

impl<T: Element> Column<T> {
    pub(super) fn new(shared: &Arc<Shared>, position: usize, object: &Object) -> Self {
        let (name, column_type) = (object.name.clone(), object.series[0].ty().clone());
        Self { shared: shared.clone(), id: object.id, position, name, column_type, element: PhantomData }
    }

    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its values.
    pub fn column_type(&self) -> &ColumnType {
        &self.column_type
    }

    #[inline]
    pub(super) fn address(&self, state: &State) -> Result<Address> {
        match state.objects().get(self.position) {
            Some(object) if object.id == self.id => Ok(Address::first_of(self.position)),
            _ => state.search(self.id, Kind::Column, &self.name).map(Address::first_of),
        }
    }

    #[inline]
    pub(super) fn series<'a>(&self, state: &'a State) -> Result<&'a Series> {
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

    /// The number of rows, deleted ones included. It fails if the column or the store is gone.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> Result<u64> {
        self.with_newest(|state| Ok(self.series(state)?.len()))
    }

    /// The value of one row, in constant time. See [`Snapshot::query`](crate::Snapshot::query).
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

/// The error for asking for `T` of a column that holds something else.
pub(super) fn wrong_element<T: Element>(name: &str, column_type: &ColumnType) -> Error {
    let found = T::column_type().map_or_else(|| std::any::type_name::<T>().to_owned(), |ty| ty.to_string());
    Error::WrongType { expected: format!("{column_type} for column {name:?}"), found }
}

impl<T> Clone for Column<T> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), name: self.name.clone(), column_type: self.column_type.clone(), ..*self }
    }
}

impl<T> fmt::Debug for Column<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Column").field("name", &self.name).field("column_type", &self.column_type).finish()
    }
}
