//! Writes tuples: a whole sequence, or one change to it.

use super::{SEED, Spot, Tuples};
use crate::codec::alphabet::Code;
use crate::codec::bits;
use crate::codec::sequence::Sequence;
use crate::codec::simd::Simd;

/// The tuples of the next sequence, and their codes.
#[derive(Default)]
pub(in crate::codec) struct TupleDraft {
    tuples: Vec<u64>,
    classes: Vec<u8>,
    offsets: Vec<u64>,
    offset_bits: usize,
    missed: Vec<u32>,
}

impl TupleDraft {
    /// Codes the next sequence from `classes`, and gives how many of them it holds.
    #[inline(always)]
    pub fn cut(&mut self, spelling: &Tuples, classes: &[u8], max_offset_bits: usize) -> usize {
        let (alphabet, classes) = (&spelling.alphabet, &classes[..classes.len().min(spelling.block_symbols())]);
        let (count, width) = (classes.len().div_ceil(spelling.len), spelling.class_bits);
        self.tuples.clear();
        self.tuples.resize(count, 0);
        for eighth in (0..spelling.len).step_by(8) {
            for (tuple, at) in self.tuples.iter_mut().zip((eighth..classes.len()).step_by(spelling.len)) {
                *tuple |= bits::join(bits::peek(classes, at * 8), width) << (eighth * width);
            }
        }
        self.tuples.iter_mut().for_each(|tuple| *tuple &= spelling.mask());

        self.classes.resize(count, 0);
        self.offsets.resize(count, 0);
        let (codes, offsets) = (&mut self.classes, &mut self.offsets);
        alphabet.index(SEED).find_at_home(alphabet, &self.tuples, codes, offsets, &mut [], &mut self.missed);
        for at in self.missed.iter().map(|&at| at as usize) {
            Code { class: codes[at], offset: offsets[at] } = spelling.code(self.tuples[at]);
        }
        let kept;
        (kept, self.offset_bits) = spelling.digits.cut(alphabet, codes, max_offset_bits);
        codes.truncate(kept);
        offsets.truncate(kept);
        classes.len().min(kept * spelling.len)
    }

    /// Appends the sequence of the last cut, from its header on.
    #[inline(always)]
    pub fn write(&self, spelling: &Tuples, out: &mut Vec<u8>) {
        spelling.digits.write(&spelling.alphabet, &self.classes, &self.offsets, self.offset_bits, out);
    }
}

impl Tuples {
    #[inline(always)]
    fn mask(&self) -> u64 {
        bits::mask((self.len * self.class_bits) as u32)
    }

    #[inline(always)]
    fn code(&self, tuple: u64) -> Code {
        self.alphabet.code(SEED, tuple & self.mask()).expect("a range of the alphabet holds every tuple")
    }

    /// Appends the sequence, from its header on, with `class` as symbol `at` of `len`, or after the
    /// last. `spot` is that of `at`. Gives `None` if the result would not be one sequence.
    #[inline(always)]
    pub(in crate::codec) fn splice(
        &self,
        simd: Simd,
        (sequence, spot): (&Sequence<'_>, Spot),
        [len, at]: [usize; 2],
        class: u8,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let ((number, place), count) = (self.split(at), self.split(len + self.len - 1).0);
        let (old, shift) = (if number < count { spot.tuple } else { 0 }, place * self.class_bits);
        let new = old & !(bits::mask(self.class_bits as u32) << shift) | u64::from(class) << shift;
        self.digits.splice(simd, &self.alphabet, (sequence, spot.digits), [count, number], self.code(new), out)
    }
}
