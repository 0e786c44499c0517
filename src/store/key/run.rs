//! Searches the run, in the column itself.

use std::cmp::Ordering;
use std::ops::Range;

use super::chains::NONE;
use super::guide::{Bracket, Sample};
use super::index::Index;
use crate::array::{Bitmap, Predicate};
use crate::error::Result;
use crate::value::{Cell, Value};

/// A search guesses from the keys' sizes this many times, and then halves, so uneven keys cannot make it long.
const GUESSES: u32 = 4;
/// A guess reads this many bytes of a string, after those that both bounds share.
const GAUGED_BYTES: usize = 8;
/// Holes are passed one by one up to this many, and then by windows that grow by that factor up to a limit.
const SINGLE_HOLES: u64 = 4;
const WINDOW_GROWTH: u64 = 8;
const MAX_WINDOW_ROWS: u64 = 1 << 21;

/// Where a search ended.
enum Landing {
    Found(u64),
    /// The key belongs just before this row.
    Gap(u64),
}

/// Tells about how far a key is from the one that is sought.
struct Gauge<'a> {
    sought: Cell<'a>,
    /// Strings are read as numbers in this radix, from this byte on.
    radix: u32,
    skipped_bytes: usize,
    sought_number: f64,
}

impl<'a> Gauge<'a> {
    #[inline]
    fn new(sought: Cell<'a>, bracket: Bracket<'_>) -> Self {
        let mut gauge = Self { sought, radix: 256, skipped_bytes: 0, sought_number: 0.0 };
        if let Cell::Bytes(bytes) = sought {
            if let [Some(Cell::Bytes(below)), Some(Cell::Bytes(above))] =
                [bracket.below, bracket.above].map(|sample| sample.map(|sample| sample.key.as_cell()))
            {
                gauge.skipped_bytes = below.iter().zip(above).take_while(|(below, above)| below == above).count();
            }
            let is_in = |radix: &u32| {
                gauge.gauged(bytes).all(|byte| char::from(byte).is_digit(*radix) || byte.is_ascii_punctuation())
            };
            gauge.radix = [10, 16].into_iter().find(is_in).unwrap_or(256);
            gauge.sought_number = gauge.number(bytes);
        }
        gauge
    }

    fn gauged(&self, bytes: &[u8]) -> impl Iterator<Item = u8> {
        bytes.iter().copied().skip(self.skipped_bytes).take(GAUGED_BYTES)
    }

    fn number(&self, bytes: &[u8]) -> f64 {
        let digit = |byte: u8| if self.radix == 256 { byte.into() } else { char::from(byte).to_digit(16).unwrap_or(0) };
        let digits = self.gauged(bytes).map(digit).chain(std::iter::repeat(0)).take(GAUGED_BYTES);
        digits.fold(0, |number, digit| number * u64::from(self.radix) + u64::from(digit)) as f64
    }

    #[inline]
    fn point(&self, row: u64, key: Cell<'_>) -> Point {
        let distance = match (key, self.sought) {
            (Cell::Rank(rank), Cell::Rank(sought)) => {
                let distance = rank.saturating_sub(sought);
                i64::try_from(distance).map_or_else(|_| distance as f64, |short| short as f64)
            }
            (Cell::Bytes(bytes), _) => self.number(bytes) - self.sought_number,
            _ => 0.0,
        };
        Point { row, distance }
    }
}

/// A row, and how far its key is above the one that is sought.
#[derive(Clone, Copy)]
struct Point {
    row: u64,
    distance: f64,
}

/// The row at which the line through two points meets the key that is sought.
#[inline]
fn interpolate(below: Point, above: Point) -> Option<u64> {
    let share = -below.distance / (above.distance - below.distance);
    let rows = above.row.checked_sub(below.row)?;
    (0.0..=1.0).contains(&share).then_some(below.row + (share * rows as f64 + 0.5) as u64)
}

/// The lengths of the windows in which holes are passed.
fn window_lengths() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(SINGLE_HOLES * WINDOW_GROWTH), |rows| Some((rows * WINDOW_GROWTH).min(MAX_WINDOW_ROWS)))
}

impl Index<'_> {
    /// Whether a row of the run is no hole.
    #[inline]
    pub fn is_in_place(&self, row: u64) -> Result<bool> {
        Ok((self.head.hashed == 0 || self.link(row)? == NONE) && !self.state.is_deleted(row)?)
    }

    #[inline]
    pub fn within_run(&self, rows: Range<u64>) -> Range<u64> {
        let start = rows.start.clamp(self.head.run.start, self.head.run.end);
        start..rows.end.clamp(start, self.head.run.end)
    }

    /// Which of `rows` are in place.
    fn in_place(&self, rows: Range<u64>) -> Result<Bitmap> {
        let len = rows.end - rows.start;
        let mut in_place = Bitmap::new(len, true);
        if rows.end <= self.links.len() {
            in_place = self.links.filter(rows.clone(), &Predicate::Equal(Value::UInt(NONE)))?;
        } else if rows.start < self.links.len() {
            self.links.filled_runs(rows.start..self.links.len(), |hashed, _| {
                hashed.for_each(|row| in_place.set(row - rows.start, false));
            })?;
        }
        self.state.deleted_in(rows)?.iter().for_each(|deleted| in_place.and_not(deleted));
        Ok(in_place)
    }

    pub fn first_in_place(&self, mut rows: Range<u64>) -> Result<Option<u64>> {
        for row in rows.by_ref().take(SINGLE_HOLES as usize) {
            if self.is_in_place(row)? {
                return Ok(Some(row));
            }
        }
        let mut lengths = window_lengths();
        while let Some(len) = lengths.next().filter(|_| !rows.is_empty()) {
            let end = rows.end.min(rows.start + len);
            if let Some(first) = self.in_place(rows.start..end)?.ones().next() {
                return Ok(Some(rows.start + first));
            }
            rows.start = end;
        }
        Ok(None)
    }

    pub fn last_in_place(&self, mut rows: Range<u64>) -> Result<Option<u64>> {
        for row in rows.by_ref().rev().take(SINGLE_HOLES as usize) {
            if self.is_in_place(row)? {
                return Ok(Some(row));
            }
        }
        let mut lengths = window_lengths();
        while let Some(len) = lengths.next().filter(|_| !rows.is_empty()) {
            let start = rows.start.max(rows.end.saturating_sub(len));
            let in_place = self.in_place(start..rows.end)?;
            if let Some(at) = in_place.words().iter().rposition(|&word| word != 0) {
                return Ok(Some(start + at as u64 * u64::from(u64::BITS) + u64::from(in_place.words()[at].ilog2())));
            }
            rows.end = start;
        }
        Ok(None)
    }

    /// The row in place that has `key`.
    pub fn find_in_run(&self, key: Cell<'_>, buffer: &mut Vec<u8>) -> Result<Option<u64>> {
        if self.head.run.is_empty() {
            return Ok(None);
        }
        let guided = self.guide.with_bracket(self, key, |bracket| {
            let rows = bracket.below.map_or(0, |below| below.row)..bracket.above.map_or(u64::MAX, |above| above.row);
            let rows = self.within_run(rows);
            let landing = self.guess(key, rows.clone(), bracket, buffer)?;
            if self.is_right(&landing, key, buffer)? {
                return Ok(Some(landing));
            }
            let landing = self.halve(key, rows, buffer)?;
            Ok(self.is_right(&landing, key, buffer)?.then_some(landing))
        })?;
        let landing = match guided {
            Some(landing) => landing,
            None => {
                self.guide.forget();
                self.halve(key, self.head.run.clone(), buffer)?
            }
        };
        Ok(if let Landing::Found(row) = landing { Some(row) } else { None })
    }

    #[inline]
    fn is_right(&self, landing: &Landing, key: Cell<'_>, buffer: &mut Vec<u8>) -> Result<bool> {
        match *landing {
            Landing::Found(row) => self.is_in_place(row),
            Landing::Gap(row) => {
                let mut is = |neighbour: Option<u64>, order: Ordering| {
                    neighbour.map_or(Ok(true), |row| self.keys.cell_at(row, buffer).map(|own| own.cmp(&key) == order))
                };
                Ok(is(self.last_in_place(self.head.run.start..row)?, Ordering::Less)?
                    && is(self.first_in_place(row..self.head.run.end)?, Ordering::Greater)?)
            }
        }
    }

    /// Searches `rows` as if they had no holes.
    #[inline]
    fn guess(
        &self,
        key: Cell<'_>,
        mut rows: Range<u64>,
        bracket: Bracket<'_>,
        buffer: &mut Vec<u8>,
    ) -> Result<Landing> {
        let gauge = Gauge::new(key, bracket);
        let point = |sample: &Sample| gauge.point(sample.row, sample.key.as_cell());
        let mut below = bracket.below.map(point);
        let mut above = bracket.above.map(point);
        let mut guesses = 0..GUESSES;
        while !rows.is_empty() {
            let guess = match (below, above) {
                (_, None) => Some(rows.end),
                (None, _) => Some(rows.start),
                (Some(below), Some(above)) => guesses.next().and_then(|_| interpolate(below, above)),
            };
            let row = guess.unwrap_or(rows.start.midpoint(rows.end)).clamp(rows.start, rows.end - 1);
            let own = self.keys.cell_at(row, buffer)?;
            match own.cmp(&key) {
                Ordering::Equal => return Ok(Landing::Found(row)),
                Ordering::Less => (below, rows.start) = (Some(gauge.point(row, own)), row + 1),
                Ordering::Greater => (above, rows.end) = (Some(gauge.point(row, own)), row),
            }
        }
        Ok(Landing::Gap(rows.start))
    }

    /// Searches those of `rows` that are in place.
    fn halve(&self, key: Cell<'_>, mut rows: Range<u64>, buffer: &mut Vec<u8>) -> Result<Landing> {
        while !rows.is_empty() {
            let middle = rows.start.midpoint(rows.end);
            let Some(row) = self.first_in_place(middle..rows.end)? else {
                rows.end = middle;
                continue;
            };
            match self.keys.cell_at(row, buffer)?.cmp(&key) {
                Ordering::Equal => return Ok(Landing::Found(row)),
                Ordering::Less => rows.start = row + 1,
                Ordering::Greater => rows.end = middle,
            }
        }
        Ok(Landing::Gap(rows.start))
    }
}
