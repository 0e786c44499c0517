//! Loads the chosen columns of a source of Arrow arrays.

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use arrow_schema::{DataType as Arrow, Schema};

use super::column_type;
use super::consume::{Piece, extend};
use super::described::{Description, RangeIndex};
#[cfg(doc)]
use crate::Error;
use crate::interop::target::{self, Binding};
use crate::interop::transfer::Transfer;
use crate::{Column, ColumnType, DataType, InvalidKind, Result, Transaction, Value};

/// The rows of an index are made this many at a time.
const INDEX_ROWS: usize = 1 << 14;

/// The columns of a source that go into the store.
pub(in crate::interop) struct Selection {
    /// The places in the source's schema of those that have arrays.
    pub indexes: Vec<usize>,
    /// All of them, in the order of a new table.
    pub columns: Vec<(String, ColumnType)>,
    /// For each of those, whether its type is other than Arrow's `Null`.
    pub are_typed: Vec<bool>,
    /// The one that has no arrays, with its place among `columns`.
    range_index: Option<(usize, RangeIndex)>,
    pub description: Description,
    pub notes: Vec<String>,
}

/// The next rows of some neighbours among the selected columns that have arrays.
pub(in crate::interop) struct Part {
    pub first_column: usize,
    pub arrays: Vec<ArrayRef>,
}

impl Selection {
    fn empty(schema: &Schema) -> Self {
        let description = Description::new(schema);
        Self {
            indexes: Vec::new(),
            columns: Vec::new(),
            are_typed: Vec::new(),
            range_index: None,
            description,
            notes: Vec::new(),
        }
    }

    /// `range_index` is that of `schema`, if it has as many rows as the file. pandas does not use it otherwise.
    pub fn of_file(schema: &Schema, wanted: &[String], mut range_index: Option<RangeIndex>) -> Result<Self> {
        let mut selection = Self::empty(schema);
        let mut names: Vec<String> = schema.fields().iter().map(|field| field.name().clone()).collect();
        names.extend(range_index.iter().map(|index| index.field_name.clone()));
        target::make_distinct(&mut names, &mut selection.notes);
        for place in target::select(&names, wanted)? {
            let name = &names[place];
            if let Some(index) = range_index.take_if(|_| place == schema.fields().len()) {
                selection.range_index = Some((selection.columns.len(), index));
                selection.columns.push((name.clone(), ColumnType::new(DataType::I64, false)));
                selection.are_typed.push(true);
                continue;
            }
            selection
                .add(schema, place, name)
                .map_err(|error| InvalidKind::Input.error(format!("{error}; name the other columns with --columns")))?;
        }
        if let Some((_, index)) = &selection.range_index {
            if selection.indexes.is_empty() {
                return Err(InvalidKind::Argument.error("--columns must name a column besides the index"));
            }
            selection.description.add_index(index);
        }
        selection.description.seal(schema);
        Ok(selection)
    }

    fn of_batch(schema: &Schema) -> Result<Self> {
        let mut selection = Self::empty(schema);
        for (place, field) in schema.fields().iter().enumerate() {
            selection.add(schema, place, field.name())?;
        }
        selection.description.seal(schema);
        Ok(selection)
    }

    fn add(&mut self, schema: &Schema, place: usize, name: &str) -> Result<()> {
        let field = schema.field(place);
        let stored = column_type(field)?;
        if matches!(field.data_type(), Arrow::Float16 | Arrow::Date64 | Arrow::Null) {
            self.notes.push(format!("column {name:?} of {} is stored as {}", field.data_type(), stored.data_type));
        }
        self.description.add_field(field, name, &stored.data_type, &mut self.notes);
        self.indexes.push(place);
        self.are_typed.push(*field.data_type() != Arrow::Null);
        self.columns.push((name.to_owned(), stored));
        Ok(())
    }

    /// Loads the arrays that `next` gives, until it has none. The columns may run ahead of each other, but must end level.
    pub fn load(
        mut self,
        tx: &mut Transaction,
        binding: Binding,
        next: &mut dyn FnMut() -> Result<Option<Part>>,
    ) -> Result<Transfer> {
        target::all_or_nothing(tx, |tx| {
            let mut columns = self.bind(tx, binding)?;
            let Some(first) = columns.first().cloned() else { return Ok(Transfer::default()) };
            let len_before = tx.len(&first)?;
            let range_index = self.range_index.as_ref().map(|(place, index)| {
                self.columns.remove(*place);
                (columns.remove(*place), index)
            });
            let mut loaded_rows = vec![0; columns.len()];
            while let Some(Part { first_column, arrays }) = next()? {
                for (place, array) in (first_column..).zip(&arrays) {
                    let data_type = &self.columns[place].1.data_type;
                    extend(tx, &columns[place], Piece { array, data_type, first_row: loaded_rows[place] })?;
                    loaded_rows[place] += array.len() as u64;
                    self.description.see(place, array);
                }
            }
            // Only now has the file shown that it has the rows that it declares.
            if let Some((column, index)) = range_index {
                load_index(tx, &column, index)?;
            }
            self.description.keep(tx, len_before == 0, &mut self.notes)?;
            Ok(Transfer::new(tx.len(&first)? - len_before, self.notes))
        })
    }

    fn bind(&mut self, tx: &mut Transaction, binding: Binding) -> Result<Vec<Column<Value>>> {
        // Release 0.1 made tables without the index, and those still take such files.
        let is_unwanted = |(_, index): &mut (usize, RangeIndex)| {
            !tx.columns().is_empty() && tx.column::<Value>(&index.field_name).is_err()
        };
        if let Some((place, index)) = self.range_index.take_if(is_unwanted) {
            self.columns.remove(place);
            self.notes
                .push(format!("the index {:?} is left out, since the store has no such column", index.field_name));
        }
        binding.columns(tx, &self.columns)
    }
}

fn load_index(tx: &mut Transaction, column: &Column<Value>, index: &RangeIndex) -> Result<()> {
    let mut values = index.values();
    for first_row in (0..index.len).step_by(INDEX_ROWS) {
        let array = Int64Array::from_iter_values(values.by_ref().take(INDEX_ROWS));
        extend(tx, column, Piece { array: &array, data_type: &DataType::I64, first_row })?;
    }
    Ok(())
}

/// Adds the rows of `batch` to the table of `tx`, as a bulk load: call it for each batch of a stream, then commit.
///
/// A store without columns gets those of the batch, and its [`Metadata`](crate::Metadata). Otherwise the batch must have
/// the store's columns, in any order. Their types may differ, if the store's hold each value exactly, as for
/// [`Transaction::change_column_type`] or by way of its text. The cost is that of [`Transaction::extend`] on each column.
///
/// ```
/// use std::sync::Arc;
/// use entrocol::arrow::{self, arrow_array::{ArrayRef, Int64Array, RecordBatch}};
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// let batch = RecordBatch::try_from_iter([("id", Arc::new(Int64Array::from(vec![4, 2])) as ArrayRef)])?;
/// let mut tx = store.begin()?;
/// arrow::append(&mut tx, &batch)?;
/// tx.commit()?;
/// assert_eq!(store.column::<i64>("id")?.query(1)?, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`], naming the column, if the batch does not fit, and those of [`Transaction::create_column_with_type`] and
/// [`Transaction::extend`]. After an error `tx` is as it was.
pub fn append(tx: &mut Transaction, batch: &RecordBatch) -> Result<()> {
    let selection = Selection::of_batch(batch.schema_ref())?;
    let mut part = Some(Part { first_column: 0, arrays: batch.columns().to_vec() });
    selection.load(tx, Binding::Whole, &mut || Ok(part.take())).map(drop)
}
