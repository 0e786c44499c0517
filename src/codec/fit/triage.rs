//! Picks the cheapest mode for a chunk, from exact counts of its runs and a sample of its rows.

use crate::codec::hash::{hash, reduce};
use crate::codec::mode::{Decimal, Float, Layout, MAX_DIGITS, Mode};
use crate::codec::packed::Spread;

/// About how many rows, and how many changes between rows, are sampled.
const SAMPLE: usize = 512;
/// Rows are gone through this many at a time, so that each pass over them finds them in cache.
const WINDOW: usize = 4096;
/// Under this share of other keys, marks beat words: no word is long enough to span the gaps.
pub(crate) const SPARSE_SHARE: f64 = 0.006;
/// Runs and deltas are slower to read and change, so they must win by these factors.
const RUNS_HANDICAP: f64 = 1.08;
const DELTAS_HANDICAP: f64 = 1.06;
/// Rows that are independent gain nothing from either, but a small sample can suggest that they do.
/// So runs need this much fewer changes than chance gives, and deltas this many sampled values.
const CLUSTERED: f64 = 0.8;
const MIN_EVIDENCE: usize = 32;
/// The median of so many rows is all but sure to be a key that dominates.
const DOMINANT_SAMPLE: usize = 15;
/// Every number of digits is tried, so only one sampled float in so many is.
const DECIMAL_THINNING: usize = 8;
/// Decimals take a division to read, and must save this many bits a row.
const MIN_DECIMAL_SAVING_BITS: f64 = 4.0;
/// Among numbers of digits that save the same, as all do on zeros, this makes the least win.
const DIGIT_PENALTY_BITS: f64 = 0.01;

pub(crate) enum Choice {
    /// Every row has this key.
    Constant(u64),
    Mode(Mode),
}

pub(crate) struct Triage {
    stride: usize,
    rows: usize,
    changes: usize,
    previous: Option<u64>,
    /// The last key that was not zero, which is what a delta counts from.
    last_value: Option<u64>,
    /// The likeliest dominant key, judged by the first rows, and how many rows have it.
    dominant: u64,
    dominant_rows: usize,
    next_sampled: usize,
    /// Sampled rows, and sampled rows that start a run, each after the value before it.
    pairs: Vec<[u64; 2]>,
    change_pairs: Vec<[u64; 2]>,
    /// The first few candidates' modes, with their sizes in bits.
    priced: Vec<(Mode, f64)>,
}

impl Triage {
    /// For a chunk of about `rows`.
    pub fn new(rows: usize) -> Self {
        let (pairs, change_pairs) = (Vec::with_capacity(SAMPLE * 5 / 4), Vec::new());
        let stride = rows.div_ceil(SAMPLE).max(1);
        Self {
            stride,
            rows: 0,
            changes: 0,
            previous: None,
            last_value: None,
            dominant: 0,
            dominant_rows: 0,
            next_sampled: 0,
            pairs,
            change_pairs,
            priced: Vec::new(),
        }
    }

    /// Takes the chunk's next rows.
    #[inline(always)]
    pub fn add(&mut self, keys: &[u64]) {
        for keys in keys.chunks(WINDOW) {
            if self.rows == 0 {
                let mut few: Vec<u64> = keys.iter().step_by(keys.len().div_ceil(DOMINANT_SAMPLE)).copied().collect();
                few.sort_unstable();
                self.dominant = few[few.len() / 2];
            }
            let previous = self.previous.unwrap_or(keys[0]);
            let last_value = self.last_value;
            let value_before = |at: usize| keys[..at].iter().rfind(|&&key| key != 0).copied().or(last_value);
            let pair = |at: usize| [if keys[at] == 0 { 0 } else { value_before(at).unwrap_or(keys[at]) }, keys[at]];
            let changes = keys.iter().zip(&keys[1..]).map(|(a, b)| usize::from(a != b)).sum::<usize>()
                + usize::from(previous != keys[0]);
            if changes * 2 <= keys.len() {
                let quota = changes.min(keys.len() / self.stride + 1);
                let changed = |&at: &usize| keys[at] != at.checked_sub(1).map_or(previous, |before| keys[before]);
                self.change_pairs.extend((0..keys.len()).filter(changed).take(quota).map(pair));
            }
            while self.next_sampled < self.rows + keys.len() {
                self.pairs.push(pair(self.next_sampled - self.rows));
                self.next_sampled += 1 + reduce(hash(self.next_sampled as u64, 1), 2 * self.stride - 1);
            }
            self.last_value = value_before(keys.len());
            let dominant = self.dominant;
            self.dominant_rows += keys.iter().map(|&key| usize::from(key == dominant)).sum::<usize>();
            (self.rows, self.changes, self.previous) =
                (self.rows + keys.len(), self.changes + changes, keys.last().copied());
        }
    }

    /// Does a part of the work of [`Self::choose`], once all rows are added. Says whether there was any.
    pub fn price_next(&mut self, float: Option<Float>) -> bool {
        let Some(&(layout, deltas)) = self.candidates().get(self.priced.len()) else { return false };
        let mode = Mode { layout, deltas, decimal: self.decimal_of(float) };
        self.priced.push((mode, self.price(mode)));
        true
    }

    /// The cheapest mode. `float` says what the keys stand for, if they are floats.
    pub fn choose(&self, float: Option<Float>) -> Choice {
        let decimal = self.decimal_of(float);
        let rest = self.candidates().into_iter().skip(self.priced.len());
        let rest = rest.map(|(layout, deltas)| Mode { layout, deltas, decimal }).map(|mode| (mode, self.price(mode)));
        let cheapest = self.priced.iter().copied().chain(rest).min_by(|a, b| a.1.total_cmp(&b.1));
        cheapest.map_or(Choice::Constant(self.dominant), |cheapest| Choice::Mode(cheapest.0))
    }

    fn decimal_of(&self, float: Option<Float>) -> Option<Decimal> {
        self.priced.first().map_or_else(|| float.and_then(|float| self.decimal(float)), |priced| priced.0.decimal)
    }

    /// The layouts worth pricing, with or without deltas. A constant chunk has none.
    fn candidates(&self) -> Vec<(Layout, bool)> {
        let mut candidates = Vec::new();
        if self.changes == 0 {
            return candidates;
        }
        if ((self.rows - self.dominant_rows) as f64) < self.rows as f64 * SPARSE_SHARE {
            candidates.push((Layout::Sparse(self.dominant), false));
        } else {
            candidates.push((Layout::Dense, false));
            if self.pairs.iter().filter(|pair| pair[1] != self.dominant).count() >= MIN_EVIDENCE {
                candidates.push((Layout::Dense, true));
            }
        }
        if self.changes * 2 <= self.rows && (self.changes as f64) < CLUSTERED * self.changes_by_chance() {
            candidates.extend([(Layout::Runs, false), (Layout::Runs, true)]);
        }
        candidates
    }

    /// About the bits that the chunk would take in `mode`, with that mode's handicaps.
    fn price(&self, mode: Mode) -> f64 {
        let (rows, others, changes) = (self.rows as f64, (self.rows - self.dominant_rows) as f64, self.changes as f64);
        let (entries, pairs, floor_bits) = match mode.layout {
            Layout::Sparse(_) => (others, &self.change_pairs, 0.0),
            Layout::Runs => (changes + 1.0, &self.change_pairs, 0.0),
            // A sample can miss rare keys altogether, but the exact counts cannot.
            Layout::Dense => (rows, &self.pairs, binary_entropy(if mode.deltas { changes } else { others } / rows)),
        };
        let symbols = pairs.iter().filter(|pair| mode.layout != Layout::Sparse(pair[1])).map(|&[before, key]| {
            let mut word = [key];
            mode.to_symbols(&mut word, mode.swap(before));
            word[0]
        });
        let handicap = if mode.layout == Layout::Runs { RUNS_HANDICAP } else { 1.0 }
            * if mode.deltas { DELTAS_HANDICAP } else { 1.0 };
        handicap * mode.estimate_bits(rows, entries, symbol_bits(symbols.collect()).max(floor_bits))
    }

    /// How many changes there would be if the rows were shuffled.
    fn changes_by_chance(&self) -> f64 {
        let mut others: Vec<u64> =
            self.change_pairs.iter().map(|pair| pair[1]).filter(|&key| key != self.dominant).collect();
        others.sort_unstable();
        let pairs = |count: usize| (count * count.saturating_sub(1)) as f64;
        let alike = (1.0 + others.chunk_by(|a, b| a == b).map(|same| pairs(same.len())).sum::<f64>())
            / (1.0 + pairs(others.len()));
        let share = self.dominant_rows as f64 / self.rows as f64;
        self.rows as f64 * (1.0 - share * share - (1.0 - share).powi(2) * alike)
    }

    /// The number of digits that saves most, if any saves enough.
    fn decimal(&self, float: Float) -> Option<Decimal> {
        let keys = self
            .pairs
            .iter()
            .step_by(DECIMAL_THINNING)
            .chain(self.change_pairs.iter().step_by(DECIMAL_THINNING))
            .map(|pair| pair[1]);
        let keys: Vec<u64> = keys.filter(|&key| key != 0).collect();
        let full_bits = if float.single { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS - 1 };
        let saving = |decimal: &Decimal| {
            let integers = keys.iter().filter_map(|&key| decimal.integer(key));
            integers
                .map(|integer| {
                    f64::from(full_bits)
                        - (integer.unsigned_abs() as f64 + 1.0).log2()
                        - f64::from(decimal.digits) * DIGIT_PENALTY_BITS
                })
                .sum::<f64>()
        };
        let priced =
            (0..=MAX_DIGITS).map(|digits| Decimal { float, digits }).map(|decimal| (decimal, saving(&decimal)));
        priced
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|best| best.1 > MIN_DECIMAL_SAVING_BITS * keys.len() as f64)
            .map(|best| best.0)
    }
}

fn binary_entropy(share: f64) -> f64 {
    [share, 1.0 - share].iter().filter(|&&share| share > 0.0).map(|share| -share * share.log2()).sum()
}

/// Estimates the entropy behind a sample. A symbol seen once stands for its whole neighbourhood.
fn symbol_bits(mut sample: Vec<u64>) -> f64 {
    sample.sort_unstable();
    let mut spread = Spread::EMPTY;
    sample.iter().for_each(|&symbol| spread.add(symbol));
    let (len, step) = (sample.len().max(1) as f32, spread.step.max(1) as f32);
    let (mut bits, mut at) = (0.0, 0usize);
    for same in sample.chunk_by(|a, b| a == b) {
        let mut odds = len / same.len() as f32;
        if let [symbol] = same {
            let neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|at| sample.get(at));
            let nearest = neighbours.map(|neighbour| neighbour.abs_diff(*symbol)).min().unwrap_or(1);
            odds *= 2.0 * (nearest as f32 / step).max(1.0);
        }
        bits += same.len() as f32 * odds.log2();
        at += same.len();
    }
    (bits / len).into()
}
