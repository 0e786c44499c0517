//! A text model, which turns one string into its code and back.
//!
//! A code's length and its first byte say what kind it is, so the kind takes no bits:
//!
//! | Code | Holds |
//! | --- | --- |
//! | As long as a pattern's codes | That pattern's bits |
//! | Else, if it starts with a byte of ones | The string itself, after that byte |
//! | Else | Tokens, and then ones up to a length that no pattern has |

use super::pattern::Pattern;
use super::tokens::{PADDING, Table};
use crate::wire::{Malformed, Parsed, Reader};

/// Enough for a column that mixes a few kinds of digest. Each costs a comparison in every read.
pub(super) const MAX_PATTERNS: usize = 4;

/// The default is the plain model, under which each string is its own code.
#[derive(Default)]
pub(crate) struct TextModel {
    table: Option<Table>,
    patterns: Vec<Pattern>,
}

impl TextModel {
    pub(super) fn new(table: Table, mut patterns: Vec<Pattern>) -> Self {
        patterns.sort_by_key(|pattern| pattern.code_bytes);
        for later in 1..patterns.len() {
            patterns[later].code_bytes = patterns[later].code_bytes.max(patterns[later - 1].code_bytes + 1);
        }
        Self { table: Some(table), patterns }
    }

    /// Whether blocks should leave out shared prefixes. What is left of a string fits no pattern.
    pub(super) fn shares_prefixes(&self) -> bool {
        self.patterns.is_empty()
    }

    #[inline(always)]
    fn pattern_for(&self, code_bytes: usize) -> Option<&Pattern> {
        self.patterns.iter().find(|pattern| pattern.code_bytes == code_bytes)
    }

    /// Appends the code of `string`.
    #[inline]
    pub(super) fn encode(&self, string: &[u8], out: &mut Vec<u8>) {
        let Some(table) = &self.table else { return out.extend_from_slice(string) };
        if self.patterns.iter().any(|pattern| pattern.encode(string, out)) {
            return;
        }
        let (start, plain_code_bytes) = (out.len(), 1 + string.len());
        table.encode(string, out);
        if out.len() - start > plain_code_bytes && self.pattern_for(plain_code_bytes).is_none() {
            out.truncate(start);
            out.push(PADDING);
            out.extend_from_slice(string);
        }
        while self.pattern_for(out.len() - start).is_some() {
            out.push(PADDING);
        }
    }

    /// Appends the string of the code in the first `len` of `bytes`. It may stop once `out` has
    /// `limit` bytes, and stops within a token of that.
    #[inline(always)]
    pub(super) fn decode(&self, bytes: &[u8], len: usize, limit: usize, out: &mut Vec<u8>) -> Option<()> {
        let mut plain = bytes.get(..len)?;
        if let Some(table) = &self.table {
            match (self.pattern_for(len), plain) {
                (Some(pattern), _) => {
                    pattern.decode(plain, limit, out);
                    return Some(());
                }
                (None, [PADDING, rest @ ..]) => plain = rest,
                (None, _) => return table.decode(bytes, len, limit, out),
            }
        }
        out.extend_from_slice(&plain[..plain.len().min(limit.saturating_sub(out.len()))]);
        Some(())
    }

    /// Writes a model that is not the plain one.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.patterns.len() as u8);
        self.patterns.iter().for_each(|pattern| pattern.write(out));
        self.table.as_ref().expect("the plain model is never stored").write(out);
    }

    pub fn read(bytes: &[u8]) -> Parsed<Self> {
        let reader = &mut Reader(bytes);
        let count = reader.field("count of patterns").byte_within(0..=MAX_PATTERNS as u8)?;
        let patterns: Vec<Pattern> = (0..count).map(|_| Pattern::read(reader)).collect::<Parsed<_>>()?;
        let lengths = Vec::from_iter(patterns.iter().map(|pattern| pattern.code_bytes));
        Malformed::unless(lengths.is_sorted_by(|a, b| a < b), "list of the patterns' code lengths", &lengths, "rise")?;
        Ok(Self { table: Some(Table::read(reader)?), patterns })
    }

    /// What the model takes in the file.
    pub fn stored_bytes(&self) -> usize {
        let mut bytes = Vec::new();
        if self.table.is_some() {
            self.write(&mut bytes);
        }
        bytes.len()
    }
}
