//! A rebuild: survey a lane, fit new models, and if that pays, code each chunk again.
//!
//! The stages are the same whoever drives them. [`bulk`] takes whole chunks, on several threads, for
//! loads and for a store's sweep. [`paced`] takes a block at a time, between the updates of an array.

mod bulk;
mod drift;
mod paced;
mod survey;

pub(super) use bulk::Changed;
pub(super) use drift::Drift;
pub(crate) use drift::Effort;

use self::paced::Piecework;
use self::survey::{Counter, MAX_MODES, Modes, Verdict};
use super::lane::{BLANK, Lane, MAX_EXTRAS, ModelId, Tally};
use crate::codec::fit::{Fitted, Fitter, Listing};
use crate::codec::{Layout, Model};
use crate::error::Result;

/// A mode's model, and what the survey saw of it.
struct Candidate {
    fitted: Fitted,
    rows: u64,
    entries: u64,
    sample: Vec<u64>,
}

enum Stage {
    Survey(Vec<Counter>),
    Fit { counter: Counter, fitter: Option<(Box<Fitter>, Vec<u64>)>, candidates: Vec<Candidate> },
    Recode(Plan),
    Done,
}

struct Plan {
    /// By mode.
    models: Vec<ModelId>,
    /// Counts the chunks coded so far. It takes over from the lane's tally at the end.
    tally: Option<(ModelId, Tally)>,
    estimated_bytes: f64,
}

/// What a rebuild covers.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// The whole lane, with its pending updates, which it applies.
    Lane(Effort),
    /// The staged chunks and any after them, without pending updates.
    Staged,
}

pub(super) struct Rebuild {
    scope: Scope,
    stage: Stage,
    first: usize,
    /// The next chunk for this stage, and the last chunk's successor.
    next: usize,
    end: usize,
    /// The changes, made or pending, that the survey is sure to see.
    seen_changes: u64,
    modes: Modes,
    /// One for each surveyed chunk that is not constant already, in order.
    verdicts: Vec<(usize, Verdict)>,
    constants: Vec<u64>,
    /// The rows of an independent lane that the survey passed over, as being like the others.
    uncounted_rows: u64,
    piecework: Option<Box<Piecework>>,
}

impl Rebuild {
    /// Starts on a whole lane of `chunks`, some of which may be only pending.
    pub fn new(lane: &mut Lane, effort: Effort, chunks: usize) -> Self {
        Self::start(lane, Scope::Lane(effort), 0, chunks)
    }

    fn start(lane: &mut Lane, scope: Scope, first: usize, end: usize) -> Self {
        lane.collect_models();
        let (modes, verdicts, constants) = Default::default();
        let seen_changes = lane.drift.changes + lane.pending.len();
        Self {
            scope,
            seen_changes,
            stage: Stage::Survey(Vec::new()),
            first,
            next: first,
            end,
            modes,
            verdicts,
            constants,
            uncounted_rows: 0,
            piecework: None,
        }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    pub fn is_recoding(&self) -> bool {
        matches!(self.stage, Stage::Recode(_))
    }

    /// About how many times the lane must still be gone through.
    pub fn passes_left(&self) -> f64 {
        let left = self.end.saturating_sub(self.next) as f64 / (self.end - self.first).max(1) as f64;
        match self.stage {
            Stage::Survey(_) => left + 1.0,
            Stage::Fit { .. } => 1.0,
            Stage::Recode(_) => left,
            Stage::Done => 0.0,
        }
    }

    fn record(&mut self, index: usize, verdict: Verdict) {
        self.verdicts.push((index, verdict));
        if let Verdict::Constant(key) = verdict {
            self.note_constant(key);
        }
    }

    fn note_constant(&mut self, key: u64) {
        if self.constants.len() < MAX_EXTRAS && !self.constants.contains(&key) {
            self.constants.push(key);
        }
    }

    /// The model for a chunk. One that was constant, or not there, at the survey may have changed.
    fn model_for(&self, lane: &Lane, plan: &Plan, index: usize) -> ModelId {
        if let (true, &[model]) = (lane.traits.independent, &plan.models[..]) {
            return model;
        }
        let after = self.verdicts.partition_point(|verdict| verdict.0 <= index);
        match after.checked_sub(1).map(|at| self.verdicts[at]) {
            Some((surveyed, Verdict::Mode(mode))) if surveyed == index || after == self.verdicts.len() => {
                plan.models[usize::from(mode)]
            }
            _ => BLANK,
        }
    }

    fn end_survey(&mut self, counters: Vec<Counter>, seed: u64) {
        let counter = counters.into_iter().reduce(|mut all, counter| {
            all.merge(counter);
            all
        });
        self.stage = Stage::Fit {
            counter: counter.unwrap_or_else(|| Counter::new(seed, 1)),
            fitter: None,
            candidates: Vec::new(),
        };
    }

    /// Works on the models, over at most `slots` of a table, and makes the plan once all are fitted.
    fn fit(&mut self, lane: &mut Lane, slots: usize) -> Result<()> {
        let Stage::Fit { counter, fitter, candidates } = &mut self.stage else { return Ok(()) };
        let Some(&mode) = self.modes.0.get(candidates.len()) else {
            let candidates = std::mem::take(candidates);
            return self.plan(lane, candidates);
        };
        let census =
            counter.by_mode[candidates.len()].as_mut().expect("a mode is admitted for a chunk that is then counted");
        let (working, sample) = fitter.get_or_insert_with(|| {
            let histogram = std::mem::replace(&mut census.histogram, crate::codec::fit::Histogram::new(0, 1));
            let sample = histogram.sample.clone();
            let fitter = Fitter::new(mode, histogram, Listing::WherePays);
            (Box::new(fitter.for_table(lane.table_words())), sample)
        });
        if let Some(fitted) = working.step(slots) {
            candidates.push(Candidate {
                fitted,
                rows: census.rows + self.uncounted_rows,
                entries: census.entries + self.uncounted_rows,
                sample: std::mem::take(sample),
            });
            *fitter = None;
        }
        Ok(())
    }

    fn plan(&mut self, lane: &mut Lane, candidates: Vec<Candidate>) -> Result<()> {
        let bytes = |candidate: &Candidate| {
            let Fitted { model, symbol_bits } = &candidate.fitted;
            model.mode.estimate_bits(candidate.rows as f64, candidate.entries as f64, *symbol_bits) / 8.0
                + model.dictionary_bytes() as f64
        };
        let estimated_bytes = candidates.iter().map(bytes).sum::<f64>() + 8.0 * self.verdicts.len() as f64;
        self.stage = Stage::Done;
        if let Scope::Lane(effort) = self.scope {
            if lane.models.room() < candidates.len() || !lane.is_worth_recoding(effort, estimated_bytes)? {
                return lane.surveyed(self.seen_changes, None);
            }
            lane.drift.unfinished = true;
        }
        let whole = self.first == 0;
        let plain = candidates.iter().enumerate().filter(|candidate| !candidate.1.fitted.model.mode.deltas);
        let main = plain.max_by_key(|candidate| candidate.1.entries).map(|candidate| candidate.0);
        let mut models = Vec::new();
        for candidate in candidates {
            let known = if whole && lane.models.room() > 0 { None } else { known_model(lane, &candidate)? };
            models.push(known.unwrap_or_else(|| lane.models.add(candidate.fitted.model)));
        }
        let mut tally = None;
        if whole && lane.traits.counted && (main.is_some() || models.is_empty()) {
            let id = main.map_or(BLANK, |main| models[main]);
            let dominants = self
                .modes
                .0
                .iter()
                .filter_map(|mode| if let Layout::Sparse(key) = mode.layout { Some(key) } else { None });
            let mut extras: Vec<u64> = dominants.chain(self.constants.iter().copied()).collect();
            extras.sort_unstable();
            extras.dedup();
            tally = Some((id, Tally::new(lane.models.coder(id)?.model, extras.into_iter())));
        }
        (self.stage, self.next) = (Stage::Recode(Plan { models, tally, estimated_bytes }), self.first);
        Ok(())
    }

    fn finish(&mut self, lane: &mut Lane) -> Result<()> {
        let Stage::Recode(plan) = std::mem::replace(&mut self.stage, Stage::Done) else { return Ok(()) };
        if self.first > 0 {
            lane.drift.changes += lane.len() - super::lane::first_row(self.first);
            return Ok(());
        }
        lane.set_tally(plan.tally);
        lane.collect_models();
        lane.surveyed(self.seen_changes, Some(plan.estimated_bytes))
    }
}

/// A model that the lane has already, if it serves an appended batch about as well as a new one
/// would, or if a new one would leave a whole rebuild no room.
fn known_model(lane: &Lane, candidate: &Candidate) -> Result<Option<ModelId>> {
    let new = &candidate.fitted.model;
    let bits = |model: &Model| model.price(&candidate.sample) * candidate.entries as f64;
    let mut best = (None, bits(new) * 1.02 + 8.0 * (new.dictionary_bytes() + 256) as f64);
    if lane.models.room() <= 2 * MAX_MODES {
        best = (Some(lane.models.ids().last().unwrap_or(BLANK)), f64::INFINITY);
    }
    for id in lane.models.ids() {
        let model = lane.models.coder(id)?.model;
        if model.mode == new.mode && bits(model) < best.1 {
            best = (Some(id), bits(model));
        }
    }
    Ok(best.0)
}
