//! What the strings would take in each place, in bits, by a survey's samples.

use std::collections::HashSet;

use super::survey::{Place, Seen, Survey};
use crate::array::strings::MAX_INLINE_BYTES;

/// A dictionary's entry beside its text: its end and its count, or for a long one its extent too.
const ENTRY_BITS: f64 = 28.0;
const LONG_ENTRY_BITS: f64 = 120.0;
/// The dictionary's compression leaves about twice what tokens do, and at least this much.
const LEAST_ENTRY_RATIO: f64 = 0.3;
/// A row that repeats the one before, in a lane and in a block that shares.
const KEY_REPEAT_BITS: f64 = 0.5;
const OWN_REPEAT_BITS: f64 = 12.0;
/// Among other rows, one with its own text also pays for the gap before it.
const GAP_BITS: f64 = 2.0;
/// A value counts as frequent if the sample of rows has it so often. Chance gives many that come twice.
const MIN_SAMPLED_ROWS: f64 = 3.0;

/// The costs at one [`Rate`].
#[derive(Default)]
pub(super) struct Costs {
    /// The hashes of the frequent values that take less in the dictionary.
    pub hot: HashSet<u64>,
    pub hot_in_dictionary: f64,
    pub hot_as_own: f64,
    /// All the other values.
    pub tail_in_dictionary: f64,
    pub tail_as_own: f64,
    /// What the tail's rows add to their own text when the hot values are in the dictionary.
    pub tail_keys: f64,
    pub tail_values: f64,
    pub tail_plain_bytes: f64,
    pub rows: f64,
}

/// What own text takes: so much for each plain byte, and so many bits for each row besides.
#[derive(Clone, Copy)]
pub(super) struct Rate {
    pub ratio: f64,
    row_bits: f64,
}

impl Rate {
    /// About the least that tokens leave of any text, with a row's length and its padding.
    pub const BEST: Self = Self { ratio: 0.17, row_bits: 8.0 };

    /// The rate for a `ratio` that was measured on blocks, and so covers nearly all that a row takes.
    pub fn measured(ratio: f64) -> Self {
        Self { ratio, row_bits: 2.0 }
    }

    fn bits(&self, value: &Seen) -> f64 {
        8.0 * f64::from(value.len) * self.ratio + self.row_bits
    }
}

struct Prices {
    rate: Rate,
    all_rows: f64,
}

impl Prices {
    /// Each row that `value` counts stands for `scale` rows.
    fn in_dictionary(&self, value: &Seen, scale: f64) -> f64 {
        let entry = match f64::from(value.len) {
            len if len > MAX_INLINE_BYTES as f64 => 8.0 * len + LONG_ENTRY_BITS,
            len => 8.0 * len * (2.0 * self.rate.ratio).clamp(LEAST_ENTRY_RATIO, 1.0) + ENTRY_BITS,
        };
        let runs = (value.runs * scale).max(1.0);
        let repeats = (value.rows() * scale - runs).max(0.0);
        // A long run costs the lane no more than a short one.
        entry + runs * (self.all_rows / runs).log2().max(0.0) + repeats.min(8.0 * runs) * KEY_REPEAT_BITS
    }

    fn as_own(&self, value: &Seen, scale: f64) -> f64 {
        let (runs, once) = ((value.runs * scale).max(1.0), self.rate.bits(value));
        // Each block of 64 rows starts afresh.
        runs * once + (value.rows() * scale - runs).max(0.0) * (OWN_REPEAT_BITS.min(once) + once / 64.0)
    }
}

impl Survey {
    fn row_scale(&self) -> f64 {
        2f64.powi(self.row_level as i32)
    }

    /// The costs of the values that `counts` passes.
    pub fn costs(&self, rate: Rate, counts: impl Fn(&Seen) -> bool) -> Costs {
        let (prices, mut costs) = (Prices { rate, all_rows: self.rows as f64 }, Costs::default());
        let row_scale = self.row_scale();
        for value in self.by_row.values().filter(|value| counts(value)) {
            let (in_dictionary, as_own) = (prices.in_dictionary(value, row_scale), prices.as_own(value, row_scale));
            costs.rows += value.rows() * row_scale;
            if value.rows() >= MIN_SAMPLED_ROWS.min(row_scale + 1.0) && in_dictionary < as_own {
                costs.hot.insert(value.hash);
                costs.hot_in_dictionary += in_dictionary;
                costs.hot_as_own += as_own;
            }
        }
        let (value_scale, mut tail_rows) = (2f64.powi(self.value_level as i32), 0.0);
        for value in self.by_value.values().filter(|value| counts(value) && !costs.hot.contains(&value.hash)) {
            costs.tail_in_dictionary += prices.in_dictionary(value, 1.0) * value_scale;
            costs.tail_as_own += prices.as_own(value, 1.0) * value_scale;
            costs.tail_values += value_scale;
            costs.tail_plain_bytes += f64::from(value.len) * value.runs.max(1.0) * value_scale;
            tail_rows += value.rows() * value_scale;
        }
        if !costs.hot.is_empty() && tail_rows > 0.0 {
            costs.tail_keys = tail_rows * ((prices.all_rows / tail_rows).log2().max(0.0) + GAP_BITS);
        }
        costs
    }

    /// About the bits, as own text, of the rows that are not where `place_for` would have them.
    pub fn misplaced_bits(&self, rate: Rate, place_for: impl Fn(&Seen) -> Place) -> f64 {
        let bits = self.by_row.values().map(|value| {
            let rows = value.rows() - value.rows_by_place[place_for(value) as usize];
            rows * (rate.bits(value) + ENTRY_BITS)
        });
        bits.sum::<f64>() * self.row_scale()
    }

    /// About the bits of each of the template's numbers in a lane: by their range, or by their steps.
    pub fn number_bits(&self) -> Option<f64> {
        let template = self.template.as_ref()?;
        let numbers: Vec<u64> = self.sampler.strings().filter_map(|string| template.number(string)).collect();
        let bits = |span: u64| (span as f64 + 1.0).log2();
        let by_range = bits(numbers.iter().max()? - numbers.iter().min()?);
        let by_steps = numbers.windows(2).map(|pair| bits(pair[0].abs_diff(pair[1])) + 2.0).sum::<f64>();
        Some(by_range.min(by_steps / numbers.len() as f64))
    }
}
