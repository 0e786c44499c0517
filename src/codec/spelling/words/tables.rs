//! What a model stores of its words, and the tables that follow from that.

use bytes::Bytes;

use super::tree::{LEAF, MAX_POOL, MAX_WORDS, Tree};
use crate::codec::simd::{Member, Quad, Tier};
use crate::codec::spelling::costs::{self, COST_PER_BIT};
use crate::codec::spelling::seam::Spelling;
use crate::codec::spelling::spelt::TARGET_BITS;
use crate::wire::{Malformed, Parsed, Put, Reader};

const TAG: u8 = 0;
/// A scan copies this many pool entries at once, whatever the word's length.
pub const POOL_STRIDE: usize = 32;
/// The most words in a sequence. The header's last value announces patches.
pub const MAX_SEQUENCE_WORDS: usize = 254;
pub const SELECTOR_BITS: u32 = 2;
/// Words vary in length, so it takes this many times the usual symbols to be sure of a full block.
const FULL_BLOCK_MARGIN: f64 = 1.25;

/// The most zeros in a divider. An update takes up or leaves some, so that the sequence keeps its size.
pub const MAX_DIVIDER_ZEROS: usize = 23;
pub const OVERSHOOT_BITS: u32 = 2;
/// This overshoot stands for itself or more.
pub const MAX_OVERSHOOT: usize = (1 << OVERSHOOT_BITS) - 1;

/// What a model stores of its words.
#[derive(Clone)]
pub struct WordParams {
    /// Each class's ideal code length.
    pub costs: Vec<u16>,
    /// A word grows while it costs less than this.
    pub limit: u32,
    /// In ascending order.
    pub index_widths: [u8; 4],
}

/// A number of symbols and the bits of their offsets. They share one word, the symbols in its low
/// half, so that one addition sums both. Sums wrap around.
#[derive(Clone, Copy, Default)]
pub struct Span(u32);

impl Span {
    #[inline(always)]
    pub fn new(symbols: usize, offset_bits: usize) -> Self {
        Self((symbols as u32).wrapping_add((offset_bits as u32) << 16))
    }

    #[inline(always)]
    pub fn symbols(self) -> usize {
        usize::from(self.0 as u16)
    }

    #[inline(always)]
    pub fn offset_bits(self) -> usize {
        (self.0 >> 16) as usize
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }

    #[inline(always)]
    pub fn times(self, count: usize) -> Self {
        Self(self.0.wrapping_mul(count as u32))
    }
}

/// How a word is written.
#[derive(Clone, Copy)]
pub struct Written {
    pub selector: u64,
    pub index: u64,
    pub index_width: u32,
}

/// The tables that encode and decode words.
pub struct Words {
    pub params: WordParams,
    spans: [Span; MAX_WORDS],
    pub quads: [Quad; 256],
    starts: [u16; MAX_WORDS],
    pool: Box<[u16]>,
    pub branches: Box<[u16]>,
    first_ids: [u16; 4],
    /// Selectors are digits of two bits, which stand for the widths of indexes.
    pub selector_tier: Tier,
    pub has_offsets: bool,
    /// The most symbols in a word.
    pub longest: usize,
    /// The class that ends a word soonest, and so fills up the last one, and its offset width.
    pub rarest_class: u8,
    pub rarest_width: u8,
    /// A word's mean bits, offsets included, and its mean symbols. They guide choices, and no result.
    pub mean_bits: f64,
    mean_symbols: f64,
    /// The share of those bits that an ideal code would not need.
    pub waste: f64,
}

impl Words {
    /// Fails unless the words, with these offset widths, fit the tables and their groups.
    pub fn new(params: WordParams, widths: &[u8]) -> Parsed<Box<Self>> {
        let Some(Tree { leaves, mut pool, mut branches }) = Tree::grow(&params.costs, widths, params.limit) else {
            let rule = format_args!("give at most {MAX_WORDS} words, of {MAX_POOL} classes in all");
            return Err(Malformed::new("limit", params.limit, rule));
        };
        let sizes = params.index_widths.map(|width| 1usize << width);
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
                quad.widths[lane] = params.index_widths[group];
                quad.total_bits += u32::from(params.index_widths[group]);
            }
            quad
        };
        let rarest_class = (0..widths.len()).max_by_key(|&class| params.costs[class]).expect("an alphabet has a class");
        let mut words = Box::new(Self {
            spans: [Span::default(); MAX_WORDS],
            quads: std::array::from_fn(quad),
            starts: [0; MAX_WORDS],
            pool: pool.into(),
            branches: branches.into(),
            first_ids,
            selector_tier: Tier::new(
                SELECTOR_BITS as u8,
                &params.index_widths.map(|width| Member { class: 0, width }),
            )?,
            has_offsets: widths.iter().any(|&width| width > 0),
            longest: leaves.iter().map(|leaf| leaf.stem.symbols as usize).fold(0, usize::max),
            rarest_class: rarest_class as u8,
            rarest_width: widths[rarest_class],
            mean_bits: 0.0,
            mean_symbols: 0.0,
            waste: 0.0,
            params,
        });
        // Ids past the last word repeat it, so that any bits decode to something.
        let padded = leaves.iter().chain(std::iter::repeat(leaves.last().expect("each class starts a word")));
        for (id, leaf) in padded.enumerate().take(sizes.iter().sum()) {
            words.spans[id] = Span::new(leaf.stem.symbols as usize, leaf.stem.offset_bits as usize);
            words.starts[id] = leaf.start;
        }
        let (mut bits, mut ideal_bits, mut symbols, mut mass) = (0.0, 0.0, 0.0, 0.0);
        for (id, leaf) in leaves.iter().enumerate() {
            let share = (-f64::from(leaf.stem.cost) / COST_PER_BIT).exp2();
            bits += share * f64::from(SELECTOR_BITS + words.written(id as u16).index_width + leaf.stem.offset_bits);
            symbols += share * f64::from(leaf.stem.symbols);
            ideal_bits += share * (f64::from(leaf.stem.cost) / COST_PER_BIT + f64::from(leaf.stem.offset_bits));
            mass += share;
        }
        (words.mean_bits, words.mean_symbols, words.waste) = (bits / mass, symbols / mass, 1.0 - ideal_bits / bits);
        Ok(words)
    }

    /// The one word of one class without an offset.
    pub fn blank() -> Box<Self> {
        Self::new(WordParams { costs: vec![0], limit: 1, index_widths: [0; 4] }, &[0]).expect("one word fits any table")
    }

    /// The divider and the overshoot, as a field, where the rest of a sequence's body takes `bits`.
    /// They fill the body up to `wanted_bytes` if that wastes little, or else to a whole byte.
    #[inline(always)]
    pub fn preamble(bits: usize, wanted_bytes: usize, overshoot: usize) -> (u64, u32) {
        let zeros = (wanted_bytes * 8).wrapping_sub(bits + 1 + OVERSHOOT_BITS as usize);
        let zeros = if zeros <= MAX_DIVIDER_ZEROS { zeros } else { zeros % 8 } as u32;
        (((overshoot.min(MAX_OVERSHOOT) as u64) << 1 | 1) << zeros, zeros + 1 + OVERSHOOT_BITS)
    }

    #[inline(always)]
    pub fn span(&self, id: u16) -> Span {
        self.spans[usize::from(id) % MAX_WORDS]
    }

    /// The pool from word `id` on. It holds the word's entries, and [`POOL_STRIDE`] more.
    #[inline(always)]
    pub fn entries(&self, id: u16) -> &[u16] {
        &self.pool[self.starts[usize::from(id) % MAX_WORDS].into()..]
    }

    /// The first `LEN` of [`Self::entries`], which is at most [`POOL_STRIDE`].
    #[inline(always)]
    pub fn first_entries<const LEN: usize>(&self, id: u16) -> &[u16] {
        let start = usize::from(self.starts[usize::from(id) % MAX_WORDS]);
        &self.pool[start..start + LEN]
    }

    #[inline(always)]
    pub fn written(&self, id: u16) -> Written {
        let group = self.first_ids[1..].iter().map(|&first| usize::from(id >= first)).sum::<usize>() % 4;
        let index = (id - self.first_ids[group]).into();
        Written { selector: group as u64, index, index_width: self.params.index_widths[group].into() }
    }

    /// The word with this selector whose index is the low bits of `bits`, and the index's width.
    #[inline(always)]
    pub fn id_of(&self, selector: u8, bits: u64) -> (u16, usize) {
        let group = usize::from(selector & 3);
        let width = self.params.index_widths[group];
        (self.first_ids[group] + (bits & ((1 << width) - 1)) as u16, width.into())
    }
}

impl Spelling for Words {
    fn claims(tag: u8) -> bool {
        tag == TAG
    }

    fn cost_bits(&self, class: u8) -> f64 {
        f64::from(self.params.costs[usize::from(class)]) / COST_PER_BIT
    }

    fn block_symbols(&self) -> usize {
        (FULL_BLOCK_MARGIN * TARGET_BITS as f64 / self.mean_bits * self.mean_symbols) as usize
    }

    fn store(&self, out: &mut Vec<u8>) {
        out.push(TAG);
        costs::write(&self.params.costs, out);
        out.put_varint(self.params.limit.into());
        out.extend(self.params.index_widths);
    }

    fn parse(_: u8, reader: &mut Reader<'_>, _: &Bytes, widths: &[u8]) -> Parsed<Box<Self>> {
        let costs = costs::parse(reader, widths.len())?;
        let limit = reader.field("limit").bounded(u16::MAX.into())? as u32;
        let index_widths: [u8; 4] = reader.field("list of index widths").array()?;
        let is_sound = index_widths.is_sorted() && u32::from(index_widths[3]) < MAX_WORDS.ilog2();
        Malformed::unless(
            is_sound,
            "list of index widths",
            index_widths,
            format_args!("ascend, and stay under {}", MAX_WORDS.ilog2()),
        )?;
        Self::new(WordParams { costs, limit, index_widths }, widths)
    }
}
