//! A table as Arrow batches, decoded on all cores, and narrowed by what the store can test.

use std::collections::VecDeque;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use entrocol::arrow::arrow_schema::{ArrowError, SchemaRef};
use entrocol::{Column, DataType, InvalidKind, Predicate, Table, Value, arrow};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::capsules::Stream;
use crate::errors::Result;
use crate::stored::stored;

/// A thread's share at a time. It takes some milliseconds, which starting the thread adds little to.
const STRETCH_CELLS: u64 = 1 << 19;
const MAX_STRETCH_ROWS: u64 = 1 << 17;
/// With more keys than this, testing the column takes less time than a batch for each.
const MAX_LOOKUPS: usize = 256;

/// A column's name, an operator and its operands.
pub type Term<'py> = (String, String, Vec<Bound<'py, PyAny>>);

/// A predicate that keeps at least the rows that meet `term`, if there is one.
fn narrowing(column: &Column<Value>, (_, operator, operands): &Term<'_>) -> Option<Predicate> {
    let data_type = &column.column_type().data_type;
    let equals = |operand: &Bound<'_, PyAny>| match stored(operand, column).ok()? {
        // Others hold the two zeros equal.
        Value::F32(0.0) => Some(vec![Value::F32(-0.0), Value::F32(0.0)]),
        Value::F64(0.0) => Some(vec![Value::F64(-0.0), Value::F64(0.0)]),
        Value::F32(float) => (operand.extract::<f64>().ok()? == f64::from(float)).then(|| vec![Value::F32(float)]),
        Value::F64(float) if float.is_nan() => None,
        Value::Null => None,
        value => Some(vec![value]).filter(|values| arrow::from_values(values, data_type).is_ok()),
    };
    let values = operands.iter().map(equals).collect::<Option<Vec<_>>>()?.concat();
    Some(match operator.as_str() {
        "in" => Predicate::In(values),
        "<" => Predicate::Range(Unbounded, Excluded(values.first()?.clone())),
        "<=" => Predicate::Range(Unbounded, Included(values.last()?.clone())),
        ">" => Predicate::Range(Excluded(values.last()?.clone()), Unbounded),
        ">=" => Predicate::Range(Included(values.first()?.clone()), Unbounded),
        "null" if column.column_type().nullable && !matches!(data_type, DataType::F32 | DataType::F64) => {
            Predicate::Null
        }
        "valid" => Predicate::NotNull,
        _ => return None,
    })
}

/// Some rows, and their next batch if it has been decoded.
struct Stretch {
    scan: arrow::Scan,
    end: u64,
    next: Option<Option<entrocol::Result<RecordBatch>>>,
}

struct Batches {
    table: Table,
    whole: arrow::Scan,
    /// The only rows that can match, if the key tells.
    keyed_rows: Option<VecDeque<u64>>,
    stretch_rows: u64,
    first_unplanned: u64,
    stretches: VecDeque<Stretch>,
    threads: usize,
    rows_done: u64,
}

impl Batches {
    fn plan(&mut self) -> entrocol::Result<()> {
        while self.stretches.len() < self.threads {
            let rows = match &mut self.keyed_rows {
                Some(rows) => rows.pop_front().map_or(0..0, |row| row..row + 1),
                None => self
                    .table
                    .next_live(self.first_unplanned)
                    .map(|row| row..self.table.len().min(row + self.stretch_rows))?,
            };
            if rows.is_empty() {
                break;
            }
            self.first_unplanned = rows.end;
            self.stretches.push_back(Stretch { end: rows.end, scan: self.whole.clone().rows(rows), next: None });
        }
        Ok(())
    }

    /// No thread outlives a call, so nothing goes on behind a fork or a close.
    fn decode(&mut self) {
        let is_heavy = self.keyed_rows.is_none();
        let mut waiting = self.stretches.iter_mut().filter(|stretch| stretch.next.is_none());
        let step = |stretch: &mut Stretch| stretch.next = Some(stretch.scan.next());
        let own = waiting.next();
        std::thread::scope(|scope| {
            // A stretch whose thread cannot be started is decoded when its turn comes.
            waiting
                .filter(|_| is_heavy)
                .for_each(|it| drop(std::thread::Builder::new().spawn_scoped(scope, || step(it))));
            own.into_iter().for_each(step);
        });
    }

    /// The next batch, or `Some(None)` after a stretch that had no more, so that no call takes long.
    fn step(&mut self) -> entrocol::Result<Option<Option<RecordBatch>>> {
        if self.stretches.front().is_none_or(|first| first.next.is_none()) {
            self.plan()?;
        }
        let Some(first) = self.stretches.front_mut() else { return Ok(None) };
        if first.next.is_none() {
            self.decode();
        }
        let first = &mut self.stretches[0];
        let batch = first.next.take().flatten().transpose()?;
        if batch.is_none() || first.scan.is_done() {
            self.rows_done = first.end;
            self.stretches.pop_front();
        }
        Ok(Some(batch))
    }
}

impl Iterator for Batches {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    /// A consumer calls this through C, which a panic must not reach.
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let stepped = catch_unwind(AssertUnwindSafe(|| self.step()));
            match stepped.unwrap_or_else(|_| Err(InvalidKind::Other.error("a bug in entrocol: a scan panicked"))) {
                Ok(Some(None)) => {}
                Ok(batch) => return batch.flatten().map(Ok),
                // The message becomes a C string.
                Err(error) => return Some(Err(ArrowError::ExternalError(error.to_string().replace('\0', "").into()))),
            }
        }
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.whole.schema()
    }
}

/// One pass over a table: piece by piece from Python, or as one stream.
#[pyclass(frozen, module = "entrocol._native")]
pub struct Scan {
    schema: SchemaRef,
    /// `None` while a piece is decoded, and once it has become a stream.
    batches: Mutex<Option<Batches>>,
}

impl Scan {
    pub fn new(py: Python<'_>, table: &Table, names: &[String], terms: &[Term<'_>], as_imported: bool) -> Result<Self> {
        let snapshot = table.snapshot();
        let columns = names.iter().map(|name| snapshot.column(name)).collect::<entrocol::Result<Vec<_>>>()?;
        let stretch_rows = (STRETCH_CELLS / columns.len().max(1) as u64).clamp(1, MAX_STRETCH_ROWS);
        let mut whole = arrow::Scan::new(table.clone()).columns(columns).batch_rows(stretch_rows);
        let mut keyed_rows = None;
        for term in terms {
            let column = snapshot.column::<Value>(&term.0)?;
            let Some(predicate) = narrowing(&column, term) else { continue };
            if let Predicate::In(keys) = &predicate
                && keys.len() <= MAX_LOOKUPS
                && snapshot.key().is_some_and(|key| key.name() == column.name())
            {
                let found = snapshot.find_many(&column, keys)?.into_iter().flatten();
                keyed_rows = Some(std::collections::BTreeSet::from_iter(found).into_iter().collect());
            }
            whole = whole.matching(column, predicate);
        }
        if as_imported {
            whole = py.detach(|| whole.as_imported())?;
        }
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let (table, schema, stretches) = (table.clone(), whole.schema(), VecDeque::new());
        let batches =
            Batches { table, whole, keyed_rows, stretch_rows, first_unplanned: 0, stretches, threads, rows_done: 0 };
        Ok(Self { schema, batches: Mutex::new(Some(batches)) })
    }

    fn take(&self) -> PyResult<Batches> {
        let batches = self.batches.lock().unwrap_or_else(PoisonError::into_inner).take();
        batches.ok_or_else(|| PyValueError::new_err("this scan is being read elsewhere"))
    }

    fn stream_of(&self, batch: Option<RecordBatch>) -> Stream {
        Stream::new(RecordBatchIterator::new(batch.map(Ok), self.schema.clone()))
    }
}

#[pymethods]
impl Scan {
    /// A stream with the schema and no rows.
    fn empty(&self) -> Stream {
        self.stream_of(None)
    }

    /// The next rows, which may be none, and how many of the table's have been passed. `None` at the end.
    fn next_piece(&self, py: Python<'_>) -> Result<Option<(Stream, u64)>> {
        let mut batches = self.take()?;
        let stepped = py.detach(|| batches.step())?;
        let rows_done = batches.rows_done;
        *self.batches.lock().unwrap_or_else(PoisonError::into_inner) = Some(batches);
        Ok(stepped.map(|batch| (self.stream_of(batch), rows_done)))
    }

    fn stream(&self) -> PyResult<Stream> {
        self.take().map(Stream::new)
    }
}
