//! Finds rows by their keys.

use super::index::Index;
use super::quote::quoted;
use crate::error::{Error, InvalidKind, Result};
use crate::store::column::{Column, for_column};
use crate::store::snapshot::Snapshot;
use crate::value::{Element, Input, Value};

impl Snapshot {
    /// The column that [`set_key`](crate::Transaction::set_key) has made the key, if any.
    pub fn key(&self) -> Option<Column<Value>> {
        self.state.keyed().map(|keyed| Column::new(self, keyed.column))
    }

    #[inline]
    fn index_of<T: Element>(&self, column: &Column<T>) -> Result<Index<'_>> {
        let position = column.address(&self.state)?.object;
        if self.state.keyed().is_none_or(|keyed| keyed.column != position) {
            return Err(InvalidKind::Misuse.error(format!("column {:?} is not the table's key", column.name())));
        }
        Index::of(&self.state)
    }

    /// The live row that has `key` in `column`, which is the table's key. It costs two or three [queries](Self::query).
    ///
    /// ```
    /// # let store = entrocol::testing::empty_store();
    /// let mut tx = store.begin()?;
    /// let id = tx.create_column::<u32>("id")?;
    /// tx.extend(&id, [70, 50, 60])?;
    /// tx.set_key("id")?;
    /// tx.commit()?;
    ///
    /// let snapshot = store.snapshot();
    /// assert_eq!(snapshot.key().unwrap().name(), "id");
    /// assert_eq!(snapshot.find(&id, 50)?, Some(1));
    /// assert_eq!(snapshot.find_many(&id, [60, 61])?, [Some(2), None]);
    /// assert_eq!(snapshot.rows_of(&id, [60, 70])?, [2, 0]);
    /// assert_eq!(snapshot.row_of(&id, 61).unwrap_err().to_string(), "no row has the key 61");
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), or [`Error::Invalid`] if the column is not the key.
    pub fn find<T: Element>(&self, column: &Column<T>, key: impl Input<T>) -> Result<Option<u64>> {
        find(&self.index_of(column)?, column, &key, &mut Vec::new())
    }

    /// As [`find`](Self::find), for each of `keys`.
    pub fn find_many<T: Element>(
        &self,
        column: &Column<T>,
        keys: impl IntoIterator<Item = impl Input<T>>,
    ) -> Result<Vec<Option<u64>>> {
        let index = self.index_of(column)?;
        let mut buffer = Vec::new();
        keys.into_iter().map(|key| find(&index, column, &key, &mut buffer)).collect()
    }

    /// As [`find`](Self::find), but a key that no row has is [`Error::KeyNotFound`].
    pub fn row_of<T: Element>(&self, column: &Column<T>, key: impl Input<T>) -> Result<u64> {
        row_of(&self.index_of(column)?, column, &key, &mut Vec::new())
    }

    /// As [`row_of`](Self::row_of), for each of `keys`.
    pub fn rows_of<T: Element>(
        &self,
        column: &Column<T>,
        keys: impl IntoIterator<Item = impl Input<T>>,
    ) -> Result<Vec<u64>> {
        let index = self.index_of(column)?;
        let mut buffer = Vec::new();
        keys.into_iter().map(|key| row_of(&index, column, &key, &mut buffer)).collect()
    }
}

#[inline]
fn find<T: Element>(
    index: &Index<'_>,
    column: &Column<T>,
    key: &impl Input<T>,
    buffer: &mut Vec<u8>,
) -> Result<Option<u64>> {
    index.find(key.to_cell(column.column_type()).map_err(|error| for_column(error, column.name()))?, buffer)
}

#[inline]
fn row_of<T: Element>(index: &Index<'_>, column: &Column<T>, key: &impl Input<T>, buffer: &mut Vec<u8>) -> Result<u64> {
    let column_type = column.column_type();
    match find(index, column, key, buffer)? {
        Some(row) => Ok(row),
        None => Err(Error::KeyNotFound { key: quoted(key.to_cell(column_type)?, column_type) }),
    }
}
