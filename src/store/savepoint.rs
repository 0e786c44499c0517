//! Takes a transaction back to an earlier point.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::operations::Context;
use super::state::State;
use super::transaction::{Progress, Transaction};
#[cfg(doc)]
use crate::Error;
use crate::error::{InvalidKind, Result};

/// A point in a [`Transaction`] that it can be rolled back to. It keeps alive what later changes
/// replace, so drop it once it is not needed.
///
/// ```
/// # let (store, score) = entrocol::testing::scores();
/// let mut tx = store.begin()?;
/// tx.update(&score, 0, 1)?;
/// let savepoint = tx.savepoint();
/// tx.update(&score, 0, 2)?;
/// tx.rollback_to(&savepoint)?;
/// tx.commit()?;
/// assert_eq!(score.query(0)?, 1);
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a savepoint does nothing unless it is rolled back to"]
pub struct Savepoint {
    id: u64,
    state: Arc<State>,
    operation_bytes: usize,
    context: Context,
    progress: Progress,
    is_broken: bool,
}

impl Transaction {
    /// Marks the present point, without copying any row. Savepoints nest, and one that is not needed
    /// any more is just dropped. [`Savepoint`] has an example.
    pub fn savepoint(&mut self) -> Savepoint {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        self.savepoints.push(id);
        let (state, context) = (self.state.clone(), self.operations.context.clone());
        let operation_bytes = self.operations.bytes.len();
        Savepoint { id, state, operation_bytes, context, progress: self.progress, is_broken: self.is_broken }
    }

    /// Undoes every change since `savepoint`, which stays valid. Later savepoints do not. It costs
    /// only the freeing of those changes.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a savepoint of another transaction, or one that was rolled past.
    pub fn rollback_to(&mut self, savepoint: &Savepoint) -> Result<()> {
        let index = self.savepoints.binary_search(&savepoint.id).map_err(|_| {
            InvalidKind::Misuse.error("the savepoint is from another transaction, or an earlier rollback undid it")
        })?;
        self.savepoints.truncate(index + 1);
        self.snapshot.state = savepoint.state.clone();
        self.operations.bytes.truncate(savepoint.operation_bytes);
        self.operations.context = savepoint.context.clone();
        (self.progress, self.is_broken) = (savepoint.progress, savepoint.is_broken);
        Ok(())
    }

    /// Runs `work`, and takes back what it did if it fails.
    pub(super) fn or_roll_back<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = self.savepoint();
        let outcome = work(self);
        // The first error is the one to report. If `work` went back past this point, there is no telling what it left.
        if outcome.is_err() && self.rollback_to(&before).is_err() {
            self.is_broken = true;
        }
        self.savepoints.pop_if(|last| *last == before.id);
        outcome
    }
}

impl fmt::Debug for Savepoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Savepoint").field(&self.id).finish()
    }
}
