//! Columns and tables to and from Arrow, streamed.
//!
//! [`Scan`] reads a table as record batches, and [`append`] adds a batch to one. [`import_ipc`] and [`export_ipc`]
//! do the same for Arrow's own files.
//!
//! # Versions of Arrow
//!
//! The types are those of [`arrow_array`] and [`arrow_schema`] 60, which are re-exported here, and which the `arrow`
//! crate of that version also uses. This module stays on 60, since a change would break its callers. A later version
//! can only come as another module, behind a feature of its own. [`import_ipc`] and [`export_ipc`] take no Arrow type,
//! so they serve a program on any version.
//!
//! # Example
//!
//! ```
//! use entrocol::{Store, arrow};
//!
//! # let folder = tempfile::tempdir()?;
//! let store = Store::create(folder.path().join("a.ecol"))?;
//! let mut tx = store.begin()?;
//! let size = tx.create_column::<u16>("size")?;
//! tx.extend(&size, [3u16, 5, 8])?;
//! tx.commit()?;
//!
//! let copy = Store::create(folder.path().join("b.ecol"))?;
//! let mut tx = copy.begin()?;
//! for batch in arrow::Scan::new(store.snapshot().table()?).rows(1..3) {
//!     arrow::append(&mut tx, &batch?)?;
//! }
//! tx.commit()?;
//! assert_eq!(copy.column::<u16>("size")?.query(0)?, 5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(super) mod consume;
pub(super) mod described;
pub(super) mod files;
pub(super) mod ipc;
mod produce;
mod scan;
pub(super) mod selection;
pub(super) mod types;
mod upsert;

pub use {arrow_array, arrow_schema};

pub use consume::to_values;
pub use ipc::{ExportOptions, ImportOptions, export_ipc, import_ipc};
pub use produce::{from_values, read_column, read_leading};
pub use scan::Scan;
pub use selection::append;
pub use types::{column_type, data_type, schema};
pub use upsert::upsert;
