//! Marks: which rows of a block have an entry, as an Elias-Fano list.
//!
//! It is half a bit per mark larger than a Golomb code of the gaps, and in return a row is found
//! with a few population counts, not by adding up every gap before it.

use crate::codec::bits::{self, BitWriter};
use crate::codec::simd::Simd;
use crate::wire::{Put, Reader};

/// What a mark takes over the logarithm of the mean gap, in an Elias-Fano list of the best shape.
const OVERHEAD_BITS: f64 = 1.95;

#[derive(Clone, Copy, Default)]
pub struct Marks<'a> {
    pub len: usize,
    low_width: u32,
    /// Mark `i` sets bit `i + (row >> low_width)`.
    highs: &'a [u8],
    /// The block from the high bits on, and from the low bits on. Past their ends, loads need no care.
    from_highs: &'a [u8],
    lows: &'a [u8],
}

/// About what each mark takes, when there are `marks` in `rows`.
pub fn mark_bits(marks: f64, rows: f64) -> f64 {
    (rows / marks.max(1.0)).max(1.0).log2() + OVERHEAD_BITS
}

/// Appends the ascending `rows`, counted from `first`.
pub fn write(rows: &[u32], first: u32, out: &mut Vec<u8>) {
    debug_assert!(rows.is_sorted_by(|a, b| a < b), "marks rise strictly");
    out.put_varint(rows.len() as u64);
    let Some(last) = rows.last().map(|last| (last - first) as usize) else { return };
    let low_width = (0..16).min_by_key(|&width| rows.len() * width + (last >> width)).unwrap_or(0) as u32;
    let high_bytes = (rows.len() + (last >> low_width)).div_ceil(8);
    out.put_varint((high_bytes as u64) << 4 | u64::from(low_width));
    let start = out.len();
    out.resize(start + high_bytes, 0);
    for (number, row) in rows.iter().enumerate() {
        let position = number + ((row - first) >> low_width) as usize;
        out[start + position / 8] |= 1 << (position % 8);
    }
    let mut writer = BitWriter::new(out);
    rows.iter().for_each(|row| writer.put(u64::from(row - first) & bits::mask(low_width), low_width));
    writer.finish();
}

impl<'a> Marks<'a> {
    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let len = reader.bounded(1 << 16)? as usize;
        if len == 0 {
            return Some(Self::default());
        }
        let shape = reader.bounded(1 << 20)? as usize;
        let (from_highs, low_width) = (reader.0, shape % 16);
        let (highs, lows) = (reader.take(shape >> 4)?, reader.0);
        reader.take((len * low_width).div_ceil(8))?;
        (len <= highs.len() * 8).then_some(Self { len, low_width: low_width as u32, highs, from_highs, lows })
    }

    /// The position after the first `count` zeros of the high bits, unless there are fewer.
    #[inline(always)]
    fn past_zeros(&self, simd: Simd, count: usize) -> Option<usize> {
        let Some(mut left) = count.checked_sub(1) else { return Some(0) };
        let (words, rest) = self.from_highs.as_chunks::<8>();
        let (mut number, mut zeros) = (0, None);
        for word in words {
            let own = !u64::from_le_bytes(*word);
            let Some(after) = left.checked_sub(own.count_ones() as usize) else {
                zeros = Some(own);
                break;
            };
            (number, left) = (number + 1, after);
            if number * 8 >= self.highs.len() {
                return None;
            }
        }
        let zeros = zeros.or_else(|| Some(!bits::peek(rest, 0)).filter(|zeros| left < zeros.count_ones() as usize))?;
        Some(number * 64 + simd.select(zeros, left as u32) as usize + 1).filter(|&end| end <= self.highs.len() * 8)
    }

    #[inline(always)]
    fn low(&self, number: usize) -> usize {
        bits::read(self.lows, number * self.low_width as usize, self.low_width) as usize
    }

    /// How many marks are at or before `row`, and whether one is at it.
    #[inline(always)]
    pub fn count_up_to(&self, simd: Simd, row: usize) -> (usize, bool) {
        let (high, low) = (row >> self.low_width, row & bits::mask(self.low_width) as usize);
        // The marks that share the row's high part start after the zero that ends the part before.
        let Some(mut position) = self.past_zeros(simd, high) else { return (self.len, false) };
        let mut number = position - high;
        while number < self.len && self.highs.get(position / 8).is_some_and(|byte| byte >> (position % 8) & 1 != 0) {
            let found = self.low(number);
            if found >= low {
                return (number + usize::from(found == low), found == low);
            }
            (number, position) = (number + 1, position + 1);
        }
        (number.min(self.len), false)
    }

    /// Appends each mark's row plus `first`.
    #[inline(always)]
    pub fn decode(&self, first: u32, out: &mut Vec<u32>) {
        let mut number = 0;
        for (at, &byte) in self.highs.iter().enumerate() {
            let mut byte = byte;
            while byte != 0 && number < self.len {
                let high = at * 8 + byte.trailing_zeros() as usize - number;
                out.push(first.saturating_add((high << self.low_width | self.low(number)).min(1 << 16) as u32));
                (number, byte) = (number + 1, byte & (byte - 1));
            }
        }
    }
}
