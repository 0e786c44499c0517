//! Floats that are short decimals, as integers.
//!
//! As in ALP, a float qualifies when dividing an integer by a power of ten gives back its very
//! bits. Here each such float trades places with a key that a NaN would have, so the map is its own
//! inverse, and the floats that do not qualify need no list of exceptions: they stay as they are.

use crate::value::{f32_from_rank, f32_rank, f64_from_rank, f64_rank};

pub const MAX_DIGITS: u8 = 18;
/// The key that stands for the integer zero.
pub const CENTRE: u64 = 1 << 51;
/// The integers are smaller than this.
const REACH: f64 = (1u64 << 50) as f64;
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
}

impl Decimal {
    #[inline(always)]
    fn key(self, integer: i64) -> u64 {
        let value = integer as f64 / POWERS[usize::from(self.digits)];
        let rank = if self.float.single { f32_rank(value as f32).into() } else { f64_rank(value) };
        rank + u64::from(self.float.nullable)
    }

    /// The integer nearest to `key`'s float when scaled, if it is within reach.
    #[inline(always)]
    fn nearest(self, key: u64) -> Option<i64> {
        // Adding and taking away 1.5 × 2^52 rounds to even, with no call to the maths library.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let rank = key.wrapping_sub(self.float.nullable.into());
        let value = if self.float.single { f32_from_rank(rank as u32).into() } else { f64_from_rank(rank) };
        let rounded = (value * POWERS[usize::from(self.digits)] + ROUNDER) - ROUNDER;
        (rounded.abs() < REACH).then_some(rounded as i64)
    }

    /// The integer that `key` is, if it is one of these decimals.
    #[inline(always)]
    pub fn integer(self, key: u64) -> Option<i64> {
        self.nearest(key).filter(|&integer| self.key(integer) == key)
    }

    /// Trades a decimal's key for its integer's, or the reverse.
    #[inline(always)]
    pub fn swap(self, key: u64) -> u64 {
        let integer = key.wrapping_sub(CENTRE) as i64;
        if integer.unsigned_abs() < REACH as u64 {
            let decimal = self.key(integer);
            return if self.nearest(decimal) == Some(integer) { decimal } else { key };
        }
        self.integer(key).map_or(key, |integer| CENTRE.wrapping_add_signed(integer))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn swapping_twice_gives_every_key_back() {
        let mut rng = SmallRng::seed_from_u64(2);
        for _ in 0..50_000 {
            let float = Float { single: rng.random(), nullable: rng.random() };
            let decimal = Decimal { float, digits: rng.random_range(0..=MAX_DIGITS) };
            let integer = rng.random::<i64>() >> rng.random_range(12..64);
            for key in
                [0, rng.random(), rng.random::<u32>().into(), decimal.key(integer), CENTRE.wrapping_add_signed(integer)]
            {
                assert_eq!(decimal.swap(decimal.swap(key)), key, "{decimal:?}");
            }
            assert_eq!(decimal.swap(0), 0);
        }
    }

    #[test]
    fn prices_become_neighbours() {
        let cents = Decimal { float: Float { single: false, nullable: false }, digits: 2 };
        assert_eq!(cents.swap(f64_rank(19.99)), CENTRE + 1999);
        assert_eq!(cents.swap(f64_rank(-0.01)), CENTRE - 1);
        assert_eq!(cents.swap(f64_rank(-0.0)), f64_rank(-0.0));
    }
}
