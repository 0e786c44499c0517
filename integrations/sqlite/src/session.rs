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

/// How long to sleep before trying another connection's store again. A commit takes about as long.
const BUSY_POLL: Duration = Duration::from_millis(1);

/// The sessions of a connection.
#[derive(Default)]
pub struct Sessions(RefCell<Vec<Weak<Session>>>);

impl Sessions {
    pub fn of(&self, store: SharedStore) -> Rc<Session> {
        let mut sessions = self.0.borrow_mut();
        sessions.retain(|session| session.strong_count() > 0);
        let known = sessions.iter().filter_map(Weak::upgrade).find(|session| session.store.is_same(&store));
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
    marks: Vec<Mark>,
    /// From before the first change of the running UPDATE. See [`Session::mark_statement`].
    statement_mark: Option<Mark>,
}

/// A point that a transaction can go back to.
#[derive(Clone)]
struct Mark {
    savepoint: Savepoint,
    was_changed: bool,
}

fn mark_index(level: i32) -> usize {
    (level + 1).max(0) as usize
}

impl Writing {
    fn new(tx: Transaction) -> Self {
        let mut writing = Self { tx, is_changed: false, marks: Vec::new(), statement_mark: None };
        writing.marks = vec![writing.mark()];
        writing
    }

    fn mark(&mut self) -> Mark {
        Mark { savepoint: self.tx.savepoint(), was_changed: self.is_changed }
    }

    fn go_back(&mut self, mark: &Mark) -> Result<()> {
        self.tx.rollback_to(&mark.savepoint)?;
        self.is_changed = mark.was_changed;
        Ok(())
    }
}

impl Session {
    /// Counts one more table into the transaction, which starts if this is the first.
    pub fn join(&self, host: &Host) -> Result<()> {
        self.with_writing(host, |_| Ok(()))?;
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
        let writing = Writing::new(self.begin(host)?);
        work(self.writing.borrow_mut().insert(writing))
    }

    /// Waits for another connection's transaction for as long as SQLite would for its own lock.
    fn begin(&self, host: &Host) -> Result<Transaction> {
        let mut deadline = None;
        loop {
            let attempt = self.store.try_begin();
            if !matches!(attempt, Err(Error::Busy { .. }))
                || *deadline.get_or_insert_with(|| Instant::now() + busy_timeout(host)) <= Instant::now()
            {
                return Ok(attempt?);
            }
            std::thread::sleep(BUSY_POLL);
        }
    }

    /// Runs a change in the transaction.
    pub fn change<T>(&self, host: &Host, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        self.with_writing(host, |writing| work(&mut writing.tx).inspect(|_| writing.is_changed = true))
    }

    /// Comes before each row of an UPDATE, so that [`Session::undo_statement`] can take back its earlier rows. SQLite
    /// opens no savepoint for UPDATE FROM, and does not say where a statement starts.
    ///
    /// An UPDATE reads all its rows before it changes one, so the first change since a cursor opened is the first of
    /// its statement. Where SQLite is sure of a single row it closes the cursor first, and the mark is saved.
    pub fn mark_statement(&self, host: &Host) -> Result<()> {
        self.with_writing(host, |writing| {
            if self.readers.get() > 0 && writing.statement_mark.is_none() {
                writing.statement_mark = Some(writing.mark());
            }
            Ok(())
        })
    }

    pub fn undo_statement(&self) -> Result<()> {
        let Some(writing) = &mut *self.writing.borrow_mut() else { return Ok(()) };
        writing.statement_mark.take().map_or(Ok(()), |mark| writing.go_back(&mark))
    }

    fn forget_statement(&self) {
        if let Some(writing) = &mut *self.writing.borrow_mut() {
            writing.statement_mark = None;
        }
    }

    /// Whether the transaction has changes that only one table would be told to commit.
    pub fn hangs_on_one_member(&self) -> bool {
        self.members.get() == 1 && self.writing.borrow().as_ref().is_some_and(|writing| writing.is_changed)
    }

    pub fn commit(&self) -> Result<()> {
        self.pinned.take();
        let Some(Writing { tx, marks, statement_mark, .. }) = self.writing.take() else { return Ok(()) };
        // A savepoint would keep the space of the old state in use during the commit.
        drop((marks, statement_mark));
        Ok(tx.commit()?)
    }

    pub fn savepoint(&self, host: &Host, level: i32) -> Result<()> {
        self.with_writing(host, |writing| {
            // Levels that were never announced were opened before the transaction came to this store.
            while writing.marks.len() < mark_index(level) {
                writing.marks.push(writing.marks[0].clone());
            }
            // A table that joins late is told of the current level, which another may have marked already.
            if writing.marks.len() == mark_index(level) {
                let mark = writing.mark();
                writing.marks.push(mark);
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
        let mark = writing.marks.get(mark_index(level)).unwrap_or(&writing.marks[0]).clone();
        writing.go_back(&mark)
    }

    pub fn reader(self: &Rc<Self>) -> Reader {
        self.forget_statement();
        self.readers.set(self.readers.get() + 1);
        Reader(self.clone())
    }

    /// The transaction's own state if there is one, or else the newest commit.
    pub fn newest(&self) -> Result<Snapshot> {
        match &*self.writing.borrow() {
            Some(writing) => Ok(Snapshot::clone(&writing.tx)),
            None => Ok(self.store.newest()?),
        }
    }
}

fn busy_timeout(host: &Host) -> Duration {
    let milliseconds = host.run("PRAGMA busy_timeout").ok().flatten().unwrap_or(0);
    Duration::from_millis(milliseconds.max(0) as u64)
}

/// An open cursor's hold on the session's snapshot.
pub struct Reader(Rc<Session>);

impl Reader {
    pub fn snapshot(&self) -> Result<Snapshot> {
        if self.0.writing.borrow().is_some() {
            return self.0.newest();
        }
        let mut pinned = self.0.pinned.borrow_mut();
        match &*pinned {
            Some(snapshot) => Ok(snapshot.clone()),
            None => Ok(pinned.insert(self.0.store.newest()?).clone()),
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.0.forget_statement();
        self.0.readers.set(self.0.readers.get() - 1);
        if self.0.readers.get() == 0 {
            self.0.pinned.take();
        }
    }
}
