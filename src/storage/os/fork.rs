//! Forks, on the systems that have them.
//!
//! A child gets a copy of each open store, which the parent goes on changing, and a share in each
//! lock. So a handler runs in every child: it counts the fork, by which a handle knows at the cost of
//! one load that it was inherited, and it closes the descriptors that hold locks, so that a lock
//! still ends with the process that took it.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::ranges;

const WORD_BITS: usize = u64::BITS as usize;
/// The handler may not allocate or wait, so its list has a fixed size. A higher descriptor stays
/// open in a child until its handle is dropped there.
const LISTED_DESCRIPTORS: usize = 1 << 16;

static FORKS: AtomicU64 = AtomicU64::new(0);
/// A bit for each descriptor that a child must close.
static LOCKS: [AtomicU64; LISTED_DESCRIPTORS / WORD_BITS] = [const { AtomicU64::new(0) }; _];

/// Tells a process from its forked descendants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Process(u64);

impl Process {
    #[inline(always)]
    pub fn current() -> Self {
        Self(FORKS.load(Ordering::Relaxed))
    }
}

#[allow(unsafe_code)]
extern "C" fn in_child() {
    FORKS.fetch_add(1, Ordering::Relaxed);
    // A word of zeros is only read, so that its page is not copied.
    for (index, word) in LOCKS.iter().enumerate().filter(|(_, word)| word.load(Ordering::Relaxed) != 0) {
        let bits = word.swap(0, Ordering::Relaxed);
        for bit in (0..WORD_BITS).filter(|bit| bits >> bit & 1 == 1) {
            // SAFETY: a `LockFile` owns the descriptor, and neither uses nor closes it once it is inherited.
            unsafe { libc::close((index * WORD_BITS + bit) as libc::c_int) };
        }
    }
}

/// Installs the handler. A `Once` would not do: a child that was forked in the middle of it would hang.
/// Threads that race install it twice, which does no harm.
#[allow(unsafe_code)]
fn watch_forks() -> io::Result<()> {
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if !IS_WATCHING.load(Ordering::Acquire) {
        // SAFETY: the handler only touches atomics and calls `close`, which is allowed after a fork.
        match unsafe { libc::pthread_atfork(None, None, Some(in_child)) } {
            0 => IS_WATCHING.store(true, Ordering::Release),
            code => return Err(io::Error::from_raw_os_error(code)),
        }
    }
    Ok(())
}

/// The word and the bit of `file` in [`LOCKS`].
fn place(file: &File) -> Option<(&'static AtomicU64, u64)> {
    let descriptor = file.as_raw_fd() as usize;
    Some((LOCKS.get(descriptor / WORD_BITS)?, 1 << (descriptor % WORD_BITS)))
}

/// A descriptor that is there only to hold locks. Dropping it releases them, except in a child.
pub(super) struct LockFile {
    /// `None` only while it is dropped.
    file: Option<File>,
    process: Process,
}

impl LockFile {
    pub fn new(file: File) -> io::Result<Self> {
        watch_forks()?;
        if let Some((word, bit)) = place(&file) {
            word.fetch_or(bit, Ordering::SeqCst);
        }
        Ok(Self { file: Some(file), process: Process::current() })
    }

    pub fn file(&self) -> &File {
        assert!(self.process == Process::current(), "a lock is taken by the process that opened its file");
        self.file.as_ref().expect("the file is there until the drop")
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        let Some(file) = self.file.take() else { return };
        if self.process == Process::current() {
            // Closing is not enough: a program that is being spawned shares the descriptor for a moment.
            let _ = ranges::unlock(&file, ranges::ALL);
            let _ = file.unlock();
            if let Some((word, bit)) = place(&file) {
                word.fetch_and(!bit, Ordering::SeqCst);
            }
        } else if place(&file).is_some() {
            // The handler has closed it, and its number may be another file's by now.
            let _ = file.into_raw_fd();
        }
    }
}
