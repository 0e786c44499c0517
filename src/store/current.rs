//! What the writer shows to readers.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use arc_swap::ArcSwapOption;

use super::state::State;

pub(super) struct Current {
    /// The newest commit. It is `None` once the store is closed, so that a leftover column handle does
    /// not hold the lock.
    pub state: ArcSwapOption<State>,
    pub log_bytes: AtomicU64,
}

impl Current {
    pub fn new(state: Arc<State>, log_bytes: u64) -> Arc<Self> {
        Arc::new(Self { state: Some(state).into(), log_bytes: log_bytes.into() })
    }

    /// A store that was closed by a panic stays closed, though a commit may still have been waiting.
    pub fn show(&self, state: Arc<State>) {
        self.state.rcu(|shown| shown.as_ref().map(|_| state.clone()));
    }
}
