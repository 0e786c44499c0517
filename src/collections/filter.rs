//! The two filters. Each is a table from a key's fingerprint to its count less one, and they differ
//! in how many fingerprints share a home.

use xxhash_rust::xxh3::xxh3_64;

use super::cells::{ARRAYS, Cells, CellsMut};
use super::head::{Head, MAX_KEYS, check_end, read_u64};
use super::key::FilterKey;
use super::slots::{Entry, Slots};
use super::table::Table;
use crate::array::MAX_ROWS;
use crate::error::{Error, InvalidKind, Result};
use crate::wire::{Malformed, Parsed, Put, Reader};

/// Under this rate a counting filter's cells are so empty that the array's fixed costs dominate.
const MIN_COUNTING_RATE: f64 = 1e-4;
/// A lower rate would need remainders of over [`MAX_REMAINDER_BITS`].
const MIN_QUOTIENT_RATE: f64 = 1.0 / (1u64 << 32) as f64;
/// A 64-bit hash spreads evenly over this many fingerprints, to one part in 256.
const MAX_FINGERPRINTS: u64 = 1 << 56;
/// The most keys to a cell of a full counting filter, and to a slot of a full quotient filter.
const COUNTING_LOAD: f64 = 0.7;
const QUOTIENT_LOAD: f64 = 0.18;
/// Sixteen slots to a cell leave each four bits.
const MAX_GROUP_BITS: u32 = 4;
/// Two such remainders would fill a cell, and no use needs a lower false-positive rate than they give.
const MAX_REMAINDER_BITS: u32 = 32;
/// A slot needs these beside its offset: for being empty, for a count, and for one that has outgrown it.
const MIN_COUNT_BITS: u32 = 2;
/// A made-up filter has an entry in one of this many cells, about as a half-full one does.
const SAMPLE_CELLS_PER_ENTRY: u64 = 8;
/// One in this many of its entries is pushed from home, by less than that many slots.
const SAMPLE_PUSHED_PARTS: u64 = 8;
const SAMPLE_REACH: u64 = 4;
/// Pairs of slots with longer remainders would need a dictionary that costs more than it saves.
const MAX_GROUPED_REMAINDER_BITS: u32 = 5;

/// All of a filter but its cells.
#[derive(Clone, Copy)]
pub(super) struct FilterHead {
    pub len: u64,
    pub capacity: u64,
    pub rate: f64,
    seed: u64,
    pub table: Table,
}

/// The paper's δ, which is the keys per fingerprint of a full filter, and the number of fingerprints.
fn size(capacity: u64, rate: f64, min_rate: f64, remedy: &str) -> Result<(f64, u64)> {
    if !(rate > 0.0 && rate < 1.0) {
        return Err(
            InvalidKind::Argument.error(format!("the false-positive rate is {rate}, and must be above 0 and below 1"))
        );
    }
    if rate < min_rate {
        return Err(
            InvalidKind::Argument.error(format!("the false-positive rate is {rate:e}, under the least of {remedy}"))
        );
    }
    Error::check_limit("a filter's capacity", capacity, MAX_KEYS)?;
    let load = -(-rate).ln_1p();
    Ok((load, (capacity as f64 / load + 1.0).ceil() as u64))
}

/// The greatest `bits` at which `load` times `2^bits` is at most `limit`, or else zero.
fn doublings(load: f64, limit: f64) -> u32 {
    (limit / load).log2().max(0.0) as u32
}

impl FilterHead {
    /// An empty counting filter, whose table is yet to be allocated.
    pub fn counting(capacity: u64, rate: f64, seed: u64) -> Result<Self> {
        let remedy = "a counting filter, 1e-4; use a quotient filter";
        let (load, fingerprints) = size(capacity, rate, MIN_COUNTING_RATE, remedy)?;
        Error::check_limit("a filter's counters", fingerprints, MAX_ROWS)?;
        let table = table(fingerprints, 0, doublings(load, COUNTING_LOAD).min(MAX_GROUP_BITS));
        Ok(Self { len: 0, capacity, rate, seed, table })
    }

    /// The same for a quotient filter.
    pub fn quotient(capacity: u64, rate: f64, seed: u64) -> Result<Self> {
        let (load, fingerprints) = size(capacity, rate, MIN_QUOTIENT_RATE, "a quotient filter, 2^-32")?;
        Error::check_limit("a filter's fingerprints", fingerprints, MAX_FINGERPRINTS)?;
        let remainder_bits = doublings(load, QUOTIENT_LOAD);
        let table = table(fingerprints, remainder_bits, (remainder_bits <= MAX_GROUPED_REMAINDER_BITS).into());
        Ok(Self { len: 0, capacity, rate, seed, table })
    }

    /// Those of `rows` made-up cells that are not zero. They are roughly like a half-full filter's.
    pub fn sample(&self, rows: u64) -> Vec<u64> {
        let Table { remainder_bits, slots, .. } = self.table;
        let mut draws = (0..).map(|number: u64| xxh3_64(&number.to_le_bytes()));
        let mut under = |end: u64| draws.next().unwrap_or(0) % end;
        let mut filled = Vec::new();
        for slot in 0..slots.slot(rows) {
            if under(slots.slot(SAMPLE_CELLS_PER_ENTRY)) == 0 {
                let homes = if remainder_bits > 0 && under(SAMPLE_PUSHED_PARTS) == 0 { SAMPLE_REACH } else { 1 };
                let value = if remainder_bits == 0 { under(2) } else { 0 };
                slots.append(&mut filled, slot, Entry { offset: under(homes << remainder_bits), value });
            }
        }
        filled.into_iter().map(|(_, cell)| cell).collect()
    }

    #[inline(always)]
    fn fingerprint(&self, key: impl FilterKey) -> u64 {
        ((u128::from(key.seeded_hash(self.seed)) * u128::from(self.table.last + 1)) >> 64) as u64
    }

    #[inline(always)]
    pub fn count(&self, cells: &impl Cells, key: impl FilterKey) -> Result<u64> {
        Ok(self.table.get(cells, self.fingerprint(key))?.map_or(0, |others| others.saturating_add(1)))
    }

    pub fn insert(&mut self, cells: &mut impl CellsMut, key: impl FilterKey) -> Result<()> {
        Error::check_limit("the keys in the filter", self.len + 1, self.capacity)?;
        let one_more = |old: Option<u64>| Some(old.map_or(0, |others| others.saturating_add(1)));
        self.table.update(cells, self.fingerprint(key), one_more)?;
        self.len += 1;
        Ok(())
    }

    pub fn remove(&mut self, cells: &mut impl CellsMut, key: impl FilterKey) -> Result<bool> {
        let one_less = |old: Option<u64>| old.and_then(|others| others.checked_sub(1));
        let was_there = self.table.update(cells, self.fingerprint(key), one_less)?.is_some();
        self.len = self.len.saturating_sub(was_there.into());
        Ok(was_there)
    }
}

impl Head for FilterHead {
    #[inline]
    fn rows(&self) -> [u64; ARRAYS] {
        [self.table.rows(), self.table.slot_count()]
    }

    /// The table's shape is stored, so that no reader depends on how floats round.
    fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.len);
        out.extend(
            [self.seed, self.capacity, self.rate.to_bits(), self.table.last + 1].into_iter().flat_map(u64::to_le_bytes),
        );
        out.extend([self.table.remainder_bits as u8, self.table.slots.group_bits as u8]);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Parsed<Self> {
        let reader = &mut Reader(bytes);
        let len = reader.field("number of keys").varint()?;
        let seed = read_u64(reader, "seed")?;
        let capacity = Malformed::unless_within("capacity", read_u64(reader, "capacity")?, len..=MAX_KEYS)?;
        let rate = f64::from_bits(read_u64(reader, "rate")?);
        let fingerprints = read_u64(reader, "number of fingerprints")?;
        Malformed::unless_within("number of fingerprints", fingerprints, 1..=MAX_FINGERPRINTS)?;
        let remainder_bits = reader.field("remainder's width").byte_within(0..=MAX_REMAINDER_BITS as u8)?.into();
        let group_bits = reader.field("grouping").byte_within(0..=MAX_GROUP_BITS as u8)?.into();
        let has_room = Table::offset_bits(remainder_bits) + MIN_COUNT_BITS <= u64::BITS >> group_bits;
        Malformed::unless(has_room, "grouping", group_bits, "leave each slot room for its offset and a count")?;
        check_end(reader)?;
        Ok(Self { len, capacity, rate, seed, table: table(fingerprints, remainder_bits, group_bits) })
    }
}

#[inline]
fn table(fingerprints: u64, remainder_bits: u32, group_bits: u32) -> Table {
    let slots = Slots::for_counts(Table::offset_bits(remainder_bits), group_bits);
    Table { last: fingerprints - 1, remainder_bits, slots }
}
