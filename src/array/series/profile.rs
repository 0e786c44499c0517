//! A column's exact entropy and number of distinct values, in bounded memory.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::state::Series;
use crate::array::bitmap::Bitmap;
use crate::codec::{hash, reduce};
use crate::error::Result;
use crate::value::Cell;

/// Keys that lie within so wide a range are counted in an array, unless it would have this many places for each row.
const MAX_ARRAY_KEYS: u64 = 16 << 20;
const MAX_PLACES_PER_ROW: u64 = 16;
/// Of other keys, this many are counted in a table, and the rest are sorted this many at a time.
const TABLE_VALUES: usize = 400_000;
const SORTED_VALUES: u64 = 8 << 20;
/// Shares are cut by hash, so one may come out a little larger.
const MAX_SHARE_VALUES: u64 = SORTED_VALUES * 9 / 8;
/// A value that a share holds this often takes less room as a count.
const CROWDED_ROWS: usize = 64;
/// It asks for the rows to leave out this many at a time.
const WINDOW_ROWS: u64 = 1 << 22;

/// Exact facts about a column's values. Null counts as one for the entropy, and not as distinct.
pub(crate) struct Profile {
    pub rows: u64,
    pub nulls: u64,
    pub distinct: u64,
    pub entropy_bits: f64,
}

/// The rows that a profile leaves out.
pub(crate) trait Skip {
    /// The first row from `row` on that is not among them.
    fn next_kept(&self, row: u64) -> Result<u64>;

    /// Which of `rows` are, if any is.
    fn skipped_in(&self, rows: Range<u64>) -> Result<Option<Bitmap>>;
}

/// Adds up the counts of the distinct values.
#[derive(Default)]
struct Sums {
    rows: u64,
    distinct: u64,
    /// The sum of each count times its logarithm.
    weighted: f64,
}

impl Sums {
    fn add(&mut self, count: u64) {
        self.rows += count;
        self.distinct += u64::from(count > 0);
        self.weighted += if count > 1 { count as f64 * (count as f64).log2() } else { 0.0 };
    }
}

/// Some of the values that the table had no room for, each as one word.
struct Share {
    words: Vec<u64>,
    crowded: HashMap<u64, u64>,
}

impl Share {
    fn with_room(values: u64) -> Self {
        Self { words: Vec::with_capacity(values.min(MAX_SHARE_VALUES) as usize), crowded: HashMap::new() }
    }

    fn add(&mut self, word: u64, rows: u64) {
        if self.words.len() == self.words.capacity() {
            set_aside_repeats(&mut self.words, &mut self.crowded);
        }
        if rows > 1 || self.crowded.contains_key(&word) {
            *self.crowded.entry(word).or_default() += rows;
        } else {
            self.words.push(word);
        }
    }

    fn count(mut self, sums: &mut Sums) {
        self.words.sort_unstable();
        for same in self.words.chunk_by(|a, b| a == b) {
            let aside = if self.crowded.is_empty() { None } else { self.crowded.remove(&same[0]) };
            sums.add(same.len() as u64 + aside.unwrap_or(0));
        }
        self.crowded.into_values().for_each(|count| sums.add(count));
    }
}

impl Series {
    /// As [`Self::wide_keys`], but strings that their keys do not tell apart give a 128-bit hash.
    fn identities(&self, rows: Range<u64>, mut visit: impl FnMut(u64, i128, u64)) -> Result<()> {
        if self.scattered_text().is_none() {
            return self.wide_keys(rows, |first, wide_key, count| {
                visit(first, wide_key, count);
                Ok(())
            });
        }
        self.cells(rows, |first, cell, count| match cell {
            Cell::Bytes(string) => visit(first, xxh3_128_with_seed(string, self.lanes[0].models.seed) as i128, count),
            Cell::Rank(rank) => visit(first, rank, count),
        })
    }

    /// Gives `visit` the identities of the rows that `skip` leaves in, each with a count.
    fn kept_keys(&self, skip: &dyn Skip, mut visit: impl FnMut(i128, u64)) -> Result<()> {
        let mut end = 0;
        loop {
            let start = skip.next_kept(end)?;
            if start >= self.len {
                return Ok(());
            }
            end = self.len.min(start + WINDOW_ROWS);
            let window = start..end;
            let skipped = skip.skipped_in(window.clone())?;
            self.identities(window, |first, wide_key, rows| {
                let kept = |skipped: &Bitmap| {
                    (first - start..first - start + rows).filter(|&row| !skipped.get(row)).count() as u64
                };
                Some(skipped.as_ref().map_or(rows, kept))
                    .filter(|&rows| rows > 0)
                    .into_iter()
                    .for_each(|rows| visit(wide_key, rows));
            })?;
        }
    }

    /// The first key of an array that can count all of them but zero, and that array. It is empty if none can.
    fn counting_array(&self) -> Result<(i128, Vec<u32>)> {
        if self.scattered_text().is_some() || !self.lanes[1].is_blank() || u32::try_from(self.len).is_err() {
            return Ok((0, Vec::new()));
        }
        let bounds = self.lanes[0].bounds(0..self.len)?;
        let span = bounds.greatest.checked_sub(bounds.least);
        let span = span.filter(|&span| span < MAX_ARRAY_KEYS.min(self.len * MAX_PLACES_PER_ROW));
        Ok((bounds.least.into(), vec![0; span.map_or(0, |span| span as usize + 1)]))
    }

    /// Profiles the rows that `skip` does not mark.
    pub fn profile(&self, skip: &dyn Skip) -> Result<Profile> {
        let seed = self.lanes[0].models.seed;
        // Two wide keys share a word only if one needs over 64 bits, and then once in 2^64.
        let word_of = |wide_key: i128| wide_key as u64 ^ hash((wide_key >> 64) as u64, seed);
        let (least, mut array) = self.counting_array()?;
        let place_of = |wide_key: i128| usize::try_from(wide_key.wrapping_sub(least)).unwrap_or(usize::MAX);
        let mut table = self.key_counts();
        let mut first_share = None;
        let mut others = 0u64;
        let mut nulls = 0;
        self.kept_keys(skip, |wide_key, rows| {
            if self.ty.is_null(Cell::Rank(wide_key)) {
                nulls += rows;
            } else if let Some(count) = array.get_mut(place_of(wide_key)) {
                *count += rows as u32;
            } else if let Some(count) = table.get_mut(&wide_key) {
                *count += rows;
            } else if table.len() < TABLE_VALUES {
                table.insert(wide_key, rows);
            } else {
                others += rows;
                if others <= SORTED_VALUES {
                    first_share.get_or_insert_with(|| Share::with_room(self.len)).add(word_of(wide_key), rows);
                }
            }
        })?;
        let mut sums = Sums::default();
        array.iter().for_each(|&count| sums.add(count.into()));
        table.values().for_each(|&count| sums.add(count));
        if let Some(only_share) = first_share.filter(|_| others <= SORTED_VALUES) {
            only_share.count(&mut sums);
            others = 0;
        }
        // More than that are split by hash, and each share takes a scan of its own.
        let shares = others.div_ceil(SORTED_VALUES) as usize;
        for number in 0..shares {
            let mut share = Share::with_room(others);
            self.kept_keys(skip, |wide_key, rows| {
                if reduce(hash(word_of(wide_key), !seed), shares) == number
                    && !self.ty.is_null(Cell::Rank(wide_key))
                    && place_of(wide_key) >= array.len()
                    && !table.contains_key(&wide_key)
                {
                    share.add(word_of(wide_key), rows);
                }
            })?;
            share.count(&mut sums);
        }
        let distinct = sums.distinct;
        sums.add(nulls);
        let entropy_bits = (sums.rows as f64 * (sums.rows.max(1) as f64).log2() - sums.weighted).max(0.0);
        Ok(Profile { rows: sums.rows, nulls, distinct, entropy_bits })
    }
}

/// Makes room in `words` by moving those that occur often to `crowded`.
fn set_aside_repeats(words: &mut Vec<u64>, crowded: &mut HashMap<u64, u64>) {
    words.sort_unstable();
    for same in words.chunk_by(|a, b| a == b).filter(|same| same.len() >= CROWDED_ROWS) {
        *crowded.entry(same[0]).or_default() += same.len() as u64;
    }
    let often: HashSet<u64> =
        words.chunk_by(|a, b| a == b).filter(|same| same.len() >= CROWDED_ROWS).map(|same| same[0]).collect();
    words.retain(|word| !often.contains(word));
    words.reserve_exact(words.len() / 8);
}
