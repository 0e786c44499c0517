//! Opens and measures files without touching their times.
//!
//! A read may set a file's time of access. And once anybody has asked for its time of change, Linux gives the next
//! write an exact one. Either way the writer's next sync has the inode to write too, which slows small commits by a
//! third beside a reader.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

/// Every read and write names its offset, so moving the file's own does no harm.
pub fn len(mut file: &File) -> io::Result<u64> {
    file.seek(SeekFrom::End(0))
}

pub fn open(path: &Path, writable: bool) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(writable);
    // Only a file's owner may ask for this.
    #[cfg(target_os = "linux")]
    if let Ok(file) = std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options.clone(), libc::O_NOATIME).open(path)
    {
        return Ok(file);
    }
    options.open(path)
}

pub fn is_regular_file(path: &Path) -> io::Result<bool> {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(kind) = kind_alone(path) {
        return Ok(kind == libc::S_IFREG);
    }
    Ok(fs::metadata(path)?.is_file())
}

/// `None` after any failure, of which the usual call then gives the cause.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
fn kind_alone(path: &Path) -> Option<libc::mode_t> {
    let name = std::ffi::CString::new(path.as_os_str().as_encoded_bytes()).ok()?;
    // SAFETY: `statx` is plain integers, for which zero is a value.
    let mut status: libc::statx = unsafe { std::mem::zeroed() };
    // SAFETY: `name` ends in a zero byte and `status` has the kernel's layout, and both outlive the call. It goes by
    // its number, since glibc has a function for it only from 2.28 on.
    let failed =
        unsafe { libc::syscall(libc::SYS_statx, libc::AT_FDCWD, name.as_ptr(), 0, libc::STATX_TYPE, &raw mut status) };
    (failed == 0).then(|| libc::mode_t::from(status.stx_mode) & libc::S_IFMT)
}
