//! A disk in memory that does the worst that real ones are known to do.

mod image;
mod locks;
mod stepped;

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use bytes::Bytes;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{Rng, RngExt, SeedableRng};

use self::image::{Change, Image, Inode, SECTOR_BYTES, overwrite, set_name};
use self::locks::{Holder, Locks, WHOLE_FILE};
pub use self::stepped::SteppedDisk;
use super::disk::{Barrier, Disk, File, Map};

/// A kind of call to the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    /// One that changes nothing: open, read, or ask for a length or a name.
    Read,
    /// Taking a lock.
    Lock,
    /// Mapping a file.
    Map,
    /// Writing to a file.
    Write,
    /// Shrinking a file.
    Shrink,
    /// Creating, renaming or removing a file.
    Name,
    /// Syncing a file or the directory.
    Sync(Barrier),
}

/// How a call fails. A failed sync also leaves the file's changes cached but never to be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// An I/O error, once.
    Once,
    /// An I/O error, once; a write first stores some of its sectors.
    Short,
    /// A full disk: from this call on, no write, sync or new name succeeds.
    Full,
    /// I/O errors from this call on.
    Dead,
}

struct Machine {
    image: Image,
    random: Random,
    calls: Vec<Call>,
    peak_bytes: u64,
    fault: Option<(usize, Fault)>,
    skipped: Option<Barrier>,
    recorded: Option<Vec<(usize, Image)>>,
    locks: Locks,
    has_range_locks: bool,
    loans: Vec<Loan>,
    /// The inode and the bytes of each sector that cannot be read.
    unreadable: Vec<(usize, Range<usize>)>,
    /// The most that all files together may take.
    capacity: u64,
    written_bytes: u64,
    sync_hook: Option<Arc<dyn Fn(Barrier) + Send + Sync>>,
}

/// A mapped range that is lent out.
struct Loan {
    inode: usize,
    range: Range<usize>,
    bytes: Weak<[u8]>,
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}

impl Machine {
    fn call(&mut self, call: Call) -> io::Result<()> {
        let index = self.calls.len();
        self.calls.push(call);
        self.peak_bytes = self.peak_bytes.max(self.image.used_bytes());
        if let Some(recorded) = &mut self.recorded
            && !matches!(call, Call::Read | Call::Lock | Call::Map)
        {
            recorded.push((index, self.image.clone()));
        }
        match self.fault {
            Some((at, Fault::Once | Fault::Short)) if index == at => Err(io::Error::other("simulated I/O error")),
            Some((at, Fault::Dead)) if index >= at => Err(io::Error::other("simulated I/O error")),
            Some((at, Fault::Full)) if index >= at && matches!(call, Call::Write | Call::Name | Call::Sync(_)) => {
                Err(ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    }

    fn inode(&self, path: &Path) -> io::Result<usize> {
        self.image.names.get(path).copied().ok_or(ErrorKind::NotFound.into())
    }

    fn name(&mut self, path: &Path, inode: Option<usize>) {
        set_name(&mut self.image.names, path.to_owned(), inode);
        self.image.name_changes.push((path.to_owned(), inode));
    }

    /// On a real map this would be undefined behaviour, which no test could be trusted to notice.
    fn assert_not_lent(&mut self, inode: usize, range: Range<usize>) {
        self.loans.retain(|loan| loan.bytes.strong_count() > 0);
        let lent = self.loans.iter().find(|loan| loan.inode == inode && overlap(&loan.range, &range));
        assert!(lent.is_none(), "bytes {range:?} change while {:?} are lent from the map", lent.map(|it| &it.range));
    }

    fn is_readable(&self, inode: usize, range: &Range<usize>) -> bool {
        !self.unreadable.iter().any(|(own_inode, sector)| *own_inode == inode && overlap(sector, range))
    }
}

/// One directory on a simulated disk, as one process sees it. Clones share it.
#[derive(Clone)]
pub struct SimulatedDisk(Arc<Mutex<Machine>>);

impl SimulatedDisk {
    /// An empty disk. All that it ever does follows from `seed`.
    pub fn new(seed: u64) -> Self {
        Self::boot(Image::default(), seed, None)
    }

    fn boot(image: Image, seed: u64, skipped: Option<Barrier>) -> Self {
        Self(Arc::new(Mutex::new(Machine {
            image,
            random: Random::seed_from_u64(seed),
            calls: Vec::new(),
            peak_bytes: 0,
            fault: None,
            skipped,
            recorded: None,
            locks: Locks::default(),
            has_range_locks: true,
            loans: Vec::new(),
            unreadable: Vec::new(),
            capacity: u64::MAX,
            written_bytes: 0,
            sync_hook: None,
        })))
    }

    fn machine(&self) -> MutexGuard<'_, Machine> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A copy of the disk as the next process would find it if this one died now.
    pub fn after_kill(&self, seed: u64) -> Self {
        let machine = self.machine();
        Self::boot(machine.image.clone(), seed, machine.skipped)
    }

    /// One of the states in which a power failure now could leave the disk.
    pub fn after_power_loss(&self, seed: u64) -> Self {
        let copy = self.after_kill(seed);
        let mut machine = copy.machine();
        let Machine { image, random, .. } = &mut *machine;
        image.lose_power(random);
        drop(machine);
        copy
    }

    /// Every call so far.
    pub fn calls(&self) -> Vec<Call> {
        self.machine().calls.clone()
    }

    /// How many calls there have been.
    pub fn call_count(&self) -> usize {
        self.machine().calls.len()
    }

    /// Makes the call with this index fail.
    pub fn fail_at(&self, call: usize, fault: Fault) {
        self.machine().fault = Some((call, fault));
    }

    /// Makes the sector of `path` that holds `offset` unreadable. A plain read of it fails, and one
    /// through the map panics, where a real one would raise `SIGBUS`.
    pub fn spoil_sector(&self, path: impl AsRef<Path>, offset: usize) {
        let mut machine = self.machine();
        let inode = machine.inode(path.as_ref()).expect("the file exists");
        let start = offset - offset % SECTOR_BYTES;
        machine.unreadable.push((inode, start..start + SECTOR_BYTES));
    }

    /// Lets the files grow only until they take `bytes` together. Unlike [`Fault::Full`], this leaves
    /// syncs, and writes within a file, working.
    pub fn set_capacity(&self, bytes: u64) {
        self.machine().capacity = bytes;
    }

    /// Leaves it only the lock on a whole file, as most systems have.
    pub fn remove_range_locks(&self) {
        self.machine().has_range_locks = false;
    }

    /// Calls `hook` at the start of each sync of a file, while other threads can use the disk.
    pub fn on_sync(&self, hook: impl Fn(Barrier) + Send + Sync + 'static) {
        self.machine().sync_hook = Some(Arc::new(hook));
    }

    /// The size of all writes so far.
    pub fn written_bytes(&self) -> u64 {
        self.machine().written_bytes
    }

    /// Ends the faults.
    pub fn heal(&self) {
        self.machine().fault = None;
    }

    /// Makes one kind of sync do nothing, here and in every copy.
    pub fn skip(&self, barrier: Barrier) {
        self.machine().skipped = Some(barrier);
    }

    /// From now on, keeps the disk's state ahead of each call that changes it.
    pub fn record(&self) {
        self.machine().recorded = Some(Vec::new());
    }

    /// Takes the kept states, each with the index of the call that came next.
    pub fn take_recorded(&self) -> Vec<(usize, SimulatedDisk)> {
        let mut machine = self.machine();
        let recorded = machine.recorded.as_mut().map(std::mem::take).unwrap_or_default();
        recorded.into_iter().map(|(call, image)| (call, Self::boot(image, call as u64, machine.skipped))).collect()
    }

    /// Every file, as a process would read it.
    pub fn files(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let image = &self.machine().image;
        image.names.iter().map(|(path, &inode)| (path.clone(), image.inodes[inode].cached.to_vec())).collect()
    }

    /// The size of all files together.
    pub fn used_bytes(&self) -> u64 {
        self.machine().image.used_bytes()
    }

    /// The most that `used_bytes` has been since this was last asked.
    pub fn peak_bytes(&self) -> u64 {
        let mut machine = self.machine();
        std::mem::take(&mut machine.peak_bytes).max(machine.image.used_bytes())
    }

    /// Durably replaces a file, or removes it.
    pub fn set_file(&self, path: impl AsRef<Path>, bytes: Option<Vec<u8>>) {
        let image = &mut self.machine().image;
        let inode = bytes.map(Arc::new).map(|bytes| {
            image.inodes.push(Inode { durable: bytes.clone(), cached: bytes, changes: Vec::new() });
            image.inodes.len() - 1
        });
        set_name(&mut image.names, path.as_ref().to_owned(), inode);
        set_name(&mut image.durable_names, path.as_ref().to_owned(), inode);
    }

    fn handle(&self, inode: usize, writable: bool) -> Box<dyn File> {
        Box::new(Handle { disk: self.clone(), inode, writable, alive: Arc::new(()) })
    }

    /// Counts a call, and gives the machine unless the call is to fail.
    fn enter(&self, call: Call) -> io::Result<MutexGuard<'_, Machine>> {
        let mut machine = self.machine();
        machine.call(call)?;
        Ok(machine)
    }
}

impl Disk for SimulatedDisk {
    fn open(&self, path: &Path, writable: bool) -> io::Result<Box<dyn File>> {
        Ok(self.handle(self.enter(Call::Read)?.inode(path)?, writable))
    }

    fn create(&self, path: &Path, _: Option<&Path>) -> io::Result<Box<dyn File>> {
        let mut machine = self.enter(Call::Name)?;
        if machine.inode(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let inode = machine.image.inodes.len();
        machine.image.inodes.push(Inode::default());
        machine.name(path, Some(inode));
        Ok(self.handle(inode, true))
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        Ok(self.enter(Call::Read)?.inode(path).is_ok())
    }

    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut machine = self.enter(Call::Name)?;
        let inode = machine.inode(from)?;
        if machine.inode(to).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        machine.name(to, Some(inode));
        machine.name(from, None);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let mut machine = self.enter(Call::Name)?;
        machine.inode(path)?;
        machine.name(path, None);
        Ok(())
    }

    fn sync_directory(&self, _: &Path, barrier: Barrier) -> io::Result<()> {
        let mut machine = self.enter(Call::Sync(barrier))?;
        if machine.skipped != Some(barrier) {
            machine.image.name_changes.clear();
            machine.image.durable_names = machine.image.names.clone();
        }
        Ok(())
    }

    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        self.enter(Call::Read).map(|_| path.to_owned())
    }

    fn random(&self) -> u64 {
        self.machine().random.next_u64()
    }

    fn has_range_locks(&self) -> bool {
        self.machine().has_range_locks
    }
}

struct Handle {
    disk: SimulatedDisk,
    inode: usize,
    writable: bool,
    alive: Arc<()>,
}

impl Handle {
    fn holder(&self) -> Holder<'_> {
        Holder { inode: self.inode, alive: &self.alive }
    }
}

impl File for Handle {
    fn len(&self) -> io::Result<u64> {
        Ok(self.disk.enter(Call::Read)?.image.inodes[self.inode].cached.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let machine = self.disk.enter(Call::Read)?;
        if !machine.is_readable(self.inode, &(offset as usize..offset as usize + buffer.len())) {
            return Err(io::Error::other("simulated unreadable sector"));
        }
        let rest = machine.image.inodes[self.inode].cached.get(offset as usize..).unwrap_or_default();
        buffer.copy_from_slice(rest.get(..buffer.len()).ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write_at(&self, mut bytes: &[u8], offset: u64) -> io::Result<()> {
        assert!(self.writable, "a write through a read-only handle");
        let (mut machine, offset) = (self.disk.machine(), offset as usize);
        let mut result = machine.call(Call::Write);
        if result.is_err() {
            let is_short = matches!(machine.fault, Some((_, Fault::Short | Fault::Full)));
            let end = offset + if is_short { machine.random.random_range(0..=bytes.len()) } else { 0 };
            // A system copies to its cache a page at a time, so it never stops inside a sector.
            bytes = &bytes[..(end - end % SECTOR_BYTES).saturating_sub(offset)];
        }
        let free_bytes = machine.capacity.saturating_sub(machine.image.used_bytes()) as usize;
        let longest = machine.image.inodes[self.inode].cached.len().saturating_add(free_bytes);
        if result.is_ok() && offset + bytes.len() > longest {
            result = Err(ErrorKind::StorageFull.into());
            bytes = &bytes[..(longest - longest % SECTOR_BYTES).saturating_sub(offset)];
        }
        machine.written_bytes += bytes.len() as u64;
        if !bytes.is_empty() {
            machine.assert_not_lent(self.inode, offset..offset + bytes.len());
            let inode = &mut machine.image.inodes[self.inode];
            overwrite(Arc::make_mut(&mut inode.cached), offset, bytes);
            inode.changes.push(Change::Write(offset, bytes.into()));
        }
        result
    }

    fn write_again(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let durable = self.disk.machine().image.inodes[self.inode].durable.clone();
        let on_disk = durable.get(offset as usize..).unwrap_or_default();
        let same = bytes.iter().zip(on_disk).take_while(|(new, old)| new == old).count();
        self.write_at(&bytes[same..], offset + same as u64)
    }

    fn shrink(&self, len: u64) -> io::Result<bool> {
        assert!(self.writable, "a shrink through a read-only handle");
        let mut machine = self.disk.enter(Call::Shrink)?;
        machine.assert_not_lent(self.inode, len as usize..usize::MAX);
        let inode = &mut machine.image.inodes[self.inode];
        Arc::make_mut(&mut inode.cached).truncate(len as usize);
        inode.changes.push(Change::Shrink(len as usize));
        Ok(true)
    }

    fn sync(&self, barrier: Barrier) -> io::Result<()> {
        let hook = self.disk.machine().sync_hook.clone();
        hook.into_iter().for_each(|hook| hook(barrier));
        let mut machine = self.disk.machine();
        let result = machine.call(Call::Sync(barrier));
        let Machine { image, random, skipped, .. } = &mut *machine;
        match result {
            Ok(()) if *skipped == Some(barrier) => {}
            Ok(()) => image.inodes[self.inode].sync(),
            Err(_) => image.inodes[self.inode].scatter(random),
        }
        result
    }

    fn try_lock(&self, exclusive: bool) -> io::Result<bool> {
        Ok(self.disk.enter(Call::Lock)?.locks.try_lock(&self.holder(), WHOLE_FILE, exclusive))
    }

    fn try_lock_range(&self, range: Range<u64>, exclusive: bool) -> io::Result<bool> {
        assert!(self.writable || !exclusive, "an exclusive lock through a read-only handle");
        Ok(self.disk.enter(Call::Lock)?.locks.try_lock(&self.holder(), range, exclusive))
    }

    /// This and the next take nothing from the system, so they are not among the calls that fail.
    fn unlock_range(&self, range: Range<u64>) -> io::Result<()> {
        self.disk.machine().locks.unlock(&self.holder(), &range);
        Ok(())
    }

    fn find_range_lock(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        Ok(self.disk.machine().locks.conflict(&self.holder(), &range, true))
    }

    fn has_name(&self, path: &Path) -> io::Result<bool> {
        Ok(self.disk.enter(Call::Read)?.inode(path)? == self.inode)
    }

    fn map(&self, len: u64) -> io::Result<Box<dyn Map>> {
        drop(self.disk.enter(Call::Map)?);
        Ok(Box::new(View { disk: self.disk.clone(), inode: self.inode, capacity: len + len / 8 }))
    }
}

struct View {
    disk: SimulatedDisk,
    inode: usize,
    capacity: u64,
}

impl Map for View {
    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn lend(&self, range: Range<u64>) -> Option<Bytes> {
        if range.end > self.capacity {
            return None;
        }
        let (mut machine, range) = (self.disk.machine(), range.start as usize..range.end as usize);
        assert!(machine.is_readable(self.inode, &range), "a real map raises SIGBUS on an unreadable sector");
        let cached = &machine.image.inodes[self.inode].cached;
        let bytes: Arc<[u8]> = cached.get(range.clone()).expect("a real map raises SIGBUS past the file's end").into();
        machine.loans.push(Loan { inode: self.inode, range, bytes: Arc::downgrade(&bytes) });
        Some(Bytes::from_owner(bytes))
    }
}
