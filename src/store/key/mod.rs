//! A table's unique key, and the index that finds a key's row.
//!
//! The index holds no key: it leads to rows, and the column says whether they are right. Each live row is in just one
//! of two parts.
//!
//! - The *run* is a range of rows whose keys rise, and is searched in the column itself. A row in it that is deleted
//!   or hashed is a *hole*, and the others are *in place*. Its first and last rows are in place.
//! - A *hashed* row is in the chain of a bucket. The chains lie in two ordinary series, so the log, the sweep,
//!   snapshots and savepoints need know nothing of them.

// The public methods.
mod declare;
mod find;
mod upsert;

// Reading the index.
mod audit;
mod chains;
mod gauge;
mod guide;
mod head;
mod index;
mod run;

// Changing it.
mod editor;
mod enforce;
mod order;
mod rebuild;
mod relink;

mod quote;
mod row_bits;

pub(super) use declare::can_be_key;
pub(super) use index::Keyed;
pub(crate) use quote::Quote;
pub use upsert::Upserted;
