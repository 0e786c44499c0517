//! Finds one class among tuples, or decodes many.

use super::tables::{Pairs, Tuples};
use crate::codec::alphabet::Alphabet;
use crate::codec::bits;
use crate::codec::simd::Simd;
use crate::codec::spelling::digits;
use crate::codec::spelling::seam::{Decode, Target};
use crate::codec::spelling::spelt::{Found, Spelt};

/// A scan decodes this many tuples at a time.
const BATCH: usize = 256;
/// It writes the symbols of this many side by side.
const STRIPE: usize = 64;

/// The tuple that holds a symbol.
#[derive(Clone, Copy)]
pub struct Spot {
    pub digits: digits::Spot,
    pub tuple: u64,
}

impl Decode for Tuples {
    type Spot = Spot;

    #[inline(always)]
    fn locate(&self, simd: Simd, _: &Alphabet, spelt: &Spelt<'_>, target: Target) -> (Spot, Found) {
        let (number, place) = self.split(target.at);
        let digits = self.digits.spot(simd, spelt, number);
        let tuple = spelt.symbol(&self.alphabet, digits.find(&self.alphabet));
        let class = tuple.wrapping_shr((place * self.class_bits) as u32) & bits::mask(self.class_bits as u32);
        (Spot { digits, tuple }, Found { class: class as u8, offset_bits: 0 })
    }

    #[inline(always)]
    fn decode(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, first: usize, mut slots: &mut [u64]) {
        let (pairs, mut tuples) = (self.pairs.get_or_init(|| self.pairs_of(alphabet)), [0; BATCH]);
        // Whole tuples are listed, so there are `lead` classes too many in front.
        let (mut number, mut lead) = self.split(first);
        while !slots.is_empty() {
            let tuples = &mut tuples[..(lead + slots.len()).div_ceil(self.len).min(BATCH)];
            self.digits.decode(simd, &self.alphabet, spelt, number, tuples);
            let (own, rest) = slots.split_at_mut((tuples.len() * self.len - lead).min(slots.len()));
            let (head, own) = own.split_at_mut(if lead > 0 { (self.len - lead).min(own.len()) } else { 0 });
            let (whole, tail) = own.split_at_mut(own.len() / self.len * self.len);
            self.write_part(pairs, tuples[0] >> (lead * self.class_bits), head);
            self.write_whole(pairs, &tuples[usize::from(lead > 0)..], whole);
            self.write_part(pairs, tuples[tuples.len() - 1], tail);
            (slots, number, lead) = (rest, number + tuples.len(), 0);
        }
    }
}

impl Tuples {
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
