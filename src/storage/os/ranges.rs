//! Locks on ranges of a file's bytes that belong to one opening of it, which Linux calls open file description locks.
//!
//! They serve only where they are independent of `flock`. On macOS and the BSDs a shared `flock` conflicts with every
//! exclusive range lock, and on Windows its counterpart forbids all writes.

use std::fs::File;
use std::io;
use std::ops::Range;

/// The offsets that the store locks need 63 bits.
pub const ARE_SUPPORTED: bool = cfg!(all(target_os = "linux", target_pointer_width = "64"));

/// Every offset. The system gives the length 0 to a lock that reaches the last.
#[cfg(unix)]
pub const ALL: Range<u64> = 0..1 << 63;

#[derive(Clone, Copy)]
enum Request {
    Lock { exclusive: bool },
    Unlock,
    Find,
}

/// Gives `false` if another opening holds a lock that conflicts.
pub fn try_lock(file: &File, range: Range<u64>, exclusive: bool) -> io::Result<bool> {
    match request(file, range, Request::Lock { exclusive }) {
        Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::PermissionDenied) => Ok(false),
        other => other.map(|_| true),
    }
}

pub fn unlock(file: &File, range: Range<u64>) -> io::Result<()> {
    request(file, range, Request::Unlock).map(drop)
}

/// One of the locks that other openings hold on any part of `range`, whole.
pub fn find(file: &File, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
    request(file, range, Request::Find)
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[allow(unsafe_code)]
fn request(file: &File, range: Range<u64>, request: Request) -> io::Result<Option<Range<u64>>> {
    assert!(!range.is_empty() && range.end <= ALL.end, "the length 0 would stand for all that follows");

    let (command, kind) = match request {
        Request::Lock { exclusive: true } => (libc::F_OFD_SETLK, libc::F_WRLCK),
        Request::Lock { exclusive: false } => (libc::F_OFD_SETLK, libc::F_RDLCK),
        Request::Unlock => (libc::F_OFD_SETLK, libc::F_UNLCK),
        Request::Find => (libc::F_OFD_GETLK, libc::F_WRLCK),
    };
    // SAFETY: the struct holds only integers. Its process id must be zero for these commands.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = kind as libc::c_short;
    lock.l_whence = libc::SEEK_SET as libc::c_short;
    lock.l_start = range.start as libc::off_t;
    lock.l_len = if range.end == ALL.end { 0 } else { (range.end - range.start) as libc::off_t };
    // SAFETY: `lock` outlives the call, and `file` keeps the descriptor open.
    if unsafe { libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(file), command, &raw mut lock) } == -1 {
        return Err(io::Error::last_os_error());
    }
    let start = lock.l_start as u64;
    let end = if lock.l_len == 0 { ALL.end } else { start + lock.l_len as u64 };
    Ok((libc::c_int::from(lock.l_type) != libc::F_UNLCK).then_some(start..end))
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
fn request(_: &File, _: Range<u64>, request: Request) -> io::Result<Option<Range<u64>>> {
    let (Request::Lock { exclusive: true | false } | Request::Unlock | Request::Find) = request;
    Err(io::ErrorKind::Unsupported.into())
}
