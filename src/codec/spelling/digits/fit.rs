//! Cuts classes to suit digits, and says whether that is nearly as small as words would be.

use super::tables::{DigitParams, Digits};
use crate::codec::alphabet::cover::{Cover, Portion};
use crate::codec::alphabet::cuts::Cuts;
use crate::codec::spelling::seam::{Built, Counted, Fit, Profile, Proposal};
use crate::codec::spelling::spelt::TARGET_BITS;
use crate::wire::Parsed;

/// The widths of the first and second digit that are tried, the quickest to read first.
const SHAPES: [[u8; 2]; 8] = [[1, 0], [2, 0], [4, 0], [1, 2], [2, 2], [1, 4], [2, 4], [4, 4]];
/// A slower shape must save this share.
const SHAPE_MARGIN: f64 = 0.001;
/// What words take over the entropy, in the code itself and in each block.
const WORDS_FACTOR: f64 = 1.007;
const WORDS_BLOCK_BITS: f64 = 50.0;
/// What a block of digits takes besides its symbols.
const DIGITS_BLOCK_BITS: f64 = 44.0;
/// Digits may be this much larger than words.
const TOLERANCE: f64 = 1.008;
/// Four digits of a nibble have their offset bits added in one byte.
const MAX_WIDTH_OF_ONE_BIT: u8 = 63;

/// Classes for digits.
pub struct Classes {
    /// Its classes are the listed ones and then the ranges.
    pub params: DigitParams,
    pub listed_widths: Vec<u8>,
    pub ranges: Vec<Portion>,
    /// What all the symbols take, without their blocks.
    pub total_bits: f64,
}

impl Fit for Digits {
    type Plan = DigitParams;

    fn propose(profile: &Profile<'_>) -> Option<Proposal<DigitParams>> {
        let &Profile { ref cuts, cover, unlisted, max_symbols, .. } = profile;
        let (listed, total) = (cuts.total(), cuts.total() + unlisted);
        let choice_bits = |count: f64| if count > 0.0 { count * (total / count).log2() } else { 0.0 };
        let ideal = (cuts.entropy + choice_bits(listed) + unlisted * cover.mean_bits + choice_bits(unlisted)) / total;
        let words = ideal * WORDS_FACTOR + WORDS_BLOCK_BITS / (TARGET_BITS as f64 / ideal).min(max_symbols as f64);
        let classes = classes_within(TOLERANCE * words, max_symbols, cuts, cover, unlisted)?;
        Some(Proposal { listed_widths: classes.listed_widths, ranges: classes.ranges, plan: classes.params })
    }

    fn build(planned: DigitParams, counted: &Counted<'_>) -> Parsed<Built<Box<Self>>> {
        let kept = (0..counted.counts.len()).filter(|&class| counted.counts[class] > 0.0);
        let escaped = kept.enumerate().map(|(new, old)| (planned.escaped >> old & 1) << new).sum();
        let params = DigitParams { bits: [planned.bits[0], if escaped == 0 { 0 } else { planned.bits[1] }], escaped };
        let class_bits = (0..).zip(counted.shares).map(|(class, share)| share * params.cost_bits(class)).sum();
        Ok(Built { spelling: Self::new(params, counted.widths)?, class_bits, is_roomy: false })
    }
}

/// The best classes that take at most `limit` bits a symbol, in blocks of at most `max_symbols`.
pub fn classes_within(
    mut limit: f64,
    max_symbols: usize,
    cuts: &Cuts,
    cover: &Cover,
    unlisted: f64,
) -> Option<Classes> {
    let mut best = None;
    for bits in SHAPES {
        if f64::from(bits[0]) > limit {
            continue;
        }
        let Some(classes) = fill(bits, cuts, cover, unlisted) else { continue };
        let mean_bits = classes.total_bits / (cuts.total() + unlisted);
        let size = mean_bits + DIGITS_BLOCK_BITS / classes.params.block_symbols(mean_bits).min(max_symbols) as f64;
        if size <= limit {
            (limit, best) = (size * (1.0 - SHAPE_MARGIN), Some(classes));
        }
    }
    best
}

/// Deals the digits of one shape: to each range by its share, and the rest to the dictionary.
fn fill(bits: [u8; 2], cuts: &Cuts, cover: &Cover, unlisted: f64) -> Option<Classes> {
    let escapes = bits[1] > 0;
    let mut free = [(1usize << bits[0]) - usize::from(escapes), usize::from(escapes) << bits[1]];
    let costs = [f64::from(bits[0]), f64::from(bits[0] + bits[1])];
    let (mut ranges, mut tiers) = (Vec::new(), Vec::new());
    let mut total_bits = 0.0;
    for &Portion { range, share } in &cover.ranges {
        let (count, total) = (share * unlisted, cuts.total() + unlisted);
        // A range that is likelier than one digit is cut into equal parts, with a digit each.
        let halvings = |tier: usize| (costs[tier] + (count / total).log2()).round();
        let tier = usize::from(escapes && (halvings(0) < 0.0 || free[0] == 0));
        let halvings = (halvings(tier).max(0.0) as u32).min(range.width.into()).min(free[tier].checked_ilog2()?);
        let width = range.width - halvings as u8;
        if bits[tier] == 1 && width > MAX_WIDTH_OF_ONE_BIT {
            return None;
        }
        free[tier] -= 1 << halvings;
        total_bits += count * (costs[tier] + f64::from(width));
        for part in 0..1u64 << halvings {
            let first = range.first.wrapping_add(part.wrapping_shl(width.into()).wrapping_mul(cover.step));
            ranges.push(Portion::new(first, width, share / f64::from(1 << halvings)));
            tiers.push(tier);
        }
    }
    let class_bits: Vec<f64> = (0..2).flat_map(|tier| std::iter::repeat_n(costs[tier], free[tier])).collect();
    let (listed_widths, listed_bits) = cuts.widths_at_fixed_costs(&class_bits)?;
    let all_tiers = (0..listed_widths.len()).map(|class| usize::from(class >= free[0])).chain(tiers);
    let escaped = all_tiers.enumerate().map(|(class, tier)| (tier as u32) << class).sum();
    Some(Classes { params: DigitParams { bits, escaped }, listed_widths, ranges, total_bits: total_bits + listed_bits })
}
