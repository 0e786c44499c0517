//! Hashes for tables that live only in memory.

/// A seeded hash of one word.
#[inline(always)]
pub(crate) fn hash(word: u64, seed: u64) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    fold(word ^ seed, 0x9e37_79b9_7f4a_7c15).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Maps a hash evenly onto `0..len`.
#[inline(always)]
pub(crate) fn reduce(hash: u64, len: usize) -> usize {
    ((u128::from(hash) * len as u128) >> 64) as usize
}
