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
        with_simd!(simd => |simd| self.decode_with(simd, coder, range, out));
    }

    #[inline(always)]
    fn decode_with(&self, simd: Simd, coder: Coder<'_>, range: Range<usize>, out: &mut Vec<u64>) {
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
        let (mut position, mut first_lane) = (spot.quad_position, spot.word % 4);
        'words: for &selectors in self.selectors.iter().skip(spot.word / 4) {
            let quad = &words.quads[usize::from(selectors)];
            let ids = simd.ids(quad, bits::peek(self.fields, position));
            position += quad.total_bits as usize;
            for lane in 0..4 {
                if lane < first_lane {
                    continue;
                }
                let id = (ids >> (16 * lane)) as u16;
                let (span, entries) = (words.span(id), words.entries(id));
                let symbols = (span & 0xffff) as usize;
                let mut done = 0;
                loop {
                    let Some(slots) = slots.get_mut(filled + done..).and_then(<[u64]>::first_chunk_mut) else {
                        break 'words;
                    };
                    let Some(entries) = entries.get(done..).and_then(<[u16]>::first_chunk) else { break };
                    simd.widen(slots, entries, offset_bits);
                    done += POOL_STRIDE;
                    if done >= symbols {
                        break;
                    }
                }
                filled += symbols;
                offset_bits += u64::from(span >> 16) << CLASS_BITS;
            }
            first_lane = 0;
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
