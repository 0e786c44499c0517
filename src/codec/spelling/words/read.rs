//! Finds one class among words, or lists many.

use super::tables::{MAX_DIVIDER_ZEROS, MAX_OVERSHOOT, MAX_SEQUENCE_WORDS, OVERSHOOT_BITS, POOL_STRIDE, Span, Words};
use super::tree::{CLASS_BITS, MAX_WORD_SYMBOLS, class_of};
use crate::codec::alphabet::Alphabet;
use crate::codec::bits;
use crate::codec::simd::{BATCH, FEW, Few, Simd};
use crate::codec::spelling::seam::{Decode, Target};
use crate::codec::spelling::spelt::{Found, LINES, Spelt, Unpacker};

/// A shorter body has few words to skip, and is slow to find the end of its indexes in.
const MIN_BACKWARD_BYTES: usize = 64;

/// Words of at most so many symbols are listed by one copy of a vector each.
const SHORT_SYMBOLS: usize = 16;

/// The word that holds a symbol.
#[derive(Clone, Copy, Default)]
pub struct Spot {
    pub word: usize,
    id: u16,
    /// What the words before it hold.
    pub before: Span,
    /// Where the index of the first word of its four starts, in the sequence's body.
    pub quad_position: usize,
}

impl Spot {
    #[inline(always)]
    pub fn find(&self, words: &Words, at: usize) -> Found {
        let entry = words.entries(self.id).get(at.wrapping_sub(self.before.symbols())).copied().unwrap_or(0);
        Found { class: class_of(entry), offset_bits: self.before.offset_bits() + usize::from(entry >> CLASS_BITS) }
    }
}

/// The symbol that a search wants.
///
/// The search sums spans from `start`, whose symbols are minus the wanted one's number, less one. So the
/// symbols wrap around at the word that holds it, and one comparison a step finds that word.
#[derive(Clone, Copy)]
struct Goal {
    at: usize,
    start: Span,
}

impl Goal {
    #[inline(always)]
    fn new(at: usize) -> Self {
        Self { at, start: Span::new(usize::from(!(at as u16)), 0) }
    }

    #[inline(always)]
    fn is_passed(self, sum: Span) -> bool {
        sum.symbols() < self.start.symbols()
    }
}

/// The four words of one selector byte, among which a search ends.
struct Four {
    number: usize,
    /// In 16-bit lanes.
    ids: u64,
    /// The goal's start, plus the spans of all the words before.
    sum: Span,
    /// Where its indexes start.
    position: usize,
}

/// A sequence's header is its number of words, and its body starts with their selectors.
#[inline(always)]
pub fn selectors<'a>(spelt: &Spelt<'a>) -> &'a [u8] {
    &spelt.body[..spelt.header.div_ceil(4).min(spelt.body.len())]
}

impl Words {
    /// Where the indexes start in a sequence's body, and its overshoot.
    #[inline(always)]
    pub fn start(&self, spelt: &Spelt<'_>) -> (usize, usize) {
        let position = spelt.header.div_ceil(4) * 8;
        let preamble = bits::peek(spelt.body, position);
        let divider = (preamble | 1 << MAX_DIVIDER_ZEROS).trailing_zeros() + 1;
        (position + (divider + OVERSHOOT_BITS) as usize, (preamble >> divider) as usize & MAX_OVERSHOOT)
    }

    /// The index bits of the first `count` words.
    #[inline(always)]
    fn index_bits(&self, simd: Simd, spelt: &Spelt<'_>, count: usize) -> usize {
        simd.sum_digits::<1, false>(&self.selector_tier, spelt.body, count * 2).extra_bits
            + count * self.selector_tier.least_width
    }

    /// Where the indexes end and the offsets start, given where the indexes start.
    #[inline(always)]
    pub fn indexes_end(&self, simd: Simd, spelt: &Spelt<'_>, start: usize) -> usize {
        if self.has_offsets { start + self.index_bits(simd, spelt, spelt.header) } else { spelt.body.len() * 8 }
    }

    #[inline(always)]
    fn spans(&self, ids: u64) -> [Span; 4] {
        [0, 16, 32, 48].map(|shift| self.span((ids >> shift) as u16))
    }

    #[inline(always)]
    fn span_of_four(&self, ids: u64) -> Span {
        self.spans(ids).into_iter().fold(Span::default(), Span::plus)
    }

    /// Skips words from the first, whose index is at `position` of `body`.
    #[inline(always)]
    fn search_forward(
        &self,
        simd: Simd,
        selectors: &[u8],
        body: &[u8],
        mut position: usize,
        goal: Goal,
    ) -> Option<Four> {
        let mut sum = goal.start;
        for (number, &selectors) in selectors.iter().enumerate() {
            let quad = &self.quads[usize::from(selectors)];
            let ids = simd.ids(quad, bits::peek(body, position));
            let after = sum.plus(self.span_of_four(ids));
            if goal.is_passed(after) {
                return Some(Four { number, ids, sum, position });
            }
            (sum, position) = (after, position + quad.total_bits as usize);
        }
        None
    }

    /// Skips words from the last, whose index ends at `end` of `body`. Together they hold `all`.
    #[inline(always)]
    fn search_backward(
        &self,
        simd: Simd,
        spelt: &Spelt<'_>,
        body: &[u8],
        end: usize,
        all: Span,
        goal: Goal,
    ) -> Option<Four> {
        // The last four are filled up with word zero, whose selector is zero too.
        let fillers = spelt.header.wrapping_neg() % 4;
        let mut kept = u64::MAX >> (16 * fillers);
        let mut before = all.plus(self.span(0).times(fillers));
        let mut position = end + fillers * usize::from(self.params.index_widths[0]);
        for (number, &selectors) in selectors(spelt).iter().enumerate().rev() {
            let quad = &self.quads[usize::from(selectors)];
            position = position.wrapping_sub(quad.total_bits as usize);
            let ids = simd.ids(quad, bits::peek(body, position)) & kept;
            kept = u64::MAX;
            before = before.minus(self.span_of_four(ids));
            if before.symbols() <= goal.at {
                return Some(Four { number, ids, sum: goal.start.plus(before), position });
            }
        }
        None
    }

    /// Skips words from the nearer end, four at a time, up to the one that holds a symbol.
    #[inline(always)]
    fn spot(&self, simd: Simd, spelt: &Spelt<'_>, Target { at, len }: Target) -> Spot {
        let padded;
        let mut body = spelt.body;
        if body.len() < 8 {
            padded = bits::peek(body, 0).to_le_bytes();
            body = &padded;
        }
        let goal = Goal::new(at);
        let (start, overshoot) = self.start(spelt);
        let four = if (at + 1..at * 2).contains(&len) && overshoot < MAX_OVERSHOOT && body.len() >= MIN_BACKWARD_BYTES {
            let end = self.indexes_end(simd, spelt, start);
            let offset_bits = (spelt.body.len() * 8 + overshoot * usize::from(self.rarest_width)).wrapping_sub(end);
            self.search_backward(simd, spelt, body, end, Span::new(len + overshoot, offset_bits), goal)
        } else {
            self.search_forward(simd, selectors(spelt), body, start, goal)
        };
        let Some(Four { number, ids, mut sum, position }) = four else {
            return Spot { before: Span::new(usize::from(at as u16), 0), word: spelt.header, ..Spot::default() };
        };
        // Looking the spans up again keeps them out of the loops' registers.
        let ids = std::hint::black_box(ids);
        let (mut lane, mut next) = (0, sum);
        for (earlier, span) in self.spans(ids).into_iter().enumerate().take(3) {
            next = next.plus(span);
            (lane, sum) = std::hint::select_unpredictable(goal.is_passed(next), (lane, sum), (earlier + 1, next));
        }
        let id = (ids >> (16 * lane)) as u16;
        Spot { word: number * 4 + lane, id, before: sum.minus(goal.start), quad_position: position }
    }
}

impl Words {
    /// Lists short words from the four that hold `spot`, but for their first `lead` symbols from `spot` on.
    #[inline(always)]
    fn list_short(&self, simd: Simd, spelt: &Spelt<'_>, spot: Spot, mut lead: usize, out: &mut Unpacker<'_>) {
        const ROOM: usize = BATCH + 4 * SHORT_SYMBOLS;
        let mut entries = [0; ROOM];
        let mut classes = [0; ROOM];
        let mut selectors = selectors(spelt).get(spot.word / 4..).unwrap_or_default().iter();
        let mut position = spot.quad_position;
        if let Some(&first) = selectors.as_slice().first() {
            let ids = simd.ids(&self.quads[usize::from(first)], bits::peek(spelt.body, position));
            lead += self.spans(ids)[..spot.word % 4].iter().map(|span| span.symbols()).sum::<usize>();
        }
        while out.room() > 0 && selectors.len() > 0 {
            let limit = BATCH.min(lead + out.room());
            let mut filled = 0;
            while filled < limit
                && let Some(&selectors) = selectors.next()
            {
                let quad = &self.quads[usize::from(selectors)];
                let ids = simd.ids(quad, bits::peek(spelt.body, position));
                position += quad.total_bits as usize;
                for id in [0, 16, 32, 48].map(|shift| (ids >> shift) as u16) {
                    entries[filled..filled + SHORT_SYMBOLS].copy_from_slice(self.first_entries::<SHORT_SYMBOLS>(id));
                    filled += self.span(id).symbols();
                }
            }
            let strides = classes.as_chunks_mut().0.iter_mut().zip(entries.as_chunks().0);
            strides.take(filled.div_ceil(POOL_STRIDE)).for_each(|(classes, entries)| classes_of(entries, classes));
            out.take(simd, &classes[std::mem::take(&mut lead).min(filled)..filled]);
        }
    }
}

/// The classes of pool entries.
#[inline(always)]
fn classes_of(entries: &[u16; POOL_STRIDE], classes: &mut [u8; POOL_STRIDE]) {
    let entries = *entries;
    classes.iter_mut().zip(entries).for_each(|(class, entry)| *class = class_of(entry));
}

impl Decode for Words {
    type Spot = Spot;

    /// For an append it finds the last symbol, since the last word may grow.
    #[inline(always)]
    fn locate(&self, simd: Simd, _: &Alphabet, spelt: &Spelt<'_>, target: Target) -> (Spot, Found) {
        let at = target.at.min(target.len.saturating_sub(1));
        let spot = self.spot(simd, spelt, Target { at, ..target });
        (spot, spot.find(self, at))
    }

    #[inline(always)]
    fn find(&self, simd: Simd, _: &Alphabet, spelt: &Spelt<'_>, target: Target) -> Found {
        // Blocks of words vary in size, so the caller's guess may have missed some of this one.
        simd.prefetch_lines(spelt.body.as_ptr().wrapping_add(64), LINES);
        self.spot(simd, spelt, target).find(self, target.at)
    }

    #[inline(always)]
    fn decode(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, first: usize, slots: &mut [u64]) {
        let mut out = Unpacker::new(alphabet, spelt, slots);
        let selectors = selectors(spelt);
        let mut spot = Spot { quad_position: self.start(spelt).0, ..Spot::default() };
        if first > 0 {
            spot = self.spot(simd, spelt, Target { at: first, len: 0 });
        }
        // Whole words are listed, so there are `lead` classes too many in front.
        let mut lead = first.saturating_sub(spot.before.symbols());
        let in_word = if lead > 0 { spot.find(self, first - 1).offset_bits } else { 0 };
        out.offset_bits = in_word.max(spot.before.offset_bits());

        if self.longest <= SHORT_SYMBOLS {
            return self.list_short(simd, spelt, spot, lead, &mut out);
        }

        // Every word has a symbol, which bounds how many can be wanted.
        let selectors = &selectors[(spot.word / 4).min(selectors.len())..];
        let selectors = &selectors[..selectors.len().min((lead + out.room()) / 4 + 2)];
        let (mut ids, mut position) = ([[0u16; 4]; MAX_SEQUENCE_WORDS.div_ceil(4)], spot.quad_position);
        for (ids, &selectors) in ids.iter_mut().zip(selectors) {
            let quad = &self.quads[usize::from(selectors)];
            let lanes = simd.ids(quad, bits::peek(spelt.body, position));
            *ids = [0, 16, 32, 48].map(|shift| (lanes >> shift) as u16);
            position += quad.total_bits as usize;
        }

        let mut classes = [0; BATCH + MAX_WORD_SYMBOLS as usize + POOL_STRIDE];
        let (mut filled, mut limit) = (0, BATCH.min(lead + out.room()));
        for &id in ids[..selectors.len()].as_flattened().get(spot.word % 4..).unwrap_or_default() {
            let (symbols, entries) = (self.span(id).symbols(), self.entries(id));
            let rest = &mut classes[filled % BATCH..];
            let (Some(front), Some(stride)) = (rest.first_chunk_mut(), entries.first_chunk()) else { break };
            classes_of(stride, front);
            if symbols > POOL_STRIDE {
                // The black box keeps this short loop from being unrolled at great cost to set up.
                let strides = rest.as_chunks_mut().0.iter_mut().zip(entries.as_chunks().0);
                for (classes, entries) in strides.take(symbols.div_ceil(POOL_STRIDE)).skip(1) {
                    classes_of(entries, std::hint::black_box(classes));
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

    #[inline(always)]
    fn list_few(&self, simd: Simd, alphabet: &Alphabet, spelt: &Spelt<'_>, first: Target, count: usize) -> Option<Few> {
        const { assert!(FEW <= POOL_STRIDE, "one copy takes all that is wanted of a word") };
        let spot = self.spot(simd, spelt, first);
        let found = spot.find(self, first.at);
        let mut classes = [0; FEW + POOL_STRIDE];
        let (mut filled, mut lead) = (0, first.at.wrapping_sub(spot.before.symbols()));
        let (mut position, mut lane) = (spot.quad_position, spot.word % 4);
        'words: for &selectors in selectors(spelt).get(spot.word / 4..).unwrap_or_default() {
            let quad = &self.quads[usize::from(selectors)];
            let ids = simd.ids(quad, bits::peek(spelt.body, position));
            for id in (lane..4).map(|lane| (ids >> (16 * lane)) as u16) {
                let stride = self.entries(id).get(lead..).and_then(<[u16]>::first_chunk);
                let (Some(stride), Some(front)) = (stride, classes[filled % FEW..].first_chunk_mut()) else {
                    break 'words;
                };
                classes_of(stride, front);
                filled += self.span(id).symbols().saturating_sub(std::mem::take(&mut lead));
                if filled >= count {
                    break 'words;
                }
            }
            (position, lane) = (position.wrapping_add(quad.total_bits as usize), 0);
        }
        let offset_bits = found.offset_bits.saturating_sub(alphabet.width(found.class) as usize);
        Some(Few { classes: *classes.first_chunk()?, offset_bits })
    }
}
