//! Modes: which rows of a block get a symbol, and how a key becomes one.

mod decimal;
pub mod deltas;
mod entries;
mod grid;
mod line;
pub mod marks;
pub mod posts;

pub use decimal::{Decimal, Float, MAX_DIGITS, MAX_REACH_BITS};
pub use entries::{Entries, Layout};
pub use grid::Grid;
pub use line::{FRAME_ROWS, Line};
pub use marks::Marks;
pub use posts::Posts;

use super::spelling::TARGET_BITS;
use crate::feature::{Feature, Features};
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The most entries in a block of deltas without posts, all of which a read may have to add up.
const MAX_DELTAS: usize = 256;
/// The most entries in other blocks. Even a column of one bit in a hundred fills a dense block of the
/// usual size. A read counts the marks before its row, so those blocks get few, or half as many again
/// where that pays for their posts.
const MAX_DENSE: usize = 16384;
const MAX_SPARSE: usize = 512;
const MAX_RUNS: usize = 256;
const MAX_RUNS_WITH_POSTS: usize = 384;
/// About what a block takes besides its entries: in the index and its header, and for the head of its marks.
const BLOCK_BITS: f64 = 46.0;
const MARKS_BITS: f64 = 40.0;

/// The stored mode is a layout's number in these bits, and the flags below.
const LAYOUT: u8 = 3;
const DELTAS: u8 = 4;
const DECIMAL: u8 = 8;
const SINGLE: u8 = 16;
const NULLABLE: u8 = 32;
const AMENDABLE: u8 = 64;
/// A second byte follows, with the next flags.
const EXTENDED: u8 = 128;
const LINES: u8 = 1;
const CORRECTED: u8 = 2;

/// What an entry's symbol counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// Nothing: the symbol stands for the key alone.
    Direct,
    /// The entry before. If the mode is amendable its blocks have [`Posts`].
    Deltas,
    /// A [`Line`] through its rows, whose levels are multiples of this unit. The layout is dense.
    Lines { unit: u64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub layout: Layout,
    pub basis: Basis,
    pub decimal: Option<Decimal>,
    /// Whether a block may start with amendments. Runs and deltas may be, and were not in release 0.1.
    pub is_amendable: bool,
}

impl Mode {
    pub const fn plain(layout: Layout) -> Self {
        Self { layout, basis: Basis::Direct, decimal: None, is_amendable: false }
    }

    /// The mode that a writer gives to new models.
    pub fn new(layout: Layout, basis: Basis, decimal: Option<Decimal>) -> Self {
        let mode = Self { layout, basis, decimal, is_amendable: false };
        assert!(layout == Layout::Dense || !matches!(basis, Basis::Lines { .. }), "lines go through every row");
        Self { is_amendable: mode.could_be_amended(), ..mode }
    }

    /// Whether a change to one row would change several entries, and a block's first byte is never zero.
    fn could_be_amended(&self) -> bool {
        self.layout == Layout::Runs || (self.layout == Layout::Dense && self.basis == Basis::Deltas)
    }

    #[inline(always)]
    pub fn is_direct(&self) -> bool {
        self.basis == Basis::Direct
    }

    #[inline(always)]
    pub fn has_posts(&self) -> bool {
        self.is_amendable && self.basis == Basis::Deltas
    }

    /// Whether it relies on the order of the rows, so that keys out of that order cost far more than others.
    #[inline(always)]
    pub fn is_ordered(&self) -> bool {
        self.is_amendable || !self.is_direct()
    }

    /// Whether a model of this mode suits a chunk that would have chosen `wanted`.
    pub fn serves(&self, wanted: &Self) -> bool {
        let decimals_agree = match (self.decimal, wanted.decimal) {
            (Some(own), Some(wanted)) => own.serves(wanted),
            (own, wanted) => own == wanted,
        };
        decimals_agree && Self { decimal: wanted.decimal, ..*self } == *wanted
    }

    /// The nearest mode that has no parameter, of which there are four.
    pub fn without_parameters(&self) -> Self {
        let layout = if self.layout == Layout::Dense { Layout::Dense } else { Layout::Runs };
        Self::new(layout, if self.is_direct() { Basis::Direct } else { Basis::Deltas }, None)
    }

    /// What a reader must know, beyond release 0.1's format.
    pub fn features(&self) -> Features {
        let used = [
            self.is_amendable.then_some(Feature::Sorted),
            matches!(self.basis, Basis::Lines { .. }).then_some(Feature::Lines),
            self.decimal.and_then(|decimal| decimal.reach_bits).map(|_| Feature::Corrections),
        ];
        used.into_iter().flatten().collect()
    }

    /// A key with any decimal made an integer, which is called its *value*. It is its own inverse.
    #[inline(always)]
    pub fn swap(&self, key: u64) -> u64 {
        match self.decimal {
            Some(decimal) => decimal.swap(key),
            None => key,
        }
    }

    #[inline(always)]
    pub fn swap_all(&self, words: &mut [u64]) {
        if let Some(decimal) = self.decimal {
            decimal.swap_all(words);
        }
    }

    /// The anchor that makes the first of `keys` a difference of zero.
    pub fn first_anchor(&self, keys: &[u64]) -> u64 {
        keys.iter().find(|&&key| key != 0).map_or(0, |&key| self.swap(key))
    }

    /// The anchor for what follows `keys`.
    pub fn anchor_after(&self, keys: &[u64], anchor: u64) -> u64 {
        keys.iter().rfind(|&&key| key != 0).map_or(anchor, |&key| self.swap(key))
    }

    /// How many rows at a time a survey and a writer must be given, but for the last, to find the same symbols.
    pub fn rows_at_once(&self) -> usize {
        if matches!(self.basis, Basis::Lines { .. }) { FRAME_ROWS } else { 1 }
    }

    /// Turns entries' keys into symbols. A key of zero, which is null, stays zero. `note` is given each
    /// line that is fitted, with its rows.
    #[inline(always)]
    pub fn to_symbols(self, words: &mut [u64], anchor: u64, mut note: impl FnMut(Line, usize)) {
        self.swap_all(words);
        match self.basis {
            Basis::Direct => {}
            Basis::Deltas => deltas::to_symbols(words, anchor),
            Basis::Lines { unit } => {
                let mut previous = None;
                for frame in words.chunks_mut(FRAME_ROWS) {
                    let line = Line::next(previous, frame, unit);
                    previous = Some(line);
                    line.to_symbols(frame);
                    note(line, frame.len());
                }
            }
        }
    }

    /// The most entries in a block.
    pub fn max_entries(&self) -> usize {
        match (self.layout, self.basis) {
            (_, Basis::Lines { .. }) => FRAME_ROWS,
            (Layout::Dense, _) if self.has_posts() => posts::MAX_ENTRIES,
            _ if self.has_posts() => MAX_RUNS_WITH_POSTS,
            (_, Basis::Deltas) => MAX_DELTAS,
            (Layout::Dense, Basis::Direct) => MAX_DENSE,
            (Layout::Sparse(_), Basis::Direct) => MAX_SPARSE,
            (Layout::Runs, Basis::Direct) => MAX_RUNS,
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
        match self.basis {
            Basis::Direct => {}
            Basis::Deltas => {
                block_bits += posts::HEAD_BITS;
                entry_bits += posts::bits_per_entry(symbol_bits);
            }
            Basis::Lines { .. } => block_bits += line::STORED_BITS,
        }
        blocks * block_bits + entries * entry_bits
    }

    /// Anchors without posts are stored as their distance from this, which is where such keys tend to lie.
    #[inline(always)]
    pub fn anchor_base(&self) -> u64 {
        if self.decimal.is_some() { decimal::CENTRE } else { 1 << 63 }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let layout = match self.layout {
            Layout::Dense => 0,
            Layout::Sparse(_) => 1,
            Layout::Runs => 2,
        };
        let flag = |flag: u8, is_set: bool| if is_set { flag } else { 0 };
        let float = |float: Float| DECIMAL | flag(SINGLE, float.single) | flag(NULLABLE, float.nullable);
        let reach_bits = self.decimal.and_then(|decimal| decimal.reach_bits);
        let more = flag(LINES, matches!(self.basis, Basis::Lines { .. })) | flag(CORRECTED, reach_bits.is_some());
        out.push(
            layout
                | flag(DELTAS, self.basis == Basis::Deltas)
                | self.decimal.map_or(0, |decimal| float(decimal.float))
                | flag(AMENDABLE, self.is_amendable)
                | flag(EXTENDED, more != 0),
        );
        out.extend((more != 0).then_some(more));
        if let Layout::Sparse(dominant) = self.layout {
            out.put_varint(dominant);
        }
        out.extend(self.decimal.map(|decimal| decimal.digits));
        out.extend(reach_bits);
        if let Basis::Lines { unit } = self.basis {
            out.put_varint(unit);
        }
    }

    pub fn parse(reader: &mut Reader<'_>) -> Parsed<Self> {
        let flags = reader.field("mode").byte()?;
        let more = match flags & EXTENDED {
            0 => 0,
            _ => reader.field("second byte of the mode").byte_within(1..=LINES | CORRECTED)?,
        };
        let layout = match flags & LAYOUT {
            0 => Layout::Dense,
            1 => Layout::Sparse(reader.field("dominant key").varint()?),
            2 => Layout::Runs,
            other => return Err(Malformed::new("layout", other, "be from 0 to 2")),
        };
        let mut decimal = None;
        if flags & DECIMAL != 0 {
            let float = Float { single: flags & SINGLE != 0, nullable: flags & NULLABLE != 0 };
            let digits = reader.field("number of places").byte_within(0..=MAX_DIGITS)?;
            let reach_bits = (more & CORRECTED != 0).then(|| reader.field("reach").byte_within(1..=MAX_REACH_BITS));
            decimal = Some(Decimal { float, digits, reach_bits: reach_bits.transpose()? });
        }
        Malformed::unless(more & CORRECTED == 0 || decimal.is_some(), "mode", flags, "be decimal, with corrections")?;
        let mut basis = if flags & DELTAS != 0 { Basis::Deltas } else { Basis::Direct };
        if more & LINES != 0 {
            Malformed::unless(flags & (LAYOUT | DELTAS) == 0, "mode", flags, "be dense without deltas, with lines")?;
            basis = Basis::Lines { unit: reader.field("unit").varint_within(grid::UNITS)? };
        }
        let mode = Self { layout, basis, decimal, is_amendable: flags & AMENDABLE != 0 };
        let rule = "be of runs or of dense deltas, to be amendable";
        Malformed::unless(mode.could_be_amended() || !mode.is_amendable, "mode", flags, rule)?;
        Ok(mode)
    }

    /// Appends the part of a model's grid that this mode uses.
    pub fn write_grid(&self, grid: Grid, out: &mut Vec<u8>) {
        if self.has_posts() {
            out.put_varint(grid.unit);
        }
        if self.has_posts() || matches!(self.basis, Basis::Lines { .. }) {
            out.put_varint(grid.origin);
        }
    }

    pub fn parse_grid(&self, reader: &mut Reader<'_>) -> Parsed<Grid> {
        let unit = match self.basis {
            Basis::Lines { unit } => unit,
            _ if self.has_posts() => reader.field("unit").varint_within(grid::UNITS)?,
            _ => return Ok(Grid::WHOLE),
        };
        let origin = reader.field("origin").varint()?;
        let rule = format_args!("be a multiple of the unit, {unit}");
        Malformed::unless(self.has_posts() || origin.is_multiple_of(unit), "origin", origin, rule)?;
        Ok(Grid { origin, unit })
    }
}
