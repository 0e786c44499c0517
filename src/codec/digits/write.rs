//! Writes digits: a whole sequence, or one change to it.

use super::{Digits, FIRST_BYTES, Spot};
use crate::codec::alphabet::{Alphabet, Code, MAX_CLASSES};
use crate::codec::bits::{self, BitWriter};
use crate::codec::sequence::{Sequence, put_offsets};
use crate::codec::simd::Simd;

/// An update leaves a sequence its size while the zeros in it are fewer than this, so that the
/// blocks after it seldom move.
const MAX_GAP_BITS: usize = 20;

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

impl Digits {
    /// How many of `classes` make the next sequence, and the bits of their offsets.
    #[inline(always)]
    pub(in crate::codec) fn cut(&self, alphabet: &Alphabet, classes: &[u8], max_offset_bits: usize) -> (usize, usize) {
        let mut len = classes.len().min(self.block_symbols);
        loop {
            let offset_bits = alphabet.offset_bits(&classes[..len]);
            if offset_bits <= max_offset_bits {
                return (len, offset_bits);
            }
            len = (len * max_offset_bits * 3 / 4 / offset_bits).max(1);
        }
    }

    /// Appends a sequence from its header on. It has at most [`FIRST_BYTES`] of first digits.
    #[inline(always)]
    pub(in crate::codec) fn write(
        &self,
        alphabet: &Alphabet,
        classes: &[u8],
        offsets: &[u64],
        offset_bits: usize,
        out: &mut Vec<u8>,
    ) {
        const MOST: usize = FIRST_BYTES * 8;
        let (mut firsts, mut seconds, mut escaped) = ([0; MOST], [0; MOST + 8], 0);
        for (first, &class) in firsts.iter_mut().zip(classes) {
            [*first, seconds[escaped % MOST]] = self.spellings[usize::from(class) % MAX_CLASSES];
            escaped += usize::from(*first == 0);
        }
        let escaped = if self.escapes() { escaped } else { 0 };
        let (first_bytes, second_bits) =
            ((classes.len() * self.tiers[0].bits).div_ceil(8), escaped * self.tiers[1].bits);
        out.push(first_bytes as u8);
        let start = out.len() + first_bytes;
        put_digits(&firsts.as_chunks().0[..classes.len().div_ceil(8)], self.tiers[0].bits, out);
        out.truncate(start);
        put_digits(&seconds.as_chunks().0[..escaped.div_ceil(8)], self.tiers[1].bits, out);
        out.truncate(start + second_bits.div_ceil(8));
        put_offsets(alphabet, classes, offsets, start + (second_bits + offset_bits).div_ceil(8), offset_bits, out);
    }

    /// Appends the sequence, from its header on, with `new` as symbol `at` of `len`, or after the
    /// last. `spot` is that of `at`. Gives `None` if the result would not be one sequence.
    #[inline(always)]
    pub(in crate::codec) fn splice(
        &self,
        simd: Simd,
        alphabet: &Alphabet,
        (sequence, Spot { before, class }): (&Sequence<'_>, Spot),
        [len, at]: [usize; 2],
        new: Code,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let ([first, second], body) = (&self.tiers, sequence.body);
        let all = self.locate(simd, sequence, len).before;
        let field_widths =
            |class: u8| (if self.code.is_escaped(class) { second.bits } else { 0 }, alphabet.width(class) as usize);
        let old = if at < len { field_widths(class) } else { (0, 0) };
        let (new_widths, spelling) = (field_widths(new.class), self.spellings[usize::from(new.class) % MAX_CLASSES]);

        let (seconds, end) = (sequence.header * 8, body.len() * 8);
        let (digit, seconds_end) =
            (seconds + before.second_digits * second.bits, seconds + all.second_digits * second.bits);
        let (offsets, offset_end) = (end.checked_sub(all.offset_bits)?, end.checked_sub(before.offset_bits)?);
        let first_bytes = (len.max(at + 1) * first.bits).div_ceil(8);
        let is_sound = sequence.header == (len * first.bits).div_ceil(8)
            && (digit + old.0..=offsets).contains(&seconds_end)
            && offsets + old.1 <= offset_end;
        if !is_sound || first_bytes > FIRST_BYTES || (at == len && len >= self.block_symbols) {
            return None;
        }
        let mut gap = (offsets - seconds_end + old.0 + old.1).wrapping_sub(new_widths.0 + new_widths.1);
        if gap >= MAX_GAP_BITS {
            // Room for the next change, whichever way it goes. An append will not be the last.
            gap = gap % 8 + if at < len && gap % 8 < 6 { 8 } else { 0 };
        }

        out.push(first_bytes as u8);
        let start = out.len();
        out.extend_from_slice(&body[..sequence.header]);
        out.resize(start + first_bytes, 0);
        bits::overwrite(&mut out[start..], at * first.bits, first.bits as u32, spelling[0].into());
        let mut writer = BitWriter::new(out);
        writer.copy(body, seconds, digit);
        writer.put(spelling[1].into(), new_widths.0 as u32);
        writer.copy(body, digit + old.0, seconds_end);
        writer.put(0, gap as u32);
        writer.copy(body, offsets, offset_end - old.1);
        writer.put(new.offset, new_widths.1 as u32);
        writer.copy(body, offset_end, end);
        writer.finish();
        Some(())
    }
}
