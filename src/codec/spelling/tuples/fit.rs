//! Chooses tuples for a few symbols, if that keeps them near their entropy.

use std::collections::BinaryHeap;

use super::tables::{MAX_BITS, MAX_CLASSES, MAX_LISTED, Tuples, class_bits};
use crate::codec::alphabet::cover::Cover;
use crate::codec::alphabet::cuts::{Cuts, Peers};
use crate::codec::alphabet::{Alphabet, SymbolRange};
use crate::codec::packed::Packed;
use crate::codec::spelling::seam::{Built, Counted, Fit, Profile, Proposal};
use crate::codec::spelling::{costs, digits};
use crate::wire::Parsed;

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
/// Each try searches for classes. The lengths go down from the longest, in steps of this part of it,
/// since flags have long tuples.
const LENGTH_STEPS: usize = 8;
const LENGTHS_TRIED: usize = 5;
/// Shares become counts of this many tuples.
const SCALE: f64 = (1u64 << 40) as f64;

impl Fit for Tuples {
    /// Each symbol is a class of its own, so the tuples are built before any is counted.
    type Plan = Built<Box<Self>>;

    fn propose(profile: &Profile<'_>) -> Option<Proposal<Self::Plan>> {
        let symbols: u64 = profile.peers.iter().map(|peers| peers.symbols).sum();
        if !profile.is_direct || profile.unlisted > 0.0 || !(2..=MAX_CLASSES as u64).contains(&symbols) {
            return None;
        }
        let rows: f64 = profile.peers.iter().map(|peers| peers.count as f64).sum();
        let each = |&Peers { symbols, count }: &Peers| {
            std::iter::repeat_n(count as f64 / symbols as f64 / rows, symbols as usize)
        };
        let shares: Vec<f64> = profile.peers.iter().flat_map(each).collect();
        let entropy: f64 = shares.iter().map(|share| -share * share.log2()).sum();
        let longest = (MAX_BITS / class_bits(shares.len())).min((MAX_ENTROPY_BITS / entropy) as usize);
        let mut lengths = (2..=longest).rev().step_by(longest.div_ceil(LENGTH_STEPS).max(1)).take(LENGTHS_TRIED);
        let plan = lengths.find_map(|len| of_length(len, &shares, entropy, rows, profile.max_symbols))?;
        Some(Proposal { listed_widths: vec![0; shares.len()], ranges: profile.cover.ranges.clone(), plan })
    }

    fn build(plan: Self::Plan, _: &Counted<'_>) -> Parsed<Self::Plan> {
        Ok(plan)
    }
}

/// Tuples of `len` classes with these shares, if they come near enough to the entropy.
fn of_length(len: usize, shares: &[f64], entropy: f64, rows: f64, max_symbols: usize) -> Option<Built<Box<Tuples>>> {
    let listed = likeliest(shares, len, MIN_OCCURRENCES * len as f64 / rows);
    let bits = len * class_bits(shares.len());
    let free_bits = FREE_BITS.min(FREE_SHARE * entropy * rows);
    let dictionary_bits = ((listed.len() * bits.next_multiple_of(8)) as f64 - free_bits).max(0.0) / rows;
    let limit = (TOLERANCE * entropy + TOLERATED_BITS - dictionary_bits) * len as f64;
    let alone = |likely: &Likely| Peers { symbols: 1, count: (likely.share() * SCALE) as u64 + 1 };
    let cuts = Cuts::new(&listed.iter().map(alone).collect::<Vec<_>>());
    let unlisted = (SCALE - cuts.total()).max(1.0);
    // If the tuples that are not listed leave no room, the search for classes can be spared.
    (cuts.entropy + unlisted * bits as f64 <= limit * SCALE).then_some(())?;
    let any = Cover::of(SymbolRange { first: 0, width: bits as u8 });
    let classes = digits::classes_within(limit, max_symbols / len, &cuts, &any, unlisted)?;
    let dictionary = Packed::exact(&listed.iter().map(|likely| likely.tuple).collect::<Vec<_>>());
    let ranges = classes.ranges.iter().map(|portion| portion.range).collect();
    let alphabet = Alphabet::new(dictionary, &classes.listed_widths, ranges, 1).ok()?;
    let spelling = Tuples::new(costs::of_shares(shares), len, alphabet, classes.params).ok()?;
    Some(Built { spelling, class_bits: classes.total_bits / SCALE / len as f64, is_roomy: false })
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likely {
    /// The bits of a positive float order as it does.
    share_bits: u64,
    tuple: u64,
    /// The place of its last class that is not zero.
    last: usize,
}

impl Likely {
    fn share(self) -> f64 {
        f64::from_bits(self.share_bits)
    }
}

/// The tuples of `len` that have a share of at least `least`, the likeliest first.
fn likeliest(shares: &[f64], len: usize, least: f64) -> Vec<Likely> {
    // Each tuple is reached once: from the one whose last class that is not zero is one less.
    let width = class_bits(shares.len());
    let mut found = Vec::new();
    let mut next = BinaryHeap::from([Likely { share_bits: shares[0].powi(len as i32).to_bits(), tuple: 0, last: 0 }]);
    while let Some(likely) = next.pop().filter(|_| found.len() < MAX_LISTED) {
        found.push(likely);
        for last in likely.last..len {
            let class = (likely.tuple >> (last * width)) as usize % (1 << width);
            let share = shares.get(class + 1).map(|rarer| likely.share() / shares[class] * rarer);
            if let Some(share) = share.filter(|&share| share >= least) {
                next.push(Likely { share_bits: share.to_bits(), tuple: likely.tuple + (1 << (last * width)), last });
            }
        }
    }
    found
}
