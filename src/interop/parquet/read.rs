//! Decodes the columns of a Parquet file side by side, in a heap that does not follow what its strings expand to.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::fs::File;
use std::sync::Arc;

use ::parquet::arrow::ProjectionMask;
use ::parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use ::parquet::basic::{ConvertedType, Encoding, Type};
use ::parquet::file::metadata::ParquetMetaData;
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType as Arrow, Field, Schema};
use bytes::Bytes;

use super::shared_file::SharedFile;
use super::{categories, int96, logical, seconds};
use crate::interop::arrow::described::RangeIndex;
use crate::interop::arrow::files::guarded;
use crate::interop::arrow::selection::{Part, Selection};
use crate::interop::batches::max_rows;
use crate::interop::pool::{Task, with_pool};
use crate::interop::target::Binding;
use crate::interop::transfer::{Transfer, read_error};
use crate::{InvalidKind, Result, Transaction, Value};

const FORMAT: &str = "Parquet";
/// Setting a reader up takes time in step with all the columns of the file, so in a wide table they share readers.
const MAX_READERS: usize = 32;
/// A part ends at this many rows, or when its arrays take this many bytes.
const PART_ROWS: u64 = 1 << 14;
const PART_BYTES: u64 = 4 << 20;
/// The strings of a column chunk up to this size may all be held at once.
const SMALL_CHUNK_BYTES: u64 = 16 << 20;
/// How many rows to decode at a time where the metadata does not bound their size.
const WARY_BATCH_ROWS: u64 = 32;

/// A reader at work. It comes back with its part, or not at all once it has ended.
type Turn = Task<Result<Option<(Reader, Part)>>>;

/// A file whose footer has been read.
pub(in crate::interop) struct Opened {
    file: SharedFile,
    metadata: ArrowReaderMetadata,
    /// That of the table, which the arrays are brought to.
    schema: Schema,
    pub selection: Selection,
}

impl Opened {
    pub fn new(file: File, names: &[String]) -> Result<Self> {
        let (metadata, coarsened) =
            guarded(FORMAT, || int96::fit(&file, ArrowReaderMetadata::load(&file, Default::default())?))?;
        let in_file = guarded(FORMAT, || Ok::<_, Infallible>(logical::in_arrow(&metadata)))?;
        let schema = seconds::in_table(&in_file);
        let range_index = RangeIndex::of(&schema).filter(|index| index.len == declared_rows(metadata.metadata()));
        let mut selection = Selection::of_file(&schema, names, range_index)?;
        for &index in coarsened.iter().filter(|index| selection.indexes.contains(index)) {
            let name = schema.field(index).name();
            let note = format!("column {name:?} has years that nanoseconds cannot reach, so it is cut to microseconds");
            selection.notes.push(note);
        }
        let metadata = guarded(FORMAT, || with_views(&metadata, &in_file))?;
        Ok(Self { file: SharedFile::new(file).map_err(read_error)?, metadata, schema, selection })
    }

    pub fn load(mut self, tx: &mut Transaction, binding: Binding, progress: &mut dyn FnMut(f64)) -> Result<Transfer> {
        guarded(FORMAT, || self.list_categories())?;
        load(tx, self, binding, progress)
    }

    fn list_categories(&mut self) -> ::parquet::errors::Result<()> {
        let Selection { indexes, description, .. } = &mut self.selection;
        let stored = self.metadata.parquet_schema();
        for leaf in 0..stored.num_columns() {
            let root = stored.get_column_root_idx(leaf);
            let is_text = match self.metadata.schema().field(root).data_type() {
                Arrow::Utf8View => true,
                Arrow::BinaryView => false,
                _ => continue,
            };
            let is_dictionary = matches!(self.schema.field(root).data_type(), Arrow::Dictionary(..));
            let Some(position) = is_dictionary.then(|| indexes.iter().position(|index| *index == root)).flatten()
            else {
                continue;
            };
            let value = |bytes: Bytes| match is_text {
                true => String::from_utf8(bytes.into()).ok().map(Value::String),
                false => Some(Value::Bytes(bytes.into())),
            };
            for group in self.metadata.metadata().row_groups() {
                if description.takes_categories(position) {
                    description.add_categories(position, categories::read(&self.file, group, leaf)?.filter_map(value));
                }
            }
        }
        Ok(())
    }
}

fn load(tx: &mut Transaction, opened: Opened, binding: Binding, progress: &mut dyn FnMut(f64)) -> Result<Transfer> {
    let Opened { file, metadata, schema, selection } = opened;
    let wanted = selection.indexes.clone();
    let share = wanted.len().div_ceil(MAX_READERS);
    let part_rows = PART_ROWS.min(max_rows(wanted.len()));
    let open = |(number, indexes)| Reader::open(&file, &metadata, number * share, indexes, part_rows);
    let mut idle: VecDeque<Reader> = wanted.chunks(share).enumerate().map(open).collect::<Result<_>>()?;
    let all_rows = declared_rows(metadata.metadata()) as f64 * idle.len() as f64;

    let mut rows = 0.0;
    with_pool(tx.threads(), |pool| {
        // The readers take turns, in an order that no thread's speed can change.
        let mut running = VecDeque::new();
        let mut start_more = |running: &mut VecDeque<Turn>, returned: Option<Reader>| {
            idle.extend(returned);
            while running.len() < pool.jobs_ahead()
                && let Some(mut reader) = idle.pop_front()
            {
                running.push_back(pool.start(move || Ok(reader.next_part()?.map(|part| (reader, part)))));
            }
        };
        start_more(&mut running, None);
        selection.load(tx, binding, &mut || {
            while let Some(task) = running.pop_front() {
                let (reader, part) = task.wait()?.unzip();
                start_more(&mut running, reader);
                let Some(mut part) = part else { continue };
                for (array, &index) in part.arrays.iter_mut().zip(&wanted[part.first_column..]) {
                    *array = seconds::restore(array, schema.field(index))?;
                }
                rows += part.arrays[0].len() as f64;
                progress((rows / all_rows).min(1.0));
                return Ok(Some(part));
            }
            Ok(None)
        })
    })
}

fn declared_rows(metadata: &ParquetMetaData) -> u64 {
    metadata.row_groups().iter().fold(0u64, |rows, group| rows.saturating_add(group.num_rows() as u64))
}

/// `metadata`, but reading the types of `schema`, with no dictionaries. Strings and bytes are read as views, which point
/// into a page or a dictionary and do not copy it.
fn with_views(metadata: &ArrowReaderMetadata, schema: &Schema) -> ::parquet::errors::Result<ArrowReaderMetadata> {
    fn view(layout: &Arrow) -> Arrow {
        match layout {
            Arrow::Utf8 | Arrow::LargeUtf8 => Arrow::Utf8View,
            Arrow::Binary | Arrow::LargeBinary => Arrow::BinaryView,
            Arrow::Dictionary(_, values) => view(values),
            other => other.clone(),
        }
    }
    let fields = metadata.schema().fields().iter().zip(schema.fields());
    let fields = fields.map(|(field, typed)| Field::clone(field).with_data_type(view(typed.data_type())));
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields.collect::<Vec<_>>())));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)
}

/// How many rows of the columns in `mask` can be decoded at once without taking much heap.
fn safe_batch_rows(metadata: &ParquetMetaData, mask: &ProjectionMask) -> u64 {
    let mut rows = u64::MAX;
    for group in metadata.row_groups() {
        let chunks = group.columns().iter().enumerate().filter(|(leaf, _)| mask.leaf_included(*leaf));
        let mut row_bytes = 0u64;
        for (_, chunk) in chunks {
            let chunk_bytes = chunk.uncompressed_size() as u64;
            row_bytes = row_bytes.saturating_add(match chunk.column_type() {
                Type::FIXED_LEN_BYTE_ARRAY => chunk.column_descr().type_length() as u64,
                _ => chunk_bytes / group.num_rows().max(1) as u64,
            });
            // The long strings of a large chunk may all be together, and a shared prefix is stored once for many rows.
            let has_prefixes = chunk.encodings().any(|encoding| encoding == Encoding::DELTA_BYTE_ARRAY);
            if chunk.column_type() == Type::BYTE_ARRAY && (chunk_bytes > SMALL_CHUNK_BYTES || has_prefixes) {
                rows = rows.min(WARY_BATCH_ROWS);
            }
        }
        rows = rows.min(PART_BYTES / row_bytes.max(1));
    }
    rows.max(1)
}

/// Reads some neighbours among the selected columns.
struct Reader {
    batches: ParquetRecordBatchReader,
    first_column: usize,
    /// Where each column is in a batch, which has them in the order of the file.
    places: Vec<usize>,
    /// The places of the text that the crate reads without checking that it is UTF-8.
    unchecked_text: Vec<usize>,
    part_rows: u64,
    declared_rows: u64,
    read_rows: u64,
}

impl Reader {
    /// `indexes` are the places of the columns in the file's schema.
    fn open(
        file: &SharedFile,
        metadata: &ArrowReaderMetadata,
        first_column: usize,
        indexes: &[usize],
        part_rows: u64,
    ) -> Result<Self> {
        let batches = guarded(FORMAT, || {
            let mask = ProjectionMask::roots(metadata.parquet_schema(), indexes.iter().copied());
            let batch_rows = part_rows.min(safe_batch_rows(metadata.metadata(), &mask));
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file.clone(), metadata.clone());
            builder.with_projection(mask).with_batch_size(batch_rows as usize).build()
        })?;
        let places: Vec<_> =
            indexes.iter().map(|index| indexes.iter().filter(|other| *other < index).count()).collect();
        let stored = metadata.parquet_schema().root_schema().get_fields();
        let is_unchecked = |index: usize| {
            *metadata.schema().field(index).data_type() == Arrow::Utf8View
                && stored[index].get_basic_info().converted_type() != ConvertedType::UTF8
        };
        let unchecked_text = indexes.iter().zip(&places).filter(|(index, _)| is_unchecked(**index));
        let unchecked_text = unchecked_text.map(|(_, place)| *place).collect();
        let declared_rows = declared_rows(metadata.metadata());
        Ok(Self { batches, first_column, places, unchecked_text, part_rows, declared_rows, read_rows: 0 })
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let batch = guarded(FORMAT, || self.batches.next().transpose())?;
        self.read_rows += batch.as_ref().map_or(0, RecordBatch::num_rows) as u64;
        if self.read_rows > self.declared_rows || batch.is_none() && self.read_rows < self.declared_rows {
            let declared = self.declared_rows;
            let message = format!("cannot be read as {FORMAT}: it lacks the {declared} rows it declares");
            return Err(InvalidKind::Input.error(message));
        }
        for (batch, &place) in batch.iter().flat_map(|batch| std::iter::repeat(batch).zip(&self.unchecked_text)) {
            guarded(FORMAT, || batch.column(place).to_data().validate_full())?;
        }
        Ok(batch)
    }

    fn next_part(&mut self) -> Result<Option<Part>> {
        let first_row = self.read_rows;
        let mut batches = Vec::new();
        let mut bytes = 0;
        while self.read_rows - first_row < self.part_rows
            && bytes < PART_BYTES
            && let Some(batch) = self.next_batch()?
        {
            bytes += batch.columns().iter().map(|array| decoded_bytes(array)).sum::<u64>();
            batches.push(batch);
        }
        if batches.is_empty() {
            return Ok(None);
        }
        let join = |&place: &usize| {
            let arrays: Vec<&dyn Array> = batches.iter().map(|batch| batch.column(place).as_ref()).collect();
            guarded(FORMAT, || arrow_select::concat::concat(&arrays))
        };
        Ok(Some(Part { first_column: self.first_column, arrays: self.places.iter().map(join).collect::<Result<_>>()? }))
    }
}

/// What the rows of `array` take, without the rest of the pages that its views point into.
fn decoded_bytes(array: &dyn Array) -> u64 {
    let bytes = match array.data_type() {
        Arrow::Utf8View => array.as_string_view().total_buffer_bytes_used(),
        Arrow::BinaryView => array.as_binary_view().total_buffer_bytes_used(),
        _ => array.get_buffer_memory_size(),
    };
    bytes as u64
}
