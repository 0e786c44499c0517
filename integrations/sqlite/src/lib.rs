//! entrocol stores as writable SQLite virtual tables.
//!
//! The crate builds as a loadable extension for SQLite 3.38 or later. With the feature `rusqlite`, `register` adds
//! the same module to a connection of the program's own.
//!
//! ```
//! let db = rusqlite::Connection::open_in_memory()?;
//! entrocol_sqlite::register(&db)?;
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! db.execute_batch(
//!     "CREATE VIRTUAL TABLE orders USING entrocol('orders.ecol', delete=erase, status TEXT NOT NULL, cents INTEGER);
//!      INSERT INTO orders VALUES ('new', 1250), ('paid', 990);
//!      UPDATE orders SET status = 'paid' WHERE rowid = 0;",
//! )?;
//! let paid: i64 = db.query_row("SELECT sum(cents) FROM orders WHERE status = 'paid'", [], |row| row.get(0))?;
//! assert_eq!(paid, 2240);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A rowid is the store's row number, so it counts from 0. A commit is atomic and durable for each store, but not
//! atomic with SQLite's own tables. `docs/sqlite.md` has the types, the pushed-down predicates and the limits.

mod convert;
mod definition;
mod failure;
#[allow(unsafe_code)]
mod ffi;
mod read;
mod registry;
mod session;
mod table;
mod write;

#[cfg(feature = "rusqlite")]
pub use ffi::register;
