//! Covers the symbols that the dictionary leaves out with a few ranges, guided by a sample.

use super::classes::SymbolRange;
use crate::codec::bits;
use crate::codec::packed::Spread;

/// A writer tries a symbol against every range, so there are few. One is for zero, and one for all that
/// the others miss.
pub const MAX_RANGES: usize = 12;
/// The search takes time in step with its sample, and more points hardly move the ranges.
const MAX_SAMPLE: usize = 1024;
/// The weight of a zero that the sample missed, in points, so that its range still gets a share.
const UNSEEN_POINTS: f64 = 0.1;
/// A range fits its sample too well, and the symbols that fall just outside it pay in full. So each
/// must save this many bits on the sample.
const RANGE_PENALTY_BITS: f64 = 12.0;

/// A range, and the share of the symbols that it is expected to hold.
#[derive(Clone, Copy)]
pub struct Portion {
    pub range: SymbolRange,
    pub share: f64,
}

impl Portion {
    pub fn new(first: u64, width: u8, share: f64) -> Self {
        Self { range: SymbolRange { first, width }, share }
    }
}

/// The best ranges from some point of the sample on.
#[derive(Clone, Copy, Default)]
struct Choice {
    bits: f64,
    /// The first range's width, and the point where it ends.
    width: u32,
    end: usize,
}

/// Ranges in the order that they are tried.
#[derive(Default)]
pub struct Cover {
    pub ranges: Vec<Portion>,
    pub step: u64,
    /// What a symbol then costs, its choice of range included.
    pub mean_bits: f64,
}

impl Cover {
    /// One range, with a step of 1.
    pub fn of(range: SymbolRange) -> Self {
        Self { ranges: vec![Portion { range, share: 1.0 }], step: 1, mean_bits: range.width.into() }
    }
}

/// Covers all of `spread`. `sample` is sorted, and lies within it.
pub fn cover(spread: &Spread, sample: &[u64]) -> Cover {
    let step = spread.step.max(1);
    let zeros = sample.partition_point(|&symbol| symbol == 0);
    let zero_share = if spread.has_zero {
        (zeros as f64 + UNSEEN_POINTS) / (sample.len() as f64 + 2.0 * UNSEEN_POINTS)
    } else {
        0.0
    };
    let mut ranges = Vec::from_iter(spread.has_zero.then_some(Portion::new(0, 0, zero_share)));
    if spread.greatest != 0 {
        let span = (spread.greatest - spread.least) / step;
        let thinned = sample[zeros..].iter().step_by(sample.len().div_ceil(MAX_SAMPLE).max(1));
        let points: Vec<u64> = thinned.map(|symbol| (symbol - spread.least) / step).collect();
        ranges.extend(split(&points, span).into_iter().map(|Portion { range, share }| {
            Portion::new(spread.least + range.first * step, range.width, share * (1.0 - zero_share))
        }));
    }
    let mean_bits = ranges.iter().map(|Portion { range, share }| share * (f64::from(range.width) - share.log2())).sum();
    Cover { ranges, step, mean_bits }
}

/// Ranges that cover `0..=span`, with a step of 1.
fn split(points: &[u64], span: u64) -> Vec<Portion> {
    let (len, full_width) = (points.len(), bits::width(span));
    let choice_bits: Vec<f64> =
        (0..=len).map(|count| count as f64 * (len as f64 / count.max(1) as f64).log2()).collect();
    let mut penalty = RANGE_PENALTY_BITS;
    loop {
        let mut best = vec![Choice::default(); len + 1];
        let mut ends = vec![len; full_width as usize + 1];
        for from in (0..len).rev() {
            best[from].bits = f64::INFINITY;
            for (width, to) in (0..).zip(&mut ends) {
                while points[*to - 1] - points[from] > bits::mask(width) {
                    *to -= 1;
                }
                let count = *to - from;
                let own = choice_bits[count] + (count as u32 * width) as f64 + penalty + f64::from(full_width - width);
                if own + best[*to].bits < best[from].bits {
                    best[from] = Choice { bits: own + best[*to].bits, width, end: *to };
                }
            }
        }
        if best[0].bits >= (len as u32 * full_width) as f64 {
            return vec![Portion::new(0, full_width as u8, 1.0)];
        }
        let mut ranges = Vec::new();
        let (mut from, mut covered) = (0, 0u64);
        while from < len {
            let Choice { width, end: to, .. } = best[from];
            // Close the gap to the range before if there is slack for it, else spread the slack evenly.
            let slack = bits::mask(width) - (points[to - 1] - points[from]);
            let gap = points[from].saturating_sub(covered);
            let first = points[from] - if gap <= slack { gap } else { slack / 2 };
            ranges.push(Portion::new(first, width as u8, (to - from) as f64));
            (from, covered) = (to, first.saturating_add(bits::mask(width)).saturating_add(1));
        }
        if ranges.len() <= MAX_RANGES - 2 {
            ranges.push(Portion::new(0, full_width as u8, ranges.len() as f64));
            let total: f64 = ranges.iter().map(|portion| portion.share).sum();
            return ranges.into_iter().map(|portion| Portion { share: portion.share / total, ..portion }).collect();
        }
        penalty *= 2.0;
    }
}
