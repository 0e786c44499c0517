//! What a simulated disk holds, and what a power failure does to it.
//!
//! Each file has durable bytes, cached bytes, and the changes that lie between them. When the
//! power fails, each sector of each such change is kept, lost, torn or garbled, and each unsynced
//! change of a length or a name is kept or lost. Bytes outside a written range always survive.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{Rng, RngExt};

pub(super) const SECTOR_BYTES: usize = 512;

#[derive(Clone)]
pub(super) enum Change {
    Write(usize, Arc<[u8]>),
    Shrink(usize),
}

#[derive(Clone, Default)]
pub(super) struct Inode {
    pub durable: Arc<Vec<u8>>,
    pub cached: Arc<Vec<u8>>,
    pub changes: Vec<Change>,
}

pub(super) fn overwrite(bytes: &mut Vec<u8>, offset: usize, new: &[u8]) {
    bytes.resize(bytes.len().max(offset + new.len()), 0);
    bytes[offset..][..new.len()].copy_from_slice(new);
}

impl Inode {
    pub fn sync(&mut self) {
        let durable = Arc::make_mut(&mut self.durable);
        for change in self.changes.drain(..) {
            match change {
                Change::Write(offset, bytes) => overwrite(durable, offset, &bytes),
                Change::Shrink(len) => durable.truncate(len),
            }
        }
        durable.resize(self.cached.len(), 0);
    }

    /// Lets an arbitrary part of the changes reach the disk, and forgets the rest.
    pub fn scatter(&mut self, random: &mut Random) {
        let durable = Arc::make_mut(&mut self.durable);
        for change in self.changes.drain(..) {
            let (offset, bytes) = match change {
                Change::Write(offset, bytes) => (offset, bytes),
                Change::Shrink(len) => {
                    durable.truncate(if random.random() { len } else { usize::MAX });
                    continue;
                }
            };
            let (old_len, end) = (durable.len(), offset + bytes.len());
            // Whole writes are often kept or lost, or a long one would almost never be.
            let fate = random.random_range(0..4);
            if fate < 2 {
                if fate == 0 {
                    overwrite(durable, offset, &bytes);
                }
                continue;
            }
            durable.resize(old_len.max(end), 0);
            if random.random() {
                random.fill_bytes(&mut durable[old_len..]);
            }
            let mut start = offset;
            while start < end {
                let stop = end.min((start + 1).next_multiple_of(SECTOR_BYTES));
                let (target, new) = (&mut durable[start..stop], &bytes[start - offset..stop - offset]);
                let cut = random.random_range(0..=new.len());
                match random.random_range(0..8) {
                    0..3 => target.copy_from_slice(new),
                    3 => target[..cut].copy_from_slice(&new[..cut]),
                    4 => target[cut..].copy_from_slice(&new[cut..]),
                    5 => random.fill_bytes(target),
                    _ => {}
                }
                start = stop;
            }
            if random.random_ratio(1, 4) {
                durable.truncate(random.random_range(old_len..=durable.len()));
            }
        }
    }
}

/// What outlives a process.
#[derive(Clone, Default)]
pub(super) struct Image {
    pub inodes: Vec<Inode>,
    pub names: BTreeMap<PathBuf, usize>,
    pub durable_names: BTreeMap<PathBuf, usize>,
    pub name_changes: Vec<(PathBuf, Option<usize>)>,
}

impl Image {
    pub fn used_bytes(&self) -> u64 {
        self.names.values().map(|&inode| self.inodes[inode].cached.len() as u64).sum()
    }

    pub fn lose_power(&mut self, random: &mut Random) {
        for (path, inode) in self.name_changes.drain(..).filter(|_| random.random()) {
            set_name(&mut self.durable_names, path, inode);
        }
        self.names = self.durable_names.clone();
        for inode in &mut self.inodes {
            if !inode.changes.is_empty() {
                inode.scatter(random);
            }
            inode.cached = inode.durable.clone();
        }
    }
}

pub(super) fn set_name(names: &mut BTreeMap<PathBuf, usize>, path: PathBuf, inode: Option<usize>) {
    match inode {
        Some(inode) => names.insert(path, inode),
        None => names.remove(&path),
    };
}
