//! Open files and maps on Linux, macOS and the like.

use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use memmap2::{Advice, MmapRaw};

pub(super) use super::fork::LockFile;
pub(crate) use super::fork::Process;

const OWNER_BITS: u32 = 0o700;
const GROUP_BITS: u32 = 0o070;
const OTHER_BITS: u32 = 0o007;

/// A second opening of `file`, which is at `path`. A map holds on to the opening that it was made
/// from, also in a forked child, and would keep a lock on that one alive.
pub(super) fn lock_file(file: &File, path: &Path, writable: bool) -> io::Result<LockFile> {
    let own = file.metadata()?;
    // Only a writer gets an exclusive lock on a range. A named pipe may have taken the name, and would wait.
    let again = File::options().read(true).write(writable).custom_flags(libc::O_NONBLOCK).open(path);
    match again.ok().filter(|again| again.metadata().is_ok_and(|other| is_same_file(&own, &other))) {
        Some(again) => LockFile::new(again),
        // Its mode forbids a second opening, or it has lost its name, which the caller finds out once it has the lock.
        None => LockFile::new(file.try_clone()?),
    }
}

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

/// Keeps others from opening a new file before [`copy_access`] has said who may.
pub fn start_private(options: &mut OpenOptions) {
    options.mode(0o600);
}

pub fn copy_access(file: &File, model: &Metadata) -> io::Result<()> {
    let has_group = fchown(file, None, Some(model.gid())).is_ok();
    let mut mode = model.mode() & (OWNER_BITS | GROUP_BITS | OTHER_BITS);
    if !has_group {
        // The file's own group must not gain what was meant for the model's.
        mode &= !GROUP_BITS | (mode & OTHER_BITS) << 3;
    }
    file.set_permissions(Permissions::from_mode(mode))?;
    // Only a privileged process may give a file away.
    let _ = fchown(file, Some(model.uid()), None);
    Ok(())
}

pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// A map may pass the end of the file, by half here, so growth seldom needs a new one.
pub fn map_capacity(len: u64) -> u64 {
    /// Address space is cheap, and a small store's first megabyte then takes one map.
    const LEAST_BYTES: u64 = 1 << 20;
    len.saturating_add(len / 2).max(LEAST_BYTES)
}

pub fn is_mapped_error(_: &io::Error) -> bool {
    false
}
