//! A table's unique key.

mod bounds;
mod model;
mod rules;

use entrocol::testing::{PAGE_FILE, SimulatedDisk, on_disk, simulated};
use entrocol::{Options, Store};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// An empty store with tiny thresholds.
fn tiny_store(seed: u64) -> (SimulatedDisk, Store) {
    let disk = SimulatedDisk::new(seed);
    let store = simulated(&disk).create(PAGE_FILE).unwrap();
    (disk, store)
}

/// Options with the thresholds that users get.
fn usual(disk: &SimulatedDisk) -> Options {
    on_disk(Options::new().threads(1), disk)
}

/// A different number for each `number`, in no order.
fn scattered(number: u64) -> u64 {
    let mixed = (number ^ number >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

#[track_caller]
fn message<T: std::fmt::Debug>(result: entrocol::Result<T>) -> String {
    result.unwrap_err().to_string()
}
