//! The state of a rebuild, and the steps from one of its phases to the next.

use std::ops::Range;
use std::sync::Arc;

use super::hints;
use super::piecework::Piecework;
use super::policy::{self, Effort};
use super::survey::{Counter, MAX_MODES, Modes, Verdict, sample_keys};
use crate::array::lane::{BLANK, Body, Lane, MAX_EXTRAS, ModelId, Tally};
use crate::array::rows::first_row;
use crate::codec::fit::{Fitted, Fitter, Histogram, Listing};
use crate::codec::{Layout, Model};
use crate::error::Result;

/// What a chunk takes beyond its blocks and their index: its entry in the directory.
const CHUNK_OVERHEAD_BYTES: f64 = 8.0;
/// An appended batch keeps to a model that the lane has if that costs no more than this times a new
/// one's bits, since an estimate from a sample is no closer than that.
const KNOWN_MODEL_RATIO: f64 = 1.02;
/// About what a model and its entry in the lane's record take, without the dictionary.
const MODEL_OVERHEAD_BYTES: usize = 256;
/// Appends leave room for the models of a whole rebuild, and of one before it that was given up.
const RESERVED_MODELS: usize = 2 * MAX_MODES;

/// A mode's model, and what the survey saw of it.
pub(super) struct Candidate {
    fitted: Fitted,
    rows: u64,
    entries: u64,
    sample: Vec<u64>,
}

pub(super) enum Phase {
    Survey(Vec<Counter>),
    Fit { counter: Counter, fitter: Option<(Box<Fitter>, Vec<u64>)>, candidates: Vec<Candidate> },
    Recode(Plan),
    Done,
}

pub(super) struct Plan {
    /// By mode.
    pub models: Vec<ModelId>,
    /// Counts the chunks coded so far. It takes over from the lane's tally at the end.
    pub tally: Option<(ModelId, Tally)>,
    pub estimated_bytes: f64,
}

/// What a rebuild covers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// The whole lane, with its pending updates, which it applies.
    Lane(Effort),
    /// Some chunks in a row, likewise. The lane keeps its counts, and its notes of drift.
    Piece(Effort),
    /// The staged chunks and any after them, without pending updates.
    Staged,
}

pub(in crate::array) struct Rebuild {
    pub(super) scope: Scope,
    pub(super) phase: Phase,
    first: usize,
    /// The next chunk for this phase, and the last chunk's successor.
    pub(super) next: usize,
    pub(super) end: usize,
    /// The changes, made or pending, that the survey is sure to see.
    seen_changes: u64,
    pub(super) modes: Modes,
    /// Keys from all the chunks, for the triage of each.
    pub(super) sample: Arc<[u64]>,
    /// One for each surveyed chunk that is not constant already, in order.
    pub(super) verdicts: Vec<(usize, Verdict)>,
    constants: Vec<u64>,
    /// The rows of an independent lane that the survey passed over, as being like the others.
    pub(super) uncounted_rows: u64,
    pub(super) piecework: Option<Box<Piecework>>,
}

impl Rebuild {
    /// Starts on a whole lane of `chunks`, some of which may be only pending.
    pub fn new(lane: &mut Lane, effort: Effort, chunks: usize) -> Self {
        Self::start(lane, Scope::Lane(effort), 0, chunks)
    }

    pub fn of_piece(lane: &mut Lane, effort: Effort, chunks: Range<usize>) -> Self {
        Self::start(lane, Scope::Piece(effort), chunks.start, chunks.end)
    }

    pub(super) fn start(lane: &mut Lane, scope: Scope, first: usize, end: usize) -> Self {
        lane.collect_models();
        let seen_changes = lane.drift.changes + lane.pending.len();
        Self {
            scope,
            seen_changes,
            phase: Phase::Survey(Vec::new()),
            first,
            next: first,
            end,
            modes: Modes::default(),
            sample: sample_keys(lane, first..end),
            verdicts: Vec::new(),
            constants: Vec::new(),
            uncounted_rows: 0,
            piecework: None,
        }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    pub fn is_recoding(&self) -> bool {
        matches!(self.phase, Phase::Recode(_))
    }

    /// The first of its chunks that has not been coded again.
    pub fn first_uncoded(&self) -> usize {
        if self.is_recoding() { self.next } else { self.first }
    }

    fn is_whole(&self) -> bool {
        self.first == 0 && !matches!(self.scope, Scope::Piece(_))
    }

    /// Takes in that the chunks from `first_changed` on were cut or added in bulk, and that it is now to end at
    /// `end`. False if the rebuild must start again instead.
    pub fn follow_resize(&mut self, lane: &Lane, first_changed: usize, end: usize) -> bool {
        // An append drops the models that no chunk names, and may give their ids to new ones.
        let is_named = |model: &ModelId| {
            let mut coded = self.verdicts.iter().map(|verdict| verdict.0).take_while(|&index| index < self.next);
            *model == BLANK || coded.any(|index| lane.chunk(index).is_ok_and(|chunk| chunk.model() == Some(*model)))
        };
        let goes_on = match &self.phase {
            Phase::Survey(_) => self.next <= first_changed,
            Phase::Fit { .. } => self.end <= first_changed + 1 && first_changed > self.first,
            Phase::Recode(plan) => self.next <= first_changed && plan.models.iter().all(is_named),
            Phase::Done => false,
        };
        self.end = end;
        goes_on
    }

    /// About how many times the lane must still be gone through.
    pub fn passes_left(&self) -> f64 {
        let left = self.end.saturating_sub(self.next) as f64 / self.end.saturating_sub(self.first).max(1) as f64;
        match self.phase {
            Phase::Survey(_) => left + 1.0,
            Phase::Fit { .. } => 1.0,
            Phase::Recode(_) => left,
            Phase::Done => 0.0,
        }
    }

    pub(super) fn record(&mut self, index: usize, verdict: Verdict) {
        self.verdicts.push((index, verdict));
        if let Verdict::Constant(key) = verdict {
            self.note_constant(key);
        }
    }

    /// Passes over constant chunks, which need no new form, up to a page of them at a time.
    pub(super) fn skip_constants(&mut self, lane: &Lane) -> Result<bool> {
        if self.next >= self.end {
            return Ok(false);
        }
        let chunk = lane.chunk(self.next)?;
        let (Body::Constant(key), None) = (&chunk.body, lane.pending.of(self.next)) else { return Ok(false) };
        let alike = lane.alike(self.next).min(self.end - self.next);
        self.note_constant(*key);
        if let Phase::Recode(Plan { tally: Some((id, tally)), .. }) = &mut self.phase {
            tally.add(lane.models.coder(*id)?.model, *key, (chunk.len() * alike) as i64);
        }
        self.next += alike;
        Ok(true)
    }

    fn note_constant(&mut self, key: u64) {
        if self.constants.len() < MAX_EXTRAS && !self.constants.contains(&key) {
            self.constants.push(key);
        }
    }

    /// The model for a chunk. One that was constant, or not there, at the survey may have changed.
    pub(super) fn model_for(&self, lane: &Lane, plan: &Plan, index: usize) -> ModelId {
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

    pub(super) fn end_survey(&mut self, counters: Vec<Counter>, seed: u64) {
        let counter = counters.into_iter().reduce(|mut all, counter| {
            all.merge(counter);
            all
        });
        self.phase = Phase::Fit {
            counter: counter.unwrap_or_else(|| Counter::new(seed, 1)),
            fitter: None,
            candidates: Vec::new(),
        };
    }

    /// Works on the models, over at most `slots` of a table, and makes the plan once all are fitted.
    pub(super) fn fit(&mut self, lane: &mut Lane, slots: usize) -> Result<()> {
        let Phase::Fit { counter, fitter, candidates } = &mut self.phase else { return Ok(()) };
        let Some(&mode) = self.modes.0.get(candidates.len()) else {
            let candidates = std::mem::take(candidates);
            return self.plan(lane, candidates);
        };
        let counted =
            counter.by_mode[candidates.len()].as_mut().expect("a mode is admitted for a chunk that is then counted");
        let (working, sample) = fitter.get_or_insert_with(|| {
            let histogram = std::mem::replace(&mut counted.histogram, Histogram::new(0, 1));
            let sample = histogram.sample.clone();
            let fitter = Fitter::new(mode, histogram, Listing::WherePays).around(counted.origin);
            (Box::new(fitter.for_table(hints::max_words(lane))), sample)
        });
        if let Some(fitted) = working.step(slots) {
            candidates.push(Candidate {
                fitted,
                rows: counted.rows + self.uncounted_rows,
                entries: counted.entries + self.uncounted_rows,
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
        let estimated_bytes =
            candidates.iter().map(bytes).sum::<f64>() + CHUNK_OVERHEAD_BYTES * self.verdicts.len() as f64;
        self.phase = Phase::Done;
        let has_room = lane.models.room() >= candidates.len();
        match self.scope {
            Scope::Lane(effort) if has_room && policy::is_worth_recoding(lane, effort, estimated_bytes)? => {
                lane.drift.unfinished = true;
            }
            Scope::Lane(_) => return policy::note_survey(lane, self.seen_changes, None),
            Scope::Piece(effort) => {
                if !policy::is_piece_worth_recoding(lane, self.first..self.end, effort, estimated_bytes)? {
                    return Ok(());
                }
            }
            Scope::Staged => {}
        }
        let whole = self.is_whole();
        let plain = candidates.iter().enumerate().filter(|candidate| candidate.1.fitted.model.mode.is_direct());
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
        (self.phase, self.next) = (Phase::Recode(Plan { models, tally, estimated_bytes }), self.first);
        Ok(())
    }

    pub(super) fn finish(&mut self, lane: &mut Lane) -> Result<()> {
        let Phase::Recode(plan) = std::mem::replace(&mut self.phase, Phase::Done) else { return Ok(()) };
        if !self.is_whole() {
            if self.scope == Scope::Staged {
                lane.drift.changes += lane.len() - first_row(self.first);
            }
            return Ok(());
        }
        lane.set_tally(plan.tally);
        lane.collect_models();
        policy::note_survey(lane, self.seen_changes, Some(plan.estimated_bytes))
    }
}

/// A model that the lane has already, if it serves a piece or an appended batch about as well as a new one
/// would, or if a new one would leave a whole rebuild no room.
fn known_model(lane: &Lane, candidate: &Candidate) -> Result<Option<ModelId>> {
    let new = &candidate.fitted.model;
    let bits = |model: &Model| model.price(&candidate.sample) * candidate.entries as f64;
    let mut best = None;
    let mut best_bits = bits(new) * KNOWN_MODEL_RATIO + 8.0 * (new.dictionary_bytes() + MODEL_OVERHEAD_BYTES) as f64;
    if lane.models.room() <= RESERVED_MODELS {
        best = Some(lane.models.ids().last().unwrap_or(BLANK));
        best_bits = f64::INFINITY;
    }
    for id in lane.models.ids() {
        let model = lane.models.coder(id)?.model;
        if model.mode == new.mode && bits(model) < best_bits {
            best = Some(id);
            best_bits = bits(model);
        }
    }
    Ok(best)
}
