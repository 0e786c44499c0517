//! CSV in and out, streamed.
//!
//! [`import`] reads a file as people save it, and decides each column's type on all of its cells. What [`export`]
//! writes imports back to the same values: nulls, empty strings and text that looks like a number included.
//! Messages name an option by its flag in the `entrocol` command, so `--no-header` is [`ImportOptions::no_header`].
//! An [`Error::Io`](crate::Error::Io) of a stream has the path `the input` or `the output`.
//!
//! ```
//! use std::io::Cursor;
//! use entrocol::{Store, csv};
//!
//! # let folder = tempfile::tempdir()?;
//! let store = Store::create(folder.path().join("prices.ecol"))?;
//! let mut tx = store.begin()?;
//! let source = Cursor::new("item;price\ntea;3,50\ncake;NA\n");
//! let done = csv::import(&mut tx, source, &csv::ImportOptions::default(), |_| {})?;
//! tx.commit()?;
//! assert_eq!(done.rows, 2);
//!
//! let mut out = Vec::new();
//! csv::export(&store.snapshot().table()?, &mut out, &csv::ExportOptions::default(), |_| {})?;
//! assert_eq!(out, b"item,price\ntea,3.50\ncake,\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod amounts;
mod blocks;
mod boundary;
mod charset;
mod codes;
mod dates;
mod decode;
mod evidence;
pub(super) mod export;
mod footer;
mod format;
#[cfg(feature = "jsonl")]
mod guess;
mod head;
mod header;
mod hints;
mod import;
mod infer;
mod layout;
mod legacy;
mod line;
mod load;
mod numbers;
mod options;
mod plan;
mod quoting;
mod reading;
mod records;
mod remedy;
mod rows;
mod single;
mod sniff;
mod source;
mod spelling;
mod survey;
mod title;
mod uneven;
mod updates;
mod words;

pub use export::export;
pub use import::import;
pub use options::{DateFormat, DecimalMark, ExportOptions, ImportOptions, UpdateOptions};
pub use updates::apply_updates;

// What the other formats of text share with this one.
#[cfg(feature = "cli")]
pub(super) use import::offer;
#[cfg(feature = "jsonl")]
pub(super) use {decode::unicode, guess::Guess};
#[cfg(feature = "xlsx")]
pub(super) use {evidence::is_plainly_text, quoting::is_null_marker};
