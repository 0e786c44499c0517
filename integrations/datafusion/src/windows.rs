//! Reading the rows of one store that meet a condition, as record batches.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{BooleanArray, RecordBatch, RecordBatchOptions};
use datafusion::arrow::buffer::{BooleanBuffer, Buffer};
use datafusion::arrow::compute::FilterBuilder;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use entrocol::{Bitmap, Column, DataType, Table, Value, arrow};

use crate::condition::Condition;
use crate::external;

/// The first window is small, in case the strings are long or a limit is near.
const FIRST_WINDOW_ROWS: u64 = 1 << 6;
const MAX_WINDOW_ROWS: u64 = 1 << 16;
const WINDOW_BYTES: u64 = 4 << 20;

/// An iterator over windows of a table's rows. It decodes only the columns of its schema, and gives one item for each
/// window, even an empty one, so that no step takes long.
pub struct Windows {
    table: Table,
    columns: Vec<Column<Value>>,
    schema: SchemaRef,
    condition: Condition,
    unread: Range<u64>,
    window_rows: u64,
    /// Shrinks once the rows prove to be wide.
    max_window_rows: u64,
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
}

impl Windows {
    pub fn new(table: Table, schema: SchemaRef, condition: Condition, rows: Range<u64>) -> Result<Self> {
        let columns = schema.fields().iter().map(|field| table.snapshot().column(field.name()));
        let columns = columns.collect::<entrocol::Result<_>>().map_err(external)?;
        let (window_rows, max_window_rows) = (FIRST_WINDOW_ROWS, MAX_WINDOW_ROWS);
        Ok(Self { table, columns, schema, condition, unread: rows, window_rows, max_window_rows })
    }

    fn read(&mut self, rows: Range<u64>) -> Result<Window> {
        let snapshot = self.table.snapshot();
        let mut kept = self.table.live(rows.clone()).map_err(external)?;
        self.condition.narrow(snapshot, &rows, &mut kept).map_err(external)?;
        let count = kept.count_ones();
        let mut window = Window { batch: RecordBatch::new_empty(self.schema.clone()), first_row: rows.start, kept };
        if count == 0 {
            return Ok(window);
        }

        let (mut arrays, mut bytes, mut selection, mut few_rows) = (Vec::new(), 0, None, None);
        for column in &self.columns {
            let data_type = &column.column_type().data_type;
            // About how many rows a scan decodes in the time that it takes to find one.
            let rows_per_seek = if matches!(data_type, DataType::String | DataType::Bytes) { 24 } else { 48 };
            let array = if count * rows_per_seek < window.kept.len() {
                let values = snapshot.take(column, few_rows.get_or_insert_with(|| window.rows().collect::<Vec<_>>()));
                let array = values.and_then(|values| arrow::from_values(&values, data_type)).map_err(external)?;
                bytes += array.get_buffer_memory_size() as u64 * window.kept.len() / count;
                array
            } else {
                let array = arrow::read_column(snapshot, column, rows.clone()).map_err(external)?;
                bytes += array.get_buffer_memory_size() as u64;
                match count < window.kept.len() {
                    true => selection
                        .get_or_insert_with(|| FilterBuilder::new(&mask(&window.kept)).build())
                        .filter(&array)?,
                    false => array,
                }
            };
            arrays.push(array);
        }
        self.max_window_rows = (window.kept.len() * WINDOW_BYTES / bytes.max(1)).clamp(1, MAX_WINDOW_ROWS);
        let options = RecordBatchOptions::new().with_row_count(Some(count as usize));
        window.batch = RecordBatch::try_new_with_options(Arc::clone(&self.schema), arrays, &options)?;
        Ok(window)
    }
}

fn mask(bitmap: &Bitmap) -> BooleanArray {
    let words = Buffer::from_iter(bitmap.words().iter().map(|word| word.to_le()));
    BooleanArray::new(BooleanBuffer::new(words, 0, bitmap.len() as usize), None)
}

impl Iterator for Windows {
    type Item = Result<Window>;

    fn next(&mut self) -> Option<Result<Window>> {
        if self.unread.is_empty() {
            return None;
        }
        let rows = self.unread.start..self.unread.end.min(self.unread.start.saturating_add(self.window_rows));
        let window = self.read(rows.clone());
        self.unread.start = if window.is_ok() { rows.end } else { self.unread.end };
        self.window_rows = (self.window_rows * 8).min(self.max_window_rows);
        Some(window)
    }
}
