//! Readers in other processes, beside the writer. `docs/durability.md` has the protocol.
//!
//! The long versions are ignored by default: `cargo test --release --test readers -- --ignored`.

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod handles;
mod ledger;
mod model;
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod processes;
mod schedule;
