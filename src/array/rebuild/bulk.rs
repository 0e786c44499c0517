//! Drives a rebuild by whole chunks, on several threads.

use std::ops::Range;

use super::hints;
use super::phases::{Phase, Plan, Rebuild, Scope};
use super::survey::{Counter, Cursor, Verdict};
use crate::array::lane::{Body, Chunk, Encoder, Lane, ModelId, Tally};
use crate::array::rows::first_row;
use crate::array::workers::{self, InOrder};
use crate::codec::Layout;
use crate::codec::fit::Triage;
use crate::codec::simd::with_simd;
use crate::error::Result;
use crate::extent::Outlet;

/// Told the old key, if there was a row, and the new key of each pending update that is applied.
pub(in crate::array) type Changed<'a> = &'a mut dyn FnMut(Option<u64>, u64) -> Result<()>;

/// Few enough that a step's rows can be counted in 32 bits.
const MAX_STEP_CHUNKS: usize = 1 << 15;
/// More slots than any histogram has, so that each pass of the fitter takes one step.
const ALL_SLOTS: usize = 1 << 30;

/// A chunk's new form, and the updates that went into it.
type Recoded = (Chunk, Vec<(Option<u64>, u64)>);

/// What one thread keeps while it codes chunks.
struct Worker {
    /// The counts of its chunks, by the dictionary of this model.
    tally: Option<(ModelId, Tally)>,
    /// Rows that the encoder has counted. They are among the tally's others until they are merged.
    by_ordinal: Vec<u32>,
    keys: Vec<u64>,
}

/// Codes the rows that a bulk load has staged.
pub(in crate::array) fn encode_staged(lane: &mut Lane, threads: usize, mut outlet: Outlet<'_>) -> Result<()> {
    let Some(first) = lane.first_staged.take().filter(|&first| first < lane.chunks()) else { return Ok(()) };
    let mut rebuild = Rebuild::start(lane, Scope::Staged, first, lane.chunks());
    if let Some(model) = lane.fixed {
        rebuild.verdicts.push((first, Verdict::Mode(0)));
        let tally = lane.tally()?.filter(|_| first == 0).map(|tally| (model, tally.1.emptied()));
        rebuild.phase = Phase::Recode(Plan { models: vec![model], tally, estimated_bytes: 0.0 });
    }
    while !rebuild.is_done() {
        rebuild.step(lane, u64::MAX, threads, outlet.as_deref_mut(), &mut |_, _| Ok(()))?;
    }
    Ok(())
}

impl Rebuild {
    /// Does about `work` bytes' worth, and at least a chunk. Gives how much it did.
    pub(in crate::array) fn step(
        &mut self,
        lane: &mut Lane,
        work: u64,
        threads: usize,
        outlet: Outlet<'_>,
        changed: Changed<'_>,
    ) -> Result<u64> {
        if matches!(self.phase, Phase::Fit { .. } | Phase::Done) {
            self.fit(lane, ALL_SLOTS)?;
            return Ok(0);
        }
        while self.skip_constants(lane)? {}
        let (mut chunks, mut done) = (self.next..self.next, 0);
        while chunks.end < self.end
            && (chunks.is_empty() || (done < work && chunks.len() < MAX_STEP_CHUNKS && lane.alike(chunks.end) == 1))
        {
            done += lane.work_in(chunks.end)?;
            chunks.end += 1;
        }
        match std::mem::replace(&mut self.phase, Phase::Done) {
            Phase::Survey(mut counters) => {
                if counters.is_empty() {
                    counters.push(Counter::new(lane.models.seed, 1).suiting(lane.traits));
                }
                self.survey(lane, chunks.clone(), &mut counters[0], threads)?;
                if chunks.end < self.end {
                    self.phase = Phase::Survey(counters);
                } else {
                    self.end_survey(counters, lane.models.seed);
                }
            }
            Phase::Recode(mut plan) => {
                self.recode(lane, chunks.clone(), &mut plan, threads, outlet, changed)?;
                self.phase = Phase::Recode(plan);
                if chunks.end >= self.end {
                    self.finish(lane)?;
                }
            }
            Phase::Fit { .. } | Phase::Done => unreachable!("these were dealt with above"),
        }
        self.next = chunks.end;
        Ok(done)
    }

    /// Fills `keys` with a chunk's, and gives the pending updates that went into them.
    fn read(&self, lane: &Lane, index: usize, keys: &mut Vec<u64>) -> Result<Vec<(Option<u64>, u64)>> {
        let held = lane.chunk(index)?.len();
        let updates = lane.pending.of(index).filter(|_| self.scope != Scope::Staged);
        let rows = updates.map_or(held, |updates| held.max(updates.end()));
        keys.resize(rows, 0);
        lane.fill_settled(index, 0, keys)?;
        let mut changes = Vec::new();
        for (row, key) in updates.iter().flat_map(|updates| updates.iter()) {
            let old = std::mem::replace(&mut keys[row], key);
            changes.extend((row < held).then_some((Some(old), key)));
        }
        changes.extend(keys[held..].iter().map(|&key| (None, key)));
        Ok(changes)
    }

    /// Chunks are read and judged side by side, but counted in order. So the models do not depend on the threads.
    fn survey(&mut self, lane: &Lane, chunks: Range<usize>, counter: &mut Counter, threads: usize) -> Result<()> {
        let mut modes = std::mem::take(&mut self.modes);
        let shared = InOrder::new((&mut modes, counter), chunks.start);
        let verdicts = workers::map(&mut vec![Vec::new(); threads.max(1)], chunks.clone(), |keys, index| {
            let turn = shared.turn(index);
            if let (Body::Constant(key), None) = (&lane.chunk(index)?.body, lane.pending.of(index)) {
                return Ok(Verdict::Constant(*key));
            }
            self.read(lane, index, keys)?;
            let mut triage = Triage::new(keys.len(), self.sample.clone());
            with_simd!(|_| triage.add(keys));
            let wanted = hints::choose(lane.traits, &triage);
            Ok(turn.take(|(modes, counter)| {
                let (verdict, mode) = modes.admit(wanted);
                if let Verdict::Mode(number) = verdict {
                    counter.count(number, mode, &mut Cursor::default(), keys);
                }
                verdict
            }))
        });
        self.modes = modes;
        chunks.zip(verdicts?).for_each(|(index, verdict)| self.record(index, verdict));
        Ok(())
    }

    fn recode(
        &self,
        lane: &mut Lane,
        chunks: Range<usize>,
        plan: &mut Plan,
        threads: usize,
        mut outlet: Outlet<'_>,
        changed: Changed<'_>,
    ) -> Result<()> {
        let new_worker = |_| Worker {
            tally: plan.tally.as_ref().map(|(id, tally)| (*id, tally.emptied())),
            by_ordinal: Vec::new(),
            keys: Vec::new(),
        };
        let mut workers: Vec<_> = (0..threads.clamp(1, chunks.len().max(1))).map(new_worker).collect();
        let code = |worker: &mut Worker, index| -> Result<Recoded> {
            let changes = self.read(lane, index, &mut worker.keys)?;
            Ok((encode(lane, self.model_for(lane, plan, index), worker)?, changes))
        };
        let recoded = workers::map_then(&mut workers, chunks.clone(), code, |(mut chunk, changes)| {
            outlet.as_deref_mut().map_or(Ok(()), |sink| chunk.save(sink))?;
            Ok((chunk, changes))
        })?;
        for (index, (chunk, changes)) in chunks.zip(recoded) {
            debug_assert!(lane.len() >= first_row(index), "chunks are coded in order");
            if chunk.len() > 0 {
                lane.replace(index, chunk)?;
            }
            if self.scope != Scope::Staged {
                lane.pending.remove(index);
            }
            for (old, new) in changes {
                lane.recount(old, new)?;
                changed(old, new)?;
            }
        }
        if let Some((_, tally)) = &mut plan.tally {
            for worker in &workers {
                worker.tally.iter().for_each(|(_, own)| tally.merge(own, &worker.by_ordinal));
            }
        }
        Ok(())
    }
}

/// Codes the keys that `worker` has read, and counts them.
fn encode(lane: &Lane, model: ModelId, worker: &mut Worker) -> Result<Chunk> {
    let Worker { tally, by_ordinal, keys } = worker;
    let constant = keys.first().map_or(Some(0), |&first| keys.iter().all(|&key| key == first).then_some(first));
    let (coder, mut encoder) = (lane.models.coder(model)?, Encoder::new(model));
    let every_row_is_looked_up =
        coder.model.mode.layout == Layout::Dense && coder.model.mode.is_direct() && constant.is_none();
    match tally {
        // The encoder finds each row's ordinal anyway, which saves the tally a second lookup.
        Some((id, tally)) if *id == model && every_row_is_looked_up && !tally.has_extras() => {
            by_ordinal.resize(tally.listed.len(), 0);
            encoder.push(coder, keys, by_ordinal);
            tally.others += keys.len() as u64;
            return Ok(encoder.finish(coder));
        }
        Some((id, tally)) => tally.add_all(lane.models.coder(*id)?.model, keys, 1),
        None => {}
    }
    if let Some(key) = constant {
        return Ok(Chunk::constant(key, keys.len()));
    }
    encoder.push(coder, keys, &mut []);
    Ok(encoder.finish(coder))
}
