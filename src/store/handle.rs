//! The handle of an open store.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::column::Column;
use super::current::Current;
use super::follower::Follower;
use super::options::Options;
use super::recovery::{Recovered, Recovery, recover};
use super::shared::Shared;
use super::snapshot::Snapshot;
use super::state::State;
use super::transaction::Transaction;
use super::writer::Writer;
use crate::error::{Error, Result};
use crate::storage::{Access, Draft, PageFile, Pager, Root, Roots};
use crate::value::Element;

/// A file of named columns, each stored close to its entropy.
///
/// One handle may write. Share it between threads: they read [`Snapshot`]s beside the writer, and
/// take turns with [`Transaction`]s. Other processes read with [`Store::open_beside_writer`].
///
/// While a store is being written, and after a crash, a log named `NAME-wal` lies beside it and
/// holds its latest commits. Move or copy the two together. A clean close leaves the one file.
///
/// ```
/// use entrocol::Store;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("orders.ecol");
///
/// let store = Store::create(&path)?;
/// let mut tx = store.begin()?;
/// let status = tx.create_column::<String>("status")?;
/// tx.extend(&status, ["new", "paid", "paid"])?;
/// tx.commit()?;
/// store.close()?;
///
/// let store = Store::open(&path)?;
/// let status = store.column::<String>("status")?;
/// status.update(1, "shipped")?;
/// assert_eq!(status.query(1)?, "shipped");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # When a write fails
///
/// After an I/O error every later write gives [`Error::Poisoned`] until the store is opened again,
/// and reads go on. No commit that had succeeded is lost, and one that failed is
/// [taken back](Transaction::commit).
///
/// # After a fork
///
/// A child process can only drop the handles that it inherits, which neither writes nor unlocks.
/// Any read or write through them gives [`Error::Forked`]. It may open the store afresh, like any
/// other process.
pub struct Store {
    pub(super) shared: Arc<Shared>,
    /// Only a handle that reads beside a writer has one.
    follower: Option<Follower>,
    recovery: Recovery,
}

impl Store {
    /// Makes an empty store, at the cost of a few syncs. A crash leaves either that or no store.
    ///
    /// # Errors
    /// [`Error::AlreadyExists`] if there is a file at `path`, or a log for it. [`Error::Io`] if the
    /// file cannot be made.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().create(path)
    }

    /// Opens a store for reading and writing. This reads the catalog and no rows; after a crash it
    /// also replays the log.
    ///
    /// # Errors
    /// [`Error::Locked`] while a writer or a [read-only](Store::open_read_only) handle has the store
    /// open, or a snapshot of theirs is still alive.
    /// [`Error::NotAStore`], [`Error::Unsupported`] or [`Error::Damaged`] for a file that cannot be
    /// trusted, which is left as it is. [`Error::Io`] for one that is missing or cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    /// Opens a store for reading, and keeps writers out. It sees the commits in a crashed writer's
    /// log, and changes no byte. The cost and the errors are those of [`Store::open`], but only a
    /// writer locks it out.
    ///
    /// ```
    /// # use entrocol::{Error, Store};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scores.ecol");
    /// Store::create(&path)?.close()?;
    /// let (first, second) = (Store::open_read_only(&path)?, Store::open_read_only(&path)?);
    /// assert_eq!(first.path(), second.path());
    /// assert!(matches!(first.begin(), Err(Error::ReadOnly { .. })));
    /// assert!(matches!(Store::open(&path), Err(Error::Locked { .. })));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().read_only(true).open(path)
    }

    /// Opens a store for reading, while another process may write it. Neither waits for the other.
    ///
    /// The handle shows the newest durable commit, and stays there until [`Store::refresh`]. It needs
    /// no right to write, and changes no byte. The writer cannot reuse the space of a commit that the
    /// handle or a snapshot holds, so refresh or [release](Store::release) a handle that lives long.
    ///
    /// ```
    /// # use entrocol::{Options, Store};
    /// # if !Options::CAN_READ_BESIDE_WRITER { return Ok(()) }
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scores.ecol");
    /// let writer = Store::create(&path)?;
    /// # entrocol::testing::load::<u32>(&writer, "score", [10]);
    /// let reader = Store::open_beside_writer(&path)?;
    /// let score = reader.column::<u32>("score")?;
    ///
    /// writer.column::<u32>("score")?.update(0, 11)?;
    /// assert_eq!(score.query(0)?, 10);
    /// reader.refresh()?;
    /// assert_eq!(score.query(0)?, 11);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// A store of release 0.1 cannot be shared until this release has first written to it. Until then
    /// a reader and a writer lock each other out.
    ///
    /// # Errors
    /// Those of [`Store::open`], but [`Error::Locked`] only as just said, or while the store is being
    /// replaced. [`Error::Io`] names the system if [its locks](Options::CAN_READ_BESIDE_WRITER) do not serve.
    pub fn open_beside_writer(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().beside_writer(true).open(path)
    }

    pub(super) fn create_with(options: &Options, path: &Path) -> Result<Self> {
        if options.access() != Access::Write {
            return Err(Error::ReadOnly { path: path.to_owned() });
        }
        let root = Root { seed: options.disk.random(), ..Root::default() };
        let pager = Draft::new(options.disk.clone(), path)?.finish(root, &[])?;
        let state = Arc::new(State::empty(pager.file().clone(), pager.root(), pager.root_pin()));
        let current = Current::new(state.clone(), 0);
        let writer = Writer::new(pager, state, current.clone(), options);
        let shared = Shared::new(path.to_owned(), current, Some(writer), options);
        Ok(Self { shared, follower: None, recovery: Recovery::default() })
    }

    pub(super) fn open_with(options: &Options, path: &Path) -> Result<Self> {
        let file = PageFile::open(options.disk.clone(), path, options.access(), options.lock_wait)?;
        if options.access() == Access::ReadBesideWriter {
            let (follower, current, recovery) = Follower::open(file)?;
            let shared = Shared::new(path.to_owned(), current, None, options);
            return Ok(Self { shared, follower: Some(follower), recovery });
        }
        let roots = file.read_roots()?;
        file.follow_length()?;
        file.carefully(|| Self::load(options, path, file.clone(), roots))
    }

    fn load(options: &Options, path: &Path, file: Arc<PageFile>, roots: Roots) -> Result<Self> {
        let Recovered { state, recovery, log } = recover(&file, roots.root())?;
        let state = Arc::new(state);
        let current = Current::new(state.clone(), log.file_bytes.unwrap_or(0));
        let mut writer = None;
        if !options.read_only {
            let pager = Pager::new(file, roots, state.pin.clone());
            writer.insert(Writer::new(pager, state, current.clone(), options)).finish_recovery(&log)?;
        }
        let shared = Shared::new(path.to_owned(), current, writer, options);
        Ok(Self { shared, follower: None, recovery })
    }

    /// The path that the store was opened by.
    pub fn path(&self) -> &Path {
        &self.shared.path
    }

    /// Whether this process is a forked child of the one that opened the store, so that the handle
    /// gives only [`Error::Forked`]. It makes no system call.
    ///
    /// ```
    /// # let store = entrocol::testing::empty_store();
    /// assert!(!store.is_inherited());
    /// ```
    pub fn is_inherited(&self) -> bool {
        self.shared.is_inherited()
    }

    /// What opening the store found in its log. [`Recovery`] has an example.
    pub fn recovery(&self) -> Recovery {
        self.recovery
    }

    /// The newest commit, in constant time and without waiting. [`Snapshot`] has an example. Beside a
    /// writer, it is the commit that the last [`Store::refresh`] found.
    pub fn snapshot(&self) -> Snapshot {
        let state = self.shared.current.state.load_full().expect("only its own handle closes a store");
        Snapshot { state, shared: self.shared.clone() }
    }

    /// Moves a handle that reads [beside a writer](Store::open_beside_writer) to the newest durable
    /// commit, and gives that. On any other handle it is [`Store::snapshot`].
    ///
    /// It takes a few system calls, and the time to apply the commits since. If the writer has
    /// published a root meanwhile, it costs as much as an open. Earlier snapshots stay as they are. The
    /// handle of a column, map or filter goes on working while the store has one of its name and type.
    ///
    /// # Errors
    /// Those of [`Store::open_beside_writer`], after which the handle stays where it was.
    pub fn refresh(&self) -> Result<Snapshot> {
        let Some(follower) = self.follower()? else { return Ok(self.snapshot()) };
        Ok(Snapshot { state: follower.refresh(&self.shared.current)?, shared: self.shared.clone() })
    }

    /// Lets go of the commit that a handle beside a writer holds, so that it costs no space while it
    /// is idle. Its snapshots keep theirs. On any other handle it does nothing.
    ///
    /// Until the next [`Store::refresh`], the store seems to have no columns.
    ///
    /// ```
    /// # use entrocol::{Options, Store};
    /// # if !Options::CAN_READ_BESIDE_WRITER { return Ok(()) }
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scores.ecol");
    /// # entrocol::testing::load::<u32>(&Store::create(&path)?, "score", [10]);
    /// let reader = Store::open_beside_writer(&path)?;
    /// let snapshot = reader.refresh()?;
    /// reader.release();
    /// assert_eq!((snapshot.columns().len(), reader.snapshot().columns().len()), (1, 0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn release(&self) {
        if let Ok(Some(follower)) = self.follower() {
            follower.release(&self.shared.current);
        }
    }

    /// The follower, if this handle reads beside a writer. A forked child has none of its locks.
    pub(super) fn follower(&self) -> Result<Option<&Follower>> {
        match &self.follower {
            Some(_) if self.is_inherited() => Err(Error::Forked { path: self.path().to_owned() }),
            follower => Ok(follower.as_ref()),
        }
    }

    /// The handle of a column of the newest commit. [`Snapshot::column`] has the cost and the
    /// errors.
    pub fn column<T: Element>(&self, name: &str) -> Result<Column<T>> {
        self.snapshot().column(name)
    }

    /// Starts a [`Transaction`], after waiting for another thread's to end. It copies no rows.
    ///
    /// # Errors
    /// [`Error::ReadOnly`] or [`Error::Poisoned`]. A thread that waits for a transaction that it
    /// began itself gets [`Error::Invalid`] after five seconds, rather than hanging.
    pub fn begin(&self) -> Result<Transaction> {
        Transaction::begin(&self.shared, true)
    }

    /// Like [`Store::begin`], but gives [`Error::Busy`] instead of waiting.
    ///
    /// ```
    /// # use entrocol::Error;
    /// # let store = entrocol::testing::empty_store();
    /// let tx = store.begin()?;
    /// assert!(matches!(store.try_begin(), Err(Error::Busy { .. })));
    /// drop(tx);
    /// assert!(store.try_begin().is_ok());
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn try_begin(&self) -> Result<Transaction> {
        Transaction::begin(&self.shared, false)
    }

    /// Makes every commit so far durable, by at most one sync of the log. Only
    /// [`Options::deferred_sync`] leaves it anything to do. [`Options`] has an example.
    ///
    /// # Errors
    /// It waits and fails as [`Store::begin`] does, and then as [`Transaction::commit`] does.
    pub fn sync(&self) -> Result<()> {
        self.shared.lease(true)?.sync()
    }

    /// Encodes every pending update and empties the log, which commits otherwise do bit by bit. It
    /// takes time in proportion to the chunks that changed.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// score.update(0, 11)?;
    /// store.checkpoint()?;
    /// assert_eq!(score.query(0)?, 11);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Store::sync`].
    pub fn checkpoint(&self) -> Result<()> {
        self.shared.lease(true)?.guarded(Writer::checkpoint)
    }

    /// Re-encodes the columns at their smallest, and gives all free space back to the file system.
    ///
    /// It works in place, in time proportional to the file and with a few percent of extra room.
    /// Space that a living snapshot reads stays in use.
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// score.update(0, 11)?;
    /// let before = store.snapshot().stats()?.file_bytes;
    /// store.compact()?;
    /// assert!(store.snapshot().stats()?.file_bytes < before);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Store::sync`].
    pub fn compact(&self) -> Result<()> {
        self.shared.lease(true)?.guarded(Writer::compact)
    }

    /// Takes a [checkpoint](Store::checkpoint), deletes the log and closes the store. Dropping it
    /// does the same, but cannot report an error, and leaves the closing to a transaction that is
    /// still open.
    ///
    /// If a large file is within a few percent of its size after a checkpoint, it does only a few
    /// megabytes of that work, and leaves the rest to later handles.
    ///
    /// Column handles then give [`Error::Closed`]. Snapshots keep working, and keep the file locked.
    ///
    /// # Errors
    /// Those of [`Store::sync`], except that a read-only store always closes. After an error the log
    /// stays, and the next open recovers from it.
    pub fn close(self) -> Result<()> {
        match self.shared.lease(true) {
            Err(Error::ReadOnly { .. }) => Ok(()),
            lease => lease?.close(),
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // What it keeps of the map goes before the pin that covers it.
        self.follower = None;
        let _ = self.shared.close();
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.path()).finish_non_exhaustive()
    }
}
