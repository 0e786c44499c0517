//! Works out the newest state from the root, the carry and the log. Nothing here changes a file.

use std::sync::Arc;

use super::catalog::within;
use super::operations::{Decoder, Operation, fits};
use super::state::State;
use crate::error::{Error, Result};
use crate::extent::Source;
use crate::storage::{LogContents, PageFile, Pin, Root};

pub(super) const MALFORMED: &str = "the logged changes do not fit the columns";

/// What opening a store found in its log. Both counts are zero after a clean close.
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
    /// The size of the log file, needed or not, if there is one.
    pub log_bytes: Option<u64>,
}

pub(super) fn recover(file: &Arc<PageFile>, root: Root) -> Result<Recovered> {
    file.check_length(&root)?;
    let mut log = LogContents::read(file, &root)?;
    if let Some(damage) = log.damage.take() {
        return Err(damage);
    }
    let mut state = State::load(file, root, Pin::default())?;
    let carry = file.fetch_checked(root.carry).map_err(|error| within(error, "the pending updates"))?;
    replay(&mut state, &carry, &|| file.damaged(root.carry.offset, MALFORMED))?;
    for (offset, payload) in log.records() {
        replay(&mut state, payload, &|| log.damaged(offset, MALFORMED))?;
    }
    let recovery = Recovery { replayed_commits: log.records().len() as u64, torn_bytes: log.torn_bytes };
    Ok(Recovered { state, recovery, log_bytes: log.file_bytes })
}

fn replay(state: &mut State, operations: &[u8], malformed: &dyn Fn() -> Error) -> Result<()> {
    for operation in Decoder::new(operations) {
        match operation.ok_or_else(malformed)? {
            Operation::Set(address, row, cell) => {
                let series = state.objects().get(address.object).and_then(|object| object.series.get(address.series));
                if !series.is_some_and(|series| row <= series.len() && fits(series.ty(), cell)) {
                    return Err(malformed());
                }
                state.series_mut(address).defer(row, cell)?;
            }
            Operation::Metadata(object, metadata) if object < state.objects().len() => {
                state.object_mut(object).metadata = metadata.into();
            }
            Operation::Metadata(..) => return Err(malformed()),
        }
    }
    Ok(())
}
