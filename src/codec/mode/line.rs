//! Lines: a value as its distance from a line through the rows around it.
//!
//! That suits values that drift with noise, whose differences hold the noise twice. A row is read and
//! changed alone, as in a plain block. One line is fitted to each *frame* of rows, and each block
//! stores the line from its own first row on.

use super::deltas;
use super::grid::Grid;
use crate::wire::{Put, Reader, unzigzag, zigzag};

/// A frame's last block is short. At this length that adds under a tenth to the blocks of dear symbols.
pub const FRAME_ROWS: usize = 1024;
/// A slope counts in 64ths of a unit, so that its rounding moves a frame's ends by only four units.
const FRACTION_BITS: u32 = 6;
const FRACTION: i64 = (1 << FRACTION_BITS) - 1;
/// So that a slope times a row stays within 64 bits.
const MAX_SLOPE: i64 = 1 << 46;
/// A fit looks at about so many rows. Its error is then a sixth of the noise at a frame's ends.
const SAMPLE: usize = 128;
/// Fewer rows than this give no slope that will hold for the rows that are appended to them.
const MIN_FITTED_ROWS: usize = 16;
/// About what a block's line takes.
pub const STORED_BITS: f64 = 40.0;

/// The *level* of row `n` is `start + unit × ((fraction + slope × n) >> FRACTION_BITS)`.
#[derive(Clone, Copy, Default)]
pub struct Line {
    start: u64,
    unit: u64,
    slope: i64,
    fraction: i64,
}

/// The median of up to twice [`SAMPLE`] numbers.
fn median<T: Copy + Default + Ord>(numbers: impl Iterator<Item = T>) -> Option<T> {
    let mut held = [T::default(); 2 * SAMPLE];
    let len = held.iter_mut().zip(numbers).map(|(slot, number)| *slot = number).count();
    (len > 0).then(|| *held[..len].select_nth_unstable(len / 2).1)
}

impl Line {
    /// Fits `values` by medians, so that rows far out of place do not move it. Its levels are multiples of `unit`.
    pub fn fit(values: &[u64], unit: u64) -> Self {
        let half = values.len() / 2;
        // An odd stride does not beat against data whose period is a power of two.
        let stride = |rows: usize| rows.div_ceil(2 * SAMPLE) | 1;
        let pairs = values.iter().zip(&values[half..]).take(half).step_by(stride(2 * half));
        let rises = pairs
            .filter(|(early, late)| **early != 0 && **late != 0)
            .map(|(early, late)| late.wrapping_sub(*early) as i64);
        let slope = median(rises).map_or(0, |rise| {
            let run = half as i128 * i128::from(unit);
            (i128::from(rise) * (2 << FRACTION_BITS) + run)
                .div_euclid(2 * run)
                .clamp((-MAX_SLOPE).into(), MAX_SLOPE.into())
        });
        let from_zero = Self { start: 0, unit, slope: slope as i64, fraction: 0 };
        let rows = (0..values.len()).step_by(stride(values.len())).filter(|&row| values[row] != 0);
        let start = median(rows.map(|row| values[row].wrapping_sub(from_zero.level(row)))).unwrap_or(0);
        Self { start: start - start % unit, ..from_zero }
    }

    /// The line of the frame `values`, which follows that of `previous`.
    pub fn next(previous: Option<Self>, values: &[u64], unit: u64) -> Self {
        match previous {
            Some(line) if values.len() < MIN_FITTED_ROWS => Self { fraction: line.climb(FRAME_ROWS), ..line },
            _ => Self::fit(values, unit),
        }
    }

    #[inline(always)]
    fn climb(&self, row: usize) -> i64 {
        self.fraction.wrapping_add(self.slope.wrapping_mul(row as i64))
    }

    #[inline(always)]
    pub fn level(&self, row: usize) -> u64 {
        self.start.wrapping_add(self.unit.wrapping_mul((self.climb(row) >> FRACTION_BITS) as u64))
    }

    #[inline(always)]
    pub fn to_symbols(self, words: &mut [u64]) {
        words.iter_mut().enumerate().for_each(|(row, word)| *word = deltas::symbol(*word, self.level(row)));
    }

    /// Turns the symbols of the rows from `first` on into values.
    #[inline(always)]
    pub fn to_values(self, first: usize, words: &mut [u64]) {
        (first..).zip(words).for_each(|(row, word)| *word = deltas::value(*word, self.level(row)));
    }

    /// Appends a fitted line, from `row` on. The grid has its unit, and an origin that is a multiple of that.
    pub fn write(&self, row: usize, grid: Grid, out: &mut Vec<u8>) {
        let climbed = (self.climb(row) >> FRACTION_BITS) as u64;
        let units = (self.start / self.unit).wrapping_sub(grid.origin / self.unit).wrapping_add(climbed);
        assert_eq!(grid.value(units), self.level(row), "a line keeps to its model's grid");
        out.put_varint(zigzag(units));
        out.put_varint(zigzag(self.slope as u64) << FRACTION_BITS | (self.climb(row) & FRACTION) as u64);
    }

    #[inline(always)]
    pub fn read(reader: &mut Reader<'_>, grid: Grid) -> Option<Self> {
        let start = grid.value(unzigzag(reader.long_varint()?));
        let both = reader.long_varint()?;
        Some(Self {
            start,
            unit: grid.unit,
            slope: unzigzag(both >> FRACTION_BITS) as i64,
            fraction: both as i64 & FRACTION,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nulls_and_outliers_do_not_move_a_line() {
        let on_line = |row: usize| (1 << 60) - (row as u64 * 5 / 2) * 1024;
        let value = |row: usize| match row % 11 {
            0 => 0,
            4 => u64::MAX / (row as u64),
            _ => on_line(row),
        };
        let line = Line::fit(&Vec::from_iter((0..FRAME_ROWS).map(value)), 1024);
        assert!((0..FRAME_ROWS).all(|row| line.level(row).abs_diff(on_line(row)) <= 1024));

        assert!(Line::next(Some(line), &[1], 1024).level(100).abs_diff(on_line(FRAME_ROWS + 100)) <= 1024);

        let grid = Grid { origin: 1 << 59, unit: 1024 };
        let mut bytes = Vec::new();
        line.write(333, grid, &mut bytes);
        let rest = Line::read(&mut Reader(&bytes), grid).unwrap();
        assert!((333..FRAME_ROWS).all(|row| rest.level(row - 333) == line.level(row)));
    }
}
