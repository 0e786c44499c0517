//! Who pays for the upkeep: sweeps, which apply the pending updates and retire the log, and slides.
//!
//! Both go in steps, and publish a root after each so that the next can reuse the space it freed.
//! The *backlog* is what the carry and the log hold. Each commit pays for a share of the job in
//! proportion to what it adds to that, so no commit waits for all of it. A job that cannot wait for
//! updates to come gets a *burst* of work from each commit instead.

use std::sync::Arc;

use super::slide::{Packing, Slide};
use super::sweeps::{Resized, Sweeps};
use super::writer::{LogFate, Volume, Writer};
use crate::array::Effort;
use crate::error::Result;

/// A job ends before the backlog has grown by this share of its limit.
const ALLOWANCE: f64 = 0.25;
/// A handle that inherits a backlog over the limit still spreads the sweep over this much.
const LEAST_ALLOWANCE: f64 = ALLOWANCE / 2.0;
/// Each advance of a sweep copies the path to its chunks, so it waits for one part in this many of a step.
const LEAST_ADVANCE_PARTS: u64 = 16;
/// Loads are followed up once they have added one part in this many to the file. Waiting for that
/// keeps the cost of many small ones linear.
const LOADED_PARTS: u64 = 8;
/// The work that a commit by a root pays for with each byte that it writes. Such a byte may leave a
/// hole, and a slide moves about this many to close one.
const WORK_PER_WRITTEN_BYTE: u64 = 32;
/// A close leaves a backlog, and holes, of up to one part in this many of the file to later handles.
/// More would break the promise that a store at rest is close to its entropy.
const RESTING_BACKLOG_PARTS: u64 = 32;
const RESTING_HOLE_PARTS: u64 = 20;
/// A budget that does not run out.
const UNLIMITED: u64 = u64::MAX;

enum Task {
    Sweep(Sweeps),
    /// A sweep that fits models to what loads have added, in bursts, and then packs the file.
    FollowUp(Sweeps),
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

impl Job {
    fn new(task: Task) -> Self {
        Self { task, allowance: ALLOWANCE, credit: 0.0 }
    }
}

impl Writer {
    /// The size that the log reaches by the end of a sweep.
    pub fn usual_log_bytes(&self) -> u64 {
        (self.tuning.log_limit(self.live_bytes) as f64 * (1.0 + ALLOWANCE)) as u64
    }

    pub fn step_bytes(&self) -> u64 {
        self.tuning.step(self.live_bytes)
    }

    fn tolerated_holes(&self) -> u64 {
        self.tuning.tolerated_holes(self.live_bytes)
    }

    /// `volume` as a share of the backlog at which a sweep starts.
    fn share(&self, volume: Volume) -> f64 {
        let of_bytes = volume.bytes as f64 / self.tuning.log_limit(self.live_bytes) as f64;
        of_bytes.max(volume.updates as f64 / self.tuning.pending_updates as f64)
    }

    pub fn backlog(&self) -> Volume {
        Volume { bytes: self.log_bytes() + u64::from(self.state.root.carry.len), updates: self.backlog_updates }
    }

    fn is_sweeping(&self) -> bool {
        matches!(self.job, Some(Job { task: Task::Sweep(_) | Task::FollowUp(_), .. }))
    }

    /// Does the share of the upkeep that a commit owes, which logged `volume`.
    pub fn maintain(&mut self, volume: Volume) -> Result<()> {
        let paid = self.share(volume);
        let backlog = self.share(self.backlog());
        if backlog >= 1.0 && !self.is_sweeping() {
            let allowance = (1.0 + ALLOWANCE - (backlog - paid).max(1.0)).max(LEAST_ALLOWANCE);
            self.job = Some(Job { allowance, ..Job::new(Task::Sweep(Sweeps::new(&self.state, Effort::Routine))) });
        }
        // A commit that pays for a whole sweep must also keep the file from growing meanwhile.
        let mut packing_budget = if paid < LEAST_ALLOWANCE { self.tuning.burst_bytes } else { UNLIMITED };
        while let Some(mut job) = self.job.take() {
            if !self.pay(&mut job, paid, &mut packing_budget)? {
                self.job = Some(job);
                break;
            }
            self.pager.trim()?;
            match job.task {
                Task::Sweep(_) => self.plan_slide(),
                Task::FollowUp(_) => self.packing = Some(Packing::new()),
                Task::Slide(_) => {}
            }
        }
        self.pack(&mut packing_budget)
    }

    /// Takes the job over to the state that a commit by a root has made. Without `resized`, the commit
    /// may have changed anything.
    pub fn carry_job_over(&mut self, resized: Option<&Resized>) {
        if let Some(Job { task: Task::Sweep(sweeps) | Task::FollowUp(sweeps), .. }) = &mut self.job {
            match resized {
                Some(resized) => sweeps.follow(&self.state, resized),
                None => self.job = None,
            }
        }
    }

    /// As [`Self::maintain`], after a commit by a root that also wrote `written` bytes of extents.
    pub fn maintain_after_root(&mut self, volume: Volume, written: u64, is_load: bool) -> Result<()> {
        if is_load {
            self.loaded_bytes += written;
        }
        let due_bytes = self.live_bytes / LOADED_PARTS;
        if self.loaded_bytes > due_bytes {
            // Then the whole file is not much more than the commit has written anyway, or than a burst.
            if written > due_bytes || self.live_bytes <= self.tuning.burst_bytes {
                self.sweep_all(Effort::Closing, LogFate::Restart)?;
                return self.pack_all(Packing::new());
            }
            if !self.is_sweeping() {
                self.loaded_bytes = 0;
                self.job = Some(Job::new(Task::FollowUp(Sweeps::new(&self.state, Effort::Closing))));
            }
        }
        self.pager.trim()?;
        if self.job.is_none() {
            self.plan_slide();
        }
        if let Some(job) = &mut self.job {
            job.credit += (written * WORK_PER_WRITTEN_BYTE).min(self.tuning.burst_bytes.max(written)) as f64;
        }
        self.maintain(volume)
    }

    fn plan_slide(&mut self) {
        // One step's worth of holes is the room that the next sweep works in.
        if self.packing.is_none() && self.hole_bytes() > self.tolerated_holes() + self.step_bytes() {
            self.job = Some(Job::new(Task::Slide(self.new_slide())));
        }
    }

    /// Advances `job` for a commit that is `paid` of the backlog's limit. True when it is finished.
    fn pay(&mut self, job: &mut Job, paid: f64, packing_budget: &mut u64) -> Result<bool> {
        let remaining = match &job.task {
            Task::Sweep(sweeps) | Task::FollowUp(sweeps) => sweeps.remaining(),
            Task::Slide(slide) => self.pager.live().end().saturating_sub(slide.cursor) + self.step_bytes(),
        };
        if paid < job.allowance {
            job.credit += (remaining as f64 - job.credit).max(0.0) * paid / job.allowance;
        } else {
            job.credit = f64::INFINITY;
        }
        job.allowance -= paid;
        if matches!(job.task, Task::FollowUp(_)) {
            job.credit = job.credit.max(self.tuning.burst_bytes as f64);
        }
        match &mut job.task {
            Task::Sweep(sweeps) | Task::FollowUp(sweeps) => {
                let least_advance = (self.tuning.step_bytes / LEAST_ADVANCE_PARTS).max(1);
                while !sweeps.is_finished() && job.credit >= least_advance as f64 {
                    job.credit -= self.sweep_step(sweeps, job.credit as u64, packing_budget)? as f64;
                }
                if sweeps.is_finished() {
                    self.publish(LogFate::Restart)?;
                }
                Ok(sweeps.is_finished())
            }
            Task::Slide(slide) => {
                while job.credit >= self.step_bytes() as f64 {
                    // While an old snapshot pins the space that was freed, moving more would only grow the
                    // file. Nor must the commit that follows its end make up for all the time lost.
                    self.log.drain()?;
                    if self.pager.has_old_pins() {
                        job.credit = self.step_bytes() as f64;
                        job.allowance = job.allowance.max(LEAST_ALLOWANCE);
                        break;
                    }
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
    fn sweep_step(&mut self, sweeps: &mut Sweeps, work: u64, packing_budget: &mut u64) -> Result<u64> {
        let step_bytes = self.step_bytes();
        let threads = self.threads();
        let work = work.min(step_bytes.saturating_sub(sweeps.unsaved)).max(1);
        let done = sweeps.advance(Arc::make_mut(&mut self.state), work, threads)?;
        if sweeps.unsaved < step_bytes || sweeps.is_finished() {
            self.show();
            return Ok(done);
        }
        sweeps.unsaved = 0;
        let old_end = self.pager.live().end();
        let written = self.publish(LogFate::Keep)?;
        // A step needs room for its new chunks beside the holes of its old ones.
        let room = 2 * written.max(step_bytes) + self.tolerated_holes() / 2;
        // Chunks that have grown do not fit the holes that they leave, unless those are side by
        // side. If they are not, the file grows with every step, and only packing it helps.
        if self.pager.live().end() > old_end && self.hole_bytes() > room {
            self.packing.get_or_insert_with(Packing::new);
            self.pack(packing_budget)?;
        }
        Ok(done)
    }

    /// Sweeps to the end, so that no update is pending and the log is empty.
    fn sweep_all(&mut self, effort: Effort, fate: LogFate) -> Result<()> {
        self.prepare()?;
        self.sweep_and_retire(Sweeps::new(&self.state, effort), UNLIMITED, fate)
    }

    /// Does about `budget` units of `sweeps`, and then empties the log. What is still pending becomes the carry.
    fn sweep_and_retire(&mut self, mut sweeps: Sweeps, budget: u64, fate: LogFate) -> Result<()> {
        self.job = None;
        self.packing = None;
        self.loaded_bytes = 0;
        let removes_log = fate == LogFate::Remove && self.log.exists();
        if !sweeps.is_finished() || self.backlog().bytes > 0 || removes_log {
            let mut packing_budget = if budget == UNLIMITED { UNLIMITED } else { 0 };
            let mut done = 0;
            while !sweeps.is_finished() && done < budget {
                done += self.sweep_step(&mut sweeps, budget - done, &mut packing_budget)?;
            }
            self.publish(fate)?;
        }
        self.pager.trim()
    }

    fn pack_all(&mut self, packing: Packing) -> Result<()> {
        self.packing = Some(packing);
        self.pack(&mut { UNLIMITED })
    }

    fn pack_if_loose(&mut self, mut budget: u64) -> Result<()> {
        self.packing = (self.hole_bytes() > self.tolerated_holes()).then(Packing::new);
        self.pack(&mut budget)
    }

    pub fn checkpoint(&mut self) -> Result<()> {
        self.sweep_all(Effort::Closing, LogFate::Restart)?;
        self.pack_if_loose(UNLIMITED)
    }

    /// Rewrites every column at its smallest, and leaves no holes.
    pub fn compact(&mut self) -> Result<()> {
        self.sweep_all(Effort::Compact, LogFate::Remove)?;
        self.pack_all(Packing::patient())
    }

    /// Deletes the log, for a close. It does a burst of each job, or all of one that the file's size calls for.
    pub fn come_to_rest(&mut self) -> Result<()> {
        let burst_bytes = self.tuning.burst_bytes;
        let sweeps = Sweeps::new(&self.state, Effort::Closing);
        let may_rest = self.backlog().bytes <= (self.live_bytes / RESTING_BACKLOG_PARTS).min(burst_bytes);
        let sweep_budget = if may_rest && !sweeps.has_survey() { burst_bytes } else { UNLIMITED };
        self.sweep_and_retire(sweeps, sweep_budget, LogFate::Remove)?;
        let resting_holes = self.live_bytes / RESTING_HOLE_PARTS + self.step_bytes();
        let may_rest = sweep_budget != UNLIMITED && self.live_bytes > burst_bytes && self.hole_bytes() <= resting_holes;
        self.pack_if_loose(if may_rest { burst_bytes } else { UNLIMITED })
    }
}
