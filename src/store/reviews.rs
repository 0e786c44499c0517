//! Reviews of text that commits pay for. The log does not wait for one, so it goes at a pace of its own,
//! beside the sweeps.

use super::maintenance::Payment;
use super::sweeps::Sweeps;
use super::writer::Writer;
use crate::array::{Effort, Terms};
use crate::error::Result;

/// The work that each byte of a commit pays for. A review then ends before a tenth of the text is new.
const WORK_PER_BYTE: u64 = 20;
/// Text takes long to code, so a commit does one part in this many of a burst at most. A large one does
/// more, but only so much for each of its bytes.
const BURST_PARTS: u64 = 8;
const LEAST_WORK_PER_BYTE: u64 = 2;

impl Writer {
    /// Starts the reviews that are due, unless some are under way.
    pub fn plan_reviews(&mut self, effort: Effort) {
        if self.reviews.is_none() {
            let reviews = Sweeps::of_reviews(&self.state, Terms::paced(effort, self.tuning.piece_work()));
            self.reviews = Some(reviews).filter(|reviews| !reviews.is_finished());
        }
    }

    /// Does the share of a commit that has logged or written so many `bytes`.
    pub fn pay_for_reviews(&mut self, bytes: u64, payment: &mut Payment) -> Result<()> {
        let Some(mut reviews) = self.reviews.take() else { return Ok(()) };
        let most = (self.tuning.burst_bytes / BURST_PARTS).max(bytes * LEAST_WORK_PER_BYTE);
        self.review_credit += (bytes * WORK_PER_BYTE).min(most) as i64;
        while self.review_credit > 0 && !reviews.is_finished() {
            self.review_credit -= self.sweep_step(&mut reviews, self.review_credit as u64, Some(payment))? as i64;
        }
        match reviews.is_finished() {
            true => self.review_credit = 0,
            false => self.reviews = Some(reviews),
        }
        Ok(())
    }
}
