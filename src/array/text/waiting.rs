//! The strings of pending updates that will be their rows' own text. They wait here, plain, for a sweep.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::wire::{Put, Reader};

/// A slab takes strings until it has 2 to this power bytes. A commit copies the last slab and the
/// list of all, and this size keeps both small.
const OFFSET_BITS: u32 = 14;
const SLAB_BYTES: usize = 1 << OFFSET_BITS;

/// A string's *address* is its slab's number, and then its offset there.
#[derive(Clone, Default)]
pub(super) struct Waiting {
    slabs: Arc<VecDeque<Arc<Vec<u8>>>>,
    first_slab: u64,
}

impl Waiting {
    pub fn is_empty(&self) -> bool {
        self.slabs.is_empty()
    }

    /// About how much text waits, with that of updates which later ones have replaced.
    pub fn size_bytes(&self) -> u64 {
        self.slabs.iter().map(|slab| slab.len() as u64).sum()
    }

    /// Adds `string`, and gives its address.
    pub fn push(&mut self, string: &[u8]) -> u64 {
        let slabs = Arc::make_mut(&mut self.slabs);
        if slabs.back().is_none_or(|slab| slab.len() + string.len() >= SLAB_BYTES) {
            slabs.push_back(Arc::default());
        }
        let number = self.first_slab + slabs.len() as u64 - 1;
        let slab = Arc::make_mut(slabs.back_mut().expect("there is a slab by now"));
        let address = number << OFFSET_BITS | slab.len() as u64;
        slab.put_bytes(string);
        address
    }

    #[inline]
    pub fn get(&self, address: u64) -> Option<&[u8]> {
        let slab = self.slabs.get(usize::try_from((address >> OFFSET_BITS).checked_sub(self.first_slab)?).ok()?)?;
        Reader(slab.get(address as usize % SLAB_BYTES..)?).bytes()
    }

    /// Drops the slabs before that of `oldest`, which is the least address still in use.
    pub fn keep_from(&mut self, oldest: Option<u64>) {
        let Some(slab) = oldest.map(|address| address >> OFFSET_BITS) else { return *self = Self::default() };
        if slab > self.first_slab {
            Arc::make_mut(&mut self.slabs).drain(..(slab - self.first_slab) as usize);
            self.first_slab = slab;
        }
    }
}
