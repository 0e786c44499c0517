//! Which logged changes still apply to a root, and where.
//!
//! A root has the effects of every record that is bound to it or to an earlier one: its series are
//! cut, and its objects removed. So a change that came before such a record may be void, and may name
//! its object by a position that it no longer has. Replay therefore first looks ahead at the cuts and
//! removals.

use std::collections::BTreeMap;

use super::operations::{Address, Change, Decoder, MAX_POSITION, Operation};
use crate::feature::Feature;
use crate::storage::{LogContents, Root};
use crate::wire::{Malformed, Parsed};

fn is_bound(run: &[u8]) -> bool {
    Decoder::new(run).next() == Some(Ok(Operation::Bind))
}

/// Takes the last record off `log` if its commit never got its root.
pub(super) fn drop_unfinished_commit(log: &mut LogContents, root: &Root) {
    let is_beyond_root = log.records().len() as u64 > root.log_records;
    if root.features.contains(Feature::Cuts) && is_beyond_root && log.records().last().is_some_and(|it| is_bound(it.1))
    {
        log.drop_last_record();
    }
}

/// Gives the object at each position a number that no removal changes. Objects are only ever added
/// at the end, so every position has a number from the start, and the numbers ascend.
#[derive(Clone)]
struct Numbers(Vec<u32>);

impl Numbers {
    fn new() -> Self {
        Self((0..=MAX_POSITION as u32).collect())
    }

    fn remove(&mut self, position: usize) {
        let next = self.0[MAX_POSITION as usize] + 1;
        self.0.remove(position);
        self.0.push(next);
    }

    fn of(&self, address: Address) -> (u32, usize) {
        (self.0[address.object], address.series)
    }
}

/// What the bound records do to the changes before them.
struct Cuts {
    now: Numbers,
    in_root: Numbers,
    /// By the object's number and the series, an entry for each cut that is still ahead, the next one
    /// last: the shortest length that it or a later one leaves.
    ahead: BTreeMap<(u32, usize), Vec<u64>>,
}

impl Cuts {
    fn of<'a>(records: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut cuts = Self { now: Numbers::new(), in_root: Numbers::new(), ahead: BTreeMap::new() };
        for operation in records.filter(|record| is_bound(record)).flat_map(Decoder::new).flatten() {
            match operation {
                Operation::Cut { address, len } => cuts.ahead.entry(cuts.in_root.of(address)).or_default().push(len),
                Operation::Remove { object } => cuts.in_root.remove(object),
                Operation::Change(_) | Operation::Bind => {}
            }
        }
        for lengths in cuts.ahead.values_mut() {
            lengths.reverse();
            for index in 1..lengths.len() {
                lengths[index] = lengths[index].min(lengths[index - 1]);
            }
        }
        cuts
    }

    /// Passes over `operation`, and gives what it does to the root, if anything.
    fn pass<'a>(&mut self, operation: Operation<'a>) -> Option<Change<'a>> {
        let position_in_root = |object: usize| self.in_root.0.binary_search(&self.now.0[object]).ok();
        let kept_rows = |address| *self.ahead.get(&self.now.of(address)).and_then(|it| it.last()).unwrap_or(&u64::MAX);
        match operation {
            Operation::Change(Change::Erase { object, start, end }) => {
                let end = end.min(kept_rows(Address::first_of(object)));
                return Some(Change::Erase { object: position_in_root(object).filter(|_| start < end)?, start, end });
            }
            Operation::Change(Change::Set { address, row, cell }) => {
                let object = position_in_root(address.object).filter(|_| row < kept_rows(address))?;
                return Some(Change::Set { address: Address { object, ..address }, row, cell });
            }
            Operation::Change(Change::Metadata { object, metadata }) => {
                return Some(Change::Metadata { object: position_in_root(object)?, metadata });
            }
            Operation::Cut { address, .. } => _ = self.ahead.get_mut(&self.now.of(address)).and_then(Vec::pop),
            Operation::Remove { object } => self.now.remove(object),
            Operation::Bind => {}
        }
        None
    }
}

/// Reads the carry and then each record, in that order.
pub(super) struct Replay {
    /// `None` if the root allows no bound record.
    cuts: Option<Cuts>,
    /// The records that are bound to no root yet start after this many runs.
    covered_runs: u64,
    runs: u64,
}

impl Replay {
    pub fn new(log: &LogContents, root: &Root) -> Self {
        let covered = log.records().take(usize::try_from(root.log_records).unwrap_or(usize::MAX));
        let cuts = root.features.contains(Feature::Cuts).then(|| Cuts::of(covered.map(|(_, record)| record)));
        Self { cuts, covered_runs: root.log_records, runs: 0 }
    }

    /// The changes of the next run that still apply, at their positions in the root.
    pub fn changes<'a>(&mut self, run: &'a [u8]) -> impl Iterator<Item = Parsed<Change<'a>>> {
        // Run 0 is the carry, so a record's number is its sequence.
        let may_cut = (1..=self.covered_runs).contains(&self.runs) && is_bound(run);
        self.runs += 1;
        Decoder::new(run).filter_map(move |operation| match (operation, &mut self.cuts) {
            (Err(malformed), _) => Some(Err(malformed)),
            (Ok(Operation::Change(change)), None) => Some(Ok(change)),
            (Ok(operation), Some(cuts)) if may_cut || matches!(operation, Operation::Change(_)) => {
                cuts.pass(operation).map(Ok)
            }
            (Ok(other), _) => Some(Err(Malformed::new("operation", other, "be in a record that a root is bound to"))),
        })
    }
}
