//! What the handles of one open store share, and how they take turns to write.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use super::current::Current;
use super::options::Options;
use super::writer::Writer;
use crate::error::{Error, InvalidKind, Result};
use crate::storage::Process;

pub(crate) struct Shared {
    pub(super) path: PathBuf,
    pub(super) current: Arc<Current>,
    turn: Mutex<Turn>,
    own_transaction_wait: Duration,
    /// The process that opened the store. In a forked child, another thread may have left `turn` locked.
    process: Process,
    /// As [`Options::threads`] sets it.
    pub(super) threads: usize,
}

/// With neither a writer nor a holder, the store is read-only or closed.
struct Turn {
    writer: Option<Box<Writer>>,
    /// The thread that took the writer.
    holder: Option<ThreadId>,
    /// What each waiting thread sleeps on, in the order in which they came.
    line: VecDeque<Arc<Condvar>>,
    /// The store was dropped during a transaction, which is to close it.
    closes: bool,
}

impl Turn {
    fn wake_next(&self) {
        if let Some(next) = self.line.front() {
            next.notify_one();
        }
    }
}

impl Shared {
    pub(super) fn new(path: PathBuf, current: Arc<Current>, writer: Option<Writer>, options: &Options) -> Arc<Self> {
        let turn =
            Mutex::new(Turn { writer: writer.map(Box::new), holder: None, line: VecDeque::new(), closes: false });
        let own_transaction_wait = options.tuning.own_transaction_wait;
        Arc::new(Self {
            path,
            current,
            turn,
            own_transaction_wait,
            process: Process::current(),
            threads: options.threads,
        })
    }

    fn turn(&self) -> MutexGuard<'_, Turn> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn is_inherited(&self) -> bool {
        self.process != Process::current()
    }

    #[cfg(feature = "testing")]
    pub(super) fn waiting_threads(&self) -> usize {
        self.turn().line.len()
    }

    #[cold]
    pub(super) fn closed(&self) -> Error {
        Error::Closed { path: self.path.clone() }
    }

    /// Takes the writer. If another transaction has it, waits or gives [`Error::Busy`].
    pub(super) fn lease(self: &Arc<Self>, waits: bool) -> Result<Lease> {
        if self.is_inherited() {
            return Err(Error::Forked { path: self.path.clone() });
        }
        let mut turn = self.turn();
        if turn.holder.is_some() || !turn.line.is_empty() {
            if !waits {
                return Err(Error::Busy { path: self.path.clone() });
            }
            turn = self.wait_in_line(turn)?;
        }
        let Some(writer) = turn.writer.take() else {
            turn.wake_next();
            let is_closed = turn.closes || self.current.state.load().is_none();
            return Err(if is_closed { self.closed() } else { Error::ReadOnly { path: self.path.clone() } });
        };
        turn.holder = Some(thread::current().id());
        Ok(Lease { shared: self.clone(), writer: Some(writer) })
    }

    /// Waits until nobody has the writer, and each thread that came earlier has had it.
    fn wait_in_line<'a>(&self, mut turn: MutexGuard<'a, Turn>) -> Result<MutexGuard<'a, Turn>> {
        let own = Arc::new(Condvar::new());
        let deadline = Instant::now() + self.own_transaction_wait;
        turn.line.push_back(own.clone());
        while turn.holder.is_some() || !Arc::ptr_eq(&turn.line[0], &own) {
            if turn.holder != Some(thread::current().id()) {
                turn = own.wait(turn).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            // The transaction may have been sent to another thread. More likely this one waits for
            // itself, and an error serves it better than a hang.
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                turn.line.retain(|other| !Arc::ptr_eq(other, &own));
                let path = self.path.display();
                return Err(InvalidKind::Misuse
                    .error(format!("this thread has a transaction open on {path}; commit or drop it first")));
            }
            turn = own.wait_timeout(turn, left).unwrap_or_else(PoisonError::into_inner).0;
        }
        turn.line.pop_front();
        Ok(turn)
    }

    /// Closes the store now, or when the open transaction ends.
    pub(super) fn close(&self) -> Result<()> {
        if self.is_inherited() {
            return Ok(());
        }
        let mut turn = self.turn();
        turn.closes = true;
        if turn.holder.is_some() {
            return Ok(());
        }
        let writer = turn.writer.take();
        drop(turn);
        self.finish(writer)
    }

    fn finish(&self, writer: Option<Box<Writer>>) -> Result<()> {
        // After a panic nothing is assumed: the files stay as a crash would leave them.
        let result = writer.filter(|_| !thread::panicking()).map_or(Ok(()), |writer| writer.close());
        self.current.state.store(None);
        result
    }
}

/// The right to write. Dropping it passes the turn on.
pub(super) struct Lease {
    shared: Arc<Shared>,
    writer: Option<Box<Writer>>,
}

impl Lease {
    pub fn close(mut self) -> Result<()> {
        self.shared.finish(self.writer.take())
    }
}

impl Deref for Lease {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        self.writer.as_ref().expect("a lease has its writer until it ends")
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Writer {
        self.writer.as_mut().expect("a lease has its writer until it ends")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.shared.is_inherited() {
            return;
        }
        if let Some(writer) = &mut self.writer {
            writer.end_transaction();
        }
        let mut turn = self.shared.turn();
        turn.holder = None;
        turn.wake_next();
        if turn.closes {
            drop(turn);
            // Nobody is left to tell. The log keeps every commit for the next open.
            let _ = self.shared.finish(self.writer.take());
        } else {
            turn.writer = self.writer.take();
        }
    }
}
