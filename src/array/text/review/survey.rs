//! One pass over the rows, in bounded heap, that finds how their values repeat.
//!
//! It keeps two samples. One is of rows, and so holds the frequent values. The other is of distinct
//! values, each with all its rows, and so tells a value that comes once from one that comes ten times.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sample::{Sampler, level_of};
use super::window::{WINDOW_BYTES, Window, window, work_for};
use crate::array::lane::{Body, Lane};
use crate::array::text::key::{Key, OWN};
use crate::array::text::state::Text;
use crate::codec::hash;
use crate::codec::text::Template;
use crate::error::Result;

/// About the size of the sample of rows. It finds each value that has a ten-thousandth of them.
const SAMPLED_ROWS: u64 = 1 << 15;
/// The most in the sample of values, whose sums are then good to about 3%.
const SAMPLED_VALUES: usize = 2048;
/// About how many rows outside the own text are decoded for the model's sample.
const DECODED_ROWS: u64 = 1 << 17;
/// The samples need no secret: a column made to fool them costs only its own space.
const ROW_SEED: u64 = 1;
const KEY_SEED: u64 = 2;

pub(super) fn string_hash(string: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(string)
}

/// Where a string is, or should be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Dictionary,
    Template,
    Own,
}

/// What a sample has seen of one value.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub hash: u64,
    pub len: u32,
    pub fits_template: bool,
    /// By [`Place`].
    pub rows_by_place: [f64; 3],
    /// The rows that differ from the one before.
    pub runs: f64,
}

impl Seen {
    pub fn rows(&self) -> f64 {
        self.rows_by_place.iter().sum()
    }

    fn add(&mut self, key: u64, rows: f64, runs: f64) {
        let place = match Key::of(key) {
            Key::Dictionary => Place::Dictionary,
            Key::Number { .. } => Place::Template,
            _ => Place::Own,
        };
        self.rows_by_place[place as usize] += rows;
        self.runs += runs;
    }
}

pub(super) struct Survey {
    pub next_row: u64,
    /// It *skims* if this is above one: it reads one window of rows in so many, and sees them as the column.
    pub stride: u64,
    pub template: Option<Arc<Template>>,
    /// The rows that are not null.
    pub rows: u64,
    /// The sample of rows, by the strings' hashes. It has one row in 2 to the power of `row_level`.
    pub by_row: BTreeMap<u64, Seen>,
    pub row_level: u32,
    /// The sample of values, by their identities, which have at least `value_level` leading zeros.
    pub by_value: BTreeMap<u64, Seen>,
    pub value_level: u32,
    pub sampler: Sampler,
    /// The least level of a run whose rows are decoded for `sampler` though they have no own text.
    decoded_level: u32,
    last_identity: Option<u64>,
}

/// How many rows the survey must look at one by one.
fn varied_rows(lane: &Lane) -> Result<u64> {
    let (mut index, mut rows) = (0, 0);
    while index < lane.chunks() {
        let chunk = lane.chunk(index)?;
        if !matches!(chunk.body, Body::Constant(key) if key != OWN) {
            rows += chunk.len() as u64;
        }
        index += lane.alike(index);
    }
    Ok(rows)
}

impl Survey {
    pub fn new(lane: &Lane, template: Option<Arc<Template>>, first_row: u64, stride: u64) -> Result<Self> {
        let rows = varied_rows(lane)?.min(lane.len().saturating_sub(first_row)) / stride;
        let level_for = |wanted: u64| rows.div_ceil(wanted).next_power_of_two().ilog2();
        Ok(Self {
            next_row: first_row,
            stride,
            template,
            rows: 0,
            by_row: BTreeMap::new(),
            row_level: level_for(SAMPLED_ROWS),
            by_value: BTreeMap::new(),
            value_level: 0,
            sampler: Sampler::default(),
            decoded_level: level_for(DECODED_ROWS),
            last_identity: None,
        })
    }

    /// Goes through the next window of rows, and gives the work.
    pub fn step(&mut self, lane: &Lane, text: &Text) -> Result<u64> {
        let keys = match window(lane, self.next_row)? {
            Window::Keys(keys) => keys,
            Window::Same { key, rows } => return self.same(text, key, rows),
        };
        let looks_up = text.dictionary.is_indexed() && !text.dictionary.is_blank();
        let (start, mut reader, mut plain_bytes) = (self.next_row, text.reader(), 0);
        for (row, key) in (start..).zip(keys) {
            if plain_bytes >= WINDOW_BYTES {
                break;
            }
            self.next_row = row + 1;
            if key == 0 {
                continue;
            }
            self.rows += 1;
            let is_sampled_row = hash(row, ROW_SEED).leading_zeros() >= self.row_level;
            let level = level_of(row);
            let is_for_model = self.sampler.wants(level) && (key == OWN || level >= self.decoded_level);
            // A key stands for its string, so most rows outside the own text need not be decoded.
            let mut identity = hash(key, KEY_SEED);
            let is_new_value = identity.leading_zeros() >= self.value_level && !self.by_value.contains_key(&identity);
            let mut seen = None;
            if key == OWN || is_sampled_row || is_for_model || is_new_value {
                let string = reader.string(row, key)?;
                let hash_of_string = string_hash(string);
                plain_bytes += string.len();
                if key == OWN {
                    let known = if looks_up { text.dictionary.find(string)? } else { None };
                    identity = known.map_or(hash_of_string, |key| hash(key, KEY_SEED));
                }
                if is_for_model {
                    self.sampler.add(row, string, hash_of_string);
                }
                seen = Some(self.unseen(string, hash_of_string));
            }
            let runs = f64::from(self.last_identity.replace(identity) != Some(identity));
            if let (Some(seen), true) = (seen, is_sampled_row) {
                self.by_row.entry(seen.hash).or_insert(seen).add(key, 1.0, runs);
            }
            self.add_value(identity, seen, |value| value.add(key, 1.0, runs));
        }
        let rows = self.next_row - start;
        self.next_row = self.next_row.saturating_add(rows.saturating_mul(self.stride - 1));
        Ok(work_for(rows as usize, plain_bytes))
    }

    fn same(&mut self, text: &Text, key: u64, rows: u64) -> Result<u64> {
        let mut buffer = Vec::new();
        let string = if key == 0 { &[][..] } else { text.get(self.next_row, key, &mut buffer)? };
        if key != 0 {
            let (seen, share) = (self.unseen(string, string_hash(string)), 0.5f64.powi(self.row_level as i32));
            self.by_row.entry(seen.hash).or_insert(seen).add(key, rows as f64 * share, share);
            self.add_value(hash(key, KEY_SEED), Some(seen), |value| value.add(key, rows as f64, 1.0));
            self.rows += rows;
        }
        self.next_row += rows;
        Ok(work_for(1, string.len()))
    }

    #[inline]
    fn unseen(&self, string: &[u8], hash: u64) -> Seen {
        let fits_template = self.template.as_ref().is_some_and(|template| template.number(string).is_some());
        Seen { hash, len: string.len() as u32, fits_template, rows_by_place: [0.0; 3], runs: 0.0 }
    }

    /// Counts rows of a value, if it belongs in the sample of values. `unseen` is given if it is new there.
    #[inline]
    fn add_value(&mut self, identity: u64, unseen: Option<Seen>, add: impl FnOnce(&mut Seen)) {
        if identity.leading_zeros() < self.value_level {
            return;
        }
        add(self.by_value.entry(identity).or_insert_with(|| unseen.expect("a new value has been decoded")));
        while self.by_value.len() > SAMPLED_VALUES {
            self.value_level += 1;
            self.by_value.retain(|identity, _| identity.leading_zeros() >= self.value_level);
        }
    }
}
