//! Writes whole blocks.

use std::collections::VecDeque;
use std::ops::Range;

use super::draft::Draft;
use crate::codec::mode::{Basis, Entries, Layout, Line, deltas, marks, posts};
use crate::codec::model::Coder;
use crate::codec::simd::with_simd;
use crate::codec::spelling::{Spelling, with_spelling};

/// The rows that one line was fitted to.
struct Frame {
    line: Line,
    rows: usize,
    written: usize,
}

/// Cuts entries into blocks.
pub struct Writer {
    draft: Draft,
    /// The entries that wait in the draft start at `written`. Dense keys are kept only for deltas.
    entries: Entries,
    written: usize,
    /// The first row and the anchor of the next block.
    first_row: u32,
    anchor: Option<u64>,
    /// Those that have entries in the draft. No block spans two.
    frames: VecDeque<Frame>,
    wrote_any: bool,
    symbols: Vec<u64>,
    block: Vec<u8>,
}

impl Writer {
    pub fn new(first_row: u32, anchor: Option<u64>) -> Self {
        let (entries, frames, symbols, block) = Default::default();
        Self {
            draft: Draft::default(),
            entries,
            written: 0,
            first_row,
            anchor,
            frames,
            wrote_any: false,
            symbols,
            block,
        }
    }

    /// Adds entries. Symbols in the dictionary are counted in `by_ordinal`, unless it is empty.
    pub fn push(&mut self, coder: Coder<'_>, rows: &[u32], keys: &[u64], by_ordinal: &mut [u32]) {
        let mode = coder.model.mode;
        self.entries.rows.drain(..self.written.min(self.entries.rows.len()));
        self.entries.keys.drain(..self.written.min(self.entries.keys.len()));
        self.written = 0;
        self.entries.rows.extend_from_slice(rows);
        let mut symbols = keys;
        if !mode.is_direct() || mode.decimal.is_some() {
            let anchor = *self.anchor.get_or_insert_with(|| mode.first_anchor(keys));
            self.symbols.clear();
            self.symbols.extend_from_slice(keys);
            mode.to_symbols(&mut self.symbols, mode.anchor_after(&self.entries.keys, anchor), |line, rows| {
                self.frames.push_back(Frame { line, rows, written: 0 })
            });
            symbols = &self.symbols;
            if mode.basis == Basis::Deltas {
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
            let frame_left = self.frames.front().map(|frame| frame.rows - frame.written);
            let may_wait = !end && frame_left.is_none();
            if may_wait && self.draft.len() < mode.max_entries().min(block_symbols) {
                return;
            }
            let symbols = with_simd!(|_| self.draft.cut(coder, frame_left.unwrap_or(mode.max_entries())));
            if may_wait && symbols == self.draft.len() {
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
            self.write_basis(coder, taken.clone());
            with_simd!(|_| self.draft.write(coder, symbols, &mut self.block));
            emit(self.first_row, &self.block);
            (self.first_row, self.written, self.wrote_any) = (next_row, taken.end, true);
        }
    }

    /// Appends what the symbols of the entries `taken` count from, and moves on past them.
    fn write_basis(&mut self, coder: Coder<'_>, taken: Range<usize>) {
        let (mode, grid) = (coder.model.mode, coder.model.grid);
        if let Some(frame) = self.frames.front_mut() {
            frame.line.write(frame.written, grid, &mut self.block);
            frame.written += taken.len();
            if frame.written == frame.rows {
                self.frames.pop_front();
            }
        } else if mode.basis == Basis::Deltas {
            let (keys, anchor) = (&self.entries.keys[taken], self.anchor.unwrap_or(0));
            if mode.has_posts() {
                let ends = (0..keys.len().max(1)).step_by(posts::SPACING);
                let values: Vec<u64> = ends.map(|end| mode.anchor_after(&keys[..end], anchor)).collect();
                posts::write(&values, grid, &mut self.block);
            } else {
                deltas::write_anchor(anchor, mode.anchor_base(), &mut self.block);
            }
            self.anchor = Some(mode.anchor_after(keys, anchor));
        }
    }
}
