//! Chooses tuples for a few symbols, if that keeps them near their entropy.

use std::collections::BinaryHeap;

use super::listed::Places;
use super::ranges::Cover;
use super::{digits, tune};
use crate::codec::alphabet::{Alphabet, SymbolRange};
use crate::codec::packed::Packed;
use crate::codec::tuples::{MAX_BITS, MAX_CLASSES, MAX_LISTED, Tuples, class_bits};
use crate::codec::{Layout, Mode};

/// Rows, blocks and dictionary may take this multiple of the entropy, and these bits a row. With the
/// index above the blocks, a column then stays under 1.05 times its entropy and 1/256 bit a row.
const TOLERANCE: f64 = 1.047;
const TOLERATED_BITS: f64 = 0.001;
/// The dictionary is not held to that while it is within this share of the rows and these bits, which
/// the fixed allowance of a column covers.
const FREE_SHARE: f64 = 0.015;
const FREE_BITS: f64 = 4096.0 * 8.0;
/// A tuple that is expected less often than this saves less than its entry takes.
const MIN_OCCURRENCES: f64 = 5.0;
/// Tuples with more entropy than this are too many to list, and shorter ones are seldom even enough.
const MAX_ENTROPY_BITS: f64 = 8.0;
const LENGTHS_TRIED: usize = 5;
/// Shares become counts of this many tuples.
const SCALE: f64 = (1u64 << 40) as f64;

/// Tuples for the symbols of `groups`, each a class of its own, and the bits that a row then takes.
/// A group is a number of symbols and their total count, the most frequent symbols first.
pub(super) fn plan(mode: Mode, groups: &[(u64, u64)]) -> Option<(Box<Tuples>, f64)> {
    let (symbols, rows) = groups.iter().fold((0, 0.0), |sum, group| (sum.0 + group.0, sum.1 + group.1 as f64));
    if mode.layout != Layout::Dense || mode.deltas || !(2..=MAX_CLASSES as u64).contains(&symbols) {
        return None;
    }
    let each =
        |&(symbols, count): &(u64, u64)| std::iter::repeat_n(count as f64 / symbols as f64 / rows, symbols as usize);
    let shares: Vec<f64> = groups.iter().flat_map(each).collect();
    let (entropy, width) = (shares.iter().map(|share| -share * share.log2()).sum::<f64>(), class_bits(shares.len()));
    let longest = (MAX_BITS / width).min((MAX_ENTROPY_BITS / entropy) as usize);
    // Flags have long tuples, so their lengths are tried in longer steps.
    let mut lengths = (2..=longest).rev().step_by(longest.div_ceil(8).max(1)).take(LENGTHS_TRIED);
    lengths.find_map(|len| {
        let (listed, bits) = (likeliest(&shares, len, MIN_OCCURRENCES * len as f64 / rows), len * width);
        let free_bits = FREE_BITS.min(FREE_SHARE * entropy * rows);
        let dictionary_bits = ((listed.len() * bits.next_multiple_of(8)) as f64 - free_bits).max(0.0) / rows;
        let limit = (TOLERANCE * entropy + TOLERATED_BITS - dictionary_bits) * len as f64;
        let places = Places::new(&listed.iter().map(|tuple| (1, (tuple.1 * SCALE) as u64 + 1)).collect::<Vec<_>>());
        let (any, unlisted) =
            (Cover::of(SymbolRange { first: 0, width: bits as u8 }), (SCALE - places.total()).max(1.0));
        // If the tuples that are not listed leave no room, the search for classes can be spared.
        (places.entropy + unlisted * bits as f64 <= limit * SCALE).then_some(())?;
        let classes = digits::within(limit, mode.max_entries() / len, &places, &any, unlisted)?;
        let dictionary = Packed::exact(&listed.iter().map(|tuple| tuple.0).collect::<Vec<_>>());
        let ranges = classes.ranges.iter().map(|range| range.0).collect();
        let alphabet = Alphabet::new(dictionary, &classes.listed_widths, ranges, 1).ok()?;
        let tuples = Tuples::build(tune::costs(&shares), len, alphabet, classes.code).ok()?;
        Some((tuples, classes.total_bits / SCALE / len as f64))
    })
}

/// The tuples of `len` that have a share of at least `least`, with their shares, the likeliest first.
fn likeliest(shares: &[f64], len: usize, least: f64) -> Vec<(u64, f64)> {
    // Each tuple is reached once: from the one whose last class that is not zero is one less.
    // The bits of a positive float order as it does.
    let (width, mut found) = (class_bits(shares.len()), Vec::new());
    let mut next = BinaryHeap::from([(shares[0].powi(len as i32).to_bits(), 0u64, 0)]);
    while let Some((share, tuple, last)) = next.pop().filter(|_| found.len() < MAX_LISTED) {
        let share = f64::from_bits(share);
        found.push((tuple, share));
        for place in last..len {
            let class = (tuple >> (place * width)) as usize % (1 << width);
            let rarer =
                shares.get(class + 1).map(|rarer| share / shares[class] * rarer).filter(|&share| share >= least);
            next.extend(rarer.map(|share| (share.to_bits(), tuple + (1 << (place * width)), place)));
        }
    }
    found
}
