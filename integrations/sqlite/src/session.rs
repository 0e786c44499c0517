//! One connection's use of one store: its transaction, its savepoints and the snapshot that it reads.
//!
//! A connection may have several virtual tables over a store, by name or because SQLite reloaded its schema in the
//! middle of a transaction. They share a session, and each passes on every hook, so the hooks bear repeating.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use entrocol::{Error, Savepoint, Snapshot, Transaction};

use crate::failure::Result;
use crate::ffi::Host;
use crate::registry::SharedStore;

const BUSY_POLL: Duration = Duration::from_millis(1);

/// The sessions of a connection.
#[derive(Default)]
pub struct Sessions(RefCell<Vec<Weak<Session>>>);

impl Sessions {
    pub fn of(&self, store: SharedStore) -> Rc<Session> {
        let mut sessions = self.0.borrow_mut();
        sessions.retain(|session| session.strong_count() > 0);
        let known = sessions.iter().filter_map(Weak::upgrade).find(|session| session.store.path() == store.path());
        known.unwrap_or_else(|| {
            let session = Rc::new(Session {
                writing: RefCell::default(),
                pinned: RefCell::default(),
                readers: Cell::new(0),
                members: Cell::new(0),
                store,
            });
            sessions.push(Rc::downgrade(&session));
            session
        })
    }
}

pub struct Session {
    writing: RefCell<Option<Writing>>,
    /// What all the open cursors read, so that a statement sees one commit however often it reads the table.
    pinned: RefCell<Option<Snapshot>>,
    readers: Cell<usize>,
    /// How many virtual tables SQLite will tell of the transaction's end.
    members: Cell<usize>,
    /// Last, since a snapshot that outlived it would keep the file locked.
    pub store: SharedStore,
}

struct Writing {
    tx: Transaction,
    is_changed: bool,
    /// The start of the transaction, which SQLite calls level -1, and then one for each level.
    marks: Vec<(Savepoint, bool)>,
    /// SQLite does not tell a table that it has just created of a rollback to a savepoint from before. Until it first
    /// tells of a savepoint, this is a query that gives 0 if such a rollback has removed the table.
    creation_check: Option<String>,
}

fn mark_index(level: i32) -> usize {
    (level + 1).max(0) as usize
}

impl Session {
    /// Counts one more table into the transaction, which starts if this is the first.
    pub fn join(&self, host: &Host, creation_check: Option<String>) -> Result<()> {
        self.follow_untold_rollback(host)?;
        let is_watched = self.writing.borrow().as_ref().is_some_and(|writing| writing.creation_check.is_none());
        self.with_writing(host, |writing| {
            if !is_watched && !writing.is_changed && creation_check.is_some() {
                writing.creation_check = creation_check;
            }
            Ok(())
        })?;
        self.members.set(self.members.get() + 1);
        Ok(())
    }

    /// Counts a table out. When the last one goes, whatever was not committed is rolled back.
    pub fn leave(&self) {
        self.members.set(self.members.get() - 1);
        if self.members.get() == 0 {
            self.writing.take();
            self.pinned.take();
        }
    }

    /// Starts a transaction if there is none: SQLite goes on after a COMMIT that was busy, without a new `xBegin`.
    fn with_writing<T>(&self, host: &Host, work: impl FnOnce(&mut Writing) -> Result<T>) -> Result<T> {
        if let Some(writing) = &mut *self.writing.borrow_mut() {
            return work(writing);
        }
        let mut tx = self.begin(host)?;
        let writing = Writing { marks: vec![(tx.savepoint(), false)], tx, is_changed: false, creation_check: None };
        work(self.writing.borrow_mut().insert(writing))
    }

    /// Waits for another connection's transaction for as long as SQLite would for its own lock.
    fn begin(&self, host: &Host) -> Result<Transaction> {
        let mut deadline = None;
        loop {
            let attempt = self.store.try_begin();
            let timeout = || Duration::from_millis(host.ask("PRAGMA busy_timeout").unwrap_or(0).max(0) as u64);
            if !matches!(attempt, Err(Error::Busy { .. }))
                || *deadline.get_or_insert_with(|| Instant::now() + timeout()) <= Instant::now()
            {
                return Ok(attempt?);
            }
            std::thread::sleep(BUSY_POLL);
        }
    }

    fn follow_untold_rollback(&self, host: &Host) -> Result<()> {
        let check = self.writing.borrow().as_ref().and_then(|writing| writing.creation_check.clone());
        if check.is_some_and(|check| host.ask(&check) == Some(0)) {
            self.rollback_to(-1)?;
        }
        Ok(())
    }

    /// Runs a change in the transaction.
    pub fn change<T>(&self, host: &Host, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        self.with_writing(host, |writing| work(&mut writing.tx).inspect(|_| writing.is_changed = true))
    }

    /// Whether the transaction has changes that only one table would be told to commit.
    pub fn hangs_on_one_member(&self) -> bool {
        self.members.get() == 1 && self.writing.borrow().as_ref().is_some_and(|writing| writing.is_changed)
    }

    pub fn commit(&self, host: &Host) -> Result<()> {
        self.follow_untold_rollback(host)?;
        self.pinned.take();
        let Some(Writing { tx, marks, .. }) = self.writing.take() else { return Ok(()) };
        // A savepoint would keep the space of the old state in use during the commit.
        drop(marks);
        Ok(tx.commit()?)
    }

    pub fn savepoint(&self, host: &Host, level: i32) -> Result<()> {
        self.follow_untold_rollback(host)?;
        self.with_writing(host, |writing| {
            writing.creation_check = None;
            // Levels that were never announced were opened before the transaction came to this store.
            while writing.marks.len() < mark_index(level) {
                writing.marks.push(writing.marks[0].clone());
            }
            // A table that joins late is told of the current level, which another may have marked already.
            if writing.marks.len() == mark_index(level) {
                writing.marks.push((writing.tx.savepoint(), writing.is_changed));
            }
            Ok(())
        })
    }

    pub fn release(&self, level: i32) {
        if let Some(writing) = &mut *self.writing.borrow_mut() {
            writing.marks.truncate(mark_index(level).max(1));
        }
    }

    pub fn rollback_to(&self, level: i32) -> Result<()> {
        let Some(writing) = &mut *self.writing.borrow_mut() else { return Ok(()) };
        writing.marks.truncate(mark_index(level) + 1);
        let (savepoint, was_changed) = writing.marks.get(mark_index(level)).unwrap_or(&writing.marks[0]);
        writing.tx.rollback_to(savepoint)?;
        writing.is_changed = *was_changed;
        Ok(())
    }

    pub fn reader(self: &Rc<Self>) -> Reader {
        self.readers.set(self.readers.get() + 1);
        Reader(self.clone())
    }

    /// The transaction's own state if there is one, or else the newest commit.
    pub fn newest(&self) -> Snapshot {
        self.writing.borrow().as_ref().map_or_else(|| self.store.snapshot(), |writing| Snapshot::clone(&writing.tx))
    }
}

/// An open cursor's hold on the session's snapshot.
pub struct Reader(Rc<Session>);

impl Reader {
    pub fn snapshot(&self) -> Snapshot {
        if self.0.writing.borrow().is_some() {
            return self.0.newest();
        }
        self.0.pinned.borrow_mut().get_or_insert_with(|| self.0.store.snapshot()).clone()
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.0.readers.set(self.0.readers.get() - 1);
        if self.0.readers.get() == 0 {
            self.0.pinned.take();
        }
    }
}
