//! Covers the symbols that the dictionary leaves out with a few ranges, guided by a sample.

use crate::codec::alphabet::SymbolRange;
use crate::codec::bits;
use crate::codec::packed::Spread;

pub(super) const MAX_RANGES: usize = 12;
const MAX_SAMPLE: usize = 1024;

/// Ranges in the order that they are tried, each with its expected share of the symbols.
#[derive(Default)]
pub(super) struct Cover {
    pub ranges: Vec<(SymbolRange, f64)>,
    pub step: u64,
    /// What a symbol then costs, its choice of range included.
    pub mean_bits: f64,
}

impl Cover {
    /// One range, with a step of 1.
    pub fn of(range: SymbolRange) -> Self {
        Self { ranges: vec![(range, 1.0)], step: 1, mean_bits: range.width.into() }
    }
}

/// Covers all of `spread`. `sample` is sorted, and lies within it.
pub(super) fn cover(spread: &Spread, sample: &[u64]) -> Cover {
    let step = spread.step.max(1);
    let zeros = sample.partition_point(|&symbol| symbol == 0);
    let zero_share = if spread.has_zero { (zeros as f64 + 0.1) / (sample.len() as f64 + 0.2) } else { 0.0 };
    let mut ranges = Vec::from_iter(spread.has_zero.then_some((SymbolRange { first: 0, width: 0 }, zero_share)));
    if spread.greatest != 0 {
        let span = (spread.greatest - spread.least) / step;
        let thinned = sample[zeros..].iter().step_by(sample.len().div_ceil(MAX_SAMPLE).max(1));
        let points: Vec<u64> = thinned.map(|symbol| (symbol - spread.least) / step).collect();
        ranges.extend(split(&points, span).into_iter().map(|(first, width, share)| {
            (SymbolRange { first: spread.least + first * step, width }, share * (1.0 - zero_share))
        }));
    }
    let mean_bits = ranges.iter().map(|(range, share)| share * (f64::from(range.width) - share.log2())).sum();
    Cover { ranges, step, mean_bits }
}

/// The first point, width and share of ranges that cover `0..=span`.
fn split(points: &[u64], span: u64) -> Vec<(u64, u8, f64)> {
    let (len, full_width) = (points.len(), bits::width(span));
    let choice_bits: Vec<f64> =
        (0..=len).map(|count| count as f64 * (len as f64 / count.max(1) as f64).log2()).collect();
    // A range fits its sample too well, and the symbols that fall just outside it pay in full.
    let mut penalty = 12.0;
    loop {
        // From each point: the least cost of the rest, the first range's width, and its end.
        let mut best = vec![(0.0, 0, 0); len + 1];
        let mut ends = vec![len; full_width as usize + 1];
        for from in (0..len).rev() {
            best[from].0 = f64::INFINITY;
            for (width, to) in (0..).zip(&mut ends) {
                while points[*to - 1] - points[from] > bits::mask(width) {
                    *to -= 1;
                }
                let count = *to - from;
                let own = choice_bits[count] + (count as u32 * width) as f64 + penalty + f64::from(full_width - width);
                if own + best[*to].0 < best[from].0 {
                    best[from] = (own + best[*to].0, width, *to);
                }
            }
        }
        if best[0].0 >= (len as u32 * full_width) as f64 {
            return vec![(0, full_width as u8, 1.0)];
        }
        let (mut ranges, mut from, mut covered) = (Vec::new(), 0, 0u64);
        while from < len {
            let (_, width, to) = best[from];
            // Close the gap to the range before if there is slack for it, else spread the slack evenly.
            let slack = bits::mask(width) - (points[to - 1] - points[from]);
            let gap = points[from].saturating_sub(covered);
            let first = points[from] - if gap <= slack { gap } else { slack / 2 };
            ranges.push((first, width as u8, (to - from) as f64));
            (from, covered) = (to, first.saturating_add(bits::mask(width)).saturating_add(1));
        }
        if ranges.len() <= MAX_RANGES - 2 {
            ranges.push((0, full_width as u8, ranges.len() as f64));
            let total: f64 = ranges.iter().map(|range| range.2).sum();
            return ranges.into_iter().map(|(first, width, count)| (first, width, count / total)).collect();
        }
        penalty *= 2.0;
    }
}
