//! Counts symbols in bounded memory, and with no pause to grow.
//!
//! When the table is full and its symbols hardly repeat, a dictionary would not pay. It then stops
//! growing, and further rare symbols *spill*: only their spread and a sample are kept.

use std::collections::BTreeMap;

use super::window::Window;
use crate::codec::hash::{hash, reduce};
use crate::codec::packed::Spread;

/// Enough for most columns, and quick to go through for a short one.
const FIRST_SLOTS: usize = 1 << 10;
/// The table grows to this size whatever the symbols, and to the maximum if they repeat.
const FREE_SLOTS: usize = 100_000;
const MAX_SLOTS: usize = 2 << 20;
/// Symbols repeat if one in so many has been seen twice.
const REPEATED_ONE_IN: usize = 128;
/// Each new symbol moves this many slots of the outgrown table, which is then gone before the new one fills.
const MOVED_SLOTS: usize = 8;
/// The sample is halved at this size, which leaves as many points as ranges are fitted to.
const SAMPLE: usize = 2048;
/// Fewer symbols than this are not worth a window.
const WINDOW_FROM: u64 = 1 << 13;

/// A symbol's halves and its count, which is zero in an empty slot. An array of zeros can be had
/// from the allocator without writing to it.
type Slot = [u32; 3];
const COUNT: usize = 2;

#[inline(always)]
fn symbol_of(slot: &Slot) -> u64 {
    u64::from(slot[0]) | u64::from(slot[1]) << 32
}

pub(crate) struct Histogram {
    slots: Vec<Slot>,
    max_slots: usize,
    used: usize,
    repeated: usize,
    /// What is left of the table before the last growth. Each new symbol moves a little of it.
    outgrown: Vec<Slot>,
    /// Counts most symbols until the table is settled, if they lie close together.
    window: Window,
    /// What the counts could not hold.
    carries: BTreeMap<u64, u64>,
    pub(super) seed: u64,
    pub(super) total: u64,
    pub(super) spilled: Spread,
    pub(super) spilled_count: u64,
    /// About one symbol in each `stride`.
    pub sample: Vec<u64>,
    stride: u64,
    next_sampled: u64,
}

impl Histogram {
    /// One of `sharers` histograms that are filled side by side, and share a limit on memory.
    pub fn new(seed: u64, sharers: usize) -> Self {
        Self {
            max_slots: (MAX_SLOTS / sharers).max(FREE_SLOTS),
            slots: vec![[0; 3]; FIRST_SLOTS],
            used: 0,
            repeated: 0,
            outgrown: Vec::new(),
            window: Window::default(),
            carries: BTreeMap::new(),
            seed,
            total: 0,
            spilled: Spread::EMPTY,
            spilled_count: 0,
            sample: Vec::new(),
            stride: 1,
            next_sampled: 0,
        }
    }

    /// Stops the table growing once it has `slots`.
    pub fn within(self, slots: usize) -> Self {
        Self { max_slots: self.max_slots.min(slots), ..self }
    }

    #[inline(always)]
    pub fn add_all(&mut self, symbols: &[u64]) {
        const STRIDE: usize = 256;
        let (mut missed, seed) = ([0; STRIDE], self.seed);
        // A window is tried each time that the total doubles, unless the table is being kept small.
        if self.window.is_empty()
            && self.max_slots >= FREE_SLOTS
            && self.total >= WINDOW_FROM
            && self.total.ilog2() < (self.total + symbols.len() as u64).ilog2()
        {
            self.window = Window::over(&self.sample, self.total).unwrap_or_default();
        }
        for symbols in symbols.chunks(STRIDE) {
            let mut count = 0;
            let mut miss = |symbol: u64, missed_it: bool| {
                missed[count % STRIDE] = symbol;
                count += usize::from(missed_it);
            };
            if self.window.is_empty() {
                // Symbols in their home slots are counted first. Which those are is random, so this
                // loop does not branch on it.
                let slots = self.slots.as_mut_slice();
                for &symbol in symbols {
                    let slot = &mut slots[reduce(hash(symbol, seed), slots.len())];
                    let found = (symbol_of(slot) == symbol) & (2..u32::MAX).contains(&slot[COUNT]);
                    slot[COUNT] += u32::from(found);
                    miss(symbol, !found);
                }
            } else {
                self.window.add_all(symbols, |symbol| miss(symbol, true));
            }
            missed[..count].iter().for_each(|&symbol| self.count(symbol, 1));
        }
        while let Some(&symbol) = symbols.get((self.next_sampled - self.total) as usize) {
            self.sample.push(symbol);
            if self.sample.len() >= SAMPLE {
                self.thin();
            }
            // The jitter keeps the sample from beating against periodic data.
            self.next_sampled += 1 + reduce(hash(self.next_sampled, 1), 2 * self.stride as usize - 1) as u64;
        }
        self.total += symbols.len() as u64;
    }

    /// Adds a symbol many times, without sampling it.
    pub fn add(&mut self, symbol: u64, count: u64) {
        self.count(symbol, count);
        self.total += count;
        self.next_sampled += count;
    }

    fn thin(&mut self) {
        self.sample = self.sample.iter().step_by(2).copied().collect();
        self.stride *= 2;
    }

    /// The slot that holds `symbol`, or the empty one where it would go.
    #[inline(always)]
    fn probe(&self, symbol: u64) -> usize {
        let mut at = reduce(hash(symbol, self.seed), self.slots.len());
        while self.slots[at][COUNT] != 0 && symbol_of(&self.slots[at]) != symbol {
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
        at
    }

    fn count(&mut self, symbol: u64, count: u64) {
        let mut at = self.probe(symbol);
        if self.slots[at][COUNT] == 0 {
            if !self.outgrown.is_empty() {
                self.move_outgrown(MOVED_SLOTS);
            } else if self.used * 4 >= self.slots.len() * 3 {
                // Probes grow long in a table that is over three quarters full.
                let len = self.slots.len();
                if len >= self.max_slots
                    || (len >= FREE_SLOTS && self.repeated * REPEATED_ONE_IN < self.used && count == 1)
                {
                    return self.spill(symbol, count);
                }
                // A small table grows fast, and a large one slowly enough that the two together stay small.
                let grown = if len < FREE_SLOTS / 4 { len * 4 } else { len * 7 / 4 };
                self.outgrown = std::mem::replace(&mut self.slots, vec![[0; 3]; grown]);
                (self.used, self.repeated) = (0, 0);
            }
            at = self.probe(symbol);
        }
        self.count_at(at, symbol, count);
    }

    fn count_at(&mut self, at: usize, symbol: u64, count: u64) {
        let old = self.slots[at][COUNT];
        let sum = u64::from(old) + count;
        self.used += usize::from(old == 0);
        self.repeated += usize::from(old < 2 && sum >= 2);
        let kept = u32::try_from(sum).unwrap_or_else(|_| {
            *self.carries.entry(symbol).or_default() += sum - 2;
            2
        });
        self.slots[at] = [symbol as u32, (symbol >> 32) as u32, kept];
    }

    /// Spills `symbol`, or a lone symbol in its home slot, so that one that turns frequent late
    /// still gets in.
    fn spill(&mut self, mut symbol: u64, mut count: u64) {
        let home = reduce(hash(symbol, self.seed), self.slots.len());
        let slot = self.slots[home];
        if slot[COUNT] == 1 {
            self.slots[home][COUNT] = 0;
            self.used -= 1;
            self.count_at(home, symbol, count);
            (symbol, count) = (symbol_of(&slot), 1);
        }
        self.spilled.add(symbol);
        self.spilled_count += count;
    }

    /// Moves up to `slots` counts into the table, and says whether all are there.
    pub(super) fn settle(&mut self, slots: usize) -> bool {
        for _ in 0..slots {
            match self.window.pop() {
                Some((_, 0)) => {}
                Some((symbol, count)) => self.count(symbol, count),
                None => break,
            }
        }
        self.move_outgrown(slots) && self.window.is_empty()
    }

    /// Moves up to `slots` of the outgrown table, and says whether none is left.
    fn move_outgrown(&mut self, slots: usize) -> bool {
        for _ in 0..slots.min(self.outgrown.len()) {
            if let Some(slot) = self.outgrown.pop().filter(|slot| slot[COUNT] != 0) {
                self.count_at(self.probe(symbol_of(&slot)), symbol_of(&slot), slot[COUNT].into());
            }
        }
        if self.outgrown.is_empty() {
            self.outgrown = Vec::new();
        }
        self.outgrown.is_empty()
    }

    pub fn merge(&mut self, mut other: Self) {
        if other.total > self.total {
            std::mem::swap(self, &mut other);
        }
        self.max_slots = MAX_SLOTS;
        self.window.absorb(&mut other.window);
        other.settle(usize::MAX);
        // Slots are in the order of their hashes, and adding them in that order would pile them up
        // at one end of a table that has yet to grow.
        const LANES: usize = 64;
        let lane_len = other.slots.len().div_ceil(LANES);
        for at in (0..lane_len).flat_map(|at| (0..LANES).map(move |lane| lane * lane_len + at)) {
            other.counted(at..at + 1).for_each(|(symbol, count)| self.count(symbol, count));
        }
        while other.stride < self.stride {
            other.thin();
        }
        self.sample.extend(other.sample);
        self.spilled.merge(&other.spilled);
        self.spilled_count += other.spilled_count;
        self.total += other.total;
        self.next_sampled += other.total;
    }

    pub(super) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    fn full_count(&self, slot: &Slot) -> u64 {
        u64::from(slot[COUNT]) + self.carries.get(&symbol_of(slot)).unwrap_or(&0)
    }

    /// The symbols and counts in some of the slots, once settled.
    pub(super) fn counted(&self, slots: std::ops::Range<usize>) -> impl Iterator<Item = (u64, u64)> {
        let slots = self.slots.iter().take(slots.end).skip(slots.start);
        slots.filter(|slot| slot[COUNT] != 0).map(|slot| (symbol_of(slot), self.full_count(slot)))
    }

    /// The count of `symbol`, once settled. It is zero if the symbol spilled.
    pub(super) fn count_of(&self, symbol: u64) -> u64 {
        let slot = &self.slots[self.probe(symbol)];
        if slot[COUNT] == 0 { 0 } else { self.full_count(slot) }
    }
}
