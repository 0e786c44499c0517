//! Open files and maps on Windows.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::windows::fs::{FileExt, MetadataExt};
use std::path::Path;

use memmap2::MmapRaw;

const ERROR_USER_MAPPED_FILE: i32 = 1224;

/// Windows has no fork, so a handle is always in the process that opened it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Process;

impl Process {
    pub fn current() -> Self {
        Self
    }
}

/// Holds a lock until it is dropped.
pub(super) struct LockFile(File);

impl LockFile {
    pub fn file(&self) -> &File {
        &self.0
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

/// A lock keeps every other opening from the file's bytes, so it must be on the one that reads them.
pub(super) fn lock_file(file: &File, _: &Path, _writable: bool) -> io::Result<LockFile> {
    file.try_clone().map(LockFile)
}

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
pub fn start_private(_: &mut OpenOptions) {}

pub fn copy_access(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// `std` gives no file id here. A file's times serve, as long as a lock keeps it from being written.
pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.creation_time(), one.last_write_time()) == (other.creation_time(), other.last_write_time())
}

/// A read-only map cannot pass the end of the file.
pub fn map_capacity(len: u64) -> u64 {
    len
}

pub fn is_mapped_error(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ERROR_USER_MAPPED_FILE)
}
