//! The paper's applications: a succinct map and two filters, in memory and in a store.
//!
//! All three are one plain structure, a roomy [`table`] of positions and values, kept in arrays
//! whose coding squeezes the room out again. The [`map`] and the [`filter`]s decide what a key's
//! position is, and [`slots`] how an entry lies in an array. They see the arrays through [`cells`],
//! so the same code serves [`memory`] and [`stored`].

mod cells;
mod filter;
mod head;
mod key;
mod map;
mod memory;
mod permutation;
mod slots;
mod stored;
mod table;

pub(crate) mod api {
    pub use super::key::FilterKey;
    pub use super::memory::{CountingFilter, Map, QuotientFilter, Set};
    pub use super::stored::{StoredFilter, StoredMap};
}
