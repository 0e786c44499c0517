//! One process's way to a simulated disk that several share, so that a test can interleave their calls.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::image::SECTOR_BYTES;
use super::{Call, SimulatedDisk};
use crate::storage::disk::{Barrier, Disk, File, Map, Precaution};

type Hook = Arc<dyn Fn(Call) -> io::Result<()> + Send + Sync>;

/// Asks a hook before each call. A read or a write of several sectors is two calls, so that another can tear it.
pub struct SteppedDisk {
    disk: SimulatedDisk,
    omitted: Option<Precaution>,
    hook: Hook,
}

impl SteppedDisk {
    /// `hook` may wait for other processes. If it gives an error, the call fails and does nothing. The engine leaves
    /// out the `omitted` step of its protocol.
    pub fn new(
        disk: &SimulatedDisk,
        omitted: Option<Precaution>,
        hook: impl Fn(Call) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { disk: disk.clone(), omitted, hook: Arc::new(hook) }
    }

    fn step(&self, call: Call) -> io::Result<&SimulatedDisk> {
        (self.hook)(call).map(|()| &self.disk)
    }

    fn wrap(&self, file: Box<dyn File>) -> Box<dyn File> {
        Box::new(SteppedFile { file, hook: self.hook.clone() })
    }
}

impl Disk for SteppedDisk {
    fn open(&self, path: &Path, writable: bool) -> io::Result<Box<dyn File>> {
        self.step(Call::Read)?.open(path, writable).map(|file| self.wrap(file))
    }

    fn create(&self, path: &Path, like: Option<&Path>) -> io::Result<Box<dyn File>> {
        self.step(Call::Name)?.create(path, like).map(|file| self.wrap(file))
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        self.step(Call::Read)?.exists(path)
    }

    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.step(Call::Name)?.rename_new(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.step(Call::Name)?.remove(path)
    }

    fn sync_directory(&self, path: &Path, barrier: Barrier) -> io::Result<()> {
        self.step(Call::Sync(barrier))?.sync_directory(path, barrier)
    }

    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        self.disk.resolve(path)
    }

    fn random(&self) -> u64 {
        self.disk.random()
    }

    fn has_range_locks(&self) -> bool {
        self.disk.has_range_locks()
    }

    fn takes(&self, precaution: Precaution) -> bool {
        self.omitted != Some(precaution)
    }
}

struct SteppedFile {
    file: Box<dyn File>,
    hook: Hook,
}

/// The halves of `len` bytes at `offset`, which meet between two sectors. One that is empty is left out.
fn halves(offset: u64, len: usize) -> impl Iterator<Item = Range<usize>> {
    let middle = offset as usize + len / 2;
    let cut = (middle - middle % SECTOR_BYTES).saturating_sub(offset as usize);
    [0..cut, cut..len].into_iter().filter(|half| !half.is_empty())
}

impl SteppedFile {
    fn step(&self, call: Call) -> io::Result<&dyn File> {
        (self.hook)(call).map(|()| &*self.file)
    }
}

impl File for SteppedFile {
    fn len(&self) -> io::Result<u64> {
        self.step(Call::Read)?.len()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        halves(offset, buffer.len())
            .try_for_each(|half| self.step(Call::Read)?.read_at(&mut buffer[half.clone()], offset + half.start as u64))
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        halves(offset, bytes.len())
            .try_for_each(|half| self.step(Call::Write)?.write_at(&bytes[half.clone()], offset + half.start as u64))
    }

    fn write_again(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.step(Call::Write)?.write_again(bytes, offset)
    }

    fn shrink(&self, len: u64) -> io::Result<bool> {
        self.step(Call::Shrink)?.shrink(len)
    }

    fn sync(&self, barrier: Barrier) -> io::Result<()> {
        self.step(Call::Sync(barrier))?.sync(barrier)
    }

    fn try_lock(&self, exclusive: bool) -> io::Result<bool> {
        self.step(Call::Read)?.try_lock(exclusive)
    }

    fn try_lock_range(&self, range: Range<u64>, exclusive: bool) -> io::Result<bool> {
        self.step(Call::Read)?.try_lock_range(range, exclusive)
    }

    fn unlock_range(&self, range: Range<u64>) -> io::Result<()> {
        self.step(Call::Read)?.unlock_range(range)
    }

    fn find_range_lock(&self, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        self.step(Call::Read)?.find_range_lock(range)
    }

    fn has_name(&self, path: &Path) -> io::Result<bool> {
        self.step(Call::Read)?.has_name(path)
    }

    fn map(&self, len: u64) -> io::Result<Box<dyn Map>> {
        self.step(Call::Map)?.map(len)
    }
}
