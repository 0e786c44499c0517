//! Crashes, faults and damage. `docs/durability.md` says what is promised and how these tests check it.
//!
//! The long versions are ignored by default: `cargo test --release --test crash -- --ignored`.

mod cuts;
mod damage;
mod explorer;
mod faults;
#[cfg(unix)]
mod fork;
mod full_disk;
mod fuzzing;
mod log;
#[cfg(unix)]
mod owners;
mod power_loss;
mod processes;
mod scripts;
mod sectors;
