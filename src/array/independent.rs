//! Arrays whose rows are known to be alike and unrelated, as the cells of a hash table are.
//!
//! Runs and deltas cannot pay there, however a sample looks, and one model serves every chunk, even
//! one that was constant a moment ago. That is only a hint to writers, and is not stored.

use super::lane::Traits;
use super::series::Series;
use super::typed::Array;
use crate::codec::fit::{Choice, Fitter, Histogram, Listing, Triage};
use crate::codec::{Layout, Mode};
use crate::error::Result;

const PLAIN: Mode = Mode::plain(Layout::Dense);
/// Any more symbols than this are remainders of hashes, which ranges code as well as a dictionary.
const HISTOGRAM_SLOTS: usize = 1 << 12;

impl Traits {
    /// What a chunk of the lane should become.
    pub(super) fn choose(&self, triage: &Triage) -> Choice {
        match triage.choose(self.float) {
            Choice::Mode(_) if self.independent => Choice::Mode(PLAIN),
            choice => choice,
        }
    }

    pub(super) fn max_histogram_slots(&self) -> usize {
        if self.independent { HISTOGRAM_SLOTS } else { usize::MAX }
    }
}

impl Series {
    pub fn assume_independent(&mut self) {
        self.lanes[0].traits.independent = true;
    }
}

impl Array<u64> {
    /// `rows` of zeros that are to become like `sample`, if there is one. Until the first rebuild
    /// they are coded for that, which is far quicker than patching every update in.
    pub(crate) fn independent(rows: u64, sample: &[u64]) -> Result<Self> {
        let mut array = Self::new();
        array.resize(rows, 0)?;
        array.series.assume_independent();
        if !sample.is_empty() {
            let models = &mut array.series.lanes[0].models;
            let mut histogram = Histogram::new(models.seed, 1);
            histogram.add_all(sample);
            models.add(Fitter::new(PLAIN, histogram, Listing::WherePays).finish().model);
        }
        Ok(array)
    }
}
