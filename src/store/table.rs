//! The columns as a table, whose rows keep their numbers when others are deleted.

use std::ops::Range;
use std::sync::Arc;

use super::catalog::Kind;
use super::column::{Column, for_column};
use super::operations::Address;
use super::snapshot::Snapshot;
use super::state::State;
use super::transaction::Transaction;
use crate::array::{Bitmap, Scratch, Series};
use crate::error::{Error, InvalidKind, Result};
use crate::value::{Cell, Element, Input, Value};

/// All the columns of a [`Snapshot`], seen as rows.
///
/// A deleted row keeps its number, and its values unless it is [erased](Transaction::erase_rows). A hidden
/// column of flags marks it, and is stored close to its entropy like any other. Whatever reads rows or flags can fail with
/// [`Error::Damaged`].
///
/// ```
/// use entrocol::Value;
/// # let store = entrocol::testing::empty_store();
///
/// let mut tx = store.begin()?;
/// tx.create_column::<String>("name")?;
/// tx.create_column::<Option<i32>>("age")?;
/// let rex = tx.insert_row(&[Value::String("Rex".into()), Value::Int(3)])?;
/// let tom = tx.insert_row(&[Value::String("Tom".into()), Value::Null])?;
/// tx.delete_row(rex)?;
/// tx.commit()?;
///
/// let table = store.snapshot().table()?;
/// assert_eq!((table.len(), table.live_len()?, table.is_empty()), (2, 1, false));
/// assert!(table.is_deleted(rex)? && table.live(0..2)?.ones().eq([tom]));
/// assert_eq!(table.row(tom)?, [Value::String("Tom".into()), Value::Null]);
/// assert_eq!(table.snapshot().query(&table.columns()[1], tom)?, Value::Null);
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    snapshot: Snapshot,
    columns: Arc<[Column<Value>]>,
    len: u64,
}

impl Table {
    /// The snapshot to read the columns from.
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// The columns, in the order of creation.
    pub fn columns(&self) -> &[Column<Value>] {
        &self.columns
    }

    /// How many row numbers are in use, those of deleted rows included.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether no row number is in use.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many rows are not deleted. It costs a [`count`](Snapshot::count) of the flags.
    pub fn live_len(&self) -> Result<u64> {
        self.snapshot.state.check_process()?;
        Ok(self.len.saturating_sub(self.snapshot.state.deleted_len()?))
    }

    /// Whether a row is deleted, in constant time. It fails with [`Error::RowOutOfRange`].
    pub fn is_deleted(&self, row: u64) -> Result<bool> {
        self.snapshot.state.check_process()?;
        Error::check_row(row, self.len)?;
        self.snapshot.state.is_deleted(row)
    }

    /// Which of `rows` are not deleted; bit `i` is row `rows.start + i`. It costs at most a scan of
    /// their flags.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`], or [`Error::Invalid`] for a range that ends before it starts.
    pub fn live(&self, rows: Range<u64>) -> Result<Bitmap> {
        self.snapshot.state.check_process()?;
        Error::check_rows(&rows, self.len)?;
        let mut live = Bitmap::new(rows.end - rows.start, true);
        if let Some(deleted) = self.snapshot.state.deleted_in(rows)? {
            live.and_not(&deleted);
        }
        Ok(live)
    }

    /// One row's values, in constant time for each column. It fails with [`Error::RowOutOfRange`]
    /// or [`Error::RowDeleted`]. [`Snapshot::read_row`] does the same without allocating.
    pub fn row(&self, row: u64) -> Result<Vec<Value>> {
        if self.is_deleted(row)? {
            return Err(Error::RowDeleted { row });
        }
        let mut values = Vec::with_capacity(self.columns.len());
        let series = self.columns.iter().map(|column| column.series(&self.snapshot.state));
        Series::query_across(series, row, &mut Scratch::default(), |series, cell| {
            values.push(Value::from_cell(cell, series.ty()));
        })?;
        Ok(values)
    }
}

impl Snapshot {
    /// The columns as a [`Table`], in time that follows their number.
    ///
    /// # Errors
    /// [`Error::Invalid`] if two columns differ in length.
    pub fn table(&self) -> Result<Table> {
        Ok(Table { len: self.state.table_len()?, snapshot: self.clone(), columns: self.columns().into() })
    }
}

impl State {
    /// The length that all the columns have.
    pub(super) fn table_len(&self) -> Result<u64> {
        self.check_process()?;
        let mut columns = self.of_kind(Kind::Column).map(|(_, column)| (&column.name, column.series[0].len()));
        let Some((first, len)) = columns.next() else { return Ok(0) };
        match columns.find(|column| column.1 != len) {
            None => Ok(len),
            Some((other, other_len)) => Err(InvalidKind::Ragged
                .error(format!("the columns form no table: {first:?} has {len} rows and {other:?} has {other_len}"))),
        }
    }
}

impl Transaction {
    /// Appends one value to each column, in the order of creation, and gives the row's number. It
    /// costs a [`push`](Self::push) for each. [`Table`] has an example.
    ///
    /// # Errors
    /// Those of `push`, or [`Error::Invalid`] if the columns differ in length or the values in
    /// number from them. No column is changed then.
    pub fn insert_row(&mut self, values: &[Value]) -> Result<u64> {
        let row = self.state.table_len()?;
        self.cells_of(values)?.into_iter().try_for_each(|(address, cell)| self.set_in_column(address, row, cell))?;
        Ok(row)
    }

    /// Gives a row a value in each column, as [`insert_row`](Self::insert_row) does a new one. A deleted row is
    /// restored, whatever key it had.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// tx.delete_row(1)?;
    /// tx.replace_row(1, &[entrocol::Value::UInt(5)])?;
    /// assert_eq!(tx.query(&score, 1)?, 5);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `insert_row` and of [`restore_row`](Self::restore_row). No column is changed then.
    pub fn replace_row(&mut self, row: u64, values: &[Value]) -> Result<()> {
        Error::check_row(row, self.state.table_len()?)?;
        let cells = self.cells_of(values)?;
        if !self.state.is_deleted(row)? {
            return cells.into_iter().try_for_each(|(address, cell)| self.set_in_column(address, row, cell));
        }
        // The index does not know a deleted row, so it hears of the new key when the row is restored.
        self.or_roll_back(|tx| {
            cells.into_iter().try_for_each(|(address, cell)| tx.set(address, row, cell))?;
            tx.restore_row(row)
        })
    }

    /// Pairs each of `values` with its column.
    fn cells_of<'a>(&self, values: &'a [Value]) -> Result<Vec<(Address, Cell<'a>)>> {
        let columns = self.state.of_kind(Kind::Column).count();
        if columns == 0 || values.len() != columns {
            return Err(InvalidKind::Argument
                .error(format!("the row has {} values, and the table {columns} columns", values.len())));
        }
        let mut cells = Vec::with_capacity(columns);
        for ((position, column), value) in self.state.of_kind(Kind::Column).zip(values) {
            let cell = Input::<Value>::to_cell(value, column.series[0].ty())
                .map_err(|error| for_column(error, &column.name))?;
            cells.push((Address::first_of(position), cell));
        }
        // The key goes first, since it alone may still be refused.
        if let Some(key) = cells.iter().position(|(address, _)| self.is_key(address.object)) {
            cells[..=key].rotate_right(1);
        }
        Ok(cells)
    }
}
