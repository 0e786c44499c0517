//! A quotiented table from positions to values, by ordered linear probing.
//!
//! A position's *home* is the slot numbered by its high bits. Its entry lies there or soon after,
//! with no empty slot between, and entries ascend. A slot holds only an *offset*: how far the
//! position is below the last one that is at home in that slot. That one number is the remainder and
//! the three flag bits of a classical quotient filter. With no low bits, each position has a slot of
//! its own, and the table is a plain array.
//!
//! Most slots are empty, so probes are few, and the array codes an empty slot in a fraction of a bit.
//! Narrow slots are grouped, several to a cell, which spreads the array's cost per row.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::cells::{Cells, CellsMut};
use crate::error::{Error, Result};

/// An entry is under `2^REACH_BITS` slots from its home. At the loads in use here, random positions
/// pass that with a chance of under 2^-150 each.
pub(super) const REACH_BITS: u32 = 6;
const REACH: u64 = 1 << REACH_BITS;
/// The most entries that one change moves. Only forged cells come near it.
const MAX_MOVES: usize = 1024;

/// How an offset and a value share a slot. Either way, what is common is one range of numbers,
/// which the array codes without a dictionary.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    /// For values that are spread evenly.
    OffsetFirst,
    /// For values that are nearly always zero.
    ValueFirst,
}

#[derive(Clone, Copy)]
pub(super) struct Table {
    /// The array of slots. The next one holds the excess of values over `inline_max`.
    pub array: usize,
    /// The greatest position. When it is lowered, the entries above it count as empty slots.
    pub last: u64,
    /// The low bits of a position, which its home does not tell.
    pub remainder_bits: u32,
    /// A cell has `2^group_bits` slots of `slot_bits` each.
    pub group_bits: u32,
    pub slot_bits: u32,
    pub packing: Packing,
    pub inline_max: u64,
    /// Whether a value can be over `inline_max`.
    pub spills: bool,
    /// Hardly any value is over this.
    pub usual_max: u64,
}

/// What a slot that is not empty holds.
#[derive(Clone, Copy)]
struct Entry {
    offset: u64,
    inline: u64,
}

/// The cell that was read last, since the next slot is often in it too.
struct Held {
    row: u64,
    cell: u64,
}

impl Held {
    const NOTHING: Self = Self { row: u64::MAX, cell: 0 };
}

#[cold]
fn crowded() -> Error {
    Error::Invalid("too many keys hash to one place: they were chosen to, or the table is damaged".into())
}

impl Table {
    /// The bits of an offset.
    pub fn offset_bits(remainder_bits: u32) -> u32 {
        if remainder_bits == 0 { 0 } else { remainder_bits + REACH_BITS }
    }

    #[inline(always)]
    pub fn home(&self, position: u64) -> u64 {
        position >> self.remainder_bits
    }

    /// The slots that an entry can be in, and one more that ends every search.
    pub fn slots(&self) -> u64 {
        self.home(self.last) + 1 + if self.remainder_bits == 0 { 0 } else { REACH }
    }

    /// The rows that each of the two arrays needs.
    pub fn rows(&self) -> [u64; 2] {
        [self.slots().div_ceil(1 << self.group_bits), if self.spills { self.slots() } else { 0 }]
    }

    /// Some made-up cells for each of the two arrays, roughly like those of the table in use.
    pub fn samples(&self, rows: usize) -> [Vec<u64>; 2] {
        let mut draws = (0..).map(|number: u64| xxh3_64(&number.to_le_bytes()));
        let mut up_to = |max: u64| ((u128::from(draws.next().unwrap_or(0)) * (u128::from(max) + 1)) >> 64) as u64;
        let mut samples = [vec![0; rows], Vec::new()];
        for slot in 0..(rows as u64) << self.group_bits {
            let mut value = 0;
            if up_to((8 << self.group_bits) - 1) == 0 {
                let slots = if self.remainder_bits > 0 && up_to(7) == 0 { 4 } else { 1 };
                let offset = up_to((slots << self.remainder_bits) - 1);
                value = up_to(self.usual_max);
                let code = self.pack(Entry { offset, inline: value.min(self.inline_max) });
                samples[0][(slot >> self.group_bits) as usize] |= code << self.place_in_cell(slot);
            }
            samples[1].extend((self.usual_max > self.inline_max).then(|| value.saturating_sub(self.inline_max)));
        }
        samples
    }

    /// The last position that is at home in `slot`. It wraps past the end of a 64-bit universe, and
    /// the offsets wrap back.
    #[inline(always)]
    fn edge(&self, slot: u64) -> u64 {
        ((slot + 1) << self.remainder_bits).wrapping_sub(1)
    }

    #[inline(always)]
    fn position(&self, slot: u64, entry: Entry) -> u64 {
        self.edge(slot).wrapping_sub(entry.offset)
    }

    #[inline(always)]
    fn slot_mask(&self) -> u64 {
        u64::MAX >> (64 - self.slot_bits)
    }

    #[inline(always)]
    fn place_in_cell(&self, slot: u64) -> u32 {
        (slot as u32 & ((1 << self.group_bits) - 1)) * self.slot_bits
    }

    #[inline(always)]
    fn unpack(&self, cell: u64, slot: u64) -> Option<Entry> {
        let code = (cell >> self.place_in_cell(slot) & self.slot_mask()).checked_sub(1)?;
        let (values, bits) = (self.inline_max + 1, Self::offset_bits(self.remainder_bits));
        Some(match self.packing {
            Packing::OffsetFirst => Entry { offset: code / values, inline: code % values },
            Packing::ValueFirst => Entry { offset: code & ((1 << bits) - 1), inline: code >> bits },
        })
    }

    fn pack(&self, Entry { offset, inline }: Entry) -> u64 {
        1 + match self.packing {
            Packing::OffsetFirst => offset * (self.inline_max + 1) + inline,
            Packing::ValueFirst => inline << Self::offset_bits(self.remainder_bits) | offset,
        }
    }

    #[inline(always)]
    fn read(&self, cells: &impl Cells, held: &mut Held, slot: u64) -> Result<Option<Entry>> {
        let row = slot >> self.group_bits;
        if row != held.row {
            *held = Held { row, cell: cells.get(self.array, row)? };
        }
        Ok(self.unpack(held.cell, slot))
    }

    #[inline(always)]
    fn has_excess(&self, entry: Entry) -> bool {
        self.spills && entry.inline == self.inline_max
    }

    #[inline(always)]
    fn value(&self, cells: &impl Cells, slot: u64, entry: Entry) -> Result<u64> {
        let excess = if self.has_excess(entry) { cells.get(self.array + 1, slot)? } else { 0 };
        Ok(entry.inline.saturating_add(excess))
    }

    /// The slot where `position` is or belongs, and its entry if it is there.
    #[inline(always)]
    fn find(&self, cells: &impl Cells, held: &mut Held, position: u64) -> Result<(u64, Option<Entry>)> {
        let home = self.home(position);
        for slot in home..home + REACH {
            let offset = self.edge(slot).wrapping_sub(position);
            match self.read(cells, held, slot)? {
                Some(entry) if entry.offset > offset => {}
                entry => return Ok((slot, entry.filter(|entry| entry.offset == offset))),
            }
        }
        Ok((home + REACH, None))
    }

    #[inline(always)]
    pub fn get(&self, cells: &impl Cells, position: u64) -> Result<Option<u64>> {
        let (slot, entry) = self.find(cells, &mut { Held::NOTHING }, position)?;
        entry.map(|entry| self.value(cells, slot, entry)).transpose()
    }

    /// Replaces the value of `position` by what `change` makes of it, and gives the old one. It
    /// makes every check before its first write.
    pub fn update(
        &self,
        cells: &mut impl CellsMut,
        position: u64,
        change: impl FnOnce(Option<u64>) -> Result<Option<u64>>,
    ) -> Result<Option<u64>> {
        let held = &mut { Held::NOTHING };
        let (slot, entry) = self.find(cells, held, position)?;
        let old = entry.map(|entry| self.value(cells, slot, entry)).transpose()?;
        let new = change(old)?;
        if old == new {
            return Ok(old);
        }
        let pair = new.map(|value| (position, value));
        match (old, new) {
            (None, _) => {
                self.check_reach(slot, position)?;
                let moved =
                    self.run(cells, held, slot, |slot, position| self.check_reach(slot + 1, position).map(|()| true))?;
                self.write(cells, held, slot, [pair].into_iter().chain(moved.into_iter().map(Some)))?;
            }
            (_, None) if self.remainder_bits > 0 => {
                let moved = self.run(cells, held, slot + 1, |slot, position| Ok(self.home(position) < slot))?;
                self.write(cells, held, slot, moved.into_iter().map(Some).chain([None]))?;
            }
            _ => self.write(cells, held, slot, [pair].into_iter())?,
        }
        Ok(old)
    }

    fn check_reach(&self, slot: u64, position: u64) -> Result<()> {
        let reach = if self.remainder_bits == 0 { 1 } else { REACH };
        if slot.wrapping_sub(self.home(position)) < reach { Ok(()) } else { Err(crowded()) }
    }

    /// The positions and values from slot `first` on, up to an empty slot or one that `moves` turns down.
    fn run(
        &self,
        cells: &impl Cells,
        held: &mut Held,
        first: u64,
        moves: impl Fn(u64, u64) -> Result<bool>,
    ) -> Result<Vec<(u64, u64)>> {
        let mut run = Vec::new();
        for slot in (first..).take(MAX_MOVES) {
            let Some(entry) = self.read(cells, held, slot)? else { return Ok(run) };
            let position = self.position(slot, entry);
            if position > self.last || !moves(slot, position)? {
                return Ok(run);
            }
            self.check_reach(slot, position)?;
            run.push((position, self.value(cells, slot, entry)?));
        }
        Err(crowded())
    }

    /// Fills the slots from `first` on, each with a position and its value, or with nothing.
    fn write(
        &self,
        cells: &mut impl CellsMut,
        held: &mut Held,
        first: u64,
        pairs: impl Iterator<Item = Option<(u64, u64)>>,
    ) -> Result<()> {
        for (slot, pair) in (first..).zip(pairs) {
            let new = pair.map(|(position, value)| Entry {
                offset: self.edge(slot).wrapping_sub(position),
                inline: value.min(self.inline_max),
            });
            let old = if self.spills || self.group_bits > 0 { self.read(cells, held, slot)? } else { None };
            let excess = pair.map_or(0, |(_, value)| value.saturating_sub(self.inline_max));
            if self.spills && (excess > 0 || old.is_some_and(|old| self.has_excess(old))) {
                cells.set(self.array + 1, slot, excess)?;
            }
            let (row, place) = (slot >> self.group_bits, self.place_in_cell(slot));
            let others = if self.group_bits > 0 { held.cell & !(self.slot_mask() << place) } else { 0 };
            *held = Held { row, cell: others | new.map_or(0, |entry| self.pack(entry)) << place };
            cells.set(self.array, row, held.cell)?;
        }
        Ok(())
    }

    /// Appends the position and value of each entry whose home is in `homes`, in ascending order.
    pub fn scan(&self, cells: &impl Cells, homes: Range<u64>, out: &mut Vec<(u64, u64)>) -> Result<()> {
        let slots = homes.start..self.slots().min(homes.end + if self.remainder_bits == 0 { 0 } else { REACH });
        let (rows, mut read) = (slots.start >> self.group_bits..slots.end.div_ceil(1 << self.group_bits), Vec::new());
        cells.scan(self.array, rows.clone(), &mut read)?;
        for (row, cell) in rows.zip(read).filter(|&(_, cell)| cell != 0) {
            for slot in row << self.group_bits..(row + 1) << self.group_bits {
                let Some(entry) = self.unpack(cell, slot) else { continue };
                let position = self.position(slot, entry);
                if position <= self.last && homes.contains(&self.home(position)) {
                    out.push((position, self.value(cells, slot, entry)?));
                }
            }
        }
        Ok(())
    }
}
