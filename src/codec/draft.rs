//! Writes sequences: symbols wait here, as codes, until there are enough for a block.

use super::bits::BitWriter;
use super::model::Coder;
use super::patches::{self, Patch};
use super::sequence::divider;
use super::words::Parser;

/// The size that a block's symbols aim for. Larger blocks spread the 45 bits that each one costs
/// over more symbols, and smaller ones are quicker to search.
pub(super) const TARGET_BITS: usize = 2048;
/// Leaves updates room to add words before the block must split.
const TARGET_WORDS: usize = 192;
/// A code that wastes more than this, as one with a very rare class does, gets larger blocks, so
/// that the index gives some of it back.
const TOLERATED_WASTE: f64 = 0.025;
const LARGE_BLOCK: (usize, usize) = (TARGET_BITS * 11 / 8, 248);
/// A hash table's blocks swell with its keys, so even roomy ones keep room for more words.
const ROOMY_BLOCK: (usize, usize) = (2 * TARGET_BITS, TARGET_WORDS);

#[derive(Default)]
pub(super) struct Draft {
    classes: Vec<u8>,
    offsets: Vec<u64>,
    patches: Vec<Patch>,
    /// How many symbols, and how many patches, are written already.
    written: usize,
    patches_written: usize,
}

/// The next sequence of a draft.
pub(super) struct Cut {
    parser: Parser,
    pub symbols: usize,
}

impl Draft {
    /// Adds symbols. Those in the dictionary are counted in `by_rank`, unless it is empty.
    #[inline(always)]
    pub fn push(&mut self, coder: Coder<'_>, symbols: &[u64], by_rank: &mut [u32]) {
        self.classes.drain(..self.written);
        self.offsets.drain(..self.written);
        self.patches.drain(..self.patches_written);
        self.patches.iter_mut().for_each(|patch| patch.at -= self.written as u32);
        (self.written, self.patches_written) = (0, 0);

        let (alphabet, index, start) = (&coder.model.alphabet, coder.model.index(), self.classes.len());
        self.classes.resize(start + symbols.len(), 0);
        self.offsets.resize(start + symbols.len(), 0);
        let slots = self.classes[start..].iter_mut().zip(&mut self.offsets[start..]);
        for (number, ((class, offset), &symbol)) in slots.zip(symbols).enumerate() {
            let code = match index.find(alphabet, symbol) {
                Some((rank, class)) => {
                    if let Some(count) = by_rank.get_mut(rank as usize) {
                        *count += 1;
                    }
                    alphabet.listed_code(rank, class)
                }
                None => alphabet.range_code(symbol).unwrap_or_else(|| {
                    self.patches.push(Patch::new(coder, start + number, symbol));
                    coder.model.filler()
                }),
            };
            (*class, *offset) = (code.class, code.offset);
        }
    }

    /// How many symbols wait.
    pub fn len(&self) -> usize {
        self.classes.len() - self.written
    }

    /// Parses a block's worth of the waiting symbols, and at most `limit`.
    #[inline(always)]
    pub fn cut(&self, coder: Coder<'_>, limit: usize) -> Cut {
        let words = &*coder.model.words;
        let mut limit = limit.min(self.len());
        let mut patch_bits = 0;
        for patch in
            self.patches[self.patches_written..].iter().take_while(|patch| (patch.at as usize) < self.classes.len())
        {
            patch_bits += patch.size_bits();
            if patch_bits > TARGET_BITS || patch.at as usize - self.written >= limit {
                limit = limit.min(patch.at as usize - self.written);
                break;
            }
        }
        let (bits, most) = if words.waste > TOLERATED_WASTE { LARGE_BLOCK } else { (TARGET_BITS, TARGET_WORDS) };
        let (bits, most) = if coder.model.is_roomy { ROOMY_BLOCK } else { (bits, most) };
        let mut wanted = ((bits as f64 / words.mean_bits) as usize).clamp(4, most) / 4 * 4;
        loop {
            let (mut parser, mut symbols) = (Parser::new(), 0);
            for &class in &self.classes[self.written..][..limit] {
                parser.feed(words, class);
                symbols += 1;
                if parser.count == wanted {
                    break;
                }
            }
            parser.close(words);
            let offset_bits: usize = parser.ids().iter().map(|&id| (words.span(id) >> 16) as usize).sum();
            // Rows that are far dearer than the model expects get fewer words.
            if offset_bits <= TARGET_BITS * 5 / 4 {
                return Cut { parser, symbols };
            }
            wanted = (parser.count * TARGET_BITS * 3 / 4 / offset_bits).max(1);
        }
    }

    /// Appends the sequence of `cut`, and moves on past its symbols.
    #[inline(always)]
    pub fn write(&mut self, coder: Coder<'_>, cut: &Cut, out: &mut Vec<u8>) {
        let (alphabet, words) = (&coder.model.alphabet, &*coder.model.words);
        let range = self.written..self.written + cut.symbols;
        let waiting = &self.patches[self.patches_written..];
        let patches = &waiting[..waiting.partition_point(|patch| (patch.at as usize) < range.end)];
        patches::write(patches, range.start, out);
        self.patches_written += patches.len();
        self.written = range.end;

        let ids = cut.parser.ids();
        out.push(ids.len() as u8);
        out.extend(ids.chunks(4).map(|ids| ids.iter().rev().fold(0, |byte, &id| byte << 2 | words.spell(id).0 as u8)));
        let mut writer = BitWriter::new(out);
        let mut total = 0;
        for &id in ids {
            let (_, index, width) = words.spell(id);
            writer.put(index, width);
            total += width as usize;
        }
        let (classes, offsets) = (&self.classes[range.clone()], &self.offsets[range]);
        let has_offsets = alphabet.classes.widest > 0;
        if has_offsets {
            total += classes.iter().map(|&class| alphabet.width(class) as usize).sum::<usize>();
        }
        let (divider, width) = divider(total);
        writer.put(divider, width);
        if has_offsets {
            classes.iter().zip(offsets).rev().for_each(|(&class, &offset)| writer.put(offset, alphabet.width(class)));
        }
        writer.finish();
    }
}
