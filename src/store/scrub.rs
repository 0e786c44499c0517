//! The first part of a sweep, which takes their values from the rows that were erased since the last.
//!
//! It goes through those rows a *stretch* at a time, and through each stretch column by column. The rows stay
//! unswept, and so in the log or the carry, until all the columns are done. A later handle therefore goes on where
//! this one ended, and finds little to do in the columns that are done already.

use std::ops::Range;

use super::catalog::Kind;
use super::deleted::Flag;
use super::operations::Address;
use super::state::State;
use crate::array::{Bitmap, CHUNK_ROWS, PAGE_ROWS};
use crate::error::Result;

/// The rest of the sweep is planned anew after the scrub, and may then read and write each column once.
const LATER_PASSES: u64 = 2;

pub(super) struct Scrub {
    /// Rows that are erased outside these meanwhile wait for the next sweep.
    rows: Range<u64>,
    stretch: Option<Stretch>,
    /// About the work that is left of the scrub, and the work that it may add to the rest of the sweep.
    own_work: u64,
    later_work: u64,
}

/// One chunk of rows, or some chunks of a page that are erased whole.
struct Stretch {
    rows: Range<u64>,
    /// Which of them are erased, unless all are.
    erased: Option<Bitmap>,
    /// Those that were unswept when it began.
    unswept: Vec<Range<u64>>,
    /// The object that it has come to, and the rows that are left there.
    position: usize,
    rows_left: Range<u64>,
}

impl State {
    /// About what a scrub of `rows` rows would free.
    fn bytes_in(&self, rows: u64) -> u64 {
        self.of_kind(Kind::Column).map(|(_, column)| column.series[0].bytes_in(rows)).fold(0, u64::saturating_add)
    }

    /// About what the values of erased rows still take.
    pub(super) fn unswept_bytes(&self) -> u64 {
        if self.unswept.is_empty() { 0 } else { self.bytes_in(self.unswept.row_count()) }
    }
}

impl Scrub {
    pub fn new(state: &State) -> Option<Self> {
        (!state.unswept.is_empty()).then(|| {
            // Each range may cost the two chunks at its ends.
            let touched_rows = state.unswept.row_count() + state.unswept.range_count() * 2 * CHUNK_ROWS as u64;
            Self {
                rows: 0..state.unswept.end(),
                stretch: None,
                own_work: state.bytes_in(touched_rows),
                later_work: state.bytes_in(u64::MAX).saturating_mul(LATER_PASSES),
            }
        })
    }

    pub fn is_finished(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn remaining(&self) -> u64 {
        self.own_work.saturating_add(self.later_work)
    }

    /// Takes in that columns may have been cut, added or removed.
    pub fn follow(&mut self) {
        self.stretch = None;
    }

    /// Does about `work` units, and says how many it did.
    pub fn advance(&mut self, state: &mut State, work: u64) -> Result<u64> {
        let mut done = 0;
        while done < work && !self.is_finished() {
            done += self.step(state)?;
        }
        self.own_work = self.own_work.saturating_sub(done);
        Ok(done)
    }

    fn step(&mut self, state: &mut State) -> Result<u64> {
        let Some(stretch) = &mut self.stretch else {
            let Some(first) = state.unswept.within(self.rows.clone()).next() else {
                self.rows.start = self.rows.end;
                return Ok(0);
            };
            return self.stretch.insert(Stretch::around(state, first.start)?).flag(state);
        };
        if stretch.position < state.objects().len() {
            return stretch.step(state);
        }
        stretch.unswept.drain(..).for_each(|rows| state.unswept.remove(rows));
        self.rows.start = stretch.rows.end;
        self.stretch = None;
        Ok(0)
    }
}

impl Stretch {
    /// The stretch that starts with the chunk of `row`.
    fn around(state: &State, row: u64) -> Result<Self> {
        let chunk_start = |row: u64| row - row % CHUNK_ROWS as u64;
        let mut rows = chunk_start(row)..chunk_start(row) + CHUNK_ROWS as u64;
        let erased = state.flagged_in(rows.clone(), Flag::Erased)?.filter(|bits| bits.count_ones() < bits.len());
        if let (None, Some(range)) = (&erased, state.unswept.around(rows.end)) {
            rows.end = chunk_start(range.end).min(rows.end.next_multiple_of(PAGE_ROWS));
        }
        let unswept = state.unswept.within(rows.clone()).collect();
        Ok(Self { rows_left: rows.clone(), rows, erased, unswept, position: 0 })
    }

    /// Sets the rows' flags. That comes first, so that no root shows a stand-in as a value, even without its log.
    fn flag(&self, state: &mut State) -> Result<u64> {
        let flags = state.series_mut(state.deleted_address().expect("erased rows have flags"));
        if let Some(erased) = &self.erased {
            return flags.mark(self.rows.start, erased, Flag::Erased as u64);
        }
        let mut rows = self.rows.clone();
        let mut work = 0;
        while !rows.is_empty() {
            work += flags.flood(&mut rows, Flag::Erased as u64)?;
        }
        Ok(work)
    }

    fn step(&mut self, state: &mut State) -> Result<u64> {
        if self.rows_left.is_empty() || state.objects()[self.position].kind != Kind::Column {
            self.position += 1;
            self.rows_left = self.rows.clone();
            return Ok(0);
        }
        let series = state.series_mut(Address::first_of(self.position));
        match &self.erased {
            Some(erased) => series.scrub(&mut self.rows_left, erased),
            None => series.flood(&mut self.rows_left, 0),
        }
    }
}
