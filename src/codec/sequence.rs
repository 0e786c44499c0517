//! A sequence: the coded symbols of one block.
//!
//! ```text
//! patches?    header: u8    classes, as spelt →    ← offsets
//! ```
//!
//! The offsets run backwards from the end, so that neither area needs a stored length.

use super::alphabet::{Alphabet, MAX_CLASSES};
use super::bits;
use super::block::LINES;
use super::digits::{self, Digits};
use super::model::{Coder, Spelling};
use super::patches::{self, Patch, Patches};
use super::simd::{Simd, with_simd};
use super::tuples::{self, Tuples};
use super::words::{self, Words};

/// A scan lists about this many classes before it turns them into symbols.
pub(super) const BATCH: usize = 1024;

#[derive(Clone, Copy)]
pub(super) struct Sequence<'a> {
    patches: &'a [u8],
    /// The number of words, or the bytes of first digits.
    pub header: usize,
    pub body: &'a [u8],
}

/// A symbol's class, and the offset bits up to and with its own.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub class: u8,
    pub offset_bits: usize,
}

/// Turns a sequence's classes, in order, into its symbols.
pub(super) struct Unpacker<'a> {
    alphabet: &'a Alphabet,
    body: &'a [u8],
    /// The offset bits of the symbols before the next one.
    pub offset_bits: usize,
    slots: &'a mut [u64],
}

impl<'a> Unpacker<'a> {
    #[inline(always)]
    pub fn new(alphabet: &'a Alphabet, sequence: &Sequence<'a>, slots: &'a mut [u64]) -> Self {
        Self { alphabet, body: sequence.body, offset_bits: 0, slots }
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

/// Where a symbol is, with the tables that can change it there.
enum Spot<'a> {
    Words(&'a Words, words::Spot),
    Digits(&'a Digits, digits::Spot),
    Tuples(&'a Tuples, tuples::Spot),
}

/// What became of a sequence.
pub(super) enum Spliced {
    InPlace,
    /// The buffer holds its replacement.
    Replaced,
    /// The change does not fit one sequence, and nothing was done.
    Refused,
}

impl<'a> Sequence<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Self {
        let (patches, rest) = Patches::split(bytes);
        let (header, body) = rest.split_first().map_or((0, rest), |(&header, body)| (usize::from(header), body));
        Self { patches, header, body }
    }

    /// Where the offset starts that ends `offset_bits` from the end.
    #[inline(always)]
    fn offset_position(&self, found: Found) -> usize {
        (self.body.len() * 8).wrapping_sub(found.offset_bits)
    }

    #[inline(always)]
    pub fn symbol(&self, alphabet: &Alphabet, found: Found) -> u64 {
        if alphabet.classes.widest == 0 {
            return alphabet.classes.first[usize::from(found.class) % MAX_CLASSES];
        }
        alphabet.symbol_at(found.class, self.body, self.offset_position(found))
    }

    #[inline(always)]
    fn patched(&self, coder: Coder<'_>, at: usize) -> Option<u64> {
        if self.patches.is_empty() { None } else { Patches::find(self.patches, coder, at) }
    }

    /// Symbol `at` of `len`, which is zero if it is not known.
    #[inline(always)]
    pub fn get(&self, simd: Simd, coder: Coder<'_>, len: usize, at: usize) -> u64 {
        if let Some(symbol) = self.patched(coder, at) {
            return symbol;
        }
        let alphabet = &coder.model.alphabet;
        let found = match &coder.model.spelling {
            Spelling::Digits(digits) => digits.locate(simd, self, at).find(alphabet),
            Spelling::Tuples(tuples) => tuples.locate(simd, self, at).find(),
            Spelling::Words(words) => {
                // Blocks of words vary in size, so the caller's guess may have missed some of this one.
                simd.prefetch_lines(self.body.as_ptr().wrapping_add(64), LINES);
                words.locate(simd, self, len, at).find(words, at)
            }
        };
        self.symbol(alphabet, found)
    }

    /// Fills `slots` with the symbols from `first` on.
    #[inline(never)]
    pub fn decode(&self, simd: Simd, coder: Coder<'_>, first: usize, slots: &mut [u64]) {
        let alphabet = &coder.model.alphabet;
        let out = Unpacker::new(alphabet, self, slots);
        match &coder.model.spelling {
            Spelling::Digits(digits) => with_simd!(simd => |simd| digits.list(simd, self, first, out)),
            Spelling::Tuples(tuples) => with_simd!(simd => |simd| tuples.decode(simd, alphabet, self, first, slots)),
            Spelling::Words(words) => with_simd!(simd => |simd| words.list(simd, self, first, out)),
        }
        if !self.patches.is_empty() {
            for patch in Patches::new(self.patches) {
                if let Some(slot) = slots.get_mut((patch.at as usize).wrapping_sub(first)) {
                    *slot = patch.symbol(coder);
                }
            }
        }
    }
}

/// Sets symbol `at` of the `len` in `bytes`, or appends one if `at` is `len`, without decoding the
/// others. Gives the old symbol.
#[inline(always)]
pub(super) fn splice(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    [len, at]: [usize; 2],
    symbol: u64,
    out: &mut Vec<u8>,
) -> (u64, Spliced) {
    let (model, alphabet, sequence) = (coder.model, &coder.model.alphabet, Sequence::parse(bytes));
    let known = model.code(symbol);
    let new = known.unwrap_or(model.filler());
    let appending = at == len;
    let (found, spot) = match &model.spelling {
        Spelling::Digits(digits) => {
            let spot = digits.locate(simd, &sequence, at);
            (spot.find(alphabet), Spot::Digits(digits, spot))
        }
        Spelling::Tuples(tuples) => {
            let spot = tuples.locate(simd, &sequence, at);
            (spot.find(), Spot::Tuples(tuples, spot))
        }
        Spelling::Words(words) => {
            let last = at.min(len.saturating_sub(1));
            let spot = words.locate(simd, &sequence, len, last);
            (spot.find(words, last), Spot::Words(words, spot))
        }
    };
    let patched = sequence.patched(coder, at);
    let old = patched.unwrap_or_else(|| sequence.symbol(alphabet, found));
    if !appending && old == symbol {
        return (symbol, Spliced::InPlace);
    }
    let (same_patches, front) = (known.is_some() && patched.is_none(), bytes.len() - sequence.body.len());
    if !appending && same_patches && found.class == new.class {
        let position = sequence.offset_position(found);
        bits::overwrite(&mut bytes[front..], position, alphabet.width(new.class), new.offset);
        return (old, Spliced::InPlace);
    }

    out.clear();
    if same_patches {
        out.extend_from_slice(&bytes[..front.saturating_sub(1)]);
    } else {
        repatch(sequence.patches, at, known.is_none().then(|| Patch::new(coder, at, symbol)), out);
    }
    let done = match spot {
        Spot::Digits(digits, spot) => digits.splice(simd, alphabet, (&sequence, spot), [len, at], new, out),
        Spot::Tuples(tuples, spot) => tuples.splice(simd, (&sequence, spot), [len, at], new.class, out),
        Spot::Words(words, spot) => words.splice(simd, alphabet, (&sequence, spot), [len, at], new, out),
    };
    (old, done.map_or(Spliced::Refused, |()| Spliced::Replaced))
}

/// Writes the patches with the one at `at` taken out, or replaced by `new`.
#[inline(never)]
fn repatch(old: &[u8], at: usize, new: Option<Patch>, out: &mut Vec<u8>) {
    let mut list = Vec::with_capacity(old.len() + 1);
    list.extend(Patches::new(old).filter(|patch| patch.at as usize != at));
    if let Some(new) = new {
        list.insert(list.partition_point(|patch| patch.at < new.at), new);
    }
    patches::write(&list, 0, out);
}

/// Ends the sequence in `out` at `end_bytes`, with zeros and then the offsets, which take
/// `offset_bits`. They may start in the last byte that is there.
#[inline(always)]
pub(super) fn put_offsets(
    alphabet: &Alphabet,
    classes: &[u8],
    offsets: &[u64],
    end_bytes: usize,
    offset_bits: usize,
    out: &mut Vec<u8>,
) {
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
