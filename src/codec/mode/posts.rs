//! Posts: the running value of a block of deltas, at its start and after every 64th entry. A read adds
//! up only the deltas between its entry and the nearer post.
//!
//! ```text
//! count    anchor    last post    width    the others, as distances from the line between those two
//! ```

use super::grid::Grid;
use crate::codec::bits::{self, BitWriter};
use crate::wire::{Put, Reader, unzigzag, zigzag};

/// Entries from one post to the next. At half as many, dear symbols would pay 4% for their posts.
pub const SPACING: usize = 64;
/// The most posts after the anchor. A longer block would save little, and be slow to write again.
const MAX_COUNT: usize = 15;
pub const MAX_ENTRIES: usize = (MAX_COUNT + 1) * SPACING;
/// The first byte is one more than the count, so never zero, and has this flag if the unit is the grid's.
const ON_GRID: u8 = 32;
/// About what the count, the anchor and the width take.
pub const HEAD_BITS: f64 = 32.0;
/// A sum of [`SPACING`] symbols strays about this many bits further than one does.
const STRAY_BITS: f64 = 5.0;
/// Under this many bits a symbol, most sums do not stray at all.
const STEADY_BITS: f64 = 0.25;

/// About what posts add to each entry.
pub fn bits_per_entry(symbol_bits: f64) -> f64 {
    (symbol_bits + STRAY_BITS * (symbol_bits / STEADY_BITS).min(1.0)) / SPACING as f64
}

#[derive(Clone, Copy, Default)]
pub struct Posts<'a> {
    /// How many follow the anchor, which is post 0.
    pub count: usize,
    anchor: u64,
    unit: u64,
    /// The units from the anchor to the last post.
    rise: u64,
    width: u32,
    /// The block from the distances on.
    distances: &'a [u8],
}

/// Where the line puts post `number`, in units from the anchor.
#[inline(always)]
fn expected(rise: u64, number: usize, count: usize) -> u64 {
    (rise.wrapping_mul(number as u64) as i64 / count as i64) as u64
}

/// Appends the posts `values`, the first of which is the anchor.
pub fn write(values: &[u64], mut grid: Grid, out: &mut Vec<u8>) {
    let count = values.len() - 1;
    assert!(count <= MAX_COUNT, "a block keeps to the limit on posts");
    let is_on_grid = values.iter().all(|&value| grid.holds(value));
    if !is_on_grid {
        grid.unit = 1;
    }
    out.push((count as u8 + 1) | if is_on_grid { ON_GRID } else { 0 });
    let anchor = grid.units(values[0]);
    out.put_varint(zigzag(anchor));
    let from_anchor = |number: usize| grid.units(values[number]).wrapping_sub(anchor);
    let rise = from_anchor(count);
    if count > 0 {
        out.put_varint(zigzag(rise));
    }
    if count > 1 {
        let distances =
            (1..count).map(|number| zigzag(from_anchor(number).wrapping_sub(expected(rise, number, count))));
        let width = distances.clone().map(bits::width).fold(0, u32::max);
        out.push(width as u8);
        let mut writer = BitWriter::new(out);
        distances.for_each(|distance| writer.put(distance, width));
        writer.finish();
    }
}

impl<'a> Posts<'a> {
    pub fn of_anchor(anchor: u64) -> Self {
        Self { anchor, ..Self::default() }
    }

    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>, mut grid: Grid) -> Option<Self> {
        let first = reader.byte()?;
        let count = usize::from(first % ON_GRID).checked_sub(1).filter(|&count| count <= MAX_COUNT)?;
        if first & ON_GRID == 0 {
            grid.unit = 1;
        }
        let anchor = grid.value(unzigzag(reader.long_varint()?));
        let rise = if count > 0 { unzigzag(reader.long_varint()?) } else { 0 };
        let width = if count > 1 { u32::from(reader.byte()?).min(u64::BITS) } else { 0 };
        let distances = reader.0;
        reader.take((count.saturating_sub(1) * width as usize).div_ceil(8))?;
        Some(Self { count, anchor, unit: grid.unit, rise, width, distances })
    }

    /// The running value after `number` times [`SPACING`] entries. There must be such a post.
    #[inline(always)]
    pub fn get(&self, number: usize) -> u64 {
        debug_assert!(number <= self.count);
        // Which post is wanted is as random as the row, so the two without a distance take no branch.
        let stored = bits::read(self.distances, number.saturating_sub(1) * self.width as usize, self.width);
        let inner = expected(self.rise, number, self.count.max(1)).wrapping_add(unzigzag(stored));
        let outer = std::hint::select_unpredictable(number == 0, 0, self.rise);
        let units = std::hint::select_unpredictable((number == 0) | (number == self.count), outer, inner);
        self.anchor.wrapping_add(self.unit.wrapping_mul(units))
    }

    #[inline(always)]
    pub fn anchor(&self) -> u64 {
        self.anchor
    }

    /// Appends the posts with `value` as post `number`, which is one of them or the next.
    pub fn write_with(&self, number: usize, value: u64, grid: Grid, out: &mut Vec<u8>) {
        let mut values = [0; MAX_COUNT + 1];
        (0..=self.count).for_each(|number| values[number] = self.get(number));
        values[number] = value;
        write(&values[..=self.count.max(number)], grid, out);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn any_values_read_back_on_the_grid_and_off_it() {
        let mut rng = SmallRng::seed_from_u64(10);
        for round in 0..5000 {
            let grid =
                Grid { origin: rng.random(), unit: Grid::unit_for(rng.random::<u64>() >> rng.random_range(0..64)) };
            let (len, shift) = (rng.random_range(1..=MAX_COUNT + 1), rng.random_range(0..64));
            let value = |_| grid.value((rng.random::<i64>() >> shift) as u64).wrapping_add(round % 2);
            let values: Vec<u64> = (0..len).map(value).collect();
            let mut bytes = Vec::new();
            write(&values, grid, &mut bytes);
            let mut reader = Reader(&bytes);
            let posts = Posts::read(&mut reader, grid).unwrap();
            assert!(reader.0.is_empty() && bytes[0] != 0);
            assert!((0..=posts.count).map(|number| posts.get(number)).eq(values));
        }
    }

    #[test]
    fn a_regular_step_takes_no_distances() {
        let grid = Grid { origin: 1 << 60, unit: 60_000_000 };
        let mut bytes = Vec::new();
        write(&Vec::from_iter((0..16).map(|number| grid.value(number * 64))), grid, &mut bytes);
        assert_eq!(bytes, [16 | ON_GRID, 0, 0x80, 0x0f, 0]);
    }
}
