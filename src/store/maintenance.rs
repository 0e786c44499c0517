//! Sweeps, which apply the pending updates and retire the log, and slides, which close the holes.
//!
//! Both go in steps, and publish a root after each so that the next can reuse the space it freed.
//! In normal running each commit pays for a share of the job in proportion to its own size, so no
//! commit waits for all of it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::operations::Address;
use super::state::State;
use super::writer::{LogFate, Volume, Writer};
use crate::array::{Effort, Sweep};
use crate::error::Result;
use crate::storage::RangeSet;

/// However large the file, a longer log would take too much heap and too long to replay.
const MAX_LOG_LIMIT: u64 = 40 << 20;
/// A job ends before the backlog has grown by this share of its limit.
const ALLOWANCE: f64 = 0.25;
/// A packed file has at most one byte of holes for this many in use.
const PACKED_RATIO: u64 = 500;
/// Moving an extent rewrites its parents, which leaves a few small holes for another pass.
const PACKING_PASSES: usize = 3;
/// How often, and how long each time, `compact` waits for short-lived snapshots to let go.
const READER_WAITS: (usize, Duration) = (50, Duration::from_millis(1));

/// The sweeps of all the series that want one, taken in turn.
pub(super) struct Sweeps {
    queue: VecDeque<(Address, Sweep)>,
    /// The work done since the state was last saved.
    unsaved: u64,
}

impl Sweeps {
    pub fn new(state: &State, effort: Effort) -> Self {
        let wanted = state.all_series().filter(|(_, series)| series.wants_sweep(effort));
        Self { queue: wanted.map(|(address, series)| (address, series.sweep(effort))).collect(), unsaved: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.queue.is_empty()
    }

    fn remaining(&self) -> u64 {
        self.queue.iter().map(|(_, sweep)| sweep.remaining()).fold(0, u64::saturating_add)
    }

    /// Does about `work` units, and says how many it did.
    pub fn advance(&mut self, state: &mut State, work: u64, threads: usize) -> Result<u64> {
        let mut done = 0;
        while done < work
            && let Some((address, sweep)) = self.queue.front_mut()
        {
            let (before, asked) = (sweep.remaining(), work - done);
            if sweep.step(state.series_mut(*address), asked, threads)? {
                done += before.min(asked);
                self.queue.pop_front();
            } else {
                done += asked.max(before.saturating_sub(sweep.remaining()));
            }
        }
        self.unsaved += done;
        Ok(done)
    }
}

/// Moves the extents down in address order, so that the holes gather and leave by the file's end.
struct Slide {
    /// What starts below this has been moved, or need not be.
    cursor: u64,
    /// Snapshots can keep a slide from ever reaching the end, so it gives up after so many steps.
    steps_left: u64,
}

enum Task {
    Sweep(Sweeps),
    Slide(Slide),
}

/// Work that commits pay for.
pub(super) struct Job {
    task: Task,
    /// How much more the backlog may grow, as a share of its limit, until the task must be done.
    allowance: f64,
    /// Work that is paid for but not done; below zero, done ahead.
    credit: f64,
}

fn hole_bytes(live: &RangeSet) -> u64 {
    live.end() - live.bytes()
}

impl Writer {
    /// The size of log and carry at which a sweep starts.
    pub fn log_limit(&self) -> u64 {
        (self.tuning.log_bytes + self.live_bytes / 25).min(MAX_LOG_LIMIT)
    }

    /// The size that the log reaches by the end of a sweep.
    pub fn usual_log_bytes(&self) -> u64 {
        (self.log_limit() as f64 * (1.0 + ALLOWANCE)) as u64
    }

    pub fn step_bytes(&self) -> u64 {
        self.tuning.step_bytes.max(self.live_bytes / 32)
    }

    /// The holes that are not worth a slide.
    fn tolerated_holes(&self) -> u64 {
        self.tuning.hole_bytes + self.live_bytes / 33
    }

    /// `volume` as a share of the backlog at which a sweep starts.
    pub fn share(&self, volume: Volume) -> f64 {
        (volume.bytes as f64 / self.log_limit() as f64).max(volume.updates as f64 / self.tuning.pending_updates as f64)
    }

    fn backlog(&self) -> Volume {
        let bytes = self.log_bytes() + u64::from(self.state.root.carry.len);
        Volume { bytes, updates: self.backlog_updates }
    }

    /// Does the share of the upkeep that a commit of `volume` owes.
    pub fn maintain(&mut self, volume: Volume) -> Result<()> {
        let (paid, backlog) = (self.share(volume), self.share(self.backlog()));
        if backlog >= 1.0 && !matches!(self.job, Some(Job { task: Task::Sweep(_), .. })) {
            let task = Task::Sweep(Sweeps::new(&self.state, Effort::Routine));
            self.job = Some(Job { task, allowance: 1.0 + ALLOWANCE - (backlog - paid).max(1.0), credit: 0.0 });
        }
        while let Some(mut job) = self.job.take() {
            if !self.pay(&mut job, paid)? {
                self.job = Some(job);
                break;
            }
            self.pager.trim()?;
            if matches!(job.task, Task::Sweep(_)) {
                self.plan_slide();
            }
        }
        Ok(())
    }

    /// The same after a commit by root. Once loads have added an eighth to the file, the columns
    /// are settled and packed; waiting for that keeps the cost of many small loads linear.
    pub fn maintain_after_root(&mut self, volume: Volume) -> Result<()> {
        if self.loaded_bytes > self.live_bytes / 8 {
            self.settle(Effort::Closing, LogFate::Restart)?;
            return self.pack(0);
        }
        self.pager.trim()?;
        self.plan_slide();
        self.maintain(volume)
    }

    fn plan_slide(&mut self) {
        // One step's worth of holes is the room that the next sweep works in.
        if hole_bytes(self.pager.live()) > self.tolerated_holes() + self.step_bytes() {
            self.job = Some(Job { task: Task::Slide(self.new_slide()), allowance: ALLOWANCE, credit: 0.0 });
        }
    }

    /// Advances `job` for a commit that is `paid` of the backlog's limit. True when it is finished.
    fn pay(&mut self, job: &mut Job, paid: f64) -> Result<bool> {
        let remaining = match &job.task {
            Task::Sweep(sweeps) => sweeps.remaining(),
            Task::Slide(slide) => self.pager.live().end().saturating_sub(slide.cursor) + self.step_bytes(),
        };
        if paid < job.allowance {
            job.credit += (remaining as f64 - job.credit).max(0.0) * paid / job.allowance;
        } else {
            job.credit = f64::INFINITY;
        }
        job.allowance -= paid;
        match &mut job.task {
            Task::Sweep(sweeps) => {
                // Each step copies the path to its chunks, so very small ones would be wasteful.
                while !sweeps.is_finished() && job.credit >= (self.tuning.step_bytes / 16).max(1) as f64 {
                    job.credit -= self.sweep_step(sweeps, job.credit as u64)? as f64;
                }
                if sweeps.is_finished() {
                    self.publish(0..0, LogFate::Restart)?;
                }
                Ok(sweeps.is_finished())
            }
            Task::Slide(slide) => {
                // While an old snapshot pins the space that was freed, moving more would only grow the file.
                while job.credit >= self.step_bytes() as f64 && !self.pager.has_old_pins() {
                    job.credit -= self.step_bytes() as f64;
                    if self.slide_step(slide)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
        }
    }

    /// Does up to `work` units of `sweeps`, and publishes a root if a step's worth is waiting. The
    /// last root is left to the caller.
    fn sweep_step(&mut self, sweeps: &mut Sweeps, work: u64) -> Result<u64> {
        let (step_bytes, threads) = (self.step_bytes(), self.threads());
        let work = work.min(step_bytes.saturating_sub(sweeps.unsaved)).max(1);
        let done = sweeps.advance(Arc::make_mut(&mut self.state), work, threads)?;
        if sweeps.unsaved >= step_bytes && !sweeps.is_finished() {
            sweeps.unsaved = 0;
            let old_end = self.pager.live().end();
            let room = 2 * self.publish(0..0, LogFate::Keep)?.max(step_bytes) + self.tolerated_holes() / 2;
            // Chunks that have grown do not fit the holes that they leave, unless those are side by
            // side. If they are not, the file grows with every step, and only packing it helps.
            if self.pager.live().end() > old_end && hole_bytes(self.pager.live()) > room {
                self.pack(0)?;
            }
        } else {
            self.show();
        }
        Ok(done)
    }

    fn new_slide(&self) -> Slide {
        let (live, mut skipped) = (self.pager.live(), 0);
        let first_hole = live.gaps().find(|gap| {
            skipped += gap.end - gap.start;
            skipped > self.live_bytes / PACKED_RATIO / 2
        });
        let cursor = first_hole.map_or(live.end(), |gap| gap.start);
        Slide { cursor, steps_left: 2 * self.live_bytes / self.step_bytes() + 4 }
    }

    /// Vacates the next step's worth of the file. What does not fit below goes to the end, which
    /// widens the hole for the steps that follow. True when the slide is finished.
    fn slide_step(&mut self, slide: &mut Slide) -> Result<bool> {
        if let Some(window) = self.pager.live().window(slide.cursor, self.step_bytes()) {
            slide.cursor = window.end;
            slide.steps_left -= 1;
            self.publish(window, LogFate::Keep)?;
        }
        Ok(slide.steps_left == 0 || slide.cursor >= self.pager.live().end())
    }

    /// Sweeps to the end, so that no update is pending and the log is empty.
    pub fn settle(&mut self, effort: Effort, fate: LogFate) -> Result<()> {
        self.prepare()?;
        (self.job, self.loaded_bytes) = (None, 0);
        let mut sweeps = Sweeps::new(&self.state, effort);
        let removes_log = fate == LogFate::Remove && self.log.exists();
        if !sweeps.is_finished() || self.backlog().bytes > 0 || removes_log {
            while !sweeps.is_finished() {
                self.sweep_step(&mut sweeps, u64::MAX)?;
            }
            self.publish(0..0, fate)?;
        }
        self.pager.trim()
    }

    pub fn pack_if_loose(&mut self) -> Result<()> {
        if hole_bytes(self.pager.live()) > self.tolerated_holes() { self.pack(0) } else { Ok(()) }
    }

    /// Rewrites every column at its smallest, and leaves no holes.
    pub fn compact(&mut self) -> Result<()> {
        self.settle(Effort::Compact, LogFate::Remove)?;
        self.pack(READER_WAITS.0)
    }

    /// Slides until the file is packed, or an old snapshot outlasts `waits` pauses.
    fn pack(&mut self, waits: usize) -> Result<()> {
        for _ in 0..PACKING_PASSES {
            if hole_bytes(self.pager.live()) <= self.live_bytes / PACKED_RATIO {
                break;
            }
            let mut slide = self.new_slide();
            loop {
                for _ in (0..waits).take_while(|_| self.pager.has_old_pins()) {
                    std::thread::sleep(READER_WAITS.1);
                }
                if self.pager.has_old_pins() {
                    return self.pager.trim();
                }
                if self.slide_step(&mut slide)? {
                    break;
                }
            }
        }
        self.pager.trim()
    }
}
