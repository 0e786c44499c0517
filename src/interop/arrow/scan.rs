//! A table as a stream of record batches.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{BooleanArray, RecordBatch, RecordBatchOptions, UInt64Array};
use arrow_schema::{DataType as Arrow, Field, Schema, SchemaRef};

use super::described::{Container, Restored};
#[cfg(doc)]
use super::produce::read_column;
use super::produce::read_leading;
use super::types::{field, invalid};
use crate::interop::batches::{BATCH_ROWS, Made, max_rows};
use crate::{Column, Predicate, Result, Table, Value};

/// An iterator over the rows of a table, in order, as record batches. Deleted rows are left out.
///
/// It reads the table's snapshot, so commits do not change what it gives. Only the chosen columns are decoded, a batch
/// at a time, and not at all where no row passes the filters. No batch is empty. Setting a scan up reads no rows.
///
/// ```
/// use entrocol::arrow::{Scan, arrow_array::UInt64Array};
/// use entrocol::{Predicate, Value};
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let size = store.column::<Value>("size")?;
/// let mut scan = Scan::new(store.snapshot().table()?)
///     .columns([size.clone()])
///     .rows(1..3)
///     .batch_rows(1024)
///     .matching(size, Predicate::Equal(Value::UInt(8)))
///     .row_numbers("row");
/// assert_eq!(scan.schema().fields().len(), 2);
/// assert_eq!(*scan.next().unwrap()?["row"], UInt64Array::from(vec![2]));
/// assert!(scan.next().is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// An item has the errors of [`read_column`] and [`Snapshot::filter`](crate::Snapshot::filter), and then the scan ends.
#[derive(Clone, Debug)]
#[must_use = "a scan reads nothing until it is iterated"]
pub struct Scan {
    table: Table,
    columns: Vec<Column<Value>>,
    rows: Range<u64>,
    batch_rows: u64,
    filters: Vec<(Column<Value>, Predicate)>,
    row_numbers: Option<String>,
    /// Made for the first batch.
    running: Option<Running>,
    restored: Option<Arc<Restored>>,
}

#[derive(Clone, Debug)]
struct Running {
    schema: SchemaRef,
    /// Follows the length of the batches, so that few rows are filtered or decoded and then cut off.
    next_rows: u64,
}

impl Scan {
    /// A scan of all the columns and rows of `table`.
    pub fn new(table: Table) -> Self {
        let (columns, rows) = (table.columns().to_vec(), 0..table.len());
        Self {
            table,
            columns,
            rows,
            batch_rows: BATCH_ROWS,
            filters: Vec::new(),
            row_numbers: None,
            running: None,
            restored: None,
        }
    }

    /// Reads only these columns, in this order. With none, the batches still have their row counts.
    pub fn columns(self, columns: impl IntoIterator<Item = Column<Value>>) -> Self {
        Self { columns: columns.into_iter().collect(), running: None, restored: None, ..self }
    }

    /// Reads only these row numbers. The range may reach past the table's end.
    pub fn rows(self, rows: Range<u64>) -> Self {
        Self { rows: rows.start..rows.end.min(self.table.len()), running: None, ..self }
    }

    /// Sets the most rows in a batch, 8,192 by default. Wide rows and long strings make smaller batches.
    pub fn batch_rows(self, batch_rows: u64) -> Self {
        Self { batch_rows, running: None, ..self }
    }

    /// Keeps only the rows where `column` meets `predicate`, and every filter given before.
    pub fn matching(mut self, column: Column<Value>, predicate: Predicate) -> Self {
        self.filters.push((column, predicate));
        self
    }

    /// Adds a last column of `UInt64` with each row's number, which updates and deletes need.
    pub fn row_numbers(self, name: &str) -> Self {
        Self { row_numbers: Some(name.to_owned()), running: None, restored: None, ..self }
    }

    /// Gives the batches the metadata, the categories and the narrower types that an import kept, as
    /// [`export_ipc`](super::export_ipc) does. It must follow the choice of columns, and drops any row numbers.
    ///
    /// # Errors
    /// It scans each column that has categories or such a type, and so may find [damage](crate::Error::Damaged).
    pub fn as_imported(self) -> Result<Self> {
        self.restored_for(Container::Arrow, &mut Vec::new())
    }

    pub(super) fn restored_for(self, container: Container, notes: &mut Vec<String>) -> Result<Self> {
        let restored = Some(Arc::new(Restored::new(&self.table, &self.columns, container, notes)?));
        Ok(Self { restored, row_numbers: None, running: None, ..self })
    }

    /// The schema of the batches.
    pub fn schema(&self) -> SchemaRef {
        self.restored.as_ref().map_or_else(|| self.plain_schema(), |restored| restored.schema.clone())
    }

    /// Whether all its rows have been looked at, so that no batch is left.
    pub fn is_done(&self) -> bool {
        self.rows.is_empty()
    }

    pub(super) fn plain_schema(&self) -> SchemaRef {
        let numbers = self.row_numbers.iter().map(|name| Field::new(name, Arrow::UInt64, false));
        Arc::new(Schema::new(self.columns.iter().map(field).chain(numbers).collect::<Vec<_>>()))
    }

    /// The batch of the leading rows of `rows`, if any of them is kept.
    pub(super) fn read(&self, rows: Range<u64>, schema: SchemaRef) -> Result<Made<Option<RecordBatch>>> {
        let snapshot = self.table.snapshot();
        let mut kept = self.table.live(rows.clone())?;
        for (column, predicate) in &self.filters {
            kept.and(&snapshot.filter(column, rows.clone(), predicate)?);
        }
        if kept.count_ones() == 0 {
            return Ok(Made { output: None, end: rows.end });
        }
        let mut arrays = read_leading(snapshot, &self.columns, rows.clone())?;
        let len = arrays.first().map_or(kept.len(), |array| array.len() as u64);
        let end = rows.start + len;
        if self.row_numbers.is_some() {
            arrays.push(Arc::new(UInt64Array::from_iter_values(rows.start..end)));
        }
        let options = RecordBatchOptions::new().with_row_count(Some(len as usize));
        let mut batch = RecordBatch::try_new_with_options(schema, arrays, &options).map_err(invalid)?;
        if kept.count_ones() < kept.len() {
            let mask = BooleanArray::from((0..len).map(|index| kept.get(index)).collect::<Vec<_>>());
            batch = arrow_select::filter::filter_record_batch(&batch, &mask).map_err(invalid)?;
        }
        if let Some(restored) = self.restored.as_ref().filter(|_| !self.columns.is_empty()) {
            batch = restored.lay_out(&batch)?;
        }
        Ok(Made { output: (batch.num_rows() > 0).then_some(batch), end })
    }
}

impl Iterator for Scan {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Result<RecordBatch>> {
        let most_rows = self.batch_rows.clamp(1, max_rows(self.columns.len()));
        while !self.rows.is_empty() {
            let first = || Running { schema: self.plain_schema(), next_rows: most_rows };
            let Running { schema, next_rows } = self.running.clone().unwrap_or_else(first);
            let read = self.table.next_live(self.rows.start).and_then(|live| {
                let start = live.min(self.rows.end);
                Ok((start, self.read(start..self.rows.end.min(start + next_rows), schema.clone())?))
            });
            let (start, Made { output, end }) = match read {
                Ok(read) => read,
                Err(error) => {
                    self.rows.start = self.rows.end;
                    return Some(Err(error));
                }
            };
            self.rows.start = end;
            self.running = Some(Running { schema, next_rows: most_rows.min(2 * (end - start)) });
            if let Some(batch) = output {
                return Some(Ok(batch));
            }
        }
        None
    }
}
