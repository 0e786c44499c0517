//! What entrocol's tests and benchmarks share.

pub mod figures;
pub mod footprint;
pub mod heap;
pub mod ideal;
pub mod workloads;
