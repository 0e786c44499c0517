//! Drives a rebuild a few rows at a time, while updates go on (the paper's deamortisation).
//!
//! A chunk's replacement is built on the side. An update to a row that is already copied goes to
//! the old chunk, which readers still use, and is made again on the new one before the swap.

use std::collections::VecDeque;

use super::hints::{self, PLAIN};
use super::phases::{Phase, Plan, Rebuild};
use super::piecework::Piecework;
use super::survey::{Counter, Cursor, Verdict};
use crate::array::lane::{Chunk, Encoder, Lane};
use crate::array::rows::locate;
use crate::array::work;
use crate::codec::fit::{Choice, Triage};
use crate::codec::simd::{Simd, with_simd};
use crate::error::Result;

/// The rows in one step, and the histogram's slots. Either takes about as long as a few updates.
const STEP_ROWS: usize = 256;
const STEP_SLOTS: usize = 512;
/// A chunk of marks goes by this many times faster, row for row.
const MARKED_SPEEDUP: usize = 32;
/// Of an independent lane's chunks, a survey counts the first few, and then one in so many.
const SAMPLE_FIRST: usize = 8;
const SAMPLE_EVERY: usize = 16;
/// More than one, so that a replacement catches up even if every update comes to its chunk.
const REDONE_PER_STEP: usize = 2;

impl Rebuild {
    /// Does one small step, and gives its cost in rows. `keys` is a buffer.
    pub(in crate::array) fn step_paced(&mut self, lane: &mut Lane, keys: &mut Vec<u64>) -> Result<usize> {
        if matches!(self.phase, Phase::Fit { .. } | Phase::Done) {
            work::count(STEP_SLOTS);
            self.fit(lane, STEP_SLOTS)?;
            self.end = lane.chunks();
            return Ok(STEP_SLOTS);
        }
        self.end = lane.chunks();
        let Some(mut piecework) = self.piecework.take() else {
            self.start_chunk(lane)?;
            return Ok(1);
        };
        let (index, rows) = (self.next, lane.chunk(self.next)?.len());
        let cost = STEP_ROWS.max(match &*piecework {
            Piecework::Count { mode, .. } => mode.rows_at_once(),
            Piecework::Encode { model, .. } => lane.models.coder(*model)?.model.mode.rows_at_once(),
            _ => 1,
        });
        let step_rows = if lane.is_marked(index)? { STEP_ROWS * MARKED_SPEEDUP } else { cost };
        let mut read = |from: usize| {
            keys.clear();
            lane.decode_settled(index, from..rows.min(from + step_rows), keys).map(|()| from + step_rows >= rows)
        };
        let mut finished = false;
        match (&mut *piecework, &mut self.phase) {
            (Piecework::Triage { triage, next_row }, _) if next_row.is_some() => {
                let from = next_row.unwrap_or_default();
                *next_row = (!read(from)?).then_some(from + step_rows);
                with_simd!(|_| triage.add(keys));
            }
            (Piecework::Triage { triage, .. }, _) => {
                if triage.price_next(lane.traits.float) {
                    self.advance(piecework, false);
                    return Ok(STEP_ROWS);
                }
                let (verdict, mode) = self.modes.admit(hints::choose(lane.traits, triage));
                self.record(index, verdict);
                match verdict {
                    Verdict::Mode(number) => *piecework = Piecework::Count { number, mode, cursor: Cursor::default() },
                    Verdict::Constant(_) => finished = true,
                }
            }
            (Piecework::Count { number, mode, cursor }, Phase::Survey(counters)) => {
                finished = read(cursor.rows)?;
                counters[0].count(*number, *mode, cursor, keys);
            }
            (Piecework::Encode { model, encoder, redo }, Phase::Recode(plan)) => {
                let (last, coder) = (read(encoder.rows)?, lane.models.coder(*model)?);
                encoder.push(coder, keys, &mut []);
                if let Some((id, tally)) = &mut plan.tally {
                    tally.add_all(lane.models.coder(*id)?.model, keys, 1);
                }
                if last {
                    let chunk = std::mem::replace(&mut **encoder, Encoder::new(*model)).finish(coder);
                    let redo = std::mem::take(redo);
                    *piecework = Piecework::Redo { model: *model, chunk, redo, expected_rows: rows };
                }
            }
            (Piecework::Redo { model, chunk, redo, expected_rows }, _) => {
                // A second lane grows by many rows at once, and then its last chunk starts again.
                if rows != *expected_rows {
                    return Ok(1);
                }
                for (row, key) in redo.drain(..redo.len().min(REDONE_PER_STEP)) {
                    chunk.set(Simd::best(), lane.models.coder(*model)?, row, key, &mut Vec::new())?;
                }
                finished = redo.is_empty();
                if finished {
                    lane.replace(
                        index,
                        chunk.bounds.constant().map_or_else(|| chunk.clone(), |key| Chunk::constant(key, rows)),
                    )?;
                }
                self.advance(piecework, finished);
                return Ok(1);
            }
            _ => unreachable!("piecework belongs to the phase that started it"),
        }
        self.advance(piecework, finished);
        Ok(cost)
    }

    fn advance(&mut self, piecework: Box<Piecework>, finished: bool) {
        self.next += usize::from(finished);
        self.piecework = (!finished).then_some(piecework);
    }

    fn start_chunk(&mut self, lane: &mut Lane) -> Result<()> {
        if self.skip_constants(lane)? {
            return Ok(());
        }
        match &mut self.phase {
            Phase::Survey(counters) if self.next >= self.end => {
                let counters = std::mem::take(counters);
                self.end_survey(counters, lane.models.seed);
            }
            Phase::Survey(counters) => {
                counters.resize_with(1, || Counter::new(lane.models.seed, 1).suiting(lane.traits));
                let rows = lane.chunk(self.next)?.len();
                let piecework = if lane.traits.independent {
                    self.sample(rows)
                } else {
                    Some(Piecework::Triage { triage: Triage::new(rows, self.sample.clone()), next_row: Some(0) })
                };
                self.next += usize::from(piecework.is_none());
                self.piecework = piecework.map(Box::new);
            }
            _ if self.next >= self.end => self.finish(lane)?,
            _ => {
                let Phase::Recode(plan) = &self.phase else { return Ok(()) };
                let model = self.model_for(lane, plan, self.next);
                self.piecework = Some(Box::new(Piecework::Encode {
                    model,
                    encoder: Box::new(Encoder::new(model)),
                    redo: VecDeque::new(),
                }));
            }
        }
        Ok(())
    }

    /// The survey of the next chunk of an independent lane, if it is one of the sample.
    fn sample(&mut self, rows: usize) -> Option<Piecework> {
        let number = self.verdicts.len();
        let (verdict, mode) = self.modes.admit(Choice::Mode(PLAIN));
        self.record(self.next, verdict);
        if number < SAMPLE_FIRST || number.is_multiple_of(SAMPLE_EVERY) {
            return Some(Piecework::Count { number: 0, mode, cursor: Cursor::default() });
        }
        self.uncounted_rows += rows as u64;
        None
    }

    /// Hears that `row` has gone from `old`, if it was there, to `new`.
    #[inline]
    pub(in crate::array) fn note(&mut self, lane: &Lane, row: u64, old: Option<u64>, new: u64) -> Result<()> {
        let Phase::Recode(Plan { tally, .. }) = &mut self.phase else { return Ok(()) };
        let (index, at) = locate(row);
        match self.piecework.as_deref_mut().filter(|_| index == self.next) {
            Some(Piecework::Encode { encoder, redo, .. }) if at < encoder.rows => redo.push_back((at, new)),
            Some(Piecework::Redo { redo, expected_rows, .. }) => {
                redo.push_back((at, new));
                *expected_rows += usize::from(old.is_none());
            }
            _ if index < self.next => {}
            _ => return Ok(()),
        }
        if let Some((id, tally)) = tally {
            let model = lane.models.coder(*id)?.model;
            old.into_iter().for_each(|old| tally.add(model, old, -1));
            tally.add(model, new, 1);
        }
        Ok(())
    }
}
