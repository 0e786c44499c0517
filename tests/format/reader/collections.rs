//! Lookups in maps and filters.

use super::fields::Fields;
use super::{Cell, Entry, Series};

fn offset_bits(remainder_bits: u32) -> u32 {
    if remainder_bits == 0 { 0 } else { remainder_bits + 6 }
}

fn row(series: &Series, row: u64) -> u128 {
    if let Cell::Rank(rank) = series.cells[row as usize] { rank as u128 } else { panic!() }
}

/// What a slot of one row, or of a part of one, holds less one.
fn held(series: &Series, slot: u64, group_bits: u32, slot_bits: u32) -> Option<u128> {
    let shifted = row(series, slot >> group_bits) >> (slot % (1 << group_bits) * u64::from(slot_bits));
    (shifted % (1 << slot_bits)).checked_sub(1)
}

/// Searches a table whose slots `entry` reads, as an offset and a value.
fn search(position: u64, remainder_bits: u32, entry: impl Fn(u64) -> Option<(u128, u128)>) -> Option<u64> {
    let home = position >> remainder_bits;
    for slot in home..home + if remainder_bits == 0 { 1 } else { 64 } {
        let (offset, value) = entry(slot)?;
        if offset == (u128::from(slot + 1) << remainder_bits) - 1 - u128::from(position) {
            return Some(value as u64);
        }
    }
    None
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
    let position = std::iter::successors(turn(&key), turn).find(|&word| word <= max_key).unwrap();
    let (mut side, mut scale) = (side, scale as u32);
    if !head.0.is_empty() {
        let old_scale = head.int(1) as u32;
        if position <= head.varint() {
            super::seen("map in mid-move");
            (side, scale) = (1 - side, old_scale);
        }
    }
    super::seen(if scale == dense_scale { "dense map" } else { "sparse map" });
    let (remainder_bits, group_bits) = if scale == dense_scale { (0, scale) } else { (scale, 0) };
    let (series, values) = (&entry.series[side as usize], u128::from(max_value) + 1);
    search(position, remainder_bits, |slot| {
        let number = if values < 1 << (64 - offset_bits(remainder_bits)) {
            held(series, slot, group_bits, if group_bits == 0 { 64 } else { 8 >> group_bits })?
        } else {
            super::seen("wide map");
            let value_bits = max_value.ilog2() + 1;
            let bits = value_bits + remainder_bits;
            let least = 1 << (value_bits + offset_bits(remainder_bits) - 63);
            let radix = (u128::from(2 + bits % 2) << (bits / 2 - 1)).max(least);
            row(series, 2 * slot).checked_sub(1)? * radix + row(series, 2 * slot + 1) - 1
        };
        Some((number / values, number % values))
    })
}

pub fn filter_count(entry: &Entry, key: &[u8]) -> u64 {
    let mut head = Fields(&entry.metadata);
    let (_, [seed, _, _, fingerprints, remainder_bits, group_bits]) =
        (head.varint(), [8, 8, 8, 8, 1, 1].map(|bytes| head.int(bytes)));
    let (remainder_bits, group_bits) = (remainder_bits as u32, group_bits as u32);
    let slot_bits = 64 >> group_bits;
    let position = (u128::from(xxhash_rust::xxh3::xxh3_64_with_seed(key, seed)) * u128::from(fingerprints)) >> 64;
    let others = search(position as u64, remainder_bits, |slot| {
        let (held, offsets) = (held(&entry.series[0], slot, group_bits, slot_bits)?, 1 << offset_bits(remainder_bits));
        Some((held % offsets, held / offsets + row(&entry.series[1], slot)))
    });
    others.map_or(0, |others| others + 1)
}
