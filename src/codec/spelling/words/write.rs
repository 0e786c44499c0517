//! Writes a sequence of words.

use super::tables::{MAX_SEQUENCE_WORDS, SELECTOR_BITS, Words};
use super::tree::LEAF;
use crate::codec::alphabet::Alphabet;
use crate::codec::bits::Packer;
use crate::codec::spelling::seam::Encode;
use crate::codec::spelling::spelt::{MAX_OFFSET_BITS, TARGET_BITS, put_offsets};

/// The size that a writer gives a block.
struct Size {
    bits: usize,
    max_words: usize,
}

/// It leaves updates room to add words before the block must split.
const USUAL: Size = Size { bits: TARGET_BITS, max_words: 192 };
/// A code that wastes more than this, as one with a very rare class does, gets larger blocks, so
/// that the index gives some of it back.
const TOLERATED_WASTE: f64 = 0.025;
const LARGE: Size = Size { bits: TARGET_BITS * 11 / 8, max_words: MAX_SEQUENCE_WORDS / 8 * 8 };
/// A hash table's blocks swell with its keys, so even roomy ones keep room for more words.
const ROOMY: Size = Size { bits: 2 * TARGET_BITS, ..USUAL };

/// The most words that a parse keeps. Later ones overwrite earlier ones.
const PARSE_WORDS: usize = 256;

/// Turns classes into word ids.
pub struct Parser {
    node: u16,
    pub count: usize,
    /// How many classes [`Self::close`] has added.
    pub overshoot: usize,
    ids: [u16; PARSE_WORDS],
}

impl Default for Parser {
    #[inline(always)]
    fn default() -> Self {
        Self { node: 0, count: 0, overshoot: 0, ids: [0; PARSE_WORDS] }
    }
}

impl Parser {
    /// Takes one class, with no branch on whether it ends a word.
    #[inline(always)]
    pub fn feed(&mut self, words: &Words, class: u8) {
        let branch = words.branches[usize::from(class)..][usize::from(self.node)];
        self.ids[self.count % PARSE_WORDS] = branch & !LEAF;
        self.count += usize::from(branch / LEAF);
        self.node = std::hint::select_unpredictable(branch & LEAF != 0, 0, branch);
    }

    #[inline(always)]
    pub fn between_words(&self) -> bool {
        self.node == 0
    }

    /// Ends an open word with classes that no reader will ask for.
    #[inline(always)]
    pub fn close(&mut self, words: &Words) {
        while !self.between_words() {
            self.feed(words, words.rarest_class);
            self.overshoot += 1;
        }
    }

    #[inline(always)]
    pub fn ids(&self) -> &[u16] {
        &self.ids[..self.count.min(PARSE_WORDS)]
    }
}

impl Encode for Words {
    type Draft = Parser;

    #[inline(always)]
    fn cut(&self, _: &Alphabet, classes: &[u8], is_roomy: bool, parser: &mut Parser) -> usize {
        let size = match is_roomy {
            true => ROOMY,
            false if self.waste > TOLERATED_WASTE => LARGE,
            false => USUAL,
        };
        let mut wanted = ((size.bits as f64 / self.mean_bits) as usize).clamp(4, size.max_words) / 4 * 4;
        loop {
            let (mut own, mut symbols) = (Parser::default(), 0);
            for &class in classes {
                own.feed(self, class);
                symbols += 1;
                if own.count == wanted {
                    break;
                }
            }
            own.close(self);
            let offset_bits: usize = own.ids().iter().map(|&id| self.span(id).offset_bits()).sum();
            if offset_bits <= MAX_OFFSET_BITS {
                *parser = own;
                return symbols;
            }
            // It aims two fifths lower, so that one more try is enough.
            wanted = (own.count * MAX_OFFSET_BITS * 3 / 5 / offset_bits).max(1);
        }
    }

    #[inline(always)]
    fn write(&self, alphabet: &Alphabet, parser: &Parser, classes: &[u8], offsets: &[u64], out: &mut Vec<u8>) {
        let ids = parser.ids();
        assert!(ids.len() <= MAX_SEQUENCE_WORDS, "a cut keeps to the limit on words");
        out.push(ids.len() as u8);
        out.extend(
            ids.chunks(4).map(|ids| {
                ids.iter().rev().fold(0, |byte, &id| byte << SELECTOR_BITS | self.written(id).selector as u8)
            }),
        );
        let (start, offset_bits) = (out.len(), alphabet.offset_bits(classes));
        out.resize(start + ids.len() * 2 + 16, 0);
        let index_bits: usize = ids.iter().map(|&id| self.written(id).index_width as usize).sum();
        let (preamble, preamble_bits) = Self::preamble(index_bits + offset_bits, 0, parser.overshoot);
        let mut packer = Packer::new(out, start * 8);
        packer.put(preamble, preamble_bits);
        for written in ids.iter().map(|&id| self.written(id)) {
            packer.put(written.index, written.index_width);
        }
        put_offsets(
            alphabet,
            classes,
            offsets,
            start + (preamble_bits as usize + index_bits + offset_bits) / 8,
            offset_bits,
            out,
        );
    }
}
