//! The kernels in plain Rust. They define what the others must compute.

use super::tables::{Quad, Sums, Tier};
use crate::codec::alphabet::{Alphabet, MAX_CLASSES};
use crate::codec::bits;

/// Not inlined, so that a caller holds a call for each level and not this level's whole body.
#[inline(never)]
pub fn enter<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[inline(always)]
pub fn indexes(quad: &Quad, bits: u64) -> u64 {
    let [a, b, c, _] = quad.widths.map(u32::from);
    let lane = |number: u32, start: u32| ((bits >> start) & 0xffff) << (16 * number);
    (lane(0, 0) | lane(1, a) | lane(2, a + b) | lane(3, a + b + c)) & quad.lanes
}

/// Halves the range that holds the bit, without a branch.
#[inline(always)]
pub fn select(word: u64, number: u32) -> u32 {
    let halve = |(start, number): (u32, u32), half: u32| {
        let below = (word >> start & bits::mask(half)).count_ones();
        std::hint::select_unpredictable(below <= number, (start + half, number.wrapping_sub(below)), (start, number))
    };
    [32, 16, 8, 4, 2, 1].into_iter().fold((0, number), halve).0
}

#[inline(always)]
pub fn count_up_to(numbers: &[[u8; 2]], limit: u16) -> usize {
    numbers.partition_point(|&number| u16::from_le_bytes(number) <= limit)
}

/// Keeps a rare search out of its caller.
#[inline(never)]
pub fn count_many_up_to(numbers: &[[u8; 2]], limit: u16) -> usize {
    count_up_to(numbers, limit)
}

#[inline(always)]
pub fn sum_digits(tier: &Tier, bytes: &[u8], bits: usize) -> Sums {
    // One bit of each digit, in a word.
    let lowest = u64::MAX / bits::mask(tier.bits as u32).max(1);
    let (mut extra_bits, mut nonzero) = (0, 0);
    let (words, rest) = bytes.as_chunks::<8>();
    let words = words.iter().map(|word| u64::from_le_bytes(*word)).chain([bits::peek(rest, 0)]);
    for (word, first) in words.zip((0..bits).step_by(64)) {
        let word = word & bits::mask((bits - first).min(64) as u32);
        let extra = |shift: usize| usize::from(tier.extra_bits[(word >> shift) as usize % 16]);
        extra_bits += (0..64).step_by(4).map(extra).sum::<usize>();
        let pairs = word | word >> (tier.bits / 2);
        nonzero += ((pairs | pairs >> (tier.bits / 4)) & lowest).count_ones() as usize;
    }
    Sums { extra_bits, nonzero }
}

#[inline(always)]
pub fn spread_digits(tiers: &[Tier; 2], body: &[u8], positions: &mut [usize; 2], classes: &mut [u8]) {
    let [first, second] = tiers;
    for classes in classes.as_chunks_mut::<8>().0 {
        let [mut firsts, mut seconds] = positions.map(|position| bits::peek(body, position) as usize);
        for class in classes {
            let (digit, next) = (firsts % (1 << first.bits) % 16, seconds % (1 << second.bits) % 16);
            let taken = usize::from(digit == 0) * second.bits;
            *class = std::hint::select_unpredictable(taken > 0, second.classes[next], first.classes[digit]);
            (firsts, seconds, positions[1]) = (firsts >> first.bits, seconds >> taken, positions[1] + taken);
        }
        positions[0] += 8 * first.bits;
    }
}

#[inline(always)]
pub fn unpack(alphabet: &Alphabet, body: &[u8], offset_bits: &mut usize, classes: &[u8], slots: &mut [u64]) {
    let pairs = slots.iter_mut().zip(classes);
    if alphabet.classes.widest == 0 {
        return pairs.for_each(|(slot, &class)| *slot = alphabet.classes.first[usize::from(class) % MAX_CLASSES]);
    }
    let mut position = (body.len() * 8).wrapping_sub(*offset_bits);
    for (slot, &class) in pairs {
        position = position.wrapping_sub(alphabet.width(class) as usize);
        *slot = alphabet.symbol_at(class, body, position);
    }
    *offset_bits = (body.len() * 8).wrapping_sub(position);
}

#[inline(always)]
pub fn prefetch<T>(_: *const T) {}
