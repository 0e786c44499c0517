//! Finds one class among tuples, or lists many.

use super::{MAX_BITS, Tuples};
use crate::codec::sequence::{Found, Sequence, Unpacker};
use crate::codec::simd::Simd;
use crate::codec::{bits, digits};

/// A scan decodes this many tuples at a time.
const BATCH: usize = 256;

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

    /// Gives `out` the classes from symbol `first` on, until it is full.
    #[inline(always)]
    pub(in crate::codec) fn list(&self, simd: Simd, sequence: &Sequence<'_>, first: usize, mut out: Unpacker<'_>) {
        let (mut tuples, mut spreads, mut classes) = ([0; BATCH], [0; BATCH], [0; BATCH * MAX_BITS + 8]);
        // Whole tuples are listed, so there are `lead` classes too many in front.
        let (mut number, mut lead) = self.split(first);
        while out.room() > 0 {
            let tuples = &mut tuples[..(lead + out.room()).div_ceil(self.len).min(BATCH)];
            self.digits.list(simd, sequence, number, Unpacker::new(&self.alphabet, sequence, tuples));
            // A tuple's last eight spill into the next tuple, so its first eight are stored last.
            for eighth in (0..self.len).step_by(8).rev() {
                for (bytes, &tuple) in spreads.iter_mut().zip(&*tuples) {
                    *bytes = bits::spread(tuple >> (eighth * self.class_bits), self.class_bits);
                }
                for (at, bytes) in (eighth..).step_by(self.len).zip(&spreads[..tuples.len()]) {
                    classes[at..at + 8].copy_from_slice(&bytes.to_le_bytes());
                }
            }
            out.take(simd, &classes[lead..tuples.len() * self.len]);
            (number, lead) = (number + tuples.len(), 0);
        }
    }
}
