//! The writer's side of the page file: where new extents go, and how a root is published.
//!
//! The file has no free list. Whatever no living [`Pin`] covers, in any process, is free, so space cannot leak.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use zerocopy::IntoBytes;

use super::disk::{Barrier, Context, Precaution};
use super::locks::RootLock;
use super::page_file::PageFile;
use super::root::{PAGE_BYTES, Pair, ROOTS_BYTES, Root, RootPage, Roots};
use super::space::{Allocator, RangeSet};
use crate::error::Result;
use crate::extent::{Extent, Sink, Source};
use crate::feature::Feature;

/// The disk is set to work each time that a sink has taken this much more.
const WRITEBACK_BYTES: u64 = 1 << 20;

/// Keeps the extents of one state from being overwritten or cut off.
///
/// A pin is empty at first for the state that `open` loads: its extents are not known until the
/// first write, so that opening reads no directory.
#[derive(Clone, Default)]
pub(crate) struct Pin(Arc<Option<RootLock>>);

impl Pin {
    /// The pin of a reader, which the writer in another process learns of by `lock`.
    pub(super) fn holding(lock: RootLock) -> Self {
        Self(Arc::new(Some(lock)))
    }
}

/// What one [`Pin`] covers.
struct Pinned {
    pin: Weak<Option<RootLock>>,
    /// Counts up as pins are made. It is zero for those that `open` found.
    number: u64,
    ranges: RangeSet,
    /// The roots that reached `ranges`, once they are replaced. Readers in other processes may still pin them.
    generations: Range<u64>,
    /// Whether they were found unpinned. A reader that locks one later finds it gone from the root pages, and lets go.
    is_released: AtomicBool,
}

impl Pinned {
    fn new(pin: Weak<Option<RootLock>>, ranges: RangeSet) -> Self {
        Self { pin, number: 0, ranges, generations: 0..0, is_released: AtomicBool::new(false) }
    }

    fn is_of(&self, pin: &Pin) -> bool {
        self.pin.as_ptr() == Arc::as_ptr(&pin.0)
    }

    fn is_alive(&self, file: &PageFile) -> bool {
        if self.pin.strong_count() > 0 {
            return true;
        }
        let is_pinned = !self.is_released.load(Ordering::Relaxed) && file.is_pinned(&self.generations);
        self.is_released.store(!is_pinned, Ordering::Relaxed);
        is_pinned
    }
}

/// The pins that there were at some time, by the number of the last.
pub(crate) struct OldPins(u64);

/// The one writer of a page file. After any error it must not be used again.
pub(crate) struct Pager {
    file: Arc<PageFile>,
    page: Box<RootPage>,
    /// How the roots stood at open, until they are known to be equal and on the disk.
    unhealed: Option<Pair>,
    /// Covers the newest root's extents.
    root_pin: Pin,
    /// The first root to reach those extents, as far as this handle knows.
    first_generation: u64,
    /// Covers those of the root before, while the second page still holds it.
    replaced_pin: Option<Pin>,
    pins: Vec<Pinned>,
    pins_made: u64,
    has_unsynced_extents: bool,
    /// Whether the first page may hold a root that `publish` failed to make durable.
    has_failed_root: bool,
    /// Nothing is allocated below this.
    floor: u64,
}

impl Pager {
    /// Takes over a file that an earlier handle wrote. Changes nothing.
    pub fn new(file: Arc<PageFile>, roots: Roots, root_pin: Pin) -> Self {
        Self {
            file,
            first_generation: roots.root().generation,
            replaced_pin: None,
            page: roots.newest,
            unhealed: Some(roots.pair),
            root_pin,
            pins: Vec::new(),
            pins_made: 0,
            has_unsynced_extents: false,
            has_failed_root: false,
            floor: ROOTS_BYTES,
        }
    }

    /// Takes over a file whose roots this handle has written and synced.
    pub(super) fn of_new_file(file: Arc<PageFile>, page: Box<RootPage>) -> Self {
        Self { unhealed: None, ..Self::new(file, Roots { newest: page, pair: Pair::Equal }, Pin::default()) }
    }

    pub fn file(&self) -> &Arc<PageFile> {
        &self.file
    }

    pub fn root(&self) -> Root {
        self.page.root()
    }

    pub fn root_pin(&self) -> Pin {
        self.root_pin.clone()
    }

    /// Leaves the file below `offset` unused, so that tests reach large offsets with little data.
    pub fn raise_floor(&mut self, offset: u64) {
        self.floor = self.floor.max(offset);
    }

    /// Whether a root page was seen to be stale or bad.
    pub fn roots_differ(&self) -> bool {
        self.unhealed.is_some_and(|pair| pair != Pair::Equal)
    }

    /// Whether `prepare` has run.
    pub fn is_prepared(&self) -> bool {
        !self.pins.is_empty()
    }

    /// Must precede the first write. `live` is what the newest root reaches.
    pub fn prepare(&mut self, live: RangeSet) -> Result<()> {
        self.pins.push(Pinned::new(Arc::downgrade(&self.root_pin.0), self.with_roots(&live)));
        self.heal()?;
        self.keep_inherited()?;
        let root = self.root();
        if !root.features.contains(Feature::Share) {
            self.republish(Root { features: root.features | Feature::Share, ..root })?;
            self.file.admit_readers()?;
        }
        Ok(())
    }

    /// Keeps what readers pin of earlier writers' roots. Only its end is known, so that is all of the file up to there.
    fn keep_inherited(&mut self) -> Result<()> {
        let generations = 0..self.first_generation;
        if self.file.is_pinned(&generations) && self.file.place.disk.takes(Precaution::KeepInherited) {
            let ranges = Some(0..self.file.pinned_end()?).into_iter().collect();
            self.pins.push(Pinned { generations, ..Pinned::new(Weak::new(), ranges) });
        }
        Ok(())
    }

    /// Puts both roots on the disk. What `open` read proves nothing: after a failed sync, or the
    /// death of a process, a page can be in the cache alone.
    fn heal(&mut self) -> Result<()> {
        let Some(pair) = self.unhealed.take() else { return Ok(()) };
        if self.root().generation == Root::FIRST_GENERATION {
            self.file.place.sync_directory(Barrier::InheritedName)?;
        }
        match pair {
            Pair::Equal | Pair::SecondBad => self.write_slot(1, Barrier::HealSecondRoot),
            Pair::FirstNewer => {
                // A reader may have synced and shown this root, so the page must get the same bytes and no others.
                let (file, path) = (&self.file.file, self.file.path());
                file.write_again(self.page.as_bytes(), 0).during("write", path)?;
                file.sync(Barrier::HealFirstRoot).during("sync", path)?;
                self.write_slot(1, Barrier::HealSecondRoot)
            }
            // A plain copy would not do: if this process died before the sync, the next would see
            // equal pages and overwrite the only good one.
            Pair::FirstBad => self.republish(self.root()),
        }
    }

    fn write_slot(&self, slot: usize, barrier: Barrier) -> Result<()> {
        self.file.write_root_page(self.page.as_bytes(), (slot * PAGE_BYTES) as u64)?;
        self.file.file.sync(barrier).during("sync", self.file.path())
    }

    /// Writes a root to the first page. Readers pass it over until it is synced.
    fn write_new_root(&self, barrier: Barrier) -> Result<()> {
        self.file.gated(self.root().generation, || self.write_slot(0, barrier))
    }

    fn with_roots(&self, ranges: &RangeSet) -> RangeSet {
        ranges.iter().chain(Some(0..self.floor)).collect()
    }

    /// The bytes that the newest root reaches, the roots themselves included.
    pub fn live(&self) -> &RangeSet {
        let entry = self.pins.iter().find(|pinned| pinned.is_of(&self.root_pin));
        &entry.expect("the pager is prepared").ranges
    }

    /// Whether a snapshot, in any process, still holds a state other than the newest root's.
    pub fn has_old_pins(&self) -> bool {
        self.pins.iter().filter(|pinned| pinned.is_alive(&self.file)).count() > 1
    }

    fn pinned(&mut self) -> RangeSet {
        assert!(self.is_prepared(), "free space is not known yet");
        self.pins.retain(|pinned| pinned.is_alive(&self.file));
        // Pairs with the release in the last drop of a pin: that reader's loads precede our writes.
        std::sync::atomic::fence(Ordering::Acquire);
        self.pins.iter().flat_map(|pinned| pinned.ranges.iter()).collect()
    }

    /// A sink that asks for the extents that start in `vacate`, if given, to be moved, and puts nothing there.
    ///
    /// What it writes is free again at the next call, unless it has been pinned by then.
    pub fn sink(&mut self, vacate: Option<Range<u64>>) -> PageSink {
        let used = self.pinned().iter().chain(vacate.clone()).collect();
        self.has_unsynced_extents = true;
        PageSink::new(self.file.clone(), &used, vacate)
    }

    pub fn pin(&mut self, ranges: &RangeSet) -> Pin {
        let pin = Pin::default();
        self.pins_made += 1;
        self.pins
            .push(Pinned { number: self.pins_made, ..Pinned::new(Arc::downgrade(&pin.0), self.with_roots(ranges)) });
        pin
    }

    /// The generation that the next root gets.
    pub fn next_generation(&self) -> u64 {
        self.root().generation + 1
    }

    /// Makes `root` the durable state, in two syncs. It reaches `live`, and names `catalog`.
    /// [`Self::mirror`] must follow before any other write.
    pub fn publish(&mut self, root: Root, catalog: &[u8], live: &RangeSet) -> Result<()> {
        if std::mem::take(&mut self.has_unsynced_extents) {
            self.file.file.sync(Barrier::Extents).during("sync", self.file.path())?;
        }
        let features = root.features | Feature::Share;
        let root = Root { features, generation: self.next_generation(), end: live.end().max(ROOTS_BYTES), ..root };
        assert!(root.end <= self.file.len(), "a root names only what has been written");
        assert_eq!(root.catalog.len as usize, catalog.len(), "the spare catalog is the root's own");
        let old_page = std::mem::replace(&mut self.page, RootPage::new(&root, catalog));
        if let Err(error) = self.write_new_root(Barrier::FirstRoot) {
            self.page = old_page;
            self.has_failed_root = true;
            return Err(error);
        }
        let generations = std::mem::replace(&mut self.first_generation, root.generation)..root.generation;
        if self.file.place.disk.takes(Precaution::KeepReplaced) {
            let replaced = self.pins.iter_mut().find(|pinned| pinned.is_of(&self.root_pin));
            replaced.expect("the pager is prepared").generations = generations;
        }
        let pin = self.pin(live);
        self.replaced_pin = Some(std::mem::replace(&mut self.root_pin, pin));
        Ok(())
    }

    /// Copies the new root to the second page, after which the old one's extents can be reused.
    pub fn mirror(&mut self) -> Result<()> {
        // The commit is acknowledged even if this fails. Were the old root left here, the next writer would
        // heal by writing the first page again, and a power failure in that write would bring the old one back.
        let write = || self.write_slot(1, Barrier::SecondRoot);
        write().inspect_err(|_| _ = write())?;
        self.replaced_pin = None;
        Ok(())
    }

    /// Sees to it that recovery does not choose the root of a `publish` that failed.
    pub fn take_back(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.has_failed_root) {
            return Ok(());
        }
        // Under its old generation the page would equal the second. If this sync failed too, the next
        // writer would then trust it while the disk still had the failed root.
        self.page.set(&Root { generation: self.next_generation() + 1, ..self.root() });
        self.write_new_root(Barrier::TakeBack)
    }

    /// Publishes a root that has the same extents as the newest, in two syncs.
    pub fn republish(&mut self, root: Root) -> Result<()> {
        self.page.set(&Root { generation: self.next_generation(), ..root });
        self.write_new_root(Barrier::FirstRoot)?;
        self.mirror()
    }

    /// Cuts off the end of the file that nothing reaches. This needs no sync: spare bytes do no harm.
    pub fn trim(&mut self) -> Result<()> {
        let end = self.pinned().end();
        self.file.shrink(end)
    }

    /// The pins that there are now. A later root makes all of them old.
    pub fn old_pins(&self) -> OldPins {
        OldPins(self.pins_made)
    }

    /// Whether none of `pins` holds any space now, in any process, but for the newest root's own.
    pub fn are_released(&mut self, pins: &OldPins) -> bool {
        self.pinned();
        self.pins.iter().all(|pinned| pinned.number > pins.0 || pinned.is_of(&self.root_pin))
    }

    /// Writes zeros over all that no pin covers, and makes that durable. So it does the log's removal.
    pub fn wipe(&mut self) -> Result<()> {
        let pinned = self.pinned();
        let zeros = vec![0; WRITEBACK_BYTES as usize];
        for free in pinned.gaps().chain(Some(pinned.end()..self.file.len())) {
            for offset in free.clone().step_by(zeros.len()) {
                self.file.write(&zeros[..WRITEBACK_BYTES.min(free.end - offset) as usize], offset)?;
            }
        }
        self.file.file.sync(Barrier::Wiped).during("sync", self.file.path())?;
        self.file.place.sync_directory(Barrier::Wiped)
    }

    /// Trims once more, without the map if no snapshot is left to need it.
    pub fn close(mut self) -> Result<()> {
        if !self.is_prepared() {
            return Ok(());
        }
        if let Some(file) = Arc::get_mut(&mut self.file) {
            file.unmap();
        }
        self.trim()
    }
}

/// Puts extents in the lowest free places. Call [`PageSink::finish`] when done.
pub(crate) struct PageSink {
    file: Arc<PageFile>,
    allocator: Allocator,
    vacate: Option<Range<u64>>,
    written_bytes: u64,
}

impl PageSink {
    pub(super) fn new(file: Arc<PageFile>, used: &RangeSet, vacate: Option<Range<u64>>) -> Self {
        Self { file, allocator: Allocator::new(used), vacate, written_bytes: 0 }
    }

    /// Sets whether [`Sink::wants_moved`] asks for every extent, as a copy to another file does, or for none.
    pub fn move_everything(&mut self, moves: bool) {
        self.vacate = moves.then_some(0..u64::MAX);
    }

    pub fn written_bytes(&self) -> u64 {
        self.written_bytes
    }

    /// Hands all that was put to the system, and gives its size.
    pub fn finish(self) -> Result<u64> {
        self.file.flush()?;
        Ok(self.written_bytes)
    }
}

impl Sink for PageSink {
    fn put(&mut self, bytes: &[u8]) -> Result<u64> {
        if bytes.is_empty() {
            return Ok(0);
        }
        let offset = self.allocator.take(bytes.len() as u64);
        self.file.put(bytes, offset)?;
        let before = self.written_bytes;
        self.written_bytes += bytes.len() as u64;
        if self.written_bytes / WRITEBACK_BYTES > before / WRITEBACK_BYTES {
            self.file.file.start_writeback();
        }
        Ok(offset)
    }

    fn source(&self) -> Arc<dyn Source> {
        self.file.source()
    }

    fn wants_moved(&self, extent: Extent) -> bool {
        self.vacate.as_ref().is_some_and(|range| range.contains(&extent.offset))
    }
}
