//! JSON Lines in and out, streamed: an object for each row.
//!
//! ```
//! use std::io::Cursor;
//! use entrocol::jsonl;
//!
//! # let store = entrocol::testing::empty_store();
//! let mut tx = store.begin()?;
//! let source = Cursor::new(r#"{"id":1,"tags":["a"]} {"id":2,"price":4.5}"#);
//! jsonl::import(&mut tx, source, &Default::default(), |_| {})?;
//!
//! let mut out = Vec::new();
//! jsonl::export(&tx.table()?, &mut out, &Default::default(), |_| {})?;
//! assert_eq!(str::from_utf8(&out)?.lines().last(), Some(r#"{"id":2,"tags":null,"price":4.5}"#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod export;
mod import;
mod objects;
mod survey;

pub use export::{ExportOptions, export};
#[cfg(feature = "cli")]
pub(super) use import::offer;
pub use import::{ImportOptions, import};
