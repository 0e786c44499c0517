//! Names in directories. The `entrocol` command publishes files too, and shares these.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// The directory that holds `path`, which is `.` for a bare name.
pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether the name is taken, if only by a symbolic link that leads nowhere.
pub fn exists(path: &Path) -> io::Result<bool> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        other => other.map(|_| true),
    }
}

/// The name of a file, or of one yet to be made, free of symbolic links and the working directory.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    match (fs::canonicalize(path), path.file_name()) {
        (Err(error), Some(name)) if error.kind() == ErrorKind::NotFound => {
            Ok(fs::canonicalize(directory_of(path))?.join(name))
        }
        (other, _) => other,
    }
}

/// The log of the page file `page_file`, which must not be a symbolic link.
pub fn log_of(page_file: &Path) -> PathBuf {
    with_suffix(page_file, "-wal")
}

/// `path` with `suffix` added to its last part.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Gives the file at `path` the owner, group and mode of `model`, as far as this process may.
#[cfg(feature = "cli")]
pub fn copy_access(path: &Path, model: &fs::Metadata) -> io::Result<()> {
    let file = fs::File::options().write(true).open(path)?;
    super::system::copy_access(&file, model)?;
    file.sync_all()
}

/// Renames a file, which may be open and mapped. Fails if the new name is taken.
#[cfg(unix)]
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match fs::hard_link(from, to) {
        Ok(()) => fs::remove_file(from),
        Err(_) if exists(to)? => Err(ErrorKind::AlreadyExists.into()),
        // File systems such as FAT have no links, and no other way to refuse a taken name.
        Err(_) => fs::rename(from, to),
    }
}

/// Renames a file, which may be open and mapped. Fails if the new name is taken.
///
/// A link would not do, as Windows may refuse to delete a mapped file's old name. Nor would `fs::rename`, which
/// replaces.
#[cfg(windows)]
#[allow(unsafe_code)]
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    use std::os::windows::ffi::OsStrExt;

    const MOVEFILE_WRITE_THROUGH: u32 = 8;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn MoveFileExW(from: *const u16, to: *const u16, flags: u32) -> i32;
    }

    // A resolved name is in the form that may pass 260 characters.
    let wide = |path| resolve(path).map(|path| path.as_os_str().encode_wide().chain([0]).collect::<Vec<u16>>());
    let (from, to) = (wide(from)?, wide(to)?);
    // SAFETY: Both names end in a zero and outlive the call, which only reads them.
    match unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), MOVEFILE_WRITE_THROUGH) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// Makes the names in the directory that holds `path` durable.
#[cfg(unix)]
pub fn sync_directory(path: &Path) -> io::Result<()> {
    fs::File::open(directory_of(path))?.sync_all()
}

/// Makes the names in the directory that holds `path` durable, where Windows allows it.
///
/// Win32 does not promise that a directory can be flushed, so a refusal is no error. A flush that fails is one.
#[cfg(windows)]
pub fn sync_directory(path: &Path) -> io::Result<()> {
    use std::os::windows::fs::OpenOptionsExt;

    /// Only with this does a directory open.
    const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
    /// Invalid function, access denied, sharing violation, not supported and invalid parameter.
    const REFUSALS: [i32; 5] = [1, 5, 32, 50, 87];

    let directory = fs::File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(directory_of(path));
    match directory.and_then(|directory| directory.sync_all()) {
        Err(error) if error.raw_os_error().is_some_and(|code| REFUSALS.contains(&code)) => Ok(()),
        other => other,
    }
}
