//! Changes one class among words.
//!
//! The classes are parsed again from the changed word only until the parse falls back into step
//! with the old one. Everything else is copied as bits.

use super::read::{Spot, selectors};
use super::tables::{MAX_SEQUENCE_WORDS, SELECTOR_BITS, Words};
use super::tree::class_of;
use super::write::Parser;
use crate::codec::alphabet::Alphabet;
use crate::codec::bits::{self, BitWriter};
use crate::codec::simd::Simd;
use crate::codec::spelling::seam::{Change, Splice, Target};

impl Splice for Words {
    #[inline(always)]
    fn splice(&self, simd: Simd, alphabet: &Alphabet, change: Change<'_, Spot>, out: &mut Vec<u8>) -> Option<()> {
        let Change { ref spelt, target: Target { at, len }, spot, new } = change;
        let (selectors, body, words) = (selectors(spelt), spelt.body, spelt.header);
        if spot.word >= words || selectors.len() * 4 < words {
            return None;
        }
        let (appending, old) = (at == len, spot.find(self, at.min(len.saturating_sub(1))));

        // Parse from the changed word until a new word ends where an old one did.
        let earlier = &self.quads[usize::from(selectors[spot.word / 4])].widths[..spot.word % 4];
        let first_index =
            spot.quad_position.min(body.len() * 8) + earlier.iter().map(|&width| usize::from(width)).sum::<usize>();
        let (mut word, mut position, mut done) = (spot.word, first_index, spot.before.symbols());
        let mut parser = Parser::default();
        while word < words {
            let (id, width) = self.id_of(selectors[word / 4] >> (word % 4 * 2), bits::peek(body, position));
            let symbols = self.span(id).symbols().min(len.saturating_sub(done));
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

        let ((indexes, overshoot), end) = (self.start(spelt), body.len() * 8);
        let indexes_end = self.indexes_end(simd, spelt, indexes);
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
        parser.ids().iter().for_each(|&id| writer.put(self.written(id).selector, SELECTOR_BITS));
        writer.copy(selectors, word * 2, words * 2);
        writer.align();
        let new_bits =
            parser.ids().iter().map(|&id| self.written(id).index_width).sum::<u32>() + alphabet.width(new.class);
        let total = (first_index - indexes) + (old_start - position) + (end - old_end) + new_bits as usize;
        let (preamble, width) = Self::preamble(
            count.div_ceil(4) * 8 + total,
            body.len(),
            if word == words { parser.overshoot } else { overshoot },
        );
        writer.put(preamble, width);
        writer.copy(body, indexes, first_index);
        for written in parser.ids().iter().map(|&id| self.written(id)) {
            writer.put(written.index, written.index_width);
        }
        writer.copy(body, position, old_start);
        writer.put(new.offset, alphabet.width(new.class));
        writer.copy(body, old_end, end);
        writer.finish();
        Some(())
    }
}
