//! When a lane is worth surveying, and when the survey's result is worth coding it again.
//!
//! A fresh lane is 2 to 4% over its entropy. The margins here bound what wear adds to that: a few
//! percent while updates go on, and about half as much at rest.

use std::ops::Range;

use crate::array::lane::{Bias, Drift, Lane};
use crate::codec::PATCH_BITS;
use crate::error::Result;

/// How hard a sweep tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Updates go on, so a small loss is left for later.
    Routine,
    /// The column may now rest for long.
    Closing,
    /// Any change at all is reason to code the column again.
    Compact,
}

/// How far a lane's size may move from that of its last survey before it is surveyed again.
struct Leeway {
    one_part_in: f64,
    /// Keeps a small lane, whose size moves by whole blocks, from being surveyed all the time.
    slack_bytes: f64,
}

/// Wide enough that the splits and merges of steady updates stay inside it.
const ROUTINE_LEEWAY: Leeway = Leeway { one_part_in: 25.0, slack_bytes: 2048.0 };
/// A survey at closing is paid for once, so a smaller move is worth one.
const CLOSING_LEEWAY: Leeway = Leeway { one_part_in: 100.0, slack_bytes: 128.0 };
/// A hash table's size moves with each key that comes or goes, while its model stays nearly right.
const INDEPENDENT_LEEWAY_FACTOR: f64 = 4.0;

/// How much larger than a fresh one a lane may be before it is coded again.
struct Excess {
    ratio: f64,
    /// A smaller saving would not pay for storing a new model.
    slack_bytes: f64,
}

/// Above the error of an estimate, or steady updates would have the lane coded again and again.
const ROUTINE_EXCESS: Excess = Excess { ratio: 1.025, slack_bytes: 512.0 };
/// A hash table's empty slots already cost it some of its margin over the entropy.
const INDEPENDENT_EXCESS: Excess = Excess { ratio: 1.015, slack_bytes: 512.0 };
/// What is left at closing may stay for good.
const CLOSING_EXCESS: Excess = Excess { ratio: 1.015, slack_bytes: 32.0 };

/// A routine survey is due once one row in so many has changed, so each update pays for few rows.
const ROUTINE_ROWS_PER_CHANGE: u64 = 4;
/// The same at closing. Fewer changes than that cannot move the entropy by much.
const CLOSING_ROWS_PER_CHANGE: u64 = 128;
/// Spreads the fixed cost of fitting a model over at least this many changes.
const MIN_PERIOD: u64 = 4096;
/// The pending updates of this many chunks stand for all, so that a look costs the same at any size.
const SAMPLED_CHUNKS: usize = 16;

/// A row that breaks a column's order costs about as much under any model, and many times what the others
/// do. So routine surveys overlook that growth, up to these bytes and one part in so many of the lane.
const DISORDER_BYTES: u64 = 1 << 20;
const DISORDER_ONE_PART_IN: u64 = 10;
/// They also stop at a byte for so many rows, past which amendments and patches start to slow reads.
const ROWS_PER_DISORDER_BYTE: u64 = 8;

fn overlooked_bytes(lane: &Lane) -> f64 {
    let limit = (DISORDER_BYTES + lane.coded_bytes / DISORDER_ONE_PART_IN).min(lane.len() / ROWS_PER_DISORDER_BYTE);
    lane.drift.disorder_bytes.min(limit) as f64
}

impl Leeway {
    /// Whether the size per row is outside it, once `extra_bytes` are added.
    fn is_passed(&self, lane: &Lane, extra_bytes: f64) -> bool {
        let parts = self.one_part_in / if lane.traits.independent { INDEPENDENT_LEEWAY_FACTOR } else { 1.0 };
        let expected = lane.drift.bytes as f64 * lane.len() as f64 / lane.drift.rows.max(1) as f64;
        (lane.coded_bytes as f64 + extra_bytes - expected).abs() > expected / parts + self.slack_bytes
    }
}

/// Whether the size of the coded rows alone shows that the lane has drifted.
pub(in crate::array) fn has_drifted(lane: &Lane) -> bool {
    ROUTINE_LEEWAY.is_passed(lane, -overlooked_bytes(lane))
}

/// How many changes call for a survey even if the size holds, as it does when the entropy falls
/// within a class. It is at most the lane's size in bits, as the paper's period follows the entropy.
fn period(lane: &Lane) -> u64 {
    (lane.len() / ROUTINE_ROWS_PER_CHANGE).min(lane.coded_bytes * 8).max(MIN_PERIOD)
}

/// About what the pending updates that their models lack will add.
fn pending_patch_bytes(lane: &Lane) -> Result<f64> {
    let mut sampled = 0u32;
    let mut lacking = 0u32;
    for (index, key) in lane.pending.sample(SAMPLED_CHUNKS) {
        let chunk = lane.chunk(index)?;
        let lacks = match chunk.model() {
            Some(model) => lane.models.coder(model)?.model.lacks(key),
            None => chunk.bounds.constant() != Some(key),
        };
        sampled += 1;
        lacking += u32::from(lacks);
    }
    Ok(lane.pending.len() as f64 * f64::from(lacking) / f64::from(sampled.max(1)) * PATCH_BITS / 8.0)
}

/// The size that a survey's estimate is of: the rows and the dictionaries.
fn size_bytes(lane: &Lane) -> Result<f64> {
    Ok((lane.coded_bytes + lane.models.dictionary_bytes()? as u64) as f64)
}

pub(in crate::array) fn wants_survey(lane: &Lane, effort: Effort) -> Result<bool> {
    let changes = lane.drift.changes + lane.pending.len();
    let is_dated = lane.drift.dated && lane.coded_bytes > 0 && !lane.traits.independent;
    let is_fresh = changes == 0 && !lane.drift.unfinished && !lane.drift.worn;
    if lane.fixed.is_some() || (is_fresh && !(is_dated && effort == Effort::Compact)) {
        return Ok(false);
    }
    Ok(match effort {
        _ if lane.drift.unfinished => true,
        Effort::Routine => {
            changes >= period(lane)
                || ROUTINE_LEEWAY.is_passed(lane, pending_patch_bytes(lane)? - overlooked_bytes(lane))
        }
        Effort::Closing => {
            changes.saturating_mul(CLOSING_ROWS_PER_CHANGE) > lane.len()
                || CLOSING_LEEWAY.is_passed(lane, pending_patch_bytes(lane)?)
        }
        Effort::Compact => true,
    })
}

/// Whether coding the lane again, into about `estimated_bytes`, saves enough.
pub(super) fn is_worth_recoding(lane: &Lane, effort: Effort, estimated_bytes: f64) -> Result<bool> {
    let now = size_bytes(lane)? + pending_patch_bytes(lane)?;
    // A table's blocks all swell or dwindle with its keys, which makes them slow or wasteful.
    let is_misshapen = lane.traits.independent && has_drifted(lane);
    Ok(lane.drift.unfinished
        || lane.drift.rows == 0
        || is_misshapen
        || saves_enough(lane, effort, now, estimated_bytes))
}

/// The same for some of its chunks.
pub(super) fn is_piece_worth_recoding(
    lane: &Lane,
    chunks: Range<usize>,
    effort: Effort,
    estimated_bytes: f64,
) -> Result<bool> {
    let (mut index, mut coded_bytes, mut updates) = (chunks.start, 0, 0);
    while index < chunks.end {
        coded_bytes += u64::from(lane.chunk(index)?.size_bytes);
        updates += lane.pending.of(index).map_or(0, |updates| updates.len());
        index += lane.alike(index);
    }
    let now = coded_bytes as f64 + pending_patch_bytes(lane)? * updates as f64 / lane.pending.len().max(1) as f64;
    let is_misshapen = lane.traits.independent && has_drifted(lane);
    Ok(is_misshapen || saves_enough(lane, effort, now, estimated_bytes))
}

fn saves_enough(lane: &Lane, effort: Effort, now_bytes: f64, estimated_bytes: f64) -> bool {
    let excess = match effort {
        Effort::Compact => return true,
        Effort::Routine if lane.traits.independent => INDEPENDENT_EXCESS,
        Effort::Routine => ROUTINE_EXCESS,
        Effort::Closing => CLOSING_EXCESS,
    };
    now_bytes > lane.drift.bias.correct(estimated_bytes) * excess.ratio + excess.slack_bytes
}

/// Starts the drift afresh, once each piece of the lane has had its survey.
pub(in crate::array) fn note_pieces_surveyed(lane: &mut Lane) -> Result<()> {
    lane.collect_models();
    note_survey(lane, lane.drift.changes, None)
}

/// Takes the rows as they are to be what a rebuild would make of them.
pub(in crate::array) fn assume_fresh(lane: &mut Lane) {
    lane.drift = Drift { bytes: lane.coded_bytes, rows: lane.len(), bias: Bias::NONE, ..Drift::default() };
}

/// Starts the drift afresh, but for the changes that came after the `seen` ones.
/// `estimated_bytes` is given if the whole lane was coded again.
pub(super) fn note_survey(lane: &mut Lane, seen: u64, estimated_bytes: Option<f64>) -> Result<()> {
    let bias = match estimated_bytes {
        Some(estimated_bytes) => Bias::measure(size_bytes(lane)?, estimated_bytes),
        None => lane.drift.bias,
    };
    lane.drift = Drift {
        changes: lane.drift.changes.saturating_sub(seen),
        bytes: lane.coded_bytes,
        rows: lane.len(),
        bias,
        worn: estimated_bytes.is_none(),
        unfinished: false,
        dated: lane.drift.dated && estimated_bytes.is_none(),
        disorder_bytes: 0,
        bookmark: None,
    };
    Ok(())
}
