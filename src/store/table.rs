//! The columns as a table, whose rows keep their numbers when others are deleted.

use std::ops::Range;
use std::sync::Arc;

use super::catalog::{Kind, Object, flag_type};
use super::column::Column;
use super::limits::MAX_ROWS;
use super::operations::Address;
use super::snapshot::Snapshot;
use super::state::State;
use super::transaction::Transaction;
use crate::array::{Bitmap, Predicate, Series};
use crate::error::{Error, Result};
use crate::value::{Cell, Input, Value};

const LIVE: Cell<'static> = Cell::Rank(0);
const DELETED: Cell<'static> = Cell::Rank(1);
/// The flags are searched this many rows at a time.
const WINDOW_ROWS: u64 = 1 << 18;
/// The flags grow ahead of the table by this and an eighth, since growing them costs a root.
const SPARE_FLAGS: u64 = 4096;

/// All the columns of a [`Snapshot`], seen as rows.
///
/// A deleted row keeps its number and its values. A hidden column of flags marks it, and is stored
/// close to its entropy like any other.
///
/// ```
/// use entrocol::{Store, Value};
/// # let folder = tempfile::tempdir()?;
/// # let store = Store::create(folder.path().join("pets.ecol"))?;
///
/// let mut tx = store.begin()?;
/// tx.create_column::<String>("name")?;
/// tx.create_column::<Option<i32>>("age")?;
/// let first = tx.insert_row(&[Value::String("Rex".into()), Value::Int(3)])?;
/// let second = tx.insert_row(&[Value::String("Tom".into()), Value::Null])?;
/// tx.delete_row(first)?;
/// tx.commit()?;
///
/// let table = store.snapshot().table()?;
/// assert_eq!((table.len(), table.live_len()?), (2, 1));
/// assert_eq!(table.row(second)?, [Value::String("Tom".into()), Value::Null]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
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

    /// How many rows are not deleted. It fails only if the flags are damaged.
    pub fn live_len(&self) -> Result<u64> {
        let deleted = self.snapshot.state.flags().map_or(Ok(0), |flags| flags.count(DELETED))?;
        Ok(self.len.saturating_sub(deleted))
    }

    /// Whether a row is deleted, in constant time. It fails with [`Error::RowOutOfRange`].
    pub fn is_deleted(&self, row: u64) -> Result<bool> {
        check_row(row, self.len)?;
        self.snapshot.state.is_deleted(row)
    }

    /// Which of `rows` are not deleted; bit `i` is row `rows.start + i`. It fails with
    /// [`Error::RowOutOfRange`].
    pub fn live(&self, rows: Range<u64>) -> Result<Bitmap> {
        if rows.start > rows.end || rows.end > self.len {
            return Err(Error::RowOutOfRange { row: rows.start.max(rows.end.saturating_sub(1)), len: self.len });
        }
        let mut live = Bitmap::new(rows.end - rows.start, true);
        if let Some(deleted) = self.snapshot.state.deleted_in(rows)? {
            live.and_not(&deleted);
        }
        Ok(live)
    }

    /// One row's values, in constant time for each column. It fails with [`Error::RowOutOfRange`]
    /// or [`Error::RowDeleted`].
    pub fn row(&self, row: u64) -> Result<Vec<Value>> {
        if self.is_deleted(row)? {
            return Err(Error::RowDeleted { row });
        }
        self.columns.iter().for_each(|column| self.snapshot.prefetch(column, row));
        self.columns.iter().map(|column| column.series(&self.snapshot.state)?.query(row)).collect()
    }
}

pub(super) fn check_row(row: u64, len: u64) -> Result<()> {
    if row < len { Ok(()) } else { Err(Error::RowOutOfRange { row, len }) }
}

impl Snapshot {
    /// The columns as a table.
    ///
    /// # Errors
    /// [`Error::Invalid`] if two columns differ in length.
    pub fn table(&self) -> Result<Table> {
        Ok(Table { len: self.state.table_len()?, snapshot: self.clone(), columns: self.columns().into() })
    }
}

impl State {
    fn table_len(&self) -> Result<u64> {
        let mut columns = self.of_kind(Kind::Column).map(|(_, column)| (&column.name, column.series[0].len()));
        let Some((first, len)) = columns.next() else { return Ok(0) };
        match columns.find(|column| column.1 != len) {
            None => Ok(len),
            Some((other, other_len)) => Err(Error::Invalid(format!(
                "the columns form no table: {first:?} has {len} rows and {other:?} has {other_len}"
            ))),
        }
    }

    #[inline]
    fn flags(&self) -> Option<&Series> {
        self.deleted_address().map(|address| self.series(address))
    }

    fn is_deleted(&self, row: u64) -> Result<bool> {
        self.flags().filter(|flags| row < flags.len()).map_or(Ok(false), |flags| flags.query(row))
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

    /// Forgets the flags of rows that no column has any more, so that new rows there are live.
    pub(super) fn trim_flags(&mut self) -> Result<()> {
        let longest = self.of_kind(Kind::Column).map(|(_, column)| column.series[0].len()).max().unwrap_or(0);
        match self.deleted_address() {
            Some(address) if longest == 0 => self.remove(address.object),
            Some(address) if self.series(address).len() > longest => self.series_mut(address).resize(longest, LIVE)?,
            _ => {}
        }
        Ok(())
    }
}

impl Transaction {
    /// Appends one value to each column, in the order of creation, and gives the row's number.
    ///
    /// # Errors
    /// Columns that form no table, the wrong number of values, or [`Error::WrongType`]. No column
    /// is changed then.
    pub fn insert_row(&mut self, values: &[Value]) -> Result<u64> {
        let row = self.state.table_len()?;
        let columns = self.state.of_kind(Kind::Column).count();
        if columns == 0 || values.len() != columns {
            return Err(Error::Invalid(format!(
                "the row has {} values, and the table {columns} columns",
                values.len()
            )));
        }
        let mut cells = Vec::with_capacity(columns);
        for ((position, column), value) in self.state.of_kind(Kind::Column).zip(values) {
            let cell = Input::<Value>::to_cell(value, column.series[0].ty()).map_err(|error| match error {
                Error::WrongType { expected, found } => {
                    Error::WrongType { expected: format!("{expected} for column {:?}", column.name), found }
                }
                other => other,
            })?;
            cells.push((Address::first_of(position), cell));
        }
        cells.into_iter().try_for_each(|(address, cell)| self.set(address, row, cell))?;
        Ok(row)
    }

    /// Marks a row as deleted, at the cost of one update. No other row's number changes.
    ///
    /// # Errors
    /// Columns that form no table, [`Error::RowOutOfRange`] or [`Error::RowDeleted`].
    pub fn delete_row(&mut self, row: u64) -> Result<()> {
        let len = self.state.table_len()?;
        check_row(row, len)?;
        if self.state.is_deleted(row)? {
            return Err(Error::RowDeleted { row });
        }
        let address = match self.state.deleted_address() {
            Some(address) if row < self.state.series(address).len() => address,
            known => self.restructure(|state| {
                let address = known.unwrap_or_else(|| {
                    let flags = Series::new(flag_type(), state.root.seed);
                    Address::first_of(state.add(Object::new("", Kind::DeletedRows, &[], vec![flags])))
                });
                state.series_mut(address).resize((len + len / 8 + SPARE_FLAGS).min(MAX_ROWS), LIVE)?;
                Ok(address)
            })?,
        };
        self.set(address, row, DELETED)
    }

    /// Brings a deleted row back, with the values that it had. A live row stays as it is.
    ///
    /// # Errors
    /// Columns that form no table, or [`Error::RowOutOfRange`].
    pub fn restore_row(&mut self, row: u64) -> Result<()> {
        check_row(row, self.state.table_len()?)?;
        match self.state.deleted_address() {
            Some(address) if self.state.is_deleted(row)? => self.set(address, row, LIVE),
            _ => Ok(()),
        }
    }
}
