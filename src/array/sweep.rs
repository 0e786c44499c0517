//! The sweep that is a store's checkpoint: it applies a column's pending updates chunk by chunk,
//! and codes the chunks under new models on the way if the column has drifted.

use std::ops::Range;

use super::lane::{CHUNK_WORK, Lane, UPDATE_WORK};
use super::rebuild::{Changed, Effort, Rebuild, wants_survey};
use super::rows::{first_row, locate};
use super::series::Series;
use super::text::{Review, Text, apply_pending};
use crate::error::Result;

/// An update of own text may have a page to write, which is at most this.
const PAGE_WORK: u64 = 64 << 10;

enum Progress {
    NotStarted,
    Rebuilding(Box<Rebuild>),
    /// The next chunk whose updates are to be applied.
    Applying(usize),
    Done,
}

struct LaneSweep {
    progress: Progress,
    /// The chunks that there were at the start. Appends after that wait for the next sweep.
    chunks: usize,
    survey: bool,
    /// The work of one pass, and what is left of it when applying.
    pass_work: u64,
    left: u64,
}

/// What comes before the lane's turn, for strings that are not all in the dictionary or need a review.
/// The lane's turn is then only for its models, and does not see the updates that have come since.
struct TextSweep {
    /// The rows whose updates are still to be applied, and about the work of that.
    rows: Range<u64>,
    apply_work: u64,
    review: Option<Box<Review>>,
    is_done: bool,
}

pub(crate) struct Sweep {
    effort: Effort,
    text: Option<TextSweep>,
    lanes: [LaneSweep; 2],
    tidied: bool,
}

fn review_if_wanted(lane: &Lane, text: &Text, effort: Effort) -> Result<Option<Box<Review>>> {
    text.wants_review(lane, effort)?.then(|| Review::new(lane, text, effort).map(Box::new)).transpose()
}

impl Series {
    pub fn sweep(&self, effort: Effort) -> Sweep {
        let lane = &self.lanes[0];
        let text = self.text.as_deref().and_then(|text| {
            // If this cannot be read, the steps of a sweep that need it will say why.
            let review = review_if_wanted(lane, text, effort).unwrap_or(None);
            let touched_bytes = (lane.pending.len() * PAGE_WORK).min(text.own_bytes());
            let apply_work = touched_bytes + text.waiting_work() + lane.pending.len() * UPDATE_WORK;
            (text.has_own() || review.is_some()).then(|| TextSweep {
                rows: 0..self.len(),
                apply_work,
                review,
                is_done: false,
            })
        });
        Sweep { effort, text, lanes: self.lanes.each_ref().map(|lane| LaneSweep::new(lane, effort)), tidied: false }
    }

    pub fn wants_sweep(&self, effort: Effort) -> bool {
        let text_wants = |text: &Text| text.is_untidy() || text.wants_review(&self.lanes[0], effort).unwrap_or(true);
        self.lanes.iter().any(|lane| lane.pending.len() > 0 || wants_survey(lane, effort).unwrap_or(true))
            || self.text.as_deref().is_some_and(text_wants)
    }
}

impl Sweep {
    /// Does about `work` bytes' worth, and says whether the sweep has finished.
    pub fn step(&mut self, series: &mut Series, mut work: u64, threads: usize) -> Result<bool> {
        series.encode_staged(threads, None)?;
        if self.text.is_none() && series.text.as_ref().is_some_and(|text| text.has_own()) {
            *self = series.sweep(self.effort);
        }
        work = work.max(1);
        let is_finished = match (&mut self.text, &mut series.text) {
            (Some(sweep), Some(text)) => {
                let lane = &mut series.lanes[0];
                let was_done = sweep.is_done;
                while !sweep.is_done {
                    if work == 0 {
                        return Ok(false);
                    }
                    work = work.saturating_sub(sweep.step(lane, text, self.effort, work)?);
                }
                let pending = std::mem::take(&mut lane.pending);
                if !was_done {
                    self.lanes[0] = LaneSweep::new(lane, self.effort);
                }
                let outcome = self.step_lanes(series, work, threads);
                series.lanes[0].pending = pending;
                outcome?
            }
            _ => self.step_lanes(series, work, threads)?,
        };
        if is_finished && !std::mem::replace(&mut self.tidied, true) {
            series.text.as_mut().map_or(Ok(()), |text| text.tidy(&series.lanes[0]))?;
        }
        Ok(is_finished)
    }

    fn step_lanes(&mut self, series: &mut Series, mut work: u64, threads: usize) -> Result<bool> {
        for (sweep, lane) in self.lanes.iter_mut().zip(&mut series.lanes) {
            let mut changed = |old, new| series.text.as_mut().map_or(Ok(()), |text| text.recount(old, new));
            while !matches!(sweep.progress, Progress::Done) {
                if work == 0 {
                    return Ok(false);
                }
                work = work.saturating_sub(sweep.step(lane, self.effort, work, threads, &mut changed)?);
            }
        }
        Ok(true)
    }

    /// Whether a lane is to be surveyed, or the strings reviewed.
    pub fn has_survey(&self) -> bool {
        self.lanes.iter().any(|lane| lane.survey) || self.text.as_ref().is_some_and(|text| text.review.is_some())
    }

    /// Goes on after `series` has been cut, or grown in bulk, from `row` on.
    pub fn follow_resize(&mut self, series: &Series, row: u64) {
        let first_changed = locate(row).0;
        let mut lanes = series.lanes.clone();
        if self.text.is_some() {
            lanes[0].pending = Default::default();
        }
        for (sweep, lane) in self.lanes.iter_mut().zip(&lanes) {
            let fresh = LaneSweep::new(lane, self.effort);
            match &mut sweep.progress {
                Progress::NotStarted => *sweep = fresh,
                Progress::Rebuilding(rebuild) => match rebuild.follow_resize(lane, first_changed, fresh.chunks) {
                    true => sweep.chunks = fresh.chunks,
                    false => *sweep = fresh,
                },
                // Pending appends must be applied in order, so those that may follow the cut wait.
                Progress::Applying(_) => sweep.chunks = sweep.chunks.min(first_changed + 1),
                Progress::Done => {}
            }
        }
    }

    /// About how much work is left.
    pub fn remaining(&self) -> u64 {
        let left = |sweep: &LaneSweep| match &sweep.progress {
            Progress::NotStarted => sweep.left * (1 + u64::from(sweep.survey)),
            Progress::Rebuilding(rebuild) => (rebuild.passes_left() * sweep.pass_work as f64) as u64,
            Progress::Applying(_) => sweep.left,
            Progress::Done => 0,
        };
        let text_left =
            |sweep: &TextSweep| sweep.apply_work + sweep.review.as_ref().map_or(0, |review| review.remaining());
        self.lanes.iter().map(left).chain(self.text.iter().map(text_left)).sum()
    }
}

impl TextSweep {
    fn step(&mut self, lane: &mut Lane, text: &mut Text, effort: Effort, work: u64) -> Result<u64> {
        if !self.rows.is_empty() {
            let done = apply_pending(lane, text, &mut self.rows, work)?;
            self.apply_work = if self.rows.is_empty() { 0 } else { self.apply_work.saturating_sub(done) };
            // A paced sweep has shared out its work by now, so what these updates show waits for the next.
            if self.rows.is_empty() && effort != Effort::Routine {
                self.review = review_if_wanted(lane, text, effort)?;
            }
            return Ok(done);
        }
        match &mut self.review {
            Some(review) if !review.is_done() => review.step(lane, text),
            _ => {
                self.is_done = true;
                Ok(0)
            }
        }
    }
}

impl LaneSweep {
    fn new(lane: &Lane, effort: Effort) -> Self {
        let pending_end =
            std::iter::successors(lane.pending.next_chunk(lane.chunks()), |&chunk| lane.pending.next_chunk(chunk + 1));
        let chunks = pending_end.last().map_or(lane.chunks(), |last| last + 1);
        // If this cannot be read, the sweep's first step will say why.
        let survey = wants_survey(lane, effort).unwrap_or(true);
        // Constant chunks are passed over by the page, and each other has at least a byte.
        let visited_chunks = (chunks as u64).min(lane.coded_bytes + 1);
        let pass_work = lane.coded_bytes + lane.pending.len() * UPDATE_WORK + visited_chunks * CHUNK_WORK;
        let left = if survey || lane.pending.len() > 0 { pass_work } else { 0 };
        Self { progress: Progress::NotStarted, chunks, survey, pass_work, left }
    }

    fn step(
        &mut self,
        lane: &mut Lane,
        effort: Effort,
        work: u64,
        threads: usize,
        changed: Changed<'_>,
    ) -> Result<u64> {
        let mut done = 0;
        match &mut self.progress {
            Progress::NotStarted if self.survey => {
                self.progress = Progress::Rebuilding(Box::new(Rebuild::new(lane, effort, self.chunks)))
            }
            Progress::NotStarted => self.progress = Progress::Applying(0),
            Progress::Rebuilding(rebuild) => {
                let was_recoding = rebuild.is_recoding();
                done = rebuild.step(lane, work, threads, None, changed)?;
                if rebuild.is_done() {
                    self.progress = if was_recoding { Progress::Done } else { Progress::Applying(0) };
                }
            }
            Progress::Applying(next) => match lane.pending.next_chunk(*next).filter(|&index| index < self.chunks) {
                Some(index) => {
                    done = lane.work_in(index)?;
                    (*next, self.left) = (index + 1, self.left.saturating_sub(done));
                    apply(lane, index, changed)?;
                }
                None => self.progress = Progress::Done,
            },
            Progress::Done => {}
        }
        Ok(done)
    }
}

/// Applies one chunk's pending updates, each as an array in memory would.
fn apply(lane: &mut Lane, index: usize, changed: Changed<'_>) -> Result<()> {
    let mut buffer = Vec::new();
    for (at, key) in lane.pending.remove(index).iter().flat_map(|updates| updates.iter()) {
        changed(lane.set(first_row(index) + at as u64, key, &mut buffer)?, key)?;
    }
    Ok(())
}
