//! How often each value occurs: from the live counts where they reach, and by a scan otherwise.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};

use super::state::Series;
use crate::array::lane::{Bounds, Tile};
use crate::array::predicate::Test;
use crate::codec::hash;
use crate::codec::simd::Simd;
use crate::error::Result;
use crate::value::{Cell, Element};

/// A quick, seeded hasher for wide keys.
#[derive(Clone, Copy)]
pub(super) struct KeyHasher(u64);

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

pub(super) type KeyCounts = HashMap<i128, u64, KeyHasher>;

impl Series {
    pub(super) fn key_counts(&self) -> KeyCounts {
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
}
