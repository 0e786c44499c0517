//! How a store is opened.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::handle::Store;
use crate::error::Result;
use crate::storage::{Disk, OsDisk};

/// Settings for opening or creating a [`Store`].
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("events.ecol");
/// let store = entrocol::Options::new().deferred_sync(true).create(&path)?;
/// // Commits now return without waiting for the disk.
/// store.sync()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    pub(super) read_only: bool,
    pub(super) deferred_sync: bool,
    pub(super) lock_wait: Duration,
    pub(super) threads: usize,
    pub(super) disk: Arc<dyn Disk>,
    pub(super) tuning: Tuning,
}

/// The sizes at which the writer changes its ways. Tests shrink them.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A sweep starts when the log passes this plus 4% of the file.
    pub log_bytes: u64,
    /// It also starts when this many updates are pending, which bounds the heap.
    pub pending_updates: u64,
    /// A root is published when this much is waiting, or a thirty-second of the file if that is more.
    pub step_bytes: u64,
    /// The file is packed when its holes pass this plus 3% of it.
    pub hole_bytes: u64,
    /// A transaction moves its rows to the file when they take this much heap.
    pub staging_bytes: u64,
    /// An append of more rows than this skips the log.
    pub logged_rows: usize,
    /// How long a thread waits for a transaction that it began itself.
    pub own_transaction_wait: Duration,
    /// The file is left unused below this offset.
    pub first_offset: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            log_bytes: 1536 << 10,
            pending_updates: 6 << 20,
            step_bytes: 512 << 10,
            hole_bytes: 64 << 10,
            staging_bytes: 64 << 20,
            logged_rows: 4096,
            own_transaction_wait: Duration::from_secs(5),
            first_offset: 0,
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// The defaults: writable, each commit durable, no wait for the lock, all cores.
    pub fn new() -> Self {
        let (disk, tuning) = (Arc::new(OsDisk), Tuning::default());
        Self { read_only: false, deferred_sync: false, lock_wait: Duration::ZERO, threads: 0, disk, tuning }
    }

    /// Opens for reading only. Any number of such handles share a store, and none changes a byte.
    #[must_use]
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// Lets a commit return once the operating system has it, without waiting for the disk.
    ///
    /// The death of the process still loses nothing. A power failure can lose the commits since the
    /// last [`Store::sync`], but only whole ones, and only from the end.
    #[must_use]
    pub fn deferred_sync(self, deferred_sync: bool) -> Self {
        Self { deferred_sync, ..self }
    }

    /// How long to wait for another handle to close, before failing with
    /// [`Error::Locked`](crate::Error::Locked).
    #[must_use]
    pub fn lock_wait(self, lock_wait: Duration) -> Self {
        Self { lock_wait, ..self }
    }

    /// The most threads that encode a bulk load or a sweep. Zero means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Opens a store with these settings. See [`Store::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::open_with(self, path.as_ref())
    }

    /// Creates a store with these settings. See [`Store::create`].
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::create_with(self, path.as_ref())
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("read_only", &self.read_only)
            .field("deferred_sync", &self.deferred_sync)
            .field("lock_wait", &self.lock_wait)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
