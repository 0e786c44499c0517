//! The open page file: its lock, its map, and reads and writes of extents.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use bytes::Bytes;

use super::disk::{Context, Disk, File, Map, Place};
use super::root::{ROOTS_BYTES, Root, Roots};
use crate::error::{Error, Result};
use crate::extent::{Extent, Source};

/// Neighbouring extents are gathered up to this size, to save system calls.
const GATHER_BYTES: usize = 256 << 10;
/// For less than this, a hint costs more than the page faults that it saves.
const PREFETCH_BYTES: u32 = 8 << 10;
const LOCK_POLL: Duration = Duration::from_millis(5);
/// How often the file may be replaced under one `open` before that gives up.
const OPEN_ATTEMPTS: usize = 8;

/// Extents that were put but are not written yet.
#[derive(Default)]
struct Gathered {
    offset: u64,
    bytes: Vec<u8>,
}

/// Shared by the writer and every snapshot, so the lock lasts as long as any of them.
pub(crate) struct PageFile {
    map: ArcSwapOption<Box<dyn Map>>,
    pub(super) file: Box<dyn File>,
    pub(super) place: Place,
    /// The file's length. Touching the map beyond it would raise a signal.
    len: AtomicU64,
    gathered: Mutex<Gathered>,
    /// The bounds of `gathered`, so that readers, who never want those bytes, never take its lock.
    gathered_bounds: [AtomicU64; 2],
}

/// Opens the page file and locks it, exclusively if it is to be written.
fn open_locked(place: &Place, writable: bool, wait: Duration) -> Result<Box<dyn File>> {
    let (path, start) = (&place.path, Instant::now());
    let locked = || Error::Locked { path: path.clone() };
    for _ in 0..OPEN_ATTEMPTS {
        let file = place.disk.open(&place.resolved, writable).during("open", path)?;
        while !file.try_lock(writable).during("lock", path)? {
            let left = wait.checked_sub(start.elapsed()).filter(|left| !left.is_zero()).ok_or_else(locked)?;
            std::thread::sleep(left.min(LOCK_POLL));
        }
        // The last holder of the lock may have replaced the store. Commits to the old file would be lost, and their
        // log would keep the new one from opening.
        if file.has_name(&place.resolved).during("open", path)? {
            return Ok(file);
        }
    }
    Err(locked())
}

impl PageFile {
    /// Opens and locks the file, and reads its roots.
    pub fn open(disk: Arc<dyn Disk>, path: &Path, writable: bool, lock_wait: Duration) -> Result<(Arc<Self>, Roots)> {
        let place = Place::of(disk, path, "open")?;
        let this = Self::new(open_locked(&place, writable, lock_wait)?, place)?;
        let roots = this.read_roots()?;
        this.cover(this.len())?;
        Ok((this, roots))
    }

    /// Takes over a `file` that is locked.
    pub(super) fn new(file: Box<dyn File>, place: Place) -> Result<Arc<Self>> {
        let len = file.len().during("read", &place.path)?.into();
        let (map, gathered, gathered_bounds) = Default::default();
        Ok(Arc::new(Self { map, file, place, len, gathered, gathered_bounds }))
    }

    pub fn path(&self) -> &Path {
        &self.place.path
    }

    pub fn len(&self) -> u64 {
        self.len.load(Ordering::Acquire)
    }

    pub fn read_roots(&self) -> Result<Roots> {
        let mut bytes = vec![0; self.len().min(ROOTS_BYTES) as usize];
        self.file.read_at(&mut bytes, 0).during("read", self.path())?;
        Roots::parse(&bytes, self.path())
    }

    /// Refuses a file that is shorter than `root` says.
    pub fn check_length(&self, root: &Root) -> Result<()> {
        let needed = root.end.max(ROOTS_BYTES);
        if self.len() < needed {
            return Err(self.damaged(self.len(), &format!("the file ends here but should have {needed} bytes")));
        }
        Ok(())
    }

    pub fn source(self: &Arc<Self>) -> Arc<dyn Source> {
        self.clone()
    }

    /// A source that reports a bad sector as an error, where the map alone would raise a signal.
    pub fn careful_source(self: &Arc<Self>) -> Arc<dyn Source> {
        Arc::new(Careful(self.clone()))
    }

    pub fn check_bounds(&self, extent: Extent) -> Result<()> {
        if extent.len != 0 && (extent.offset < ROOTS_BYTES || extent.range().end > self.len()) {
            return Err(self.damaged(extent.offset, "this part lies outside the file"));
        }
        Ok(())
    }

    /// Sees to it that the map reaches `len`. An earlier map lives on while its bytes are in use.
    fn cover(&self, len: u64) -> Result<()> {
        if self.map.load().as_ref().is_none_or(|map| map.capacity() < len) {
            self.map.store(Some(Arc::new(self.file.map(len).during("map", self.path())?)));
        }
        Ok(())
    }

    fn gathered(&self) -> MutexGuard<'_, Gathered> {
        self.gathered.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes at once.
    pub(super) fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.file.write_at(bytes, offset).during("write", self.path())?;
        let end = offset + bytes.len() as u64;
        self.cover(end.max(self.len()))?;
        self.len.fetch_max(end, Ordering::Release);
        Ok(())
    }

    /// Writes by the next `flush`.
    pub(super) fn put(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let mut gathered = self.gathered();
        if offset != gathered.offset + gathered.bytes.len() as u64 || gathered.bytes.len() + bytes.len() > GATHER_BYTES
        {
            self.drain(&mut gathered)?;
            gathered.offset = offset;
        }
        if bytes.len() > GATHER_BYTES {
            return self.write(bytes, offset);
        }
        gathered.bytes.extend_from_slice(bytes);
        self.gathered_bounds[0].store(gathered.offset, Ordering::Release);
        self.gathered_bounds[1].store(offset + bytes.len() as u64, Ordering::Release);
        Ok(())
    }

    pub(super) fn flush(&self) -> Result<()> {
        self.drain(&mut self.gathered())
    }

    fn drain(&self, gathered: &mut Gathered) -> Result<()> {
        if !gathered.bytes.is_empty() {
            self.write(&gathered.bytes, gathered.offset)?;
            gathered.bytes.clear();
            self.gathered_bounds[1].store(0, Ordering::Release);
        }
        Ok(())
    }

    fn fetch_gathered(&self, extent: Extent) -> Option<Bytes> {
        let [start, end] = self.gathered_bounds.each_ref().map(|bound| bound.load(Ordering::Acquire));
        if !(start..end).contains(&extent.offset) {
            return None;
        }
        let gathered = self.gathered();
        let start = usize::try_from(extent.offset.checked_sub(gathered.offset)?).ok()?;
        gathered.bytes.get(start..)?.get(..extent.len as usize).map(Bytes::copy_from_slice)
    }

    /// Gives the bytes from `len` on back to the file system, if it will take them.
    pub(super) fn shrink(&self, len: u64) -> Result<()> {
        if len < self.len() && self.file.shrink(len).during("shrink", self.path())? {
            self.len.store(len, Ordering::Release);
        }
        Ok(())
    }

    /// Drops the map, since Windows shrinks no file that has one.
    pub(super) fn unmap(&mut self) {
        self.map.store(None);
    }
}

impl Source for PageFile {
    fn fetch(&self, extent: Extent) -> Result<Bytes> {
        if extent.len == 0 {
            return Ok(Bytes::new());
        }
        if let Some(bytes) = self.fetch_gathered(extent) {
            return Ok(bytes);
        }
        self.check_bounds(extent)?;
        let bytes = self.map.load().as_ref().and_then(|map| map.lend(extent.range()));
        bytes.ok_or_else(|| self.damaged(extent.offset, "this part lies outside the map"))
    }

    fn expect(&self, extent: Extent) {
        if extent.len > PREFETCH_BYTES
            && let Some(map) = &*self.map.load()
        {
            map.prefetch(extent.range());
        }
    }

    fn damaged(&self, offset: u64, reason: &str) -> Error {
        Error::Damaged { path: self.path().to_owned(), offset, reason: reason.to_owned() }
    }
}

/// Tries each extent with plain reads before it lends the mapped bytes, which cost no heap.
struct Careful(Arc<PageFile>);

impl Source for Careful {
    fn fetch(&self, extent: Extent) -> Result<Bytes> {
        self.0.check_bounds(extent)?;
        let mut scratch = vec![0; GATHER_BYTES.min(extent.len as usize)];
        let range = extent.range();
        for offset in range.clone().step_by(GATHER_BYTES) {
            let len = scratch.len().min((range.end - offset) as usize);
            self.0.file.read_at(&mut scratch[..len], offset).during("read", self.0.path())?;
        }
        self.0.fetch(extent)
    }

    fn damaged(&self, offset: u64, reason: &str) -> Error {
        self.0.damaged(offset, reason)
    }
}
