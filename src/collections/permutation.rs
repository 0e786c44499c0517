//! A seeded bijection of a map's universe. It spreads any keys evenly, and since it can be undone,
//! a table need not store the bits that a key's slot implies.

const MULTIPLIERS: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
const INVERSES: [u64; 3] = [inverse(MULTIPLIERS[0]), inverse(MULTIPLIERS[1]), inverse(MULTIPLIERS[2])];

/// The inverse of `odd` modulo 2^64, and so modulo each smaller power of two, by Newton's iteration.
const fn inverse(odd: u64) -> u64 {
    let mut inverse = odd;
    while inverse.wrapping_mul(odd) != 1 {
        inverse = inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
    }
    inverse
}

#[derive(Clone, Copy)]
pub(super) struct Permutation {
    pub max_key: u64,
    pub seed: u64,
    mask: u64,
    /// At least half the width, so that folding twice changes nothing.
    fold_bits: u32,
}

impl Permutation {
    #[inline]
    pub fn new(max_key: u64, seed: u64) -> Self {
        let spare_bits = (max_key | 1).leading_zeros();
        Self { max_key, seed, mask: u64::MAX >> spare_bits, fold_bits: (64 - spare_bits).div_ceil(2) }
    }

    #[inline(always)]
    fn addend(&self, round: usize) -> u64 {
        self.seed.rotate_right(21 * round as u32)
    }

    /// Applies a bijection of the next power of two until the result is in the universe. `start` is
    /// in it, so its cycle comes back; that takes under two turns on average.
    #[inline(always)]
    fn walk(&self, start: u64, turn: impl Fn(u64) -> u64) -> u64 {
        debug_assert!(start <= self.max_key);
        let mut word = turn(start);
        while word > self.max_key {
            word = turn(word);
        }
        word
    }

    #[inline]
    pub fn position(&self, key: u64) -> u64 {
        let round = |word: u64, round: usize| {
            let word = word.wrapping_add(self.addend(round)).wrapping_mul(MULTIPLIERS[round]) & self.mask;
            word ^ word >> self.fold_bits
        };
        self.walk(key, |word| (0..MULTIPLIERS.len()).fold(word, round))
    }

    pub fn key(&self, position: u64) -> u64 {
        let round = |word: u64, round: usize| {
            (word ^ word >> self.fold_bits).wrapping_mul(INVERSES[round]).wrapping_sub(self.addend(round)) & self.mask
        };
        self.walk(position, |word| (0..MULTIPLIERS.len()).rfold(word, round))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_comes_back_from_its_position() {
        for max_key in [0, 1, 2, 255, 256, 1000, 1 << 40, (1 << 63) + 5, u64::MAX] {
            let permutation = Permutation::new(max_key, max_key ^ 0x1234_5678_9abc_def0);
            for key in (0..=max_key.min(1000)).flat_map(|key| [key, max_key - key]) {
                let position = permutation.position(key);
                assert!(position <= max_key);
                assert_eq!(permutation.key(position), key);
            }
        }
    }
}
