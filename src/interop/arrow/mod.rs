//! Columns and tables to and from Arrow, streamed.
//!
//! [`Scan`] reads a table as record batches, and [`append`] adds a batch to one. [`import_ipc`] and [`export_ipc`]
//! do the same for Arrow's own files. The types are those of the `arrow-array` and `arrow-schema` crates, version 60.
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

mod consume;
pub(super) mod files;
mod ipc;
mod produce;
mod scan;
mod types;

pub use consume::{append, to_values};
pub use files::{ExportOptions, ImportOptions};
pub use ipc::{export_ipc, import_ipc};
pub use produce::{from_values, read_column};
pub use scan::Scan;
pub use types::{column_type, data_type, schema};
