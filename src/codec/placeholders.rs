//! Short codes for symbols that turn frequent after their model was built (the paper's section 5).
//!
//! Level `k` has 2^(k+1) slots, for symbols that make up about 2^-k of those the model lacks. A
//! symbol that grows more frequent takes another slot at a lower level. Slots are never given
//! back: they go with their model at the next rebuild.

use super::hash::{hash, reduce};
use crate::wire::{Parsed, Put, Reader};

/// A symbol that is rarer than the last level allows saves too little by a slot.
const LEVELS: usize = 9;
/// A symbol must be missed this often before it earns a slot.
const MIN_MISSES: u32 = 8;
/// Twice the slots of all the levels, so that few of their symbols share a watch.
const WATCHED: usize = 2048;

#[derive(Clone, Copy, Default)]
struct Watch {
    symbol: u64,
    /// The value of `misses` when the count started.
    since: u32,
    count: u16,
    /// The symbol's best slot plus two, or zero.
    number: u16,
}

#[derive(Clone, Default)]
pub(crate) struct Placeholders {
    levels: [Vec<u64>; LEVELS],
    /// A direct-mapped sketch of the missed symbols. It is empty until the first, and not stored.
    watches: Vec<Watch>,
    misses: u32,
}

impl Placeholders {
    /// The symbol in a slot. The slots of level `k` are numbered from 2^(k+1).
    pub(super) fn symbol(&self, number: u64) -> u64 {
        let level = (number | 2).ilog2() as usize - 1;
        let slot = self.levels.get(level).and_then(|slots| slots.get((number - (number & 2 << level)) as usize));
        slot.copied().unwrap_or(0)
    }

    /// The number of `symbol`'s slot, if it is known to have one.
    pub(super) fn number(&self, symbol: u64) -> Option<u16> {
        let watch = self.watches.get(Self::home(symbol))?;
        (watch.symbol == symbol && watch.number != 0).then_some(watch.number)
    }

    /// A collision costs a symbol its short code and no time, so the hash needs no secret seed.
    fn home(symbol: u64) -> usize {
        reduce(hash(symbol, 0), WATCHED)
    }

    /// Notes a write of a symbol that the model lacks.
    pub fn observe(&mut self, symbol: u64) {
        if self.watches.is_empty() {
            self.watches = vec![Watch::default(); WATCHED];
            for (level, slots) in self.levels.iter().enumerate().rev() {
                for (number, &symbol) in (2 << level..).zip(slots) {
                    self.watches[Self::home(symbol)] = Watch { symbol, since: 0, count: MIN_MISSES as u16, number };
                }
            }
        }
        self.misses = self.misses.wrapping_add(1);
        let watch = &mut self.watches[Self::home(symbol)];
        if watch.symbol != symbol {
            // A rival wears the count down, so that the more frequent of the two keeps the place.
            watch.count = watch.count.saturating_sub(1);
            if watch.count == 0 {
                *watch = Watch { symbol, since: self.misses, count: 1, number: 0 };
            }
            return;
        }
        watch.count += 1;
        if u32::from(watch.count) < 2 * MIN_MISSES {
            return;
        }
        let deserved = (self.misses.wrapping_sub(watch.since) / MIN_MISSES).max(1).ilog2() as usize;
        (watch.since, watch.count) = (self.misses, MIN_MISSES as u16);
        // A move must save two levels, or chance alone would use up the slots.
        let worst = if watch.number == 0 { LEVELS } else { (watch.number.ilog2() as usize).saturating_sub(2) };
        if let Some(level) = (deserved..worst).find(|&level| self.levels[level].len() < 2 << level) {
            watch.number = (2 << level) + self.levels[level].len() as u16;
            self.levels[level].push(symbol);
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let used = self.levels.iter().rposition(|slots| !slots.is_empty()).map_or(0, |last| last + 1);
        out.push(used as u8);
        for slots in &self.levels[..used] {
            out.put_varint(slots.len() as u64);
            slots.iter().for_each(|&symbol| out.put_varint(symbol));
        }
    }

    pub fn parse(reader: &mut Reader<'_>) -> Parsed<Self> {
        let mut parsed = Self::default();
        for level in 0..reader.field("number of placeholder levels").bounded(LEVELS as u64)? as usize {
            let count = reader.field("number of placeholders in a level").bounded(2 << level)?;
            parsed.levels[level] = (0..count).map(|_| reader.field("placeholder").varint()).collect::<Parsed<_>>()?;
        }
        Ok(parsed)
    }
}
