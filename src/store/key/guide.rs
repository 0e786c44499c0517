//! Samples of the run's keys, in the heap, which take a search to within a few rows.
//!
//! They form a tree whose nodes are read from the column when a search first comes by. All the states of a store share
//! it, so it may be out of date, and a search checks what it finds against the column.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arc_swap::{ArcSwapOption, Guard};

use super::gauge::Gauge;
use super::index::{Index, windows};
use crate::error::Result;
use crate::value::{Cell, OwnedCell};

/// The stretches of a node. The first search reads this many rows at each level.
const FANOUT: u64 = 31;
/// The top node may touch one stretch more, and any other has the sample that follows it.
const MAX_NODE_SAMPLES: usize = FANOUT as usize + 1;
/// Samples are at least this many rows apart, and further if there would be more than that many. They take about 4 MiB then.
const MIN_STRIDE_ROWS: u64 = 16;
const MAX_SAMPLES: u64 = 1 << 16;
/// A longer key is not sampled, which bounds the heap.
const MAX_SAMPLE_BYTES: usize = 256;
/// The tree is made anew once the run has outgrown it by one part in this many.
const GROWTH_PARTS: u64 = 64;

#[derive(Default)]
pub(super) struct Guide(ArcSwapOption<Tree>);

struct Tree {
    rows: Range<u64>,
    least_stride: u64,
    top: Node,
}

struct Node {
    /// It has a sample for each stretch of this many rows that has a row in place.
    stride: u64,
    /// Whether the sample that follows its rows comes last. All that is sought here then suits the gauge.
    is_bounded: bool,
    gauge: Gauge,
    /// A search reads these two, and a key only where the numbers are equal. Unused numbers are the greatest.
    numbers: [u32; MAX_NODE_SAMPLES],
    rows: [u64; MAX_NODE_SAMPLES],
    keys: Vec<OwnedCell>,
    /// For each sample, those of the rest of its stretch. The lowest nodes have none.
    children: Vec<OnceLock<Node>>,
}

/// A row, and the number of its key.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub row: u64,
    pub number: u32,
}

/// The nearest samples on each side of a key. The lower one may be that key.
#[derive(Clone, Copy)]
pub(super) struct Bracket<'a> {
    pub below: Option<Point>,
    pub above: Option<Point>,
    pub gauge: &'a Gauge,
    /// The key's own number.
    pub number: u32,
}

impl Node {
    /// Samples `rows`. `bounds` are the parent's key before them, and its next row and key.
    fn read(
        index: &Index<'_>,
        rows: Range<u64>,
        stride: u64,
        least_stride: u64,
        bounds: Option<(&OwnedCell, u64, &OwnedCell)>,
    ) -> Result<Self> {
        let mut sampled_rows = [0; MAX_NODE_SAMPLES];
        let mut keys = Vec::new();
        let mut buffer = Vec::new();
        for stretch in windows(index.within_run(rows), stride) {
            let Some(row) = index.first_in_place(stretch)? else { continue };
            let key = index.keys.cell_at(row, &mut buffer)?;
            if !matches!(key, Cell::Bytes(bytes) if bytes.len() > MAX_SAMPLE_BYTES) {
                sampled_rows[keys.len()] = row;
                keys.push(OwnedCell::from(key));
            }
        }
        let children = keys.iter().filter(|_| stride > least_stride).map(|_| OnceLock::new()).collect();
        if let Some((_, next_row, next_key)) = bounds {
            sampled_rows[keys.len()] = next_row;
            keys.push(next_key.clone());
        }
        let cells = keys.iter().map(OwnedCell::as_cell);
        let [least, greatest] = [bounds.map(|bounds| bounds.0).or(keys.first()), keys.last()]
            .map(|key| key.map_or(Cell::NULL, OwnedCell::as_cell));
        let gauge = Gauge::new(least, greatest, cells.clone());
        let mut numbers = [u32::MAX; MAX_NODE_SAMPLES];
        numbers.iter_mut().zip(cells).for_each(|(number, key)| *number = gauge.number(key));
        Ok(Self { stride, is_bounded: bounds.is_some(), gauge, numbers, rows: sampled_rows, keys, children })
    }

    /// How many of the samples are at most `key`, which has this `number`.
    #[inline]
    fn count_up_to(&self, key: Cell<'_>, number: u32) -> usize {
        let mut undecided = 0..self.keys.len();
        if self.is_bounded {
            undecided.start = self.numbers.iter().map(|&own| u32::from(own < number)).sum::<u32>() as usize;
            let equal = self.numbers[undecided.clone()].iter().take_while(|&&own| own == number);
            undecided.end = undecided.start + equal.count();
        }
        undecided.start + self.keys[undecided].partition_point(|own| own.as_cell() <= key)
    }

    #[inline]
    fn point(&self, at: usize) -> Option<Point> {
        (at < self.keys.len()).then(|| Point { row: self.rows[at], number: self.numbers[at] })
    }

    /// The node of the stretch of sample `at`, unless this is one of the lowest.
    #[inline]
    fn child(&self, index: &Index<'_>, at: usize, least_stride: u64) -> Result<Option<&Self>> {
        let Some(child) = self.children.get(at) else { return Ok(None) };
        if child.get().is_none() {
            let rows = self.rows[at]..(self.rows[at] + 1).next_multiple_of(self.stride);
            let bounds = self.keys.get(at + 1).map(|next_key| (&self.keys[at], self.rows[at + 1], next_key));
            let read = Self::read(index, rows, self.stride / FANOUT, least_stride, bounds)?;
            child.get_or_init(|| read);
        }
        Ok(child.get())
    }
}

impl Tree {
    fn read(index: &Index<'_>) -> Result<Self> {
        let rows = index.head.run.clone();
        let len = rows.end - rows.start;
        let least_stride = (len / MAX_SAMPLES).max(MIN_STRIDE_ROWS).next_power_of_two();
        let mut stride = least_stride;
        while stride * FANOUT < len {
            stride *= FANOUT;
        }
        Ok(Self { top: Node::read(index, rows.clone(), stride, least_stride, None)?, rows, least_stride })
    }

    fn serves(&self, run: &Range<u64>) -> bool {
        let lacking = run.end.saturating_sub(self.rows.end) + self.rows.start.saturating_sub(run.start);
        lacking <= (run.end - run.start) / GROWTH_PARTS + FANOUT
    }

    #[inline]
    fn bracket(&self, index: &Index<'_>, key: Cell<'_>) -> Result<Bracket<'_>> {
        let mut outer = None;
        let mut node = &self.top;
        loop {
            let number = node.gauge.number(key);
            let after = node.count_up_to(key, number);
            let mut bracket = Bracket { below: None, above: node.point(after), gauge: &node.gauge, number };
            let Some(at) = after.checked_sub(1) else { return Ok(outer.unwrap_or(bracket)) };
            bracket.below = node.point(at);
            let Some(child) = node.child(index, at, self.least_stride)? else { return Ok(bracket) };
            outer = Some(bracket);
            node = child;
        }
    }
}

impl Guide {
    /// Runs `search` with the samples around `key`.
    #[inline]
    pub fn with_bracket<T>(
        &self,
        index: &Index<'_>,
        key: Cell<'_>,
        search: impl FnOnce(Bracket<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut guard = self.0.load();
        loop {
            if let Some(tree) = guard.as_ref().filter(|tree| tree.serves(&index.head.run)) {
                return search(tree.bracket(index, key)?);
            }
            guard = Guard::from_inner(Some(Arc::new(Tree::read(index)?)));
            self.0.store(guard.clone());
        }
    }

    pub fn forget(&self) {
        self.0.store(None);
    }
}
