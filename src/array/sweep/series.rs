//! The stages of one series' sweep: its text, each of its lanes, and then the freeing of strings.

use super::lane::{self, LaneSweep};
use super::terms::Terms;
use super::text::{self, TextSweep};
use crate::array::lane::{Bookmark, Lane, Stage};
use crate::array::rebuild::{Effort, wants_survey};
use crate::array::series::Series;
use crate::array::text::{Review, Text};
use crate::error::Result;

pub(crate) struct Sweep {
    terms: Terms,
    /// If there is one, it applies the updates. The lane's turn is then only for its models.
    text: Option<TextSweep>,
    lanes: [LaneSweep; 2],
    /// The next page of the dictionary whose idle strings are to be freed.
    untidy_page: Option<usize>,
    /// Such a one may go beside another, and so leaves the bookmark alone.
    is_review_alone: bool,
}

/// Runs `work` on `lane` as if no update were pending. Where a string may wait, its key must not be
/// applied without it.
fn without_pending<T>(lane: &mut Lane, work: impl FnOnce(&mut Lane) -> T) -> T {
    let pending = std::mem::take(&mut lane.pending);
    let outcome = work(lane);
    lane.pending = pending;
    outcome
}

impl Series {
    pub fn wants_sweep(&self, terms: Terms) -> bool {
        let effort = terms.effort;
        let wants_review = |text: &Text| terms.has_reviews && text.wants_review(&self.lanes[0], effort).unwrap_or(true);
        let text_wants = |text: &Text| text.is_untidy() || wants_review(text);
        self.has_bookmark()
            || self.lanes.iter().any(|lane| lane.pending.len() > 0 || wants_survey(lane, effort).unwrap_or(true))
            || self.text.as_deref().is_some_and(text_wants)
    }

    /// About the work of applying its pending updates.
    pub fn apply_work(&self) -> u64 {
        let of_lanes: u64 = self.lanes.iter().map(lane::apply_work).sum();
        of_lanes + self.text.as_ref().map_or(0, |text| text::page_work(&self.lanes[0], text))
    }

    pub fn sweep(&self, terms: Terms) -> Sweep {
        match self.lanes.each_ref().map(|lane| lane.drift.bookmark.filter(|_| terms.has_bookmarks)) {
            [None, None] => self.sweep_from(terms, [None; 2]),
            bookmarks => self.sweep_from(terms.resumed(), bookmarks),
        }
    }

    fn sweep_from(&self, terms: Terms, [of_low, of_high]: [Option<Bookmark>; 2]) -> Sweep {
        let [low, high] = &self.lanes;
        let text = self.text.as_deref().and_then(|text| TextSweep::new(low, text, self.len(), terms, of_low));
        let of_low_turn = of_low.filter(|bookmark| matches!(bookmark.stage, Stage::Apply | Stage::Rebuild));
        let low = if of_high.is_some() || of_low.is_some_and(|bookmark| bookmark.stage == Stage::Tidy) {
            LaneSweep::done(terms)
        } else if text.is_some() {
            without_pending(&mut low.clone(), |low| LaneSweep::new(low, terms, of_low_turn))
        } else {
            LaneSweep::new(low, terms, of_low_turn)
        };
        let untidy_page = self.text.is_some().then_some(0);
        Sweep { terms, text, lanes: [low, LaneSweep::new(high, terms, of_high)], untidy_page, is_review_alone: false }
    }

    /// The sweep, if one is due, that follows a load of the rows from `first_row` on. Its work is in
    /// proportion to those.
    pub fn sweep_of_load(&self, first_row: u64) -> Result<Option<Sweep>> {
        let terms = Terms::at_once(Effort::Closing);
        let Some(text) = self.text.as_deref() else {
            return Ok((first_row <= self.len() / 2 && self.wants_sweep(terms)).then(|| self.sweep(terms)));
        };
        if first_row == 0 || text.is_small_before(first_row, &self.lanes[0])? {
            return Ok(self.wants_sweep(terms).then(|| self.sweep(terms)));
        }
        if !text.has_drifted(terms.effort)? {
            return Ok(None);
        }
        let review = Review::new(&self.lanes[0], text, terms.effort)?.of_rows_from(first_row);
        Ok(Some(Sweep::of_review(Box::new(review), terms)))
    }

    /// A sweep that is only the review that is due, if one is and it can be planned.
    pub fn review(&self, terms: Terms) -> Option<Sweep> {
        let review = text::due_review(&self.lanes[0], self.text.as_deref()?, terms).ok()??;
        Some(Sweep::of_review(review, terms))
    }
}

impl Sweep {
    fn of_review(review: Box<Review>, terms: Terms) -> Self {
        let text = Some(TextSweep::of_review(review, terms));
        let lanes = [LaneSweep::done(terms), LaneSweep::done(terms)];
        Self { terms, text, lanes, untidy_page: None, is_review_alone: true }
    }

    fn unfinished_text(&self) -> Option<&TextSweep> {
        self.text.as_ref().filter(|text| !text.is_done())
    }

    fn unfinished_lane(&self) -> Option<usize> {
        self.lanes.iter().position(|lane| !lane.is_done())
    }

    pub fn is_finished(&self) -> bool {
        self.unfinished_text().is_none() && self.unfinished_lane().is_none() && self.untidy_page.is_none()
    }

    /// Whether stopping now would lose the work of a survey.
    pub fn is_surveying(&self) -> bool {
        self.text.iter().any(TextSweep::is_surveying) || self.lanes.iter().any(LaneSweep::is_surveying)
    }

    /// Does about `work` bytes' worth, or all that is left, and gives how much that was.
    pub fn step(&mut self, series: &mut Series, work: u64, threads: usize) -> Result<u64> {
        series.encode_staged(threads, None)?;
        if self.text.is_none() && series.text.as_ref().is_some_and(|text| text.has_own()) {
            *self = series.sweep_from(self.terms, [None; 2]);
        }
        let mut done = 0;
        while done < work && !self.is_finished() {
            done += self.step_stage(series, work - done, threads)?;
        }
        if !self.is_review_alone {
            self.mark(series);
        }
        Ok(done)
    }

    fn step_stage(&mut self, series: &mut Series, work: u64, threads: usize) -> Result<u64> {
        let Series { lanes, text, .. } = series;
        if let (Some(sweep), Some(text)) = (self.text.as_mut().filter(|sweep| !sweep.is_done()), text.as_mut()) {
            let done = sweep.step(&mut lanes[0], text, work)?;
            // The new keys may call for new models.
            if sweep.is_done() && !self.is_review_alone {
                self.lanes[0] = without_pending(&mut lanes[0], |lane| LaneSweep::new(lane, self.terms, None));
            }
            return Ok(done);
        }
        if let Some(number) = self.unfinished_lane() {
            let mut changed = |old, new| text.as_mut().map_or(Ok(()), |text| text.recount(old, new));
            let mut step = |lane: &mut Lane| self.lanes[number].step(lane, work, threads, &mut changed);
            let lane = &mut lanes[number];
            return if self.text.is_some() { without_pending(lane, step) } else { step(lane) };
        }
        let (Some(page), Some(text)) = (self.untidy_page.take(), text) else { return Ok(0) };
        let tidied = text.tidy_from(&lanes[0], page, work)?;
        self.untidy_page = tidied.next_page;
        Ok(tidied.work)
    }

    /// Notes in `series` how far the sweep has come.
    fn mark(&self, series: &mut Series) {
        series.lanes.iter_mut().for_each(|lane| lane.drift.bookmark = None);
        let (number, bookmark) = match (self.unfinished_text(), self.unfinished_lane()) {
            _ if !self.terms.has_bookmarks || self.is_finished() => return,
            (Some(text), _) => (0, text.bookmark()),
            (None, Some(number)) => (number, self.lanes[number].bookmark()),
            (None, None) => (0, Bookmark { stage: Stage::Tidy, row: 0 }),
        };
        series.lanes[number].drift.bookmark = Some(bookmark);
    }

    /// Goes on after `series` has been cut, or grown in bulk, from `row` on.
    pub fn follow_resize(&mut self, series: &Series, row: u64) {
        for (sweep, lane) in self.lanes.iter_mut().zip(&series.lanes) {
            match self.text {
                Some(_) => without_pending(&mut lane.clone(), |lane| sweep.follow_resize(lane, row)),
                None => sweep.follow_resize(lane, row),
            }
        }
    }

    /// About how much work is left.
    pub fn remaining(&self, series: &Series) -> u64 {
        let of_lanes: u64 = self.lanes.iter().zip(&series.lanes).map(|(sweep, lane)| sweep.remaining(lane)).sum();
        let Some(text) = &series.text else { return of_lanes };
        let of_text = self.text.as_ref().map_or(0, |sweep| sweep.remaining(&series.lanes[0], text));
        of_lanes + of_text + self.untidy_page.map_or(0, |_| text.tidy_work())
    }
}
