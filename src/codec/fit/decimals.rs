//! Finds the decimals that a sample of floats are, or nearly are.

use crate::codec::bits;
use crate::codec::mode::{Decimal, Float, MAX_DIGITS, MAX_REACH_BITS};

/// Every number of digits is tried, so only one sampled float in so many is.
const THINNING: usize = 8;
/// Decimals take a division to read, and must save this many bits a row.
const MIN_SAVING_BITS: f64 = 4.0;
/// Among numbers of digits that save the same, as all do on zeros, this makes the least win.
const DIGIT_PENALTY_BITS: f64 = 0.01;
/// About what a correction takes, besides the bits of its size.
const CORRECTION_BITS: f64 = 3.0;
/// Corrections must save this many bits a row more, which about one row in a hundred does.
const MIN_CORRECTION_SAVING_BITS: f64 = 0.25;
/// The reach has a sign bit and room for integers eight times the sample's. It is rounded up to a multiple
/// of this too, so that the chunks of a column agree on it.
const SPARE_REACH_BITS: u32 = 4;

/// What `decimal` saves on each of `keys`.
fn saving_bits(decimal: Decimal, keys: &[u64]) -> f64 {
    let float_bits = if decimal.float.single { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS - 1 };
    let saved = keys.iter().filter_map(|&key| decimal.split(key)).map(|split| {
        let correction_bits =
            split.correction.unsigned_abs().checked_ilog2().map_or(0.0, |log| CORRECTION_BITS + f64::from(log));
        let integer_bits = (split.integer.unsigned_abs() as f64 + 1.0).log2();
        f64::from(float_bits) - integer_bits - correction_bits - f64::from(decimal.digits) * DIGIT_PENALTY_BITS
    });
    saved.sum::<f64>() / keys.len().max(1) as f64
}

/// The decimals that save most on `keys`, none of which is zero, if any save enough.
pub(super) fn choose(float: Float, keys: &[u64]) -> Option<Decimal> {
    let thinned: Vec<u64> = keys.iter().step_by(THINNING).copied().collect();
    let best = |reach_bits: Option<u8>| {
        let all = (0..=MAX_DIGITS).map(|digits| Decimal { float, digits, reach_bits });
        let priced = all.map(|decimal| (decimal, saving_bits(decimal, &thinned)));
        let (decimal, bits) = priced.max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        (bits > MIN_SAVING_BITS).then_some(decimal)
    };
    let exact = best(None);
    let to_beat = exact.map_or(0.0, |exact| saving_bits(exact, keys)) + MIN_CORRECTION_SAVING_BITS;
    let Some(corrected) = best(Some(MAX_REACH_BITS)).filter(|&corrected| saving_bits(corrected, keys) > to_beat) else {
        return exact;
    };
    let greatest =
        keys.iter().filter_map(|&key| corrected.split(key)).map(|split| split.integer.unsigned_abs()).max()?;
    let reach_bits = (bits::width(greatest) + SPARE_REACH_BITS).next_multiple_of(SPARE_REACH_BITS);
    Some(Decimal { reach_bits: Some(MAX_REACH_BITS.min(reach_bits as u8)), ..corrected })
}
