//! Pays for the rebuilds of an in-memory lane, a little with each update.

use super::lane::Lane;
use super::rebuild::{Effort, Rebuild, has_drifted, wants_survey};
use super::text::{Review, Text};
use crate::error::Result;

/// The rows of rebuilding that each update pays for: in a survey that is only routine, and when
/// the lane is known to have drifted. A rebuild reads each row three times.
const ROUTINE_PACE: isize = 32;
const URGENT_PACE: isize = 256;
/// How many updates go by between two looks at the lane's size, which cost about one update each.
const CHECK_EVERY: u32 = 64;
/// Catching up codes about this many bytes at a time, which bounds the new chunks held beside the old.
const CATCH_UP_STEP_BYTES: u64 = 1 << 18;

#[derive(Default)]
pub(super) struct Upkeep {
    rebuild: Option<Box<Rebuild>>,
    urgent: bool,
    /// Rows paid for and not yet done.
    credit: isize,
    updates: u32,
    keys: Vec<u64>,
    /// Holds rebuilds off, for tests of what carries the lane between them.
    pub paused: bool,
    /// How many rebuilds have coded the lane again, or reviews its strings.
    pub recodings: u64,
}

impl Upkeep {
    /// Follows an update of `row` from `old`, if it was there, to `new`.
    #[inline]
    pub fn after_update(&mut self, lane: &mut Lane, row: u64, old: Option<u64>, new: u64) -> Result<()> {
        self.updates = self.updates.wrapping_add(1);
        if self.updates.is_multiple_of(CHECK_EVERY) && !self.paused {
            self.urgent = has_drifted(lane);
            if self.rebuild.is_none() && wants_survey(lane, Effort::Routine)? {
                self.rebuild = Some(Box::new(Rebuild::new(lane, Effort::Routine, lane.chunks())));
            }
        }
        let Some(rebuild) = &mut self.rebuild else { return Ok(()) };
        rebuild.note(lane, row, old, new)?;
        self.credit += if self.urgent || rebuild.is_recoding() { URGENT_PACE } else { ROUTINE_PACE };
        if self.credit > 0 {
            let was_recoding = rebuild.is_recoding();
            self.credit = (self.credit - rebuild.step_paced(lane, &mut self.keys)? as isize).min(0);
            if rebuild.is_done() {
                self.recodings += u64::from(was_recoding);
                (self.rebuild, self.keys) = (None, Vec::new());
            }
        }
        Ok(())
    }

    /// Gives up the rebuild under way. What it has coded so far stays.
    pub fn abandon(&mut self) {
        self.rebuild = None;
    }

    /// Does at once any rebuild that `effort` calls for. One under way starts again, since its
    /// survey is older than the rows.
    pub fn catch_up(&mut self, lane: &mut Lane, effort: Effort) -> Result<()> {
        (self.rebuild, self.keys) = (None, Vec::new());
        if wants_survey(lane, effort)? {
            let mut rebuild = Rebuild::new(lane, effort, lane.chunks());
            while !rebuild.is_done() {
                rebuild.step(lane, CATCH_UP_STEP_BYTES, 1, None, &mut |_, _| Ok(()))?;
            }
        }
        Ok(())
    }
}

/// The bytes of a review's work that each update pays for, and more for each byte of its string. A
/// review is then over before a tenth of the rows have changed.
const REVIEW_PACE: i64 = 256;
const REVIEW_PACE_PER_BYTE: i64 = 8;

/// Pays in the same way for the reviews of an array's strings.
#[derive(Default)]
pub(super) struct TextUpkeep {
    review: Option<Box<Review>>,
    /// Work paid for and not yet done. It is never above zero between updates.
    credit: i64,
    updates: u32,
}

impl TextUpkeep {
    /// Follows an update with a string of `len` bytes. `of_lane` is the lane's own upkeep.
    pub fn after_update(&mut self, lane: &mut Lane, text: &mut Text, of_lane: &mut Upkeep, len: usize) -> Result<()> {
        self.updates = self.updates.wrapping_add(1);
        let is_time_to_look = self.review.is_none() && self.updates.is_multiple_of(CHECK_EVERY) && !of_lane.paused;
        if is_time_to_look && text.wants_review(lane, Effort::Routine)? {
            self.review = Some(Box::new(Review::new(lane, text, Effort::Routine)?.in_short_steps()));
        }
        let Some(review) = &mut self.review else { return Ok(()) };
        self.credit += REVIEW_PACE + REVIEW_PACE_PER_BYTE * len as i64;
        while self.credit > 0 && !review.is_done() {
            let was_recoding = review.is_recoding();
            if was_recoding {
                // The lane's rebuild would not hear of the keys that this changes.
                of_lane.abandon();
            }
            self.credit -= review.step(lane, text)? as i64;
            of_lane.recodings += u64::from(was_recoding && !review.is_recoding());
        }
        if review.is_done() {
            *self = Self::default();
        }
        Ok(())
    }

    /// Does at once any review that `effort` calls for. The lane's rebuild must start again after it.
    pub fn catch_up(&mut self, lane: &mut Lane, text: &mut Text, effort: Effort) -> Result<()> {
        *self = Self::default();
        if text.wants_review(lane, effort)? {
            Review::new(lane, text, effort)?.finish(lane, text)?;
        }
        text.pack()
    }
}
