//! The order of a review's phases.

use super::plan::{Findings, Listed, ModelChoice, Plan, is_indexable};
use super::probe::probe;
use super::recode::Recode;
use super::sample::MAX_SAMPLE_BYTES;
use super::survey::Survey;
use super::window::work_for;
use crate::array::lane::Lane;
use crate::array::rebuild::Effort;
use crate::array::text::churn::Churn;
use crate::array::text::slots::NONE;
use crate::array::text::state::{Admission, Text};
use crate::codec::text::{TextFitter, TextModel};
use crate::error::Result;

/// A step of fitting parses about this much.
const FIT_STEP_BYTES: usize = 32 << 10;
/// Few enough that the lane sets their keys one by one, and does not code a whole chunk again.
const SHORT_STEP_STRINGS: usize = 256;
/// The work of a pass is at most about so many times the column's size, and so much for each row.
const PASS_WORK_PER_BYTE: u64 = 2;
const PASS_WORK_PER_ROW: u64 = 1;
/// The dictionary's compression table is fitted again in one step, so only if it takes at most this much.
const REFIT_BYTES: u64 = 1 << 20;
const COMPACT_REFIT_BYTES: u64 = 16 << 20;

enum Phase {
    /// Builds the dictionary's index, if other rows may hold its strings or may move into it.
    Index,
    Survey(Survey),
    Fit(Findings, Box<TextFitter>),
    Recode(Recode, Churn),
    Done,
}

pub(in crate::array) struct Review {
    effort: Effort,
    phase: Phase,
    step_strings: usize,
    /// About the work of one pass over the rows, and what is left of fitting.
    pass_work: u64,
    fit_work: u64,
    /// How much of the present pass is still to do.
    share_left: f64,
}

impl Review {
    pub fn new(lane: &Lane, text: &Text, effort: Effort) -> Result<Self> {
        let size_bytes = lane.coded_bytes + text.size_bytes()? + text.waiting_work();
        let rows = lane.len().min(text.own_rows + 8 * lane.coded_bytes);
        let pass_work = size_bytes * PASS_WORK_PER_BYTE + rows * PASS_WORK_PER_ROW;
        let fit_work = work_for(0, TextFitter::work_for((4 * size_bytes).min(MAX_SAMPLE_BYTES as u64) as usize));
        Ok(Self { effort, phase: Phase::Index, step_strings: usize::MAX, pass_work, fit_work, share_left: 1.0 })
    }

    /// Makes its steps short enough to go between the updates of an array.
    pub fn in_short_steps(self) -> Self {
        Self { step_strings: SHORT_STEP_STRINGS, ..self }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    pub fn is_recoding(&self) -> bool {
        matches!(self.phase, Phase::Recode(..))
    }

    /// About how much work is left, if it comes to recoding.
    pub fn remaining(&self) -> u64 {
        let of_this_pass = (self.pass_work as f64 * self.share_left) as u64;
        match self.phase {
            Phase::Index => 3 * self.pass_work + self.fit_work,
            Phase::Survey(_) => of_this_pass + self.fit_work + self.pass_work,
            Phase::Fit(..) => self.fit_work + self.pass_work,
            Phase::Recode(..) => of_this_pass,
            Phase::Done => 0,
        }
    }

    /// Does all that is left.
    pub fn finish(mut self, lane: &mut Lane, text: &mut Text) -> Result<()> {
        while !self.is_done() {
            self.step(lane, text)?;
        }
        Ok(())
    }

    /// Does a small piece of the work, and gives its size.
    pub fn step(&mut self, lane: &mut Lane, text: &mut Text) -> Result<u64> {
        let share_left = |next_row: u64| 1.0 - next_row as f64 / lane.len().max(1) as f64;
        match &mut self.phase {
            Phase::Index if !text.is_all_dictionary() && !text.dictionary.is_indexed() && is_indexable(text)? => {
                return text.dictionary.extend_index();
            }
            Phase::Survey(survey) if survey.next_row < lane.len() => {
                self.share_left = share_left(survey.next_row);
                return survey.step(lane, text);
            }
            Phase::Recode(recode, _) if recode.next_row < lane.len() => {
                self.share_left = share_left(recode.next_row);
                return recode.step(lane, text);
            }
            _ => {}
        }
        let mut parsed_bytes = 0;
        self.phase = match std::mem::replace(&mut self.phase, Phase::Done) {
            Phase::Index => Phase::Survey(Survey::new(lane, probe(lane, text)?)?),
            Phase::Survey(survey) => match Findings::new(survey, text)? {
                (findings, Some(fitter)) => Phase::Fit(findings, Box::new(fitter)),
                (findings, None) => self.decide(&findings, None, lane, text)?,
            },
            Phase::Fit(findings, mut fitter) => {
                let mut model = None;
                while model.is_none() && parsed_bytes < FIT_STEP_BYTES {
                    model = fitter.step(&mut parsed_bytes);
                }
                if model.is_some() { self.decide(&findings, model, lane, text)? } else { Phase::Fit(findings, fitter) }
            }
            Phase::Recode(_, churn) => self.end(lane, text, churn)?,
            Phase::Done => Phase::Done,
        };
        let work = work_for(0, parsed_bytes);
        self.fit_work = self.fit_work.saturating_sub(work);
        Ok(work)
    }

    fn decide(
        &mut self,
        findings: &Findings,
        fitted: Option<TextModel>,
        lane: &Lane,
        text: &mut Text,
    ) -> Result<Phase> {
        let Plan { template, listed, model, mut ratio, size_bytes, is_worth_recoding } =
            findings.plan(fitted, text, self.effort)?;
        // If no model does better on the new strings, what they take is no sign of drift.
        if matches!(model, ModelChoice::Current) {
            ratio = ratio.max(text.churn.observed_ratio());
        }
        let churn = Churn::reviewed(size_bytes, ratio);
        if matches!(listed, Listed::All) || is_worth_recoding {
            text.admission = if matches!(listed, Listed::All) { Admission::Open } else { Admission::Closed };
        }
        match model {
            ModelChoice::New(model) if is_worth_recoding => text.own.set_model(Some(*model)),
            ModelChoice::Plain => text.own.set_model(None),
            _ => {}
        }
        if !is_worth_recoding {
            return self.end(lane, text, churn);
        }
        match template {
            Some(template) if text.templates.get(text.templates.current) == Some(&template) => {}
            Some(template) => text.templates.add(template),
            None => text.templates.current = NONE,
        }
        self.share_left = 1.0;
        Ok(Phase::Recode(Recode { next_row: 0, listed, step_strings: self.step_strings }, churn))
    }

    fn end(&self, lane: &Lane, text: &mut Text, churn: Churn) -> Result<Phase> {
        text.tidy(lane)?;
        text.dictionary.refit(if self.effort == Effort::Compact { COMPACT_REFIT_BYTES } else { REFIT_BYTES })?;
        if text.admission != Admission::Closed {
            text.admission = Admission::Open;
        }
        text.churn = churn;
        Ok(Phase::Done)
    }
}
