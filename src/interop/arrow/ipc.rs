//! Arrow's own files, also known as Feather.

use std::io::{BufReader, Read, Seek, Write};

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_ipc::writer::FileWriter;
use arrow_schema::ArrowError;

use super::files::{ExportOptions, ImportOptions, Selection, drain, guarded, scan};
use crate::interop::{Transfer, read_error, write_error};
use crate::{Error, Result, Table, Transaction};

const FORMAT: &str = "Arrow IPC";
const FILE_MAGIC: &[u8] = b"ARROW1";

/// Adds the rows of an Arrow IPC file or stream to the table of `tx`, as [`append`](super::append) does.
///
/// The heap holds one of the source's batches at a time. `progress` hears the share of the work that is done, from 0
/// to 1.
///
/// # Errors
/// [`Error::Invalid`] for a file that is malformed, has a nested column or is unlike the store's table, and
/// [`Error::Io`]. After an error `tx` is as it was.
pub fn import_ipc(
    tx: &mut Transaction,
    source: &std::fs::File,
    options: &ImportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    import(tx, source, options, &mut progress)
}

fn import(
    tx: &mut Transaction,
    mut source: &std::fs::File,
    options: &ImportOptions,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let bytes = source.metadata().map_err(read_error)?.len();
    let mut start = Vec::new();
    source.rewind().and_then(|()| source.take(FILE_MAGIC.len() as u64).read_to_end(&mut start)).map_err(read_error)?;
    source.rewind().map_err(read_error)?;
    let mut reader: Box<dyn RecordBatchReader> = match start == FILE_MAGIC {
        true => Box::new(guarded(FORMAT, || FileReader::try_new(BufReader::new(source), None))?),
        false => Box::new(guarded(FORMAT, || StreamReader::try_new(BufReader::new(source), None))?),
    };
    let selection = Selection::new(&reader.schema(), options)?;
    let indexes = selection.indexes.clone();
    selection.load(tx, &mut || {
        let batch = guarded(FORMAT, || reader.next().transpose())?;
        progress(source.stream_position().map_err(read_error)? as f64 / bytes as f64);
        Ok(batch.map(|batch| indexes.iter().map(|&index| batch.column(index).clone()).collect()))
    })
}

/// Writes the rows of `table`, but not the deleted ones, as an uncompressed Arrow IPC file, in a bounded heap.
///
/// `progress` hears the share of the work that is done, from 0 to 1.
///
/// # Errors
/// [`Error::NotFound`] for an unknown column, [`Error::Io`] and [`Error::Damaged`].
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
        other => Error::Invalid(format!("cannot write {FORMAT}: {other}")),
    };
    let scan = scan(table, options)?;
    let mut writer = FileWriter::try_new_buffered(out, &scan.schema()).map_err(failed)?;
    let done = drain(table, scan, &mut |batch| writer.write(&batch).map_err(failed), progress)?;
    writer.finish().and_then(|()| writer.flush()).map_err(failed)?;
    Ok(done)
}
