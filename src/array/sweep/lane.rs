//! A lane's turn in a sweep.

use super::terms::Terms;
use crate::array::lane::{Bookmark, CHUNK_WORK, Lane, Stage, UPDATE_WORK};
use crate::array::rebuild::{Changed, Rebuild, note_pieces_surveyed, wants_survey};
use crate::array::rows::{first_row, locate};
use crate::error::Result;

/// A survey takes its time by the row, however few bits each has. So many rows count as a byte of a piece.
const ROWS_PER_PIECE_BYTE: u64 = 2;
/// A lane of at most one part in this many of a piece is rebuilt from its start, which also renews its counts.
const RESTARTED_PARTS: u64 = 2;

/// What the lane gets beside its updates.
#[derive(Clone, Copy, PartialEq)]
enum Survey {
    None,
    Whole,
    ByPieces,
}

pub(super) struct LaneSweep {
    terms: Terms,
    survey: Survey,
    /// The first chunk that is not done.
    next: usize,
    /// The chunks before this one have been surveyed, and need only their updates.
    surveyed: usize,
    /// The chunks that there were at the start. Appends after that wait for the next sweep.
    end: usize,
    rebuild: Option<Box<Rebuild>>,
}

/// The chunks of a lane, with those that are only pending.
fn all_chunks(lane: &Lane) -> usize {
    let pending =
        std::iter::successors(lane.pending.next_chunk(lane.chunks()), |&chunk| lane.pending.next_chunk(chunk + 1));
    pending.last().map_or(lane.chunks(), |last| last + 1)
}

/// The work of going through every chunk once.
fn pass_work(lane: &Lane) -> u64 {
    lane.coded_bytes + lane.pending.len() * UPDATE_WORK + lane.models.coded_chunks() * CHUNK_WORK
}

/// The work of surveying `coded_bytes` that hold so many rows, as a piece is measured.
fn survey_work(coded_bytes: u64, rows: u64) -> u64 {
    coded_bytes.max(rows / ROWS_PER_PIECE_BYTE)
}

/// About the work of applying all the pending updates.
pub(super) fn apply_work(lane: &Lane) -> u64 {
    let chunk_work = lane.coded_bytes / lane.models.coded_chunks().max(1) + CHUNK_WORK;
    lane.pending.chunks() * chunk_work + lane.pending.len() * UPDATE_WORK
}

impl LaneSweep {
    pub fn new(lane: &Lane, terms: Terms, bookmark: Option<Bookmark>) -> Self {
        let mut next = bookmark.map_or(0, |bookmark| locate(bookmark.row.min(lane.len())).0);
        let has_survey = match bookmark {
            Some(Bookmark { stage: Stage::Rebuild, .. }) => true,
            // If this cannot be read, the sweep's first step will say why.
            _ => next == 0 && wants_survey(lane, terms.effort).unwrap_or(true),
        };
        let varied_rows = first_row(lane.models.coded_chunks() as usize).min(lane.len()) + lane.pending.len();
        let whole_work = survey_work(pass_work(lane), varied_rows);
        if has_survey && whole_work <= terms.piece_work / RESTARTED_PARTS {
            next = 0;
        }
        let survey = match has_survey {
            false => Survey::None,
            true if next == 0 && whole_work <= terms.piece_work => Survey::Whole,
            true => Survey::ByPieces,
        };
        let end = if has_survey || lane.pending.len() > 0 { all_chunks(lane) } else { 0 };
        Self { terms, survey, next, surveyed: if has_survey { next } else { end }, end, rebuild: None }
    }

    /// One that has nothing to do.
    pub fn done(terms: Terms) -> Self {
        Self { terms, survey: Survey::None, next: 0, surveyed: 0, end: 0, rebuild: None }
    }

    pub fn is_done(&self) -> bool {
        self.next >= self.end && self.survey == Survey::None && self.rebuild.is_none()
    }

    /// Whether stopping now would lose the work of a survey.
    pub fn is_surveying(&self) -> bool {
        self.rebuild.as_ref().is_some_and(|rebuild| rebuild.first_uncoded() == self.next)
    }

    pub fn bookmark(&self) -> Bookmark {
        let next = self.rebuild.as_ref().map_or(self.next, |rebuild| rebuild.first_uncoded());
        let stage = if self.survey == Survey::None && self.rebuild.is_none() { Stage::Apply } else { Stage::Rebuild };
        Bookmark { stage, row: first_row(next) }
    }

    /// About how much work is left.
    pub fn remaining(&self, lane: &Lane) -> u64 {
        let work_of = |chunks: usize| pass_work(lane) as f64 * chunks as f64 / self.end.max(1) as f64;
        let unsurveyed = 2.0 * work_of(self.end.saturating_sub(self.surveyed));
        let surveyed = work_of(self.surveyed.saturating_sub(self.next));
        let of_surveyed = match &self.rebuild {
            Some(rebuild) => rebuild.passes_left() * surveyed,
            None => surveyed.min(apply_work(lane) as f64),
        };
        (unsurveyed + of_surveyed) as u64
    }

    /// Goes on after `lane` has been cut, or grown in bulk, from `row` on.
    pub fn follow_resize(&mut self, lane: &Lane, row: u64) {
        let first_changed = locate(row).0;
        let Some(rebuild) = &mut self.rebuild else {
            // Pending appends must be applied in order, so those that may follow the cut wait.
            self.end = if self.survey == Survey::Whole { all_chunks(lane) } else { self.end.min(first_changed + 1) };
            self.surveyed = self.surveyed.min(self.end);
            return;
        };
        self.end = all_chunks(lane);
        self.surveyed = if self.survey == Survey::None { self.end } else { self.surveyed.min(self.end) };
        let first_uncoded = rebuild.first_uncoded();
        if !rebuild.follow_resize(lane, first_changed, self.surveyed) {
            self.next = first_uncoded.min(first_changed);
            self.surveyed = self.next;
            self.survey = if self.next == 0 && self.survey == Survey::None { Survey::Whole } else { Survey::ByPieces };
            self.rebuild = None;
        }
    }

    /// Does about `work` bytes' worth, or less, and gives how much.
    pub fn step(&mut self, lane: &mut Lane, work: u64, threads: usize, changed: Changed<'_>) -> Result<u64> {
        if let Some(rebuild) = &mut self.rebuild {
            let was_recoding = rebuild.is_recoding();
            let done = rebuild.step(lane, work, threads, None, changed)?;
            if rebuild.is_done() {
                self.next = if was_recoding { self.surveyed } else { self.next };
                self.rebuild = None;
            }
            return Ok(done);
        }
        if self.next < self.surveyed {
            let Some(index) = lane.pending.next_chunk(self.next).filter(|&index| index < self.surveyed) else {
                self.next = self.surveyed;
                return Ok(0);
            };
            self.next = index + 1;
            return apply(lane, index, changed);
        }
        self.start_survey(lane).map(|()| 0)
    }

    fn start_survey(&mut self, lane: &mut Lane) -> Result<()> {
        let effort = self.terms.effort;
        match std::mem::replace(&mut self.survey, Survey::None) {
            Survey::Whole => {
                self.surveyed = self.end;
                self.rebuild = Some(Box::new(Rebuild::new(lane, effort, self.end)));
            }
            Survey::ByPieces if self.next < self.end => {
                self.survey = Survey::ByPieces;
                self.surveyed = self.end_of_piece(lane)?;
                self.rebuild = Some(Box::new(Rebuild::of_piece(lane, effort, self.next..self.surveyed)));
            }
            Survey::ByPieces => note_pieces_surveyed(lane)?,
            Survey::None => self.next = self.end,
        }
        Ok(())
    }

    fn end_of_piece(&self, lane: &Lane) -> Result<usize> {
        let (mut end, mut work) = (self.next, 0);
        while end < self.end && work < self.terms.piece_work {
            let chunk = lane.chunk(end)?;
            work += survey_work(lane.work_in(end)?, chunk.model().map_or(0, |_| chunk.len() as u64));
            end += lane.alike(end);
        }
        Ok(end.min(self.end))
    }
}

/// Applies one chunk's pending updates, and gives the work.
fn apply(lane: &mut Lane, index: usize, changed: Changed<'_>) -> Result<u64> {
    let work = lane.work_in(index)?;
    let updates: Vec<_> = lane.pending.remove(index).iter().flat_map(|updates| updates.iter()).collect();
    lane.set_all(index, &updates, |_, old, new| changed(old, new))?;
    Ok(work)
}
