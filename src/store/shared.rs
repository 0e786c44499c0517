//! What the handles of one open store share, and how they take turns to write.

use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;

use super::state::State;
use super::writer::Writer;
use crate::error::{Error, InvalidKind, Result};

/// What the writer shows to readers.
pub(super) struct Current {
    /// `None` once the store is closed, so that a leftover column handle does not hold the lock.
    pub state: ArcSwapOption<State>,
    pub log_bytes: AtomicU64,
}

impl Current {
    pub fn new(state: Arc<State>, log_bytes: u64) -> Arc<Self> {
        Arc::new(Self { state: Some(state).into(), log_bytes: log_bytes.into() })
    }
}

pub(crate) struct Shared {
    pub(super) path: PathBuf,
    pub(super) current: Arc<Current>,
    turn: Mutex<Turn>,
    turn_ended: Condvar,
    own_transaction_wait: Duration,
}

/// With neither a writer nor a holder, the store is read-only or closed.
struct Turn {
    writer: Option<Box<Writer>>,
    /// The thread that took the writer.
    holder: Option<ThreadId>,
    waiting_threads: usize,
    /// The store was dropped during a transaction, which is to close it.
    closes: bool,
}

impl Shared {
    pub(super) fn new(path: PathBuf, current: Arc<Current>, writer: Option<Writer>, wait: Duration) -> Arc<Self> {
        let turn = Mutex::new(Turn { writer: writer.map(Box::new), holder: None, waiting_threads: 0, closes: false });
        Arc::new(Self { path, current, turn, turn_ended: Condvar::new(), own_transaction_wait: wait })
    }

    fn turn(&self) -> MutexGuard<'_, Turn> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cold]
    pub(super) fn closed(&self) -> Error {
        Error::Closed { path: self.path.clone() }
    }

    /// Takes the writer. If another transaction has it, waits or gives [`Error::Busy`].
    pub(super) fn lease(self: &Arc<Self>, waits: bool) -> Result<Lease> {
        let (this_thread, mut turn, mut deadline) = (thread::current().id(), self.turn(), None);
        while let Some(holder) = turn.holder {
            if !waits {
                return Err(Error::Busy { path: self.path.clone() });
            }
            turn.waiting_threads += 1;
            if holder == this_thread {
                // The transaction may have been sent to another thread. More likely this one waits
                // for itself, and an error serves it better than a hang.
                let deadline = *deadline.get_or_insert_with(|| Instant::now() + self.own_transaction_wait);
                let left = deadline.saturating_duration_since(Instant::now());
                turn = self.turn_ended.wait_timeout(turn, left).unwrap_or_else(PoisonError::into_inner).0;
            } else {
                turn = self.turn_ended.wait(turn).unwrap_or_else(PoisonError::into_inner);
            }
            turn.waiting_threads -= 1;
            if turn.holder == Some(this_thread) && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                let path = self.path.display();
                return Err(InvalidKind::Misuse
                    .error(format!("this thread has a transaction open on {path}; commit or drop it first")));
            }
        }
        let Some(writer) = turn.writer.take() else {
            let is_closed = turn.closes || self.current.state.load().is_none();
            return Err(if is_closed { self.closed() } else { Error::ReadOnly { path: self.path.clone() } });
        };
        turn.holder = Some(this_thread);
        Ok(Lease { shared: self.clone(), writer: Some(writer) })
    }

    /// Closes the store now, or when the open transaction ends.
    pub(super) fn close(&self) -> Result<()> {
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
        if let Some(writer) = &mut self.writer {
            writer.end_transaction();
        }
        let mut turn = self.shared.turn();
        turn.holder = None;
        if turn.waiting_threads > 0 {
            self.shared.turn_ended.notify_all();
        }
        if turn.closes {
            drop(turn);
            // Nobody is left to tell. The log keeps every commit for the next open.
            let _ = self.shared.finish(self.writer.take());
        } else {
            turn.writer = self.writer.take();
        }
    }
}
