//! Named columns in a file: the catalog, transactions, snapshots and the table view.
//!
//! ```text
//! commit ─▶ log ─▶ pending updates ─▶ sweep ─▶ new extents ─▶ root
//! ```
//!
//! A [`state::State`] is one immutable version of everything. Readers take the current one without
//! a lock. A transaction changes a private copy, and its commit makes that copy current.

// The public types come first, since the documentation lists methods in the order of the modules.
mod catch_up;
mod column;
mod encode;
mod handle;
pub mod limits;
mod options;
mod snapshot;
mod transaction;

// Their further methods.
mod aggregate;
mod alter;
mod backup;
mod bulk;
mod erase;
mod key;
mod purge;
mod reviews;
mod rows;
mod salvage;
mod savepoint;
mod stats;
mod table;
mod verify;

// What they are built on.
mod catalog;
pub(crate) mod convert;
mod current;
mod deleted;
mod follower;
mod maintenance;
mod metadata;
mod operations;
mod recovery;
mod reference;
mod replay;
mod row_set;
mod scrub;
mod shared;
mod shared_log;
mod slide;
mod state;
mod sweeps;
mod tuning;
mod writer;

pub(crate) use {catalog::Kind, catalog::Object, key::Quote, operations::Address, reference::Reference, verify::Audit};

pub(crate) mod api {
    pub use super::column::Column;
    pub use super::handle::Store;
    pub use super::key::Upserted;
    pub use super::limits;
    pub use super::metadata::Metadata;
    pub use super::options::Options;
    pub use super::recovery::Recovery;
    pub use super::rows::Rows;
    pub use super::savepoint::Savepoint;
    pub use super::snapshot::Snapshot;
    pub use super::stats::{CollectionStats, ColumnStats, KeyStats, Stats};
    pub use super::table::Table;
    pub use super::transaction::Transaction;
    pub use super::verify::{Problem, Report};
}

#[cfg(feature = "testing")]
pub(crate) mod testing;
