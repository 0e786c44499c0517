//! How a rebuild treats an *independent* lane, whose rows are known to be alike and unrelated, as
//! the cells of a hash table are.
//!
//! Runs and deltas cannot pay there, however a sample looks. One model serves every chunk, even one
//! that was constant a moment ago, and a few chunks are enough to fit it to. All that is only a hint
//! to writers, and is not stored.

use crate::array::lane::{Lane, Traits};
use crate::codec::fit::{Choice, Fitter, Histogram, Listing, Triage};
use crate::codec::{Layout, Mode, Model};

pub(super) const PLAIN: Mode = Mode::plain(Layout::Dense);
/// Any more symbols than this are remainders of hashes, which ranges code as well as a dictionary.
const HISTOGRAM_SLOTS: usize = 1 << 12;
/// A word takes about 50 bytes of a model's tables, which keeps those under 1% of the rows.
const BYTES_PER_WORD: u64 = 8192;
/// Fewer words than this would waste more in the rows than they save in the tables.
const MIN_WORDS: u64 = 512;
/// About what a filled cell takes beyond its own bits: its class, and its share of the empty ones.
const CELL_OVERHEAD_BITS: u64 = 4;

/// What a chunk of such a lane, or of any other, should become.
pub(super) fn choose(traits: Traits, triage: &Triage) -> Choice {
    match triage.choose(traits.float) {
        Choice::Mode(_) if traits.independent => Choice::Mode(PLAIN),
        choice => choice,
    }
}

pub(super) fn max_histogram_slots(traits: Traits) -> usize {
    if traits.independent { HISTOGRAM_SLOTS } else { usize::MAX }
}

/// The most words in a model for a table of about `bytes`. One that is resized has two models or
/// three, and has to stay near its entropy all the same.
fn words_for(bytes: u64) -> usize {
    (bytes / BYTES_PER_WORD).max(MIN_WORDS) as usize
}

/// The most words in a new model, if the lane holds a table.
pub(super) fn max_words(lane: &Lane) -> Option<usize> {
    lane.traits.independent.then(|| words_for(lane.coded_bytes + lane.pending.len()))
}

/// Counts `rows` of a table, of which `filled` are not zero. Only those go into the histogram's
/// sample, where ranges are found.
pub(super) fn count_cells(histogram: &mut Histogram, rows: u64, filled: &[u64]) {
    // Zero goes first, while the histogram is sure to have room for it.
    if let zeros @ 1.. = rows.saturating_sub(filled.len() as u64) {
        histogram.add(0, zeros);
    }
    histogram.add_all(filled);
}

/// A model for the table in `lane`, from a sample of `rows` of which `filled` are not zero.
pub(in crate::array) fn fit_cells(lane: &Lane, rows: u64, filled: &[u64]) -> Model {
    let mut histogram = Histogram::new(lane.models.seed, 1).within(HISTOGRAM_SLOTS);
    count_cells(&mut histogram, rows, filled);
    let bits: u64 = filled.iter().map(|cell| u64::from(cell.max(&1).ilog2()) + CELL_OVERHEAD_BITS).sum();
    let words = words_for(bits / 8 * (lane.len() / rows));
    Fitter::new(PLAIN, histogram, Listing::WherePays).for_table(Some(words)).finish().model
}
