//! Decides which of some appended rows go on with the run, and which are *strays*, to be hashed.

use std::ops::Range;

use super::index::Index;
use super::row_bits::RowBits;
use crate::error::Result;
use crate::value::{Cell, OwnedCell};

/// The run goes on over a gap of this many rows. After a longer one it waits until as many rise in a row, which random
/// keys do once in 40,320 rows. Their records would else stretch it over holes without end.
const STREAK_ROWS: u64 = 8;
/// A run of fewer rows is hashed when a stray comes, so that a search among random keys need not look at one.
const SHORT_RUN_ROWS: u64 = 32;

pub(super) struct Order {
    pub run: Range<u64>,
    pub streak: u64,
    /// They may also be rows from before those that are appended.
    pub strays: RowBits,
    /// The key of the run's last row.
    greatest: Option<OwnedCell>,
    /// The last live row, if it is known, and its key.
    previous_row: u64,
    previous: Option<OwnedCell>,
}

impl Order {
    /// Goes on after the rows that `index` knows.
    pub fn resume(index: &Index<'_>) -> Result<Self> {
        let head = &index.head;
        let mut buffer = Vec::new();
        let mut key_of = |row: u64| index.keys.cell_at(row, &mut buffer).map(OwnedCell::from);
        let previous_row = head.rows.saturating_sub(1);
        let has_previous = head.rows > 0 && !index.state.is_deleted(previous_row)?;
        Ok(Self {
            run: head.run.clone(),
            streak: head.streak,
            strays: RowBits::default(),
            greatest: (!head.run.is_empty()).then(|| key_of(head.run.end - 1)).transpose()?,
            previous_row,
            previous: has_previous.then(|| key_of(previous_row)).transpose()?,
        })
    }

    /// Takes the next live row, and says whether it is in place for now.
    #[inline]
    pub fn push(&mut self, index: &Index<'_>, row: u64, key: Cell<'_>) -> Result<bool> {
        self.streak = match self.previous.as_ref().map(OwnedCell::as_cell) {
            // Billions of rows of one value take no time to append, and must take none to refuse.
            Some(previous) if previous == key => return Err(index.duplicate(key, self.previous_row, row)),
            Some(previous) if previous < key => (self.streak + 1).min(STREAK_ROWS),
            _ => 1,
        };
        self.previous_row = row;
        OwnedCell::assign(&mut self.previous, key);

        let is_in_place = if self.greatest.as_ref().is_none_or(|greatest| greatest.as_cell() < key) {
            let is_near = !self.run.is_empty() && row - self.run.end <= STREAK_ROWS;
            is_near || self.streak == STREAK_ROWS || index.head.hashed + self.strays.len() == 0
        } else if self.follows_outlier(index, row, key)? {
            self.strays.insert(self.run.end - 1);
            true
        } else {
            false
        };
        if is_in_place {
            self.run = if self.run.is_empty() { row } else { self.run.start }..row + 1;
            OwnedCell::assign(&mut self.greatest, key);
        } else {
            self.strays.insert(row);
            self.drop_short_run(index)?;
        }
        Ok(is_in_place)
    }

    /// Whether `key` would be in order but for the run's last row, which is near. One key that is far too great must
    /// not end the run.
    fn follows_outlier(&self, index: &Index<'_>, row: u64, key: Cell<'_>) -> Result<bool> {
        if self.run.is_empty() || row - self.run.end > STREAK_ROWS {
            return Ok(false);
        }
        let mut buffer = Vec::new();
        for before in (self.run.start..self.run.end - 1).rev().take(STREAK_ROWS as usize) {
            if !self.strays.contains(before) && index.is_in_place(before)? {
                return Ok(index.keys.cell_at(before, &mut buffer)? < key);
            }
        }
        Ok(false)
    }

    pub fn drop_short_run(&mut self, index: &Index<'_>) -> Result<()> {
        if self.run.end - self.run.start < SHORT_RUN_ROWS {
            for row in std::mem::take(&mut self.run) {
                if index.is_in_place(row)? {
                    self.strays.insert(row);
                }
            }
            self.greatest = None;
        }
        Ok(())
    }
}
