//! The collections of a store. Each is an object of the catalog, whose metadata is its head and
//! whose series are its arrays, so the store logs, sweeps, checks and copies it as it does columns.

mod audit;
mod cells;
mod filter;
mod handle;
mod map;

pub use filter::StoredFilter;
pub use map::StoredMap;
