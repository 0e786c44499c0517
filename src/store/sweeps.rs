//! A sweep of the whole store: those of all the series that want one, taken in turn.

use std::collections::{BTreeMap, VecDeque};

use super::operations::Address;
use super::state::State;
use crate::array::{Effort, Sweep};
use crate::error::Result;

/// A series, under a name that it keeps when objects are added or removed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SeriesId {
    object_id: u64,
    series: usize,
}

impl SeriesId {
    pub fn of(state: &State, address: Address) -> Self {
        Self { object_id: state.objects()[address.object].id, series: address.series }
    }

    fn address(self, state: &State) -> Option<Address> {
        state.position_of(self.object_id).map(|object| Address { object, series: self.series })
    }
}

/// For each series that a transaction has cut or has grown in bulk, the first row that this touched.
pub(super) type Resized = BTreeMap<SeriesId, u64>;

pub(super) struct Sweeps {
    queue: VecDeque<(SeriesId, Sweep)>,
    /// The work done since the state was last saved.
    pub unsaved: u64,
}

impl Sweeps {
    pub fn new(state: &State, effort: Effort) -> Self {
        let wanted = state.all_series().filter(|(_, series)| series.wants_sweep(effort));
        let queue = wanted.map(|(address, series)| (SeriesId::of(state, address), series.sweep(effort)));
        Self { queue: queue.collect(), unsaved: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.queue.is_empty()
    }

    /// Whether any series is to be surveyed, which no later handle could take up halfway.
    pub fn has_survey(&self) -> bool {
        self.queue.iter().any(|(_, sweep)| sweep.has_survey())
    }

    pub fn remaining(&self) -> u64 {
        self.queue.iter().map(|(_, sweep)| sweep.remaining()).fold(0, u64::saturating_add)
    }

    /// Goes on in `state`, which a commit by a root has saved, and in which objects may be gone.
    pub fn follow(&mut self, state: &State, resized: &Resized) {
        self.unsaved = 0;
        self.queue.retain_mut(|(id, sweep)| {
            let Some(address) = id.address(state) else { return false };
            if let Some(&first_row) = resized.get(id) {
                sweep.follow_resize(state.series(address), first_row);
            }
            true
        });
    }

    /// Does about `work` units, and says how many it did.
    pub fn advance(&mut self, state: &mut State, work: u64, threads: usize) -> Result<u64> {
        let mut done = 0;
        while done < work
            && let Some((id, sweep)) = self.queue.front_mut()
        {
            let address = id.address(state).expect("the sweeps follow each change of the catalog");
            let before = sweep.remaining();
            let asked = work - done;
            if sweep.step(state.series_mut(address), asked, threads)? {
                done += before.min(asked);
                self.queue.pop_front();
            } else {
                done += asked.max(before.saturating_sub(sweep.remaining()));
            }
        }
        self.unsaved += done;
        Ok(done)
    }
}
