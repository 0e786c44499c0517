//! The Tunstall tree, whose leaves are the words.

use crate::codec::alphabet::MAX_CLASSES;

/// So few that a table of them stays in the first cache.
pub const MAX_WORDS: usize = 4096;
/// A sequence's symbols must be counted in 16 bits, and a scan needs room for one word more than its batch.
pub const MAX_WORD_SYMBOLS: u32 = 512;
/// A word grows no further once its offsets are over this many bits. With one more, they fit a pool entry.
const MAX_STEM_BITS: u32 = 448;
/// The most symbols in all the words together, which keeps the tables in cache.
pub const MAX_POOL: usize = 48 << 10;
/// A pool entry is a class in these low bits, under the offset bits so far, its own included.
pub const CLASS_BITS: u32 = MAX_CLASSES.ilog2();
const _: () = assert!((MAX_STEM_BITS + u64::BITS) << CLASS_BITS <= u16::MAX as u32);
/// Marks a branch that ends a word, and holds its id.
pub const LEAF: u16 = 1 << 15;

#[inline(always)]
pub fn class_of(entry: u16) -> u8 {
    (entry % (1 << CLASS_BITS)) as u8
}

/// A word, or the start of one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stem {
    pub cost: u32,
    pub symbols: u32,
    pub offset_bits: u32,
}

impl Stem {
    pub fn then(self, cost: u16, width: u8) -> Self {
        let (cost, offset_bits) = (self.cost + u32::from(cost), self.offset_bits + u32::from(width));
        Self { cost, symbols: self.symbols + 1, offset_bits }
    }

    pub fn has_room(self) -> bool {
        self.symbols < MAX_WORD_SYMBOLS && self.offset_bits <= MAX_STEM_BITS
    }
}

pub struct Leaf {
    pub stem: Stem,
    /// Where its classes start in the pool.
    pub start: u16,
    /// Its entry among the branches.
    pub branch: u16,
}

/// The parse tree, with its leaves in the order of their ids.
pub struct Tree {
    pub leaves: Vec<Leaf>,
    pub pool: Vec<u16>,
    /// One entry per class for each inner node: the child's first entry, or a leaf.
    pub branches: Vec<u16>,
}

/// An inner node whose children are being made.
#[derive(Default)]
struct Visit {
    stem: Stem,
    /// Its first entry among the branches.
    node: usize,
    /// The class of its next child.
    next: usize,
}

impl Tree {
    /// `None` if the tree would pass the limits on words or pool.
    pub fn grow(costs: &[u16], widths: &[u8], limit: u32) -> Option<Self> {
        let mut tree = Self { leaves: Vec::new(), pool: Vec::new(), branches: vec![0; costs.len()] };
        // Depth first, in class order.
        let mut stack = vec![Visit::default()];
        let mut path = Vec::new();
        while let Some(Visit { stem, node, next }) = stack.last_mut() {
            let class = *next;
            if class == costs.len() {
                stack.pop();
                path.pop();
                continue;
            }
            *next += 1;
            let (child, branch) = (stem.then(costs[class], widths[class]), *node + class);
            path.push((child.offset_bits << CLASS_BITS) as u16 | class as u16);
            if child.cost < limit && child.has_room() {
                let first = tree.branches.len();
                tree.branches[branch] = first as u16;
                tree.branches.resize(first + costs.len(), 0);
                stack.push(Visit { stem: child, node: first, next: 0 });
            } else {
                tree.leaves.push(Leaf { stem: child, start: tree.pool.len() as u16, branch: branch as u16 });
                tree.pool.extend_from_slice(&path);
                path.pop();
            }
            if tree.leaves.len() > MAX_WORDS || tree.pool.len() > MAX_POOL {
                return None;
            }
        }
        tree.leaves.sort_by_key(|leaf| leaf.stem.cost);
        Some(tree)
    }
}
