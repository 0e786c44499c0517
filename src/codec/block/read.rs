//! Reads one row of a block, or many.

use std::ops::Range;

use super::sequence::Sequence;
use crate::codec::mode::{Entries, Layout, MAX_DELTAS, Marks, Mode};
use crate::codec::model::Coder;
use crate::codec::simd::{Simd, with_simd};
use crate::codec::spelling::{TARGET_BYTES, Target};
use crate::wire::Reader;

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
pub fn get(simd: Simd, coder: Coder<'_>, bytes: &[u8], len: usize, row: usize) -> u64 {
    if coder.model.is_plain {
        return Sequence::parse(bytes).get(simd, coder, Target { at: row, len });
    }
    get_in_any_mode(coder, bytes, row)
}

#[inline(never)]
pub fn get_in_any_mode(coder: Coder<'_>, bytes: &[u8], row: usize) -> u64 {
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
            return mode.swap(parts.sequence.get(simd, coder, Target { at: entry, len: parts.marks.len }));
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
pub struct Guess {
    /// It starts so many rows and bytes before the row.
    pub lead_rows: usize,
    pub lead_bytes: usize,
    /// Whether it may take twice [`LINES`](super::LINES).
    pub is_long: bool,
}

/// `row` counts from a segment's first.
#[inline(always)]
pub fn guess(coder: Coder<'_>, row: usize) -> Guess {
    if let Some(rows) = coder.model.even_block_rows {
        return Guess { lead_rows: (row as u32 % rows) as usize, lead_bytes: 0, is_long: false };
    }
    // The row may be anywhere in its block, so the guess starts about a block before it.
    match coder.model.is_roomy {
        true => Guess { lead_rows: 0, lead_bytes: TARGET_BYTES * 2, is_long: true },
        false => Guess { lead_rows: 0, lead_bytes: TARGET_BYTES * 7 / 8, is_long: false },
    }
}

/// Fills `keys` with those of the rows from `first` on, counted from the block's first.
pub fn decode(simd: Simd, coder: Coder<'_>, bytes: &[u8], first: usize, keys: &mut [u64]) {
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
pub fn decode_entries(coder: Coder<'_>, bytes: &[u8], rows: Range<u32>, out: &mut Entries) -> u64 {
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

/// How many marks a block has, if its layout is not dense.
pub fn marks(bytes: &[u8]) -> usize {
    Marks::read(&mut Reader(bytes)).map_or(0, |marks| marks.len)
}
