//! Writes sequences: symbols wait here, as codes, until there are enough for a block.

use super::patches::{self, Patch};
use crate::codec::model::Coder;
use crate::codec::spelling::{Drafts, Encode, TARGET_BITS, with_spelling};

#[derive(Default)]
pub struct Draft {
    classes: Vec<u8>,
    offsets: Vec<u64>,
    patches: Vec<Patch>,
    /// How many symbols, and how many patches, are written already.
    written: usize,
    patches_written: usize,
    /// What the last cut found of the next sequence.
    drafts: Drafts,
    missed: Vec<u32>,
}

impl Draft {
    /// Adds symbols. Those in the dictionary are counted in `by_ordinal`, unless it is empty.
    #[inline(always)]
    pub fn push(&mut self, coder: Coder<'_>, symbols: &[u64], by_ordinal: &mut [u32]) {
        self.classes.drain(..self.written);
        self.offsets.drain(..self.written);
        self.patches.drain(..self.patches_written);
        self.patches.iter_mut().for_each(|patch| patch.at -= self.written as u32);
        (self.written, self.patches_written) = (0, 0);

        let (alphabet, index, start) = (&coder.model.alphabet, coder.model.index(), self.classes.len());
        self.classes.resize(start + symbols.len(), 0);
        self.offsets.resize(start + symbols.len(), 0);
        let (classes, offsets) = (&mut self.classes[start..], &mut self.offsets[start..]);
        index.find_at_home(&alphabet.listed, symbols, classes, offsets, by_ordinal, &mut self.missed);
        for at in self.missed.iter().map(|&at| at as usize) {
            let code = match index.find(&alphabet.listed, symbols[at]) {
                Some(hit) => {
                    if let Some(count) = by_ordinal.get_mut(hit.ordinal as usize) {
                        *count += 1;
                    }
                    alphabet.listed.code(hit)
                }
                None => alphabet.range_code(symbols[at]).unwrap_or_else(|| {
                    self.patches.push(Patch::new(coder, start + at, symbols[at]));
                    coder.model.filler()
                }),
            };
            (classes[at], offsets[at]) = (code.class, code.offset);
        }
    }

    /// How many symbols wait.
    pub fn len(&self) -> usize {
        self.classes.len() - self.written
    }

    /// How many of the waiting symbols, and at most `limit`, make the next sequence.
    #[inline(always)]
    pub fn cut(&mut self, coder: Coder<'_>, limit: usize) -> usize {
        let mut limit = limit.min(self.len());
        let mut patch_bits = 0;
        for patch in &self.patches[self.patches_written..] {
            patch_bits += patch.size_bits();
            if patch_bits > TARGET_BITS || patch.at as usize - self.written >= limit {
                limit = limit.min(patch.at as usize - self.written);
                break;
            }
        }
        let classes = &self.classes[self.written..][..limit];
        let (model, drafts) = (coder.model, &mut self.drafts);
        with_spelling!(&model.spelling, |spelling, draft in drafts| {
            spelling.cut(&model.alphabet, classes, model.is_roomy, draft)
        })
    }

    /// Appends the sequence of the last cut, which gave `symbols`, and moves on past them.
    #[inline(always)]
    pub fn write(&mut self, coder: Coder<'_>, symbols: usize, out: &mut Vec<u8>) {
        let (alphabet, range) = (&coder.model.alphabet, self.written..self.written + symbols);
        let waiting = &self.patches[self.patches_written..];
        let patches = &waiting[..waiting.partition_point(|patch| (patch.at as usize) < range.end)];
        patches::write(patches, range.start, out);
        self.patches_written += patches.len();
        self.written = range.end;

        let (classes, offsets) = (&self.classes[range.clone()], &self.offsets[range]);
        let drafts = &mut self.drafts;
        with_spelling!(&coder.model.spelling, |spelling, draft in drafts| {
            spelling.write(alphabet, draft, classes, offsets, out)
        });
    }
}
