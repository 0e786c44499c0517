//! The real file system. All that differs between operating systems is in this file.

use std::fs::{self, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use memmap2::{MmapOptions, MmapRaw};

use super::disk::{Barrier, Disk, File, Map};

pub(crate) struct OsDisk;

impl Disk for OsDisk {
    fn open(&self, path: &Path, writable: bool) -> io::Result<Box<dyn File>> {
        // Opening a named pipe would wait for its other end.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"));
        }
        Ok(OsFile::boxed(OpenOptions::new().read(true).write(writable).open(path)?))
    }

    fn create(&self, path: &Path, like: Option<&Path>) -> io::Result<Box<dyn File>> {
        let mut options = OpenOptions::new();
        if let Some(like) = like {
            system::copy_access(&mut options, &fs::metadata(like)?);
        }
        Ok(OsFile::boxed(options.read(true).write(true).create_new(true).open(path)?))
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        match fs::symlink_metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            other => other.map(|_| true),
        }
    }

    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()> {
        match fs::hard_link(from, to) {
            Ok(()) => fs::remove_file(from),
            Err(_) if self.exists(to)? => Err(ErrorKind::AlreadyExists.into()),
            // File systems such as FAT have no links, and no other way to refuse a taken name.
            Err(_) => fs::rename(from, to),
        }
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn sync_directory(&self, path: &Path, _: Barrier) -> io::Result<()> {
        system::sync_directory(directory_of(path))
    }

    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        match (fs::canonicalize(path), path.file_name()) {
            (Err(error), Some(name)) if error.kind() == ErrorKind::NotFound => {
                Ok(fs::canonicalize(directory_of(path))?.join(name))
            }
            (other, _) => other,
        }
    }

    fn random(&self) -> u64 {
        rand::random()
    }
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

struct OsFile {
    file: fs::File,
    locked: AtomicBool,
}

impl OsFile {
    fn boxed(file: fs::File) -> Box<dyn File> {
        Box::new(Self { file, locked: AtomicBool::new(false) })
    }
}

impl File for OsFile {
    fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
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

    fn try_lock(&self, exclusive: bool) -> io::Result<bool> {
        match if exclusive { self.file.try_lock() } else { self.file.try_lock_shared() } {
            Ok(()) => {
                self.locked.store(true, Ordering::Relaxed);
                Ok(true)
            }
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn map(&self, len: u64) -> io::Result<Box<dyn Map>> {
        let capacity = usize::try_from(system::map_capacity(len)).map_err(|_| ErrorKind::FileTooLarge)?;
        let map = MmapOptions::new().len(capacity).map_raw_read_only(&self.file)?;
        system::stop_read_ahead(&map);
        Ok(Box::new(OsMap(Arc::new(map))))
    }
}

impl Drop for OsFile {
    fn drop(&mut self) {
        // Closing is not enough: a child process that is being spawned shares the descriptor for a
        // moment, and would keep the lock.
        if *self.locked.get_mut() {
            let _ = self.file.unlock();
        }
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
        // do not change while lent: the file lock keeps other handles from writing, and this
        // handle's writer leaves alone every extent that a snapshot has pinned.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().add(self.range.start), self.range.len()) }
    }
}

#[cfg(unix)]
mod system {
    use std::fs::{File, Metadata, OpenOptions};
    use std::io;
    use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
    use std::path::Path;

    use memmap2::{Advice, MmapRaw};

    /// A cold query needs a few pages, not the window around each. Advice may fail without harm.
    pub fn stop_read_ahead(map: &MmapRaw) {
        let _ = map.advise(Advice::Random);
    }

    pub fn prefetch(map: &MmapRaw, offset: usize, len: usize) {
        let _ = map.advise_range(Advice::WillNeed, offset, len);
    }

    pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        file.read_exact_at(buffer, offset)
    }

    pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }

    pub fn copy_access(options: &mut OpenOptions, model: &Metadata) {
        options.mode(model.mode() & 0o666);
    }

    pub fn sync_directory(directory: &Path) -> io::Result<()> {
        File::open(directory)?.sync_all()
    }

    /// A map may pass the end of the file, so growth seldom needs a new one.
    pub fn map_capacity(len: u64) -> u64 {
        len.saturating_add(len / 2).max(1 << 20)
    }

    pub fn is_mapped_error(_: &io::Error) -> bool {
        false
    }
}

#[cfg(windows)]
mod system {
    use std::fs::{File, Metadata, OpenOptions};
    use std::io::{self, ErrorKind};
    use std::os::windows::fs::FileExt;
    use std::path::Path;

    use memmap2::MmapRaw;

    const ERROR_USER_MAPPED_FILE: i32 = 1224;

    /// Windows takes no such advice for a map, so it needs no prefetch either.
    pub fn stop_read_ahead(_: &MmapRaw) {}

    pub fn prefetch(_: &MmapRaw, _offset: usize, _len: usize) {}

    /// Repeats a call that may move fewer than `len` bytes, telling it how many are done.
    fn repeat(len: usize, stall: ErrorKind, mut call: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
        let mut done = 0;
        while done < len {
            match call(done) {
                Ok(0) => return Err(stall.into()),
                Ok(count) => done += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        repeat(buffer.len(), ErrorKind::UnexpectedEof, |done| file.seek_read(&mut buffer[done..], offset + done as u64))
    }

    pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        repeat(bytes.len(), ErrorKind::WriteZero, |done| file.seek_write(&bytes[done..], offset + done as u64))
    }

    /// A new file takes its access rules from its directory.
    pub fn copy_access(_: &mut OpenOptions, _: &Metadata) {}

    /// Windows has no call for this; NTFS keeps names in its own journal.
    pub fn sync_directory(_: &Path) -> io::Result<()> {
        Ok(())
    }

    /// A read-only map cannot pass the end of the file.
    pub fn map_capacity(len: u64) -> u64 {
        len
    }

    pub fn is_mapped_error(error: &io::Error) -> bool {
        error.raw_os_error() == Some(ERROR_USER_MAPPED_FILE)
    }
}
