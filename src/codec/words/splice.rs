//! Changes one class among words.
//!
//! The classes are parsed again from the changed word only until the parse falls back into step
//! with the old one. Everything else is copied as bits.

use super::read::{Spot, selectors};
use super::{MAX_SEQUENCE_WORDS, Parser, Words, class_of};
use crate::codec::alphabet::{Alphabet, Code};
use crate::codec::bits::{self, BitWriter};
use crate::codec::sequence::Sequence;
use crate::codec::simd::Simd;

impl Words {
    /// Appends the sequence, from its header on, with `new` as symbol `at` of `len`, or after the
    /// last. `spot` holds that symbol, or the last. `None` if the result would not be one sequence.
    #[inline(always)]
    pub(in crate::codec) fn splice(
        &self,
        simd: Simd,
        alphabet: &Alphabet,
        (sequence, spot): (&Sequence<'_>, Spot),
        [len, at]: [usize; 2],
        new: Code,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let (selectors, body, words) = (selectors(sequence), sequence.body, sequence.header);
        if spot.word >= words || selectors.len() * 4 < words {
            return None;
        }
        let (appending, old) = (at == len, spot.find(self, at.min(len.saturating_sub(1))));

        // Parse from the changed word until a new word ends where an old one did.
        let earlier = &self.quads[usize::from(selectors[spot.word / 4])].widths[..spot.word % 4];
        let first_index =
            spot.quad_position.min(body.len() * 8) + earlier.iter().map(|&width| usize::from(width)).sum::<usize>();
        let (mut word, mut position, mut done) = (spot.word, first_index, spot.symbols_before());
        let mut parser = Parser::new();
        while word < words {
            let (id, width) = self.unspell(selectors[word / 4] >> (word % 4 * 2), bits::peek(body, position));
            let symbols = ((self.span(id) & 0xffff) as usize).min(len.saturating_sub(done));
            for (number, &entry) in (done..).zip(&self.entries(id)[..symbols]) {
                parser.feed(self, std::hint::select_unpredictable(number == at, new.class, class_of(entry)));
            }
            (word, position, done) = (word + 1, position + width, done + symbols);
            if parser.between_words() {
                break;
            }
        }
        if appending {
            parser.feed(self, new.class);
        }
        parser.close(self);
        let count = words - (word - spot.word) + parser.count;

        let ((indexes, overshoot), end) = (self.start(sequence), body.len() * 8);
        let indexes_end = self.indexes_end(simd, sequence, indexes);
        let old_start = end.checked_sub(old.offset_bits)?;
        let old_end = old_start + if appending { 0 } else { alphabet.width(old.class) as usize };
        if count > MAX_SEQUENCE_WORDS
            || !(indexes..=position).contains(&first_index)
            || position > indexes_end
            || indexes_end > old_start
            || old_end > end
        {
            return None;
        }

        out.push(count as u8);
        let mut writer = BitWriter::new(out);
        writer.copy(selectors, 0, spot.word * 2);
        parser.ids().iter().for_each(|&id| writer.put(self.spell(id).0, 2));
        writer.copy(selectors, word * 2, words * 2);
        writer.align();
        let new_bits = parser.ids().iter().map(|&id| self.spell(id).2).sum::<u32>() + alphabet.width(new.class);
        let total = (first_index - indexes) + (old_start - position) + (end - old_end) + new_bits as usize;
        let (preamble, width) = Self::preamble(
            count.div_ceil(4) * 8 + total,
            body.len(),
            if word == words { parser.overshoot } else { overshoot },
        );
        writer.put(preamble, width);
        writer.copy(body, indexes, first_index);
        for (_, index, width) in parser.ids().iter().map(|&id| self.spell(id)) {
            writer.put(index, width);
        }
        writer.copy(body, position, old_start);
        writer.put(new.offset, alphabet.width(new.class));
        writer.copy(body, old_end, end);
        writer.finish();
        Some(())
    }
}
