//! The upkeep that is done in one go: all of it for `checkpoint` and `compact`, that of its own rows for a
//! load, and a bounded part for a close.

use super::maintenance::MOVES_PER_WRITTEN_BYTE;
use super::slide::Packing;
use super::sweeps::{Resized, Sweeps};
use super::writer::{LogFate, Writer};
use crate::array::{Effort, Terms};
use crate::error::Result;
use crate::feature::Feature;

/// A budget that does not run out.
const UNLIMITED: u64 = u64::MAX;
/// The work of a close's sweep, for each byte that it may write. A survey writes nothing.
const CLOSE_WORK_PER_BYTE: u64 = 2;
/// A close's sweep leaves room to fill the holes that it worked in: a step, and more up to so many bursts.
const MAX_CLOSE_SLIDE_BURSTS: f64 = 0.75;
/// A close that leaves less than one part in this many of the file pending does only a burst of sweeping.
const RESTING_BACKLOG_PARTS: u64 = 1024;
/// Wide holes are cheap to close, so a close leaves only one part in this many of what is tolerated of others.
const RESTING_WIDE_HOLE_PARTS: u64 = 4;
/// Holes and pending updates of one part in this many take a store to about a tenth above its entropy.
const RESTING_WASTE_PARTS: u64 = 16;

impl Writer {
    /// Sweeps to the end, so that no update is pending and the log is empty.
    pub fn sweep_all(&mut self, effort: Effort, fate: LogFate) -> Result<()> {
        self.prepare()?;
        let mut sweeps = Sweeps::new(&self.state, Terms::at_once(effort));
        let has_swept = !sweeps.is_finished();
        self.run(&mut sweeps)?;
        self.retire(has_swept, fate)
    }

    /// Does all of `sweeps`, in place of the job, but for the last root.
    fn run(&mut self, sweeps: &mut Sweeps) -> Result<()> {
        (self.job, self.reviews) = (None, None);
        let mut payment = self.start_payment();
        while !sweeps.is_finished() {
            self.sweep_step(sweeps, UNLIMITED, Some(&mut payment))?;
        }
        Ok(())
    }

    /// Empties the log. What is still pending becomes the carry.
    fn retire(&mut self, has_swept: bool, fate: LogFate) -> Result<()> {
        self.packing = None;
        self.loaded_bytes = 0;
        let removes_log = fate == LogFate::Remove && self.log.exists();
        if has_swept || self.backlog().bytes > 0 || removes_log {
            self.publish(fate)?;
        }
        self.pager.trim()
    }

    pub fn pack_all(&mut self, packing: Packing) -> Result<()> {
        self.packing = Some(packing);
        self.pack(&mut { UNLIMITED })
    }

    pub fn pack_if_loose(&mut self) -> Result<()> {
        if self.hole_bytes() > self.tolerated_holes() { self.pack_all(Packing::new()) } else { Ok(()) }
    }

    pub fn checkpoint(&mut self) -> Result<()> {
        self.sweep_all(Effort::Closing, LogFate::Restart)?;
        self.pack_if_loose()
    }

    /// Rewrites every column at its smallest, and leaves no holes.
    pub fn compact(&mut self) -> Result<()> {
        self.sweep_all(Effort::Compact, LogFate::Remove)?;
        self.pack_all(Packing::patient())
    }

    /// Fits models to all the rows of a load that took `written` bytes, and packs those.
    pub fn finish_load(&mut self, loaded: &Resized, written: u64) -> Result<()> {
        let mut sweeps = Sweeps::of_load(&self.state, loaded)?;
        if !sweeps.is_finished() {
            self.run(&mut sweeps)?;
            self.publish(LogFate::Keep)?;
        }
        if self.live_bytes <= written * MOVES_PER_WRITTEN_BYTE {
            self.pack_all(Packing::new())
        } else if self.hole_bytes() > self.tolerated_holes() {
            self.slide_end(written)
        } else {
            Ok(())
        }
    }

    /// Deletes the log, for a close. It does what it can of the upkeep within `Tuning::close_bytes`, and
    /// leaves the rest to later handles.
    pub fn come_to_rest(&mut self) -> Result<()> {
        (self.job, self.reviews) = (None, None);
        let limit = self.written_bytes + self.tuning.close_bytes;
        let has_swept = self.sweep_briefly(limit)?;
        self.retire(has_swept, LogFate::Remove)?;
        self.pack_briefly(limit)?;
        if self.is_left_wasteful() { self.pack_all(Packing::new()) } else { Ok(()) }
    }

    /// Whether a close has had room to sweep the file or to pack it but not for both, and would leave it well above
    /// its entropy. Such a close writes the file twice. Own text is allowed more than holes can add.
    fn is_left_wasteful(&self) -> bool {
        let waste_bytes = self.hole_bytes() + self.backlog().bytes;
        self.live_bytes <= self.tuning.close_bytes + self.tuning.burst_bytes / 2
            && self.hole_bytes() > self.tolerated_holes()
            && waste_bytes > self.tuning.hole_bytes + self.live_bytes / RESTING_WASTE_PARTS
            && !self.state.features().contains(Feature::Text)
    }

    /// About what the pending updates will take as the carry. They took no less in the log.
    fn carry_bytes(&self) -> u64 {
        let backlog = self.backlog();
        (backlog.bytes as f64 * (self.state.pending_len() as f64 / backlog.updates.max(1) as f64).min(1.0)) as u64
    }

    /// Sweeps for as long as that and the carry keep `written_bytes` under `limit`. False if nothing was due.
    fn sweep_briefly(&mut self, limit: u64) -> Result<bool> {
        let burst_bytes = self.tuning.burst_bytes;
        let terms = Terms::brief(Effort::Closing, self.tuning.piece_work());
        let is_resumed = self.state.all_series().any(|(_, series)| series.has_bookmark());
        let may_rest = self.live_bytes > limit - self.written_bytes
            && self.backlog().bytes + self.state.unswept_bytes() <= self.live_bytes / RESTING_BACKLOG_PARTS;
        let mut work_left = if may_rest { burst_bytes } else { self.tuning.close_bytes * CLOSE_WORK_PER_BYTE };
        let (mut has_swept, mut unsaved) = (false, 0);
        // A sweep that starts at a bookmark leaves the rows before it to a second.
        for _ in 0..1 + usize::from(is_resumed) {
            let mut sweeps = Sweeps::new(&self.state, terms);
            sweeps.unsaved = unsaved;
            while !sweeps.is_finished() {
                let slide_bytes = self.wide_hole_bytes().min((burst_bytes as f64 * MAX_CLOSE_SLIDE_BURSTS) as u64);
                let owed_bytes = sweeps.unsaved + self.carry_bytes() + slide_bytes.max(self.step_bytes());
                let room = limit.saturating_sub(self.written_bytes + owed_bytes).min(work_left);
                if room == 0 && has_swept && !sweeps.is_surveying() {
                    return Ok(true);
                }
                let done = self.sweep_step(&mut sweeps, room.max(self.least_advance()), None)?;
                work_left = work_left.saturating_sub(done);
                has_swept = true;
            }
            unsaved = sweeps.unsaved;
        }
        Ok(has_swept)
    }

    /// Packs a loose file for as long as `written_bytes` stays under `limit`.
    fn pack_briefly(&mut self, limit: u64) -> Result<()> {
        let room = |writer: &Self| limit.saturating_sub(writer.written_bytes);
        let is_loose = |writer: &Self| writer.hole_bytes() > writer.tolerated_holes();
        let is_within_reach = is_loose(self) && self.live_bytes + self.step_bytes() <= room(self);
        if !is_within_reach {
            self.fill_wide_holes(limit)?;
        }
        self.packing = is_loose(self).then(Packing::new);
        // A packing that is cut short leaves one wide hole, of those that it has gathered and a step.
        let kept_bytes = if is_within_reach { 0 } else { self.hole_bytes().min(room(self) / 2) + self.step_bytes() };
        // The last step may pass the budget.
        self.pack(&mut room(self).saturating_sub(kept_bytes + self.step_bytes()))?;
        self.fill_wide_holes(limit)
    }

    /// Holes that extents fit in are closed for their own size. Only a slide closes the others.
    fn fill_wide_holes(&mut self, limit: u64) -> Result<()> {
        let wide_bytes = self.wide_hole_bytes();
        if wide_bytes > self.tolerated_holes() / RESTING_WIDE_HOLE_PARTS {
            self.slide_end(wide_bytes.min(limit.saturating_sub(self.written_bytes)))?;
        }
        Ok(())
    }
}
