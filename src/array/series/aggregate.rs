//! The sum, the least and the greatest of a range of rows. Nulls are left out.

use std::cmp::Ordering;
use std::ops::Range;

use super::state::Series;
use crate::array::lane::{Bounds, Tile};
use crate::codec::simd::with_simd;
use crate::error::Result;
use crate::value::{Cell, DataType, Element, Sum, Value};

impl Series {
    pub fn sum(&self, rows: Range<u64>) -> Result<Value> {
        self.check_rows(&rows)?;
        let (ty, mut sum) = (&self.ty, Sum::new(&self.ty)?);
        let least = ty.data_type.integer_range().map(|range| range.0).or((ty.data_type == DataType::Bool).then_some(0));
        if let Some(least) = least.filter(|_| self.keys_are_ranks()) {
            let (keys, values) = self.sum_keys(rows)?;
            let bias = i128::from(ty.nullable) + if least < 0 { 1 << 63 } else { 0 };
            if values > 0 {
                sum.add(&Value::Decimal(keys as i128 - bias * i128::from(values)), 1);
            }
        } else {
            self.cells(rows, |_, cell, count| sum.add(&Value::from_cell(cell, ty), count))?;
        }
        sum.finish()
    }

    /// The sum of the keys, and how many rows are not null.
    fn sum_keys(&self, rows: Range<u64>) -> Result<(u128, u64)> {
        let len = rows.end - rows.start;
        let mut sum = 0;
        let mut zeros = 0;
        self.lanes[0].tiles(rows, |_, tile| {
            match tile {
                Tile::Same(key, count) => {
                    sum += u128::from(key) * u128::from(count);
                    zeros += u64::from(key == 0) * count;
                }
                Tile::Keys(keys) => with_simd!(|_| {
                    // The halves cannot overflow within a tile, so the loop needs no carry.
                    let (mut low, mut high) = (0u64, 0u64);
                    let mut tile_zeros = 0;
                    for &key in keys {
                        low += key & 0xffff_ffff;
                        high += key >> 32;
                        tile_zeros += u64::from(key == 0);
                    }
                    sum += u128::from(low) + (u128::from(high) << 32);
                    zeros += tile_zeros;
                }),
            }
            Ok(())
        })?;
        Ok((sum, if self.ty.nullable { len - zeros } else { len }))
    }

    pub fn min(&self, rows: Range<u64>) -> Result<Value> {
        self.extreme(rows, Ordering::Less)
    }

    pub fn max(&self, rows: Range<u64>) -> Result<Value> {
        self.extreme(rows, Ordering::Greater)
    }

    fn extreme(&self, rows: Range<u64>, wanted: Ordering) -> Result<Value> {
        self.check_rows(&rows)?;
        if !self.keys_are_ranks() {
            let (mut best, mut text) = (None, Vec::new());
            self.cells(rows, |_, cell, _| {
                let so_far = best.map(|rank| if self.text.is_some() { Cell::Bytes(&text) } else { Cell::Rank(rank) });
                match cell {
                    _ if self.ty.is_null(cell) || so_far.is_some_and(|so_far| cell.cmp(&so_far) != wanted) => {}
                    Cell::Rank(rank) => best = Some(rank),
                    Cell::Bytes(bytes) => (best, text) = (Some(0), bytes.to_vec()),
                }
            })?;
            let cell = best.map(|rank| if self.text.is_some() { Cell::Bytes(&text) } else { Cell::Rank(rank) });
            return Ok(cell.map_or(Value::Null, |cell| Value::from_cell(cell, &self.ty)));
        }
        let extreme_of = |bounds: &Bounds| {
            let (zero, other) = ((bounds.has_zero && !self.ty.nullable).then_some(0), bounds.greatest != 0);
            if wanted == Ordering::Less {
                zero.or(other.then_some(bounds.least))
            } else {
                other.then_some(bounds.greatest).or(zero)
            }
        };
        let cannot_win = |seen: &mut Bounds, bounds: &Bounds, _| {
            extreme_of(seen).zip(extreme_of(bounds)).is_some_and(|(seen, best)| best.cmp(&seen) != wanted)
        };
        let mut seen = Bounds::EMPTY;
        self.lanes[0].scan(rows, &mut seen, cannot_win, |seen, _, tile| {
            *seen = match tile {
                Tile::Same(key, _) => seen.with(&[key]),
                Tile::Keys(keys) => with_simd!(|_| seen.with(keys)),
            };
            Ok(())
        })?;
        Ok(extreme_of(&seen).map_or(Value::Null, |key| Value::from_cell(Cell::Rank(key.into()), &self.ty)))
    }
}
