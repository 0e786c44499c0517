//! The real file system. All that differs between operating systems is in this folder.

#[cfg(unix)]
mod fork;
pub mod names;
mod ranges;
mod timeless;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::fs::{self, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use memmap2::{MmapOptions, MmapRaw};
use rand::TryRng;
use rand::rngs::SysRng;

#[cfg(unix)]
use self::unix as system;
#[cfg(windows)]
use self::windows as system;
use super::disk::{Barrier, Disk, File, Map};

pub(crate) use system::Process;

pub(crate) struct OsDisk;

impl OsDisk {
    pub const HAS_RANGE_LOCKS: bool = ranges::ARE_SUPPORTED;
}

impl Disk for OsDisk {
    fn open(&self, path: &Path, writable: bool) -> io::Result<Box<dyn File>> {
        // Opening a named pipe would wait for its other end.
        if !timeless::is_regular_file(path)? {
            return Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"));
        }
        Ok(OsFile::boxed(timeless::open(path, writable)?, path, writable))
    }

    fn create(&self, path: &Path, like: Option<&Path>) -> io::Result<Box<dyn File>> {
        let model = like.map(fs::metadata).transpose()?;
        let mut options = OpenOptions::new();
        if model.is_some() {
            system::start_private(&mut options);
        }
        let file = options.read(true).write(true).create_new(true).open(path)?;
        if let Some(model) = &model {
            // A file system that has no modes refuses this, and on any other the file stays private.
            let _ = system::copy_access(&file, model);
        }
        Ok(OsFile::boxed(file, path, true))
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        names::exists(path)
    }

    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()> {
        names::rename_new(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn sync_directory(&self, path: &Path, _: Barrier) -> io::Result<()> {
        names::sync_directory(path)
    }

    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        names::resolve(path)
    }

    fn random(&self) -> u64 {
        // A forked child would repeat the numbers of its parent's generator.
        SysRng.try_next_u64().unwrap_or_else(|_| rand::random())
    }

    fn has_range_locks(&self) -> bool {
        Self::HAS_RANGE_LOCKS
    }
}

struct OsFile {
    file: fs::File,
    /// The name that it was opened by.
    path: PathBuf,
    writable: bool,
    /// Holds all of its locks.
    lock: OnceLock<system::LockFile>,
}

impl OsFile {
    fn boxed(file: fs::File, path: &Path, writable: bool) -> Box<dyn File> {
        Box::new(Self { file, path: path.to_owned(), writable, lock: OnceLock::new() })
    }

    fn lock_file(&self) -> io::Result<&fs::File> {
        if let Some(lock) = self.lock.get() {
            return Ok(lock.file());
        }
        let lock = system::lock_file(&self.file, &self.path, self.writable)?;
        Ok(self.lock.get_or_init(|| lock).file())
    }
}

impl File for OsFile {
    fn len(&self) -> io::Result<u64> {
        timeless::len(&self.file)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        system::read_at(&self.file, buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        system::write_at(&self.file, bytes, offset)
    }

    fn shrink(&self, len: u64) -> io::Result<bool> {
        match self.file.set_len(len) {
            Err(error) if system::is_mapped_error(&error) => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn sync(&self, _: Barrier) -> io::Result<()> {
        // This covers the length too. On macOS it is F_FULLFSYNC, which flushes the drive.
        self.file.sync_data()
    }

    #[cfg(target_os = "linux")]
    fn start_writeback(&self) {
        system::start_writeback(&self.file);
    }

    fn try_lock(&self, exclusive: bool) -> io::Result<bool> {
        let file = self.lock_file()?;
        match if exclusive { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn try_lock_range(&self, range: Range<u64>, exclusive: bool) -> io::Result<bool> {
        ranges::try_lock(self.lock_file()?, range, exclusive)
    }

    fn unlock_range(&self, range: Range<u64>) -> io::Result<()> {
        ranges::unlock(self.lock_file()?, range)
    }

    fn find_range_lock(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        ranges::find(self.lock_file()?, range)
    }

    fn has_name(&self, path: &Path) -> io::Result<bool> {
        Ok(system::is_same_file(&self.file.metadata()?, &fs::metadata(path)?))
    }

    fn map(&self, len: u64) -> io::Result<Box<dyn Map>> {
        let capacity = usize::try_from(system::map_capacity(len)).map_err(|_| ErrorKind::FileTooLarge)?;
        let map = MmapOptions::new().len(capacity).map_raw_read_only(&self.file)?;
        system::stop_read_ahead(&map);
        Ok(Box::new(OsMap(Arc::new(map))))
    }
}

/// The map stays raw, because other parts of the file are written while these are read.
struct OsMap(Arc<MmapRaw>);

impl Map for OsMap {
    fn capacity(&self) -> u64 {
        self.0.len() as u64
    }

    fn prefetch(&self, range: Range<u64>) {
        if range.start < range.end && range.end <= self.capacity() {
            system::prefetch(&self.0, range.start as usize, (range.end - range.start) as usize);
        }
    }

    fn lend(&self, range: Range<u64>) -> Option<Bytes> {
        (range.start <= range.end && range.end <= self.capacity())
            .then(|| Bytes::from_owner(Loan { map: self.0.clone(), range: range.start as usize..range.end as usize }))
    }
}

struct Loan {
    map: Arc<MmapRaw>,
    range: Range<usize>,
}

impl AsRef<[u8]> for Loan {
    #[allow(unsafe_code)]
    fn as_ref(&self) -> &[u8] {
        // SAFETY: `lend` checked that the range lies in the map, which `self` keeps alive. The bytes
        // do not change while lent: the locks admit one writer at most, and it leaves alone every
        // extent that a snapshot has pinned, in its own process or another.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().add(self.range.start), self.range.len()) }
    }
}
