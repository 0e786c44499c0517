//! An open store, and the transaction that a thread has open on it.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use entrocol::{Error, Savepoint, Snapshot, Store, Transaction};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{ClosedError, Result};

/// How long to sleep before trying again for another thread's transaction to end. A commit takes about as long.
const BUSY_POLL: Duration = Duration::from_millis(1);

struct Writing {
    owner: ThreadId,
    /// `None` while a call works on it.
    tx: Option<Transaction>,
    /// One for each block that is nested in the outermost.
    savepoints: Vec<Savepoint>,
}

struct Open {
    store: Option<Arc<Store>>,
    writing: Option<Writing>,
}

pub struct Session {
    path: PathBuf,
    open: Mutex<Open>,
    /// Whether the store is open and no thread has a transaction, so that a read needs nothing from here.
    is_idle: AtomicBool,
}

fn in_use() -> PyErr {
    PyRuntimeError::new_err("the store is in the middle of a write, and cannot be used from its source or its progress")
}

impl Session {
    pub fn new(store: Store) -> Arc<Self> {
        let path = store.path().to_owned();
        let open = Mutex::new(Open { store: Some(Arc::new(store)), writing: None });
        Arc::new(Self { path, open, is_idle: AtomicBool::new(true) })
    }

    fn lock(&self, _: Python<'_>) -> MutexGuard<'_, Open> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.is_idle.load(Ordering::Relaxed)
    }

    pub fn is_closed(&self, py: Python<'_>) -> bool {
        self.lock(py).store.is_none()
    }

    pub fn store(&self, py: Python<'_>) -> Result<Arc<Store>> {
        let store = self.lock(py).store.clone();
        store.ok_or_else(|| ClosedError::new_err(format!("{} is closed", self.path.display())).into())
    }

    /// Runs `work` on this thread's transaction, if it has one.
    fn own<T>(&self, py: Python<'_>, work: impl FnOnce(&mut Writing) -> T) -> Option<T> {
        self.lock(py).writing.as_mut().filter(|writing| writing.owner == thread::current().id()).map(work)
    }

    pub fn has_transaction(&self, py: Python<'_>) -> bool {
        self.own(py, |_| ()).is_some()
    }

    /// What this thread sees: its own transaction, or else the newest commit.
    pub fn snapshot(&self, py: Python<'_>) -> Result<Snapshot> {
        match self.own(py, |writing| writing.tx.as_deref().cloned()) {
            Some(Some(own)) => Ok(own),
            _ => Ok(self.store(py)?.snapshot()),
        }
    }

    /// Opens a block, after waiting for another thread's to end.
    pub fn begin(&self, py: Python<'_>) -> Result<()> {
        let nest = |writing: &mut Writing| writing.tx.as_mut().map(|tx| writing.savepoints.push(tx.savepoint()));
        if let Some(nested) = self.own(py, nest) {
            return Ok(nested.ok_or_else(in_use)?);
        }
        loop {
            let store = self.store(py)?;
            match py.detach(|| store.try_begin()) {
                Err(Error::Busy { .. }) => py.detach(|| thread::sleep(BUSY_POLL)),
                tx => {
                    let writing = Writing { owner: thread::current().id(), tx: Some(tx?), savepoints: Vec::new() };
                    self.lock(py).writing = Some(writing);
                    self.is_idle.store(false, Ordering::Relaxed);
                    return Ok(());
                }
            }
            py.check_signals()?;
        }
    }

    /// Ends this thread's innermost block. The outermost commits, unless it is not to be kept.
    pub fn end(&self, py: Python<'_>, keeps: bool) -> Result<()> {
        match self.own(py, |writing| writing.savepoints.pop()) {
            None if !keeps => Ok(()),
            None => self.store(py).and(Err(PyRuntimeError::new_err("this thread has no transaction open").into())),
            Some(Some(_)) if keeps => Ok(()),
            Some(Some(savepoint)) => self.work(py, |tx| Ok(tx.rollback_to(&savepoint)?)),
            Some(None) => {
                let tx = self.take_transaction(py).filter(|_| keeps);
                Ok(py.detach(|| tx.map_or(Ok(()), Transaction::commit))?)
            }
        }
    }

    fn take_transaction(&self, py: Python<'_>) -> Option<Transaction> {
        let mut open = self.lock(py);
        self.is_idle.store(open.store.is_some(), Ordering::Relaxed);
        open.writing.take()?.tx
    }

    /// Runs `work` on this thread's transaction, away from the interpreter.
    fn work<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut Transaction) -> Result<T> + Send) -> Result<T> {
        let mut tx = self.own(py, |writing| writing.tx.take()).flatten().ok_or_else(in_use)?;
        // The block must still be ended after a panic, and the transaction then refuses to commit.
        let outcome = py.detach(|| std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&mut tx))));
        self.own(py, |writing| writing.tx = Some(tx));
        outcome.unwrap_or_else(|_| Err(PyRuntimeError::new_err("a bug in entrocol: a write panicked").into()))
    }

    /// Makes all of `change` or none: as one commit, or as a part of this thread's transaction.
    pub fn change<T: Send>(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut Transaction) -> Result<T> + Send,
    ) -> Result<T> {
        self.begin(py)?;
        let outcome = self.work(py, change);
        let ended = self.end(py, outcome.is_ok());
        outcome.and_then(|value| ended.map(|()| value))
    }

    /// Rolls back this thread's transaction, if it has one.
    pub fn close(&self, py: Python<'_>) -> Result<()> {
        let Ok(store) = self.store(py) else { return Ok(()) };
        let is_own = self.own(py, |writing| writing.tx.is_some()) == Some(true);
        if self.lock(py).writing.is_some() && !is_own && !store.is_inherited() {
            return Err(PyRuntimeError::new_err("the store cannot be closed while a write is under way").into());
        }
        self.lock(py).store = None;
        let tx = self.take_transaction(py);
        Ok(py.detach(|| {
            drop(tx);
            // If another thread is still at work on the store, the end of that closes it.
            Arc::into_inner(store).filter(|store| !store.is_inherited()).map_or(Ok(()), Store::close)
        })?)
    }
}

/// Lets Ctrl-C stop work that runs away from the interpreter.
pub fn check_signals() -> Result<()> {
    Ok(Python::attach(|py| py.check_signals())?)
}
