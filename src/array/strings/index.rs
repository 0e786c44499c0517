//! Finds a string's id. It is a linear hash table: it grows and shrinks one bucket at a time, so
//! no insertion pays for a rehash of the rest. It is never stored.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::array::paged::Paged;
use crate::array::work;

/// The mean number of ids in a bucket.
const LOAD: usize = 32;
/// A full bucket grows by this many entries, since doubling would leave a third of the index empty.
const GROWTH: usize = 4;

/// An id under the low 32 bits of its string's hash, which is all that a split needs.
type Entry = u64;

#[derive(Clone, Default)]
pub(super) struct Index {
    /// Each is sorted.
    buckets: Paged<Arc<Vec<Entry>>>,
    /// There is one bucket more than this.
    splits: usize,
    pub len: usize,
    /// The pages that have a free id.
    pub open_pages: Arc<BTreeSet<usize>>,
}

impl Index {
    #[inline]
    fn bucket_of(&self, hash: u32) -> usize {
        let mask = (self.splits + 1).next_power_of_two() - 1;
        let bucket = hash as usize & mask;
        if bucket > self.splits { bucket & (mask >> 1) } else { bucket }
    }

    fn bucket_mut(&mut self, bucket: usize) -> &mut Vec<Entry> {
        Arc::make_mut(self.buckets.slot(bucket).get_or_insert_default())
    }

    /// The ids of the strings that may have this hash.
    #[inline]
    pub fn candidates(&self, hash: u32) -> impl Iterator<Item = u32> {
        let entries = self.buckets.get(self.bucket_of(hash)).map_or(&[][..], |entries| entries);
        let from = entries.partition_point(|&entry| entry < u64::from(hash) << 32);
        entries[from..].iter().take_while(move |&&entry| (entry >> 32) as u32 == hash).map(|&entry| entry as u32)
    }

    pub fn insert(&mut self, hash: u32, id: u32) {
        let (entry, entries) = (u64::from(hash) << 32 | u64::from(id), self.bucket_mut(self.bucket_of(hash)));
        if entries.len() == entries.capacity() {
            entries.reserve_exact(GROWTH);
        }
        entries.insert(entries.partition_point(|&other| other < entry), entry);
        self.len += 1;
        if self.len > (self.splits + 1) * LOAD {
            self.splits += 1;
            self.redeal(self.splits - (1 << self.splits.ilog2()));
        }
    }

    pub fn remove(&mut self, hash: u32, id: u32) {
        self.bucket_mut(self.bucket_of(hash)).retain(|&entry| entry as u32 != id);
        self.len = self.len.saturating_sub(1);
        if self.len * 2 < self.splits * LOAD {
            self.splits -= 1;
            self.redeal(self.splits + 1);
        }
    }

    /// Moves a bucket's entries to where they now belong.
    fn redeal(&mut self, bucket: usize) {
        let entries = self.buckets.slot(bucket).take().unwrap_or_default();
        work::count(entries.len() * size_of::<Entry>());
        let homes: BTreeSet<usize> = entries.iter().map(|&entry| self.bucket_of((entry >> 32) as u32)).collect();
        for home in homes {
            let moved: Vec<Entry> =
                entries.iter().copied().filter(|&entry| self.bucket_of((entry >> 32) as u32) == home).collect();
            let entries = self.bucket_mut(home);
            entries.reserve_exact(moved.len());
            entries.extend(moved);
            entries.sort_unstable();
        }
    }
}
