//! Picks the cheapest mode for a chunk, from exact counts of its runs and a sample of its rows.

use std::sync::Arc;

use super::decimals;
use crate::codec::hash::{hash, reduce};
use crate::codec::mode::{Basis, Decimal, FRAME_ROWS, Float, Grid, Layout, Line, Mode, deltas, posts};
use crate::codec::packed::Spread;

/// About how many rows, and how many changes between rows, are sampled.
const SAMPLE: usize = 512;
/// Rows are gone through this many at a time, so that each pass over them finds them in cache.
const WINDOW: usize = 4096;
/// Under this share of other keys, marks beat words: no word is long enough to span the gaps.
pub(crate) const SPARSE_SHARE: f64 = 0.006;
/// Runs and deltas are slower to read and change, so they must win by these factors.
const RUNS_HANDICAP: f64 = 1.08;
const DELTAS_HANDICAP: f64 = 1.04;
/// Rows that are independent gain nothing from either, but a small sample can suggest that they do.
/// So runs need this much fewer changes than chance gives, and deltas this many sampled values.
const CLUSTERED: f64 = 0.8;
const MIN_EVIDENCE: usize = 32;
/// The median of so many rows is all but sure to be a key that dominates.
const DOMINANT_SAMPLE: usize = 15;
/// Lines are as quick as direct symbols, but keep no counts of their keys, and are priced on few frames.
const LINES_HANDICAP: f64 = 1.07;
const SAMPLED_FRAMES: usize = 4;
/// How many keys stand for the whole column. A chunk is then seen to be apart by up to six bits.
pub(crate) const COLUMN_SAMPLE: usize = 128;
/// Where a chunk's keys are less than this many times as dense as the column's, that may be chance.
const MIN_APARTNESS: f64 = 2.0;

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
    /// Whole frames, one in each `frame_stride`, end to end.
    frames: Vec<u64>,
    frame_stride: usize,
    /// Keys from all over the column, which shares one model for each mode. None is zero.
    column: Arc<[u64]>,
    /// The first few candidates' modes, with their sizes in bits.
    priced: Vec<(Mode, f64)>,
}

impl Triage {
    /// For a chunk of about `rows`. `column` may be empty.
    pub fn new(rows: usize, column: Arc<[u64]>) -> Self {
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
            frames: Vec::new(),
            frame_stride: (rows / FRAME_ROWS / SAMPLED_FRAMES).max(1),
            column,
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
            self.keep_frames(keys);
            self.last_value = value_before(keys.len());
            let dominant = self.dominant;
            self.dominant_rows += keys.iter().map(|&key| usize::from(key == dominant)).sum::<usize>();
            (self.rows, self.changes, self.previous) =
                (self.rows + keys.len(), self.changes + changes, keys.last().copied());
        }
    }

    fn keep_frames(&mut self, mut keys: &[u64]) {
        let mut row = self.rows;
        while let Some(part) =
            keys.split_off(..keys.len().min(FRAME_ROWS - row % FRAME_ROWS)).filter(|part| !part.is_empty())
        {
            let is_sampled = row / FRAME_ROWS % self.frame_stride == self.frame_stride / 2;
            if is_sampled && self.frames.len() < 2 * SAMPLED_FRAMES * FRAME_ROWS {
                self.frames.extend_from_slice(part);
            }
            row += part.len();
        }
    }

    /// Does a part of the work of [`Self::choose`], once all rows are added. Says whether there was any.
    pub fn price_next(&mut self, float: Option<Float>) -> bool {
        let Some(&mode) = self.candidates(self.decimal_of(float)).get(self.priced.len()) else { return false };
        self.priced.push((mode, self.price(mode)));
        true
    }

    /// The cheapest mode. `float` says what the keys stand for, if they are floats.
    pub fn choose(&self, float: Option<Float>) -> Choice {
        let rest = self.candidates(self.decimal_of(float)).into_iter().skip(self.priced.len());
        let rest = rest.map(|mode| (mode, self.price(mode)));
        let cheapest = self.priced.iter().copied().chain(rest).min_by(|a, b| a.1.total_cmp(&b.1));
        cheapest.map_or(Choice::Constant(self.dominant), |cheapest| Choice::Mode(cheapest.0))
    }

    fn decimal_of(&self, float: Option<Float>) -> Option<Decimal> {
        if let Some((mode, _)) = self.priced.first() {
            return mode.decimal;
        }
        let keys = self.pairs.iter().chain(&self.change_pairs).map(|pair| pair[1]);
        float.and_then(|float| decimals::choose(float, &keys.filter(|&key| key != 0).collect::<Vec<_>>()))
    }

    /// The modes worth pricing. A constant chunk has none.
    fn candidates(&self, decimal: Option<Decimal>) -> Vec<Mode> {
        let mut candidates = Vec::new();
        if self.changes == 0 {
            return candidates;
        }
        let mut add = |layout: Layout, basis: Basis| candidates.push(Mode::new(layout, basis, decimal));
        if ((self.rows - self.dominant_rows) as f64) < self.rows as f64 * SPARSE_SHARE {
            add(Layout::Sparse(self.dominant), Basis::Direct);
        } else {
            add(Layout::Dense, Basis::Direct);
            if self.pairs.iter().filter(|pair| pair[1] != self.dominant).count() >= MIN_EVIDENCE {
                add(Layout::Dense, Basis::Deltas);
                // Where rows repeat the one before, a line does no better than deltas.
                if self.changes as f64 > CLUSTERED * self.rows as f64 && self.frames.len() >= FRAME_ROWS {
                    let mut spread = Spread::EMPTY;
                    self.pairs
                        .iter()
                        .for_each(|pair| spread.add(decimal.map_or(pair[1], |decimal| decimal.swap(pair[1]))));
                    add(Layout::Dense, Basis::Lines { unit: Grid::unit_for(spread.step) });
                }
            }
        }
        if self.changes * 2 <= self.rows && (self.changes as f64) < CLUSTERED * self.changes_by_chance() {
            add(Layout::Runs, Basis::Direct);
            add(Layout::Runs, Basis::Deltas);
        }
        candidates
    }

    /// About the bits that the chunk would take in `mode`, with that mode's handicaps.
    fn price(&self, mode: Mode) -> f64 {
        let (rows, others, changes) = (self.rows as f64, (self.rows - self.dominant_rows) as f64, self.changes as f64);
        // Where most deltas are zero, a sample of the rows holds too few of the others to price them by.
        let is_stepped = mode.basis == Basis::Deltas && self.changes * 2 <= self.rows && !self.change_pairs.is_empty();
        let (entries, pairs, floor_bits) = match mode.layout {
            Layout::Dense if is_stepped => (rows, &self.change_pairs, 0.0),
            Layout::Sparse(_) => (others, &self.change_pairs, 0.0),
            Layout::Runs => (changes + 1.0, &self.change_pairs, 0.0),
            Layout::Dense => (rows, &self.pairs, self.least_dense_bits(mode.basis)),
        };
        let pairs = pairs.iter().filter(|pair| mode.layout != Layout::Sparse(pair[1]));
        let (symbols, mut handicap) = match mode.basis {
            Basis::Direct => (pairs.map(|&[_, key]| mode.swap(key)).collect(), 1.0),
            Basis::Deltas => (
                pairs.map(|&[before, key]| deltas::symbol(mode.swap(key), mode.swap(before))).collect(),
                DELTAS_HANDICAP,
            ),
            Basis::Lines { unit } => (self.distances_from_lines(mode, unit), LINES_HANDICAP),
        };
        let mut bits = symbol_bits(symbols).max(floor_bits);
        match mode.layout {
            Layout::Runs => handicap *= RUNS_HANDICAP,
            Layout::Dense if is_stepped => {
                // A post takes about what a step does, if there is one since the post before.
                let share = changes / rows;
                bits = binary_entropy(share) + bits * (share + share.min(1.0 / posts::SPACING as f64));
            }
            Layout::Dense if mode.is_direct() => bits += self.apartness_bits(),
            _ => {}
        }
        handicap * mode.estimate_bits(rows, entries, bits)
    }

    /// A sample can miss rare keys altogether, but the exact counts cannot.
    fn least_dense_bits(&self, basis: Basis) -> f64 {
        match basis {
            Basis::Direct => binary_entropy((self.rows - self.dominant_rows) as f64 / self.rows as f64),
            Basis::Deltas => binary_entropy(self.changes as f64 / self.rows as f64),
            Basis::Lines { .. } => 0.0,
        }
    }

    /// The symbols of as many rows of the sampled frames as other modes are priced on.
    fn distances_from_lines(&self, mode: Mode, unit: u64) -> Vec<u64> {
        let mut values = self.frames.clone();
        mode.swap_all(&mut values);
        let lines: Vec<Line> = values.chunks(FRAME_ROWS).map(|frame| Line::fit(frame, unit)).collect();
        let stride = (values.len() / SAMPLE).max(1);
        let rows = (0..values.len() / stride).map(|number| number * stride + reduce(hash(number as u64, 1), stride));
        rows.map(|row| deltas::symbol(values[row], lines[row / FRAME_ROWS].level(row % FRAME_ROWS))).collect()
    }

    /// What a key costs more under the column's model than under one of this chunk alone, judged by how
    /// many of the column's keys lie among the middle half of the chunk's.
    fn apartness_bits(&self) -> f64 {
        let mut own: Vec<u64> = self.pairs.iter().map(|pair| pair[1]).filter(|&key| key != 0).collect();
        let len = own.len();
        if self.column.len().min(len) < MIN_EVIDENCE {
            return 0.0;
        }
        let middle = *own.select_nth_unstable(len / 4).1..=*own.select_nth_unstable(len * 3 / 4).1;
        let share =
            |keys: &[u64]| keys.iter().filter(|key| middle.contains(key)).count().max(1) as f64 / keys.len() as f64;
        Some(share(&own) / share(&self.column)).filter(|&times| times >= MIN_APARTNESS).map_or(0.0, f64::log2)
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
