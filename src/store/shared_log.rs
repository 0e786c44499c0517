//! The log, as the writer and the commits that wait for its sync share it.
//!
//! A commit appends its record and passes the writer on before the sync. Whichever commit finds no
//! sync running starts one for all the records so far, and then shows the newest of their states.
//! So nothing is shown or acknowledged before its sync, and a sync that fails takes back, and fails,
//! every commit that was waiting.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::current::Current;
use super::state::State;
use crate::error::{Error, Result};
use crate::storage::Log;

pub(super) struct SharedLog {
    inner: Mutex<Inner>,
    sync_ended: Condvar,
    current: Arc<Current>,
    /// Commits are shown at once, and none waits.
    deferred_sync: bool,
}

#[derive(Default)]
struct Inner {
    log: Option<Log>,
    /// How many commits have had to wait since the store was opened, and how many of them are durable.
    appended: u64,
    durable: u64,
    /// The state that the running sync makes durable, if one is running.
    syncing: Option<Arc<State>>,
    /// The newest state, if the running sync does not cover it.
    waiting: Option<Arc<State>>,
    /// The error of the sync that failed. No other is tried after it.
    failure: Option<Error>,
}

impl Inner {
    fn log(&mut self) -> &mut Log {
        self.log.as_mut().expect("the log is made before its first record, and outlasts its commits")
    }

    fn check(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(error.copy_of_io()))
    }
}

/// Stands for all the commits so far, which may not be durable yet.
#[must_use = "a commit is acknowledged only after the wait"]
pub(super) struct Receipt {
    log: Arc<SharedLog>,
    commits: u64,
}

impl Receipt {
    /// Returns once they are durable and shown.
    pub fn wait(self) -> Result<()> {
        self.log.wait_for(self.commits)
    }
}

impl SharedLog {
    pub fn new(current: Arc<Current>, deferred_sync: bool) -> Arc<Self> {
        Arc::new(Self { inner: Mutex::default(), sync_ended: Condvar::new(), current, deferred_sync })
    }

    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Asks the log something, if there is one.
    pub fn read<T>(&self, ask: impl FnOnce(&Log) -> T) -> Option<T> {
        self.inner().log.as_ref().map(ask)
    }

    pub fn exists(&self) -> bool {
        self.read(|_| ()).is_some()
    }

    pub fn install(&self, log: Log) {
        assert!(self.inner().log.replace(log).is_none(), "a store has one log");
    }

    /// Changes or removes the log, once no commit waits for it.
    pub fn change<T>(&self, change: impl FnOnce(&mut Option<Log>) -> Result<T>) -> Result<T> {
        self.drain()?;
        change(&mut self.inner().log)
    }

    /// Fails if a sync has.
    pub fn check(&self) -> Result<()> {
        self.inner().check()
    }

    /// Appends the record of a commit, which leads to `state`. If that fails, the record is taken back.
    pub fn append(&self, payload: &[u8], usual_bytes: u64, state: Arc<State>) -> Result<()> {
        let mut inner = self.inner();
        inner.check()?;
        let append = if self.deferred_sync { Log::append_and_show } else { Log::append };
        if let Err(error) = append(inner.log(), payload, usual_bytes) {
            drop(inner);
            self.drain()?;
            let taken_back = self.inner().log().take_back_unfinished();
            return Err(if taken_back.is_ok() { error } else { error.in_doubt() });
        }
        if self.deferred_sync {
            self.current.show(state);
        } else {
            inner.appended += 1;
            inner.waiting = Some(state);
        }
        Ok(())
    }

    /// Shows another form of the newest commit, as soon as that commit is durable.
    pub fn show(&self, state: Arc<State>) {
        let inner = &mut *self.inner();
        match inner.waiting.as_mut().or(inner.syncing.as_mut()) {
            Some(unshown) => *unshown = state,
            None if inner.failure.is_none() => self.current.show(state),
            None => {}
        }
    }

    pub fn receipt(self: &Arc<Self>) -> Receipt {
        Receipt { log: self.clone(), commits: self.inner().appended }
    }

    /// Returns once no commit waits.
    pub fn drain(&self) -> Result<()> {
        let commits = self.inner().appended;
        self.wait_for(commits)
    }

    fn wait_for(&self, commits: u64) -> Result<()> {
        let mut inner = self.inner();
        while inner.durable < commits {
            inner.check()?;
            inner = match inner.syncing {
                Some(_) => self.sync_ended.wait(inner).unwrap_or_else(PoisonError::into_inner),
                None => self.sync_for_all(inner),
            };
        }
        Ok(())
    }

    fn sync_for_all<'a>(&'a self, mut inner: MutexGuard<'a, Inner>) -> MutexGuard<'a, Inner> {
        let commits = inner.appended;
        let sync = inner.log().start_sync();
        inner.syncing = inner.waiting.take();
        drop(inner);
        let result = sync.run();
        let mut inner = self.inner();
        let state = inner.syncing.take().expect("a commit that waits has left its state");
        match result {
            Ok(()) => {
                inner.log().finish_sync(&sync);
                inner.durable = commits;
                self.current.show(state);
            }
            Err(error) => {
                inner.waiting = None;
                let taken_back = inner.log().take_back_unsynced();
                inner.failure = Some(if taken_back.is_ok() { error.with_remedy() } else { error.in_doubt() });
            }
        }
        self.sync_ended.notify_all();
        inner
    }
}
