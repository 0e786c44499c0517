//! A quotiented table from positions to values, by ordered linear probing.
//!
//! A position's *home* is the slot numbered by its high bits. Its entry lies there or soon after,
//! with no empty slot between, and entries ascend. A slot holds only an *offset*: how far the
//! position is below the last one that is at home in that slot. That one number is the remainder and
//! the three flag bits of a classical quotient filter. With no low bits, each position has a slot of
//! its own, and the table is a plain array.
//!
//! Most slots are empty, so probes are few, and the array codes an empty slot in a fraction of a bit.

use std::ops::{Range, RangeInclusive};

use super::cells::{Cells, CellsMut, Filled};
use super::slots::{Entry, Held, Probe, Slots};
use crate::error::{Error, InvalidKind, Result};

/// An entry is under `2^REACH_BITS` slots from its home. At the loads in use here, random positions
/// pass that with a chance of under 2^-150 each.
const REACH_BITS: u32 = 6;
const REACH: u64 = 1 << REACH_BITS;
/// The most entries that one change moves. Only forged cells come near it.
const MAX_MOVES: usize = 1024;

/// A position and its value.
pub(super) type Pair = (u64, u64);

#[derive(Clone, Copy)]
pub(super) struct Table {
    /// The greatest position. When it is lowered, the entries above it count as empty slots.
    pub last: u64,
    /// The low bits of a position, which its home does not tell.
    pub remainder_bits: u32,
    pub slots: Slots,
}

#[cold]
fn crowded() -> Error {
    InvalidKind::Collision.error("too many keys hash to one place: they were chosen to, or the table is damaged")
}

impl Table {
    /// The bits of an offset.
    #[inline]
    pub fn offset_bits(remainder_bits: u32) -> u32 {
        if remainder_bits == 0 { 0 } else { remainder_bits + REACH_BITS }
    }

    /// How many slots an entry has to choose from.
    #[inline(always)]
    fn reach(&self) -> u64 {
        if self.remainder_bits == 0 { 1 } else { REACH }
    }

    #[inline(always)]
    pub fn home(&self, position: u64) -> u64 {
        position >> self.remainder_bits
    }

    /// The slots that an entry can be in, and in a table that probes, one more that ends every search.
    #[inline]
    pub fn slot_count(&self) -> u64 {
        self.home(self.last) + 1 + if self.remainder_bits == 0 { 0 } else { REACH }
    }

    /// The rows that the slots take.
    #[inline]
    pub fn rows(&self) -> u64 {
        self.slots.rows(self.slot_count())
    }

    /// The last position that is at home in `slot`. It wraps past the end of a 64-bit universe, and
    /// the offsets wrap back.
    #[inline(always)]
    pub fn edge(&self, slot: u64) -> u64 {
        ((slot + 1) << self.remainder_bits).wrapping_sub(1)
    }

    pub fn pair(&self, slot: u64, entry: Entry) -> Pair {
        (self.edge(slot).wrapping_sub(entry.offset), entry.value)
    }

    fn entry(&self, slot: u64, (position, value): Pair) -> Entry {
        Entry { offset: self.edge(slot).wrapping_sub(position), value }
    }

    fn read(&self, cells: &impl Cells, held: &mut Held, slot: u64) -> Result<Option<Pair>> {
        let pair = self.slots.read(cells, held, slot)?.map(|entry| self.pair(slot, entry));
        Ok(pair.filter(|pair| pair.0 <= self.last))
    }

    /// The slot where `position` is or belongs, and its value if it is there.
    #[inline(always)]
    fn find(&self, cells: &impl Cells, held: &mut Held, position: u64) -> Result<(u64, Option<u64>)> {
        let home = self.home(position);
        for slot in home..home + self.reach() {
            match self.slots.probe(cells, held, slot, self.edge(slot).wrapping_sub(position))? {
                Probe::Earlier => {}
                Probe::Found(value) => return Ok((slot, Some(value))),
                Probe::Absent => return Ok((slot, None)),
            }
        }
        Ok((home + self.reach(), None))
    }

    #[inline(always)]
    pub fn get(&self, cells: &impl Cells, position: u64) -> Result<Option<u64>> {
        Ok(self.find(cells, &mut { Held::NOTHING }, position)?.1)
    }

    /// Replaces the value of `position` by what `change` makes of it, and gives the old one. It
    /// makes every check before its first write.
    pub fn update(
        &self,
        cells: &mut impl CellsMut,
        position: u64,
        change: impl FnOnce(Option<u64>) -> Option<u64>,
    ) -> Result<Option<u64>> {
        let held = &mut { Held::NOTHING };
        let (slot, old) = self.find(cells, held, position)?;
        let new = change(old);
        if old == new {
            return Ok(old);
        }
        let pair = new.map(|value| (position, value));
        match (old, new) {
            (None, _) => {
                self.reaches(slot, position).then_some(()).ok_or_else(crowded)?;
                let moved = self.pushed_by(cells, held, slot..slot + 1)?.ok_or_else(crowded)?;
                self.write(cells, held, slot, [pair].into_iter().chain(moved.into_iter().map(Some)))?;
            }
            (_, None) if self.remainder_bits > 0 => {
                let moved = self.pulled_by(cells, held, slot)?;
                self.write(cells, held, slot, moved.into_iter().map(Some).chain([None]))?;
            }
            _ => self.write(cells, held, slot, [pair].into_iter())?,
        }
        Ok(old)
    }

    fn reaches(&self, slot: u64, position: u64) -> bool {
        slot.wrapping_sub(self.home(position)) < self.reach()
    }

    /// The entries that must move to the slots after `taken`, if earlier positions are to have those.
    /// `None` if one would be out of reach.
    fn pushed_by(&self, cells: &impl Cells, held: &mut Held, taken: Range<u64>) -> Result<Option<Vec<Pair>>> {
        let mut moved = Vec::new();
        for slot in (taken.start..).take(MAX_MOVES) {
            let free = taken.end + moved.len() as u64;
            if slot == free {
                return Ok(Some(moved));
            }
            match self.read(cells, held, slot)? {
                Some(pair) if !self.reaches(free, pair.0) => break,
                pair => moved.extend(pair),
            }
        }
        Ok(None)
    }

    /// The entries that move back by one slot when `emptied` is.
    fn pulled_by(&self, cells: &impl Cells, held: &mut Held, emptied: u64) -> Result<Vec<Pair>> {
        let mut moved = Vec::new();
        for slot in (emptied + 1..).take(MAX_MOVES) {
            match self.read(cells, held, slot)?.filter(|pair| self.home(pair.0) < slot) {
                Some(pair) if !self.reaches(slot, pair.0) => break,
                Some(pair) => moved.push(pair),
                None => return Ok(moved),
            }
        }
        Err(crowded())
    }

    /// Sets the slots from `first` on, each to a position and its value, or to nothing.
    fn write(
        &self,
        cells: &mut impl CellsMut,
        held: &mut Held,
        first: u64,
        pairs: impl Iterator<Item = Option<Pair>>,
    ) -> Result<()> {
        (first..)
            .zip(pairs)
            .try_for_each(|(slot, pair)| self.slots.write(cells, held, slot, pair.map(|pair| self.entry(slot, pair))))
    }

    /// The cells that ascending `pairs` take in the slots before `end`, and the pairs that are left.
    /// `None` if one would be out of reach.
    pub fn lay_out<'a>(&self, pairs: &'a [Pair], end: u64) -> Option<(Vec<Filled>, &'a [Pair])> {
        let (mut filled, mut free, mut placed) = (Vec::with_capacity(pairs.len()), 0, 0);
        for &pair in pairs {
            let slot = self.home(pair.0).max(free);
            self.reaches(slot, pair.0).then_some(())?;
            if slot < end {
                self.slots.append(&mut filled, slot, self.entry(slot, pair));
                placed += 1;
            }
            free = slot + 1;
        }
        Some((filled, &pairs[placed..]))
    }

    /// Adds ascending `pairs`, whose homes are in one empty stretch of [`CellsMut::FILL_ROWS`] that
    /// ends at slot `end`. If some entry would be out of reach, it changes nothing and says false.
    pub fn fill(&self, cells: &mut impl CellsMut, pairs: &[Pair], end: u64) -> Result<bool> {
        let Some((filled, left)) = self.lay_out(pairs, end) else { return Ok(false) };
        let held = &mut { Held::NOTHING };
        let Some(moved) = self.pushed_by(cells, held, end..end + left.len() as u64)? else { return Ok(false) };
        cells.fill(self.slots.array, &filled)?;
        self.write(cells, held, end, left.iter().copied().chain(moved).map(Some)).map(|()| true)
    }

    /// The entries of `positions`, in ascending order.
    pub fn scan(&self, cells: &impl Cells, positions: RangeInclusive<u64>) -> Result<Vec<Pair>> {
        let (positions, mut pairs) = (*positions.start()..=self.last.min(*positions.end()), Vec::new());
        let slots = self.home(*positions.start())..self.home(*positions.end()) + self.reach();
        self.slots.scan(cells, slots, |slot, entry| {
            pairs.extend(Some(self.pair(slot, entry)).filter(|pair| positions.contains(&pair.0)));
        })?;
        Ok(pairs)
    }
}
