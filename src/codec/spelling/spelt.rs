//! What all spellings share: a sequence's bytes after its patches, and the offsets at their end.
//!
//! ```text
//! header: u8    classes, as spelt →    ← offsets
//! ```
//!
//! The offsets run backwards from the end, so that neither area needs a stored length.

use crate::codec::alphabet::{Alphabet, MAX_CLASSES};
use crate::codec::bits;
use crate::codec::simd::Simd;

/// The size that a block aims for. Larger blocks spread the 45 bits that each one costs over more
/// symbols, and smaller ones are quicker to search.
pub const TARGET_BITS: usize = 2048;
pub const TARGET_BYTES: usize = TARGET_BITS / 8;
/// The cache lines that a block of the usual size touches.
pub const LINES: usize = 7;
/// Rows that are far dearer than the model expects end a sequence early.
pub const MAX_OFFSET_BITS: usize = TARGET_BITS * 3 / 2;

#[derive(Clone, Copy)]
pub struct Spelt<'a> {
    /// The number of words, or the bytes of first digits. It is under 255, which announces patches.
    pub header: usize,
    pub body: &'a [u8],
}

impl<'a> Spelt<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        let (header, body) = bytes.split_first().map_or((0, bytes), |(&header, body)| (usize::from(header), body));
        Self { header, body }
    }

    /// Where the offset starts that ends `offset_bits` from the end.
    #[inline(always)]
    pub fn offset_position(&self, found: Found) -> usize {
        (self.body.len() * 8).wrapping_sub(found.offset_bits)
    }

    #[inline(always)]
    pub fn symbol(&self, alphabet: &Alphabet, found: Found) -> u64 {
        if alphabet.classes.widest == 0 {
            return alphabet.classes.first[usize::from(found.class) % MAX_CLASSES];
        }
        alphabet.symbol_at(found.class, self.body, self.offset_position(found))
    }
}

/// A symbol's class, and the offset bits up to and with its own.
#[derive(Clone, Copy)]
pub struct Found {
    pub class: u8,
    pub offset_bits: usize,
}

/// Turns a sequence's classes, in order, into its symbols.
pub struct Unpacker<'a> {
    alphabet: &'a Alphabet,
    body: &'a [u8],
    /// The offset bits of the symbols before the next one.
    pub offset_bits: usize,
    slots: &'a mut [u64],
}

impl<'a> Unpacker<'a> {
    #[inline(always)]
    pub fn new(alphabet: &'a Alphabet, spelt: &Spelt<'a>, slots: &'a mut [u64]) -> Self {
        Self { alphabet, body: spelt.body, offset_bits: 0, slots }
    }

    /// How many more symbols are wanted.
    #[inline(always)]
    pub fn room(&self) -> usize {
        self.slots.len()
    }

    /// Takes as many of `classes` as there is room for.
    #[inline(always)]
    pub fn take(&mut self, simd: Simd, classes: &[u8]) {
        let len = classes.len().min(self.slots.len());
        let (slots, rest) = std::mem::take(&mut self.slots).split_at_mut(len);
        simd.unpack(self.alphabet, self.body, &mut self.offset_bits, &classes[..len], slots);
        self.slots = rest;
    }
}

/// Ends the sequence in `out` at `end_bytes`, with zeros and then the offsets, which take
/// `offset_bits`. They may start in the last byte that is there.
#[inline(always)]
pub fn put_offsets(
    alphabet: &Alphabet,
    classes: &[u8],
    offsets: &[u64],
    end_bytes: usize,
    offset_bits: usize,
    out: &mut Vec<u8>,
) {
    debug_assert_eq!(offset_bits, alphabet.offset_bits(classes));
    out.resize(end_bytes + 8, 0);
    if offset_bits > 0 {
        let mut packer = bits::Packer::new(out, end_bytes * 8 - offset_bits);
        let field = |(&class, &offset): (&u8, &u64)| (offset, alphabet.width(class));
        let ((odd_classes, class_pairs), (odd_offsets, offset_pairs)) = (classes.as_rchunks(), offsets.as_rchunks());
        if u32::from(alphabet.classes.widest) * 2 < bits::PEEK_BITS {
            for ([a, b], [high, low]) in class_pairs.iter().zip(offset_pairs).rev() {
                packer.put(low | high << alphabet.width(*b), alphabet.width(*a) + alphabet.width(*b));
            }
            odd_classes.iter().zip(odd_offsets).map(field).for_each(|(offset, width)| packer.put(offset, width));
        } else {
            for (offset, width) in classes.iter().zip(offsets).map(field).rev() {
                packer.put(offset & bits::mask(32), width.min(32));
                packer.put(offset >> 32, width.saturating_sub(32));
            }
        }
    }
    out.truncate(end_bytes);
}
