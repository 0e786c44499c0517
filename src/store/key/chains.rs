//! The hashed rows: a table that grows by one bucket at a time (Litwin's linear hashing), with a chain in each.
//!
//! A bucket's cell names the last row of its chain, and each row's *link* names the one before. So every hashed row
//! is named once, which costs its log2(rows) bits, and no table is ever too full. A chain descends, so it cannot loop.

use siphasher::sip::SipHasher13;

use super::index::Index;
use crate::array::Scratch;
use crate::error::Result;
use crate::value::Cell;

/// The two series of an index.
pub(super) const BUCKETS: usize = 0;
pub(super) const LINKS: usize = 1;

/// The cell of an empty bucket, and the link of a row that is not hashed.
pub(super) const NONE: u64 = 0;
/// The link that ends a chain.
pub(super) const END: u64 = 1;
const FIRST_ENTRY: u64 = 2;

/// The bits of its hash that go with a row's number. With these, about one search in 64 reads a key in vain.
pub(super) const FINGERPRINT_BITS: u32 = 6;

/// A key's hash, under the store's random seed. Keys that collide cannot be worked out without reading the file.
#[derive(Clone, Copy)]
pub(super) struct Hash(pub u64);

impl Hash {
    #[inline]
    pub fn of(key: Cell<'_>, seed: u64) -> Self {
        let hasher = SipHasher13::new_with_keys(seed, 0);
        Self(match key {
            Cell::Rank(rank) => hasher.hash(&rank.to_le_bytes()),
            Cell::Bytes(bytes) => hasher.hash(bytes),
        })
    }

    /// Its bucket among `buckets`, of which there is at least one.
    #[inline]
    pub fn bucket(self, buckets: u64) -> u64 {
        let mask = buckets.next_power_of_two() - 1;
        if self.0 & mask < buckets { self.0 & mask } else { self.0 & mask >> 1 }
    }

    #[inline]
    pub fn fingerprint(self) -> u64 {
        self.0 >> (u64::BITS - FINGERPRINT_BITS)
    }
}

/// The bucket that `bucket`, which is not the first, is split from and is joined to.
pub(super) fn parent(bucket: u64) -> u64 {
    bucket - (1 << bucket.ilog2())
}

/// What a bucket or a link names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry {
    pub row: u64,
    pub fingerprint: u64,
}

impl Entry {
    #[inline]
    pub fn from_cell(cell: u64) -> Option<Self> {
        let number = cell.checked_sub(FIRST_ENTRY)?;
        Some(Self { row: number >> FINGERPRINT_BITS, fingerprint: number % (1 << FINGERPRINT_BITS) })
    }

    #[inline]
    pub fn to_cell(self) -> u64 {
        (self.row << FINGERPRINT_BITS | self.fingerprint) + FIRST_ENTRY
    }
}

/// A row of a chain, and its link as it is stored.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub entry: Entry,
    pub link: u64,
}

pub(super) struct Chain {
    pub bucket: u64,
    /// The bucket's cell as it is stored.
    pub cell: u64,
    /// By descending row.
    pub members: Vec<Member>,
}

impl Index<'_> {
    #[inline]
    pub fn hash(&self, key: Cell<'_>) -> Hash {
        Hash::of(key, self.state.root.seed)
    }

    #[inline]
    pub fn link(&self, row: u64) -> Result<u64> {
        if row < self.links.len() { self.links.query(row) } else { Ok(NONE) }
    }

    /// The entry in `cell`, whose row must come before `limit`.
    #[inline]
    fn entry(&self, cell: u64, limit: u64) -> Result<Option<Entry>> {
        match Entry::from_cell(cell) {
            Some(entry) if entry.row >= limit => Err(self.damaged("has a chain whose rows are out of order")),
            entry => Ok(entry),
        }
    }

    pub fn find_hashed(&self, key: Cell<'_>, buffer: &mut Vec<u8>) -> Result<Option<u64>> {
        if self.head.hashed == 0 {
            return Ok(None);
        }
        let hash = self.hash(key);
        let mut next = self.entry(self.buckets.query(hash.bucket(self.head.buckets))?, self.head.rows)?;
        while let Some(Entry { row, fingerprint }) = next {
            if fingerprint == hash.fingerprint() && self.keys.cell_at(row, buffer)? == key {
                return Ok(Some(row));
            }
            next = self.entry(self.link(row)?, row)?;
        }
        Ok(None)
    }

    /// As [`Self::find_hashed`], for each of `keys`. All take a step along their chains at once, so that their waits
    /// for memory overlap.
    pub fn find_each_hashed(&self, keys: &[Cell<'_>], scratch: &mut Scratch) -> Result<Vec<Option<u64>>> {
        let mut found = vec![None; keys.len()];
        let hashes = Vec::from_iter(keys.iter().map(|&key| self.hash(key)));
        let mut cells = Vec::with_capacity(keys.len());
        self.buckets.take(&Vec::from_iter(hashes.iter().map(|hash| hash.bucket(self.head.buckets))), &mut cells)?;
        // Each search's position in `keys`, and the row that it has come to.
        let mut searches = Vec::from_iter((0..keys.len()).map(|at| (at, self.head.rows)));
        let rows_of = |searches: &[(usize, u64)]| Vec::from_iter(searches.iter().map(|search| search.1));
        while !searches.is_empty() {
            let mut likely = Vec::with_capacity(searches.len());
            let mut going_on = Vec::with_capacity(searches.len());
            for (&(at, limit), cell) in searches.iter().zip(cells.drain(..)) {
                let Some(Entry { row, fingerprint }) = self.entry(cell, limit)? else { continue };
                if fingerprint == hashes[at].fingerprint() { &mut likely } else { &mut going_on }.push((at, row));
            }
            let mut waiting = likely.iter();
            self.keys.take_cells(&rows_of(&likely), scratch, |own| {
                let &(at, row) = waiting.next().expect("each row has one cell");
                if own == keys[at] { found[at] = Some(row) } else { going_on.push((at, row)) }
            })?;
            searches = going_on;
            searches.retain(|&(_, row)| row < self.links.len());
            self.links.take(&rows_of(&searches), &mut cells)?;
        }
        Ok(found)
    }

    /// The chain of `bucket`. One that the series lacks yet is empty.
    pub fn chain(&self, bucket: u64) -> Result<Chain> {
        let cell = if bucket < self.buckets.len() { self.buckets.query(bucket)? } else { NONE };
        let mut members = Vec::new();
        let mut next = self.entry(cell, self.head.rows)?;
        while let Some(entry) = next {
            let link = self.link(entry.row)?;
            members.push(Member { entry, link });
            next = self.entry(link, entry.row)?;
        }
        Ok(Chain { bucket, cell, members })
    }
}
