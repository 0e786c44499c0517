//! Writes digits: a whole sequence, or one change to it.

use super::read::Spot;
use super::tables::{Digits, FIRST_BYTES};
use crate::codec::alphabet::{Alphabet, MAX_CLASSES};
use crate::codec::bits::{self, BitWriter};
use crate::codec::simd::Simd;
use crate::codec::spelling::seam::{Change, Encode, Splice, Target};
use crate::codec::spelling::spelt::{MAX_OFFSET_BITS, put_offsets};

/// An update leaves a sequence its size while the zeros in it are fewer than this, so that the
/// blocks after it seldom move.
const MAX_GAP_BITS: usize = 20;
/// A sequence that must change its size is left at least this many zeros, which most changes fit in.
const MIN_NEW_GAP_BITS: usize = 6;

/// What one symbol takes besides its first digit.
#[derive(Clone, Copy, Default)]
struct Widths {
    second: usize,
    offset: usize,
}

/// Appends `digits`, of which there are a multiple of eight.
#[inline(always)]
fn put_digits(digits: &[[u8; 8]], width: usize, out: &mut Vec<u8>) {
    let (start, end) = (out.len(), out.len() + digits.len() * width);
    out.resize(end + 4, 0);
    for (number, digits) in digits.iter().enumerate() {
        let word = bits::join(u64::from_le_bytes(*digits), width);
        out[start + number * width..][..4].copy_from_slice(&(word as u32).to_le_bytes());
    }
    out.truncate(end);
}

impl Encode for Digits {
    /// The bits of the offsets.
    type Draft = usize;

    #[inline(always)]
    fn cut(&self, alphabet: &Alphabet, classes: &[u8], _: bool, offset_bits: &mut usize) -> usize {
        let mut len = classes.len().min(self.block_symbols);
        loop {
            *offset_bits = alphabet.offset_bits(&classes[..len]);
            if *offset_bits <= MAX_OFFSET_BITS {
                return len;
            }
            // It aims a quarter lower, so that one more try is enough.
            len = (len * MAX_OFFSET_BITS * 3 / 4 / *offset_bits).max(1);
        }
    }

    #[inline(always)]
    fn write(&self, alphabet: &Alphabet, &offset_bits: &usize, classes: &[u8], offsets: &[u64], out: &mut Vec<u8>) {
        const MOST: usize = FIRST_BYTES * 8;
        let (mut firsts, mut seconds, mut escaped) = ([0; MOST], [0; MOST + 8], 0);
        for (first, &class) in firsts.iter_mut().zip(classes) {
            [*first, seconds[escaped % MOST]] = self.digits_of[usize::from(class) % MAX_CLASSES];
            escaped += usize::from(*first == 0);
        }
        let escaped = if self.escapes() { escaped } else { 0 };
        let (first_bytes, second_bits) =
            ((classes.len() * self.tiers[0].bits).div_ceil(8), escaped * self.tiers[1].bits);
        assert!(first_bytes <= FIRST_BYTES, "a cut keeps to the limit on first digits");
        out.push(first_bytes as u8);
        let start = out.len() + first_bytes;
        put_digits(&firsts.as_chunks().0[..classes.len().div_ceil(8)], self.tiers[0].bits, out);
        out.truncate(start);
        put_digits(&seconds.as_chunks().0[..escaped.div_ceil(8)], self.tiers[1].bits, out);
        out.truncate(start + second_bits.div_ceil(8));
        put_offsets(alphabet, classes, offsets, start + (second_bits + offset_bits).div_ceil(8), offset_bits, out);
    }
}

impl Splice for Digits {
    #[inline(always)]
    fn splice(&self, simd: Simd, alphabet: &Alphabet, change: Change<'_, Spot>, out: &mut Vec<u8>) -> Option<()> {
        let Change { spelt, target: Target { at, len }, spot: Spot { before, class }, new } = change;
        let ([first, second], body) = (&self.tiers, spelt.body);
        let all = self.spot(simd, &spelt, len).before;
        let widths = |class: u8| Widths {
            second: if self.params.is_escaped(class) { second.bits } else { 0 },
            offset: alphabet.width(class) as usize,
        };
        let old = if at < len { widths(class) } else { Widths::default() };
        let new_widths = widths(new.class);
        let [first_digit, second_digit] = self.digits_of[usize::from(new.class) % MAX_CLASSES];

        let (seconds, end) = (spelt.header * 8, body.len() * 8);
        let (digit, seconds_end) =
            (seconds + before.second_digits * second.bits, seconds + all.second_digits * second.bits);
        let (offsets, offset_end) = (end.checked_sub(all.offset_bits)?, end.checked_sub(before.offset_bits)?);
        let first_bytes = (len.max(at + 1) * first.bits).div_ceil(8);
        let is_sound = spelt.header == (len * first.bits).div_ceil(8)
            && (digit + old.second..=offsets).contains(&seconds_end)
            && offsets + old.offset <= offset_end;
        if !is_sound || first_bytes > FIRST_BYTES || (at == len && len >= self.block_symbols) {
            return None;
        }
        let mut gap =
            (offsets - seconds_end + old.second + old.offset).wrapping_sub(new_widths.second + new_widths.offset);
        if gap >= MAX_GAP_BITS {
            // Room for the next change, whichever way it goes. An append will not be the last.
            gap = gap % 8 + if at < len && gap % 8 < MIN_NEW_GAP_BITS { 8 } else { 0 };
        }

        out.push(first_bytes as u8);
        let start = out.len();
        out.extend_from_slice(&body[..spelt.header]);
        out.resize(start + first_bytes, 0);
        bits::overwrite(&mut out[start..], at * first.bits, first.bits as u32, first_digit.into());
        let mut writer = BitWriter::new(out);
        writer.copy(body, seconds, digit);
        writer.put(second_digit.into(), new_widths.second as u32);
        writer.copy(body, digit + old.second, seconds_end);
        writer.put(0, gap as u32);
        writer.copy(body, offsets, offset_end - old.offset);
        writer.put(new.offset, new_widths.offset as u32);
        writer.copy(body, offset_end, end);
        writer.finish();
        Some(())
    }
}
