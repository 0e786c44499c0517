//! Floats that are short decimals, as integers.
//!
//! As in ALP, a float qualifies when dividing an integer by a power of ten gives back its very
//! bits. Here each such float trades places with a key that a NaN would have, so the map is its own
//! inverse, and the floats that do not qualify need no list of exceptions: they stay as they are.
//!
//! A float that came out of arithmetic is often a few units in the last place from a decimal. With a
//! *reach*, such a float qualifies too, and those units are its *correction*. That stands above the
//! integer's bits, so the rows of each correction lie together, where a range can cover them.

use crate::value::{f32_from_rank, f32_rank, f64_from_rank, f64_rank};

pub const MAX_DIGITS: u8 = 18;
/// The key that stands for the integer zero.
pub const CENTRE: u64 = 1 << 51;
/// The integers are smaller than this.
const REACH: f64 = (1u64 << 50) as f64;
/// A correction is at most this many units in the last place, which covers a sum of some dozens of terms.
const MAX_CORRECTION: u64 = 15;
/// With its correction, an integer is still within [`REACH`].
pub const MAX_REACH_BITS: u8 = 44;
/// Below these, rounding an `f32` or an `f64` is sure to give its integer back, corrected or not.
const SURE_SINGLE: u64 = 1 << 17;
const SURE_DOUBLE: u64 = 1 << 44;
/// Adding and taking away 1.5 × 2^52 rounds to even, with no call to the maths library. Its low bits
/// also hold an integer as it is, which converts it with instructions that every vector unit has.
const ROUNDER: f64 = (3u64 << 51) as f64;
const POWERS: [f64; MAX_DIGITS as usize + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18];

/// Which floats a column's keys stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Float {
    pub single: bool,
    pub nullable: bool,
}

/// Floats with a given number of digits after the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    pub float: Float,
    pub digits: u8,
    /// If floats may have a correction: the bits of a signed integer, which are those below it.
    pub reach_bits: Option<u8>,
}

/// A float, as a decimal and the units in the last place that it is above that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Split {
    pub integer: i64,
    pub correction: i64,
}

impl Decimal {
    #[inline(always)]
    fn key(self, integer: i64) -> u64 {
        self.key_of_whole(integer as f64)
    }

    #[inline(always)]
    fn key_of_whole(self, integer: f64) -> u64 {
        let value = integer / POWERS[usize::from(self.digits)];
        let rank = if self.float.single { f32_rank(value as f32).into() } else { f64_rank(value) };
        rank.wrapping_add(self.float.nullable.into())
    }

    /// The integer nearest to `key`'s float when scaled, if it is within reach.
    #[inline(always)]
    fn nearest(self, key: u64) -> Option<i64> {
        let rank = key.wrapping_sub(self.float.nullable.into());
        let value = if self.float.single { f32_from_rank(rank as u32).into() } else { f64_from_rank(rank) };
        let rounded = (value * POWERS[usize::from(self.digits)] + ROUNDER) - ROUNDER;
        (rounded.abs() < REACH).then_some(rounded as i64)
    }

    /// `key` as one of these decimals, if it is one.
    #[inline(always)]
    pub fn split(self, key: u64) -> Option<Split> {
        let integer = self.nearest(key)?;
        let correction = key.wrapping_sub(self.key(integer)) as i64;
        let qualifies = match self.reach_bits {
            None => correction == 0,
            Some(bits) => correction.unsigned_abs() <= MAX_CORRECTION && (-1..=0).contains(&(integer >> (bits - 1))),
        };
        qualifies.then_some(Split { integer, correction })
    }

    /// Trades a decimal's key for its integer's, or the reverse.
    #[inline(always)]
    pub fn swap(self, key: u64) -> u64 {
        let number = key.wrapping_sub(CENTRE) as i64;
        if number.unsigned_abs() >= REACH as u64 {
            let joined = |split: Split| split.integer + (split.correction << self.reach_bits.unwrap_or(0));
            return self.split(key).map_or(key, |split| CENTRE.wrapping_add_signed(joined(split)));
        }
        let correction = self.reach_bits.map_or(0, |bits| (number + (1 << (bits - 1))) >> bits);
        let integer = number - (correction << self.reach_bits.unwrap_or(0));
        let float = self.key(integer).wrapping_add_signed(correction);
        let is_sure = integer.unsigned_abs() < self.sure_reach();
        let qualifies =
            correction.unsigned_abs() <= MAX_CORRECTION && (is_sure || self.nearest(float) == Some(integer));
        if qualifies { float } else { key }
    }

    #[inline(always)]
    fn sure_reach(self) -> u64 {
        if self.float.single { SURE_SINGLE } else { SURE_DOUBLE }
    }

    /// Swaps each word. Where all are nulls or are sure to be floats, as in most scans, it takes no branch.
    #[inline(always)]
    pub fn swap_all(self, words: &mut [u64]) {
        const STRIDE: usize = 64;
        // Without corrections, a reach that holds every sure integer serves as well.
        let (bits, most) = self.reach_bits.map_or((SURE_DOUBLE.ilog2() + 1, 0), |bits| (bits.into(), MAX_CORRECTION));
        let (half, sure) = (1u64 << (bits - 1), self.sure_reach());
        let start = CENTRE - half - (most << bits);
        // The integer, and the correction plus `most`.
        let parts = |word: u64| {
            ((word.wrapping_sub(start) & (2 * half - 1)).wrapping_sub(half), word.wrapping_sub(start) >> bits)
        };
        let is_easy = |word: u64| {
            (word == 0) | ((parts(word).1 <= 2 * most) & (parts(word).0.wrapping_add(sure - 1) < 2 * sure - 1))
        };
        for words in words.chunks_mut(STRIDE) {
            if !is_easy(words[0]) || !words.iter().fold(true, |all, &word| all & is_easy(word)) {
                for word in words {
                    *word = self.swap(*word);
                }
                continue;
            }
            for word in words {
                let (integer, raised) = parts(*word);
                let key = self.key_of_whole(f64::from_bits(ROUNDER.to_bits().wrapping_add(integer)) - ROUNDER);
                *word = if *word == 0 { 0 } else { key.wrapping_add(raised).wrapping_sub(most) };
            }
        }
    }

    /// Whether these decimals suit the floats that `wanted` was chosen for.
    pub fn serves(self, wanted: Self) -> bool {
        match (self.reach_bits, wanted.reach_bits) {
            (None, None) => self.digits >= wanted.digits,
            (Some(own), Some(needed)) => self.digits == wanted.digits && own >= needed,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn swapping_twice_gives_every_key_back() {
        let mut rng = SmallRng::seed_from_u64(2);
        for _ in 0..200_000 {
            let float = Float { single: rng.random(), nullable: rng.random() };
            let reach_bits = rng.random::<bool>().then(|| rng.random_range(1..=MAX_REACH_BITS));
            let decimal = Decimal { float, digits: rng.random_range(0..=MAX_DIGITS), reach_bits };
            let correction = rng.random_range(-17..=17);
            let integer = rng.random::<i64>() >> rng.random_range(12..64);
            let near = decimal.key(integer).wrapping_add_signed(correction);
            let joined = CENTRE.wrapping_add_signed(integer + (correction << reach_bits.unwrap_or(0)));
            for key in [0, rng.random(), rng.random::<u32>().into(), decimal.key(integer), near, joined] {
                assert_eq!(decimal.swap(decimal.swap(key)), key, "{decimal:?}");
                let mut words = [key, 0];
                decimal.swap_all(&mut words);
                assert_eq!(words, [decimal.swap(key), 0], "{decimal:?}");
            }
            assert_eq!(decimal.swap(0), 0);
        }
    }

    #[test]
    fn prices_become_neighbours() {
        let cents = Decimal { float: Float { single: false, nullable: false }, digits: 2, reach_bits: None };
        assert_eq!(cents.swap(f64_rank(19.99)), CENTRE + 1999);
        assert_eq!(cents.swap(f64_rank(-0.01)), CENTRE - 1);
        assert_eq!(cents.swap(f64_rank(-0.0)), f64_rank(-0.0));

        let corrected = Decimal { reach_bits: Some(20), ..cents };
        assert_eq!(corrected.swap(f64_rank(19.99)), CENTRE + 1999);
        assert_eq!(corrected.swap(f64_rank(0.1 + 0.2)), CENTRE + (1 << 20) + 30);
    }
}
