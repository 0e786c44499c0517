//! The order of a review's phases.

use std::collections::HashSet;

use super::plan::{Findings, Listed, ModelChoice, Plan};
use super::probe::probe;
use super::recode::Recode;
use super::sample::MAX_SAMPLE_BYTES;
use super::survey::Survey;
use super::window::work_for;
use crate::array::lane::Lane;
use crate::array::rebuild::Effort;
use crate::array::text::slots::NONE;
use crate::array::text::state::{Admission, MAX_INDEXED_STRINGS, Text};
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
/// A review that skims indexes a dictionary only up to so many strings, which take a few megabytes of heap.
const SKIM_INDEXED_STRINGS: u64 = 1 << 18;
/// A step frees strings of about this size.
const TIDY_STEP_WORK: u64 = 64 << 10;

enum Phase {
    /// Builds the dictionary's index, if other rows may hold its strings or may move into it.
    Index,
    Survey(Survey),
    /// If there is a second fitter, the first is its pilot.
    Fit(Findings, Box<TextFitter>, Option<Box<TextFitter>>),
    Recode(Recode),
    /// Frees the dictionary's idle strings, from this page on.
    Tidy(usize),
    Done,
}

/// The rows that a review is of.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    All,
    /// Those from this one on.
    From(u64),
    /// All, of which an earlier review has recoded those before this one.
    Resumed(u64),
}

pub(in crate::array) struct Review {
    effort: Effort,
    scope: Scope,
    phase: Phase,
    step_strings: usize,
    threads: usize,
    /// See [`Survey::stride`].
    stride: u64,
    /// It looks nothing up in a larger dictionary. Release 0.1 made some that no review does.
    max_indexed_strings: u64,
    /// What the column will take, if a survey of all its rows has said.
    planned_bytes: Option<u64>,
    has_replaced_model: bool,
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
        Ok(Self {
            effort,
            scope: Scope::All,
            phase: Phase::Index,
            step_strings: usize::MAX,
            threads: 1,
            stride: 1,
            max_indexed_strings: MAX_INDEXED_STRINGS * 9 / 8,
            planned_bytes: None,
            has_replaced_model: false,
            pass_work: size_bytes * PASS_WORK_PER_BYTE + rows * PASS_WORK_PER_ROW,
            fit_work: work_for(0, TextFitter::work_for((4 * size_bytes).min(MAX_SAMPLE_BYTES as u64) as usize)),
            share_left: 1.0,
        })
    }

    /// Makes its steps short enough to go between the updates of an array.
    pub fn in_short_steps(self) -> Self {
        Self { step_strings: SHORT_STEP_STRINGS, ..self }
    }

    /// Lets it code own text on so many threads.
    pub fn on_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Has it skim, if that is needed for its survey to take no more than about `work`.
    pub fn within(self, work: u64) -> Self {
        match self.pass_work.div_ceil(work.max(1)) {
            ..=1 => self,
            stride => Self { stride, max_indexed_strings: SKIM_INDEXED_STRINGS, ..self },
        }
    }

    /// Has it leave the rows before `row` as they are.
    pub fn of_rows_from(self, row: u64) -> Self {
        Self { scope: Scope::From(row), ..self }
    }

    /// Has it go on with the plan of one that was stopped, if there was one. The models and the admission show it.
    pub fn resuming(self, text: &Text) -> Self {
        Self { scope: text.unrecoded_row.map_or(self.scope, Scope::Resumed), ..self }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// Whether it has yet to change anything.
    pub fn is_surveying(&self) -> bool {
        matches!(self.phase, Phase::Index | Phase::Survey(_) | Phase::Fit(..))
    }

    pub fn is_recoding(&self) -> bool {
        matches!(self.phase, Phase::Recode(_))
    }

    /// About how much work is left, if it comes to recoding.
    pub fn remaining(&self) -> u64 {
        let of_this_pass = (self.pass_work as f64 * self.share_left) as u64;
        match self.phase {
            Phase::Index if matches!(self.scope, Scope::Resumed(_)) => self.pass_work,
            Phase::Index => 2 * self.pass_work / self.stride + self.fit_work + self.pass_work,
            Phase::Survey(_) => of_this_pass / self.stride + self.fit_work + self.pass_work,
            Phase::Fit(..) => self.fit_work + self.pass_work,
            Phase::Recode(_) => of_this_pass,
            Phase::Tidy(_) | Phase::Done => 0,
        }
    }

    /// Does all that is left.
    pub fn finish(mut self, lane: &mut Lane, text: &mut Text) -> Result<()> {
        while !self.is_done() {
            self.step(lane, text)?;
        }
        Ok(())
    }

    fn can_search(&self, text: &Text) -> Result<bool> {
        Ok(text.dictionary.is_indexed() || text.dictionary.key_limit()? <= self.max_indexed_strings)
    }

    /// Does a small piece of the work, and gives its size.
    pub fn step(&mut self, lane: &mut Lane, text: &mut Text) -> Result<u64> {
        let share_left = |next_row: u64| 1.0 - next_row as f64 / lane.len().max(1) as f64;
        let wants_index = !text.is_all_dictionary() && !text.dictionary.is_indexed() && self.can_search(text)?;
        match &mut self.phase {
            Phase::Index if wants_index => return text.dictionary.extend_index(),
            Phase::Survey(survey) if survey.next_row < lane.len() => {
                self.share_left = share_left(survey.next_row);
                return survey.step(lane, text);
            }
            Phase::Recode(recode) if recode.next_row < lane.len() => {
                self.share_left = share_left(recode.next_row);
                let work = recode.step(lane, text, self.threads)?;
                text.unrecoded_row = Some(recode.next_row);
                return Ok(work);
            }
            Phase::Tidy(page) => {
                let tidied = text.tidy_from(lane, *page, TIDY_STEP_WORK)?;
                self.phase = tidied.next_page.map_or_else(|| self.end(lane, text), |page| Ok(Phase::Tidy(page)))?;
                return Ok(tidied.work);
            }
            _ => {}
        }
        let mut parsed_bytes = 0;
        self.phase = match std::mem::replace(&mut self.phase, Phase::Done) {
            Phase::Index => self.start(lane, text)?,
            Phase::Survey(survey) => match Findings::new(survey, text, self.can_search(text)?)? {
                (findings, Some(fitter)) => match findings.pilot(&fitter, text, self.effort) {
                    Some(pilot) => Phase::Fit(findings, Box::new(pilot), Some(Box::new(fitter))),
                    None => Phase::Fit(findings, Box::new(fitter), None),
                },
                (findings, None) => self.decide(&findings, None, text)?,
            },
            Phase::Fit(findings, mut fitter, whole) => {
                let mut model = None;
                while model.is_none() && parsed_bytes < FIT_STEP_BYTES {
                    model = fitter.step(&mut parsed_bytes);
                }
                match (model, whole) {
                    (None, whole) => Phase::Fit(findings, fitter, whole),
                    (Some(model), Some(whole)) if findings.is_promising(&model, text)? => {
                        Phase::Fit(findings, whole, None)
                    }
                    (Some(_), Some(_)) => self.decide(&findings, None, text)?,
                    (model, None) => self.decide(&findings, model, text)?,
                }
            }
            Phase::Recode(_) => Phase::Tidy(0),
            Phase::Tidy(_) | Phase::Done => Phase::Done,
        };
        let work = work_for(0, parsed_bytes);
        self.fit_work = self.fit_work.saturating_sub(work);
        Ok(work)
    }

    fn first_row(&self) -> u64 {
        match self.scope {
            Scope::All => 0,
            Scope::From(row) | Scope::Resumed(row) => row,
        }
    }

    fn sees_every_row(&self) -> bool {
        self.scope == Scope::All && self.stride == 1
    }

    fn start(&mut self, lane: &Lane, text: &Text) -> Result<Phase> {
        if matches!(self.scope, Scope::Resumed(_)) {
            let is_closed = text.admission == Admission::Closed;
            return Ok(self.recode(if is_closed { Listed::Only(HashSet::new()) } else { Listed::All }));
        }
        let template = probe(lane, text, self.first_row())?;
        Survey::new(lane, template, self.first_row(), self.stride).map(Phase::Survey)
    }

    fn recode(&mut self, listed: Listed) -> Phase {
        self.share_left = 1.0;
        let keeps_repeated = !self.sees_every_row();
        Phase::Recode(Recode { next_row: self.first_row(), listed, keeps_repeated, step_strings: self.step_strings })
    }

    fn decide(&mut self, findings: &Findings, fitted: Option<TextModel>, text: &mut Text) -> Result<Phase> {
        let Plan { template, listed, model, mut ratio, size_bytes, is_worth_recoding } =
            findings.plan(fitted, text, self.effort)?;
        // If no model does better on the new strings, what they take is no sign of drift.
        if matches!(model, ModelChoice::Current) {
            ratio = ratio.max(text.churn.observed_ratio());
        }
        text.churn.foresee(ratio);
        self.planned_bytes = self.sees_every_row().then_some(size_bytes);
        if matches!(listed, Listed::All) || is_worth_recoding {
            text.admission = if matches!(listed, Listed::All) { Admission::Open } else { Admission::Closed };
        }
        self.has_replaced_model = matches!(model, ModelChoice::New(_)) && text.churn.reviewed_bytes > 0;
        match model {
            ModelChoice::New(model) if is_worth_recoding => text.own.set_model(Some(*model)),
            ModelChoice::Plain => text.own.set_model(None),
            _ => {}
        }
        if !is_worth_recoding {
            return Ok(Phase::Tidy(0));
        }
        match template {
            Some(template) if text.templates.get(text.templates.current) == Some(&template) => {}
            Some(template) => text.templates.add(template),
            None => text.templates.current = NONE,
        }
        text.unrecoded_row = Some(self.first_row());
        Ok(self.recode(listed))
    }

    fn end(&self, lane: &Lane, text: &mut Text) -> Result<Phase> {
        // Fitting the compression table again leaves the dictionary without a stored size.
        let size_bytes = self.planned_bytes.unwrap_or(lane.coded_bytes + text.size_bytes()?);
        text.dictionary.refit(if self.effort == Effort::Compact { COMPACT_REFIT_BYTES } else { REFIT_BYTES })?;
        if text.admission != Admission::Closed {
            text.admission = Admission::Open;
        }
        text.unrecoded_row = None;
        match self.scope {
            Scope::From(_) => text.churn.forget_excess(),
            Scope::All | Scope::Resumed(_) => text.churn.note_review(size_bytes),
        }
        if self.has_replaced_model && self.effort == Effort::Routine {
            text.churn.expect_more_drift();
        }
        Ok(Phase::Done)
    }
}
