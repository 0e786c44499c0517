//! Words: the paper's intervals. A Tunstall tree parses a run of classes into words, and one table
//! entry per word says how many symbols and offset bits it spans.
//!
//! The words, likeliest first, fall into four groups whose sizes are powers of two. A word is
//! written as a 2-bit group selector and an index in the group. The tables follow from a
//! [`WordCode`] by integer arithmetic alone, so every platform builds the same ones.
//!
//! ```text
//! selectors    0…01    overshoot    indexes →    ← offsets
//! ```
//!
//! A reader starts from the nearer end. The selectors tell it where the indexes end, and the
//! *overshoot* how many symbols the last word has too many.

mod read;
mod splice;
mod write;

pub(super) use read::Spot;
pub(super) use write::{Parser, TARGET_BITS};

use self::write::LEAF;
use super::alphabet::MAX_CLASSES;
use super::tier::Tier;
use crate::wire::{Malformed, Parsed, Put, Reader};

pub(super) const MAX_WORDS: usize = 4096;
/// Costs count in this fraction of a bit.
pub(super) const COST_PER_BIT: f64 = 1024.0;
const MAX_WORD_SYMBOLS: u32 = 512;
/// A word grows no further once its offsets are over this many bits.
const MAX_STEM_BITS: u32 = 448;
/// The most symbols in all the words together, which keeps the tables in cache.
pub(super) const MAX_POOL: usize = 48 << 10;
/// A scan copies this many pool entries at once, whatever the word's length.
pub(super) const POOL_STRIDE: usize = 32;
/// A pool entry is a class in these low bits, under the offset bits so far, its own included.
pub(super) const CLASS_BITS: u32 = MAX_CLASSES.ilog2();
/// The most words in a sequence. The header's last value announces patches.
const MAX_SEQUENCE_WORDS: usize = 254;

#[inline(always)]
pub(super) fn class_of(entry: u16) -> u8 {
    (entry % (1 << CLASS_BITS)) as u8
}

/// The most zeros in a divider. An update takes up or leaves some, so that the sequence keeps its size.
const MAX_DIVIDER_ZEROS: usize = 23;
const OVERSHOOT_BITS: u32 = 2;
/// This overshoot stands for itself or more.
const MAX_OVERSHOOT: usize = (1 << OVERSHOOT_BITS) - 1;

/// What a model stores of its words.
#[derive(Clone)]
pub(super) struct WordCode {
    /// Each class's ideal code length.
    pub costs: Vec<u16>,
    /// A word grows while it costs less than this.
    pub limit: u32,
    /// In ascending order.
    pub index_widths: [u8; 4],
}

/// A word, or the start of one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stem {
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

pub(super) struct Leaf {
    pub stem: Stem,
    /// Where its classes start in the pool.
    pub start: u16,
    branch: u16,
}

/// The parse tree, with its leaves in the order of their ids.
pub(super) struct Tree {
    pub leaves: Vec<Leaf>,
    pub pool: Vec<u16>,
    /// One entry per class for each inner node: the child's first entry, or a leaf.
    branches: Vec<u16>,
}

impl Tree {
    /// `None` if the tree would pass the limits on words or pool.
    pub fn grow(costs: &[u16], widths: &[u8], limit: u32) -> Option<Self> {
        let mut tree = Self { leaves: Vec::new(), pool: Vec::new(), branches: vec![0; costs.len()] };
        // Depth first, in class order. Each frame is a node's stem, first entry and next class.
        let mut stack = vec![(Stem::default(), 0, 0)];
        let mut path = Vec::new();
        while let Some((stem, node, next)) = stack.last_mut() {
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
                stack.push((child, first, 0));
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

/// How to read the four words of one selector byte.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Quad {
    /// Each index's bits, in its own 16-bit lane.
    pub lanes: u64,
    /// Each group's first id, in the same lanes.
    pub first_ids: u64,
    pub widths: [u8; 4],
    pub total_bits: u32,
}

/// The tables that encode and decode words.
pub(super) struct Words {
    pub code: WordCode,
    /// Per word: its symbols in the low half, and its offset bits in the high half.
    pub spans: [u32; MAX_WORDS],
    pub quads: [Quad; 256],
    starts: [u16; MAX_WORDS],
    pool: Box<[u16]>,
    branches: Box<[u16]>,
    first_ids: [u16; 4],
    /// Selectors are digits of two bits, which stand for the widths of indexes.
    selector_tier: Tier,
    has_offsets: bool,
    /// The class that ends a word soonest, and so fills up the last one, and its offset width.
    rarest_class: u8,
    rarest_width: u8,
    /// A word's mean bits, offsets included, and its mean symbols. They guide choices, and no result.
    pub mean_bits: f64,
    mean_symbols: f64,
    /// The share of those bits that an ideal code would not need.
    waste: f64,
}

impl Words {
    /// Fails unless the words, with these offset widths, fit the tables and their groups.
    pub fn build(code: WordCode, widths: &[u8]) -> Parsed<Box<Self>> {
        let Some(Tree { leaves, mut pool, mut branches }) = Tree::grow(&code.costs, widths, code.limit) else {
            let rule = format_args!("give at most {MAX_WORDS} words, of {MAX_POOL} classes in all");
            return Err(Malformed::new("limit", code.limit, rule));
        };
        let sizes = code.index_widths.map(|width| 1usize << width);
        Malformed::unless_within("number of ids in the groups", sizes.iter().sum(), leaves.len()..=MAX_WORDS)?;
        for (id, leaf) in leaves.iter().enumerate() {
            branches[usize::from(leaf.branch)] = LEAF | id as u16;
        }
        pool.extend([0; POOL_STRIDE]);
        let first_ids: [u16; 4] = std::array::from_fn(|group| sizes[..group].iter().sum::<usize>() as u16);
        let quad = |selectors: usize| {
            let mut quad = Quad::default();
            for lane in 0..4 {
                let group = selectors >> (2 * lane) & 3;
                quad.lanes |= (sizes[group] as u64 - 1) << (16 * lane);
                quad.first_ids |= u64::from(first_ids[group]) << (16 * lane);
                quad.widths[lane] = code.index_widths[group];
                quad.total_bits += u32::from(code.index_widths[group]);
            }
            quad
        };
        let rarest_class = (0..widths.len()).max_by_key(|&class| code.costs[class]).expect("an alphabet has a class");
        let mut words = Box::new(Self {
            spans: [0; MAX_WORDS],
            quads: std::array::from_fn(quad),
            starts: [0; MAX_WORDS],
            pool: pool.into(),
            branches: branches.into(),
            first_ids,
            selector_tier: Tier::new(2, &code.index_widths.map(|width| (0, width)))?,
            has_offsets: widths.iter().any(|&width| width > 0),
            rarest_class: rarest_class as u8,
            rarest_width: widths[rarest_class],
            mean_bits: 0.0,
            mean_symbols: 0.0,
            waste: 0.0,
            code,
        });
        // Ids past the last word repeat it, so that any bits decode to something.
        let padded = leaves.iter().chain(std::iter::repeat(leaves.last().expect("each class starts a word")));
        for (id, leaf) in padded.enumerate().take(sizes.iter().sum()) {
            (words.spans[id], words.starts[id]) = (leaf.stem.symbols | leaf.stem.offset_bits << 16, leaf.start);
        }
        let (mut bits, mut ideal_bits, mut symbols, mut mass) = (0.0, 0.0, 0.0, 0.0);
        for (id, leaf) in leaves.iter().enumerate() {
            let share = (-f64::from(leaf.stem.cost) / COST_PER_BIT).exp2();
            bits += share * f64::from(2 + words.spell(id as u16).2 + leaf.stem.offset_bits);
            symbols += share * f64::from(leaf.stem.symbols);
            ideal_bits += share * (f64::from(leaf.stem.cost) / COST_PER_BIT + f64::from(leaf.stem.offset_bits));
            mass += share;
        }
        (words.mean_bits, words.mean_symbols, words.waste) = (bits / mass, symbols / mass, 1.0 - ideal_bits / bits);
        Ok(words)
    }

    /// The divider and the overshoot, as a field, where the rest of a sequence's body takes `bits`.
    /// They fill the body up to `wanted_bytes` if that wastes little, or else to a whole byte.
    #[inline(always)]
    fn preamble(bits: usize, wanted_bytes: usize, overshoot: usize) -> (u64, u32) {
        let zeros = (wanted_bytes * 8).wrapping_sub(bits + 1 + OVERSHOOT_BITS as usize);
        let zeros = if zeros <= MAX_DIVIDER_ZEROS { zeros } else { zeros % 8 } as u32;
        (((overshoot.min(MAX_OVERSHOOT) as u64) << 1 | 1) << zeros, zeros + 1 + OVERSHOOT_BITS)
    }

    #[inline(always)]
    pub fn span(&self, id: u16) -> u32 {
        self.spans[usize::from(id) % MAX_WORDS]
    }

    /// The pool from word `id` on. It holds the word's entries, and [`POOL_STRIDE`] more.
    #[inline(always)]
    pub fn entries(&self, id: u16) -> &[u16] {
        &self.pool[self.starts[usize::from(id) % MAX_WORDS].into()..]
    }

    /// The selector, index and index width of word `id`.
    #[inline(always)]
    pub fn spell(&self, id: u16) -> (u64, u64, u32) {
        let group = self.first_ids[1..].iter().map(|&first| usize::from(id >= first)).sum::<usize>() % 4;
        (group as u64, (id - self.first_ids[group]).into(), self.code.index_widths[group].into())
    }

    /// The word with this selector whose index is the low bits of `bits`, and the index's width.
    #[inline(always)]
    pub fn unspell(&self, selector: u8, bits: u64) -> (u16, usize) {
        let group = usize::from(selector & 3);
        let width = self.code.index_widths[group];
        (self.first_ids[group] + (bits & ((1 << width) - 1)) as u16, width.into())
    }
}

pub(super) fn write_costs(costs: &[u16], out: &mut Vec<u8>) {
    costs.iter().for_each(|cost| out.extend(cost.to_le_bytes()));
}

pub(super) fn parse_costs(reader: &mut Reader<'_>, classes: usize) -> Parsed<Vec<u16>> {
    (0..classes).map(|_| reader.field("cost of a class").array().map(u16::from_le_bytes)).collect()
}

impl WordCode {
    pub fn write(&self, out: &mut Vec<u8>) {
        write_costs(&self.costs, out);
        out.put_varint(self.limit.into());
        out.extend(self.index_widths);
    }

    pub fn parse(reader: &mut Reader<'_>, classes: usize) -> Parsed<Self> {
        let costs = parse_costs(reader, classes)?;
        let limit = reader.field("limit").bounded(u16::MAX.into())? as u32;
        let index_widths: [u8; 4] = reader.field("list of index widths").array()?;
        let is_sound = index_widths.is_sorted() && u32::from(index_widths[3]) < MAX_WORDS.ilog2();
        let rule = format_args!("ascend, and stay under {}", MAX_WORDS.ilog2());
        Malformed::unless(is_sound, "list of index widths", index_widths, rule)?;
        Ok(Self { costs, limit, index_widths })
    }
}
