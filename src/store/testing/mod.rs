//! What the store's tests and fuzzers share: a simulated disk, a model, and a driver for both.

mod driver;
mod forge;
mod fuzz;
mod keys;
mod model;
mod samples;
pub mod texts;
mod values;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use driver::{Action, Driver, Step, step};
pub use forge::Forger;
pub use fuzz::{fuzz_operations, fuzz_recovery};
pub use model::{Model, ModelColumn};
pub use samples::{empty_store, load, scores};
pub use values::{Shape, Values, column_types, value_order};

use super::options::Options;
pub use super::tuning::Tuning;
use super::verify::Report;
use crate::error::Result;
pub use crate::storage::testing::*;

/// The page file of the stores on a simulated disk.
pub const PAGE_FILE: &str = "store.ecol";
/// Their log.
pub const LOG_FILE: &str = "store.ecol-wal";

impl Tuning {
    /// Thresholds at which a store of a few kilobytes sweeps, slides and spills in many steps.
    pub fn tiny() -> Self {
        Self {
            log_bytes: 600,
            pending_updates: 2000,
            step_bytes: 200,
            hole_bytes: 100,
            burst_bytes: 1000,
            close_bytes: 4000,
            carry_bytes: 40,
            staging_bytes: 16 << 10,
            logged_rows: 20,
            own_transaction_wait: Duration::ZERO,
            first_offset: 0,
        }
    }
}

/// `options` with other thresholds.
pub fn tuned(options: Options, tuning: Tuning) -> Options {
    Options { tuning, ..options }
}

/// `options` on a simulated disk.
pub fn on_disk(options: Options, disk: &SimulatedDisk) -> Options {
    Options { disk: Arc::new(disk.clone()), ..options }
}

/// `options` for one of the processes that share a simulated disk.
pub fn stepped(options: Options, disk: SteppedDisk) -> Options {
    Options { disk: Arc::new(disk), ..options }
}

/// Options for a store on a simulated disk, with tiny thresholds and one thread.
pub fn simulated(disk: &SimulatedDisk) -> Options {
    on_disk(tuned(Options::new().threads(1), Tuning::tiny()), disk)
}

/// `Store::salvage` on the disk of `options`.
pub fn salvage_with(options: &Options, from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<Report> {
    super::salvage::salvage(options, from.as_ref(), to.as_ref())
}

/// How many threads wait for their turn to write.
pub fn waiting_threads(store: &super::handle::Store) -> usize {
    store.shared.waiting_threads()
}
