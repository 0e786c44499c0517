//! How much of the text has changed since its last review, and when that calls for another.
//!
//! A review reads the whole column, so each waits for changes in proportion to the column's size.

use crate::array::rebuild::Effort;
use crate::wire::{Parsed, Put, Reader};

/// Less text than this cannot pay for a model.
pub(super) const MIN_REVIEW_BYTES: u64 = 4 << 10;
/// Sizes are kept in these parts of a byte, for each plain byte.
const RATIO_UNIT: f64 = 1024.0;
/// New strings may take this much more than was foreseen before it counts as drift, since the
/// forecast comes from a sample.
const TOLERANCE: f64 = 1.1;

/// What calls for a review, as shares of the size at the last one.
struct Trigger {
    /// The text may have become simpler, or begun to repeat, which no write shows. Replacing a string
    /// counts twice.
    moved: f64,
    /// The text no longer suits its model.
    excess: f64,
}

/// While updates go on, a review that finds nothing must add little to the cost of each.
const ROUTINE: Trigger = Trigger { moved: 8.0, excess: 0.05 };
/// At rest, the column should be within a quarter of a fresh load.
const CLOSING: Trigger = Trigger { moved: 0.25, excess: 0.03 };

/// A model that was fitted in mid-drift also suits text that is on its way out. So the next review comes once the text
/// has been replaced one time.
const DRIFTING_MOVED: f64 = 2.0;

fn trigger(effort: Effort) -> Trigger {
    if effort == Effort::Routine { ROUTINE } else { CLOSING }
}

fn passes(bytes: f64, share: f64, base_bytes: u64) -> bool {
    bytes > base_bytes as f64 * share + MIN_REVIEW_BYTES as f64
}

#[derive(Clone, Default)]
pub(super) struct Churn {
    /// About the size of the column at its last review, or zero if it has had none.
    pub reviewed_bytes: u64,
    /// What own text was then foreseen to take, in `RATIO_UNIT`s. Zero if none was.
    foreseen_ratio: u64,
    /// The size of the strings that have come or gone.
    moved_bytes: u64,
    /// The own text that has come: plain, and as it is stored.
    plain_bytes: u64,
    coded_bytes: u64,
}

impl Churn {
    /// Takes in that a review foresees own text to take `ratio` of its plain size.
    pub fn foresee(&mut self, ratio: f64) {
        self.foreseen_ratio = (ratio * RATIO_UNIT) as u64;
    }

    /// Takes in that the newest strings now suit the model.
    pub fn forget_excess(&mut self) {
        (self.plain_bytes, self.coded_bytes) = (0, 0);
    }

    /// Starts afresh, after a review that left the column at `size_bytes`.
    pub fn note_review(&mut self, size_bytes: u64) {
        *self = Self { reviewed_bytes: size_bytes.max(1), foreseen_ratio: self.foreseen_ratio, ..Self::default() };
    }

    /// Brings the next review forward, after one that had to replace the model while updates went on.
    pub fn expect_more_drift(&mut self) {
        self.note_moved((self.reviewed_bytes as f64 * (ROUTINE.moved - DRIFTING_MOVED)) as u64);
    }

    pub fn note_moved(&mut self, bytes: u64) {
        self.moved_bytes = self.moved_bytes.saturating_add(bytes);
    }

    pub fn note_own(&mut self, plain_bytes: u64, coded_bytes: u64) {
        self.note_moved(coded_bytes);
        self.plain_bytes = self.plain_bytes.saturating_add(plain_bytes);
        self.coded_bytes = self.coded_bytes.saturating_add(coded_bytes);
    }

    /// Counts some new own text as reviewed, since the last review would have placed and coded it as it is.
    pub fn excuse(&mut self, plain_bytes: u64, coded_bytes: u64) {
        self.reviewed_bytes = self.reviewed_bytes.saturating_add(coded_bytes);
        self.plain_bytes = self.plain_bytes.saturating_sub(plain_bytes);
        self.coded_bytes = self.coded_bytes.saturating_sub(coded_bytes);
        // A compaction still looks at it.
        self.moved_bytes = self.moved_bytes.saturating_sub(coded_bytes).max(1);
    }

    /// Takes back [`Self::excuse`].
    pub fn recall(&mut self, plain_bytes: u64, coded_bytes: u64) {
        self.reviewed_bytes = self.reviewed_bytes.saturating_sub(coded_bytes).max(1);
        self.note_own(plain_bytes, coded_bytes);
    }

    /// Whether own text that takes so much is as large as was foreseen, and no smaller.
    pub fn foresaw(&self, plain_bytes: u64, coded_bytes: u64) -> bool {
        let foreseen_bytes = plain_bytes as f64 * self.foreseen_ratio as f64 / RATIO_UNIT;
        (foreseen_bytes / TOLERANCE..=foreseen_bytes * TOLERANCE).contains(&(coded_bytes as f64))
    }

    /// Whether the new strings have mostly taken the place of old ones, and suit the model as those did.
    pub fn is_more_of_the_same(&self) -> bool {
        let gone_bytes = self.moved_bytes.saturating_sub(self.coded_bytes);
        self.reviewed_bytes > 0 && gone_bytes > self.coded_bytes / 2 && self.foresaw(self.plain_bytes, self.coded_bytes)
    }

    pub fn moved_bytes(&self) -> u64 {
        self.moved_bytes
    }

    /// What the new own text has taken, for each plain byte.
    pub fn observed_ratio(&self) -> f64 {
        self.coded_bytes as f64 / self.plain_bytes.max(1) as f64
    }

    /// Whether a column that took `base_bytes` before these changes should be reviewed.
    pub fn calls_for_review(&self, effort: Effort, base_bytes: u64) -> bool {
        match effort {
            Effort::Compact => self.moved_bytes > 0,
            _ => {
                passes(self.moved_bytes as f64, trigger(effort).moved, base_bytes)
                    || self.has_excess(effort, base_bytes)
            }
        }
    }

    /// Whether that is so because its new strings do not suit its model.
    pub fn has_excess(&self, effort: Effort, base_bytes: u64) -> bool {
        let foreseen_bytes = self.plain_bytes as f64 * self.foreseen_ratio as f64 / RATIO_UNIT;
        passes(self.coded_bytes as f64 - foreseen_bytes * TOLERANCE, trigger(effort).excess, base_bytes)
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let fields = [self.reviewed_bytes, self.foreseen_ratio, self.moved_bytes, self.plain_bytes, self.coded_bytes];
        fields.into_iter().for_each(|field| out.put_varint(field));
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        Ok(Self {
            reviewed_bytes: reader.field("size at the last review").varint()?,
            foreseen_ratio: reader.field("foreseen ratio").varint()?,
            moved_bytes: reader.field("size of the moved text").varint()?,
            plain_bytes: reader.field("plain size of the new text").varint()?,
            coded_bytes: reader.field("coded size of the new text").varint()?,
        })
    }
}
