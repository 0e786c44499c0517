//! Searches the run, in the column itself.

use std::cmp::Ordering;
use std::ops::Range;

use super::chains::NONE;
use super::guide::{Bracket, Point};
use super::index::Index;
use crate::array::{Bitmap, Predicate};
use crate::error::Result;
use crate::value::{Cell, Value};

/// A search guesses from the keys' sizes this many times, and then halves, so uneven keys cannot make it long.
const GUESSES: u32 = 4;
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

/// The row at which the line through two points has this `number`.
#[inline]
fn interpolate(below: Point, above: Point, number: u32) -> Option<u64> {
    let share = (f64::from(number) - f64::from(below.number)) / (f64::from(above.number) - f64::from(below.number));
    let rows = above.row.checked_sub(below.row)?;
    (0.0..=1.0).contains(&share).then(|| below.row + (share * rows as f64 + 0.5) as u64)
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
        let Bracket { mut below, mut above, gauge, number } = bracket;
        let mut guesses = 0..GUESSES;
        while !rows.is_empty() {
            let guess = match (below, above) {
                (_, None) => Some(rows.end),
                (None, _) => Some(rows.start),
                (Some(below), Some(above)) => guesses.next().and_then(|_| interpolate(below, above, number)),
            };
            let row = guess.unwrap_or(rows.start.midpoint(rows.end)).clamp(rows.start, rows.end - 1);
            let own = self.keys.cell_at(row, buffer)?;
            let point = || Some(Point { row, number: gauge.number(own) });
            match own.cmp(&key) {
                Ordering::Equal => return Ok(Landing::Found(row)),
                Ordering::Less => (below, rows.start) = (point(), row + 1),
                Ordering::Greater => (above, rows.end) = (point(), row),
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
