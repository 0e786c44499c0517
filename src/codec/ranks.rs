//! Finds a listed symbol's rank. Only writers and counts need this, and it is never stored.

use std::ops::Range;

use super::alphabet::Alphabet;
use super::{hash, reduce};

/// Up to this many symbols get a table that is quick and roomy. More get one that is compact.
const FEW: usize = 512;

#[derive(Clone, Copy, Default)]
struct Entry {
    symbol: u64,
    rank: u16,
    class: u8,
    used: bool,
}

enum Slots {
    Entries(Vec<Entry>),
    /// Each is a rank plus one, or zero. The symbol is in the dictionary.
    Short(Vec<u16>),
    Long(Vec<u32>),
}

/// A hash table with linear probing. The frequent symbols go in first, and so are found at once
/// even when it is nearly full.
pub(super) struct RankIndex {
    slots: Slots,
    seed: u64,
}

/// The slot that `check` accepts, with what it made of it, or the first that it finds empty.
#[inline(always)]
fn probe<S, R>(slots: &[S], hash: u64, check: impl Fn(&S) -> Option<Option<R>>) -> Result<R, usize> {
    let mut at = reduce(hash, slots.len());
    loop {
        match check(&slots[at]) {
            Some(Some(found)) => return Ok(found),
            Some(None) => at = if at + 1 == slots.len() { 0 } else { at + 1 },
            None => return Err(at),
        }
    }
}

impl RankIndex {
    pub fn new(len: usize, seed: u64) -> Self {
        Self::within(len, seed, usize::MAX)
    }

    /// An index that takes no more than about `bytes` for the sake of speed.
    pub fn within(len: usize, seed: u64, bytes: usize) -> Self {
        let compact = (len * 16).min(1 << 16).min(bytes / 2).max(len + len / 5);
        let roomy = (len * 32).min(4096).min(bytes / size_of::<Entry>()).max(2 * len + 1);
        let slots = match len {
            ..=FEW => Slots::Entries(vec![Entry::default(); roomy]),
            _ if len <= u16::MAX.into() => Slots::Short(vec![0; compact]),
            _ => Slots::Long(vec![0; compact]),
        };
        Self { slots, seed }
    }

    /// The rank and class of `symbol`, or the empty slot where it would go.
    #[inline(always)]
    fn search(&self, alphabet: &Alphabet, symbol: u64) -> Result<(u32, u8), usize> {
        let hash = hash(symbol, self.seed);
        let check = |stored: u32| {
            let rank = stored.checked_sub(1)?;
            Some((alphabet.dictionary.get(rank as usize) == symbol).then(|| (rank, alphabet.class_of_rank(rank))))
        };
        match &self.slots {
            Slots::Entries(slots) => probe(slots, hash, |entry| {
                entry.used.then(|| (entry.symbol == symbol).then_some((entry.rank.into(), entry.class)))
            }),
            Slots::Short(slots) => probe(slots, hash, |&stored| check(stored.into())),
            Slots::Long(slots) => probe(slots, hash, |&stored| check(stored)),
        }
    }

    #[inline(always)]
    pub fn find(&self, alphabet: &Alphabet, symbol: u64) -> Option<(u32, u8)> {
        self.search(alphabet, symbol).ok()
    }

    pub fn insert(&mut self, alphabet: &Alphabet, ranks: Range<usize>) {
        for rank in ranks {
            let symbol = alphabet.dictionary.get(rank);
            let Err(at) = self.search(alphabet, symbol) else { continue };
            match &mut self.slots {
                Slots::Entries(slots) => {
                    slots[at] =
                        Entry { symbol, rank: rank as u16, class: alphabet.class_of_rank(rank as u32), used: true }
                }
                Slots::Short(slots) => slots[at] = rank as u16 + 1,
                Slots::Long(slots) => slots[at] = rank as u32 + 1,
            }
        }
    }
}
