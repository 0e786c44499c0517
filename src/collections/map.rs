//! The resizable map: which table it uses at each size, and how it moves to the next.
//!
//! A table of *scale* `s` has one home for each `2^s` keys of the universe. The least scale is the
//! dense table, which is indexed by the key itself. The others hold permuted keys.
//!
//! A move takes the old table from its top down. Its `last` position says which table has a key, so
//! a lookup never tries both, and the part above is cut off and need not be cleared.

use super::cells::{Cells, CellsMut};
use super::permutation::Permutation;
use super::table::{Packing, Table};
use crate::error::{Error, Result};
use crate::wire::{Put, Reader};

/// Two tables of two arrays each.
pub(super) const MAP_ARRAYS: usize = 4;
/// The most keys in a map, or copies of keys in a filter. Their tables then fit an array.
pub(super) const MAX_KEYS: u64 = 1 << 36;

/// A table doubles at under this many homes a key, and halves at over that many. Either leaves it
/// well inside the two, so a quarter of the keys or more must come or go before the next move.
const FULLEST: u64 = 4;
const EMPTIEST: u64 = 12;
/// The smallest table has about `2^SMALLEST_BITS` homes.
const SMALLEST_BITS: u32 = 8;
/// The homes that each write moves. A move then ends before a fifth of the keys have come or gone.
const STEP_HOMES: u64 = 64;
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
}

/// The dense table's scale, which is how many slots it groups: as many as keep a cell to a byte.
fn dense_scale(max_value: u64) -> u32 {
    match max_value {
        0 => 3,
        1..3 => 2,
        3..15 => 1,
        _ => 0,
    }
}

fn greatest_scale(max_key: u64, max_value: u64) -> u32 {
    (64 - max_key.leading_zeros()).saturating_sub(SMALLEST_BITS).max(dense_scale(max_value))
}

impl Scaled {
    #[inline]
    fn new(max_key: u64, max_value: u64, scale: u32, array: usize) -> Self {
        let is_dense = scale == dense_scale(max_value);
        let remainder_bits = if is_dense { 0 } else { scale };
        let fits = max_value < u64::MAX >> Table::offset_bits(remainder_bits);
        let inline_max = if fits { max_value } else { 0 };
        let group_bits = if is_dense { scale } else { 0 };
        let table = Table {
            array,
            last: max_key,
            remainder_bits,
            group_bits,
            slot_bits: if group_bits > 0 { 8 >> group_bits } else { 64 },
            packing: Packing::OffsetFirst,
            inline_max,
            spills: !fits,
            usual_max: max_value,
        };
        Self { scale, table }
    }

    #[inline(always)]
    fn is_dense(&self) -> bool {
        self.table.remainder_bits == 0
    }

    /// How many of the table's homes make one home of its scale.
    fn homes(&self, count: u64) -> u64 {
        count << (self.scale - self.table.remainder_bits)
    }
}

impl MapHead {
    /// An empty map, whose table is yet to be allocated.
    pub fn new(max_key: u64, max_value: u64, seed: u64) -> Self {
        let current = Scaled::new(max_key, max_value, greatest_scale(max_key, max_value), 0);
        Self { len: 0, max_value, permutation: Permutation::new(max_key, seed), current, old: None }
    }

    /// The rows that each array needs at least.
    pub fn rows(&self) -> [u64; MAP_ARRAYS] {
        let mut rows = [0; MAP_ARRAYS];
        for Scaled { table, .. } in self.old.iter().chain([&self.current]) {
            rows[table.array..][..2].copy_from_slice(&table.rows());
        }
        rows
    }

    pub fn table(&self) -> &Table {
        &self.current.table
    }

    pub fn max_key(&self) -> u64 {
        self.permutation.max_key
    }

    pub fn is_dense(&self) -> bool {
        self.current.is_dense()
    }

    #[inline(always)]
    fn position(&self, scaled: &Scaled, key: u64) -> u64 {
        if scaled.is_dense() { key } else { self.permutation.position(key) }
    }

    fn key(&self, scaled: &Scaled, position: u64) -> u64 {
        if scaled.is_dense() { position } else { self.permutation.key(position) }
    }

    /// The table that has `key` if any does, and its position there.
    #[inline(always)]
    fn locate(&self, key: u64) -> (&Table, u64) {
        if let Some(old) = &self.old {
            let position = self.position(old, key);
            if position <= old.table.last {
                return (&old.table, position);
            }
        }
        (&self.current.table, self.position(&self.current, key))
    }

    #[inline(always)]
    fn check_key(&self, key: u64) -> Result<()> {
        Error::check_limit("a key of the map", key, self.max_key())
    }

    #[inline(always)]
    pub fn get(&self, cells: &impl Cells, key: u64) -> Result<Option<u64>> {
        self.check_key(key)?;
        let (table, position) = self.locate(key);
        table.get(cells, position)
    }

    /// Gives `key` a value, or takes it away, and gives the old one.
    pub fn set(&mut self, cells: &mut impl CellsMut, key: u64, value: Option<u64>) -> Result<Option<u64>> {
        self.check_key(key)?;
        Error::check_limit("a value of the map", value.unwrap_or(0), self.max_value)?;
        if self.len >= MAX_KEYS && value.is_some() && self.get(cells, key)?.is_none() {
            Error::check_limit("the keys in a map", self.len + 1, MAX_KEYS)?;
        }
        // The step comes first, so that if it fails the key is as it was.
        self.step(cells)?;
        let (table, position) = self.locate(key);
        let old = table.update(cells, position, |_| Ok(value))?;
        self.len = (self.len + u64::from(value.is_some())).saturating_sub(old.is_some().into());
        Ok(old)
    }

    /// The scale to move to, if the present one no longer suits.
    fn wanted_scale(&self) -> Option<u32> {
        let scale = self.current.scale;
        let homes = (self.max_key() >> scale) + 1;
        if !self.is_dense() && self.len * FULLEST > homes {
            return Some(scale - 1);
        }
        (self.len * EMPTIEST < homes && scale < greatest_scale(self.max_key(), self.max_value)).then_some(scale + 1)
    }

    /// Does a bounded share of any move that is due. False if there was none.
    pub fn step<C: CellsMut>(&mut self, cells: &mut C) -> Result<bool> {
        let Some(mut old) = self.old else {
            let Some(scale) = self.wanted_scale() else { return Ok(false) };
            let next = Scaled::new(self.max_key(), self.max_value, scale, self.current.table.array ^ 2);
            cells.allocate(&next.table)?;
            self.old = Some(std::mem::replace(&mut self.current, next));
            return Ok(true);
        };
        let (end, rows, mut pairs) = (old.table.home(old.table.last) + 1, old.table.rows(), Vec::new());
        let start = end.saturating_sub(old.homes(STEP_HOMES));
        old.table.scan(cells, start..end, &mut pairs)?;
        for &(position, value) in pairs.iter().rev() {
            let moved = self.position(&self.current, self.key(&old, position));
            self.current.table.update(cells, moved, |_| Ok(Some(value)))?;
            // Should the next one fail, each key is still in just one table.
            old.table.last = position.saturating_sub(1);
            self.old = Some(old);
        }
        let Some(last) = (start << old.table.remainder_bits).checked_sub(1) else {
            self.old = None;
            return (old.table.array..).take(2).try_for_each(|array| cells.release(array)).map(|()| true);
        };
        old.table.last = last;
        self.old = Some(old);
        for (array, (before, now)) in (old.table.array..).zip(rows.into_iter().zip(old.table.rows())) {
            if now.div_ceil(C::RELEASE_ROWS) < before.div_ceil(C::RELEASE_ROWS) {
                cells.truncate(array, now.next_multiple_of(C::RELEASE_ROWS))?;
            }
        }
        Ok(true)
    }

    /// Every key with its value. It ends after an error.
    pub fn iter<C: Cells>(self, cells: &C) -> impl Iterator<Item = Result<(u64, u64)>> {
        let mut pieces = self.old.into_iter().chain([self.current]).flat_map(|scaled| {
            let starts = (0..=scaled.table.home(scaled.table.last)).step_by(SCAN_HOMES as usize);
            starts.map(move |start| (scaled, start..start + SCAN_HOMES))
        });
        let (mut pairs, mut has_failed) = (Vec::new(), false);
        std::iter::from_fn(move || {
            while pairs.is_empty() && !has_failed {
                let (scaled, homes) = pieces.next()?;
                if let Err(error) = scaled.table.scan(cells, homes, &mut pairs) {
                    (pairs, has_failed) = (Vec::new(), true);
                    return Some(Err(error));
                }
                pairs.iter_mut().for_each(|pair| pair.0 = self.key(&scaled, pair.0));
                pairs.reverse();
            }
            pairs.pop().map(Ok)
        })
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.len);
        out.extend([self.permutation.seed, self.max_key(), self.max_value].into_iter().flat_map(u64::to_le_bytes));
        out.extend([self.current.table.array as u8, self.current.scale as u8]);
        if let Some(old) = &self.old {
            out.push(old.scale as u8);
            out.put_varint(old.table.last);
        }
    }

    #[inline]
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let mut reader = Reader(bytes);
        let len = reader.bounded(MAX_KEYS)?;
        let [seed, max_key, max_value] = [reader.array()?, reader.array()?, reader.array()?].map(u64::from_le_bytes);
        let array = reader.byte().map(usize::from).filter(|array| matches!(array, 0 | 2))?;
        let scaled = |scale: u8, array| {
            let scales = dense_scale(max_value)..=greatest_scale(max_key, max_value);
            (scales.contains(&scale.into()) && max_key >> scale < 2 * FULLEST * MAX_KEYS)
                .then(|| Scaled::new(max_key, max_value, scale.into(), array))
        };
        let (current, mut old) = (scaled(reader.byte()?, array)?, None);
        if let Some(scale) = reader.byte() {
            old.insert(scaled(scale, array ^ 2)?).table.last = reader.bounded(max_key)?;
        }
        let permutation = Permutation::new(max_key, seed);
        reader.0.is_empty().then_some(Self { len, max_value, permutation, current, old })
    }
}
