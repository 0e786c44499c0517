//! Sets of byte ranges, and allocation from the gaps between them.

use std::ops::Range;

/// Sorted ranges, none of which touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RangeSet(Vec<Range<u64>>);

impl FromIterator<Range<u64>> for RangeSet {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        ranges.shrink_to_fit();
        Self(ranges)
    }
}

impl RangeSet {
    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.0.iter().cloned()
    }

    pub fn end(&self) -> u64 {
        self.0.last().map_or(0, |last| last.end)
    }

    pub fn bytes(&self) -> u64 {
        self.iter().map(|range| range.end - range.start).sum()
    }

    /// The ranges between the members, in order.
    pub fn gaps(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.0.windows(2).map(|pair| pair[0].end..pair[1].start)
    }

    /// Where the last `bytes` of the set start, or zero if it has fewer.
    pub fn start_of_last(&self, mut bytes: u64) -> u64 {
        for range in self.0.iter().rev() {
            match bytes.checked_sub(range.end - range.start) {
                Some(rest @ 1..) => bytes = rest,
                _ => return range.end - bytes,
            }
        }
        0
    }

    /// The shortest range at or after `from` that covers `bytes` of the set, or all that is left.
    pub fn window(&self, from: u64, mut bytes: u64) -> Option<Range<u64>> {
        let rest = &self.0[self.0.partition_point(|range| range.end <= from)..];
        let start = rest.first()?.start.max(from);
        for range in rest {
            let first = range.start.max(from);
            if range.end - first >= bytes {
                return Some(start..first + bytes);
            }
            bytes -= range.end - first;
        }
        Some(start..self.end())
    }
}

/// Hands out the lowest free address that fits, in logarithmic time.
pub(super) struct Allocator {
    gap_starts: Vec<u64>,
    /// A binary tree in heap order. Each leaf is a gap's length, each other node the most below it.
    longest: Vec<u64>,
    end: u64,
}

impl Allocator {
    /// Allocates around and after `used`.
    pub fn new(used: &RangeSet) -> Self {
        let gap_starts: Vec<_> = used.gaps().map(|gap| gap.start).collect();
        let leaves = gap_starts.len().next_power_of_two();
        let mut longest = vec![0; 2 * leaves];
        for (leaf, gap) in longest[leaves..].iter_mut().zip(used.gaps()) {
            *leaf = gap.end - gap.start;
        }
        for node in (1..leaves).rev() {
            longest[node] = longest[2 * node].max(longest[2 * node + 1]);
        }
        Self { gap_starts, longest, end: used.end() }
    }

    pub fn take(&mut self, len: u64) -> u64 {
        if len == 0 || self.longest[1] < len {
            self.end += len;
            return self.end - len;
        }
        let leaves = self.longest.len() / 2;
        let mut node = 1;
        while node < leaves {
            node = 2 * node + usize::from(self.longest[2 * node] < len);
        }
        let offset = self.gap_starts[node - leaves];
        self.gap_starts[node - leaves] += len;
        self.longest[node] -= len;
        while node > 1 {
            node /= 2;
            self.longest[node] = self.longest[2 * node].max(self.longest[2 * node + 1]);
        }
        offset
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn allocation_takes_the_lowest_place_that_fits() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let mut ranges = vec![0..1, 1..2];
            for _ in 0..rng.random_range(0..30) {
                let start = rng.random_range(0..400);
                ranges.push(start..start + rng.random_range(0..20));
            }
            let mut used: Vec<_> = (0..1000).map(|at| ranges.iter().any(|range| range.contains(&at))).collect();
            let mut allocator = Allocator::new(&ranges.into_iter().collect());
            for _ in 0..30 {
                let len = rng.random_range(1..16);
                let lowest = used.windows(len).position(|window| !window.contains(&true)).unwrap();
                assert_eq!(allocator.take(len as u64), lowest as u64);
                used[lowest..][..len].fill(true);
            }
        }
    }

    #[test]
    fn a_window_counts_only_bytes_of_the_set() {
        let set: RangeSet = [30..40, 0..10, 20..25, 5..8].into_iter().collect();
        assert_eq!(set.window(10, 7), Some(20..32));
        assert_eq!(set.window(22, 100), Some(22..40));
        assert_eq!(set.window(40, 1), None);
        assert_eq!([10, 12, 26].map(|bytes| set.start_of_last(bytes)), [30, 23, 0]);
    }
}
