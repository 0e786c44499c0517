//! The map and the filters, in memory and in a store.

mod crash;
mod filters;
mod format;
#[path = "../support/heap.rs"]
mod heap;
mod ideal;
mod map;
mod space;
mod stored;
