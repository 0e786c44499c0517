//! Benchmarks entrocol beside its peers: same data, same run, and every result checked.

pub mod chart;
pub mod contenders;
pub mod data;
pub mod entrant;
pub mod measure;
pub mod sections;
pub mod table;

#[global_allocator]
static ALLOCATOR: entrocol_support::heap::Counting = entrocol_support::heap::Counting;

/// A benchmark has nothing to do with a failure but report it.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
