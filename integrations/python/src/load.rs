//! Adds a stream of batches to a transaction.

use std::time::{Duration, Instant};

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{RecordBatch, RecordBatchReader};
use entrocol::{InvalidKind, Transaction, arrow};
use pyo3::prelude::*;

use crate::errors::{Failure, Result};
use crate::session::check_signals;

/// A large batch is taken in pieces, so that Ctrl-C need not wait for all of it.
const PIECE_ROWS: usize = 1 << 16;
/// Getting the interpreter back may take some milliseconds while other threads run.
const CHECK_EVERY: Duration = Duration::from_millis(50);

pub enum Purpose {
    /// The rows take the place of all the columns there are.
    Fill {
        key: Option<String>,
    },
    Append,
    Upsert,
}

pub struct Loaded {
    pub updated: u64,
    pub appended: u64,
}

pub struct Load {
    pub batches: RecordBatchStreamReader,
    /// Hears how many rows have been read.
    pub progress: Option<Py<PyAny>>,
}

impl Load {
    pub fn run(mut self, tx: &mut Transaction, purpose: Purpose) -> Result<Loaded> {
        // The library knows only its own errors, so an exception waits here while one of those unwinds it.
        let mut raised: Option<Failure> = None;
        let mut append = |tx: &mut Transaction| {
            self.append_all(tx).map_err(|interrupted| match interrupted {
                Stop::Library(error) => error,
                Stop::Python(failure) => {
                    raised = Some(failure);
                    InvalidKind::Other.error("the load was stopped")
                }
            })
        };
        let appended = |appended| Loaded { updated: 0, appended };
        let outcome = match purpose {
            Purpose::Append => tx.append_with(append).map(appended),
            Purpose::Upsert => {
                tx.upsert_with(append).map(|(_, it)| Loaded { updated: it.updated, appended: it.appended })
            }
            Purpose::Fill { key } => {
                tx.set_metadata(&Default::default())?;
                tx.columns().iter().try_for_each(|column| tx.drop_column(column.name()))?;
                append(tx).and_then(|rows| key.map_or(Ok(()), |key| tx.set_key(&key)).map(|()| appended(rows)))
            }
        };
        outcome.map_err(|error| raised.unwrap_or_else(|| error.into()))
    }

    fn append_all(&mut self, tx: &mut Transaction) -> Result<u64, Stop> {
        if self.batches.schema().fields().is_empty() {
            return Err(InvalidKind::Input.error("the table has no columns").into());
        }
        // A stream with no rows still has columns, to be made or checked.
        arrow::append(tx, &RecordBatch::new_empty(self.batches.schema()))?;
        let mut rows = 0;
        let mut checked = Instant::now();
        for batch in &mut self.batches {
            let batch = batch.map_err(|error| InvalidKind::Input.error(format!("the source failed: {error}")))?;
            for start in (0..batch.num_rows()).step_by(PIECE_ROWS) {
                let piece = batch.slice(start, PIECE_ROWS.min(batch.num_rows() - start));
                arrow::append(tx, &piece)?;
                rows += piece.num_rows() as u64;
                if let Some(progress) = &self.progress {
                    Python::attach(|py| progress.call1(py, (rows,)).map(drop)).map_err(|it| Stop::Python(it.into()))?;
                }
                if checked.elapsed() >= CHECK_EVERY {
                    check_signals().map_err(Stop::Python)?;
                    checked = Instant::now();
                }
            }
        }
        check_signals().map_err(Stop::Python)?;
        Ok(rows)
    }
}

enum Stop {
    Library(entrocol::Error),
    Python(Failure),
}

impl From<entrocol::Error> for Stop {
    fn from(error: entrocol::Error) -> Self {
        Self::Library(error)
    }
}
