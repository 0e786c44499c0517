//! Blocks: a few hundred bytes that hold a range of rows, however many fit.
//!
//! ```text
//! marks, unless dense    anchor, if deltas    sequence
//! ```

use std::ops::Range;

use super::draft::Draft;
use super::entries::Entries;
use super::marks::{self, Marks};
use super::mode::{Layout, Mode};
use super::model::{Coder, Spelling};
use super::sequence::{Sequence, Spliced, splice};
use super::simd::{Simd, with_simd};
use super::words::TARGET_BITS;
use crate::wire::{Put, Reader, unzigzag, zigzag};

/// A block under this size joins a neighbour, if the two fit one.
pub(crate) const MIN_BYTES: usize = TARGET_BITS / 8 / 4;
pub(crate) const TARGET_BYTES: usize = TARGET_BITS / 8;
/// The cache lines that a block of the usual size touches.
pub(crate) const LINES: usize = 7;
/// A dense block over this size splits. The writer's blocks stay under it.
const MAX_BYTES: usize = TARGET_BITS / 8 * 3;
const MAX_DELTAS: usize = 256;

impl Mode {
    /// The most entries in a block. A read adds up the deltas before it, and a change to marks
    /// codes them all again, so those modes get few.
    pub fn max_entries(&self) -> usize {
        match (self.layout, self.deltas) {
            (_, true) => MAX_DELTAS,
            (Layout::Dense, false) => 16384,
            (Layout::Sparse(_), false) => 512,
            (Layout::Runs, false) => 256,
        }
    }

    /// About what `entries` among `rows` take, when their symbols take `symbol_bits` each.
    pub fn estimate_bits(&self, rows: f64, entries: f64, symbol_bits: f64) -> f64 {
        let blocks = (entries * symbol_bits / TARGET_BITS as f64).max(entries / self.max_entries() as f64);
        let (mut block_bits, mut entry_bits) = (46.0, symbol_bits);
        if self.layout != Layout::Dense {
            block_bits += 40.0;
            entry_bits += marks::mark_bits(entries, rows);
        }
        if self.deltas {
            block_bits += 32.0;
        }
        blocks * block_bits + entries * entry_bits
    }

    /// Anchors are stored as their distance from this, which is where such keys tend to lie.
    fn anchor_base(&self) -> u64 {
        if self.decimal.is_some() { super::decimal::CENTRE } else { 1 << 63 }
    }

    /// The shorter of an anchor's two forms: from zero, or from the base.
    fn write_anchor(&self, anchor: u64, out: &mut Vec<u8>) {
        let near = zigzag(anchor.wrapping_sub(self.anchor_base()));
        let (flag, rest) = if near < anchor { (1, near) } else { (0, anchor) };
        out.push(flag | (rest << 1) as u8);
        out.put_varint(rest >> 7);
    }

    #[inline(always)]
    fn read_anchor(&self, reader: &mut Reader<'_>) -> Option<u64> {
        let first = reader.byte()?;
        let rest = reader.varint()? << 7 | u64::from(first >> 1);
        Some(if first & 1 == 1 { unzigzag(rest).wrapping_add(self.anchor_base()) } else { rest })
    }
}

struct Parts<'a> {
    marks: Marks<'a>,
    anchor: u64,
    sequence: Sequence<'a>,
}

impl<'a> Parts<'a> {
    #[inline(always)]
    fn parse(mode: &Mode, bytes: &'a [u8]) -> Self {
        let mut reader = Reader(bytes);
        let marks = if mode.layout == Layout::Dense { None } else { Marks::read(&mut reader) };
        let anchor = if mode.deltas { mode.read_anchor(&mut reader) } else { None };
        Self { marks: marks.unwrap_or_default(), anchor: anchor.unwrap_or(0), sequence: Sequence::parse(reader.0) }
    }

    /// Fills `keys` with those of the entries from `first` on.
    fn keys(&self, simd: Simd, coder: Coder<'_>, first: usize, keys: &mut [u64]) {
        let (mode, mut anchor) = (coder.model.mode, self.anchor);
        if mode.deltas && first > 0 {
            anchor = self.with_deltas(simd, coder, first, |symbols| Mode::anchor_past(symbols, anchor));
        }
        self.sequence.decode(simd, coder, first, keys);
        if mode.deltas || mode.decimal.is_some() {
            with_simd!(simd => |_| mode.to_keys(keys, anchor));
        }
    }

    /// Gives `sum` the symbols of the first `count` entries.
    #[inline(always)]
    fn with_deltas(&self, simd: Simd, coder: Coder<'_>, count: usize, sum: impl FnOnce(&[u64]) -> u64) -> u64 {
        let symbols = &mut [0; MAX_DELTAS][..count.min(MAX_DELTAS)];
        self.sequence.decode(simd, coder, 0, symbols);
        sum(symbols)
    }
}

/// The key of `row`, counted from the block's first. `len` is its rows, or zero if that is not known.
#[inline(always)]
pub(crate) fn get(simd: Simd, coder: Coder<'_>, bytes: &[u8], len: usize, row: usize) -> u64 {
    if coder.model.is_plain {
        return Sequence::parse(bytes).get(simd, coder, len, row);
    }
    get_in_any_mode(coder, bytes, row)
}

#[inline(never)]
fn get_in_any_mode(coder: Coder<'_>, bytes: &[u8], row: usize) -> u64 {
    with_simd!(|simd| {
        let mode = &coder.model.mode;
        let parts = Parts::parse(mode, bytes);
        let entry = match mode.layout {
            Layout::Dense => row,
            Layout::Runs => parts.marks.count_up_to(simd, row).0.saturating_sub(1),
            Layout::Sparse(dominant) => match parts.marks.count_up_to(simd, row) {
                (count, true) => count - 1,
                (_, false) => return dominant,
            },
        };
        if !mode.deltas {
            return mode.swap(parts.sequence.get(simd, coder, parts.marks.len, entry));
        }
        parts.with_deltas(
            simd,
            coder,
            entry + 1,
            #[inline(always)]
            |symbols| match symbols.last() {
                Some(0) => 0,
                _ => mode.swap(Mode::anchor_past(symbols, parts.anchor)),
            },
        )
    })
}

/// Where the block of some row is likely to lie, if all rows take the same.
pub(crate) struct Guess {
    /// It starts so many rows and bytes before the row.
    pub lead_rows: usize,
    pub lead_bytes: usize,
    /// Whether it may take twice [`LINES`].
    pub is_long: bool,
}

/// `row` counts from a segment's first.
#[inline(always)]
pub(crate) fn guess(coder: Coder<'_>, row: usize) -> Guess {
    match &coder.model.spelling {
        Spelling::Words(_) if coder.model.is_roomy => {
            Guess { lead_rows: 0, lead_bytes: TARGET_BYTES * 2, is_long: true }
        }
        even @ (Spelling::Digits(_) | Spelling::Tuples(_)) if coder.model.is_plain => {
            let lead_rows = (row as u32 % (even.block_symbols() as u32).max(1)) as usize;
            Guess { lead_rows, lead_bytes: 0, is_long: false }
        }
        _ => Guess { lead_rows: 0, lead_bytes: TARGET_BYTES * 7 / 8, is_long: false },
    }
}

/// Fills `keys` with those of the rows from `first` on, counted from the block's first.
pub(crate) fn decode(simd: Simd, coder: Coder<'_>, bytes: &[u8], first: usize, keys: &mut [u64]) {
    let mode = &coder.model.mode;
    if mode.layout == Layout::Dense {
        return Parts::parse(mode, bytes).keys(simd, coder, first, keys);
    }
    let mut entries = Entries::default();
    decode_entries(coder, bytes, 0..(first + keys.len()) as u32, &mut entries);
    with_simd!(simd => |_| entries.expand(mode.layout, first as u32, keys));
}

/// Appends the entries of a block that holds `rows`, or its first ones if it holds more.
/// Gives the block's anchor.
pub(crate) fn decode_entries(coder: Coder<'_>, bytes: &[u8], rows: Range<u32>, out: &mut Entries) -> u64 {
    with_simd!(|simd| {
        let layout = coder.model.mode.layout;
        let parts = Parts::parse(&coder.model.mode, bytes);
        let mut len = rows.len();
        if layout != Layout::Dense {
            let start = out.rows.len();
            parts.marks.decode(rows.start, &mut out.rows);
            if layout == Layout::Runs {
                // Forged marks may not start at the first row, or rise; the entries always do.
                out.rows.resize(out.rows.len().max(start + 1), 0);
                out.rows[start] = rows.start;
            }
            let mut next = rows.start;
            len = out.rows[start..]
                .iter()
                .take_while(|&&row| (std::mem::replace(&mut next, row + 1)..rows.end).contains(&row))
                .count();
            out.rows.truncate(start + len);
        }
        let start = out.keys.len();
        out.keys.resize(start + len, 0);
        parts.keys(simd, coder, 0, &mut out.keys[start..]);
        parts.anchor
    })
}

/// What [`set`] did.
pub(crate) enum Edit {
    InPlace,
    /// The buffer holds the block's replacement.
    Replaced,
    /// Nothing yet: the block must be decoded, changed and written again.
    Rewrite,
}

/// Sets `row` of a block of `len` rows, or appends one if `row` is `len`. Gives the old key,
/// which for an append means nothing.
pub(crate) fn set(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    len: usize,
    row: usize,
    key: u64,
    out: &mut Vec<u8>,
) -> (u64, Edit) {
    let mode = &coder.model.mode;
    if mode.layout != Layout::Dense || mode.deltas {
        let old = get_in_any_mode(coder, bytes, row);
        // A row that the marks already imply can be appended for free.
        let unchanged = old == key && (row < len || mode.layout != Layout::Dense);
        return (old, if unchanged { Edit::InPlace } else { Edit::Rewrite });
    }
    let (old, spliced) = with_simd!(simd => |simd| splice(simd, coder, bytes, [len, row], mode.swap(key), out));
    let edit = match spliced {
        Spliced::InPlace => Edit::InPlace,
        Spliced::Replaced if out.len() <= MAX_BYTES && row < mode.max_entries() => Edit::Replaced,
        Spliced::Replaced | Spliced::Refused => Edit::Rewrite,
    };
    (mode.swap(old), edit)
}

/// Cuts entries into blocks.
pub(crate) struct Writer {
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
        Self { draft: Draft::new(), entries, written: 0, first_row, anchor, wrote_any: false, symbols, block }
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
        while self.draft.len() > 0 || (end && !self.wrote_any) {
            if !end && self.draft.len() < mode.max_entries().min(coder.model.spelling.block_symbols()) {
                return;
            }
            let symbols = with_simd!(|_| self.draft.cut(coder, mode.max_entries()));
            if !end && symbols == self.draft.len() {
                return;
            }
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

/// How many marks a block has, if its layout is not dense.
pub(crate) fn marks(bytes: &[u8]) -> usize {
    Marks::read(&mut Reader(bytes)).map_or(0, |marks| marks.len)
}
