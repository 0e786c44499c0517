//! Finds a listed symbol's ordinal. Only writers and counts need this, and it is never stored.

use std::ops::Range;

use super::listed::{Hit, Listed};
use crate::codec::hash::{hash, reduce};
use crate::codec::packed::Spread;

/// Up to this many symbols get a table that is quick and roomy. More get one that is compact.
const FEW: usize = 512;
/// The slots that a symbol gets in each kind, so that most are at home, while the table stays within
/// a size that a cache holds.
const ROOMY: Sizing = Sizing { slots_each: 32, max_slots: 4096 };
const COMPACT: Sizing = Sizing { slots_each: 16, max_slots: 1 << 16 };

struct Sizing {
    slots_each: usize,
    max_slots: usize,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    symbol: u64,
    ordinal: u16,
    class: u8,
    used: bool,
}

impl Entry {
    #[inline(always)]
    fn hit(&self) -> Hit {
        Hit { ordinal: self.ordinal.into(), class: self.class }
    }
}

enum Slots {
    Entries(Vec<Entry>),
    /// Each is an ordinal plus one, or zero. The symbol is in the dictionary.
    Short(Vec<u16>),
    Long(Vec<u32>),
}

/// A hash table with linear probing. The frequent symbols go in first, and so are found at once
/// even when it is nearly full.
pub struct OrdinalIndex {
    slots: Slots,
    seed: u64,
    /// If the symbols lie close together: the least but zero. A symbol's home is then its distance
    /// from that, and any that is out of reach has its home in the last slot but one.
    least: Option<u64>,
}

#[inline(always)]
fn home(symbol: u64, least: Option<u64>, seed: u64, slots: usize) -> usize {
    match least {
        Some(least) => symbol.wrapping_sub(least).min(slots as u64 - 2) as usize,
        None => reduce(hash(symbol, seed), slots),
    }
}

/// The slot that `check` accepts, with what it made of it, or the first that it finds empty.
#[inline(always)]
fn probe<S, R>(
    slots: &[S],
    home: impl Fn(usize) -> usize,
    check: impl Fn(&S) -> Option<Option<R>>,
) -> Result<R, usize> {
    let mut at = home(slots.len());
    loop {
        match check(&slots[at]) {
            Some(Some(found)) => return Ok(found),
            Some(None) => at = if at + 1 == slots.len() { 0 } else { at + 1 },
            None => return Err(at),
        }
    }
}

impl OrdinalIndex {
    /// An empty table for `len` symbols of that spread, which takes no more than about `bytes` for
    /// the sake of speed.
    pub fn new(len: usize, spread: &Spread, seed: u64, bytes: usize) -> Self {
        // Whatever the bytes, it is at most half full, or five sixths if it is compact.
        let hashed = match len {
            ..=FEW => (len * ROOMY.slots_each).min(ROOMY.max_slots).min(bytes / size_of::<Entry>()).max(2 * len + 1),
            _ => (len * COMPACT.slots_each).min(COMPACT.max_slots).min(bytes / size_of::<u16>()).max(len + len / 5),
        };
        let span = spread.greatest.saturating_sub(spread.least);
        let least = (span < hashed as u64).then_some(spread.least);
        let count = if least.is_some() { span as usize + 3 } else { hashed };
        let slots = match len {
            ..=FEW => Slots::Entries(vec![Entry::default(); count]),
            _ if len <= u16::MAX.into() => Slots::Short(vec![0; count]),
            _ => Slots::Long(vec![0; count]),
        };
        Self { slots, seed, least }
    }

    /// Where `symbol` is listed, or the empty slot where it would go.
    #[inline(always)]
    fn search(&self, listed: &Listed, symbol: u64) -> Result<Hit, usize> {
        let home = |slots: usize| home(symbol, self.least, self.seed, slots);
        let check = |stored: u32| {
            let ordinal = stored.checked_sub(1)?;
            Some((listed.dictionary.get(ordinal as usize) == symbol).then(|| listed.hit(ordinal)))
        };
        match &self.slots {
            Slots::Entries(slots) => {
                probe(slots, home, |entry| entry.used.then(|| (entry.symbol == symbol).then_some(entry.hit())))
            }
            Slots::Short(slots) => probe(slots, home, |&stored| check(stored.into())),
            Slots::Long(slots) => probe(slots, home, |&stored| check(stored)),
        }
    }

    #[inline(always)]
    pub fn find(&self, listed: &Listed, symbol: u64) -> Option<Hit> {
        self.search(listed, symbol).ok()
    }

    /// Codes the `symbols` that are in their home slots, and counts them in `by_ordinal` unless it is
    /// empty. Lists the others in `missed`. Which are which is random, so nothing branches on it.
    #[inline(always)]
    pub fn find_at_home(
        &self,
        listed: &Listed,
        symbols: &[u64],
        classes: &mut [u8],
        offsets: &mut [u64],
        by_ordinal: &mut [u32],
        missed: &mut Vec<u32>,
    ) {
        let mut count = 0;
        missed.resize(symbols.len(), 0);
        macro_rules! each {
            ($slots:expr, |$slot:ident, $symbol:ident| $held:expr) => {
                let (slots, missed, seed) = (&$slots[..], &mut missed[..], self.seed);
                let least = self.least;
                for (at, ((&$symbol, class), offset)) in (0..).zip(symbols.iter().zip(classes).zip(offsets)) {
                    let $slot = slots[home($symbol, least, seed, slots.len())];
                    let (found, hit): (bool, Hit) = $held;
                    (*class, *offset) = (hit.class, listed.code(hit).offset);
                    if let Some(total) = by_ordinal.get_mut(hit.ordinal as usize) {
                        *total += u32::from(found);
                    }
                    missed[count] = at;
                    count += usize::from(!found);
                }
            };
        }
        // A symbol within reach has a home of its own, so the dictionary need not confirm it.
        let reach = |slots: usize| if self.least.is_some() { slots - 2 } else { 0 };
        let confirm = |stored: u32, symbol: u64, reach: usize| {
            let ordinal = stored.saturating_sub(1);
            let found = match self.least {
                Some(least) => symbol.wrapping_sub(least) < reach as u64,
                None => listed.dictionary.get(ordinal as usize) == symbol,
            };
            (found & (stored != 0), listed.hit(ordinal))
        };
        match &self.slots {
            Slots::Entries(slots) => {
                each!(slots, |entry, symbol| (entry.used & (entry.symbol == symbol), entry.hit()));
            }
            Slots::Short(slots) => {
                each!(slots, |stored, symbol| confirm(stored.into(), symbol, reach(slots.len())));
            }
            Slots::Long(slots) => {
                each!(slots, |stored, symbol| confirm(stored, symbol, reach(slots.len())));
            }
        }
        missed.truncate(count);
    }

    pub fn insert(&mut self, listed: &Listed, ordinals: Range<usize>) {
        for ordinal in ordinals {
            let symbol = listed.dictionary.get(ordinal);
            let Err(at) = self.search(listed, symbol) else { continue };
            match &mut self.slots {
                Slots::Entries(slots) => {
                    slots[at] =
                        Entry { symbol, ordinal: ordinal as u16, class: listed.hit(ordinal as u32).class, used: true }
                }
                Slots::Short(slots) => slots[at] = ordinal as u16 + 1,
                Slots::Long(slots) => slots[at] = ordinal as u32 + 1,
            }
        }
    }
}
