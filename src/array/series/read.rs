//! Reads values from a series.

use std::ops::Range;

use super::state::Series;
use crate::array::lane::Tile;
use crate::array::rows::locate;
use crate::array::text::OWN;
use crate::codec::simd::with_simd;
use crate::error::{Error, Result};
use crate::value::{Cell, ColumnType, Element, Form};

/// A thread keeps up to so much room to decode strings in, which spares each query an allocation.
const KEPT_ROOM_BYTES: usize = 16 << 10;
/// `take` starts to load a row's own text so many rows before it decodes it.
const PREFETCH_ROWS: usize = 8;

/// In a chunk of under a bit a row, most rows are alike, and many writes bring the value that is there.
const MIN_UNIFORM_ROWS_PER_BYTE: usize = 8;

thread_local!(static ROOM: std::cell::Cell<Vec<u8>> = const { std::cell::Cell::new(Vec::new()) });

#[inline(always)]
pub(super) fn join(low: u64, high: u64) -> i128 {
    i128::from(high as i64) << 64 | i128::from(low)
}

#[inline(always)]
fn extend_with_ranks<T: Element>(out: &mut Vec<T>, keys: &[u64], ty: ColumnType) {
    out.extend(keys.iter().map(|&key| T::from_cell(Cell::Rank(key.into()), &ty)));
}

impl Series {
    #[inline]
    pub fn query<T: Element>(&self, row: u64) -> Result<T> {
        self.check_row(row)?;
        let key = self.lanes[0].get_alone(row)?;
        if self.keys_are_ranks() {
            return Ok(T::from_cell(Cell::Rank(key.into()), &self.ty));
        }
        // A thread that is ending has no room left, and uses a new one.
        let mut room = ROOM.try_with(std::cell::Cell::take).unwrap_or_default();
        let value = T::from_cell(self.cell(row, key, &mut room)?, &self.ty);
        if room.capacity() <= KEPT_ROOM_BYTES {
            let _ = ROOM.try_with(|kept| kept.set(room));
        }
        Ok(value)
    }

    /// Whether `row` is known to hold `cell`. It looks only where that is likely, and so worth a read.
    #[inline]
    pub fn holds_already(&self, row: u64, cell: Cell<'_>) -> bool {
        let Ok(chunk) = self.lanes[0].chunk(locate(row).0) else { return false };
        let is_possible = match cell {
            Cell::Rank(rank) => chunk.bounds.holds(rank as u64),
            Cell::Bytes(_) => chunk.bounds.least < OWN || chunk.bounds.greatest > OWN,
        };
        let holds = |key| self.cell(row, key, &mut Vec::new()).is_ok_and(|held| held == cell);
        is_possible
            && chunk.size_bytes as usize * MIN_UNIFORM_ROWS_PER_BYTE < chunk.len()
            && self.lanes[0].get_alone(row).is_ok_and(holds)
    }

    pub fn prefetch(&self, row: u64) {
        self.lanes[0].prefetch(row);
        self.scattered_text().into_iter().for_each(|text| text.prefetch(row));
    }

    /// The cell of `row`, whose key in the first lane is `key`.
    #[inline]
    pub(super) fn cell<'a>(&'a self, row: u64, key: u64, buffer: &'a mut Vec<u8>) -> Result<Cell<'a>> {
        Ok(match &self.text {
            Some(_) if key == 0 => Cell::NULL,
            Some(text) => Cell::Bytes(text.get(row, key, buffer)?),
            None if self.form == Form::Narrow || (self.form == Form::Brimming && key != 0) => Cell::Rank(key.into()),
            None => Cell::Rank(join(key, self.lanes[1].get_alone(row)?)),
        })
    }

    /// Appends the value of each of `rows`.
    pub fn take<T: Element>(&self, rows: &[u64], out: &mut Vec<T>) -> Result<()> {
        rows.iter().try_for_each(|&row| self.check_row(row))?;
        let (mut keys, mut buffer) = (Vec::with_capacity(rows.len()), Vec::new());
        self.lanes[0].take(rows, &mut keys)?;
        if self.keys_are_ranks() {
            self.convert(&keys, out);
            return Ok(());
        }
        self.cells_of(rows, &keys, &mut buffer, |cell| out.push(T::from_cell(cell, &self.ty)))
    }

    /// Gives `visit` the cell of each of `rows`, whose keys in the first lane are `keys`.
    #[inline]
    pub(super) fn cells_of(
        &self,
        rows: &[u64],
        keys: &[u64],
        buffer: &mut Vec<u8>,
        mut visit: impl FnMut(Cell<'_>),
    ) -> Result<()> {
        for (index, (&row, &key)) in rows.iter().zip(keys).enumerate() {
            if let (Some(&OWN), Some(text)) = (keys.get(index + PREFETCH_ROWS), &self.text) {
                text.prefetch(rows[index + PREFETCH_ROWS]);
            }
            visit(self.cell(row, key, buffer)?);
        }
        Ok(())
    }

    fn convert<T: Element>(&self, keys: &[u64], out: &mut Vec<T>) {
        with_simd!(|simd| {
            // With a local type that it knows to have no nulls, the compiler does far less for each key.
            if self.ty.nullable {
                extend_with_ranks(out, keys, self.ty.clone());
            } else {
                extend_with_ranks(out, keys, ColumnType::new(self.ty.data_type.clone(), false));
            }
            // The next tile's room comes from memory while that tile is decoded.
            let next = keys.len().min(out.capacity() - out.len());
            simd.prefetch_lines(out.as_ptr_range().end, (next * size_of::<T>()).div_ceil(64));
        });
    }

    /// Appends the values of `rows`.
    pub fn scan<T: Element>(&self, rows: Range<u64>, out: &mut Vec<T>) -> Result<()> {
        self.check_rows(&rows)?;
        Error::reserve_rows(out, rows.end - rows.start)?;
        if !self.keys_are_ranks() {
            return self
                .cells(rows, |_, cell, count| out.resize(out.len() + count as usize, T::from_cell(cell, &self.ty)));
        }
        self.lanes[0].tiles(rows, |_, tile| {
            match tile {
                Tile::Same(key, count) => {
                    out.resize(out.len() + count as usize, T::from_cell(Cell::Rank(key.into()), &self.ty))
                }
                Tile::Keys(keys) => self.convert(keys, out),
            }
            Ok(())
        })
    }

    /// False only if none of `rows` is null. It seldom decodes any.
    #[cfg(feature = "arrow")]
    pub fn may_have_null(&self, rows: Range<u64>) -> Result<bool> {
        self.check_rows(&rows)?;
        Ok(self.ty.nullable && self.lanes[0].bounds(rows)?.has_zero)
    }

    /// Gives `visit` the wide keys of `rows`, each with its first row and how
    /// many rows in a row it is known to fill.
    pub(super) fn wide_keys(
        &self,
        rows: Range<u64>,
        mut visit: impl FnMut(u64, i128, u64) -> Result<()>,
    ) -> Result<()> {
        let highs = |rows, visit: &mut dyn FnMut(u64, Tile<'_>) -> Result<()>| self.lanes[1].tiles(rows, visit);
        self.lanes[0].tiles(rows, |first, lows| match lows {
            Tile::Same(OWN, count) if self.text.is_some() => {
                (first..first + count).try_for_each(|row| visit(row, OWN.into(), 1))
            }
            Tile::Same(low, count) if self.lanes[1].is_blank() => visit(first, low.into(), count),
            Tile::Keys(lows) if self.lanes[1].is_blank() => {
                (first..).zip(lows).try_for_each(|(row, &low)| visit(row, low.into(), 1))
            }
            Tile::Same(low, count) => highs(first..first + count, &mut |first, highs| match highs {
                Tile::Same(high, count) => visit(first, join(low, high), count),
                Tile::Keys(highs) => (first..).zip(highs).try_for_each(|(row, &high)| visit(row, join(low, high), 1)),
            }),
            Tile::Keys(lows) => highs(first..first + lows.len() as u64, &mut |start, highs| {
                let mut visit = |row: u64, high| visit(row, join(lows[(row - first) as usize], high), 1);
                match highs {
                    Tile::Same(high, count) => (start..start + count).try_for_each(|row| visit(row, high)),
                    Tile::Keys(highs) => (start..).zip(highs).try_for_each(|(row, &high)| visit(row, high)),
                }
            }),
        })
    }

    /// As [`Self::wide_keys`], with cells.
    pub fn cells(&self, rows: Range<u64>, mut visit: impl FnMut(u64, Cell<'_>, u64)) -> Result<()> {
        let mut reader = self.text.as_ref().map(|text| text.reader());
        self.wide_keys(rows, |first, wide_key, count| {
            let cell = match &mut reader {
                Some(reader) if wide_key != 0 => Cell::Bytes(reader.string(first, wide_key as u64)?),
                _ => Cell::Rank(wide_key),
            };
            visit(first, cell, count);
            Ok(())
        })
    }

    pub fn pending_len(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.pending.len()).sum()
    }

    /// Gives `visit` each row that has an update pending, in order, with its value.
    pub fn for_each_pending(&self, visit: &mut dyn FnMut(u64, Cell<'_>)) -> Result<()> {
        // A sweep takes the lanes in turn, so a row may be pending in the second alone.
        let mut highs = self.lanes[1].pending.iter().map(|update| update.0).peekable();
        let (mut lows, mut buffer) = (self.lanes[0].pending.iter().peekable(), Vec::new());
        while let Some(row) = lows.peek().map(|update| update.0).into_iter().chain(highs.peek().copied()).min() {
            highs.next_if_eq(&row);
            let key = lows
                .next_if(|update| update.0 == row)
                .map_or_else(|| self.lanes[0].get_alone(row), |update| Ok(update.1))?;
            visit(row, self.cell(row, key, &mut buffer)?);
        }
        Ok(())
    }
}
