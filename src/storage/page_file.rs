//! The open page file: its lock, its map, and reads and writes of extents.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use bytes::Bytes;

use super::disk::{Context, Disk, File, Map, Place};
use super::locks::{Access, Shares, open_locked};
use super::root::{PAGE_BYTES, ROOTS_BYTES, Root, RootPages, Roots};
use crate::error::{Error, Result};
use crate::extent::{Extent, Source};

/// Neighbouring extents are gathered up to this size, to save system calls.
const GATHER_BYTES: usize = 256 << 10;
/// For less than this, a hint costs more than the page faults that it saves.
const PREFETCH_BYTES: u32 = 8 << 10;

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
    pub(super) shares: Shares,
    /// The file's length. Touching the map beyond it would raise a signal.
    len: AtomicU64,
    gathered: Mutex<Gathered>,
    /// The bounds of `gathered`, so that readers, who never want those bytes, never take its lock.
    gathered_start: AtomicU64,
    gathered_end: AtomicU64,
    /// Whether every source is careful, as while the store is being opened.
    is_careful: AtomicBool,
}

impl PageFile {
    /// Opens and locks the file. It is not mapped until [`Self::follow_length`].
    pub fn open(disk: Arc<dyn Disk>, path: &Path, access: Access, lock_wait: Duration) -> Result<Arc<Self>> {
        let place = Place::of(disk, path, "open")?;
        Self::new(open_locked(&place, access, lock_wait)?, place)
    }

    /// Opens the file beside a writer, or failing that on this system, without one.
    pub fn open_to_salvage(disk: Arc<dyn Disk>, path: &Path, lock_wait: Duration) -> Result<Arc<Self>> {
        let access = if disk.has_range_locks() { Access::ReadBesideWriter } else { Access::Read };
        Self::open(disk, path, access, lock_wait)
    }

    /// Maps the file at the length that it has now, which another process may have changed.
    pub fn follow_length(&self) -> Result<()> {
        let len = self.file.len().during("read", self.path())?;
        self.cover(len)?;
        self.len.store(len, Ordering::Release);
        Ok(())
    }

    /// Takes over a `file` that is locked.
    pub(super) fn new(file: Box<dyn File>, place: Place) -> Result<Arc<Self>> {
        let len = file.len().during("read", &place.path)?.into();
        Ok(Arc::new(Self {
            map: ArcSwapOption::empty(),
            file,
            place,
            shares: Shares::default(),
            len,
            gathered: Mutex::default(),
            gathered_start: AtomicU64::new(0),
            gathered_end: AtomicU64::new(0),
            is_careful: AtomicBool::new(false),
        }))
    }

    pub fn path(&self) -> &Path {
        &self.place.path
    }

    pub fn len(&self) -> u64 {
        self.len.load(Ordering::Acquire)
    }

    pub fn read_roots(&self) -> Result<Roots> {
        self.read_root_pages().parse(self.path())
    }

    pub(super) fn read_root_pages(&self) -> RootPages {
        let mut bytes = vec![0; self.len().min(ROOTS_BYTES) as usize];
        let mut errors = [None, None];
        for (slot, page) in bytes.chunks_mut(PAGE_BYTES).enumerate() {
            if let Err(error) = self.file.read_at(page, (slot * PAGE_BYTES) as u64).during("read", self.path()) {
                page.fill(0);
                errors[slot] = Some(error);
            }
        }
        let [first_error, second_error] = errors;
        RootPages { bytes, first_error, second_error }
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

    /// Makes every source careful while `work` runs. Unlike those of [`Self::careful_source`], the
    /// parts that it loads cost nothing extra afterwards.
    pub fn carefully<T>(&self, work: impl FnOnce() -> T) -> T {
        self.is_careful.store(true, Ordering::Relaxed);
        let result = work();
        self.is_careful.store(false, Ordering::Relaxed);
        result
    }

    /// Reads `extent` plainly, so that the map finds it in the system's cache.
    fn try_reading(&self, extent: Extent) -> Result<()> {
        self.check_bounds(extent)?;
        let mut scratch = vec![0; GATHER_BYTES.min(extent.len as usize)];
        let range = extent.range();
        for offset in range.clone().step_by(GATHER_BYTES) {
            let len = scratch.len().min((range.end - offset) as usize);
            self.file.read_at(&mut scratch[..len], offset).during("read", self.path())?;
        }
        Ok(())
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
        self.gathered_start.store(gathered.offset, Ordering::Release);
        self.gathered_end.store(offset + bytes.len() as u64, Ordering::Release);
        Ok(())
    }

    pub(super) fn flush(&self) -> Result<()> {
        self.drain(&mut self.gathered())
    }

    fn drain(&self, gathered: &mut Gathered) -> Result<()> {
        if !gathered.bytes.is_empty() {
            self.write(&gathered.bytes, gathered.offset)?;
            gathered.bytes.clear();
            self.gathered_end.store(0, Ordering::Release);
        }
        Ok(())
    }

    fn fetch_gathered(&self, extent: Extent) -> Option<Bytes> {
        let bounds = self.gathered_start.load(Ordering::Acquire)..self.gathered_end.load(Ordering::Acquire);
        if !bounds.contains(&extent.offset) {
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
        if self.is_careful.load(Ordering::Relaxed) {
            self.try_reading(extent)?;
        }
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
        self.0.try_reading(extent)?;
        self.0.fetch(extent)
    }

    fn damaged(&self, offset: u64, reason: &str) -> Error {
        self.0.damaged(offset, reason)
    }
}
