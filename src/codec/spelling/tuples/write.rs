//! Writes tuples: a whole sequence, or one change to it.

use super::read::Spot;
use super::tables::{SEED, Tuples};
use crate::codec::alphabet::{Alphabet, Code};
use crate::codec::bits;
use crate::codec::simd::Simd;
use crate::codec::spelling::seam::{Change, Encode, Spelling, Splice, Target};

/// The tuples of the next sequence, and their codes.
#[derive(Default)]
pub struct TupleDraft {
    tuples: Vec<u64>,
    classes: Vec<u8>,
    offsets: Vec<u64>,
    offset_bits: usize,
    missed: Vec<u32>,
}

impl Encode for Tuples {
    type Draft = TupleDraft;

    #[inline(always)]
    fn cut(&self, _: &Alphabet, classes: &[u8], is_roomy: bool, draft: &mut TupleDraft) -> usize {
        let (alphabet, classes) = (&self.alphabet, &classes[..classes.len().min(self.block_symbols())]);
        let (count, width) = (classes.len().div_ceil(self.len), self.class_bits);
        draft.tuples.clear();
        draft.tuples.resize(count, 0);
        for eighth in (0..self.len).step_by(8) {
            for (tuple, at) in draft.tuples.iter_mut().zip((eighth..classes.len()).step_by(self.len)) {
                *tuple |= bits::join(bits::peek(classes, at * 8), width) << (eighth * width);
            }
        }
        draft.tuples.iter_mut().for_each(|tuple| *tuple &= self.mask());

        draft.classes.resize(count, 0);
        draft.offsets.resize(count, 0);
        let (codes, offsets) = (&mut draft.classes, &mut draft.offsets);
        alphabet.index(SEED).find_at_home(&alphabet.listed, &draft.tuples, codes, offsets, &mut [], &mut draft.missed);
        for at in draft.missed.iter().map(|&at| at as usize) {
            Code { class: codes[at], offset: offsets[at] } = self.code(draft.tuples[at]);
        }
        let kept = self.digits.cut(alphabet, codes, is_roomy, &mut draft.offset_bits);
        codes.truncate(kept);
        offsets.truncate(kept);
        classes.len().min(kept * self.len)
    }

    #[inline(always)]
    fn write(&self, _: &Alphabet, draft: &TupleDraft, _: &[u8], _: &[u64], out: &mut Vec<u8>) {
        self.digits.write(&self.alphabet, &draft.offset_bits, &draft.classes, &draft.offsets, out);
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
}

impl Splice for Tuples {
    #[inline(always)]
    fn splice(&self, simd: Simd, _: &Alphabet, change: Change<'_, Spot>, out: &mut Vec<u8>) -> Option<()> {
        let Change { spelt, target, spot, new } = change;
        let (number, place) = self.split(target.at);
        let (count, _) = self.split(target.len + self.len - 1);
        let old = if number < count { spot.tuple } else { 0 };
        let shift = place * self.class_bits;
        let tuple = old & !(bits::mask(self.class_bits as u32) << shift) | u64::from(new.class) << shift;
        let target = Target { at: number, len: count };
        self.digits.splice(
            simd,
            &self.alphabet,
            Change { spelt, target, spot: spot.digits, new: self.code(tuple) },
            out,
        )
    }
}
