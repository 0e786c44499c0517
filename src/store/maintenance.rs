//! Who pays for the upkeep: sweeps, which apply the pending updates and retire the log, and slides.
//!
//! Both go in steps, and publish a root after each so that the next can reuse the space it freed.
//! The *backlog* is what the carry and the log hold. Each commit pays for a share of the job in
//! proportion to what it adds to that, so no commit waits for all of it. A job that cannot wait for
//! updates to come gets a *burst* of work from each commit instead.

use std::sync::Arc;

use super::slide::{Packing, Slide};
use super::sweeps::{Resized, Sweeps};
use super::tuning::Tuning;
use super::writer::{LogFate, Volume, Writer};
use crate::array::{Effort, Terms};
use crate::error::Result;

/// A sweep ends before the backlog has passed its limit by this share. It starts at the limit, or sooner if
/// commits would otherwise pay more than a burst each.
const ALLOWANCE: f64 = 0.25;
/// A handle that inherits a backlog over the limit still spreads the sweep over this much.
const LEAST_ALLOWANCE: f64 = ALLOWANCE / 2.0;
/// A job that finds more work than it foresaw goes at most this much faster than a new one of that size would.
const MAX_HURRY: f64 = 2.0;
/// A sweep takes several times as long as a slide over the same bytes, so its burst is one part in this many.
const SWEEP_BURST_PARTS: u64 = 4;
/// Each advance of a sweep copies the path to its chunks, so it waits for one part in this many of a step.
const LEAST_ADVANCE_PARTS: u64 = 16;
/// Loads are followed up once they have added one part in this many to the file. Waiting for that
/// keeps the cost of many small ones linear.
const LOADED_PARTS: u64 = 8;
/// The work that a commit by a root pays for with each byte that it writes. Such a byte may leave a
/// hole, and a slide moves about this many to close one.
const WORK_PER_WRITTEN_BYTE: u64 = 32;
/// A commit that writes much may move so many times as much, to keep the file from growing.
pub(super) const MOVES_PER_WRITTEN_BYTE: u64 = 2;
/// A commit whose share of the sweep has written up to so many bursts counts as small.
const SMALL_COMMIT_BURSTS: u64 = 3;
/// Erased rows get bursts of work once their values are one part in this many of the file. They add next to nothing
/// to the log, so that would not pay for them.
const UNSWEPT_PARTS: u64 = 6;

enum Task {
    Sweep(Sweeps),
    /// A sweep that follows loads or erasures, in bursts, and then packs the file.
    FollowUp(Sweeps),
    Slide(Slide),
}

/// Work that commits pay for.
pub(super) struct Job {
    task: Task,
    /// How much more the backlog may grow, as a share of its limit, until the task must be done.
    allowance: f64,
    /// The allowance that it started with, and the most work that it has been seen to have.
    first_allowance: f64,
    most_work: f64,
    /// Work that is paid for but not done; below zero, done ahead.
    credit: f64,
}

impl Job {
    fn new(task: Task, allowance: f64) -> Self {
        Self { task, allowance, first_allowance: allowance, most_work: 0.0, credit: 0.0 }
    }

    fn in_bursts(self) -> Self {
        match self.task {
            Task::Sweep(sweeps) => Self { task: Task::FollowUp(sweeps), ..self },
            _ => self,
        }
    }

    /// The work that a commit does of it if it cannot wait.
    fn burst(&self, tuning: &Tuning) -> u64 {
        if matches!(self.task, Task::Slide(_)) { tuning.burst_bytes } else { tuning.burst_bytes / SWEEP_BURST_PARTS }
    }

    /// Takes the payment of a commit that is `paid` of the backlog's limit.
    fn charge(&mut self, remaining: f64, paid: f64, burst: f64) {
        self.most_work = self.most_work.max(remaining);
        let share = match paid < self.allowance {
            true => (remaining - self.credit).max(0.0) * paid / self.allowance,
            false => f64::INFINITY,
        };
        let most = match self.task {
            Task::Slide(_) => burst,
            _ => burst.max(MAX_HURRY * self.most_work * paid / self.first_allowance),
        };
        self.credit += share.min(most);
        self.allowance -= paid;
        if matches!(self.task, Task::FollowUp(_)) {
            self.credit = self.credit.max(burst);
        }
    }
}

/// What one commit has done of the upkeep.
pub(super) struct Payment {
    /// The writer's count of written bytes when it began.
    written_before: u64,
    moved_bytes: u64,
}

impl Writer {
    /// The size that the log reaches by the end of a sweep.
    pub fn usual_log_bytes(&self) -> u64 {
        (self.tuning.log_limit(self.live_bytes) as f64 * (1.0 + ALLOWANCE)) as u64
    }

    pub fn step_bytes(&self) -> u64 {
        self.tuning.step(self.live_bytes)
    }

    pub fn least_advance(&self) -> u64 {
        (self.tuning.step_bytes / LEAST_ADVANCE_PARTS).max(1)
    }

    pub fn tolerated_holes(&self) -> u64 {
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

    fn paced(&self, effort: Effort) -> Sweeps {
        Sweeps::new(&self.state, Terms::paced(effort, self.tuning.piece_work()))
    }

    /// How much a commit can log before its share of a sweep passes a burst. An append gains nothing
    /// from a sweep of other rows, so a larger one is better made by a root.
    pub fn affordable_log_bytes(&self) -> u64 {
        let burst_bytes = self.tuning.burst_bytes;
        if self.live_bytes <= burst_bytes {
            return u64::MAX;
        }
        let (work, allowance) = match &self.job {
            Some(Job { task: Task::Sweep(sweeps) | Task::FollowUp(sweeps), allowance, .. }) => {
                (sweeps.remaining(&self.state), *allowance)
            }
            _ => (self.state.apply_work(), 1.0 + ALLOWANCE - self.share(self.backlog())),
        };
        let allowed_bytes = allowance.max(LEAST_ALLOWANCE) * self.tuning.log_limit(self.live_bytes) as f64;
        if work <= burst_bytes { u64::MAX } else { (allowed_bytes * burst_bytes as f64 / work as f64) as u64 }
    }

    pub fn start_payment(&self) -> Payment {
        Payment { written_before: self.written_bytes, moved_bytes: 0 }
    }

    /// Does the share of the upkeep that a commit owes, which logged `volume`.
    pub fn maintain(&mut self, volume: Volume) -> Result<()> {
        let paid = self.share(volume);
        let mut payment = self.start_payment();
        if paid >= 1.0 {
            self.sweep_all(Effort::Routine, LogFate::Restart)?;
            return self.pack_if_loose();
        }
        self.start_sweep_if_due(paid);
        self.hasten_scrub();
        while let Some(mut job) = self.job.take() {
            if !self.pay(&mut job, paid, &mut payment)? {
                self.job = Some(job);
                break;
            }
            self.pager.trim()?;
            match job.task {
                Task::Sweep(_) => {
                    self.plan_reviews(Effort::Routine);
                    self.plan_slide();
                }
                Task::FollowUp(_) => self.packing = Some(Packing::new()),
                Task::Slide(_) => {}
            }
        }
        self.pay_for_reviews(volume.bytes, &mut payment)?;
        self.pack_for(&mut payment)
    }

    fn start_sweep_if_due(&mut self, paid: f64) {
        let backlog = self.share(self.backlog());
        if self.is_sweeping() {
            return;
        }
        let allowance_for = |work: u64| ALLOWANCE.max(paid * work as f64 / self.tuning.burst_bytes as f64);
        let is_due = |work: u64| backlog + allowance_for(work) >= 1.0 + ALLOWANCE;
        // The file's size is a bound that costs nothing to know.
        if !is_due(self.live_bytes) || !is_due(self.state.apply_work()) {
            return;
        }
        // Sweeps may follow each other with no room for a slide between them.
        if matches!(self.job, Some(Job { task: Task::Slide(_), .. })) {
            self.packing.get_or_insert_with(Packing::new);
        }
        let allowance = (1.0 + ALLOWANCE - (backlog - paid)).max(LEAST_ALLOWANCE);
        self.job = Some(Job::new(Task::Sweep(self.paced(Effort::Routine)), allowance));
    }

    /// Goes on with the packing for a burst, or for less if the commit has written much already. A large
    /// commit, which has written more still, must keep the file from growing meanwhile.
    fn pack_for(&mut self, payment: &mut Payment) -> Result<()> {
        let burst_bytes = self.tuning.burst_bytes;
        let swept_bytes = (self.written_bytes - payment.written_before).saturating_sub(payment.moved_bytes);
        let allowed_bytes = match (SMALL_COMMIT_BURSTS * burst_bytes).checked_sub(swept_bytes) {
            Some(room) if room < self.step_bytes() => 0,
            Some(room) => room.min(burst_bytes),
            None => (swept_bytes - SMALL_COMMIT_BURSTS * burst_bytes) * MOVES_PER_WRITTEN_BYTE,
        };
        let written_before = self.written_bytes;
        self.pack(&mut allowed_bytes.saturating_sub(payment.moved_bytes))?;
        payment.moved_bytes += self.written_bytes - written_before;
        Ok(())
    }

    fn hasten_scrub(&mut self) {
        if self.state.unswept_bytes() > self.live_bytes / UNSWEPT_PARTS + self.tuning.hole_bytes {
            self.job = Some(match self.job.take() {
                Some(job @ Job { task: Task::Sweep(_) | Task::FollowUp(_), .. }) => job.in_bursts(),
                _ => Job::new(Task::FollowUp(self.paced(Effort::Routine)), ALLOWANCE),
            });
        }
    }

    /// Takes the job over to the state that a commit by a root has made. Without `resized`, the commit
    /// may have changed anything.
    pub fn carry_job_over(&mut self, resized: Option<&Resized>) {
        let Some(resized) = resized else {
            self.reviews = None;
            self.job.take_if(|job| !matches!(job.task, Task::Slide(_)));
            return;
        };
        if let Some(Job { task: Task::Sweep(sweeps) | Task::FollowUp(sweeps), .. }) = &mut self.job {
            sweeps.follow(&self.state, resized);
        }
        self.reviews.iter_mut().for_each(|reviews| reviews.follow(&self.state, resized));
    }

    /// As [`Self::maintain`], after a commit by a root that also wrote `written` bytes of extents. If it was a
    /// load, `loaded` has the series that it grew.
    pub fn maintain_after_root(&mut self, volume: Volume, written: u64, loaded: Option<&Resized>) -> Result<()> {
        self.loaded_bytes += loaded.map_or(0, |_| written);
        let due_bytes = self.live_bytes / LOADED_PARTS;
        if self.loaded_bytes > due_bytes && self.live_bytes <= self.tuning.burst_bytes {
            self.sweep_all(Effort::Closing, LogFate::Restart)?;
            return self.pack_all(Packing::new());
        }
        if let Some(loaded) = loaded.filter(|_| written > due_bytes.min(self.tuning.burst_bytes)) {
            self.finish_load(loaded, written)?;
        }
        if self.loaded_bytes > due_bytes && !self.is_sweeping() {
            self.loaded_bytes = 0;
            self.plan_reviews(Effort::Closing);
            let sweeps = self.paced(Effort::Closing);
            if !sweeps.is_finished() {
                self.job = Some(Job::new(Task::FollowUp(sweeps), ALLOWANCE));
            }
        }
        self.pager.trim()?;
        if self.job.is_none() {
            self.plan_slide();
        }
        if let Some(job) = &mut self.job {
            job.credit += (written * WORK_PER_WRITTEN_BYTE).min(job.burst(&self.tuning).max(written)) as f64;
        }
        self.pay_for_reviews(written, &mut self.start_payment())?;
        self.maintain(volume)
    }

    fn plan_slide(&mut self) {
        // One step's worth of holes is the room that the next sweep works in.
        if self.packing.is_none() && self.hole_bytes() > self.tolerated_holes() + self.step_bytes() {
            self.job = Some(Job::new(Task::Slide(self.new_slide()), ALLOWANCE));
        }
    }

    /// Advances `job` for a commit that is `paid` of the backlog's limit. True when it is finished.
    fn pay(&mut self, job: &mut Job, paid: f64, payment: &mut Payment) -> Result<bool> {
        let remaining = match &job.task {
            Task::Sweep(sweeps) | Task::FollowUp(sweeps) => sweeps.remaining(&self.state),
            Task::Slide(slide) => self.pager.live().end().saturating_sub(slide.cursor) + self.step_bytes(),
        };
        job.charge(remaining as f64, paid, job.burst(&self.tuning) as f64);
        match &mut job.task {
            Task::Sweep(sweeps) | Task::FollowUp(sweeps) => {
                while !sweeps.is_finished() && job.credit >= self.least_advance() as f64 {
                    job.credit -= self.sweep_step(sweeps, job.credit as u64, Some(payment))? as f64;
                }
                // The last root also writes the carry, so it waits for a commit that has had no other.
                let may_wait = job.allowance > 0.0 && self.written_bytes > payment.written_before;
                if !sweeps.is_finished() || may_wait {
                    return Ok(false);
                }
                self.publish(LogFate::Restart).map(|_| true)
            }
            // This commit has just paid for the end of a sweep.
            Task::Slide(_) if self.written_bytes - payment.written_before > self.tuning.burst_bytes => Ok(false),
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
    /// last root is left to the caller. With a `payment`, it packs a file that would otherwise grow.
    pub fn sweep_step(&mut self, sweeps: &mut Sweeps, work: u64, payment: Option<&mut Payment>) -> Result<u64> {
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
        if let Some(payment) = payment.filter(|_| self.pager.live().end() > old_end && self.hole_bytes() > room) {
            self.packing.get_or_insert_with(Packing::new);
            self.pack_for(payment)?;
        }
        Ok(done)
    }
}
