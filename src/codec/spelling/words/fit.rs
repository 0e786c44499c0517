//! Chooses the size of the parse tree and of its four groups.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::tables::{SELECTOR_BITS, WordParams, Words};
use super::tree::{MAX_POOL, MAX_WORDS, Stem, Tree, class_of};
use crate::codec::alphabet::MAX_CLASSES;
use crate::codec::alphabet::cover::MAX_RANGES;
use crate::codec::spelling::costs;
use crate::codec::spelling::seam::{Built, Counted, Fit, Profile, Proposal};
use crate::wire::Parsed;

/// A word counts as this many bits more than it takes, for the time to skip it.
const WORD_TIME_BITS: f64 = 0.15;
/// A hash table whose words are this short has few bits a key, and so feels the cost of the index.
const ROOMY_WORD_BITS: f64 = 21.0;
/// A short column gets small tables, which are quicker to build: a word for so many symbols.
const SYMBOLS_PER_WORD: u64 = 4;
/// It has room for every class twice over.
const MIN_WORDS: u64 = 2 * MAX_CLASSES as u64;
/// The dictionary leaves this many classes unused, since each one shortens the words.
const SPARE_CLASSES: usize = 4;

/// How closely the sizes of the tree are searched.
struct Search {
    tries: usize,
    /// Each try has one part in so many fewer words than the one before.
    parts: usize,
}

const COARSE: Search = Search { tries: 10, parts: 7 };
/// With this few classes, the fit of the words to the groups swings most from one size to the next.
const FEW_CLASSES: usize = 3;
const FINE: Search = Search { tries: 32, parts: 16 };

impl Fit for Words {
    type Plan = ();

    fn propose(profile: &Profile<'_>) -> Option<Proposal<()>> {
        let ranges = profile.cover.ranges.clone();
        let listed_widths = profile.cuts.widths_at_entropy(MAX_CLASSES - MAX_RANGES.min(ranges.len() + SPARE_CLASSES));
        Some(Proposal { listed_widths, ranges, plan: () })
    }

    fn build((): (), counted: &Counted<'_>) -> Parsed<Built<Box<Self>>> {
        let max_words = (counted.total / SYMBOLS_PER_WORD).clamp(MIN_WORDS, MAX_WORDS as u64) as usize;
        let best = best_tree(counted.shares, counted.widths, max_words.min(counted.table_words.unwrap_or(max_words)));
        let words = Self::new(best.params, counted.widths)?;
        let is_roomy = counted.table_words.is_some() && words.mean_bits <= ROOMY_WORD_BITS;
        Ok(Built { spelling: words, class_bits: best.class_bits, is_roomy })
    }
}

struct Candidate {
    params: WordParams,
    /// What a symbol takes without its offset, and the same with the time to skip it.
    class_bits: f64,
    score: f64,
}

/// The best tree of at most `max_words` for classes with these shares and offset widths.
fn best_tree(shares: &[f64], widths: &[u8], max_words: usize) -> Candidate {
    let costs = costs::of_shares(shares);
    let mut best: Option<Candidate> = None;
    for limit in limits(&costs, widths, max_words) {
        let Some(tree) = Tree::grow(&costs, widths, limit) else { continue };
        let (mut running, mut symbols) = (vec![0.0], 0.0);
        for leaf in &tree.leaves {
            let entries = &tree.pool[leaf.start.into()..][..leaf.stem.symbols as usize];
            let share: f64 = entries.iter().map(|entry| shares[usize::from(class_of(*entry))]).product();
            running.push(running[running.len() - 1] + share);
            symbols += share * f64::from(leaf.stem.symbols);
        }
        let Some((bits, index_widths)) = groups(&running) else { continue };
        let score = (bits + WORD_TIME_BITS) / symbols;
        if best.as_ref().is_none_or(|best| score < best.score) {
            let params = WordParams { costs: costs.clone(), limit, index_widths };
            best = Some(Candidate { params, class_bits: bits / symbols, score });
        }
    }
    best.expect("a limit of zero gives one word a class, which always fits")
}

/// Limits worth trying: the largest that fits, some that give fewer and fewer words, and zero.
fn limits(costs: &[u16], widths: &[u8], max_words: usize) -> Vec<u32> {
    // Growing the cheapest leaf first passes through the tree of every limit.
    let mut leaves = BinaryHeap::from([Reverse(Stem::default())]);
    let (mut words, mut pool) = (1, 0);
    // The limit and the words of each tree.
    let mut trees: Vec<(u32, usize)> = Vec::new();
    while words <= max_words.min(MAX_WORDS) && pool <= MAX_POOL {
        let next = leaves.pop().map(|leaf| leaf.0);
        let limit = next.map_or(u16::MAX.into(), |stem| stem.cost.min(u16::MAX.into()));
        if trees.last().is_none_or(|&(last, _)| last < limit) {
            trees.push((limit, words));
        }
        let Some(stem) = next else { break };
        let children = costs.iter().zip(widths).map(|(&cost, &width)| stem.then(cost, width));
        leaves.extend(children.filter(|child| child.has_room()).map(Reverse));
        words += costs.len() - 1;
        pool += costs.len() * (stem.symbols as usize + 1) - stem.symbols as usize;
    }
    let Search { tries, parts } = if costs.len() <= FEW_CLASSES { FINE } else { COARSE };
    let (mut limits, mut most) = (Vec::new(), usize::MAX);
    for &(limit, words) in trees.iter().rev() {
        if words <= most && limits.len() < tries {
            limits.push(limit);
            most = words * (parts - 1) / parts;
        }
    }
    limits.push(0);
    limits
}

/// The best index widths and a word's mean bits, given the running total of the words' shares.
fn groups(running: &[f64]) -> Option<(f64, [u8; 4])> {
    let (len, widest) = (running.len() - 1, MAX_WORDS.ilog2() as u8 - 1);
    let mut best: Option<(f64, [u8; 4])> = None;
    for a in 0..=widest {
        for b in a..=widest {
            for c in b..=widest {
                let covered = (1usize << a) + (1 << b) + (1 << c);
                let d = len.saturating_sub(covered).next_power_of_two().ilog2().max(c.into()) as u8;
                let (mut bits, mut first) = (f64::from(SELECTOR_BITS), 0);
                for width in [a, b, c, d] {
                    bits += (running[len.min(first + (1 << width))] - running[len.min(first)]) * f64::from(width);
                    first += 1 << width;
                }
                if first <= MAX_WORDS && best.is_none_or(|best| bits < best.0) {
                    best = Some((bits, [a, b, c, d]));
                }
            }
        }
    }
    best
}
