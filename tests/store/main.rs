//! The store through its public API.

mod alter;
mod concurrency;
mod copies;
mod erase;
mod errors;
mod limits;
mod model;
mod queue;
mod rows;
mod shared_syncs;
mod space;
mod table;
mod traits;
mod transactions;
mod upkeep;

use std::path::PathBuf;

use entrocol::testing::{PAGE_FILE, SimulatedDisk, load, simulated};
use entrocol::{Element, Store};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// A path for a store, in a folder that goes when the first part is dropped.
fn scratch() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(PAGE_FILE);
    (folder, path)
}

/// An empty store with tiny thresholds.
fn tiny_store() -> (SimulatedDisk, Store) {
    let disk = SimulatedDisk::new(1);
    let store = simulated(&disk).create(PAGE_FILE).unwrap();
    (disk, store)
}

fn read_all<T: Element>(snapshot: &entrocol::Snapshot, name: &str) -> Vec<T> {
    let (column, mut values) = (snapshot.column::<T>(name).unwrap(), Vec::new());
    snapshot.scan(&column, 0..snapshot.len(&column).unwrap(), &mut values).unwrap();
    values
}

#[track_caller]
fn message<T: std::fmt::Debug>(result: entrocol::Result<T>) -> String {
    result.unwrap_err().to_string()
}
