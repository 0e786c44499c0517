//! Parquet files in and out, streamed. Types map as in [`arrow`](super::arrow).
//!
//! ```
//! use std::fs::File;
//! use entrocol::{Store, parquet};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("sizes.parquet");
//! # let store = Store::create(folder.path().join("a.ecol"))?;
//! # let mut tx = store.begin()?;
//! # let size = tx.create_column::<u16>("size")?;
//! # tx.extend(&size, [3u16, 5, 8])?;
//! # tx.commit()?;
//! parquet::export(&store.snapshot().table()?, File::create(&path)?, &Default::default(), |_| {})?;
//!
//! let copy = Store::create(folder.path().join("b.ecol"))?;
//! let mut tx = copy.begin()?;
//! parquet::import(&mut tx, &File::open(&path)?, &Default::default(), |_| {})?;
//! tx.commit()?;
//! assert_eq!(copy.column::<u16>("size")?.query(2)?, 8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod categories;
mod int96;
mod logical;
pub(super) mod read;
mod seconds;
mod shared_file;
mod write;

use std::fs::File;
use std::io::Write;

use super::target::Binding;
use super::transfer::{Transfer, read_error};
#[cfg(doc)]
use crate::Error;
use crate::{Result, Table, Transaction};

/// How to read a Parquet file. The example of [`import`] shows the use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The columns to take, in this order. Empty takes all.
    pub columns: Vec<String>,
}

/// How to write a Parquet file. The example of [`export`] shows the use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The columns to write, in this order. Empty writes all.
    pub columns: Vec<String>,
}

/// Adds the rows of a Parquet file to the table of `tx`, as [`arrow::append`](super::arrow::append) does.
///
/// Only the chosen columns are read, in linear time, on all cores and in a bounded heap. `progress` hears the share of the
/// work that is done, from 0 to 1.
///
/// ```
/// use entrocol::parquet;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// # let file = tempfile::tempfile()?;
/// # parquet::export(&store.snapshot().table()?, &file, &Default::default(), |_| {})?;
/// let mut options = parquet::ImportOptions::default();
/// options.columns = vec!["size".into()];
/// let mut tx = store.begin()?;
/// let done = parquet::import(&mut tx, &file, &options, |_| {})?;
/// tx.commit()?;
/// assert_eq!((done.rows, size.len()?), (3, 6));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] for a file that is malformed or unreadable, has a nested column or is unlike the store's table.
/// Also [`Error::Io`] and [`Error::Damaged`]. After an error `tx` is as it was.
///
/// The reader panics on some malformed files. That is caught and returned as an error, unless panics abort.
pub fn import(
    tx: &mut Transaction,
    source: &File,
    options: &ImportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    read::Opened::new(source.try_clone().map_err(read_error)?, &options.columns)?.load(
        tx,
        Binding::Whole,
        &mut progress,
    )
}

/// Writes the rows of `table`, but not the deleted ones, as Parquet compressed with zstd.
///
/// The file gets the [`Metadata`](crate::Metadata) and the categories that an import kept. It costs one scan of each
/// column, or two of one with categories, on all cores and in a bounded heap. Times and timestamps in seconds are written in milliseconds,
/// and [`import`] turns them back. `progress` hears the share of the work that is done, from 0 to 1.
///
/// ```
/// use entrocol::parquet;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let (mut options, mut out) = (parquet::ExportOptions::default(), Vec::new());
/// options.columns = vec!["size".into()];
/// let done = parquet::export(&store.snapshot().table()?, &mut out, &options, |_| {})?;
/// assert!(done.rows == 3 && out.starts_with(b"PAR1"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::NotFound`] for an unknown column. [`Error::Invalid`] for a repeated one, a store with none, a decimal with
/// a scale that Parquet lacks, or seconds that overflow as milliseconds. After an error `out` may have part of a file.
/// Also [`Error::Io`] and [`Error::Damaged`].
pub fn export(
    table: &Table,
    mut out: impl Write + Send,
    options: &ExportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    write::write(table, &mut out, &options.columns, &mut progress)
}
