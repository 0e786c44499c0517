//! Named columns in a file: the catalog, transactions, snapshots and the table view.
//!
//! ```text
//! commit ─▶ log ─▶ pending updates ─▶ sweep ─▶ new extents ─▶ root
//! ```
//!
//! A [`state::State`] is one immutable version of everything. Readers take the current one without
//! a lock. A transaction changes a private copy, and its commit makes that copy current.

mod aggregate;
mod backup;
mod bulk;
mod catalog;
mod column;
mod handle;
pub mod limits;
mod maintenance;
mod operations;
mod options;
mod recovery;
mod salvage;
mod shared;
mod snapshot;
mod state;
mod stats;
mod table;
mod transaction;
mod verify;
mod writer;

pub(crate) use {catalog::Kind, catalog::Object, operations::Address, verify::Audit};

pub(crate) mod api {
    pub use super::column::Column;
    pub use super::handle::Store;
    pub use super::limits;
    pub use super::options::Options;
    pub use super::recovery::Recovery;
    pub use super::snapshot::Snapshot;
    pub use super::stats::{CollectionStats, ColumnStats, Stats};
    pub use super::table::Table;
    pub use super::transaction::{Savepoint, Transaction};
    pub use super::verify::{Problem, Report};
}

#[cfg(feature = "testing")]
pub(crate) mod testing;
