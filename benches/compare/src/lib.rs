//! Benchmarks entrocol beside its peers: same data, same run, and every result checked.

pub mod chart;
pub mod contenders;
pub mod data;
pub mod entrant;
#[path = "../../../tests/support/footprint.rs"]
pub mod footprint;
#[path = "../../../tests/support/heap.rs"]
pub mod heap;
pub mod measure;
pub mod sections;
pub mod table;
#[path = "../../../tests/support/workloads.rs"]
pub mod workloads;

/// A benchmark has nothing to do with a failure but report it.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
