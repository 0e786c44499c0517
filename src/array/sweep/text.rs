//! What comes before the lane's turn, for strings that are not all in the dictionary or need a review.

use std::ops::Range;

use super::lane::apply_work;
use super::terms::Terms;
use crate::array::lane::{Bookmark, Lane, Stage};
use crate::array::rows::CHUNK_ROWS;
use crate::array::text::{Review, Text, apply_pending};
use crate::error::Result;

/// An update of own text may have a page to write, which is at most this.
const PAGE_WORK: u64 = 64 << 10;

pub(super) struct TextSweep {
    terms: Terms,
    /// The rows whose updates are still to be applied.
    rows: Range<u64>,
    review: Option<Box<Review>>,
}

/// The review that is due, if any.
pub(super) fn due_review(lane: &Lane, text: &Text, terms: Terms) -> Result<Option<Box<Review>>> {
    if !text.wants_review(lane, terms.effort)? {
        return Ok(None);
    }
    let review = Review::new(lane, text, terms.effort)?.within(terms.piece_work);
    Ok(Some(Box::new(if terms.has_bookmarks { review.resuming(text) } else { review })))
}

/// About the work of writing the pages of own text that the pending updates touch.
pub(super) fn page_work(lane: &Lane, text: &Text) -> u64 {
    let of_touched_chunks = lane.pending.chunks().saturating_mul(text.mean_own_bytes() * CHUNK_ROWS as u64);
    (lane.pending.len() * PAGE_WORK).min(of_touched_chunks).min(text.own_bytes())
}

impl TextSweep {
    /// For a series of `len` rows. `None` if the lane's turn can apply the updates.
    pub fn new(lane: &Lane, text: &Text, len: u64, terms: Terms, bookmark: Option<Bookmark>) -> Option<Self> {
        let Bookmark { stage, row } = bookmark.unwrap_or(Bookmark { stage: Stage::ApplyText, row: 0 });
        let rows = if stage == Stage::ApplyText { row.min(lane.len())..len } else { 0..0 };
        let has_review = terms.has_reviews && matches!(stage, Stage::ApplyText | Stage::Review);
        // If this cannot be read, the steps of a sweep that need it will say why.
        let review = has_review.then(|| due_review(lane, text, terms).ok()?).flatten();
        (text.has_own() || review.is_some()).then_some(Self { terms, rows, review })
    }

    /// One that only has `review` to do.
    pub fn of_review(review: Box<Review>, terms: Terms) -> Self {
        Self { terms, rows: 0..0, review: Some(review) }
    }

    pub fn is_done(&self) -> bool {
        self.rows.is_empty() && self.review.is_none()
    }

    /// Whether stopping now would lose the work of a survey.
    pub fn is_surveying(&self) -> bool {
        self.rows.is_empty() && self.review.as_ref().is_some_and(|review| review.is_surveying())
    }

    pub fn bookmark(&self) -> Bookmark {
        Bookmark { stage: if self.rows.is_empty() { Stage::Review } else { Stage::ApplyText }, row: self.rows.start }
    }

    /// About how much work is left.
    pub fn remaining(&self, lane: &Lane, text: &Text) -> u64 {
        let of_review = self.review.as_ref().map_or(0, |review| review.remaining());
        if self.rows.is_empty() {
            return of_review;
        }
        let share_left = (self.rows.end - self.rows.start) as f64 / self.rows.end as f64;
        let of_all_rows = (text.own_bytes() + lane.coded_bytes) as f64 * share_left;
        let of_strings = (text.waiting_work() + lane.pending.len() * text.recount_work()) as f64 * share_left;
        of_review + (page_work(lane, text) + apply_work(lane)).min(of_all_rows as u64) + of_strings as u64
    }

    /// Does about `work` bytes' worth, or less, and gives how much.
    pub fn step(&mut self, lane: &mut Lane, text: &mut Text, work: u64) -> Result<u64> {
        if !self.rows.is_empty() {
            let done = apply_pending(lane, text, &mut self.rows, work)?;
            // Only now is it known how well the new strings suit the model.
            if self.rows.is_empty() && self.terms.has_reviews {
                self.review = due_review(lane, text, self.terms)?;
            }
            return Ok(done);
        }
        let Some(review) = &mut self.review else { return Ok(0) };
        let done = review.step(lane, text)?;
        self.review.take_if(|review| review.is_done());
        Ok(done)
    }
}
