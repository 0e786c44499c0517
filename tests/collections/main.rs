//! The map and the filters, in memory and in a store.

mod crash;
mod filters;
mod format;
mod map;
mod space;
mod stored;

#[global_allocator]
static ALLOCATOR: entrocol_support::heap::Counting = entrocol_support::heap::Counting;
