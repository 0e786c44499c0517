//! Reads a sequence: the coded symbols of one block.
//!
//! ```text
//! patches?  word count  selectors  indexes → 0…01 ← offsets
//! ```
//!
//! The offsets run backwards from the end, so that neither area needs a stored length.

use std::ops::Range;

use super::alphabet::Code;
use super::bits;
use super::model::{Coder, Model};
use super::patches::Patches;
use super::simd::{Simd, with_simd};
use super::words::{CLASS_BITS, POOL_STRIDE, Words};

/// The most words in a sequence. The count's last value announces patches.
pub(super) const MAX_SEQUENCE_WORDS: usize = 254;

#[derive(Clone, Copy)]
pub(super) struct Sequence<'a> {
    pub patches: &'a [u8],
    pub words: usize,
    pub selectors: &'a [u8],
    /// The indexes and the offsets.
    pub fields: &'a [u8],
}

/// The word that holds a symbol.
#[derive(Clone, Copy, Default)]
pub(super) struct Spot {
    pub word: usize,
    pub id: u16,
    /// The symbols and the offset bits of the words before, as in [`Words::spans`].
    pub before: u32,
    /// Where the index of the first word of its four starts.
    pub quad_position: usize,
}

impl Spot {
    #[inline(always)]
    pub fn symbols_before(&self) -> usize {
        (self.before & 0xffff) as usize
    }

    /// The class of symbol `at`, and the offset bits up to and with its own.
    #[inline(always)]
    pub fn entry(&self, words: &Words, at: usize) -> (u8, usize) {
        let entry = words.entries(self.id).get(at.wrapping_sub(self.symbols_before())).copied().unwrap_or(0);
        (class_of(entry), (self.before >> 16) as usize + usize::from(entry >> CLASS_BITS))
    }
}

#[inline(always)]
pub(super) fn class_of(entry: u16) -> u8 {
    (entry % (1 << CLASS_BITS)) as u8
}

impl<'a> Sequence<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Self {
        let (patches, rest) = Patches::split(bytes);
        let (words, rest) = rest.split_first().map_or((0, rest), |(&words, rest)| (usize::from(words), rest));
        match rest.split_at_checked(words.div_ceil(4)) {
            Some((selectors, fields)) => Self { patches, words, selectors, fields },
            None => Self { patches, words: 0, selectors: &[], fields: &[] },
        }
    }

    /// Skips words, four at a time, up to the one that holds symbol `at`.
    #[inline(always)]
    pub fn locate(&self, simd: Simd, words: &Words, at: usize) -> Spot {
        let padded;
        let mut fields = self.fields;
        if fields.len() < 8 {
            padded = bits::peek(fields, 0).to_le_bytes();
            fields = &padded;
        }
        // The low half counts up from -(at + 1), and so wraps around at the word that is wanted.
        let start = u32::from(!(at as u16));
        let (mut sum, mut position) = (start, 0);
        let passed = |sum: u32| (sum as u16) < start as u16;
        for (number, &selectors) in self.selectors.iter().enumerate() {
            let quad = &words.quads[usize::from(selectors)];
            let ids = simd.ids(quad, bits::peek(fields, position));
            let span = |lane: u32| words.span((ids >> (16 * lane)) as u16);
            let after = sum.wrapping_add(span(0)).wrapping_add(span(1)).wrapping_add(span(2)).wrapping_add(span(3));
            if passed(after) {
                // Looking the spans up again keeps them out of the loop's registers.
                let ids = std::hint::black_box(ids);
                let (mut lane, mut next) = (0, sum);
                for earlier in 0..3 {
                    next = next.wrapping_add(words.span((ids >> (16 * earlier)) as u16));
                    (lane, sum) = std::hint::select_unpredictable(passed(next), (lane, sum), (earlier + 1, next));
                }
                let (id, before) = ((ids >> (16 * lane)) as u16, sum.wrapping_sub(start));
                return Spot { word: number * 4 + lane, id, before, quad_position: position };
            }
            sum = after;
            position += quad.total_bits as usize;
        }
        Spot { before: at as u16 as u32, word: self.words, ..Spot::default() }
    }

    /// Where the offset starts that ends `offset_bits` from the end.
    #[inline(always)]
    pub fn offset_position(&self, offset_bits: usize) -> usize {
        (self.fields.len() * 8).wrapping_sub(offset_bits)
    }

    #[inline(always)]
    pub fn code(&self, model: &Model, class: u8, offset_bits: usize) -> Code {
        Code { class, offset: bits::read(self.fields, self.offset_position(offset_bits), model.alphabet.width(class)) }
    }

    #[inline(always)]
    pub fn patched(&self, coder: Coder<'_>, at: usize) -> Option<u64> {
        if self.patches.is_empty() { None } else { Patches::find(self.patches, coder, at) }
    }

    #[inline(always)]
    pub fn get(&self, simd: Simd, coder: Coder<'_>, at: usize) -> u64 {
        if let Some(symbol) = self.patched(coder, at) {
            return symbol;
        }
        let words = &coder.model.words;
        let (class, offset_bits) = self.locate(simd, words, at).entry(words, at);
        coder.model.alphabet.symbol(self.code(coder.model, class, offset_bits))
    }

    /// Appends the symbols of `range`.
    #[inline(never)]
    pub fn decode(&self, simd: Simd, coder: Coder<'_>, range: Range<usize>, out: &mut Vec<u64>) {
        // Each word is copied by whole strides, so short words waste less with a short one.
        match coder.model.words.mean_symbols {
            ..4.0 => with_simd!(simd => |simd| self.decode_with::<8>(simd, coder, range, out)),
            _ => with_simd!(simd => |simd| self.decode_with::<POOL_STRIDE>(simd, coder, range, out)),
        }
    }

    #[inline(always)]
    fn decode_with<const STRIDE: usize>(&self, simd: Simd, coder: Coder<'_>, range: Range<usize>, out: &mut Vec<u64>) {
        let words = &*coder.model.words;
        let start = out.len();
        let mut spot = Spot::default();
        if range.start > 0 {
            spot = self.locate(simd, words, range.start);
        }
        // First each symbol's slot gets its pool entry, counted from the sequence's end. Whole words
        // are written, so there are `lead` slots too many in front and some behind.
        let lead = range.start.saturating_sub(spot.symbols_before());
        let wanted = lead + range.len();
        out.resize(start + wanted + POOL_STRIDE, 0);
        let slots = &mut out[start..];
        let (mut filled, mut offset_bits) = (0, u64::from(spot.before >> 16) << CLASS_BITS);
        let (mut ids, mut position) = ([[0u16; 4]; MAX_SEQUENCE_WORDS.div_ceil(4)], spot.quad_position);
        // Every word has a symbol, which bounds how many can be wanted.
        let selectors = &self.selectors[(spot.word / 4).min(self.selectors.len())..];
        let selectors = &selectors[..selectors.len().min(wanted / 4 + 2)];
        for (ids, &selectors) in ids.iter_mut().zip(selectors) {
            let quad = &words.quads[usize::from(selectors)];
            let lanes = simd.ids(quad, bits::peek(self.fields, position));
            *ids = [0, 16, 32, 48].map(|shift| (lanes >> shift) as u16);
            position += quad.total_bits as usize;
        }
        for &id in ids[..selectors.len()].as_flattened().get(spot.word % 4..).unwrap_or_default() {
            let (span, entries) = (words.span(id), words.entries(id));
            let symbols = (span & 0xffff) as usize;
            let Some(rest) = slots.get_mut(filled..) else { break };
            let (Some(front), Some(first)) = (rest.first_chunk_mut(), entries.first_chunk()) else { break };
            simd.widen::<STRIDE>(front, first, offset_bits);
            if symbols > STRIDE {
                // The black box keeps this short loop from being unrolled at great cost to set up.
                let strides = rest.as_chunks_mut().0.iter_mut().zip(entries.as_chunks().0);
                for (slots, entries) in strides.take(symbols.div_ceil(STRIDE)).skip(1) {
                    simd.widen::<STRIDE>(std::hint::black_box(slots), entries, offset_bits);
                }
            }
            filled += symbols;
            offset_bits += u64::from(span >> 16) << CLASS_BITS;
        }
        if lead > 0 {
            slots.copy_within(lead..wanted, 0);
        }
        out.truncate(start + range.len());
        simd.unpack(&coder.model.alphabet, self.fields, &mut out[start..]);
        if !self.patches.is_empty() {
            for patch in Patches::new(self.patches).filter(|patch| range.contains(&(patch.at as usize))) {
                out[start + patch.at as usize - range.start] = patch.symbol(coder);
            }
        }
    }
}

/// The zeros and the one that go between indexes and offsets of `bits` in all, as a field.
#[inline(always)]
pub(super) fn divider(bits: usize) -> (u64, u32) {
    let zeros = 7 - (bits % 8) as u32;
    (1 << zeros, zeros + 1)
}
