//! How a store is opened.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::handle::Store;
use super::salvage::salvage;
use super::tuning::Tuning;
use super::verify::Report;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::storage::{Access, Disk, OsDisk};

/// Settings for opening or creating a [`Store`]. They belong to the handle, and none is stored.
///
/// ```
/// use std::time::Duration;
/// use entrocol::Options;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("scores.ecol");
///
/// let store = Options::new().deferred_sync(true).threads(2).create(&path)?;
/// // Commits now return without waiting for the disk.
/// store.sync()?;
/// store.close()?;
///
/// let reader = Options::new().read_only(true).lock_wait(Duration::from_secs(1)).open(&path)?;
/// assert!(reader.begin().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use = "options do nothing until a store is opened or created with them"]
pub struct Options {
    pub(super) read_only: bool,
    pub(super) beside_writer: bool,
    pub(super) deferred_sync: bool,
    pub(super) lock_wait: Duration,
    pub(super) threads: usize,
    pub(super) disk: Arc<dyn Disk>,
    pub(super) tuning: Tuning,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// Whether this system's locks allow [`beside_writer`](Self::beside_writer). Only those of 64-bit Linux do.
    pub const CAN_READ_BESIDE_WRITER: bool = OsDisk::HAS_RANGE_LOCKS;

    /// The defaults: writable, each commit durable, no wait for the lock, all cores.
    pub fn new() -> Self {
        let (disk, tuning) = (Arc::new(OsDisk), Tuning::default());
        Self {
            read_only: false,
            beside_writer: false,
            deferred_sync: false,
            lock_wait: Duration::ZERO,
            threads: 0,
            disk,
            tuning,
        }
    }

    /// Opens for reading only, and keeps writers out. Any number of such handles share a store, and none changes a byte.
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// Opens for reading only, and lets a writer in, as [`Store::open_beside_writer`] does.
    ///
    /// Where the system [cannot](Self::CAN_READ_BESIDE_WRITER), `open` fails and says so. A program that would rather
    /// keep writers out there asks for both:
    ///
    /// ```
    /// # use entrocol::{Options, Store};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("scores.ecol");
    /// # Store::create(&path)?.close()?;
    /// let reader = Options::new().read_only(true).beside_writer(Options::CAN_READ_BESIDE_WRITER).open(&path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn beside_writer(self, beside_writer: bool) -> Self {
        Self { beside_writer, ..self }
    }

    pub(super) fn access(&self) -> Access {
        match self {
            Self { beside_writer: true, .. } => Access::ReadBesideWriter,
            Self { read_only: true, .. } => Access::Read,
            _ => Access::Write,
        }
    }

    /// Lets a commit return once the operating system has it, without waiting for the disk.
    ///
    /// The death of the process still loses nothing. A power failure can lose the commits since the
    /// last [`Store::sync`], but only whole ones, and only from the end. Readers see a commit as soon as it returns.
    pub fn deferred_sync(self, deferred_sync: bool) -> Self {
        Self { deferred_sync, ..self }
    }

    /// How long to wait for another handle to close, before failing with [`Error::Locked`].
    pub fn lock_wait(self, lock_wait: Duration) -> Self {
        Self { lock_wait, ..self }
    }

    /// The most threads that encode a bulk load or a sweep, and that parse or format for an import or an export. Zero
    /// means one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Opens a store with these settings. [`Store::open`] has the cost and the errors.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::open_with(self, path.as_ref())
    }

    /// Creates a store with these settings. [`Store::create`] has the cost and the errors, and
    /// [`read_only`](Self::read_only) makes it an [`Error::ReadOnly`].
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::create_with(self, path.as_ref())
    }

    /// [`Store::salvage`], which waits for `from` as [`lock_wait`](Self::lock_wait) says.
    pub fn salvage(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<Report> {
        salvage(self, from.as_ref(), to.as_ref())
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("read_only", &self.read_only)
            .field("beside_writer", &self.beside_writer)
            .field("deferred_sync", &self.deferred_sync)
            .field("lock_wait", &self.lock_wait)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
