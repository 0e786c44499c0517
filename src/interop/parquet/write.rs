//! Encodes and compresses the columns of a Parquet file side by side.

use std::io::{self, Write};
use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use ::parquet::basic::{Compression, ZstdLevel};
use ::parquet::errors::ParquetError;
use ::parquet::file::metadata::KeyValue;
use ::parquet::file::properties::{DEFAULT_MAX_ROW_GROUP_ROW_COUNT, WriterProperties};
use ::parquet::file::writer::SerializedFileWriter;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType as Arrow, Field, SchemaRef};

use super::{categories, logical, seconds};
use crate::interop::arrow::described::Container;
use crate::interop::arrow::files::Outgoing;
use crate::interop::pool::{Pool, Task, with_pool};
use crate::interop::transfer::{Transfer, write_error};
use crate::{Error, InvalidKind, Result, Table};

/// A row group is held in memory until it is whole.
const ROW_GROUP_BYTES: usize = 32 << 20;
/// Dictionaries and their pending indexes take more heap than the encoded size shows.
const ROW_GROUP_HEAP_BYTES: usize = 2 * ROW_GROUP_BYTES;
/// In a wider table a job takes several columns, so that it is worth handing over.
const MAX_JOBS_PER_BATCH: usize = 32;

pub(super) fn write(
    table: &Table,
    out: &mut (dyn Write + Send),
    names: &[String],
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let outgoing = Outgoing::new(table, names, Container::Parquet)?;
    let schema = Arc::new(seconds::in_file(&outgoing.schema));
    // Readers that know nothing of Arrow look for the metadata here, and not in the encoded schema.
    let entries = schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_key_value_metadata(Some(entries.collect()))
        .build();
    let options = ArrowWriterOptions::new().with_properties(properties);
    let options = options.with_parquet_schema(logical::in_parquet(&schema).map_err(failed)?);
    let writer = ArrowWriter::try_new_with_options(out, schema.clone(), options);
    let (file, factory) = writer.and_then(ArrowWriter::into_serialized_writer).map_err(failed)?;
    let mut groups = RowGroups { file, factory, schema, columns: Vec::new(), rows: 0 };
    let done = with_pool(table.snapshot().threads(), |pool| {
        let done = outgoing.drain(pool, &mut |batch| groups.add(pool, &batch), progress)?;
        groups.end_group(pool).map(|()| done)
    })?;
    groups.file.into_inner().map_err(failed)?.flush().map_err(write_error)?;
    Ok(done)
}

fn failed(error: ParquetError) -> Error {
    match error {
        ParquetError::External(cause) => write_error(cause.downcast().map_or_else(io::Error::other, |source| *source)),
        other => InvalidKind::Other.error(format!("cannot write Parquet: {other}")),
    }
}

/// One column of the open row group.
enum ColumnWriter {
    Plain(Box<ArrowColumnWriter>),
    Categories(categories::ChunkWriter),
}

enum Closed {
    Plain(ArrowColumnChunk),
    Categories(categories::Chunk),
}

impl ColumnWriter {
    fn write(&mut self, array: &ArrayRef, field: &Field) -> Result<()> {
        match self {
            Self::Plain(column) => {
                let leaves = compute_leaves(field, &seconds::to_milliseconds(array, field)?).map_err(failed)?;
                leaves.iter().try_for_each(|leaf| column.write(leaf)).map_err(failed)?;
            }
            Self::Categories(column) => column.write(array),
        }
        Ok(())
    }

    fn encoded_bytes(&self) -> usize {
        if let Self::Plain(column) = self { column.get_estimated_total_bytes() } else { 0 }
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Self::Plain(column) => column.memory_size(),
            Self::Categories(column) => column.heap_bytes(),
        }
    }

    fn close(self) -> Result<Closed> {
        match self {
            Self::Plain(column) => column.close().map(Closed::Plain),
            Self::Categories(column) => column.close().map(Closed::Categories),
        }
        .map_err(failed)
    }
}

struct RowGroups<W: Write + Send> {
    file: SerializedFileWriter<W>,
    factory: ArrowRowGroupWriterFactory,
    schema: SchemaRef,
    /// The columns of the open row group, if there is one.
    columns: Vec<ColumnWriter>,
    rows: usize,
}

impl<W: Write + Send> RowGroups<W> {
    fn add(&mut self, pool: &Pool<'_, '_>, batch: &RecordBatch) -> Result<()> {
        if self.columns.is_empty() {
            let writers = self.factory.create_column_writers(self.file.flushed_row_groups().len()).map_err(failed)?;
            let choose = |(index, writer)| match self.schema.field(index).data_type() {
                Arrow::Dictionary(..) => {
                    ColumnWriter::Categories(categories::ChunkWriter::new(self.file.schema_descr().column(index)))
                }
                _ => ColumnWriter::Plain(Box::new(writer)),
            };
            self.columns = writers.into_iter().enumerate().map(choose).collect();
        }
        let arrays = batch.columns().iter().cloned().zip(self.schema.fields().iter().cloned());
        let jobs = self.columns.drain(..).zip(arrays).collect();
        self.columns =
            map_columns(pool, jobs, |(mut column, (array, field))| column.write(&array, &field).map(|()| column))?;
        self.rows += batch.num_rows();

        let encoded_bytes: usize = self.columns.iter().map(ColumnWriter::encoded_bytes).sum();
        let heap_bytes: usize = self.columns.iter().map(ColumnWriter::heap_bytes).sum();
        let is_full = self.rows >= DEFAULT_MAX_ROW_GROUP_ROW_COUNT
            || encoded_bytes >= ROW_GROUP_BYTES
            || heap_bytes >= ROW_GROUP_HEAP_BYTES;
        if is_full { self.end_group(pool) } else { Ok(()) }
    }

    fn end_group(&mut self, pool: &Pool<'_, '_>) -> Result<()> {
        if std::mem::take(&mut self.rows) == 0 {
            return Ok(());
        }
        let chunks = map_columns(pool, std::mem::take(&mut self.columns), ColumnWriter::close)?;
        let mut group = self.file.next_row_group().map_err(failed)?;
        let append = |closed| match closed {
            Closed::Plain(chunk) => chunk.append_to_row_group(&mut group),
            Closed::Categories(chunk) => group.append_column(&chunk.pages, chunk.summary),
        };
        chunks.into_iter().try_for_each(append).map_err(failed)?;
        group.close().map(drop).map_err(failed)
    }
}

fn map_columns<C: Send + 'static, T: Send + 'static>(
    pool: &Pool<'_, '_>,
    mut columns: Vec<C>,
    work: fn(C) -> Result<T>,
) -> Result<Vec<T>> {
    let share = columns.len().div_ceil(MAX_JOBS_PER_BATCH);
    let mut tasks: Vec<Task<Result<Vec<T>>>> = Vec::new();
    while !columns.is_empty() {
        let some: Vec<C> = columns.drain(..share.min(columns.len())).collect();
        tasks.push(pool.start(move || some.into_iter().map(work).collect()));
    }
    let mut results = Vec::new();
    for task in tasks {
        results.extend(task.wait()?);
    }
    Ok(results)
}
