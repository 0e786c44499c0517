//! New files appear whole or not at all.
//!
//! Each is built in a hidden folder beside its destination, and renamed once it is synced. The folder holds a lock for
//! as long as its process lives, which is how a later run tells the remains of a killed one from work in progress.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use entrocol::{Error, Store};
use tempfile::TempDir;

use crate::failure::{Failure, Outcome};
use crate::open;
use entrocol::command::names::{self, directory_of, log_of, rename_new, sync_directory};

const PREFIX: &str = ".entrocol-partial-";
const LOCK: &str = "lock";
/// How often a lock that is taken is tried again.
const LOCK_PAUSE: Duration = Duration::from_millis(5);

pub struct Staging {
    // Dropped first: some systems cannot delete an open file.
    _lock: File,
    folder: TempDir,
    dest: PathBuf,
}

fn exists(path: &Path) -> Outcome<bool> {
    names::exists(path).map_err(Failure::io("create", path))
}

fn taken(path: &Path, hint: &str) -> Failure {
    Failure::Failed(format!("{} already exists; {hint}", path.display()))
}

/// Deletes what killed runs left in `folder`. What cannot be deleted is no reason to fail this run.
fn clear_remains(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
        {
            let _ = match File::open(entry.path().join(LOCK)) {
                Ok(lock) if lock.try_lock().is_ok() => remove_staged(&entry.path()),
                Ok(_) => Ok(()),
                Err(_) => fs::remove_dir(entry.path()),
            };
        }
    }
}

/// The lock goes last, so that a run killed in here leaves what the next one still knows to clear.
fn remove_staged(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name() != LOCK {
            fs::remove_file(entry.path())?;
        }
    }
    fs::remove_dir_all(folder)
}

impl Drop for Staging {
    fn drop(&mut self) {
        let _ = remove_staged(self.folder.path());
    }
}

impl Staging {
    pub fn beside(dest: &Path) -> Outcome<Self> {
        // Replacing a link would leave the file that it points to as it was.
        let real = dest.canonicalize().ok().filter(|_| dest.is_symlink());
        let dest = real.as_deref().unwrap_or(dest);
        let parent = directory_of(dest);
        // Staging and clearing take turns, or one run could clear another's folder before it is locked.
        let turn = File::open(parent).ok().filter(wait_for_lock);
        clear_remains(parent);
        let staged = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent).and_then(|folder| {
            let lock = File::create(folder.path().join(LOCK))?;
            lock.try_lock()?;
            Ok(Self { _lock: lock, folder, dest: dest.to_owned() })
        });
        drop(turn);
        // The error's own text names the hidden folder.
        staged.map_err(|error| Failure::io("create", dest)(error.kind().into()))
    }

    /// Where to build the file.
    pub fn path(&self) -> PathBuf {
        self.folder.path().join("new")
    }

    /// A file that goes when this does. It is on the destination's disk, as the temporary folder may be memory.
    pub fn scratch(&self) -> io::Result<File> {
        File::options().read(true).write(true).create_new(true).open(self.folder.path().join("input"))
    }

    /// Gives the file, which must be synced, its name.
    pub fn publish(self, replace: bool) -> Outcome {
        if let (true, Ok(old)) = (replace, self.dest.metadata()) {
            // A private file must not turn public by being replaced, nor must its owner lose it.
            names::copy_access(&self.path(), &old).map_err(Failure::io("create", &self.dest))?;
        }
        match if replace { fs::rename(self.path(), &self.dest) } else { rename_new(&self.path(), &self.dest) } {
            Ok(()) => sync_folder(&self.dest),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                Err(taken(&self.dest, "another program made it meanwhile"))
            }
            Err(error) => Err(Failure::io("create", &self.dest)(error)),
        }
    }
}

/// Waits briefly only: another program may hold a lock on the folder for reasons of its own.
fn wait_for_lock(folder: &File) -> bool {
    const ATTEMPTS: u32 = 100;
    for _ in 0..ATTEMPTS {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_PAUSE),
            other => return other.is_ok(),
        }
    }
    false
}

/// Without this a crash could undo a rename that was reported as done.
fn sync_folder(file: &Path) -> Outcome {
    sync_directory(file).map_err(Failure::io("sync the directory of", file))
}

/// A store that is being built.
pub struct NewStore {
    pub staging: Staging,
    replace: bool,
}

impl NewStore {
    /// Fails at once if `dest` cannot be had. `hint` says what to do if it exists.
    pub fn at(dest: &Path, replace: bool, hint: &str) -> Outcome<Self> {
        if replace {
            claim(dest)?;
        } else if exists(dest)? {
            return Err(taken(dest, hint));
        } else if exists(&log_of(dest))? {
            return Err(taken(&log_of(dest), "it is the log of an earlier store, which --replace discards"));
        }
        Ok(Self { staging: Staging::beside(dest)?, replace })
    }

    /// The store at `staging.path()` must have been closed.
    pub fn publish(self) -> Outcome {
        let (dest, log) = (self.staging.dest.clone(), log_of(&self.staging.dest));
        if !self.replace {
            return self.staging.publish(false);
        }
        // A log beside the wrong store would keep it from opening, and the old store needs its log until it is
        // replaced. Closing the old store folds the log into it.
        if exists(&log)? {
            let _ = open::to_write(&dest).and_then(Store::close);
        }
        let _old = claim(&dest)?;
        if exists(&log)? {
            fs::remove_file(&log).map_err(Failure::io("remove", &log))?;
            sync_folder(&dest)?;
        }
        self.staging.publish(true)
    }
}

/// Locks the store at `dest`, if there is one, and refuses a file that is anything else.
fn claim(dest: &Path) -> Outcome<Option<File>> {
    let start = Instant::now();
    loop {
        // Each attempt opens the name afresh, since whoever holds the lock may be replacing the store too.
        match try_claim(dest) {
            Err(Failure::Locked(_)) if start.elapsed() < open::wait() => std::thread::sleep(LOCK_PAUSE),
            other => return other,
        }
    }
}

fn try_claim(dest: &Path) -> Outcome<Option<File>> {
    let metadata = match dest.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.map_err(Failure::io("open", dest))?,
    };
    if !metadata.is_file() || metadata.len() > 0 && matches!(Store::open_read_only(dest), Err(Error::NotAStore { .. }))
    {
        return Err(Failure::Failed(format!("{} is not an entrocol store, so it is not replaced", dest.display())));
    }
    let file = File::open(dest).map_err(Failure::io("open", dest))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Err(Error::Locked { path: dest.to_owned() }.into()),
        Err(TryLockError::Error(error)) => Err(Failure::io("lock", dest)(error)),
    }
}
