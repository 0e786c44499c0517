//! The sweep that is a store's checkpoint: it applies a column's pending updates chunk by chunk,
//! and codes the chunks under new models on the way if the column has drifted.

use super::lane::{CHUNK_WORK, Lane, UPDATE_WORK};
use super::rebuild::{Changed, Effort, Rebuild, wants_survey};
use super::rows::{first_row, locate};
use super::series::Series;
use crate::error::Result;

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

pub(crate) struct Sweep {
    effort: Effort,
    lanes: [LaneSweep; 2],
    tidied: bool,
}

impl Series {
    pub fn sweep(&self, effort: Effort) -> Sweep {
        let lanes = self.lanes.each_ref().map(|lane| {
            let pending_end = std::iter::successors(lane.pending.next_chunk(lane.chunks()), |&chunk| {
                lane.pending.next_chunk(chunk + 1)
            });
            let chunks = pending_end.last().map_or(lane.chunks(), |last| last + 1);
            // If this cannot be read, the sweep's first step will say why.
            let survey = wants_survey(lane, effort).unwrap_or(true);
            // Constant chunks are passed over by the page, and each other has at least a byte.
            let visited_chunks = (chunks as u64).min(lane.coded_bytes + 1);
            let pass_work = lane.coded_bytes + lane.pending.len() * UPDATE_WORK + visited_chunks * CHUNK_WORK;
            let left = if survey || lane.pending.len() > 0 { pass_work } else { 0 };
            LaneSweep { progress: Progress::NotStarted, chunks, survey, pass_work, left }
        });
        Sweep { effort, lanes, tidied: false }
    }

    pub fn wants_sweep(&self, effort: Effort) -> bool {
        self.lanes.iter().any(|lane| lane.pending.len() > 0 || wants_survey(lane, effort).unwrap_or(true))
            || self.strings.as_ref().is_some_and(|strings| strings.has_idle())
    }
}

impl Sweep {
    /// Does about `work` bytes' worth, and says whether the sweep has finished.
    pub fn step(&mut self, series: &mut Series, work: u64, threads: usize) -> Result<bool> {
        series.encode_staged(threads, None)?;
        let mut done = 0;
        for (sweep, lane) in self.lanes.iter_mut().zip(&mut series.lanes) {
            let mut changed = |old, new| series.strings.as_mut().map_or(Ok(()), |strings| strings.recount(old, new));
            while !matches!(sweep.progress, Progress::Done) {
                if done >= work.max(1) {
                    return Ok(false);
                }
                done += sweep.step(lane, self.effort, work.saturating_sub(done), threads, &mut changed)?;
            }
        }
        if let (false, Some(strings)) = (std::mem::replace(&mut self.tidied, true), &mut series.strings) {
            strings.free_idle(series.lanes[0].pending.iter().map(|update| update.1))?;
        }
        Ok(true)
    }

    /// Whether a lane is to be surveyed.
    pub fn has_survey(&self) -> bool {
        self.lanes.iter().any(|lane| lane.survey)
    }

    /// Goes on after `series` has been cut, or grown in bulk, from `row` on.
    pub fn follow_resize(&mut self, series: &Series, row: u64) {
        let first_changed = locate(row).0;
        let fresh = series.sweep(self.effort).lanes;
        for ((sweep, fresh), lane) in self.lanes.iter_mut().zip(fresh).zip(&series.lanes) {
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
        self.lanes.iter().map(left).sum()
    }
}

impl LaneSweep {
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
