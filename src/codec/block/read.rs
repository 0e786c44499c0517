//! Reads one row of a block, or many.

use std::ops::Range;

use super::amendments::Amendments;
use super::parts::Parts;
use super::sequence::Sequence;
use crate::codec::mode::{Basis, Entries, Layout, Marks, Mode, deltas};
use crate::codec::model::Coder;
use crate::codec::simd::{Simd, with_simd};
use crate::codec::spelling::{LINES, TARGET_BYTES, Target};
use crate::wire::Reader;

/// The cache lines that the first digits of a block touch.
const FRONT_LINES: usize = 3;
/// Blocks of as many rows differ in size, so a guess of one's place may be about so far out.
const GUESS_ERROR_BYTES: usize = 24;

/// The key of `row`, counted from the block's first. `len` is its rows, or zero if that is not known.
#[inline(always)]
pub fn get(simd: Simd, coder: Coder<'_>, bytes: &[u8], len: usize, row: usize) -> u64 {
    if coder.model.is_plain {
        return Sequence::parse(bytes).get(simd, coder, Target { at: row, len });
    }
    get_in_any_mode(simd, coder, bytes, Target { at: row, len })
}

#[inline(never)]
pub fn get_in_any_mode(simd: Simd, coder: Coder<'_>, bytes: &[u8], row: Target) -> u64 {
    with_simd!(simd => |simd| {
        let parts = Parts::parse(coder.model, bytes);
        parts.unamended(simd, coder, row).wrapping_add(parts.amendments.difference(simd, row.at))
    })
}

/// Starts to load what a read of `row` will need of a block.
#[inline(always)]
pub fn prefetch(simd: Simd, coder: Coder<'_>, bytes: &[u8], row: usize) {
    let Range { start, end } = bytes.as_ptr_range();
    let Some(outline) = &coder.model.outline else { return simd.prefetch_lines(start, LINES) };
    simd.prefetch_lines(start, FRONT_LINES);
    simd.prefetch_lines(start.wrapping_add(outline.front_bytes), 1);
    simd.prefetch_lines(end.wrapping_sub(outline.offset_from_end(row)), 1);
}

/// As [`prefetch`], before the block is found. `row` counts from the first of some blocks, and `place` says
/// about where among them a row is.
#[inline(always)]
pub fn prefetch_by_guess(simd: Simd, coder: Coder<'_>, row: usize, place: impl Fn(usize) -> *const u8) {
    if let Some(outline) = &coder.model.outline {
        let at = (row as u32 % outline.symbols) as usize;
        simd.prefetch_lines(place(row - at).wrapping_sub(GUESS_ERROR_BYTES), FRONT_LINES + 1);
        let end = place(row - at + outline.symbols.get() as usize);
        simd.prefetch_lines(end.wrapping_sub(outline.offset_from_end(at) + GUESS_ERROR_BYTES), 2);
    } else if coder.model.is_roomy {
        // The row may be anywhere in its block, so these start about a block before it.
        simd.prefetch_lines(place(row).wrapping_sub(TARGET_BYTES * 2), 2 * LINES);
    } else {
        simd.prefetch_lines(place(row).wrapping_sub(TARGET_BYTES * 7 / 8), LINES + 1);
    }
}

/// Fills `keys` with those of the rows from `first` on, counted from the block's first.
pub fn decode(simd: Simd, coder: Coder<'_>, bytes: &[u8], first: usize, keys: &mut [u64]) {
    if coder.model.is_plain {
        return Sequence::parse(bytes).decode(simd, coder, first, keys);
    }
    let (layout, parts) = (coder.model.mode.layout, Parts::parse(coder.model, bytes));
    if layout == Layout::Dense {
        entry_keys(simd, coder, &parts, first, keys);
    } else {
        let mut entries = Entries::default();
        unamended_entries(simd, coder, &parts, 0..(first + keys.len()) as u32, &mut entries);
        with_simd!(simd => |_| entries.expand(layout, first as u32, keys));
    }
    for amendment in parts.amendments.iter() {
        if let Some(key) = keys.get_mut(amendment.row.wrapping_sub(first)) {
            *key = key.wrapping_add(amendment.difference);
        }
    }
}

/// Fills `keys` with those of the entries from `first` on.
fn entry_keys(simd: Simd, coder: Coder<'_>, parts: &Parts<'_>, first: usize, keys: &mut [u64]) {
    let mode = coder.model.mode;
    parts.sequence.decode(simd, coder, first, keys);
    with_simd!(simd => |simd| {
        match (mode.basis, first.checked_sub(1)) {
            (Basis::Direct, _) => {}
            (Basis::Deltas, None) => deltas::to_values(keys, parts.posts.anchor()),
            (Basis::Deltas, Some(at)) => deltas::to_values(keys, parts.sum(simd, coder, Target { at, len: 0 }).running),
            (Basis::Lines { .. }, _) => parts.line.to_values(first, keys),
        }
        mode.swap_all(keys);
    });
}

/// Appends the entries of a block that holds `rows`, or its first ones if it holds more.
/// Gives the block's anchor.
pub fn decode_entries(coder: Coder<'_>, bytes: &[u8], rows: Range<u32>, out: &mut Entries) -> u64 {
    let (parts, start) = (Parts::parse(coder.model, bytes), out.keys.len());
    unamended_entries(Simd::best(), coder, &parts, rows.clone(), out);
    for amendment in parts.amendments.iter().filter(|amendment| amendment.row < rows.len()) {
        if coder.model.mode.layout == Layout::Dense {
            out.keys[start + amendment.row] = out.keys[start + amendment.row].wrapping_add(amendment.difference);
        } else {
            let row = rows.start + amendment.row as u32;
            let key = out.run_key(row).expect("a block of runs has an entry at its first row");
            out.set(Layout::Runs, rows.clone(), row, key.wrapping_add(amendment.difference));
        }
    }
    parts.posts.anchor()
}

fn unamended_entries(simd: Simd, coder: Coder<'_>, parts: &Parts<'_>, rows: Range<u32>, out: &mut Entries) {
    let layout = coder.model.mode.layout;
    let mut len = rows.len();
    if layout != Layout::Dense {
        let start = out.rows.len();
        with_simd!(simd => |_| parts.marks.decode(rows.start, &mut out.rows));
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
    entry_keys(simd, coder, parts, 0, &mut out.keys[start..]);
}

/// How many marks a block has, if its layout is not dense.
pub fn marks(mode: Mode, bytes: &[u8]) -> usize {
    let reader = &mut Reader(bytes);
    if mode.is_amendable {
        Amendments::read(reader);
    }
    Marks::read(reader).map_or(0, |marks| marks.len)
}
