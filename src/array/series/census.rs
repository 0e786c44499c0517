//! How often each value occurs: from the live counts where they reach, and by a scan otherwise.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::state::Series;
use crate::array::bitmap::Bitmap;
use crate::array::lane::{Bounds, Tile};
use crate::array::predicate::Test;
use crate::codec::simd::Simd;
use crate::codec::{hash, reduce};
use crate::error::Result;
use crate::value::{Cell, Element};

/// A profile counts this many values in a table, and sorts the rest this many at a time.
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

/// A quick, seeded hasher for wide keys.
#[derive(Clone, Copy)]
struct KeyHasher(u64);

impl BuildHasher for KeyHasher {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for KeyHasher {
    fn finish(&self) -> u64 {
        self.0.rotate_left(20)
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxhash_rust::xxh3::xxh3_64_with_seed(bytes, self.0);
    }

    fn write_u128(&mut self, wide_key: u128) {
        self.0 = hash(wide_key as u64, self.0.wrapping_add(hash((wide_key >> 64) as u64, self.0)));
    }
}

type KeyCounts = HashMap<i128, u64, KeyHasher>;

impl Series {
    fn key_counts(&self) -> KeyCounts {
        HashMap::with_hasher(KeyHasher(self.lanes[0].models.seed))
    }

    /// Gives `visit` each key that the pending updates take from a row, with -1, or give one, with 1.
    fn pending_changes(&self, mut visit: impl FnMut(u64, i64)) -> Result<()> {
        let lane = &self.lanes[0];
        for (row, key) in lane.pending.iter() {
            if row < lane.len() {
                visit(lane.get_settled(Simd::best(), row)?, -1);
            }
            visit(key, 1);
        }
        Ok(())
    }

    /// How many rows hold `cell`.
    pub fn count(&self, cell: Cell<'_>) -> Result<u64> {
        if let (Cell::Bytes(_), Some(text)) = (cell, self.scattered_text()) {
            let mut count = 0;
            self.test_strings(text, 0..self.len, &Test::OneOf(vec![cell]), |rows| count += rows.end - rows.start)?;
            return Ok(count);
        }
        let (wide_key, settled) = match (cell, &self.text) {
            (Cell::Bytes(string), Some(text)) => match text.dictionary.find(string)? {
                Some(key) => (key.into(), text.dictionary.count(key)?),
                None => return Ok(0),
            },
            (Cell::Rank(rank), None) if self.keys_are_ranks() => match u64::try_from(rank) {
                Ok(key) => (rank, self.lanes[0].tally()?.and_then(|(model, tally)| tally.count(model, key))),
                Err(_) => return Ok(0),
            },
            (Cell::Rank(rank), _) => (rank, None),
            (Cell::Bytes(_), None) => return Ok(0),
        };
        let (key, mut count) = (wide_key as u64, settled.unwrap_or(0));
        if settled.is_some() {
            self.pending_changes(|changed, change| {
                count = count.saturating_add_signed(change * i64::from(changed == key))
            })?;
        } else if self.lanes[1].is_blank() {
            let lacks = |_: &mut u64, bounds: &Bounds, _| !bounds.holds(key);
            self.lanes[0].scan(0..self.len, &mut count, lacks, |count, _, tile| {
                *count += match tile {
                    Tile::Same(same, rows) => u64::from(same == key) * rows,
                    Tile::Keys(keys) => keys.iter().map(|&other| u64::from(other == key)).sum(),
                };
                Ok(())
            })?;
        } else {
            self.wide_keys(0..self.len, |_, other, rows| {
                count += u64::from(other == wide_key) * rows;
                Ok(())
            })?;
        }
        Ok(count)
    }

    /// The count of every wide key, if the live counts cover them all.
    fn live_counts(&self) -> Result<Option<KeyCounts>> {
        let mut counts = self.key_counts();
        if let Some(text) = &self.text {
            let mut nulls = self.lanes[0].len();
            text.dictionary.for_each(|key, count| {
                nulls = nulls.saturating_sub(count);
                counts.insert(key.into(), count);
                Ok(())
            })?;
            counts.insert(0, nulls);
        } else {
            let tally = self.lanes[0].tally()?.filter(|tally| tally.1.others == 0 && self.keys_are_ranks());
            let Some((model, tally)) = tally else { return Ok(None) };
            counts.extend(tally.iter(model).map(|(key, count)| (i128::from(key), count)));
        }
        self.pending_changes(|key, change| {
            let count = counts.entry(key.into()).or_default();
            *count = count.saturating_add_signed(change);
        })?;
        Ok(Some(counts))
    }

    /// Each value that some row holds, with its count, the most frequent first.
    pub fn value_counts<T: Element>(&self) -> Result<Vec<(T, u64)>> {
        self.cell_counts(|cell, count| (T::from_cell(cell, &self.ty), count))
    }

    /// As [`Self::value_counts`], with what `make` makes of each cell and its count.
    pub fn cell_counts<R>(&self, make: impl Fn(Cell<'_>, u64) -> R) -> Result<Vec<R>> {
        if self.scattered_text().is_some() {
            return self.string_counts(make);
        }
        let mut counts = self.key_counts();
        match self.live_counts()? {
            Some(live) => counts = live,
            None => self.wide_keys(0..self.len, |_, wide_key, rows| {
                *counts.entry(wide_key).or_default() += rows;
                Ok(())
            })?,
        }
        let mut counts: Vec<(i128, u64)> = counts.into_iter().filter(|counted| counted.1 > 0).collect();
        counts.sort_unstable_by_key(|&(wide_key, count)| (std::cmp::Reverse(count), wide_key));
        let mut buffer = Vec::new();
        let made = |(wide_key, count): (i128, u64)| match &self.text {
            Some(text) if wide_key != 0 => {
                Ok(make(Cell::Bytes(text.dictionary.get(wide_key as u64, &mut buffer)?), count))
            }
            _ => Ok(make(Cell::Rank(wide_key), count)),
        };
        counts.into_iter().map(made).collect()
    }

    /// [`Self::cell_counts`] for strings that their keys do not tell apart.
    fn string_counts<R>(&self, make: impl Fn(Cell<'_>, u64) -> R) -> Result<Vec<R>> {
        let mut counts = HashMap::<Option<Vec<u8>>, u64>::new();
        self.cells(0..self.len, |_, cell, rows| {
            let string = if let Cell::Bytes(string) = cell { Some(string.to_vec()) } else { None };
            *counts.entry(string).or_default() += rows;
        })?;
        let mut counts = Vec::from_iter(counts);
        counts.sort_unstable_by(|(a, a_rows), (b, b_rows)| b_rows.cmp(a_rows).then_with(|| a.cmp(b)));
        Ok(counts
            .into_iter()
            .map(|(string, rows)| make(string.as_deref().map_or(Cell::NULL, Cell::Bytes), rows))
            .collect())
    }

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

    /// Profiles the rows that `skip` does not mark, in bounded memory.
    pub fn profile(&self, skip: &dyn Skip) -> Result<Profile> {
        let mut table = self.key_counts();
        let mut others = 0u64;
        let mut nulls = 0;
        self.kept_keys(skip, |wide_key, rows| {
            if self.ty.is_null(Cell::Rank(wide_key)) {
                nulls += rows;
            } else if let Some(count) = table.get_mut(&wide_key) {
                *count += rows;
            } else if table.len() < TABLE_VALUES {
                table.insert(wide_key, rows);
            } else {
                others += rows;
            }
        })?;
        let mut rows = 0;
        let mut distinct = 0;
        let mut weighted = 0.0;
        let mut add = |count: u64| {
            rows += count;
            distinct += 1;
            weighted += if count > 1 { count as f64 * (count as f64).log2() } else { 0.0 };
        };
        table.values().for_each(|&count| add(count));
        // The values that the table had no room for are split by hash, and each share is sorted.
        let (shares, hasher) = (others.div_ceil(SORTED_VALUES) as usize, *table.hasher());
        let (mut words, mut crowded) = (Vec::new(), HashMap::<u64, u64>::new());
        for share in 0..shares {
            words.reserve_exact(others.min(MAX_SHARE_VALUES) as usize);
            self.kept_keys(skip, |wide_key, rows| {
                // Two wide keys share a word only if one needs over 64 bits, and then once in 2^64.
                let word = wide_key as u64 ^ hash((wide_key >> 64) as u64, hasher.0);
                if reduce(hash(word, !hasher.0), shares) != share
                    || self.ty.is_null(Cell::Rank(wide_key))
                    || table.contains_key(&wide_key)
                {
                    return;
                }
                if words.len() == words.capacity() {
                    set_aside_repeats(&mut words, &mut crowded);
                }
                if rows > 1 || crowded.contains_key(&word) {
                    *crowded.entry(word).or_default() += rows;
                } else {
                    words.push(word);
                }
            })?;
            words.sort_unstable();
            words
                .chunk_by(|a, b| a == b)
                .for_each(|same| add(same.len() as u64 + crowded.remove(&same[0]).unwrap_or(0)));
            crowded.drain().for_each(|(_, count)| add(count));
            words.clear();
        }
        if nulls > 0 {
            weighted += nulls as f64 * (nulls as f64).log2();
        }
        let rows = rows + nulls;
        let entropy_bits = (rows as f64 * (rows.max(1) as f64).log2() - weighted).max(0.0);
        Ok(Profile { rows, nulls, distinct, entropy_bits })
    }
}

/// Makes room in `words` by moving those that occur often to `crowded`.
fn set_aside_repeats(words: &mut Vec<u64>, crowded: &mut HashMap<u64, u64>) {
    words.sort_unstable();
    for same in words.chunk_by(|a, b| a == b).filter(|same| same.len() >= CROWDED_ROWS) {
        *crowded.entry(same[0]).or_default() += same.len() as u64;
    }
    let often: std::collections::HashSet<u64> =
        words.chunk_by(|a, b| a == b).filter(|same| same.len() >= CROWDED_ROWS).map(|same| same[0]).collect();
    words.retain(|word| !often.contains(word));
    words.reserve_exact(words.len() / 8);
}
