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

mod int96;
mod seconds;

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use ::parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use ::parquet::arrow::{ArrowWriter, ProjectionMask};
use ::parquet::basic::{Compression, ZstdLevel};
use ::parquet::errors::ParquetError;
use ::parquet::file::properties::WriterProperties;
use arrow_array::RecordBatch;

use self::seconds::convert;
use super::arrow::files::{Selection, drain, guarded, scan};
use super::transfer::{Transfer, read_error, write_error};
#[cfg(doc)]
use crate::Error;
use crate::{InvalidKind, Result, Table, Transaction};

const FORMAT: &str = "Parquet";
const BATCH_ROWS: u64 = 1 << 14;
const BATCH_CELLS: u64 = 1 << 19;
const BATCH_BYTES: u64 = 8 << 20;
const ROW_GROUP_BYTES: usize = 32 << 20;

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
/// Only the chosen columns are read, in linear time and a page of each at a time. `progress` hears the share of the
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
    read(tx, source.try_clone().map_err(read_error)?, options, &mut progress)
}

fn read(
    tx: &mut Transaction,
    source: File,
    options: &ImportOptions,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let (metadata, coarsened) =
        guarded(FORMAT, || int96::fit(&source, ArrowReaderMetadata::load(&source, Default::default())?))?;
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(source, metadata);
    let schema = seconds::in_table(builder.schema());
    let mut selection = Selection::new(&schema, &options.columns)?;
    let wanted = selection.indexes.clone();
    selection.notes.extend(coarsened.iter().filter(|index| wanted.contains(index)).map(|&index| {
        format!(
            "column {:?} has years that nanoseconds cannot reach, so it is cut to microseconds",
            schema.field(index).name()
        )
    }));
    // The reader gives columns in the order of the file.
    let mut given = wanted.clone();
    given.sort_unstable();

    let groups = builder.metadata().row_groups();
    let declared = groups.iter().fold(0u64, |rows, group| rows.saturating_add(group.num_rows() as u64));
    let row_bytes = groups.iter().map(|group| group.total_byte_size() as u64 / group.num_rows().max(1) as u64).max();
    let batch_rows = BATCH_ROWS.min(BATCH_CELLS / wanted.len() as u64).min(BATCH_BYTES / row_bytes.unwrap_or(0).max(1));
    let mut reader = guarded(FORMAT, || {
        let mask = ProjectionMask::roots(builder.parquet_schema(), given.iter().copied());
        builder.with_projection(mask).with_batch_size(batch_rows.max(1) as usize).build()
    })?;

    let mut rows = 0;
    selection.load(tx, &mut || {
        let batch = guarded(FORMAT, || reader.next().transpose())?;
        rows += batch.as_ref().map_or(0, RecordBatch::num_rows) as u64;
        if rows > declared || batch.is_none() && rows < declared {
            return Err(InvalidKind::Input
                .error(format!("cannot be read as {FORMAT}: it lacks the {declared} rows it declares")));
        }
        progress(rows as f64 / declared.max(1) as f64);
        let arrays = |batch: RecordBatch| {
            let array =
                |&index: &usize| convert(batch.column(given.partition_point(|&at| at < index)), schema.field(index));
            wanted.iter().map(array).collect()
        };
        batch.map(arrays).transpose()
    })
}

/// Writes the rows of `table`, but not the deleted ones, as Parquet compressed with zstd.
///
/// It costs one scan of each column, in a bounded heap. Times and timestamps in seconds are written in milliseconds,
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
    write(table, &mut out, options, &mut progress)
}

fn write(
    table: &Table,
    out: &mut (dyn Write + Send),
    options: &ExportOptions,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let failed = |error| match error {
        ParquetError::External(cause) => write_error(cause.downcast().map_or_else(io::Error::other, |source| *source)),
        other => InvalidKind::Other.error(format!("cannot write {FORMAT}: {other}")),
    };
    let scan = scan(table, &options.columns)?;
    let schema = Arc::new(seconds::in_file(&scan.schema()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_max_row_group_bytes(Some(ROW_GROUP_BYTES));
    let mut writer = ArrowWriter::try_new(out, schema.clone(), Some(properties.build())).map_err(failed)?;
    let mut write_batch = |batch: RecordBatch| {
        let arrays = batch.columns().iter().zip(schema.fields()).map(|(array, field)| convert(array, field));
        let batch = RecordBatch::try_new(schema.clone(), arrays.collect::<Result<_>>()?);
        writer.write(&batch.map_err(|error| failed(ParquetError::ArrowError(error.to_string())))?).map_err(failed)?;
        // Dictionaries and their pending indexes take more heap than the encoded size shows.
        if writer.memory_size() > 2 * ROW_GROUP_BYTES { writer.flush().map_err(failed) } else { Ok(()) }
    };
    let done = drain(table, scan, &mut write_batch, progress)?;
    writer.into_inner().map_err(failed)?.flush().map_err(write_error)?;
    Ok(done)
}
