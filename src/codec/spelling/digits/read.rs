//! Finds one class among digits, or lists many.

use super::tables::Digits;
use crate::codec::alphabet::Alphabet;
use crate::codec::simd::{BATCH, Few, Simd, Sums};
use crate::codec::spelling::seam::{Decode, Target};
use crate::codec::spelling::spelt::{Found, Spelt, Unpacker};

/// What the symbols before some symbol take.
#[derive(Clone, Copy, Default)]
pub struct Before {
    pub second_digits: usize,
    pub offset_bits: usize,
}

/// Where a symbol is.
#[derive(Clone, Copy)]
pub struct Spot {
    pub before: Before,
    pub class: u8,
}

impl Spot {
    #[inline(always)]
    pub fn find(&self, alphabet: &Alphabet) -> Found {
        Found { class: self.class, offset_bits: self.before.offset_bits + alphabet.width(self.class) as usize }
    }
}

impl Digits {
    /// Where the first digit of symbol `at` is, and the next second digit.
    #[inline(always)]
    fn positions(&self, spelt: &Spelt<'_>, at: usize, before: Before) -> [usize; 2] {
        [at * self.tiers[0].bits, spelt.header * 8 + before.second_digits * self.tiers[1].bits]
    }

    /// Finds symbol `at`. If that is one past the last, its class means nothing.
    #[inline(always)]
    pub fn spot(&self, simd: Simd, spelt: &Spelt<'_>, at: usize) -> Spot {
        let ([first, second], body) = (&self.tiers, spelt.body);
        let Sums { extra_bits, nonzero } = match first.has_one_width && !self.escapes() {
            true => Sums::default(),
            false => simd.sum_digits::<2, true>(first, body, at * first.bits),
        };
        let mut before = Before { second_digits: 0, offset_bits: extra_bits + at * first.least_width };
        let digit = first.digit(body, at);
        if !self.escapes() {
            return Spot { before, class: first.classes[digit] };
        }
        // A sequence's header is the size of its first digits.
        let seconds = &body[spelt.header.min(body.len())..];
        before.second_digits = at - nonzero;
        before.offset_bits += before.second_digits * second.least_width;
        if !second.has_one_width {
            let bits = before.second_digits * second.bits;
            before.offset_bits += simd.sum_digits::<1, false>(second, seconds, bits).extra_bits;
        }
        let escaped = second.classes[second.digit(seconds, before.second_digits)];
        Spot { before, class: std::hint::select_unpredictable(digit == 0, escaped, first.classes[digit]) }
    }
}

impl Decode for Digits {
    type Spot = Spot;

    #[inline(always)]
    fn locate(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, target: Target) -> (Spot, Found) {
        let spot = self.spot(simd, spelt, target.at);
        (spot, spot.find(alphabet))
    }

    #[inline(always)]
    fn decode(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, first: usize, slots: &mut [u64]) {
        let mut out = Unpacker::new(alphabet, spelt, slots);
        let before = if first > 0 { self.spot(simd, spelt, first).before } else { Before::default() };
        out.offset_bits = before.offset_bits;
        let mut positions = self.positions(spelt, first, before);
        let mut classes = [[0; 64]; BATCH / 64];
        while out.room() > 0 {
            let classes = &mut classes[..out.room().min(BATCH).div_ceil(64)];
            simd.spread_digits(&self.tiers, spelt.body, &mut positions, classes);
            out.take(simd, classes.as_flattened());
        }
    }

    #[inline(always)]
    fn list_few(&self, simd: Simd, _: &Alphabet, spelt: &Spelt<'_>, first: Target, _: usize) -> Option<Few> {
        let before = self.spot(simd, spelt, first.at).before;
        let classes = simd.spread_few_digits(&self.tiers, spelt.body, self.positions(spelt, first.at, before));
        Some(Few { classes, offset_bits: before.offset_bits })
    }
}
