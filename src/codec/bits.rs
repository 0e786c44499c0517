//! Bit fields in byte strings. Bit `i` is bit `i % 8` of byte `i / 8`.

/// The fewest bits that [`peek`] gives.
pub(crate) const PEEK_BITS: u32 = 57;

/// The low `width` bits set, for a width of up to 64.
#[inline(always)]
pub(crate) fn mask(width: u32) -> u64 {
    ((1u128 << (width & 127)) - 1) as u64
}

/// How many bits `value` needs.
#[inline(always)]
pub(crate) fn width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// The bits from `position` on: [`PEEK_BITS`] or more, or all that are left and then zeros.
/// Past the end the result means nothing.
#[inline(always)]
pub(crate) fn peek(bytes: &[u8], position: usize) -> u64 {
    let Some(last) = bytes.len().checked_sub(8) else { return peek_short(bytes, position) };
    // Clamping the load, instead of testing for the end, leaves no branch to mispredict.
    let at = (position / 8).min(last);
    let word = u64::from_le_bytes(bytes[at..at + 8].try_into().expect("the range is 8 bytes"));
    word.wrapping_shr((position - at * 8) as u32)
}

#[inline]
fn peek_short(bytes: &[u8], position: usize) -> u64 {
    let word = match (bytes.first_chunk(), bytes.last_chunk()) {
        // Where the two overlap they agree.
        (Some(&low), Some(&high)) => {
            u64::from(u32::from_le_bytes(low)) | u64::from(u32::from_le_bytes(high)) << (8 * (bytes.len() - 4))
        }
        _ => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    word.wrapping_shr(position as u32)
}

/// The field of `width` bits, up to 64, at `position`.
#[inline(always)]
pub(crate) fn read(bytes: &[u8], position: usize, width: u32) -> u64 {
    read_within(bytes, position, width, width)
}

/// [`read`], for a `width` of at most `widest`. It branches on that alone, which may be predictable
/// where the widths are not.
#[inline(always)]
pub(crate) fn read_within(bytes: &[u8], position: usize, width: u32, widest: u32) -> u64 {
    if widest > PEEK_BITS {
        let high = peek(bytes, position.wrapping_add(32)) << 32;
        return (peek(bytes, position) & mask(32) | high) & mask(width);
    }
    peek(bytes, position) & ((1 << width) - 1)
}

/// Joins the low `width` bits, at most 4, of eight bytes whose other bits are zero.
#[inline(always)]
pub(crate) fn join(bytes: u64, width: usize) -> u64 {
    // Each round joins neighbours, and so halves the number of fields.
    let pairs = (bytes | bytes >> (8 - width)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs | pairs >> (16 - 2 * width)) & 0x0000_ffff_0000_ffff;
    (fours | fours >> (32 - 4 * width)) & 0xffff_ffff
}

/// Overwrites a field. Bits past the end are dropped.
#[inline(always)]
pub(crate) fn overwrite(bytes: &mut [u8], position: usize, width: u32, value: u64) {
    let (mut keep, mut new) = (!(u128::from(mask(width)) << (position % 8)), u128::from(value) << (position % 8));
    let touched = (position % 8 + width as usize).div_ceil(8);
    for byte in bytes.iter_mut().skip(position / 8).take(touched) {
        *byte = *byte & keep as u8 | new as u8;
        (keep, new) = (keep >> 8, new >> 8);
    }
}

/// Writes bit fields, with no branch, into bytes that go on for eight past the last field.
pub(crate) struct Packer<'a> {
    bytes: &'a mut [u8],
    at: usize,
    word: u64,
    filled: u32,
}

impl<'a> Packer<'a> {
    /// The bits of `bytes` from `position` on must be zero.
    #[inline(always)]
    pub fn new(bytes: &'a mut [u8], position: usize) -> Self {
        Self { at: position / 8, word: bytes[position / 8].into(), filled: position as u32 % 8, bytes }
    }

    /// Appends `value`, which must fit `width` bits, and those fewer than [`PEEK_BITS`].
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        debug_assert!(width < PEEK_BITS && value <= mask(width), "{value} must fit {width} bits");
        self.word |= value << self.filled;
        self.filled += width;
        self.bytes[self.at..self.at + 8].copy_from_slice(&self.word.to_le_bytes());
        self.at += self.filled as usize / 8;
        self.word >>= self.filled & 56;
        self.filled %= 8;
    }
}

/// Appends bit fields to a buffer.
pub(crate) struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    word: u64,
    filled: u32,
}

impl<'a> BitWriter<'a> {
    #[inline(always)]
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, word: 0, filled: 0 }
    }

    /// Appends `value`, which must fit `width` bits.
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        debug_assert!(value <= mask(width), "{value} must fit {width} bits");
        self.word |= value << self.filled;
        if self.filled + width >= 64 {
            self.out.extend_from_slice(&self.word.to_le_bytes());
            self.word = value >> 1 >> (63 - self.filled);
        }
        self.filled = (self.filled + width) % 64;
    }

    /// Appends the bits `from..to` of `source`.
    #[inline(always)]
    pub fn copy(&mut self, source: &[u8], mut from: usize, to: usize) {
        let head = 64 - self.filled;
        if to >= from + head as usize + 64 {
            self.put(read(source, from, head), head);
            from += head as usize;
            // The output is now on a word's edge, so whole words go in a loop that vectorises.
            let (at, shift) = (from / 8, from % 8);
            let words = ((to - from) / 64).min(source.len().saturating_sub(at + 1) / 8);
            if words > 0 {
                let start = self.out.len();
                self.out.extend_from_slice(&source[at..at + words * 8]);
                let next = source[at + 1..].as_chunks::<8>().0;
                for (word, next) in self.out[start..].as_chunks_mut::<8>().0.iter_mut().zip(next) {
                    let shifted = u64::from_le_bytes(*word) >> shift | u64::from_le_bytes(*next) << (8 - shift);
                    *word = shifted.to_le_bytes();
                }
                from += words * 64;
            }
        }
        while from < to {
            let width = (to - from).min(PEEK_BITS as usize) as u32;
            self.put(read(source, from, width), width);
            from += width as usize;
        }
    }

    /// Appends zeros up to the next byte's edge.
    #[inline(always)]
    pub fn align(&mut self) {
        self.put(0, self.filled.wrapping_neg() % 8);
    }

    /// Pads to a whole byte, and hands over what is left.
    #[inline(always)]
    pub fn finish(self) {
        let len = self.out.len() + self.filled.div_ceil(8) as usize;
        self.out.extend_from_slice(&self.word.to_le_bytes());
        self.out.truncate(len);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn copies_and_overwrites_agree_with_single_bits() {
        let mut rng = SmallRng::seed_from_u64(1);
        let bit = |bytes: &[u8], at: usize| bytes[at / 8] >> (at % 8) & 1;
        for _ in 0..2000 {
            let source: Vec<u8> = (0..rng.random_range(1..80)).map(|_| rng.random()).collect();
            let from = rng.random_range(0..source.len() * 8);
            let to = rng.random_range(from..=source.len() * 8);
            let lead = rng.random_range(0..=64);
            let mut out = Vec::new();
            let mut writer = BitWriter::new(&mut out);
            writer.put(0, lead);
            writer.copy(&source, from, to);
            writer.finish();
            assert_eq!(out.len(), (lead as usize + to - from).div_ceil(8));
            assert!((from..to).all(|at| bit(&source, at) == bit(&out, at - from + lead as usize)));

            let width = (to - from).min(64) as u32;
            let value = rng.random::<u64>() & mask(width);
            let mut changed = source.clone();
            overwrite(&mut changed, from, width, value);
            assert_eq!(read(&changed, from, width), value);
            overwrite(&mut changed, from, width, read(&source, from, width));
            assert_eq!(changed, source);
        }
    }
}
