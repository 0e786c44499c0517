//! Changes of a table's columns: their names and types, and new ones beside rows that are there.

use std::ops::Range;
use std::sync::Arc;

use super::catalog::unique_number;
use super::column::Column;
use super::convert;
use super::operations::Address;
use super::transaction::Transaction;
use crate::array::Series;
use crate::error::{Error, InvalidKind, Result};
use crate::value::{Cell, ColumnType, Form, Input, OwnedCell, Value};

/// A column is read this many rows at a time, unless a single value may take megabytes.
const WINDOW_ROWS: u64 = 4096;
/// An error quotes this many characters of a value.
const QUOTED_CHARS: usize = 60;

/// The values of some `rows` of `series`, each with its row.
fn values_of(series: &Series, rows: Range<u64>) -> impl Iterator<Item = Result<(u64, Value)>> {
    let window_rows = if series.ty().form() == Form::Bytes { 1 } else { WINDOW_ROWS };
    rows.clone().step_by(window_rows as usize).flat_map(move |start| {
        let mut values = Vec::new();
        let read = match window_rows {
            1 => series.query(start).map(|value| values.push(value)),
            _ => series.scan(start..rows.end.min(start + window_rows), &mut values),
        };
        read.err().map(Err).into_iter().chain((start..).zip(values).map(Ok))
    })
}

impl Transaction {
    /// Gives a column another name. It keeps its place, and its handles go on working. This is a
    /// change of the catalog for [`commit`](Self::commit), and touches no row.
    ///
    /// ```
    /// # let (store, _) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// tx.rename_column("score", "points")?;
    /// assert_eq!(tx.columns()[0].name(), "points");
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NotFound`], [`Error::AlreadyExists`] if the new name is taken, or [`Error::Limit`] if it is long.
    pub fn rename_column(&mut self, name: &str, new_name: &str) -> Result<()> {
        self.state.column_named(name)?;
        if name == new_name {
            return Ok(());
        }
        self.check_new_name(new_name)?;
        self.move_metadata(name, Some(new_name))?;
        self.change_for_root(|state| {
            let position = state.column_named(name)?;
            let index = state.keyed().filter(|keyed| keyed.column == position).map(|keyed| keyed.index);
            index.into_iter().chain([position]).for_each(|named| state.object_mut(named).name = new_name.into());
            Ok(())
        })
    }

    /// Adds a column to the table, with a null in each row. That takes next to no time or space.
    ///
    /// ```
    /// use entrocol::{ColumnType, DataType, Value};
    /// # let (store, _) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// let note = tx.add_column("note", ColumnType::new(DataType::String, true))?;
    /// assert_eq!(tx.query(&note, 3)?, Value::Null);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`create_column_with_type`](Self::create_column_with_type). [`Error::Invalid`] if the
    /// columns differ in length, or if there are rows and the type is not nullable.
    pub fn add_column(&mut self, name: &str, column_type: ColumnType) -> Result<Column<Value>> {
        let len = self.state.table_len()?;
        if len > 0 && !column_type.nullable {
            let message = format!("column {name:?} must be nullable, since the table has {len} rows");
            return Err(InvalidKind::Argument.error(message));
        }
        let column = self.create_column_with_type(name, column_type)?;
        if len > 0 {
            self.resize(&column, len, Value::Null)?;
        }
        Ok(column)
    }

    /// Gives a column another type, or makes it nullable or not. It keeps its place and is encoded
    /// anew, in bounded heap. Its earlier handles give [`Error::Invalid`].
    ///
    /// | Between | A value is kept if |
    /// | --- | --- |
    /// | Integers, decimals, floats, and `bool` as 0 and 1 | It is the same number. Beside a decimal, a float stands for the fewest digits that read back as it. |
    /// | Times; timestamps that both have a zone, or neither; those without and dates | It is a whole number of the new ticks or days. |
    /// | Durations | It is a whole number of the new ticks. To and from `i64`, the ticks are kept. |
    /// | Text and bytes; from `json` to those | It is UTF-8. |
    /// | UUIDs and bytes | It has 16 bytes. |
    ///
    /// For anything else, such as numbers to text, use [`convert_column`](Self::convert_column).
    ///
    /// ```
    /// use entrocol::{ColumnType, DataType};
    /// # let (store, _) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let mut tx = store.begin()?;
    /// tx.change_column_type("score", ColumnType::new(DataType::F32, true))?;
    /// assert_eq!(tx.query(&tx.column::<Option<f32>>("score")?, 1)?, Some(30.0));
    /// assert!(tx.change_column_type("score", ColumnType::new(DataType::Bool, true)).is_err());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::WrongType`] names the first row whose value the new type does not hold exactly. It may be deleted,
    /// but not erased. Others are [`Error::NotFound`] and the [common ones](Self#errors). Nothing is changed then.
    pub fn change_column_type(&mut self, name: &str, column_type: ColumnType) -> Result<Column<Value>> {
        let column = self.column::<Value>(name)?;
        if *column.column_type() == column_type {
            return Ok(column);
        }
        let (from, to) = (&column.column_type().data_type, column_type.data_type.clone());
        self.convert_column(name, column_type, |value| convert::exactly(value, from, &to))
    }

    /// Like [`change_column_type`](Self::change_column_type), with what `convert` makes of each
    /// value, nulls included. Where it gives `None`, the error names the row.
    ///
    /// ```
    /// use entrocol::{ColumnType, DataType, Value};
    /// # let (store, _) = entrocol::testing::scores();
    /// let mut tx = store.begin()?;
    /// let passed = |value: &Value| Some(Value::Bool(*value == Value::UInt(30)));
    /// let score = tx.convert_column("score", ColumnType::new(DataType::Bool, false), passed)?;
    /// assert_eq!(tx.query(&score, 1)?, Value::Bool(true));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn convert_column(
        &mut self,
        name: &str,
        column_type: ColumnType,
        convert: impl FnMut(&Value) -> Option<Value>,
    ) -> Result<Column<Value>> {
        column_type.check()?;
        self.rewrite_column(name, |tx| tx.convert_rows(name, column_type, convert))
    }

    fn convert_rows(
        &mut self,
        name: &str,
        column_type: ColumnType,
        mut convert: impl FnMut(&Value) -> Option<Value>,
    ) -> Result<Column<Value>> {
        let address = Address::first_of(self.state.column_named(name)?);
        let before = Arc::clone(&self.state);
        let old = before.series(address);
        let mut converted = |(row, value): (u64, Value)| {
            if before.is_erased(row)? {
                return Ok(Cell::NULL.into());
            }
            let cell = |new| Input::<Value>::to_cell(&new, &column_type).map(OwnedCell::from).ok();
            convert(&value).and_then(cell).ok_or_else(|| {
                let quoted: String = format!("{value:?}").chars().take(QUOTED_CHARS).collect();
                let expected = format!("{column_type} for column {name:?}");
                Error::WrongType { expected, found: format!("{quoted} in row {row}, which it cannot hold exactly") }
            })
        };
        self.atomically(address.object, |tx| {
            tx.restructure(|state| {
                let series = Series::new(column_type.clone(), state.root.seed);
                let column = state.object_mut(address.object);
                column.series = vec![series];
                column.edition = unique_number();
                Ok(())
            })?;
            tx.fill_around_erased(address, old.len(), &mut |tx, rows| {
                let mut failure = None;
                let cells = values_of(old, rows).map(|read| read.and_then(&mut converted));
                let cells = cells.map_while(|cell| cell.map_err(|error| failure = Some(error)).ok());
                tx.stage_all::<Value>(address, &column_type, cells.fuse())?;
                failure.map_or(Ok(()), Err)
            })
        })?;
        if before.series(address).ty().data_type != column_type.data_type {
            self.move_metadata(name, None)?;
        }
        self.column(name)
    }
}
