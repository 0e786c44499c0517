//! Reading the rows of one store that meet a condition, as record batches.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BinaryBuilder, BooleanArray, RecordBatch, RecordBatchOptions, StringArray};
use datafusion::arrow::buffer::{BooleanBuffer, Buffer};
use datafusion::arrow::compute::FilterBuilder;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use entrocol::{Bitmap, Column, DataType, Rows, Snapshot, Table, Value, ValueRef, arrow};

use crate::condition::Condition;
use crate::external;

/// The first window is small, in case a limit is near.
const FIRST_WINDOW_ROWS: u64 = 1 << 6;
const WINDOW_GROWTH: u64 = 8;
const MAX_WINDOW_ROWS: u64 = 1 << 16;
/// Rows that the key has found share a window if they are this close. Testing so many costs about as much as a batch.
const KEYED_WINDOW_ROWS: u64 = 1 << 10;
/// Bounds a window of a table with very many columns.
const MAX_WINDOW_CELLS: u64 = 1 << 19;
/// About how many rows a scan decodes in the time that it takes to find one.
const NUMBERS_PER_SEEK: u64 = 48;
const STRINGS_PER_SEEK: u64 = 24;
/// A window whose rows are fetched one by one ends when their strings reach this.
const FETCHED_BYTES: usize = 4 << 20;
/// Enough rows for their loads to overlap, and few enough that long strings do not go far past `FETCHED_BYTES`.
const FETCH_ROWS: usize = 8;

/// An iterator over windows of a table's rows. It decodes only the columns of its schema, and gives one item for each
/// window, even an empty one, so that no step takes long.
pub struct Windows {
    table: Table,
    columns: Vec<Column<Value>>,
    schema: SchemaRef,
    condition: Condition,
    unread: Range<u64>,
    window_rows: u64,
    /// The only rows that can match, descending, if the key tells.
    keyed_rows: Option<Vec<u64>>,
}

pub struct Window {
    pub batch: RecordBatch,
    first_row: u64,
    kept: Bitmap,
}

impl Window {
    /// The number of each row of the batch.
    pub fn rows(&self) -> impl Iterator<Item = u64> + '_ {
        self.kept.ones().map(|index| self.first_row + index)
    }

    /// The rows that were looked at.
    fn range(&self) -> Range<u64> {
        self.first_row..self.first_row + self.kept.len()
    }

    fn end_at(&mut self, row: u64) {
        let len = row - self.first_row;
        if len < self.kept.len() {
            let mut kept = Bitmap::new(len, false);
            self.kept.ones().take_while(|&index| index < len).for_each(|index| kept.set(index, true));
            self.kept = kept;
        }
    }

    fn is_sparse(&self, rows_per_seek: u64) -> bool {
        self.kept.count_ones() * rows_per_seek < self.kept.len()
    }

    /// The kept rows of arrays that have all the rows.
    fn sift(&self, arrays: Vec<ArrayRef>) -> Result<Vec<ArrayRef>> {
        if arrays.is_empty() || self.kept.count_ones() == self.kept.len() {
            return Ok(arrays);
        }
        let selection = FilterBuilder::new(&mask(&self.kept)).build();
        arrays.iter().map(|array| Ok(selection.filter(array)?)).collect()
    }

    /// Reads columns of strings, and ends the window early if they are long.
    fn read_strings(&mut self, snapshot: &Snapshot, columns: &[Column<Value>]) -> Result<Vec<ArrayRef>> {
        if columns.is_empty() {
            return Ok(Vec::new());
        } else if self.is_sparse(STRINGS_PER_SEEK) {
            return self.fetch_strings(snapshot, columns);
        }
        let arrays = arrow::read_leading(snapshot, columns, self.range()).map_err(external)?;
        self.end_at(self.first_row + arrays[0].len() as u64);
        self.sift(arrays)
    }

    fn fetch_strings(&mut self, snapshot: &Snapshot, columns: &[Column<Value>]) -> Result<Vec<ArrayRef>> {
        let mut builders: Vec<_> = columns.iter().map(|_| BinaryBuilder::with_capacity(0, 0)).collect();
        let mut fetched = Rows::new();
        let mut bytes = 0;
        for rows in self.rows().collect::<Vec<_>>().chunks(FETCH_ROWS) {
            if bytes >= FETCHED_BYTES {
                self.end_at(rows[0]);
                break;
            }
            snapshot.read_rows(columns, rows, &mut fetched).map_err(external)?;
            bytes += fetched.string_bytes();
            for (column, value) in (0..rows.len()).flat_map(|row| fetched.row(row).enumerate()) {
                builders[column].append_option(match value {
                    ValueRef::String(text) => Some(text.as_bytes()),
                    ValueRef::Bytes(bytes) => Some(bytes),
                    _ => None,
                });
            }
        }
        let finish = |(column, mut builder): (&Column<Value>, BinaryBuilder)| -> Result<ArrayRef> {
            Ok(match column.column_type().data_type {
                DataType::String | DataType::Json => Arc::new(StringArray::try_from_binary(builder.finish())?),
                _ => Arc::new(builder.finish()),
            })
        };
        columns.iter().zip(builders).map(finish).collect()
    }

    /// Reads columns of fixed width.
    fn read_numbers(&self, snapshot: &Snapshot, columns: &[Column<Value>]) -> Result<Vec<ArrayRef>> {
        if self.is_sparse(NUMBERS_PER_SEEK) {
            let rows: Vec<u64> = self.rows().collect();
            let fetch = |column| arrow::from_values(&snapshot.take(column, &rows)?, &column.column_type().data_type);
            return columns.iter().map(fetch).collect::<entrocol::Result<_>>().map_err(external);
        }
        self.sift(arrow::read_leading(snapshot, columns, self.range()).map_err(external)?)
    }
}

impl Windows {
    pub fn new(table: Table, schema: SchemaRef, condition: Condition, rows: Range<u64>) -> Result<Self> {
        let columns = schema.fields().iter().map(|field| table.snapshot().column(field.name()));
        let columns = columns.collect::<entrocol::Result<_>>().map_err(external)?;
        let mut keyed_rows = None;
        if let Some(key) = table.snapshot().key()
            && let Some(keys) = condition.keys(key.name())
        {
            let found = table.snapshot().find_many(&key, keys).map_err(external)?.into_iter().flatten();
            keyed_rows.insert(Vec::from_iter(found.filter(|row| rows.contains(row)))).sort_unstable_by(|a, b| b.cmp(a));
        }
        Ok(Self { table, columns, schema, condition, unread: rows, window_rows: FIRST_WINDOW_ROWS, keyed_rows })
    }

    /// The rows of the next window, unless none are left.
    fn next_rows(&mut self) -> Option<Range<u64>> {
        let Some(keyed) = &mut self.keyed_rows else {
            // Damaged flags are left for the read to report.
            let start = self.table.next_live(self.unread.start).unwrap_or(0).max(self.unread.start);
            return Some(start..self.unread.end.min(start.saturating_add(self.window_rows)))
                .filter(|it| !it.is_empty());
        };
        keyed.truncate(keyed.partition_point(|&row| row >= self.unread.start));
        let start = *keyed.last()?;
        let near = keyed.iter().rev().take_while(|&&row| row - start < self.window_rows.min(KEYED_WINDOW_ROWS));
        Some(start..near.last()? + 1)
    }

    /// The window of the leading rows of `rows`.
    fn read(&self, rows: Range<u64>) -> Result<Window> {
        let snapshot = self.table.snapshot();
        let mut kept = self.table.live(rows.clone()).map_err(external)?;
        self.condition.narrow(snapshot, &rows, &mut kept).map_err(external)?;
        let mut window = Window { batch: RecordBatch::new_empty(self.schema.clone()), first_row: rows.start, kept };
        if window.kept.count_ones() == 0 {
            return Ok(window);
        }

        let (strings, numbers): (Vec<_>, Vec<_>) = self.columns.iter().cloned().partition(has_strings);
        let mut strings = window.read_strings(snapshot, &strings)?.into_iter();
        let mut numbers = window.read_numbers(snapshot, &numbers)?.into_iter();
        let in_order = |column| if has_strings(column) { strings.next() } else { numbers.next() };
        let arrays = self.columns.iter().filter_map(in_order).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(window.kept.count_ones() as usize));
        window.batch = RecordBatch::try_new_with_options(Arc::clone(&self.schema), arrays, &options)?;
        Ok(window)
    }
}

fn has_strings(column: &Column<Value>) -> bool {
    column.column_type().data_type.varies_in_length()
}

fn mask(bitmap: &Bitmap) -> BooleanArray {
    let words = Buffer::from_iter(bitmap.words().iter().map(|word| word.to_le()));
    BooleanArray::new(BooleanBuffer::new(words, 0, bitmap.len() as usize), None)
}

impl Iterator for Windows {
    type Item = Result<Window>;

    fn next(&mut self) -> Option<Result<Window>> {
        let rows = self.next_rows()?;
        let window = self.read(rows);
        let read = window.as_ref().map_or(self.unread.clone(), Window::range);
        let most_rows = (MAX_WINDOW_CELLS / self.columns.len().max(1) as u64).clamp(1, MAX_WINDOW_ROWS);
        self.unread.start = read.end;
        self.window_rows = ((read.end - read.start) * WINDOW_GROWTH).min(most_rows);
        Some(window)
    }
}
