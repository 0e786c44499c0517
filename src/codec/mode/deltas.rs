//! Differences between values, as symbols. Zero, which is null, stays zero and is left out of them.

use crate::codec::alphabet::NO_CHANGE;
use crate::wire::{Put, Reader, unzigzag, zigzag};

/// Adds modulo 2^64 - 1, where zero is written `u64::MAX`. That leaves the word zero for null.
/// The complement of a number is then its negative.
#[inline(always)]
pub fn add_around(a: u64, b: u64) -> u64 {
    let (sum, carried) = a.overflowing_add(b);
    sum + u64::from(carried)
}

/// The symbol of `value`, counted from `from`.
#[inline(always)]
pub fn symbol(value: u64, from: u64) -> u64 {
    if value == 0 { 0 } else { add_around(add_around(value, !from), NO_CHANGE) }
}

/// The inverse of [`symbol`].
#[inline(always)]
pub fn value(symbol: u64, from: u64) -> u64 {
    if symbol == 0 { 0 } else { add_around(from, add_around(symbol, !NO_CHANGE)) }
}

/// Counts each value from the one before, and the first from `anchor`.
#[inline(always)]
pub fn to_symbols(words: &mut [u64], mut anchor: u64) {
    for word in words.iter_mut().filter(|word| **word != 0) {
        anchor = std::mem::replace(word, symbol(*word, anchor));
    }
}

/// The inverse of [`to_symbols`].
#[inline(always)]
pub fn to_values(words: &mut [u64], anchor: u64) {
    // A sum that does not wrap around is the same modulo anything, and as signed numbers that takes one test.
    let signed = |word: u64| (word ^ NO_CHANGE) as i64;
    let mut running = signed(anchor);
    for word in words.iter_mut().filter(|word| **word != 0) {
        running = match running.checked_add(signed(*word)) {
            Some(sum) if sum != signed(0) => sum,
            _ => signed(wrapped_value(*word, running as u64 ^ NO_CHANGE)),
        };
        *word = running as u64 ^ NO_CHANGE;
    }
}

#[cold]
#[inline(never)]
fn wrapped_value(symbol: u64, from: u64) -> u64 {
    value(symbol, from)
}

/// The sum of some differences, for [`add_around`].
#[inline(always)]
pub fn sum(symbols: &[u64]) -> u64 {
    let (mut low, mut high, mut count) = (0, 0, 0u64);
    for &symbol in symbols {
        (low, high, count) = (low + (symbol & 0xffff_ffff), high + (symbol >> 32), count + u64::from(symbol != 0));
    }
    // Modulo 2^64 - 1, to multiply by a power of two is to rotate.
    add_around(add_around(low, high.rotate_left(32)), !count.rotate_right(1))
}

/// Appends the anchor of a block without posts, in the shorter of two forms: from zero, or from `base`.
pub fn write_anchor(anchor: u64, base: u64, out: &mut Vec<u8>) {
    let near = zigzag(anchor.wrapping_sub(base));
    let (flag, rest) = if near < anchor { (1, near) } else { (0, anchor) };
    out.push(flag | (rest << 1) as u8);
    out.put_varint(rest >> 7);
}

#[inline(always)]
pub fn read_anchor(reader: &mut Reader<'_>, base: u64) -> Option<u64> {
    let first = reader.byte()?;
    let rest = reader.varint()? << 7 | u64::from(first >> 1);
    Some(if first & 1 == 1 { unzigzag(rest).wrapping_add(base) } else { rest })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_survive_nulls_and_half_turns() {
        let values = [5, 0, 5 ^ NO_CHANGE, 5, u64::MAX, 0, 0, NO_CHANGE, 1, NO_CHANGE];
        for anchor in [0, 5, NO_CHANGE, u64::MAX] {
            let mut words = values;
            to_symbols(&mut words, anchor);
            assert!(
                (0..values.len()).all(|at| values[at] == 0 || add_around(anchor, sum(&words[..=at])) == values[at])
            );
            to_values(&mut words, anchor);
            assert_eq!(words, values);
        }
    }
}
