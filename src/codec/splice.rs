//! Changes one symbol of a sequence without decoding the others.
//!
//! The classes are parsed again from the changed word only until the parse falls back into step
//! with the old one. Everything else is copied as bits.

use super::alphabet::Code;
use super::bits::{self, BitWriter};
use super::model::Coder;
use super::patches::{self, Patch, Patches};
use super::sequence::{MAX_SEQUENCE_WORDS, Sequence, class_of, divider};
use super::simd::Simd;
use super::words::{Parser, Words};

/// What became of a sequence.
pub(super) enum Spliced {
    InPlace,
    /// The buffer holds its replacement.
    Replaced,
    /// The change does not fit one sequence, and nothing was done.
    Refused,
}

/// Sets symbol `at` of the `len` in `bytes`, or appends one if `at` is `len`. Gives the old symbol.
#[inline(always)]
pub(super) fn splice(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    len: usize,
    at: usize,
    symbol: u64,
    out: &mut Vec<u8>,
) -> (u64, Spliced) {
    let (model, words) = (coder.model, &*coder.model.words);
    let sequence = Sequence::parse(bytes);
    let known = model.code(symbol);
    let new = known.unwrap_or(model.filler());
    let (appending, last) = (at == len, at.min(len.saturating_sub(1)));
    let spot = sequence.locate(simd, words, last);
    let (class, offset_end) = spot.entry(words, last);
    let old = sequence.code(model, class, offset_end);
    let patched = sequence.patched(coder, at);
    let old_symbol = patched.unwrap_or_else(|| model.alphabet.symbol(old));
    if !appending && old_symbol == symbol {
        return (symbol, Spliced::InPlace);
    }
    let same_patches = known.is_some() && patched.is_none();
    if !appending && same_patches && old.class == new.class {
        let (front, position) = (bytes.len() - sequence.fields.len(), sequence.offset_position(offset_end));
        bits::overwrite(&mut bytes[front..], position, model.alphabet.width(class), new.offset);
        return (old_symbol, Spliced::InPlace);
    }

    // Parse from the changed word until a new word ends where an old one did.
    let first_index = spot.quad_position + index_bits(words, sequence.selectors.get(spot.word / 4..), spot.word % 4);
    let (mut word, mut position, mut done) = (spot.word, first_index, spot.symbols_before());
    let mut parser = Parser::new();
    while word < sequence.words {
        let selector = sequence.selectors[word / 4] >> (word % 4 * 2);
        let (id, width) = words.unspell(selector, bits::peek(sequence.fields, position));
        let symbols = ((words.span(id) & 0xffff) as usize).min(len.saturating_sub(done));
        for (number, &entry) in (done..).zip(&words.entries(id)[..symbols]) {
            parser.feed(words, std::hint::select_unpredictable(number == at, new.class, class_of(entry)));
        }
        (word, position, done) = (word + 1, position + width, done + symbols);
        if parser.between_words() {
            break;
        }
    }
    if appending {
        parser.feed(words, new.class);
    }
    parser.close(words);
    let count = sequence.words - (word - spot.word) + parser.count;

    let indexes_end = index_bits(words, Some(sequence.selectors), sequence.words);
    let offsets_start = indexes_end + bits::peek(sequence.fields, indexes_end).trailing_zeros() as usize + 1;
    let old_start = sequence.offset_position(offset_end);
    let old_end = old_start.wrapping_add(if appending { 0 } else { model.alphabet.width(class) as usize });
    let end = sequence.fields.len() * 8;
    if count > MAX_SEQUENCE_WORDS
        || spot.word >= sequence.words
        || !(offsets_start..=end).contains(&old_start)
        || old_end > end
    {
        return (old_symbol, Spliced::Refused);
    }

    out.clear();
    if same_patches {
        out.extend_from_slice(&bytes[..bytes.len() - sequence.fields.len() - sequence.selectors.len() - 1]);
    } else {
        repatch(sequence.patches, at, known.is_none().then(|| Patch::new(coder, at, symbol)), out);
    }
    out.push(count as u8);
    let mut writer = BitWriter::new(out);
    writer.copy(sequence.selectors, 0, spot.word * 2);
    parser.ids().iter().for_each(|&id| writer.put(words.spell(id).0, 2));
    writer.copy(sequence.selectors, word * 2, sequence.words * 2);
    writer.align();
    writer.copy(sequence.fields, 0, first_index);
    let Code { class, offset } = new;
    let mut total = first_index + (indexes_end - position) + (old_start - offsets_start) + (end - old_end);
    for &id in parser.ids() {
        let (_, index, width) = words.spell(id);
        writer.put(index, width);
        total += width as usize;
    }
    writer.copy(sequence.fields, position, indexes_end);
    let (divider, width) = divider(total + model.alphabet.width(class) as usize);
    writer.put(divider, width);
    writer.copy(sequence.fields, offsets_start, old_start);
    writer.put(offset, model.alphabet.width(class));
    writer.copy(sequence.fields, old_end, end);
    writer.finish();
    (old_symbol, Spliced::Replaced)
}

/// The index bits of the first `count` words of `selectors`.
#[inline(always)]
fn index_bits(words: &Words, selectors: Option<&[u8]>, count: usize) -> usize {
    const LOW: u64 = 0x5555_5555_5555_5555;
    const AT_ONCE: usize = 28;
    let [w0, w1, w2, w3] = words.index_widths.map(usize::from);
    let mut total = 0;
    for first in (0..count).step_by(AT_ONCE) {
        let here = (count - first).min(AT_ONCE);
        let pairs = bits::read(selectors.unwrap_or_default(), first * 2, here as u32 * 2);
        let (low, high) = (pairs & LOW, pairs >> 1 & LOW);
        let [n1, n2, n3] = [low & !high, high & !low, low & high].map(|marks| marks.count_ones() as usize);
        total += w0 * (here - n1 - n2 - n3) + w1 * n1 + w2 * n2 + w3 * n3;
    }
    total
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
