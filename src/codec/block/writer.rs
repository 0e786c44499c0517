//! Writes whole blocks.

use super::draft::Draft;
use crate::codec::mode::{Entries, Layout, marks};
use crate::codec::model::Coder;
use crate::codec::simd::with_simd;
use crate::codec::spelling::{Spelling, with_spelling};

/// Cuts entries into blocks.
pub struct Writer {
    draft: Draft,
    /// The entries that wait in the draft start at `written`. Dense keys are kept only for deltas.
    entries: Entries,
    written: usize,
    /// The first row and the anchor of the next block.
    first_row: u32,
    anchor: Option<u64>,
    wrote_any: bool,
    symbols: Vec<u64>,
    block: Vec<u8>,
}

impl Writer {
    pub fn new(first_row: u32, anchor: Option<u64>) -> Self {
        let (entries, symbols, block) = Default::default();
        Self { draft: Draft::default(), entries, written: 0, first_row, anchor, wrote_any: false, symbols, block }
    }

    /// Adds entries. Symbols in the dictionary are counted in `by_ordinal`, unless it is empty.
    pub fn push(&mut self, coder: Coder<'_>, rows: &[u32], keys: &[u64], by_ordinal: &mut [u32]) {
        let mode = coder.model.mode;
        self.entries.rows.drain(..self.written.min(self.entries.rows.len()));
        self.entries.keys.drain(..self.written.min(self.entries.keys.len()));
        self.written = 0;
        self.entries.rows.extend_from_slice(rows);
        let mut symbols = keys;
        if mode.deltas || mode.decimal.is_some() {
            let anchor = *self.anchor.get_or_insert_with(|| mode.first_anchor(keys));
            self.symbols.clear();
            self.symbols.extend_from_slice(keys);
            mode.to_symbols(&mut self.symbols, mode.anchor_after(&self.entries.keys, anchor));
            symbols = &self.symbols;
            if mode.deltas {
                self.entries.keys.extend_from_slice(keys);
            }
        }
        with_simd!(|_| self.draft.push(coder, symbols, by_ordinal));
    }

    /// Gives `emit` each block that is full, with its first row, and at the `end` the rest too.
    pub fn flush(&mut self, coder: Coder<'_>, end: bool, emit: &mut dyn FnMut(u32, &[u8])) {
        let mode = coder.model.mode;
        let block_symbols = with_spelling!(&coder.model.spelling, |spelling| spelling.block_symbols());
        while self.draft.len() > 0 || (end && !self.wrote_any) {
            if !end && self.draft.len() < mode.max_entries().min(block_symbols) {
                return;
            }
            let symbols = with_simd!(|_| self.draft.cut(coder, mode.max_entries()));
            if !end && symbols == self.draft.len() {
                return;
            }
            assert!(symbols > 0 || self.draft.len() == 0, "a cut takes at least one symbol");
            let taken = self.written..self.written + symbols;
            self.block.clear();
            let mut next_row = self.first_row + symbols as u32;
            if mode.layout != Layout::Dense {
                marks::write(&self.entries.rows[taken.clone()], self.first_row, &mut self.block);
                next_row = self.entries.rows.get(taken.end).copied().unwrap_or(next_row);
            }
            if mode.deltas {
                let anchor = self.anchor.unwrap_or(0);
                mode.write_anchor(anchor, &mut self.block);
                self.anchor = Some(mode.anchor_after(&self.entries.keys[taken.clone()], anchor));
            }
            with_simd!(|_| self.draft.write(coder, symbols, &mut self.block));
            emit(self.first_row, &self.block);
            (self.first_row, self.written, self.wrote_any) = (next_row, taken.end, true);
        }
    }
}
