//! Finds one class among tuples, or decodes many.

use super::{Pairs, Tuples};
use crate::codec::alphabet::Alphabet;
use crate::codec::sequence::{Found, Sequence, Unpacker};
use crate::codec::simd::Simd;
use crate::codec::{bits, digits};

/// A scan decodes this many tuples at a time.
const BATCH: usize = 256;
/// It writes the symbols of this many side by side.
const STRIPE: usize = 64;

/// The tuple that holds a symbol.
#[derive(Clone, Copy)]
pub(in crate::codec) struct Spot {
    pub(super) digits: digits::Spot,
    pub(super) tuple: u64,
    class: u8,
}

impl Spot {
    #[inline(always)]
    pub fn find(&self) -> Found {
        Found { class: self.class, offset_bits: 0 }
    }
}

impl Tuples {
    /// Finds symbol `at`. If that is one past the last, its class means nothing.
    #[inline(always)]
    pub(in crate::codec) fn locate(&self, simd: Simd, sequence: &Sequence<'_>, at: usize) -> Spot {
        let (number, place) = self.split(at);
        let digits = self.digits.locate(simd, sequence, number);
        let tuple = sequence.symbol(&self.alphabet, digits.find(&self.alphabet));
        let class = tuple.wrapping_shr((place * self.class_bits) as u32) & bits::mask(self.class_bits as u32);
        Spot { digits, tuple, class: class as u8 }
    }

    /// Fills `slots` with the symbols of `alphabet` from `first` on.
    #[inline(always)]
    pub(in crate::codec) fn decode(
        &self,
        simd: Simd,
        alphabet: &Alphabet,
        sequence: &Sequence<'_>,
        first: usize,
        mut slots: &mut [u64],
    ) {
        let (pairs, mut tuples) = (self.pairs.get_or_init(|| self.pairs_of(alphabet)), [0; BATCH]);
        // Whole tuples are listed, so there are `lead` classes too many in front.
        let (mut number, mut lead) = self.split(first);
        while !slots.is_empty() {
            let tuples = &mut tuples[..(lead + slots.len()).div_ceil(self.len).min(BATCH)];
            self.digits.list(simd, sequence, number, Unpacker::new(&self.alphabet, sequence, tuples));
            let (own, rest) = slots.split_at_mut((tuples.len() * self.len - lead).min(slots.len()));
            let (head, own) = own.split_at_mut(if lead > 0 { (self.len - lead).min(own.len()) } else { 0 });
            let (whole, tail) = own.split_at_mut(own.len() / self.len * self.len);
            self.write_part(pairs, tuples[0] >> (lead * self.class_bits), head);
            self.write_whole(pairs, &tuples[usize::from(lead > 0)..], whole);
            self.write_part(pairs, tuples[tuples.len() - 1], tail);
            (slots, number, lead) = (rest, number + tuples.len(), 0);
        }
    }

    #[cold]
    fn pairs_of(&self, alphabet: &Alphabet) -> Box<Pairs> {
        let symbol = |class: usize| alphabet.classes.first[class % (1 << self.class_bits)];
        Box::new(std::array::from_fn(|pair| [symbol(pair), symbol(pair >> self.class_bits)]))
    }

    #[inline(always)]
    fn write_part(&self, pairs: &Pairs, mut tuple: u64, slots: &mut [u64]) {
        for slot in slots {
            (*slot, tuple) = (pairs[usize::from(tuple as u8)][0], tuple >> self.class_bits);
        }
    }

    #[inline(always)]
    fn write_whole(&self, pairs: &Pairs, tuples: &[u64], slots: &mut [u64]) {
        // A tuple is too short for the inner loop, so that runs across as many as stay in cache.
        for (slots, tuples) in slots.chunks_mut(STRIPE * self.len).zip(tuples.chunks(STRIPE)) {
            for place in (0..self.len).step_by(2).map(|place| place.min(self.len - 2)) {
                for (slots, tuple) in slots.chunks_exact_mut(self.len).zip(tuples) {
                    let pair = &pairs[usize::from((tuple >> (place * self.class_bits)) as u8)];
                    slots[place..place + 2].copy_from_slice(pair);
                }
            }
        }
    }
}
