//! A sweep of the whole store: those of all the series that want one, taken in turn.

use std::collections::{BTreeMap, VecDeque};

use super::operations::Address;
use super::scrub::Scrub;
use super::state::State;
use crate::array::{Series, Sweep, Terms};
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
    /// It comes before any series' turn, since it cannot go beside a rebuild.
    scrub: Option<(Scrub, Terms)>,
    queue: VecDeque<(SeriesId, Sweep)>,
    /// The work done since the state was last saved.
    pub unsaved: u64,
}

/// Starts with the series that has a bookmark, so that each gets its turn however short the handles are.
fn queue_of(state: &State, terms: Terms) -> VecDeque<(SeriesId, Sweep)> {
    let mut wanted: Vec<_> = state.all_series().filter(|(_, series)| series.wants_sweep(terms)).collect();
    let first = wanted.iter().position(|(_, series)| series.has_bookmark()).unwrap_or(0);
    wanted.rotate_left(first);
    wanted.into_iter().map(|(address, series)| (SeriesId::of(state, address), series.sweep(terms))).collect()
}

impl Sweeps {
    pub fn new(state: &State, terms: Terms) -> Self {
        Self { scrub: Scrub::new(state).map(|scrub| (scrub, terms)), queue: queue_of(state, terms), unsaved: 0 }
    }

    /// The reviews of text that are due, and nothing else.
    pub fn of_reviews(state: &State, terms: Terms) -> Self {
        let review =
            |(address, series): (Address, &Series)| Some((SeriesId::of(state, address), series.review(terms)?));
        Self { scrub: None, queue: state.all_series().filter_map(review).collect(), unsaved: 0 }
    }

    /// Those that follow a load, for about the work that its own rows took.
    pub fn of_load(state: &State, loaded: &Resized) -> Result<Self> {
        let mut queue = VecDeque::new();
        for (&id, &first_row) in loaded {
            let Some(address) = id.address(state) else { continue };
            queue.extend(state.series(address).sweep_of_load(first_row)?.map(|sweep| (id, sweep)));
        }
        Ok(Self { scrub: None, queue, unsaved: 0 })
    }

    pub fn is_finished(&self) -> bool {
        self.scrub.is_none() && self.queue.is_empty()
    }

    /// Whether stopping now would lose the work of a survey, which no later handle could take up halfway.
    pub fn is_surveying(&self) -> bool {
        self.queue.front().is_some_and(|(_, sweep)| sweep.is_surveying())
    }

    pub fn remaining(&self, state: &State) -> u64 {
        let each = self.queue.iter().filter_map(|(id, sweep)| Some(sweep.remaining(state.series(id.address(state)?))));
        each.fold(self.scrub.as_ref().map_or(0, |(scrub, _)| scrub.remaining()), u64::saturating_add)
    }

    /// Goes on in `state`, which a commit by a root has saved, and in which objects may be gone.
    pub fn follow(&mut self, state: &State, resized: &Resized) {
        self.unsaved = 0;
        self.scrub.iter_mut().for_each(|(scrub, _)| scrub.follow());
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
        if let Some((scrub, terms)) = &mut self.scrub {
            done = scrub.advance(state, work)?;
            if !scrub.is_finished() {
                self.unsaved += done;
                return Ok(done);
            }
            // It may have left series with strings to free, or with models that no longer fit.
            self.queue = queue_of(state, *terms);
            self.scrub = None;
        }
        while let Some((id, sweep)) = self.queue.front_mut() {
            let address = id.address(state).expect("the sweeps follow each change of the catalog");
            // With no work left this only moves the bookmark on to the next series.
            done += sweep.step(state.series_mut(address), work.saturating_sub(done), threads)?;
            if !sweep.is_finished() {
                break;
            }
            self.queue.pop_front();
        }
        self.unsaved += done;
        Ok(done)
    }
}
