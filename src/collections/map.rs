//! The resizable map: which table it uses at each size, and how it moves to the next.
//!
//! A key's position is the same in every table. A table of *scale* `s` has one home for each `2^s`
//! positions, but for the least scale, which is the dense table and has a slot for each.
//!
//! A move goes from the top position down. The old table's `last` says which table has a key, so a
//! lookup never tries both. The old table is cut off above it and the new one is blank below it, so
//! the two together are no larger than one.

use super::cells::{ARRAYS, Cells, CellsMut};
use super::head::{Head, MAX_KEYS, check_end, read_u64};
use super::permutation::Permutation;
use super::slots::Slots;
use super::table::{Pair, Table};
use crate::error::{Error, Result};
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The rows of a new table that each write pays for. A move then ends before a tenth of the keys
/// have come or gone.
pub(super) const PACE_ROWS: u64 = 256;

/// Keys to a thousand homes.
struct Loads {
    least: u64,
    most: u64,
}

/// A table halves at under the least load, and doubles at over the
/// most. Either leaves it so far inside the two that a fifth of the keys can come or go before the
/// next move. An emptier table spends more on its chunks, and a fuller one on entries away from home.
const LOADS: Loads = Loads { least: 87, most: 222 };
/// An empty slot of two cells costs twice as much, so such a table is kept fuller.
const WIDE_LOADS: Loads = Loads { least: 125, most: 333 };
/// No table has more homes than this.
const MAX_HOMES: u64 = 1 << 40;
/// The smallest table has about `2^SMALLEST_BITS` homes.
const SMALLEST_BITS: u32 = 8;
/// The homes that an iterator reads at a time.
const SCAN_HOMES: u64 = 2048;

#[derive(Clone, Copy)]
struct Scaled {
    scale: u32,
    table: Table,
}

/// All of a map but its cells.
#[derive(Clone, Copy)]
pub(super) struct MapHead {
    pub len: u64,
    pub max_value: u64,
    permutation: Permutation,
    current: Scaled,
    /// The table that is being emptied into the current one.
    old: Option<Scaled>,
    /// Rows that have been filled and that writes have yet to pay for. It is not stored.
    debt: u64,
}

/// The dense table's scale, which is how many slots it groups: as many as keep a cell to a byte.
#[inline]
fn dense_scale(max_value: u64) -> u32 {
    match max_value {
        0 => 3,
        1..3 => 2,
        3..15 => 1,
        _ => 0,
    }
}

#[inline]
fn greatest_scale(max_key: u64, max_value: u64) -> u32 {
    (64 - max_key.leading_zeros()).saturating_sub(SMALLEST_BITS).max(dense_scale(max_value))
}

impl Scaled {
    #[inline]
    fn new(max_key: u64, max_value: u64, scale: u32, array: usize) -> Self {
        let (remainder_bits, group_bits) = if scale == dense_scale(max_value) { (0, scale) } else { (scale, 0) };
        let slots = Slots::for_values(array, max_value, Table::offset_bits(remainder_bits), remainder_bits, group_bits);
        Self { scale, table: Table { last: max_key, remainder_bits, slots } }
    }
}

impl MapHead {
    /// An empty map, whose table is yet to be allocated.
    pub fn new(max_key: u64, max_value: u64, seed: u64) -> Self {
        let current = Scaled::new(max_key, max_value, greatest_scale(max_key, max_value), 0);
        Self { len: 0, max_value, permutation: Permutation::new(max_key, seed), current, old: None, debt: 0 }
    }

    /// The tables that have keys, in the order of their positions.
    #[inline]
    pub fn tables(&self) -> impl Iterator<Item = Table> + use<> {
        self.old.into_iter().chain([self.current]).map(|scaled| scaled.table)
    }

    #[inline]
    pub fn max_key(&self) -> u64 {
        self.permutation.max_key
    }

    pub fn is_dense(&self) -> bool {
        self.current.table.remainder_bits == 0
    }

    /// The table that has `position` if any does.
    #[inline(always)]
    fn table_of(&self, position: u64) -> &Table {
        &self.old.as_ref().filter(|old| position <= old.table.last).unwrap_or(&self.current).table
    }

    #[inline(always)]
    fn position(&self, key: u64) -> Result<u64> {
        Error::check_limit("a key of the map", key, self.max_key()).map(|()| self.permutation.position(key))
    }

    #[inline(always)]
    pub fn get(&self, cells: &impl Cells, key: u64) -> Result<Option<u64>> {
        let position = self.position(key)?;
        self.table_of(position).get(cells, position)
    }

    /// Gives `key` a value, or takes it away, and gives the old one.
    pub fn set(&mut self, cells: &mut impl CellsMut, key: u64, value: Option<u64>) -> Result<Option<u64>> {
        let position = self.position(key)?;
        Error::check_limit("a value of the map", value.unwrap_or(0), self.max_value)?;
        if self.len >= MAX_KEYS && value.is_some() && self.get(cells, key)?.is_none() {
            Error::check_limit("the keys in a map", self.len + 1, MAX_KEYS)?;
        }
        // The step comes first, so that if it fails the key is as it was.
        self.debt = self.debt.saturating_sub(PACE_ROWS);
        if self.debt == 0 {
            self.step(cells)?;
        }
        let old = self.table_of(position).update(cells, position, |_| value)?;
        self.len = (self.len + u64::from(value.is_some())).saturating_sub(old.is_some().into());
        Ok(old)
    }

    /// The scale to move to, if the present one no longer suits.
    fn wanted_scale(&self) -> Option<u32> {
        let scale = self.current.scale;
        let homes = (self.max_key() >> scale) + 1;
        let Loads { least, most } = if self.current.table.slots.is_wide() { WIDE_LOADS } else { LOADS };
        if !self.is_dense() && self.len * 1000 > homes * most {
            return Some(scale - 1);
        }
        (self.len * 1000 < homes * least && scale < greatest_scale(self.max_key(), self.max_value)).then_some(scale + 1)
    }

    /// Does a bounded share of any move that is due. False if there was none that it could do.
    pub fn step(&mut self, cells: &mut impl CellsMut) -> Result<bool> {
        match (self.old, self.wanted_scale()) {
            (Some(old), _) => self.move_stretch(cells, old),
            (None, Some(scale)) => self.start_move(cells, scale).map(|()| true),
            (None, None) => Ok(false),
        }
    }

    fn start_move<C: CellsMut>(&mut self, cells: &mut C, scale: u32) -> Result<()> {
        let old = self.current.table;
        let next = Scaled::new(self.max_key(), self.max_value, scale, old.slots.array ^ 1);
        let new = next.table;
        cells.allocate(new.slots.array, new.rows())?;
        self.old = Some(std::mem::replace(&mut self.current, next));
        // Positions are spread evenly, so any stretch is a fair sample of the table.
        let end = new.slots.slot(C::FILL_ROWS).min(new.home(new.last) + 1);
        cells.expect(new.slots.array, new.slots.rows(end), |cells| {
            let pairs = old.scan(cells, 0..=new.edge(end - 1))?;
            let filled = new.lay_out(&pairs, end).unwrap_or_default().0;
            Ok(filled.into_iter().map(|(_, cell)| cell).collect())
        })
    }

    /// Fills the highest stretch of the new table that is still blank.
    fn move_stretch<C: CellsMut>(&mut self, cells: &mut C, mut old: Scaled) -> Result<bool> {
        let (new, rows) = (self.current.table, old.table.rows());
        let first_row = new.slots.row(new.home(old.table.last)) / C::FILL_ROWS * C::FILL_ROWS;
        let first = new.slots.slot(first_row) << new.remainder_bits;
        let pairs = old.table.scan(cells, first..=old.table.last)?;
        self.debt = C::FILL_ROWS.min(new.rows() - first_row);
        // Keys that were chosen to collide may not fit a smaller table. The move waits for them to go.
        if !new.fill(cells, &pairs, new.slots.slot(first_row + C::FILL_ROWS))? {
            return Ok(false);
        }
        let Some(last) = first.checked_sub(1) else {
            self.old = None;
            return cells.release(old.table.slots.array).map(|()| true);
        };
        old.table.last = last;
        self.old = Some(old);
        let kept = old.table.rows().next_multiple_of(C::cut_rows(Table { last: self.max_key(), ..old.table }.rows()));
        if kept < rows {
            cells.truncate(old.table.slots.array, kept)?;
        }
        Ok(true)
    }

    /// The entries of some positions from `first` on, and the last of those positions.
    fn stretch(&self, cells: &impl Cells, first: u64) -> Result<(Vec<Pair>, u64)> {
        let table = self.table_of(first);
        let mut end = table.home(first) + SCAN_HOMES;
        let last_before = |end: u64| table.edge((end - 1).min(table.home(table.last))).min(table.last);
        let pairs = table.scan(cells, first..=last_before(end))?;
        if pairs.is_empty() {
            // A file can describe a huge and empty table in a few bytes.
            let same = cells.same_until(table.slots.array, table.slots.row(table.home(first)))?;
            end = end.max(table.slots.slot(same));
        }
        Ok((pairs, last_before(end)))
    }

    /// Every key with its value. It ends after an error.
    pub fn iter<C: Cells>(self, cells: &C) -> impl Iterator<Item = Result<(u64, u64)>> {
        let (mut next, mut pairs) = (Some(0), Vec::new().into_iter());
        std::iter::from_fn(move || {
            while pairs.len() == 0 {
                match self.stretch(cells, next.take()?) {
                    Ok((found, last)) => (pairs, next) = (found.into_iter(), (last < self.max_key()).then(|| last + 1)),
                    Err(error) => return Some(Err(error)),
                }
            }
            pairs.next().map(|(position, value)| Ok((self.permutation.key(position), value)))
        })
    }
}

impl Head for MapHead {
    #[inline]
    fn rows(&self) -> [u64; ARRAYS] {
        let mut rows = [0; ARRAYS];
        self.tables().for_each(|table| rows[table.slots.array] = table.rows());
        rows
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.len);
        out.extend([self.permutation.seed, self.max_key(), self.max_value].into_iter().flat_map(u64::to_le_bytes));
        out.extend([self.current.table.slots.array as u8, self.current.scale as u8]);
        if let Some(old) = &self.old {
            out.push(old.scale as u8);
            out.put_varint(old.table.last);
        }
    }

    #[inline]
    fn read(bytes: &[u8]) -> Parsed<Self> {
        let reader = &mut Reader(bytes);
        let len = reader.field("number of keys").bounded(MAX_KEYS)?;
        let seed = read_u64(reader, "seed")?;
        let max_key = read_u64(reader, "greatest key")?;
        let max_value = read_u64(reader, "greatest value")?;
        let array = usize::from(reader.field("array").byte_within(0..=ARRAYS as u8 - 1)?);
        let read_table = |reader: &mut Reader<'_>, name, array| {
            let scale = u32::from(reader.field(name).byte()?);
            Malformed::unless_within(name, scale, dense_scale(max_value)..=greatest_scale(max_key, max_value))?;
            Malformed::unless(max_key >> scale < MAX_HOMES, name, scale, "leave at most 2^40 homes")?;
            Ok(Scaled::new(max_key, max_value, scale, array))
        };
        let current = read_table(reader, "scale", array)?;
        let mut old = None;
        if !reader.0.is_empty() {
            let old = old.insert(read_table(reader, "old scale", array ^ 1)?);
            Malformed::unless(old.scale.abs_diff(current.scale) == 1, "old scale", old.scale, "be next to the scale")?;
            old.table.last = reader.field("old table's last position").bounded(max_key)?;
        }
        check_end(reader)?;
        Ok(Self { len, max_value, permutation: Permutation::new(max_key, seed), current, old, debt: 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collections::memory::Arrays;

    #[test]
    fn a_huge_table_with_few_keys_is_listed_at_once() {
        let mut head = MapHead::new(u64::MAX, 9, 1);
        head.current = Scaled::new(u64::MAX, 9, 25, 0);
        let mut cells = Arrays::new(head.rows());
        for key in 0..5 {
            head.current.table.update(&mut cells, head.position(key).unwrap(), |_| Some(key + 1)).unwrap();
        }
        let mut found: Vec<_> = head.iter(&cells).map(Result::unwrap).collect();
        found.sort_unstable();
        assert_eq!(found, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)]);
    }
}
