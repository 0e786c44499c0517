//! Works out the newest state from the root, the carry and the log. Nothing here changes a file.

use std::sync::Arc;

use super::catalog::within;
use super::operations::{Change, check_cell};
use super::replay::{Replay, drop_unfinished_commit};
use super::state::State;
use crate::error::{Error, Result};
use crate::extent::Source;
use crate::feature::Feature;
use crate::storage::{LogContents, PageFile, Pin, Root};
use crate::wire::{Malformed, Parsed};

/// What opening a store found in its log. Both counts are zero after a clean close, and beside a living writer.
///
/// ```
/// # use entrocol::testing::{PAGE_FILE, SimulatedDisk, load, simulated};
/// # let disk = SimulatedDisk::new(1);
/// # let store = simulated(&disk).create(PAGE_FILE)?;
/// # let score = load::<u32>(&store, "score", [10]);
/// score.update(0, 11)?;
/// // The power fails, and the store is opened again.
/// # let store = simulated(&disk.after_power_loss(1)).open(PAGE_FILE)?;
/// assert_eq!(store.recovery().replayed_commits, 1);
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The commits that were read back from the log.
    pub replayed_commits: u64,
    /// At least this many bytes after them were left out, because a crash had cut a write short.
    pub torn_bytes: u64,
}

pub(super) struct Recovered {
    pub state: State,
    pub recovery: Recovery,
    pub log: LogContents,
}

pub(super) fn recover(file: &Arc<PageFile>, root: Root) -> Result<Recovered> {
    file.check_length(&root)?;
    recover_from(file, root, Pin::default(), LogContents::read(file, &root)?)
}

/// The same from a `log` that has been read already.
pub(super) fn recover_from(file: &Arc<PageFile>, root: Root, pin: Pin, mut log: LogContents) -> Result<Recovered> {
    file.check_length(&root)?;
    log.damage.take().map_or(Ok(()), Err)?;
    drop_unfinished_commit(&mut log, &root);
    let mut state = State::load(file, root, pin)?;
    let mut replay = Replay::new(&log, &root);
    let carry = file.fetch_checked(root.carry).map_err(|error| within(error, "the pending updates"))?;
    apply(&mut state, replay.changes(&carry), &|reason| file.damaged(root.carry.offset, reason))?;
    for (offset, payload) in log.records() {
        apply(&mut state, replay.changes(payload), &|reason| log.damaged(offset, reason))?;
    }
    let recovery = Recovery { replayed_commits: log.records().len() as u64, torn_bytes: log.torn_bytes };
    Ok(Recovered { state, recovery, log })
}

/// Applies the records that follow those which `state` has. Its root counts none of them, so they cut nothing.
pub(super) fn recover_more(state: &mut State, log: &mut LogContents) -> Result<()> {
    log.damage.take().map_or(Ok(()), Err)?;
    let root = Root { log_records: 0, ..state.root };
    drop_unfinished_commit(log, &root);
    let mut replay = Replay::new(log, &Root { features: root.features.without(Feature::Cuts.into()), ..root });
    for (offset, payload) in log.records() {
        apply(state, replay.changes(payload), &|reason| log.damaged(offset, reason))?;
    }
    Ok(())
}

/// The reason of the error for a bad operation.
pub(super) fn misfit(malformed: &Malformed) -> String {
    format!("the logged changes do not fit the columns: {malformed}")
}

/// Refuses `index` unless it is that of one of `items`.
pub(super) fn listed<'a, T>(field: &'static str, index: usize, items: &'a [T]) -> Parsed<&'a T> {
    items.get(index).ok_or_else(|| Malformed::new(field, index, format_args!("be under {}", items.len())))
}

fn check<'a>(state: &State, change: Change<'a>) -> Parsed<Change<'a>> {
    match change {
        Change::Set { address, row, cell } => {
            let object = listed("position", address.object, state.objects())?;
            let series = listed("series", address.series, &object.series)?;
            Malformed::unless_within("row", row, 0..=series.len())?;
            check_cell(series.ty(), cell)?;
        }
        Change::Metadata { object, .. } => _ = listed("position", object, state.objects())?,
        Change::Erase { object, end, .. } => state.check_erasure(object, end)?,
    }
    Ok(change)
}

fn apply<'a>(
    state: &mut State,
    changes: impl Iterator<Item = Parsed<Change<'a>>>,
    damaged: &dyn Fn(&str) -> Error,
) -> Result<()> {
    for change in changes {
        match change.and_then(|change| check(state, change)).map_err(|malformed| damaged(&misfit(&malformed)))? {
            Change::Set { address, row, cell } => state.series_mut(address).defer(row, cell)?,
            Change::Metadata { object, metadata } => state.object_mut(object).metadata = metadata.into(),
            Change::Erase { start, end, .. } => state.unswept.insert(start..end),
        }
    }
    Ok(())
}
