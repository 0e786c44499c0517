//! Arrow's own files, also known as Feather.

use std::cell::Cell;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_ipc::writer::FileWriter;
use arrow_schema::ArrowError;

use super::described::{Container, RangeIndex};
use super::files::{Outgoing, guarded};
use super::selection::{Part, Selection};
#[cfg(doc)]
use crate::Error;
use crate::interop::pool::with_pool;
use crate::interop::target::Binding;
use crate::interop::transfer::{Transfer, read_error, write_error};
use crate::interop::watched::{Rewindable, Watched};
use crate::{InvalidKind, Result, Table, Transaction};

const FORMAT: &str = "Arrow IPC";
const FILE_MAGIC: &[u8] = b"ARROW1";
/// Comes before the length of each message of a stream, since Arrow 0.15.
const CONTINUATION: [u8; 4] = [0xff; 4];
/// More than the schema of any table that a store can hold, with its metadata.
const MAX_SCHEMA_BYTES: u32 = 128 << 20;

/// How to read an Arrow file. The example of [`import_ipc`] shows the use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The columns to take, in this order. Empty takes all.
    pub columns: Vec<String>,
}

/// How to write an Arrow file. The example of [`export_ipc`] shows the use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The columns to write, in this order. Empty writes all.
    pub columns: Vec<String>,
}

/// Adds the rows of an Arrow IPC file or stream to the table of `tx`, as [`append`](super::append) does.
///
/// The source is read once from its start, and the heap holds one of its batches at a time. `progress` hears the share
/// of the work that is done, from 0 to 1.
///
/// ```
/// use std::io::Cursor;
/// use entrocol::arrow;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// # let mut bytes = Vec::new();
/// # arrow::export_ipc(&store.snapshot().table()?, &mut bytes, &Default::default(), |_| {})?;
/// let mut options = arrow::ImportOptions::default();
/// options.columns = vec!["size".into()];
/// let mut tx = store.begin()?;
/// let done = arrow::import_ipc(&mut tx, Cursor::new(bytes), &options, |_| {})?;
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
pub fn import_ipc(
    tx: &mut Transaction,
    mut source: impl Read + Seek,
    options: &ImportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    import(tx, &mut source, &options.columns, Binding::Whole, &mut progress)
}

/// Opens a file or a stream at its start.
fn open<'a>(mut source: impl Read + Seek + 'a) -> Result<Box<dyn RecordBatchReader + 'a>> {
    let mut start = Vec::new();
    source
        .rewind()
        .and_then(|()| source.by_ref().take(FILE_MAGIC.len() as u64).read_to_end(&mut start))
        .map_err(read_error)?;
    // The reader of files checks this itself, and that of streams would swap each number's bytes.
    if start != FILE_MAGIC && has_foreign_byte_order(&mut source).map_err(read_error)? {
        let message = format!("cannot be read as {FORMAT}: it is big-endian; have pyarrow read it and write it again");
        return Err(InvalidKind::Input.error(message));
    }
    source.rewind().map_err(read_error)?;
    Ok(match start == FILE_MAGIC {
        true => Box::new(guarded(FORMAT, || FileReader::try_new(BufReader::new(source), None))?),
        false => Box::new(guarded(FORMAT, || StreamReader::try_new(BufReader::new(source), None))?),
    })
}

fn has_foreign_byte_order(mut stream: impl Read + Seek) -> io::Result<bool> {
    stream.rewind()?;
    let mut next = |len: u32| {
        let mut bytes = Vec::new();
        stream.by_ref().take(len.into()).read_to_end(&mut bytes).map(|_| bytes)
    };
    let mut word = next(CONTINUATION.len() as u32)?;
    if word == CONTINUATION {
        word = next(CONTINUATION.len() as u32)?;
    }
    let message = next(word.try_into().map_or(0, u32::from_le_bytes).min(MAX_SCHEMA_BYTES))?;
    let schema = arrow_ipc::root_as_message(&message).ok().and_then(|message| message.header_as_schema());
    Ok(schema.is_some_and(|schema| !schema.endianness().equals_to_target_endianness()))
}

/// Reads the schema. Only to check an index of pandas does it read the batches too.
pub(in crate::interop) fn select(source: &mut dyn Rewindable, names: &[String]) -> Result<Selection> {
    let mut reader = open(source)?;
    let schema = reader.schema();
    let range_index = RangeIndex::of(&schema);
    let mut rows = 0u64;
    while range_index.is_some()
        && let Some(batch) = guarded(FORMAT, || reader.next().transpose())?
    {
        rows = rows.saturating_add(batch.num_rows() as u64);
    }
    Selection::of_file(&schema, names, range_index.filter(|index| index.len == rows))
}

pub(in crate::interop) fn import(
    tx: &mut Transaction,
    source: &mut dyn Rewindable,
    names: &[String],
    binding: Binding,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let selection = select(source, names)?;
    let bytes = source.seek(SeekFrom::End(0)).map_err(read_error)?;
    let read = Cell::new(0);
    let mut reader = open(Watched::new(source, |bytes| read.set(bytes)))?;
    let indexes = selection.indexes.clone();
    selection.load(tx, binding, &mut || {
        let batch = guarded(FORMAT, || reader.next().transpose())?;
        progress(read.get().min(bytes) as f64 / bytes as f64);
        let batch = batch.map(|batch| guarded(FORMAT, || batch.project(&indexes))).transpose()?;
        Ok(batch.map(|batch| Part { first_column: 0, arrays: batch.columns().to_vec() }))
    })
}

/// Writes the rows of `table`, but not the deleted ones, as an uncompressed Arrow IPC file.
///
/// The file gets the [`Metadata`](crate::Metadata) and the categories that an import kept. It costs one scan of each
/// column, or two of one with categories, on all cores and in a bounded heap. `progress` hears the share of the work that is done, from 0
/// to 1.
///
/// ```
/// use entrocol::arrow;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let (mut options, mut out) = (arrow::ExportOptions::default(), Vec::new());
/// options.columns = vec!["size".into()];
/// let done = arrow::export_ipc(&store.snapshot().table()?, &mut out, &options, |_| {})?;
/// assert!(done.rows == 3 && out.starts_with(b"ARROW1"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::NotFound`] for an unknown column, and [`Error::Invalid`] for a repeated one or a store with none. After
/// [`Error::Io`] or [`Error::Damaged`], `out` may have part of a file.
pub fn export_ipc(
    table: &Table,
    mut out: impl Write,
    options: &ExportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    export(table, &mut out, options, &mut progress)
}

fn export(
    table: &Table,
    out: &mut dyn Write,
    options: &ExportOptions,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let failed = |error| match error {
        ArrowError::IoError(_, source) => write_error(source),
        other => InvalidKind::Other.error(format!("cannot write {FORMAT}: {other}")),
    };
    let outgoing = Outgoing::new(table, &options.columns, Container::Arrow)?;
    let mut writer = FileWriter::try_new_buffered(out, &outgoing.schema).map_err(failed)?;
    let mut write = |batch| writer.write(&batch).map_err(failed);
    let done = with_pool(table.snapshot().threads(), |pool| outgoing.drain(pool, &mut write, progress))?;
    writer.finish().and_then(|()| writer.flush()).map_err(failed)?;
    Ok(done)
}
