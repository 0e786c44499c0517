//! The kernels in plain Rust. They define what the others must compute.

use super::{Level, Simd};
use crate::codec::alphabet::{Alphabet, Code, MAX_CLASSES};
use crate::codec::bits;
use crate::codec::words::{CLASS_BITS, Quad};

/// Not inlined, so that a caller holds a call for each level and not this level's whole body.
#[inline(never)]
pub fn enter<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Portable))
}

#[inline(always)]
pub fn indexes(quad: &Quad, bits: u64) -> u64 {
    let [a, b, c, _] = quad.widths.map(u32::from);
    let lane = |number: u32, start: u32| ((bits >> start) & 0xffff) << (16 * number);
    (lane(0, 0) | lane(1, a) | lane(2, a + b) | lane(3, a + b + c)) & quad.lanes
}

/// A word whose lowest set bit is set bit `number` of `word`.
#[inline(always)]
pub fn nth_bit(word: u64, number: u32) -> u64 {
    (0..number).fold(word, |word, _| word & word.wrapping_sub(1))
}

#[inline(always)]
pub fn count_up_to(numbers: &[[u8; 2]], limit: u16) -> usize {
    numbers.partition_point(|&number| u16::from_le_bytes(number) <= limit)
}

#[inline(always)]
pub fn unpack(alphabet: &Alphabet, fields: &[u8], slots: &mut [u64]) {
    if alphabet.classes.widest == 0 {
        return slots.iter_mut().for_each(|slot| *slot = alphabet.classes.first[*slot as usize % MAX_CLASSES]);
    }
    for slot in slots {
        let class = (*slot as usize % MAX_CLASSES) as u8;
        let position = (fields.len() * 8).wrapping_sub((*slot >> CLASS_BITS) as usize);
        *slot = alphabet.symbol(Code { class, offset: bits::read(fields, position, alphabet.width(class)) });
    }
}

#[inline(always)]
pub fn prefetch<T>(_: *const T) {}
