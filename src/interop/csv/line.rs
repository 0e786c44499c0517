//! The quick way to split a record that is one whole line with no doubled quote, as nearly all are.

use memchr::memchr;

use super::records::{Dialect, Span};

const WORD_BYTES: usize = size_of::<u64>();
const LOW_BITS: u64 = u64::from_le_bytes([0x01; WORD_BYTES]);
const HIGH_BITS: u64 = u64::from_le_bytes([0x80; WORD_BYTES]);

/// Where `byte` first is in `text` from `at` on, or the length. Most cells are too short for `memchr` to pay.
#[inline(always)]
fn find(text: &[u8], mut at: usize, byte: u8) -> usize {
    while let Some(word) = text[at..].first_chunk() {
        let differences = u64::from_le_bytes(*word) ^ (LOW_BITS * u64::from(byte));
        // The lowest bit of this is in the first byte that is zero.
        let zeros = differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS;
        if zeros != 0 {
            return at + (zeros.trailing_zeros() / u8::BITS) as usize;
        }
        at += WORD_BYTES;
    }
    at + text[at..].iter().take_while(|&&other| other != byte).count()
}

/// Finds the cells of `line`, which has no line end. It gives `None` if the record needs the general reader.
#[inline]
pub(super) fn split(line: &[u8], dialect: Dialect, cells: &mut Vec<Span>) -> Option<()> {
    let is_trimmed = |byte: u8| byte <= b' ' && dialect.trim && dialect.is_padding(byte);
    let mut start = 0;
    loop {
        while line.get(start).is_some_and(|&byte| is_trimmed(byte)) {
            start += 1;
        }
        let after;
        if line.get(start) == Some(&b'"') && dialect.quotes {
            let end = start + 1 + memchr(b'"', &line[start + 1..])?;
            after = end + 1;
            if line.get(after).is_some_and(|&byte| byte != dialect.delimiter) {
                return None;
            }
            cells.push(Span::new(start + 1..end, true));
        } else {
            after = find(line, start, dialect.delimiter);
            let mut end = after;
            while end > start && is_trimmed(line[end - 1]) {
                end -= 1;
            }
            cells.push(Span::new(start..end, false));
        }
        if after == line.len() {
            return Some(());
        }
        start = after + 1;
    }
}
