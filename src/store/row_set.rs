//! A set of rows, kept as ranges, whose clones share what they do not change.

use std::ops::Range;
use std::sync::Arc;

/// A change after a clone copies one leaf and the list of leaves, and this keeps both short.
const MAX_LEAF_RANGES: usize = 512;

/// Invariant: the ranges rise through the leaves, none touches the next, and no range or leaf is empty.
#[derive(Clone, Default)]
pub(super) struct RowSet {
    leaves: Arc<Vec<Arc<Vec<Range<u64>>>>>,
    range_count: u64,
    row_count: u64,
}

fn rows_in(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}

impl RowSet {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.row_count == 0
    }

    pub fn range_count(&self) -> u64 {
        self.range_count
    }

    pub fn row_count(&self) -> u64 {
        self.row_count
    }

    /// One past the last row.
    pub fn end(&self) -> u64 {
        self.leaves.last().and_then(|leaf| leaf.last()).map_or(0, |range| range.end)
    }

    /// The leaf of the first range that ends after `row`, and its place there. With none, the end of the last leaf.
    fn place(&self, row: u64) -> (usize, usize) {
        let before_last = &self.leaves[..self.leaves.len().saturating_sub(1)];
        let leaf = before_last.partition_point(|leaf| leaf[leaf.len() - 1].end <= row);
        (leaf, self.leaves.get(leaf).map_or(0, |ranges| ranges.partition_point(|range| range.end <= row)))
    }

    /// The ranges that end after `row`.
    pub fn after(&self, row: u64) -> impl Iterator<Item = Range<u64>> {
        let (leaf, at) = self.place(row);
        let first = self.leaves.get(leaf).map_or(&[][..], |ranges| &ranges[at..]);
        first.iter().chain(self.leaves.iter().skip(leaf + 1).flat_map(|ranges| ranges.iter())).cloned()
    }

    /// The parts of the ranges that lie in `rows`.
    pub fn within(&self, rows: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let parts = self.after(rows.start).map(move |range| range.start.max(rows.start)..range.end.min(rows.end));
        parts.take_while(|part| !part.is_empty())
    }

    /// The range that holds `row`.
    #[inline]
    pub fn around(&self, row: u64) -> Option<Range<u64>> {
        if self.is_empty() { None } else { self.after(row).next().filter(|range| range.start <= row) }
    }

    pub fn insert(&mut self, rows: Range<u64>) {
        if rows.is_empty() {
            return;
        }
        let start = rows.start.checked_sub(1).and_then(|row| self.around(row)).map_or(rows.start, |range| range.start);
        let end = self.around(rows.end).map_or(rows.end, |range| range.end);
        self.remove(start..end);
        let (leaf, at) = self.place(start);
        self.splice(leaf, at..at, std::slice::from_ref(&(start..end)));
    }

    pub fn remove(&mut self, rows: Range<u64>) {
        while self.within(rows.clone()).next().is_some() {
            let (leaf, first) = self.place(rows.start);
            let ranges = &self.leaves[leaf];
            let end = ranges.partition_point(|range| range.start < rows.end);
            let sides = [ranges[first].start..rows.start, rows.end..ranges[end - 1].end];
            self.splice(leaf, first..end, &Vec::from_iter(sides.into_iter().filter(|side| !side.is_empty())));
        }
    }

    /// Replaces the ranges at `places` of a leaf.
    fn splice(&mut self, leaf: usize, places: Range<usize>, new: &[Range<u64>]) {
        let leaves = Arc::make_mut(&mut self.leaves);
        if leaves.is_empty() {
            leaves.push(Arc::default());
        }
        let ranges = Arc::make_mut(&mut leaves[leaf]);
        self.row_count = self.row_count + rows_in(new) - rows_in(&ranges[places.clone()]);
        self.range_count = self.range_count + new.len() as u64 - places.len() as u64;
        ranges.splice(places, new.iter().cloned());
        if ranges.is_empty() {
            leaves.remove(leaf);
        } else if ranges.len() > MAX_LEAF_RANGES {
            let upper = ranges.split_off(MAX_LEAF_RANGES / 2);
            leaves.insert(leaf + 1, Arc::new(upper));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn it_agrees_with_a_list_of_flags() {
        const ROWS: u64 = 20_000;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut set = RowSet::default();
        let mut flags = vec![false; ROWS as usize];
        let mut most_leaves = 0;
        for step in 1..30_000 {
            let start = rng.random_range(0..ROWS);
            let rows = start..ROWS.min(start + rng.random_range(0..if step % 3000 == 0 { ROWS } else { 4 }));
            let is_inserted = rng.random_bool(0.6);
            if is_inserted {
                set.insert(rows.clone())
            } else {
                set.remove(rows.clone())
            }
            flags[rows.start as usize..rows.end as usize].fill(is_inserted);
            assert_eq!(set.around(start).is_some(), flags[start as usize]);
            most_leaves = most_leaves.max(set.leaves.len());
            if step % 500 == 0 {
                assert!(set.after(0).flatten().eq((0..ROWS).filter(|&row| flags[row as usize])));
                assert_eq!(set.row_count(), set.after(0).flatten().count() as u64);
                assert_eq!(set.range_count(), flags.chunk_by(|a, b| a == b).filter(|run| run[0]).count() as u64);
            }
        }
        assert!(most_leaves > 3);
    }
}
