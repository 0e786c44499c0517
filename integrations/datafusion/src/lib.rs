//! entrocol stores as DataFusion tables.
//!
//! [`EntrocolTable`] reads one store, or a folder of stores as shards, and writes to a single one.
//!
//! ```
//! use std::sync::Arc;
//!
//! use datafusion::prelude::SessionContext;
//! use entrocol::Store;
//! use entrocol_datafusion::EntrocolTable;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! let store = Arc::new(Store::create(folder.path().join("orders.ecol"))?);
//! let mut tx = store.begin()?;
//! let status = tx.create_column::<String>("status")?;
//! tx.extend(&status, ["new", "paid", "paid"])?;
//! tx.commit()?;
//!
//! let context = SessionContext::new();
//! context.register_table("orders", Arc::new(EntrocolTable::new(store.clone())?.with_erasing_deletes(true)))?;
//! context.sql("UPDATE orders SET status = 'shipped' WHERE status = 'paid'").await?.collect().await?;
//! assert_eq!(status.query(2)?, "shipped");
//! # Ok(())
//! # }
//! ```
//!
//! A scan is split into [`ScanPartition`]s, which are plain data that another process can read from.
//! `docs/datafusion.md` has what is pushed down, and the limits.

mod change;
mod condition;
mod insert;
mod partition;
mod provider;
mod pushdown;
mod reads;
mod source;
mod statistics;
mod windows;
mod writer;

pub use condition::{Condition, Literal};
pub use partition::ScanPartition;
pub use provider::EntrocolTable;
pub use source::EntrocolSource;

/// Wraps a store's error so that a caller can still downcast to it.
fn external(error: entrocol::Error) -> datafusion::error::DataFusionError {
    datafusion::error::DataFusionError::External(Box::new(error))
}
