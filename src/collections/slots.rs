//! How the slots of a table lie in the cells of an array.
//!
//! An empty slot is all zeros. In any other, what is common is one range of numbers, which the array
//! codes without a dictionary. Narrow slots are grouped, several to a cell, which spreads the array's
//! cost per row. A slot that is too wide for one cell takes two.

use std::ops::Range;

use super::cells::{Cells, CellsMut, Filled};
use crate::error::Result;

/// What a slot that is not empty holds.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub offset: u64,
    pub value: u64,
}

/// How a slot's entry stands to the one that is sought.
pub(super) enum Probe {
    /// Its offset is greater, so the search goes on.
    Earlier,
    Found(u64),
    /// It is empty, or its offset is less.
    Absent,
}

#[derive(Clone, Copy)]
enum Packing {
    /// For values that are spread evenly: `offset × values + value`.
    Even { values: u64 },
    /// The same number as two digits, a cell each. They are about as large as each other, so that
    /// one range serves both.
    Wide { values: u128, radix: u64 },
    /// For counts, which are nearly always zero, and go above the offset. What one has over
    /// `inline_max` is in the next array, in the row that the slot numbers.
    Counts { offset_bits: u32, inline_max: u64 },
}

#[derive(Clone, Copy)]
pub(super) struct Slots {
    pub array: usize,
    /// A cell has `2^group_bits` slots of `slot_bits` each.
    pub group_bits: u32,
    slot_bits: u32,
    packing: Packing,
}

/// The cell that was read last, since the next slot is often in it too.
pub(super) struct Held {
    row: u64,
    cell: u64,
}

impl Held {
    pub const NOTHING: Self = Self { row: u64::MAX, cell: 0 };
}

impl Slots {
    /// Slots for the values `0..=max_value`, grouped into cells of a byte if they are grouped.
    /// Offsets have `offset_bits`, and nearly all of them just `usual_bits`.
    #[inline]
    pub fn for_values(array: usize, max_value: u64, offset_bits: u32, usual_bits: u32, group_bits: u32) -> Self {
        let packing = if max_value < u64::MAX >> offset_bits {
            Packing::Even { values: max_value + 1 }
        } else {
            let value_bits = 64 - max_value.leading_zeros();
            let bits = value_bits + usual_bits;
            let root: u64 = (2 + u64::from(bits % 2)) << (bits / 2 - 1);
            let radix = root.max(1 << (value_bits + offset_bits).saturating_sub(63));
            Packing::Wide { values: u128::from(max_value) + 1, radix }
        };
        Self { array, group_bits, slot_bits: if group_bits > 0 { 8 >> group_bits } else { 64 }, packing }
    }

    /// Slots for counts, in the first array. They must leave two bits beside the offset.
    #[inline]
    pub fn for_counts(offset_bits: u32, group_bits: u32) -> Self {
        let slot_bits = 64 >> group_bits;
        let inline_max = (u64::MAX >> (64 - slot_bits + offset_bits)) - 1;
        Self { array: 0, group_bits, slot_bits, packing: Packing::Counts { offset_bits, inline_max } }
    }

    /// Whether a slot takes two cells.
    #[inline(always)]
    pub fn is_wide(&self) -> bool {
        matches!(self.packing, Packing::Wide { .. })
    }

    #[inline(always)]
    fn wide_bits(&self) -> u32 {
        self.is_wide().into()
    }

    /// The row where `slot` starts.
    #[inline(always)]
    pub fn row(&self, slot: u64) -> u64 {
        slot << self.wide_bits() >> self.group_bits
    }

    /// The first slot that has a part in `row`.
    pub fn slot(&self, row: u64) -> u64 {
        row << self.group_bits >> self.wide_bits()
    }

    /// The rows that so many slots take.
    #[inline]
    pub fn rows(&self, slots: u64) -> u64 {
        (slots << self.wide_bits()).div_ceil(1 << self.group_bits)
    }

    #[inline(always)]
    fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.slot_bits)
    }

    #[inline(always)]
    fn place_in_cell(&self, slot: u64) -> u32 {
        (slot as u32 & ((1 << self.group_bits) - 1)) * self.slot_bits
    }

    /// The number in `slot`, which is in `cell`, or the first of its two digits.
    #[inline(always)]
    fn code_in(&self, cell: u64, slot: u64) -> Option<u64> {
        (cell >> self.place_in_cell(slot) & self.mask()).checked_sub(1)
    }

    #[inline(always)]
    fn code(&self, cells: &impl Cells, held: &mut Held, slot: u64) -> Result<Option<u64>> {
        let row = self.row(slot);
        if row != held.row {
            *held = Held { row, cell: cells.get(self.array, row)? };
        }
        Ok(self.code_in(held.cell, slot))
    }

    #[inline(always)]
    fn count(&self, cells: &impl Cells, slot: u64, inline: u64, inline_max: u64) -> Result<u64> {
        Ok(if inline == inline_max { inline.saturating_add(cells.get(self.array + 1, slot)?) } else { inline })
    }

    /// The entry of `slot`, given its code and a way to the next cell.
    #[inline(always)]
    fn entry(&self, cells: &impl Cells, slot: u64, code: u64, next: impl FnOnce() -> Result<u64>) -> Result<Entry> {
        Ok(match self.packing {
            Packing::Even { values } => Entry { offset: code / values, value: code % values },
            Packing::Wide { values, radix } => {
                let number = u128::from(code) * u128::from(radix) + u128::from(next()?.wrapping_sub(1));
                Entry { offset: (number / values) as u64, value: (number % values) as u64 }
            }
            Packing::Counts { offset_bits, inline_max } => Entry {
                offset: code & ((1 << offset_bits) - 1),
                value: self.count(cells, slot, code >> offset_bits, inline_max)?,
            },
        })
    }

    pub fn read(&self, cells: &impl Cells, held: &mut Held, slot: u64) -> Result<Option<Entry>> {
        let next = || cells.get(self.array, self.row(slot) + 1);
        self.code(cells, held, slot)?.map(|code| self.entry(cells, slot, code, next)).transpose()
    }

    /// Compares `slot` with an entry of `offset`. It divides nothing, and reads a second cell only
    /// if the first leaves the answer open.
    #[inline(always)]
    pub fn probe(&self, cells: &impl Cells, held: &mut Held, slot: u64, offset: u64) -> Result<Probe> {
        let Some(code) = self.code(cells, held, slot)? else { return Ok(Probe::Absent) };
        let among = |value: Option<u128>, values: u128| match value {
            Some(value) if value < values => Probe::Found(value as u64),
            Some(_) => Probe::Earlier,
            None => Probe::Absent,
        };
        Ok(match self.packing {
            Packing::Even { values } => among(code.checked_sub(offset * values).map(u128::from), values.into()),
            Packing::Wide { values, radix } => {
                let (mut number, first) = (u128::from(code) * u128::from(radix), u128::from(offset) * values);
                if number < first + values && first < number + u128::from(radix) {
                    number += u128::from(cells.get(self.array, self.row(slot) + 1)?.wrapping_sub(1));
                }
                among(number.checked_sub(first), values)
            }
            Packing::Counts { offset_bits, inline_max } => match code & ((1 << offset_bits) - 1) {
                own if own == offset => Probe::Found(self.count(cells, slot, code >> offset_bits, inline_max)?),
                own if own > offset => Probe::Earlier,
                _ => Probe::Absent,
            },
        })
    }

    /// Gives `visit` each entry in the cells that hold `slots`, in order.
    pub fn scan(&self, cells: &impl Cells, slots: Range<u64>, mut visit: impl FnMut(u64, Entry)) -> Result<()> {
        const WINDOW_ROWS: u64 = 4096;
        let (end, mut window) = (self.rows(slots.end), Vec::new());
        for first in (self.row(slots.start)..end).step_by(WINDOW_ROWS as usize) {
            window.clear();
            cells.scan(self.array, first..end.min(first + WINDOW_ROWS), &mut window)?;
            for (at, &cell) in window.iter().enumerate().step_by(1 << self.wide_bits()).filter(|cell| *cell.1 != 0) {
                for slot in (self.slot(first + at as u64)..).take(1 << self.group_bits) {
                    if let Some(code) = self.code_in(cell, slot) {
                        visit(slot, self.entry(cells, slot, code, || Ok(window[at + 1]))?);
                    }
                }
            }
        }
        Ok(())
    }

    /// What `entry` adds to the cell where `slot` starts, and the next cell if the slot is wide.
    fn pack(&self, slot: u64, Entry { offset, value }: Entry) -> (u64, u64) {
        let (code, next) = match self.packing {
            Packing::Even { values } => (offset * values + value, 0),
            Packing::Wide { values, radix } => {
                let (number, radix) = (u128::from(offset) * values + u128::from(value), u128::from(radix));
                ((number / radix) as u64, (number % radix) as u64 + 1)
            }
            Packing::Counts { offset_bits, inline_max } => (value.min(inline_max) << offset_bits | offset, 0),
        };
        ((code + 1) << self.place_in_cell(slot), next)
    }

    /// Adds an entry to `filled`, whose entries are all in earlier slots. A count must fit its slot.
    pub fn append(&self, filled: &mut Vec<Filled>, slot: u64, entry: Entry) {
        let (row, (cell, next)) = (self.row(slot), self.pack(slot, entry));
        match filled.last_mut() {
            Some(last) if last.0 == row => last.1 |= cell,
            _ => filled.push((row, cell)),
        }
        filled.extend((next != 0).then_some((row + 1, next)));
    }

    pub fn write(&self, cells: &mut impl CellsMut, held: &mut Held, slot: u64, entry: Option<Entry>) -> Result<()> {
        let (row, (mut cell, next)) = (self.row(slot), entry.map_or((0, 0), |entry| self.pack(slot, entry)));
        match self.packing {
            Packing::Even { .. } => {}
            Packing::Wide { .. } => cells.set(self.array, row + 1, next)?,
            Packing::Counts { offset_bits, inline_max } => {
                let excess = entry.map_or(0, |entry| entry.value.saturating_sub(inline_max));
                if self.code(cells, held, slot)?.is_some_and(|code| code >> offset_bits == inline_max) || excess > 0 {
                    cells.set(self.array + 1, slot, excess)?;
                }
            }
        }
        if self.group_bits > 0 {
            self.code(cells, held, slot)?;
            cell |= held.cell & !(self.mask() << self.place_in_cell(slot));
        }
        *held = Held { row, cell };
        cells.set(self.array, row, cell)
    }

    /// The keys in `rows` that all hold `cell`: one for each entry, and what a count has inline.
    pub fn keys_in(&self, rows: Range<u64>, cell: u64) -> u128 {
        let keys = |code: u64| match self.packing {
            Packing::Counts { offset_bits, .. } => u128::from(code >> offset_bits) + 1,
            _ => 1,
        };
        let [start, end] = [rows.start, rows.end].map(|row| row.div_ceil(1 << self.wide_bits()));
        let each: u128 = (0..1 << self.group_bits).filter_map(|slot| self.code_in(cell, slot)).map(keys).sum();
        each * u128::from(end - start)
    }
}
