//! The locks on a page file, by which a writer and the readers in other processes learn of each other.
//!
//! Besides `flock` they are locks on bytes far past the file's end, whose offsets carry numbers. Each area is locked by
//! one side and only looked at by the other, so neither ever waits. `format-spec.md` lists them, and
//! `docs/durability.md` has the argument.

use std::collections::btree_map::{BTreeMap, Entry};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::disk::{Context, File, Place, Precaution};
use super::os::Process;
use super::page_file::PageFile;
use super::root::{ROOTS_BYTES, Root, Roots};
use crate::error::{Error, Result};
use crate::feature::Feature;

/// How often a lock that is taken is tried again. No system call waits for one with a time limit.
const LOCK_POLL: Duration = Duration::from_millis(5);
/// How often the file may be replaced under one `open` before that gives up.
const OPEN_ATTEMPTS: usize = 8;

const AREA_BYTES: u64 = 1 << 60;
/// The writer holds it exclusively, and each handle that keeps writers out shares it.
const WRITER: u64 = AREA_BYTES - 4;
/// The writer holds it while it writes a root page. A gap keeps it from merging with its neighbours.
const ROOT_WRITE: u64 = AREA_BYTES - 2;
/// A reader locks the `end` of each root that it pins.
const ENDS: Range<u64> = AREA_BYTES..2 * AREA_BYTES;
/// The writer's *mark*: its start gives the log's epoch, and its length how much of the log readers may show.
const MARKS: Range<u64> = 2 * AREA_BYTES..3 * AREA_BYTES;
/// The writer's *gate*: the generation of a root that is not yet synced.
const GATES: Range<u64> = 3 * AREA_BYTES..4 * AREA_BYTES;
/// A reader's *pin*: the generation of a root whose extents it reads.
const PINS: Range<u64> = 4 * AREA_BYTES..8 * AREA_BYTES;
/// The room for one epoch's mark, which is twice the longest log.
const MARK_BYTES: u64 = 1 << 28;

fn byte(offset: u64) -> Range<u64> {
    offset..offset + 1
}

fn gate(generation: u64) -> Range<u64> {
    byte(GATES.start + generation % AREA_BYTES)
}

fn mark_start(epoch: u64) -> u64 {
    MARKS.start + epoch % (AREA_BYTES / MARK_BYTES) * MARK_BYTES
}

/// What a handle is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Write,
    /// To read, and keep writers out.
    Read,
    ReadBesideWriter,
}

/// Opens the page file and locks it.
pub(super) fn open_locked(place: &Place, access: Access, wait: Duration) -> Result<Box<dyn File>> {
    let path = &place.path;
    if access == Access::ReadBesideWriter && !place.disk.has_range_locks() {
        let (system, bits) = (std::env::consts::OS, usize::BITS);
        let reason = format!("that needs the file locks of 64-bit Linux, and this is {bits}-bit {system}");
        return Err(io::Error::new(ErrorKind::Unsupported, reason)).during("read beside a writer of", path);
    }
    let locked = || Error::Locked { path: path.clone() };
    let start = Instant::now();
    for _ in 0..OPEN_ATTEMPTS {
        let file = loop {
            let file = place.disk.open(&place.resolved, access == Access::Write).during("open", path)?;
            if try_lock(&*file, place, access)? {
                break file;
            }
            // It may hold some of the locks, which others need meanwhile.
            drop(file);
            let left = wait.checked_sub(start.elapsed()).filter(|left| !left.is_zero()).ok_or_else(locked)?;
            std::thread::sleep(left.min(LOCK_POLL));
        };
        // The last holder of the lock may have replaced the store. Commits to the old file would be lost, and their
        // log would keep the new one from opening.
        if file.has_name(&place.resolved).during("open", path)? {
            return Ok(file);
        }
    }
    Err(locked())
}

fn try_lock(file: &dyn File, place: &Place, access: Access) -> Result<bool> {
    let path = &place.path;
    if !try_lock_shared_store(file, place, access)? {
        return Ok(false);
    }
    if access != Access::Write || !place.disk.has_range_locks() {
        return Ok(true);
    }
    let mut pages = vec![0; file.len().during("read", path)?.min(ROOTS_BYTES) as usize];
    file.read_at(&mut pages, 0).during("read", path)?;
    // Release 0.1 knows only `flock`, and may be reading a store that lacks the feature.
    Ok(Roots::parse(&pages, path)?.root().features.contains(Feature::Share)
        || file.try_lock(true).during("lock", path)?)
}

/// Takes the locks that suffice for a store with the feature `share`.
pub(super) fn try_lock_shared_store(file: &dyn File, place: &Place, access: Access) -> Result<bool> {
    let writes = access == Access::Write;
    let attempt = || match access {
        _ if !place.disk.has_range_locks() => file.try_lock(writes),
        Access::ReadBesideWriter => file.try_lock(false),
        Access::Write | Access::Read => Ok(file.try_lock(false)? && file.try_lock_range(byte(WRITER), writes)?),
    };
    attempt().during("lock", &place.path)
}

/// The writer's side. Where the system has no range locks, there is no reader to tell or to find.
impl PageFile {
    fn hold(&self, range: Range<u64>) -> Result<()> {
        if self.place.disk.has_range_locks() && !self.file.try_lock_range(range, true).during("lock", self.path())? {
            return Err(Error::Locked { path: self.path().to_owned() });
        }
        Ok(())
    }

    fn let_go(&self, range: Range<u64>) -> Result<()> {
        if range.is_empty() || !self.place.disk.has_range_locks() {
            return Ok(());
        }
        self.file.unlock_range(range).during("unlock", self.path())
    }

    fn find(&self, range: Range<u64>) -> Result<Option<Range<u64>>> {
        if range.is_empty() || !self.place.disk.has_range_locks() {
            return Ok(None);
        }
        self.file.find_range_lock(range).during("test a lock on", self.path())
    }

    /// Gives up the exclusive `flock`, once both roots have the feature `share`.
    pub(super) fn admit_readers(&self) -> Result<()> {
        if !self.place.disk.has_range_locks() {
            return Ok(());
        }
        // The system need not change a lock in one step, so the store may have been replaced in between.
        let is_kept = || Ok(self.file.try_lock(false)? && self.file.has_name(&self.place.resolved)?);
        is_kept().during("lock", self.path())?.then_some(()).ok_or_else(|| Error::Locked { path: self.path().into() })
    }

    /// Writes a root page, so that a reader which finds it torn can tell that from damage.
    pub(super) fn write_root_page(&self, page: &[u8], offset: u64) -> Result<()> {
        self.hold(byte(ROOT_WRITE))?;
        self.write(page, offset)?;
        self.let_go(byte(ROOT_WRITE))
    }

    /// Hides the root of `generation` from readers while `publish` writes and syncs it, and for good if that fails.
    pub(super) fn gated(&self, generation: u64, publish: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.place.disk.takes(Precaution::Gate) {
            self.hold(gate(generation))?;
        }
        publish()?;
        self.let_go(GATES)
    }

    /// Lets readers show the first `bytes` of the log, which is in `epoch`. The mark only grows.
    pub(super) fn extend_mark(&self, epoch: u64, bytes: u64) -> Result<()> {
        assert!(bytes < MARK_BYTES, "the mark would reach that of the next epoch");
        if !self.place.disk.takes(Precaution::Mark) {
            return Ok(());
        }
        self.hold(mark_start(epoch)..mark_start(epoch) + bytes)
    }

    /// The same for a new epoch. The old mark goes last, since a log without one has no writer.
    pub(super) fn start_mark(&self, epoch: u64, bytes: u64) -> Result<()> {
        self.extend_mark(epoch, bytes)?;
        self.let_go(MARKS.start..mark_start(epoch))?;
        self.let_go(mark_start(epoch) + bytes..MARKS.end)
    }

    /// Whether another handle pins the root of one of `generations`. If the system will not say, it may.
    pub(super) fn is_pinned(&self, generations: &Range<u64>) -> bool {
        !matches!(self.find(PINS.start + generations.start..PINS.start + generations.end), Ok(None))
    }

    /// How far into the file the roots reach that other handles pin.
    pub(super) fn pinned_end(&self) -> Result<u64> {
        let mut unseen = ENDS;
        while let Some(lock) = self.find(unseen.clone())? {
            unseen.start = lock.end;
        }
        Ok((unseen.start - ENDS.start).saturating_sub(1).min(self.len()))
    }
}

/// The writer's mark, as a reader found it.
#[derive(Clone)]
pub(super) struct Mark(Range<u64>);

impl Mark {
    /// How much of the log may be shown, if the mark is for `epoch`.
    pub fn bytes_in(&self, epoch: u64) -> Option<u64> {
        (self.0.start == mark_start(epoch)).then_some(self.0.end - self.0.start)
    }
}

/// The reader's side.
impl PageFile {
    pub(super) fn is_gated(&self, generation: u64) -> Result<bool> {
        Ok(self.find(gate(generation))?.is_some())
    }

    pub(super) fn is_root_being_written(&self) -> Result<bool> {
        Ok(self.find(byte(ROOT_WRITE))?.is_some())
    }

    pub(super) fn mark(&self) -> Result<Option<Mark>> {
        Ok(self.find(MARKS)?.map(Mark))
    }
}

/// How many times this handle holds each byte. The system would merge them into one lock.
#[derive(Default)]
pub(super) struct Shares(Mutex<BTreeMap<u64, usize>>);

impl Shares {
    fn counts(&self) -> MutexGuard<'_, BTreeMap<u64, usize>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A shared lock on one byte, until it is dropped.
struct Share {
    file: Arc<PageFile>,
    offset: u64,
    process: Process,
}

impl Share {
    fn take(file: &Arc<PageFile>, offset: u64) -> Result<Self> {
        let mut counts = file.shares.counts();
        if !counts.contains_key(&offset)
            && !file.file.try_lock_range(byte(offset), false).during("lock", file.path())?
        {
            return Err(Error::Locked { path: file.path().to_owned() });
        }
        *counts.entry(offset).or_default() += 1;
        Ok(Self { file: file.clone(), offset, process: Process::current() })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        // In a forked child the lock is the parent's, and another thread may have left the counts locked.
        if self.process != Process::current() {
            return;
        }
        let mut counts = self.file.shares.counts();
        if let Entry::Occupied(mut count) = counts.entry(self.offset) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
                // If this fails, the space stays in use until the handle closes.
                let _ = self.file.let_go(byte(self.offset));
            }
        }
    }
}

/// Asks every writer to leave a root's extents alone. It binds them only if a root page still holds that root
/// afterwards.
pub(super) struct RootLock {
    _generation: Share,
    _end: Share,
}

impl RootLock {
    pub fn take(file: &Arc<PageFile>, root: &Root) -> Result<Self> {
        Ok(Self {
            _generation: Share::take(file, PINS.start + root.generation)?,
            _end: Share::take(file, ENDS.start + root.end.min(AREA_BYTES - 1))?,
        })
    }
}
