//! Modes: which rows of a block get a symbol, and how a key becomes one.

mod decimal;
mod entries;
pub mod marks;

pub use decimal::{Decimal, Float, MAX_DIGITS};
pub use entries::{Entries, Layout};
pub use marks::Marks;

use super::spelling::TARGET_BITS;
use crate::wire::{Malformed, Parsed, Put, Reader, unzigzag, zigzag};

/// The most entries in a block with deltas, all of which a read may have to add up.
pub const MAX_DELTAS: usize = 256;
/// The most entries in other blocks. Even a column of one bit in a hundred fills a dense block of the
/// usual size. A change to marks codes them all again, so those blocks get few.
const MAX_DENSE: usize = 16384;
const MAX_SPARSE: usize = 512;
const MAX_RUNS: usize = 256;
/// About what a block takes besides its entries: in the index and its header, for the head of its
/// marks, and for its anchor.
const BLOCK_BITS: f64 = 46.0;
const MARKS_BITS: f64 = 40.0;
const ANCHOR_BITS: f64 = 32.0;

/// The stored mode is a layout's number in these bits, and the flags below.
const LAYOUT: u8 = 3;
const DELTAS: u8 = 4;
const DECIMAL: u8 = 8;
const SINGLE: u8 = 16;
const NULLABLE: u8 = 32;
const ALL_FLAGS: u8 = LAYOUT | DELTAS | DECIMAL | SINGLE | NULLABLE;

/// The symbol of a difference of zero, so that differences sort as signed numbers.
const NO_CHANGE: u64 = 1 << 63;

/// Adds modulo 2^64 - 1, where zero is written `u64::MAX`. That leaves the word zero for null.
#[inline(always)]
fn add_around(a: u64, b: u64) -> u64 {
    let (sum, carried) = a.overflowing_add(b);
    sum + u64::from(carried)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub layout: Layout,
    /// Whether a symbol is the difference from the entry before.
    pub deltas: bool,
    pub decimal: Option<Decimal>,
}

impl Mode {
    pub const fn plain(layout: Layout) -> Self {
        Self { layout, deltas: false, decimal: None }
    }

    /// A key with any decimal made an integer. It is its own inverse.
    #[inline(always)]
    pub fn swap(&self, key: u64) -> u64 {
        self.decimal.map_or(key, |decimal| decimal.swap(key))
    }

    /// The anchor that makes the first of `keys` a difference of zero.
    pub fn first_anchor(&self, keys: &[u64]) -> u64 {
        keys.iter().find(|&&key| key != 0).map_or(0, |&key| self.swap(key))
    }

    /// The anchor for what follows `keys`.
    pub fn anchor_after(&self, keys: &[u64], anchor: u64) -> u64 {
        keys.iter().rfind(|&&key| key != 0).map_or(anchor, |&key| self.swap(key))
    }

    /// Turns entries' keys into symbols. A key of zero, which is null, stays zero and is left out
    /// of the differences.
    #[inline(always)]
    pub fn to_symbols(self, words: &mut [u64], mut anchor: u64) {
        self.swap_all(words);
        if self.deltas {
            for word in words.iter_mut().filter(|word| **word != 0) {
                let difference = add_around(*word, !anchor);
                anchor = std::mem::replace(word, add_around(difference, NO_CHANGE));
            }
        }
    }

    /// The inverse of [`Self::to_symbols`].
    #[inline(always)]
    pub fn to_keys(self, words: &mut [u64], mut anchor: u64) {
        if self.deltas {
            for word in words.iter_mut().filter(|word| **word != 0) {
                anchor = add_around(anchor, add_around(*word, !NO_CHANGE));
                *word = anchor;
            }
        }
        self.swap_all(words);
    }

    /// The anchor after some differences, which needs their sum and not each key.
    #[inline(always)]
    pub fn anchor_past(symbols: &[u64], anchor: u64) -> u64 {
        let (mut low, mut high, mut count) = (0, 0, 0u64);
        for &symbol in symbols {
            (low, high, count) = (low + (symbol & 0xffff_ffff), high + (symbol >> 32), count + u64::from(symbol != 0));
        }
        // Modulo 2^64 - 1, to multiply by a power of two is to rotate.
        let terms = [low, high.rotate_left(32), !count.rotate_right(1)];
        terms.into_iter().fold(anchor, add_around)
    }

    #[inline(always)]
    fn swap_all(&self, words: &mut [u64]) {
        if let Some(decimal) = self.decimal {
            words.iter_mut().for_each(|word| *word = decimal.swap(*word));
        }
    }

    /// The most entries in a block.
    pub fn max_entries(&self) -> usize {
        match (self.layout, self.deltas) {
            (_, true) => MAX_DELTAS,
            (Layout::Dense, false) => MAX_DENSE,
            (Layout::Sparse(_), false) => MAX_SPARSE,
            (Layout::Runs, false) => MAX_RUNS,
        }
    }

    /// About what `entries` among `rows` take, when their symbols take `symbol_bits` each.
    pub fn estimate_bits(&self, rows: f64, entries: f64, symbol_bits: f64) -> f64 {
        let blocks = (entries * symbol_bits / TARGET_BITS as f64).max(entries / self.max_entries() as f64);
        let (mut block_bits, mut entry_bits) = (BLOCK_BITS, symbol_bits);
        if self.layout != Layout::Dense {
            block_bits += MARKS_BITS;
            entry_bits += marks::mark_bits(entries, rows);
        }
        if self.deltas {
            block_bits += ANCHOR_BITS;
        }
        blocks * block_bits + entries * entry_bits
    }

    /// Anchors are stored as their distance from this, which is where such keys tend to lie.
    fn anchor_base(&self) -> u64 {
        if self.decimal.is_some() { decimal::CENTRE } else { 1 << 63 }
    }

    /// The shorter of an anchor's two forms: from zero, or from the base.
    pub fn write_anchor(&self, anchor: u64, out: &mut Vec<u8>) {
        let near = zigzag(anchor.wrapping_sub(self.anchor_base()));
        let (flag, rest) = if near < anchor { (1, near) } else { (0, anchor) };
        out.push(flag | (rest << 1) as u8);
        out.put_varint(rest >> 7);
    }

    #[inline(always)]
    pub fn read_anchor(&self, reader: &mut Reader<'_>) -> Option<u64> {
        let first = reader.byte()?;
        let rest = reader.varint()? << 7 | u64::from(first >> 1);
        Some(if first & 1 == 1 { unzigzag(rest).wrapping_add(self.anchor_base()) } else { rest })
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let layout = match self.layout {
            Layout::Dense => 0,
            Layout::Sparse(_) => 1,
            Layout::Runs => 2,
        };
        let flag = |flag: u8, is_set: bool| if is_set { flag } else { 0 };
        let float = |float: Float| DECIMAL | flag(SINGLE, float.single) | flag(NULLABLE, float.nullable);
        out.push(layout | flag(DELTAS, self.deltas) | self.decimal.map_or(0, |decimal| float(decimal.float)));
        if let Layout::Sparse(dominant) = self.layout {
            out.put_varint(dominant);
        }
        out.extend(self.decimal.map(|decimal| decimal.digits));
    }

    pub fn parse(reader: &mut Reader<'_>) -> Parsed<Self> {
        let flags = reader.field("mode").byte_within(0..=ALL_FLAGS)?;
        let layout = match flags & LAYOUT {
            0 => Layout::Dense,
            1 => Layout::Sparse(reader.field("dominant key").varint()?),
            2 => Layout::Runs,
            other => return Err(Malformed::new("layout", other, "be from 0 to 2")),
        };
        let mut decimal = None;
        if flags & DECIMAL != 0 {
            let float = Float { single: flags & SINGLE != 0, nullable: flags & NULLABLE != 0 };
            decimal = Some(Decimal { float, digits: reader.field("number of places").byte_within(0..=MAX_DIGITS)? });
        }
        Ok(Self { layout, deltas: flags & DELTAS != 0, decimal })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_survive_nulls_and_half_turns() {
        let mode = Mode { deltas: true, ..Mode::plain(Layout::Dense) };
        let keys = [5, 0, 5 ^ NO_CHANGE, 5, u64::MAX, 0, 0, NO_CHANGE, 1, NO_CHANGE];
        for anchor in [0, 5, NO_CHANGE, u64::MAX] {
            let mut words = keys;
            mode.to_symbols(&mut words, anchor);
            assert!((0..keys.len()).all(|at| keys[at] == 0 || Mode::anchor_past(&words[..=at], anchor) == keys[at]));
            mode.to_keys(&mut words, anchor);
            assert_eq!(words, keys);
        }
    }
}
