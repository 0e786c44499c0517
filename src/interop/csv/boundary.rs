//! Finds where records end without splitting them into cells, so that threads can each be given whole ones.

use std::ops::Range;

use memchr::{memchr_iter, memrchr2};

use super::records::Dialect;

/// The length of the whole records that `text` starts with.
///
/// Past a malformed record this may disagree with the reader, which reports that record first.
pub(super) fn whole_records(text: &[u8], dialect: Dialect) -> usize {
    if dialect.escapes {
        return whole_records(&without_escapes(text), Dialect { escapes: false, ..dialect });
    }
    let mut end = text.len();
    let quoted = if dialect.quotes { quoted_cells(text, dialect) } else { Vec::new() };
    for cell in quoted.into_iter().rev().chain([Range::default()]) {
        if let Some(line_end) = memrchr2(b'\n', b'\r', &text[cell.end..end]) {
            return cell.end + line_end + 1;
        }
        end = cell.start;
    }
    0
}

/// `text` with a letter in place of each byte that a backslash escapes. A carriage return cannot be escaped.
fn without_escapes(text: &[u8]) -> Vec<u8> {
    let mut text = text.to_vec();
    for at in 1..text.len() {
        if text[at - 1] == b'\\' && text[at] != b'\r' {
            text[at] = b'x';
        }
    }
    text
}

/// From each opening quote to after its closing one, or to the end.
fn quoted_cells(text: &[u8], dialect: Dialect) -> Vec<Range<usize>> {
    let starts_cell = |quote: usize| {
        let before = text[..quote].iter().rfind(|&&byte| !(dialect.trim && dialect.is_padding(byte)));
        before.is_none_or(|&byte| byte == dialect.delimiter || matches!(byte, b'\n' | b'\r'))
    };
    let mut cells = Vec::new();
    let mut quotes = memchr_iter(b'"', text);
    while let Some(opening) = quotes.find(|&quote| starts_cell(quote)) {
        let end = loop {
            match quotes.next() {
                Some(quote) if text.get(quote + 1) == Some(&b'"') => drop(quotes.next()),
                Some(closing) => break closing + 1,
                None => break text.len(),
            }
        };
        cells.push(opening..end);
    }
    cells
}

/// How many times a line ends in `text`, by a line feed, a carriage return or both.
pub(super) fn line_ends(text: &[u8]) -> u64 {
    let feeds = memchr_iter(b'\n', text).count();
    let returns = memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n')).count();
    (feeds + returns) as u64
}
