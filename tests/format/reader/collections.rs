//! Lookups in maps and filters.

use super::fields::Fields;
use super::{Cell, Entry, Series};

struct Table<'a> {
    series: &'a [Series],
    remainder_bits: u32,
    group_bits: u32,
    slot_bits: u32,
    most_inline: u128,
    spills: bool,
    is_map: bool,
}

fn offset_bits(remainder_bits: u32) -> u32 {
    if remainder_bits == 0 { 0 } else { remainder_bits + 6 }
}

impl Table<'_> {
    fn get(&self, position: u64) -> Option<u64> {
        let row = |series: usize, row: u64| {
            if let Cell::Rank(rank) = self.series[series].cells[row as usize] { rank as u128 } else { panic!() }
        };
        let home = position >> self.remainder_bits;
        for slot in home..home + if self.remainder_bits == 0 { 1 } else { 64 } {
            let shifted =
                row(0, slot >> self.group_bits) >> (slot % (1 << self.group_bits) * u64::from(self.slot_bits));
            let held = (shifted % (1 << self.slot_bits)).checked_sub(1)?;
            let (offset, inline) = match (self.is_map, 1 << offset_bits(self.remainder_bits)) {
                (true, _) => (held / (self.most_inline + 1), held % (self.most_inline + 1)),
                (false, offsets) => (held % offsets, held / offsets),
            };
            if offset == (u128::from(slot + 1) << self.remainder_bits) - 1 - u128::from(position) {
                return Some((inline + if self.spills { row(1, slot) } else { 0 }) as u64);
            }
        }
        None
    }
}

pub fn len(entry: &Entry) -> u64 {
    Fields(&entry.metadata).varint()
}

pub fn map_get(entry: &Entry, key: u64) -> Option<u64> {
    let mut head = Fields(&entry.metadata);
    let (_, [seed, max_key, max_value, side, scale]) = (head.varint(), [8, 8, 8, 1, 1].map(|bytes| head.int(bytes)));
    let dense_scale = [0, 2, 14].iter().filter(|&&most| max_value <= most).count() as u32;
    let bits = (64 - max_key.leading_zeros()).max(1);
    let turn = |&word: &u64| {
        let multipliers = [0x9e37_79b9_7f4a_7c15u64, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
        Some((0..).zip(multipliers).fold(word, |word, (round, multiplier)| {
            let word =
                word.wrapping_add(seed.rotate_right(21 * round)).wrapping_mul(multiplier) & u64::MAX >> (64 - bits);
            word ^ word >> bits.div_ceil(2)
        }))
    };
    let permuted = std::iter::successors(turn(&key), turn).find(|&word| word <= max_key).unwrap();
    let locate = |side: u64, scale: u32| {
        let dense = scale == dense_scale;
        let (remainder_bits, group_bits) = if dense { (0, scale) } else { (scale, 0) };
        let spills = u128::from(max_value) + 1 >= 1 << (64 - offset_bits(remainder_bits));
        let (most_inline, slot_bits) =
            (if spills { 0 } else { max_value.into() }, if group_bits == 0 { 64 } else { 8 >> group_bits });
        let table = Table {
            series: &entry.series[side as usize..],
            remainder_bits,
            group_bits,
            slot_bits,
            most_inline,
            spills,
            is_map: true,
        };
        super::seen(if dense { "dense map" } else { "sparse map" });
        (table, if dense { key } else { permuted })
    };
    if !head.0.is_empty() {
        let (old, position) = locate(2 - side, head.int(1) as u32);
        if position <= head.varint() {
            super::seen("map in mid-move");
            return old.get(position);
        }
    }
    let (table, position) = locate(side, scale as u32);
    table.get(position)
}

pub fn filter_count(entry: &Entry, key: &[u8]) -> u64 {
    let mut head = Fields(&entry.metadata);
    let (_, [seed, _, _, fingerprints, remainder_bits, group_bits]) =
        (head.varint(), [8, 8, 8, 8, 1, 1].map(|bytes| head.int(bytes)));
    let (remainder_bits, group_bits) = (remainder_bits as u32, group_bits as u32);
    let slot_bits = 64 >> group_bits;
    let most_inline = (1 << (slot_bits - offset_bits(remainder_bits))) - 2;
    let table = Table {
        series: &entry.series,
        remainder_bits,
        group_bits,
        slot_bits,
        most_inline,
        spills: true,
        is_map: false,
    };
    let position = (u128::from(xxhash_rust::xxh3::xxh3_64_with_seed(key, seed)) * u128::from(fingerprints)) >> 64;
    table.get(position as u64).map_or(0, |value| value + 1)
}
