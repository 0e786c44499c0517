//! Words stored as `origin + step × n`, with each `n` in the same few bytes.
//!
//! Zero is kept apart when present. It stands for null, and so lies far from a column's values.

use bytes::Bytes;

use super::bits;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The least and greatest of some words, zero aside, and a divisor of all their differences.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    pub least: u64,
    pub greatest: u64,
    /// Zero until there are two distinct words.
    pub step: u64,
    pub has_zero: bool,
}

impl Spread {
    pub const EMPTY: Self = Self { least: u64::MAX, greatest: 0, step: 0, has_zero: false };

    #[inline]
    pub fn add(&mut self, word: u64) {
        if word == 0 {
            self.has_zero = true;
            return;
        }
        if self.step != 1 && self.greatest != 0 {
            self.step = gcd(word.abs_diff(self.least), self.step);
        }
        self.least = self.least.min(word);
        self.greatest = self.greatest.max(word);
    }

    pub fn merge(&mut self, other: &Self) {
        if other.greatest != 0 {
            self.add(other.least);
            self.add(other.greatest);
            self.step = gcd(self.step, other.step);
        }
        self.has_zero |= other.has_zero;
    }

    /// The bytes that each packed word takes.
    pub fn width_bytes(&self) -> usize {
        let span = self.greatest.saturating_sub(self.least) / self.step.max(1);
        bits::width(span + u64::from(self.has_zero)).div_ceil(8).max(1) as usize
    }
}

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// A fixed list of words, read in place.
#[derive(Clone)]
pub(crate) struct Packed<B = Bytes> {
    pub(super) origin: u64,
    pub(super) step: u64,
    /// One if `n = 0` stands for zero, else zero: the least `n` that follows the formula.
    pub(super) floor: u64,
    pub(super) width_bytes: usize,
    pub(super) mask: u64,
    len: usize,
    /// Followed by padding, so that eight bytes can be loaded at any word.
    pub(super) bytes: B,
}

const PADDING: usize = 7;
/// Set in the stored entry size if the entry zero stands for the word zero.
const KEEPS_ZERO: u8 = 0x80;

impl Packed<Vec<u8>> {
    /// A list of `len` words, each to be `set` to one that `spread` has seen.
    pub fn blank(spread: &Spread, len: usize) -> Self {
        let (step, floor, width_bytes) = (spread.step.max(1), u64::from(spread.has_zero), spread.width_bytes());
        let origin = spread.least.wrapping_sub(step * floor);
        let bytes = vec![0; len * width_bytes + PADDING];
        Self { origin, step, floor, width_bytes, mask: bits::mask(width_bytes as u32 * 8), len, bytes }
    }

    pub fn set(&mut self, index: usize, word: u64) {
        debug_assert!(
            word == 0 || word.wrapping_sub(self.least()).is_multiple_of(self.step),
            "the spread saw the word"
        );
        let n = if word == 0 { 0 } else { word.wrapping_sub(self.least()) / self.step + self.floor };
        self.bytes[index * self.width_bytes..][..self.width_bytes]
            .copy_from_slice(&n.to_le_bytes()[..self.width_bytes]);
    }

    fn least(&self) -> u64 {
        self.origin.wrapping_add(self.step * self.floor)
    }

    pub fn freeze(self) -> Packed {
        let Self { origin, step, floor, width_bytes, mask, len, bytes } = self;
        Packed { origin, step, floor, width_bytes, mask, len, bytes: bytes.into() }
    }
}

impl Packed {
    /// Packs `words`, in their order.
    pub fn exact(words: &[u64]) -> Self {
        let mut spread = Spread::EMPTY;
        words.iter().for_each(|&word| spread.add(word));
        let mut packed = Packed::blank(&spread, words.len());
        words.iter().enumerate().for_each(|(index, &word)| packed.set(index, word));
        packed.freeze()
    }

    /// Packs `words` at the speed of a copy, without looking for a step. `least` and `greatest`
    /// bound the ones that are not zero.
    #[inline(always)]
    pub fn quick(words: &[u64], least: u64, greatest: u64) -> Self {
        #[inline(always)]
        fn fill<const WIDTH: usize>(bytes: &mut [u8], words: &[u64], origin: u64) {
            for (slot, word) in bytes.as_chunks_mut::<WIDTH>().0.iter_mut().zip(words) {
                slot.copy_from_slice(&word.saturating_sub(origin).to_le_bytes()[..WIDTH]);
            }
        }
        let origin = least - 1;
        let width_bytes = (bits::width(greatest.saturating_sub(origin)).div_ceil(8) as usize).next_power_of_two();
        let mut bytes = vec![0; words.len() * width_bytes + PADDING];
        match width_bytes {
            1 => fill::<1>(&mut bytes, words, origin),
            2 => fill::<2>(&mut bytes, words, origin),
            4 => fill::<4>(&mut bytes, words, origin),
            _ => fill::<8>(&mut bytes, words, origin),
        }
        let mask = bits::mask(width_bytes as u32 * 8);
        Self { origin, step: 1, floor: 1, width_bytes, mask, len: words.len(), bytes: bytes.into() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The least and the greatest word, zero aside, that the list could hold, unless they wrap around.
    pub(super) fn reach(&self) -> Option<(u64, u64)> {
        let least = self.origin.wrapping_add(self.step.wrapping_mul(self.floor));
        Some((least, least.checked_add(self.step.checked_mul(self.mask - self.floor)?)?))
            .filter(|_| self.width_bytes <= 4)
    }

    pub fn size_bytes(&self) -> usize {
        self.bytes.len()
    }

    /// The word at `index`. Past the end the result means nothing.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        let at = index.wrapping_mul(self.width_bytes);
        let stored = self.bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |word| u64::from_le_bytes(*word));
        self.word(stored & self.mask)
    }

    #[inline(always)]
    fn word(&self, n: u64) -> u64 {
        std::hint::select_unpredictable(n < self.floor, 0, self.origin.wrapping_add(self.step.wrapping_mul(n)))
    }

    /// Fills `out` with the words from `first` on.
    #[inline(always)]
    pub fn unpack(&self, first: usize, out: &mut [u64]) {
        #[inline(always)]
        fn widen<const WIDTH: usize>(bytes: &[u8]) -> impl Iterator<Item = u64> {
            bytes.as_chunks::<WIDTH>().0.iter().map(|stored| {
                let mut word = [0; 8];
                word[..WIDTH].copy_from_slice(stored);
                u64::from_le_bytes(word)
            })
        }
        let range = first..first + out.len();
        let bytes = &self.bytes[range.start * self.width_bytes..range.end * self.width_bytes];
        let slots = out.iter_mut();
        match self.width_bytes {
            1 => slots.zip(widen::<1>(bytes)).for_each(|(slot, n)| *slot = self.word(n)),
            2 => slots.zip(widen::<2>(bytes)).for_each(|(slot, n)| *slot = self.word(n)),
            4 => slots.zip(widen::<4>(bytes)).for_each(|(slot, n)| *slot = self.word(n)),
            8 => slots.zip(widen::<8>(bytes)).for_each(|(slot, n)| *slot = self.word(n)),
            _ => slots.zip(range).for_each(|(slot, index)| *slot = self.get(index)),
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.len as u64);
        if self.len > 0 {
            out.put_varint(self.origin);
            out.put_varint(self.step);
            out.push(self.width_bytes as u8 | if self.floor == 1 { KEEPS_ZERO } else { 0 });
            out.extend_from_slice(&self.bytes);
        }
    }

    /// Reads a list that lies within `whole`, without copying it.
    pub fn parse(reader: &mut Reader<'_>, whole: &Bytes) -> Parsed<Self> {
        let len = reader.field("dictionary length").count()?;
        if len == 0 {
            return Ok(Self::exact(&[]));
        }
        let origin = reader.field("dictionary origin").varint()?;
        let step = reader.field("dictionary stride").varint()?;
        let flags = reader.field("dictionary entry size").byte()?;
        let width_bytes = Malformed::unless_within("dictionary entry size", usize::from(flags & !KEEPS_ZERO), 1..=8)?;
        let bytes = whole.slice_ref(reader.field("dictionary").take(len * width_bytes + PADDING)?);
        let mask = bits::mask(width_bytes as u32 * 8);
        Ok(Self { origin, step, floor: (flags & KEEPS_ZERO != 0).into(), width_bytes, mask, len, bytes })
    }
}
