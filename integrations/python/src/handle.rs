//! A store, as the class `Store` of the package uses it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use entrocol::{Error, Options, Store};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::capsules::import_stream;
use crate::column::Column;
use crate::errors::Result;
use crate::load::{Load, Purpose};
use crate::session::{Session, check_signals};
use crate::view::{View, rows_in};

/// A wait for a lock looks for Ctrl-C this often.
const WAIT_STEP: Duration = Duration::from_millis(50);
/// So does a deletion, after so many runs of rows.
const RUNS_PER_CHECK: usize = 1 << 14;

#[pyclass(frozen, module = "entrocol._native")]
pub struct Handle(Arc<Session>);

impl Handle {
    /// Runs what takes the writer for itself, and so cannot be part of a transaction.
    fn alone(&self, py: Python<'_>, work: fn(&Store) -> entrocol::Result<()>) -> Result<()> {
        if self.0.has_transaction(py) {
            return Err(PyRuntimeError::new_err("this cannot be done inside a transaction").into());
        }
        let store = self.0.store(py)?;
        Ok(py.detach(|| work(&store))?)
    }
}

#[pymethods]
impl Handle {
    #[staticmethod]
    fn create(py: Python<'_>, path: PathBuf) -> Result<Self> {
        Ok(Self(Session::new(py.detach(|| Store::create(path))?)))
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, writes: bool, wait_seconds: f64) -> Result<Self> {
        let options = Options::new().read_only(!writes).beside_writer(!writes && Options::CAN_READ_BESIDE_WRITER);
        let mut left = Duration::try_from_secs_f64(wait_seconds).unwrap_or(Duration::MAX);
        loop {
            let step = left.min(WAIT_STEP);
            left -= step;
            match py.detach(|| options.clone().lock_wait(step).open(&path)) {
                Err(Error::Locked { .. }) if !left.is_zero() => py.check_signals()?,
                store => return Ok(Self(Session::new(store?))),
            }
        }
    }

    #[getter]
    fn closed(&self, py: Python<'_>) -> bool {
        self.0.is_closed(py)
    }

    fn close(&self, py: Python<'_>) -> Result<()> {
        self.0.close(py)
    }

    fn view(&self, py: Python<'_>) -> Result<View> {
        View::of(&self.0.snapshot(py)?)
    }

    fn column(&self, py: Python<'_>, name: &str) -> Result<Column> {
        Column::new(py, self.0.clone(), self.0.snapshot(py)?.column(name)?)
    }

    fn refresh(&self, py: Python<'_>) -> Result<()> {
        let store = self.0.store(py)?;
        Ok(py.detach(|| store.refresh().map(drop))?)
    }

    fn begin(&self, py: Python<'_>) -> Result<()> {
        self.0.begin(py)
    }

    fn end(&self, py: Python<'_>, keeps: bool) -> Result<()> {
        self.0.end(py, keeps)
    }

    /// Makes `source` the whole table.
    fn fill(&self, source: &Bound<'_, PyAny>, key: Option<String>, progress: Option<Py<PyAny>>) -> Result<u64> {
        let load = Load { batches: import_stream(source)?, progress };
        self.0.change(source.py(), |tx| load.run(tx, Purpose::Fill { key })).map(|done| done.appended)
    }

    fn append(&self, source: &Bound<'_, PyAny>, progress: Option<Py<PyAny>>) -> Result<u64> {
        let load = Load { batches: import_stream(source)?, progress };
        self.0.change(source.py(), |tx| load.run(tx, Purpose::Append)).map(|done| done.appended)
    }

    fn upsert(&self, source: &Bound<'_, PyAny>, progress: Option<Py<PyAny>>) -> Result<(u64, u64)> {
        let load = Load { batches: import_stream(source)?, progress };
        self.0.change(source.py(), |tx| load.run(tx, Purpose::Upsert)).map(|done| (done.updated, done.appended))
    }

    fn erase_range(&self, py: Python<'_>, start: u64, stop: u64) -> Result<()> {
        self.0.change(py, |tx| Ok(tx.erase_rows(start..stop)?))
    }

    fn erase(&self, py: Python<'_>, rows: &[u8]) -> Result<()> {
        let mut rows = rows_in(rows);
        rows.sort_unstable();
        self.0.change(py, |tx| {
            for (count, run) in (1..).zip(rows.chunk_by(|row, next| next - row <= 1)) {
                tx.erase_rows(run[0]..run[run.len() - 1].saturating_add(1))?;
                if count % RUNS_PER_CHECK == 0 {
                    check_signals()?;
                }
            }
            Ok(())
        })
    }

    fn compact(&self, py: Python<'_>) -> Result<()> {
        self.alone(py, Store::compact)
    }

    fn purge(&self, py: Python<'_>) -> Result<()> {
        self.alone(py, Store::purge)
    }

    fn verify(&self, py: Python<'_>) -> Result<Vec<String>> {
        let store = self.0.store(py)?;
        Ok(py.detach(|| store.verify())?.problems.iter().map(ToString::to_string).collect())
    }

    fn backup(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        let store = self.0.store(py)?;
        Ok(py.detach(|| store.backup(path))?)
    }
}
