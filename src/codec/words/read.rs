//! Finds one class among words, or lists many.

use super::{
    CLASS_BITS, MAX_DIVIDER_ZEROS, MAX_OVERSHOOT, MAX_SEQUENCE_WORDS, MAX_WORD_SYMBOLS, OVERSHOOT_BITS, POOL_STRIDE,
    Words, class_of,
};
use crate::codec::bits;
use crate::codec::sequence::{BATCH, Found, Sequence, Unpacker};
use crate::codec::simd::Simd;

/// The word that holds a symbol.
#[derive(Clone, Copy, Default)]
pub(in crate::codec) struct Spot {
    pub(super) word: usize,
    id: u16,
    /// The symbols and the offset bits of the words before, as in [`Words::spans`].
    before: u32,
    /// Where the index of the first word of its four starts, in the sequence's body.
    pub(super) quad_position: usize,
}

impl Spot {
    #[inline(always)]
    pub(super) fn symbols_before(&self) -> usize {
        (self.before & 0xffff) as usize
    }

    #[inline(always)]
    pub fn find(&self, words: &Words, at: usize) -> Found {
        let entry = words.entries(self.id).get(at.wrapping_sub(self.symbols_before())).copied().unwrap_or(0);
        Found { class: class_of(entry), offset_bits: (self.before >> 16) as usize + usize::from(entry >> CLASS_BITS) }
    }
}

/// A sequence's header is its number of words, and its body starts with their selectors.
#[inline(always)]
pub(super) fn selectors<'a>(sequence: &Sequence<'a>) -> &'a [u8] {
    &sequence.body[..sequence.header.div_ceil(4).min(sequence.body.len())]
}

impl Words {
    /// Where the indexes start in a sequence's body, and its overshoot.
    #[inline(always)]
    pub(super) fn start(&self, sequence: &Sequence<'_>) -> (usize, usize) {
        let position = sequence.header.div_ceil(4) * 8;
        let preamble = bits::peek(sequence.body, position);
        let divider = (preamble | 1 << MAX_DIVIDER_ZEROS).trailing_zeros() + 1;
        (position + (divider + OVERSHOOT_BITS) as usize, (preamble >> divider) as usize & MAX_OVERSHOOT)
    }

    /// The index bits of the first `count` words.
    #[inline(always)]
    fn index_bits(&self, simd: Simd, sequence: &Sequence<'_>, count: usize) -> usize {
        simd.sum_digits::<1>(&self.selector_tier, sequence.body, count * 2).0 + count * self.selector_tier.least_width
    }

    /// Where the indexes end and the offsets start, given where the indexes start.
    #[inline(always)]
    pub(super) fn indexes_end(&self, simd: Simd, sequence: &Sequence<'_>, start: usize) -> usize {
        if self.has_offsets {
            start + self.index_bits(simd, sequence, sequence.header)
        } else {
            sequence.body.len() * 8
        }
    }

    /// Skips words, four at a time, up to the one that holds symbol `at`. `len` is how many symbols
    /// the sequence has, or zero if that is not known.
    #[inline(always)]
    pub(in crate::codec) fn locate(&self, simd: Simd, sequence: &Sequence<'_>, len: usize, at: usize) -> Spot {
        let (padded, selectors, mut body);
        (selectors, body) = (self::selectors(sequence), sequence.body);
        if body.len() < 8 {
            padded = bits::peek(body, 0).to_le_bytes();
            body = &padded;
        }
        let spans = |ids: u64| [0, 16, 32, 48].map(|shift| self.span((ids >> shift) as u16));
        let sum_of = |ids: u64| spans(ids).into_iter().fold(0, u32::wrapping_add);
        // The low half counts up from -(at + 1), and so wraps around at the word that is wanted.
        let start = u32::from(!(at as u16));
        let passed = |sum: u32| (sum as u16) < start as u16;
        let (mut position, overshoot) = self.start(sequence);
        let found = 'search: {
            if (at + 1..at * 2).contains(&len) && overshoot < MAX_OVERSHOOT {
                // The last four are filled up with word zero, whose selector is zero too.
                let fillers = sequence.header.wrapping_neg() % 4;
                let indexes_end = self.indexes_end(simd, sequence, position);
                let offset_bits =
                    (sequence.body.len() * 8 + overshoot * usize::from(self.rarest_width)).wrapping_sub(indexes_end);
                let all = ((len + overshoot) as u32).wrapping_add((offset_bits as u32) << 16);
                let (mut kept, mut sum) = (u64::MAX >> (16 * fillers), all.wrapping_add(fillers as u32 * self.span(0)));
                position = indexes_end + fillers * usize::from(self.code.index_widths[0]);
                for (number, &selectors) in selectors.iter().enumerate().rev() {
                    let quad = &self.quads[usize::from(selectors)];
                    position = position.wrapping_sub(quad.total_bits as usize);
                    let ids = simd.ids(quad, bits::peek(body, position)) & kept;
                    (kept, sum) = (u64::MAX, sum.wrapping_sub(sum_of(ids)));
                    if usize::from(sum as u16) <= at {
                        break 'search Some((number, ids, start.wrapping_add(sum)));
                    }
                }
            } else {
                let mut sum = start;
                for (number, &selectors) in selectors.iter().enumerate() {
                    let quad = &self.quads[usize::from(selectors)];
                    let ids = simd.ids(quad, bits::peek(body, position));
                    let after = sum.wrapping_add(sum_of(ids));
                    if passed(after) {
                        break 'search Some((number, ids, sum));
                    }
                    (sum, position) = (after, position + quad.total_bits as usize);
                }
            }
            None
        };
        let Some((number, ids, mut sum)) = found else {
            return Spot { before: at as u16 as u32, word: sequence.header, ..Spot::default() };
        };
        // Looking the spans up again keeps them out of the loops' registers.
        let ids = std::hint::black_box(ids);
        let (mut lane, mut next) = (0, sum);
        for (earlier, span) in spans(ids).into_iter().enumerate().take(3) {
            next = next.wrapping_add(span);
            (lane, sum) = std::hint::select_unpredictable(passed(next), (lane, sum), (earlier + 1, next));
        }
        let (id, before) = ((ids >> (16 * lane)) as u16, sum.wrapping_sub(start));
        Spot { word: number * 4 + lane, id, before, quad_position: position }
    }

    /// Gives `out` the classes from symbol `first` on, until it is full or the words end.
    #[inline(always)]
    pub(in crate::codec) fn list(&self, simd: Simd, sequence: &Sequence<'_>, first: usize, mut out: Unpacker<'_>) {
        let selectors = selectors(sequence);
        let mut spot = Spot { quad_position: self.start(sequence).0, ..Spot::default() };
        if first > 0 {
            spot = self.locate(simd, sequence, 0, first);
        }
        // Whole words are listed, so there are `lead` classes too many in front.
        let mut lead = first.saturating_sub(spot.symbols_before());
        let in_word = if lead > 0 { spot.find(self, first - 1).offset_bits } else { 0 };
        out.offset_bits = in_word.max((spot.before >> 16) as usize);

        // Every word has a symbol, which bounds how many can be wanted.
        let selectors = &selectors[(spot.word / 4).min(selectors.len())..];
        let selectors = &selectors[..selectors.len().min((lead + out.room()) / 4 + 2)];
        let (mut ids, mut position) = ([[0u16; 4]; MAX_SEQUENCE_WORDS.div_ceil(4)], spot.quad_position);
        for (ids, &selectors) in ids.iter_mut().zip(selectors) {
            let quad = &self.quads[usize::from(selectors)];
            let lanes = simd.ids(quad, bits::peek(sequence.body, position));
            *ids = [0, 16, 32, 48].map(|shift| (lanes >> shift) as u16);
            position += quad.total_bits as usize;
        }

        let mut classes = [0; BATCH + MAX_WORD_SYMBOLS as usize + POOL_STRIDE];
        let (mut filled, mut limit) = (0, BATCH.min(lead + out.room()));
        for &id in ids[..selectors.len()].as_flattened().get(spot.word % 4..).unwrap_or_default() {
            let (symbols, entries) = ((self.span(id) & 0xffff) as usize, self.entries(id));
            let rest = &mut classes[filled % BATCH..];
            let (Some(front), Some(stride)) = (rest.first_chunk_mut(), entries.first_chunk()) else { break };
            simd.classes_of(stride, front);
            if symbols > POOL_STRIDE {
                // The black box keeps this short loop from being unrolled at great cost to set up.
                let strides = rest.as_chunks_mut().0.iter_mut().zip(entries.as_chunks().0);
                for (classes, entries) in strides.take(symbols.div_ceil(POOL_STRIDE)).skip(1) {
                    simd.classes_of(entries, std::hint::black_box(classes));
                }
            }
            filled += symbols;
            if filled >= limit {
                out.take(simd, &classes[lead.min(filled)..filled]);
                (filled, lead, limit) = (0, 0, BATCH.min(out.room()));
                if limit == 0 {
                    return;
                }
            }
        }
        out.take(simd, &classes[lead.min(filled)..filled]);
    }
}
