//! A store's transaction, driven from async code.
//!
//! Each step runs on a blocking thread and hands the transaction back. So a statement that fails or is cancelled
//! between steps drops it, which rolls it back.

use std::sync::Arc;
use std::time::Duration;

use datafusion::common::exec_datafusion_err;
use datafusion::error::Result;
use entrocol::{Error, Store, Transaction};

use crate::external;

const BUSY_POLL: Duration = Duration::from_millis(1);

#[derive(Clone, Debug)]
pub struct Writer {
    pub store: Arc<Store>,
    /// Lines the table's statements up, so that only one of them polls for the store.
    queue: Arc<tokio::sync::Mutex<()>>,
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|error| exec_datafusion_err!("a write to the store ended early: {error}"))?
}

impl Writer {
    pub fn new(store: Arc<Store>) -> Self {
        Self { store, queue: Arc::default() }
    }

    /// Waits for any other transaction to end. `Store::begin` would hold a thread that cannot be cancelled, and would
    /// take a pool's thread that comes by again for one that waits for itself.
    pub async fn begin(&self) -> Result<Writing> {
        let turn = self.queue.clone().lock_owned().await;
        loop {
            match self.store.try_begin() {
                Err(Error::Busy { .. }) => {
                    // Not the runtime's timer, which a runtime need not have.
                    blocking(|| {
                        std::thread::sleep(BUSY_POLL);
                        Ok(())
                    })
                    .await?
                }
                tx => return Ok(Writing { tx: tx.map_err(external)?, _turn: turn }),
            }
        }
    }
}

pub struct Writing {
    pub tx: Transaction,
    _turn: tokio::sync::OwnedMutexGuard<()>,
}

impl Writing {
    pub async fn step<T: Send + 'static>(
        mut self,
        work: impl FnOnce(&mut Transaction) -> Result<T> + Send + 'static,
    ) -> Result<(Self, T)> {
        blocking(move || work(&mut self.tx).map(|result| (self, result))).await
    }

    pub async fn commit(self) -> Result<()> {
        let Self { tx, _turn } = self;
        blocking(move || tx.commit().map_err(external)).await
    }
}
