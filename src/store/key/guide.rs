//! Samples of the run's keys, in the heap, which take a search to within a few rows.
//!
//! They form a tree whose nodes are read from the column when a search first comes by. All the states of a store share
//! it, so it may be out of date, and a search checks what it finds against the column.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arc_swap::{ArcSwapOption, Guard};

use super::index::{Index, windows};
use crate::error::Result;
use crate::value::{Cell, OwnedCell};

/// The samples in a node. The first search reads this many rows at each level.
const FANOUT: u64 = 32;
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
    samples: Vec<Sample>,
    /// For each sample, those of the rest of its stretch. The lowest nodes have none.
    children: Vec<OnceLock<Node>>,
}

pub(super) struct Sample {
    pub row: u64,
    pub key: OwnedCell,
}

/// The nearest samples on each side of a key. The lower one may be that key.
#[derive(Clone, Copy, Default)]
pub(super) struct Bracket<'a> {
    pub below: Option<&'a Sample>,
    pub above: Option<&'a Sample>,
}

impl Node {
    fn read(index: &Index<'_>, rows: Range<u64>, stride: u64, least_stride: u64) -> Result<Self> {
        let mut samples = Vec::new();
        let mut buffer = Vec::new();
        for stretch in windows(index.within_run(rows), stride) {
            let Some(row) = index.first_in_place(stretch)? else { continue };
            match index.keys.cell_at(row, &mut buffer)? {
                Cell::Bytes(bytes) if bytes.len() > MAX_SAMPLE_BYTES => {}
                key => samples.push(Sample { row, key: OwnedCell::from(key) }),
            }
        }
        let children = samples.iter().filter(|_| stride > least_stride).map(|_| OnceLock::new()).collect();
        Ok(Self { stride, samples, children })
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
        Ok(Self { top: Node::read(index, rows.clone(), stride, least_stride)?, rows, least_stride })
    }

    fn serves(&self, run: &Range<u64>) -> bool {
        let lacking = run.end.saturating_sub(self.rows.end) + self.rows.start.saturating_sub(run.start);
        lacking <= (run.end - run.start) / GROWTH_PARTS + FANOUT
    }

    fn bracket(&self, index: &Index<'_>, key: Cell<'_>) -> Result<Bracket<'_>> {
        let mut bracket = Bracket::default();
        let mut node = &self.top;
        loop {
            let after = node.samples.partition_point(|sample| sample.key.as_cell() <= key);
            bracket.above = node.samples.get(after).or(bracket.above);
            let Some(at) = after.checked_sub(1) else { return Ok(bracket) };
            let below = bracket.below.insert(&node.samples[at]);
            let Some(child) = node.children.get(at) else { return Ok(bracket) };
            node = match child.get() {
                Some(child) => child,
                None => {
                    let rows = below.row..(below.row + 1).next_multiple_of(node.stride);
                    let read = Node::read(index, rows, node.stride / FANOUT, self.least_stride)?;
                    child.get_or_init(|| read)
                }
            };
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
