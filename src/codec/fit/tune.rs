//! Chooses the size of the parse tree and of its four groups.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::codec::words::{COST_PER_BIT, MAX_POOL, MAX_WORDS, Stem, Tree, WordCode, class_of};

/// A word counts as this many bits more than it takes, for the time to skip it.
const WORD_TIME_BITS: f64 = 0.15;

/// The ideal code length of each class.
pub(super) fn costs(shares: &[f64]) -> Vec<u16> {
    shares.iter().map(|share| (-share.log2() * COST_PER_BIT).round().clamp(1.0, 40_000.0) as u16).collect()
}

/// The best code of at most `max_words` for classes with these shares and offset widths, and the
/// bits per symbol that it takes without them.
pub(super) fn word_code(shares: &[f64], widths: &[u8], max_words: usize) -> (WordCode, f64) {
    let costs = costs(shares);
    let mut best: Option<(f64, WordCode, f64)> = None;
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
        if best.as_ref().is_none_or(|best| score < best.0) {
            best = Some((score, WordCode { costs: costs.clone(), limit, index_widths }, bits / symbols));
        }
    }
    let (_, code, bits) = best.expect("a limit of zero gives one word a class, which always fits");
    (code, bits)
}

/// Limits worth trying: the largest that fits, some that give fewer and fewer words, and zero.
fn limits(costs: &[u16], widths: &[u8], max_words: usize) -> Vec<u32> {
    // Growing the cheapest leaf first passes through the tree of every limit.
    let mut leaves = BinaryHeap::from([Reverse(Stem::default())]);
    let (mut words, mut pool, mut trees) = (1, 0, Vec::<(u32, usize)>::new());
    while words <= max_words.min(MAX_WORDS) && pool <= MAX_POOL {
        let next = leaves.pop().map(|leaf| leaf.0);
        let limit = next.map_or(u16::MAX.into(), |stem| stem.cost.min(u16::MAX.into()));
        if trees.last().is_none_or(|tree| tree.0 < limit) {
            trees.push((limit, words));
        }
        let Some(stem) = next else { break };
        let children = costs.iter().zip(widths).map(|(&cost, &width)| stem.then(cost, width));
        leaves.extend(children.filter(|child| child.has_room()).map(Reverse));
        words += costs.len() - 1;
        pool += costs.len() * (stem.symbols as usize + 1) - stem.symbols as usize;
    }
    // With few classes, the fit of the words to the groups swings most from one size to the next.
    let (tries, parts) = if costs.len() <= 3 { (32, 16) } else { (10, 7) };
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
                let (mut bits, mut first) = (2.0, 0);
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
