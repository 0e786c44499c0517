//! Open files and maps on Linux, macOS and the like.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};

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

/// The flags that wait are left out, since they would take a write's error from the sync.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn start_writeback(file: &File) {
    // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
    unsafe { libc::sync_file_range(std::os::fd::AsRawFd::as_raw_fd(file), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

pub fn copy_access(options: &mut OpenOptions, model: &Metadata) {
    options.mode(model.mode() & 0o666);
}

pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// A map may pass the end of the file, so growth seldom needs a new one.
pub fn map_capacity(len: u64) -> u64 {
    len.saturating_add(len / 2).max(1 << 20)
}

pub fn is_mapped_error(_: &io::Error) -> bool {
    false
}
