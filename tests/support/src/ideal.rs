//! Keys to fill a collection with, and the sizes that theory gives for it.

/// What each size may add to its bound.
pub const ALLOWANCE_BYTES: f64 = 262_144.0;

pub fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 32).wrapping_add(0x2545_f491_4f6c_dd1d).wrapping_mul(0xd6e8_feb8_6659_fd93);
    let word = (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    word ^ word >> 32
}

/// The key at `index` in a shuffle of `0..=max_key`. It takes no memory, so none is miscounted.
pub fn key(index: u64, max_key: u64) -> u64 {
    assert!(index <= max_key);
    let half_bits = (64 - (max_key | 1).leading_zeros()).div_ceil(2);
    let (mask, mut word) = ((1 << half_bits) - 1, index);
    loop {
        for round in 0..4 {
            word = (word & mask) << half_bits | (word >> half_bits ^ mix(word & mask | round << 32)) & mask;
        }
        if word <= max_key {
            return word;
        }
    }
}

/// log2 C(U, n) + n·log2 V, by Stirling's formula.
pub fn map_bits(max_key: u64, keys: u64, max_value: u64) -> f64 {
    let (universe, keys) = (max_key as f64 + 1.0, keys as f64);
    let share = keys / universe;
    let nats = -keys * share.ln()
        - (universe - keys) * (-share).ln_1p()
        - (std::f64::consts::TAU * keys * (1.0 - share)).ln() / 2.0;
    nats / std::f64::consts::LN_2 + keys * (max_value as f64 + 1.0).log2()
}

/// The paper's H(Poisson(δ))/δ: the bits for each key of a full filter.
pub fn filter_bits(rate: f64) -> f64 {
    let load = -(-rate).ln_1p();
    let (mut share, mut bits) = ((-load).exp(), 0.0);
    for count in 1..20 {
        bits -= share * share.log2();
        share *= load / f64::from(count);
    }
    bits / load
}

/// `heap_bytes`, less the allowance, as a multiple of `bits`.
pub fn ratio(heap_bytes: i64, bits: f64) -> f64 {
    (heap_bytes as f64 - ALLOWANCE_BYTES) * 8.0 / bits
}
