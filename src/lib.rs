//! A storage engine for database columns. A column takes little more space than its entropy, any
//! row is read or changed in constant time, and a commit survives a crash.
//!
//! # A store
//!
//! A [`Store`] is one file of named columns. Changes go in a [`Transaction`], which is durable once
//! `commit` returns, and is rolled back if it is dropped.
//!
//! ```
//! use entrocol::Store;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("orders.ecol");
//! let store = Store::create(&path)?;
//! let mut tx = store.begin()?;
//! let status = tx.create_column::<String>("status")?;
//! let price = tx.create_column::<Option<f64>>("price")?; // `Option` makes it nullable
//! tx.extend(&status, ["new", "paid", "paid"])?;
//! tx.extend(&price, [None, Some(19.99), Some(5.0)])?;
//! tx.commit()?;
//! store.close()?;
//!
//! let store = Store::open(&path)?;
//! let status = store.column::<String>("status")?;
//! status.update(1, "shipped")?; // one durable commit
//! assert_eq!(status.query(1)?, "shipped");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each commit waits for the disk, so put many updates in one transaction when you can, and load
//! rows with [`Transaction::extend`].
//!
//! # Reading
//!
//! A [`Snapshot`] is the store as it was at one commit. Any number of threads can read snapshots
//! while another writes, and neither side waits.
//!
//! ```
//! use entrocol::{Predicate, Store, Value};
//!
//! # let folder = tempfile::tempdir()?;
//! # let store = Store::create(folder.path().join("requests.ecol"))?;
//! let mut tx = store.begin()?;
//! let code = tx.create_column::<u16>("code")?;
//! tx.extend(&code, [200, 404, 200, 500])?;
//! tx.commit()?;
//!
//! let snapshot = store.snapshot();
//! code.update(0, 503)?;
//! assert_eq!(snapshot.take(&code, &[3, 0])?, [500, 200]); // as it was
//! let fine = snapshot.filter(&code, 0..4, &Predicate::Equal(Value::UInt(200)))?;
//! assert_eq!(fine.count_ones(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A column is read as any [`Element`] type that fits it. A host that learns types at run time uses
//! [`Value`], and [`Table`] for whole rows. [`Rows`] is a buffer for reading many of them without
//! allocating.
//!
//! # Maps and filters
//!
//! A store also keeps succinct maps ([`StoredMap`]) and approximate sets ([`StoredFilter`]), which
//! change in the same transactions as its columns.
//!
//! # Without a file
//!
//! An [`Array`] is a column in memory, with the same methods for its rows. [`Map`], [`Set`],
//! [`CountingFilter`] and [`QuotientFilter`] are the collections in memory.
//!
//! ```
//! let mut codes: entrocol::Array<u16> = [200, 404, 200].into_iter().collect();
//! codes.update(1, 200)?;
//! assert_eq!(codes.count(200)?, 3);
//! # Ok::<(), entrocol::Error>(())
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `text` | Values to and from text |
//! | `csv` | CSV, in and out |
//! | `jsonl` | JSON Lines, in and out |
//! | `xlsx` | Sheets of Excel workbooks, in |
//! | `compression` | Text compressed by zstd, bzip2, xz or zip, in |
//! | `arrow` | Arrow record batches and IPC files |
//! | `parquet` | Parquet, in and out |
//! | `cli`, the default | All of those, and the `entrocol` command |
//!
//! With `default-features = false` the crate needs no C compiler.

mod error;
mod extent;
mod feature;
mod value;
mod wire;

mod array;
mod codec;
mod storage;
mod store;

mod collections;
mod interop;

pub use array::api::*;
pub use collections::api::*;
pub use error::{Error, InvalidKind, Place, Result};
#[cfg(any(feature = "text", feature = "arrow"))]
pub use interop::api::*;
pub use store::api::*;
pub use value::{ColumnType, DataType, Element, Input, TimeUnit, Value, ValueRef};

/// What the `entrocol` command shares with the library. Not part of the stable API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command {
    pub use crate::interop::{convert_exactly, export_rows, files, printable, printable_json};
    pub use crate::storage::names;
}

/// Hooks for this project's own tests and fuzzers. Not part of the stable API.
#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod testing {
    pub use crate::array::testing::*;
    #[cfg(feature = "jsonl")]
    pub use crate::interop::fuzz::fuzz_parsers;
    pub use crate::store::testing::*;
}
