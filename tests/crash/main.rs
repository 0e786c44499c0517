//! Crashes, faults and damage. `docs/durability.md` says what is promised and how these tests check it.
//!
//! The long versions are ignored by default: `cargo test --release --test crash -- --ignored`.

mod damage;
mod explorer;
mod faults;
mod fuzzing;
mod log;
mod power_loss;
mod processes;
mod scripts;
