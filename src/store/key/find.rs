//! Finds rows by their keys.

use super::index::Index;
use super::quote::quoted;
use crate::error::{Error, InvalidKind, Result};
use crate::store::column::{Column, for_column};
use crate::store::snapshot::Snapshot;
use crate::value::{Cell, Element, Input, Value};

/// So many keys are sought at once, which is enough to keep memory busy.
const GROUP_KEYS: usize = 256;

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
        self.index_of(column)?.find(cell_of(column, &key)?, &mut Vec::new())
    }

    /// As [`find`](Self::find), for each of `keys`. Where the keys do not rise with the rows, it is quicker.
    pub fn find_many<T: Element>(
        &self,
        column: &Column<T>,
        keys: impl IntoIterator<Item = impl Input<T>>,
    ) -> Result<Vec<Option<u64>>> {
        self.find_each(column, keys, |_, row| Ok(row))
    }

    /// As [`find`](Self::find), but a key that no row has is [`Error::KeyNotFound`].
    pub fn row_of<T: Element>(&self, column: &Column<T>, key: impl Input<T>) -> Result<u64> {
        let index = self.index_of(column)?;
        let key = cell_of(column, &key)?;
        index.find(key, &mut Vec::new())?.ok_or_else(|| not_found(column, key))
    }

    /// As [`row_of`](Self::row_of), for each of `keys`, at the cost of [`find_many`](Self::find_many).
    pub fn rows_of<T: Element>(
        &self,
        column: &Column<T>,
        keys: impl IntoIterator<Item = impl Input<T>>,
    ) -> Result<Vec<u64>> {
        self.find_each(column, keys, |key, row| row.ok_or_else(|| not_found(column, key)))
    }

    /// What `answer` makes of each of `keys` and its row.
    fn find_each<T: Element, A>(
        &self,
        column: &Column<T>,
        keys: impl IntoIterator<Item = impl Input<T>>,
        answer: impl Fn(Cell<'_>, Option<u64>) -> Result<A>,
    ) -> Result<Vec<A>> {
        let index = self.index_of(column)?;
        let mut keys = keys.into_iter().peekable();
        let mut answers = Vec::new();
        while keys.peek().is_some() {
            let group = Vec::from_iter(keys.by_ref().take(GROUP_KEYS));
            let cells = group.iter().map(|key| cell_of(column, key)).collect::<Result<Vec<_>>>()?;
            for (&key, row) in cells.iter().zip(index.find_each(&cells)?) {
                answers.push(answer(key, row)?);
            }
        }
        Ok(answers)
    }
}

#[inline]
fn cell_of<'a, T: Element>(column: &Column<T>, key: &'a impl Input<T>) -> Result<Cell<'a>> {
    key.to_cell(column.column_type()).map_err(|error| for_column(error, column.name()))
}

#[cold]
fn not_found<T: Element>(column: &Column<T>, key: Cell<'_>) -> Error {
    Error::KeyNotFound { key: quoted(key, column.column_type()) }
}
