//! The one interface through which the engine reaches files.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

use super::os::names::log_of;
use crate::error::{Error, Result};

/// Why a sync is there. Each names the loss that it prevents, and tests leave each out in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Barrier {
    /// A new store's name must not reach the disk ahead of its contents.
    NewFile,
    /// A store reported as created must not vanish.
    NewName,
    /// Nor must one whose creator died before it synced the directory.
    InheritedName,
    /// The first root may be only cached, after a failed sync; the second is its one fallback.
    HealFirstRoot,
    /// The second root may be only cached; it must be whole before the first is overwritten.
    HealSecondRoot,
    /// A root must not reach the disk ahead of the extents that it names.
    Extents,
    /// The two roots must never be torn together.
    FirstRoot,
    /// The old root must be gone before its extents and its log are reused.
    SecondRoot,
    /// A root must not name a log whose header is not on the disk.
    NewLog,
    /// A root must not name a log that the directory lacks.
    LogName,
    /// A commit reported as durable must be so.
    Commit,
    /// A root that holds the effects of some commits must not outlive their records.
    LogBeforeRoot,
    /// Records that recovery has read must be on the disk, and what it left out must be gone, before
    /// the next record says so.
    ResumedLog,
    /// A commit reported as failed must not come back.
    TakeBack,
    /// Nor must what a purge has overwritten, cut off or deleted.
    Wiped,
    /// A reader must not show a commit that a dead writer left in the cache alone.
    Abandoned,
}

/// A step of the protocol between a writer and the readers in other processes. Tests leave each out in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precaution {
    /// A reader locks the generation of the root that it reads.
    Pin,
    /// It then checks that the root is still in the file.
    Confirm,
    /// It checks again after it has read a log that had no writer, or that seemed damaged.
    ConfirmLog,
    /// It reports damage only when a second reading agrees.
    SecondReading,
    /// It syncs what a dead writer may not have.
    Flush,
    /// The writer hides a root until it is synced.
    Gate,
    /// It says how much of the log is synced.
    Mark,
    /// It publishes a root before it adds to a log that it has inherited.
    Announce,
    /// It keeps the extents of a root that it has replaced, while a reader pins them.
    KeepReplaced,
    /// It does the same for the roots of earlier writers.
    KeepInherited,
}

/// A file system.
pub(crate) trait Disk: Send + Sync {
    fn open(&self, path: &Path, writable: bool) -> io::Result<Box<dyn File>>;

    /// Makes an empty file, with the owner, group and mode of `like` as far as it may. Fails if the name is taken.
    fn create(&self, path: &Path, like: Option<&Path>) -> io::Result<Box<dyn File>>;

    fn exists(&self, path: &Path) -> io::Result<bool>;

    /// Renames a file. Fails if the new name is taken.
    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()>;

    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Makes the names in the directory that holds `path` durable.
    fn sync_directory(&self, path: &Path, barrier: Barrier) -> io::Result<()>;

    /// The name of a file, or of one yet to be made, free of symbolic links and the working directory.
    fn resolve(&self, path: &Path) -> io::Result<PathBuf>;

    /// For ids, salts and temporary names. It is here so that a simulation replays exactly.
    fn random(&self) -> u64;

    /// Whether its files have locks on ranges of bytes, apart from the lock on the whole.
    fn has_range_locks(&self) -> bool;

    /// Only a simulation ever says no.
    fn takes(&self, _: Precaution) -> bool {
        true
    }
}

/// An open file. Dropping it releases its locks.
pub(crate) trait File: Send + Sync {
    fn len(&self) -> io::Result<u64>;

    /// Fills all of `buffer`.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;

    /// Writes all of `bytes`. After an error any part of them may have been written.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;

    /// Writes `bytes` where a read has just found them, since after a failed sync they may be in the
    /// cache alone. Those that the disk has already survive a power failure, as their neighbours do.
    fn write_again(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_at(bytes, offset)
    }

    /// Cuts the file to `len`. Gives `false` where the system will not shrink a mapped file.
    fn shrink(&self, len: u64) -> io::Result<bool>;

    fn sync(&self, barrier: Barrier) -> io::Result<()>;

    /// Starts what has been written on its way to the disk, so that the next sync has less to wait
    /// for. It promises nothing, and leaves any error to that sync.
    fn start_writeback(&self) {}

    /// Locks the whole file, or changes that lock's kind. Gives `false` if another handle holds one that conflicts,
    /// and this one may then have lost its own.
    fn try_lock(&self, exclusive: bool) -> io::Result<bool>;

    /// Locks some bytes of a file that is locked as a whole. It merges with this handle's other locks. Gives `false`
    /// if another handle holds one that conflicts.
    fn try_lock_range(&self, range: Range<u64>, exclusive: bool) -> io::Result<bool>;

    fn unlock_range(&self, range: Range<u64>) -> io::Result<()>;

    /// The whole of one of the locks that other handles hold on any part of `range`.
    fn find_range_lock(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>>;

    /// Whether `path` still leads to this file, which must be locked.
    fn has_name(&self, path: &Path) -> io::Result<bool>;

    /// Maps the first `len` bytes, which exist, and if it can some room for the file to grow.
    fn map(&self, len: u64) -> io::Result<Box<dyn Map>>;
}

/// A read-only view of a file that sees later writes to it.
pub(crate) trait Map: Send + Sync {
    fn capacity(&self) -> u64;

    /// Lends `range`, or gives `None` if it passes the capacity.
    ///
    /// The caller sees to it that the file covers the range, and that the range is neither written
    /// nor cut off while the bytes are in use.
    fn lend(&self, range: Range<u64>) -> Option<Bytes>;

    /// Starts reading `range` from the disk. Without this hint, each page is read when it is touched.
    fn prefetch(&self, _range: Range<u64>) {}
}

/// Adds the action and the path to a system error.
pub(super) trait Context<T> {
    fn during(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn during(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::Io { action, path: path.to_owned(), source })
    }
}

/// A store's place on a disk.
pub(super) struct Place {
    pub disk: Arc<dyn Disk>,
    /// The page file, as the caller named it.
    pub path: PathBuf,
    pub resolved: PathBuf,
    /// The log. It lies beside the page file itself, whichever link led there.
    pub log_path: PathBuf,
}

impl Place {
    /// The place of the page file `path`.
    pub fn of(disk: Arc<dyn Disk>, path: &Path, action: &'static str) -> Result<Self> {
        let resolved = disk.resolve(path).during(action, path)?;
        Ok(Self { disk, path: path.to_owned(), log_path: log_of(&resolved), resolved })
    }

    pub fn sync_directory(&self, barrier: Barrier) -> Result<()> {
        self.disk.sync_directory(&self.resolved, barrier).during("sync the directory of", &self.path)
    }
}
