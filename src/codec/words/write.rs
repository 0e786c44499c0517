//! Writes a sequence of words.

use super::{MAX_SEQUENCE_WORDS, Words};
use crate::codec::alphabet::Alphabet;
use crate::codec::bits::Packer;
use crate::codec::sequence::put_offsets;

/// The size that a block's words aim for. Larger blocks spread the 45 bits that each one costs
/// over more symbols, and smaller ones are quicker to search.
pub(in crate::codec) const TARGET_BITS: usize = 2048;
/// Leaves updates room to add words before the block must split.
const TARGET_WORDS: usize = 192;
/// A code that wastes more than this, as one with a very rare class does, gets larger blocks, so
/// that the index gives some of it back.
const TOLERATED_WASTE: f64 = 0.025;
const LARGE_BLOCK: (usize, usize) = (TARGET_BITS * 11 / 8, MAX_SEQUENCE_WORDS / 8 * 8);
/// A hash table's blocks swell with its keys, so even roomy ones keep room for more words.
const ROOMY_BLOCK: (usize, usize) = (2 * TARGET_BITS, TARGET_WORDS);

/// Marks a branch of the tree that ends a word, and holds its id.
pub(super) const LEAF: u16 = 1 << 15;
/// The most words that a parse keeps. Later ones overwrite earlier ones.
const PARSE_WORDS: usize = 256;

/// Turns classes into word ids.
pub(in crate::codec) struct Parser {
    node: u16,
    pub(super) count: usize,
    /// How many classes [`Self::close`] has added.
    pub(super) overshoot: usize,
    ids: [u16; PARSE_WORDS],
}

impl Parser {
    #[inline(always)]
    pub fn new() -> Self {
        Self { node: 0, count: 0, overshoot: 0, ids: [0; PARSE_WORDS] }
    }

    /// Takes one class, with no branch on whether it ends a word.
    #[inline(always)]
    pub(super) fn feed(&mut self, words: &Words, class: u8) {
        let branch = words.branches[usize::from(class)..][usize::from(self.node)];
        self.ids[self.count % PARSE_WORDS] = branch & !LEAF;
        self.count += usize::from(branch >> 15);
        self.node = std::hint::select_unpredictable(branch & LEAF != 0, 0, branch);
    }

    #[inline(always)]
    pub(super) fn between_words(&self) -> bool {
        self.node == 0
    }

    /// Ends an open word with classes that no reader will ask for.
    #[inline(always)]
    pub(super) fn close(&mut self, words: &Words) {
        while !self.between_words() {
            self.feed(words, words.rarest_class);
            self.overshoot += 1;
        }
    }

    #[inline(always)]
    pub(super) fn ids(&self) -> &[u16] {
        &self.ids[..self.count.min(PARSE_WORDS)]
    }
}

impl Words {
    /// How many symbols are all but sure to fill a block.
    pub fn block_symbols(&self) -> usize {
        (1.25 * TARGET_BITS as f64 / self.mean_bits * self.mean_symbols) as usize
    }

    /// Parses the next sequence from `classes`, and gives how many of them it holds.
    #[inline(always)]
    pub fn cut(&self, classes: &[u8], is_roomy: bool, max_offset_bits: usize, parser: &mut Parser) -> usize {
        let (bits, most) = if self.waste > TOLERATED_WASTE { LARGE_BLOCK } else { (TARGET_BITS, TARGET_WORDS) };
        let (bits, most) = if is_roomy { ROOMY_BLOCK } else { (bits, most) };
        let mut wanted = ((bits as f64 / self.mean_bits) as usize).clamp(4, most) / 4 * 4;
        loop {
            let (mut own, mut symbols) = (Parser::new(), 0);
            for &class in classes {
                own.feed(self, class);
                symbols += 1;
                if own.count == wanted {
                    break;
                }
            }
            own.close(self);
            let offset_bits: usize = own.ids().iter().map(|&id| (self.span(id) >> 16) as usize).sum();
            if offset_bits <= max_offset_bits {
                *parser = own;
                return symbols;
            }
            wanted = (own.count * max_offset_bits * 3 / 5 / offset_bits).max(1);
        }
    }

    /// Appends a sequence from its header on. `parser` holds the words of `classes`.
    #[inline(always)]
    pub fn write(&self, alphabet: &Alphabet, parser: &Parser, classes: &[u8], offsets: &[u64], out: &mut Vec<u8>) {
        let ids = parser.ids();
        out.push(ids.len() as u8);
        out.extend(ids.chunks(4).map(|ids| ids.iter().rev().fold(0, |byte, &id| byte << 2 | self.spell(id).0 as u8)));
        let (start, offset_bits) = (out.len(), alphabet.offset_bits(classes));
        out.resize(start + ids.len() * 2 + 16, 0);
        let index_bits: usize = ids.iter().map(|&id| self.spell(id).2 as usize).sum();
        let (mut packer, preamble) =
            (Packer::new(out, start * 8), Self::preamble(index_bits + offset_bits, 0, parser.overshoot));
        packer.put(preamble.0, preamble.1);
        for (_, index, width) in ids.iter().map(|&id| self.spell(id)) {
            packer.put(index, width);
        }
        put_offsets(
            alphabet,
            classes,
            offsets,
            start + (preamble.1 as usize + index_bits + offset_bits) / 8,
            offset_bits,
            out,
        );
    }
}
