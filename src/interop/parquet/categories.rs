//! Categories of text or bytes, which Parquet keeps as the dictionary page of each column chunk.
//!
//! Readers such as pandas take the categories and their order from that page. The crate's writer builds its own, of the
//! values in use as they come, so these chunks are written here.

use std::sync::Arc;

use ::parquet::basic::{Compression, Encoding, ZstdLevel};
use ::parquet::column::page::{CompressedPage, Page, PageReader, PageWriteSpec, PageWriter};
use ::parquet::column::writer::ColumnCloseResult;
use ::parquet::errors::Result;
use ::parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder, RowGroupMetaData};
use ::parquet::file::serialized_reader::SerializedPageReader;
use ::parquet::file::statistics::Statistics;
use ::parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use ::parquet::schema::types::ColumnDescPtr;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use bytes::Bytes;

use super::shared_file::SharedFile;
use crate::interop::arrow::consume::byte_strings;

/// Enough for zstd to find the runs, which are not coded as such.
const PAGE_ROWS: usize = 1 << 16;
/// Bit-packed values come in groups of eight.
const GROUP_VALUES: usize = 8;
/// So many groups have a header of one byte.
const RUN_GROUPS: usize = 63;
/// A longer value is not put in the statistics, as by the crate's writer.
const MAX_BOUND_BYTES: usize = 64;
/// Stands for a null among the indexes.
const NULL: u32 = u32::MAX;

/// The values in the dictionary page of the column `leaf` of `group`, if it has one.
pub(super) fn read(file: &SharedFile, group: &RowGroupMetaData, leaf: usize) -> Result<impl Iterator<Item = Bytes>> {
    let mut pages =
        SerializedPageReader::new(Arc::new(file.clone()), group.column(leaf), group.num_rows() as usize, None)?;
    let mut rest = match pages.get_next_page()? {
        Some(Page::DictionaryPage { buf, .. }) => buf,
        _ => Bytes::new(),
    };
    Ok(std::iter::from_fn(move || {
        let len = u32::from_le_bytes(*rest.first_chunk()?) as usize;
        let mut value = rest.split_off(size_of::<u32>());
        rest = if len <= value.len() { value.split_off(len) } else { return None };
        Some(value)
    }))
}

/// The rows of one chunk, until it is closed.
pub(super) struct ChunkWriter {
    column: ColumnDescPtr,
    /// All the arrays of an export have the same.
    dictionary: Option<ArrayRef>,
    indexes: Vec<u32>,
}

/// A chunk's pages, and what the file's footer says of them.
pub(super) struct Chunk {
    pub pages: Bytes,
    pub summary: ColumnCloseResult,
}

impl ChunkWriter {
    pub fn new(column: ColumnDescPtr) -> Self {
        Self { column, dictionary: None, indexes: Vec::new() }
    }

    pub fn write(&mut self, array: &dyn Array) {
        let dictionary = array.as_any_dictionary();
        self.dictionary = Some(dictionary.values().clone());
        let indexes = if dictionary.values().is_empty() { Vec::new() } else { dictionary.normalized_keys() };
        self.indexes.extend((0..array.len()).map(|row| if array.is_valid(row) { indexes[row] as u32 } else { NULL }));
    }

    pub fn heap_bytes(&self) -> usize {
        self.indexes.capacity() * size_of::<u32>()
    }

    pub fn close(self) -> Result<Chunk> {
        let dictionary = self.dictionary.as_ref().expect("a row group has rows");
        let values: Vec<&[u8]> = (0..dictionary.len()).filter_map(byte_strings(dictionary)).collect();
        let mut out = TrackedWrite::new(Vec::new());
        let plain =
            values.iter().flat_map(|value| (value.len() as u32).to_le_bytes().into_iter().chain(value.to_vec()));
        let first = write_page(&mut out, &plain.collect::<Vec<u8>>(), |buf| Page::DictionaryPage {
            buf,
            num_values: values.len() as u32,
            encoding: Encoding::PLAIN,
            is_sorted: false,
        })?;
        let mut unpacked_bytes = first.uncompressed_size;
        let mut offsets = OffsetIndexBuilder::new();
        for rows in self.indexes.chunks(PAGE_ROWS) {
            let written = write_page(&mut out, &self.page_body(rows, values.len()), |buf| Page::DataPage {
                buf,
                num_values: rows.len() as u32,
                encoding: Encoding::RLE_DICTIONARY,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            })?;
            unpacked_bytes += written.uncompressed_size;
            offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
            offsets.append_row_count(rows.len() as i64);
        }
        let pages = Bytes::from(out.into_inner()?);
        let metadata = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
            .set_num_values(self.indexes.len() as i64)
            .set_total_compressed_size(pages.len() as i64)
            .set_total_uncompressed_size(unpacked_bytes as i64)
            .set_dictionary_page_offset(Some(0))
            .set_data_page_offset(first.bytes_written as i64)
            .set_statistics(self.statistics(&values))
            .build()?;
        let summary = ColumnCloseResult {
            bytes_written: pages.len() as u64,
            rows_written: self.indexes.len() as u64,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: Some(offsets.build()),
        };
        Ok(Chunk { pages, summary })
    }

    /// A bit for each row that says whether it is null, if it may be, and then the indexes of the others.
    fn page_body(&self, rows: &[u32], dictionary_len: usize) -> Vec<u8> {
        let mut body = Vec::new();
        if self.column.max_def_level() > 0 {
            let levels = bit_packed(&rows.iter().map(|&index| u32::from(index != NULL)).collect::<Vec<_>>(), 1);
            body.extend((levels.len() as u32).to_le_bytes());
            body.extend(levels);
        }
        let bits = dictionary_len.next_power_of_two().ilog2().max(1);
        body.push(bits as u8);
        body.extend(bit_packed(&rows.iter().copied().filter(|&index| index != NULL).collect::<Vec<_>>(), bits));
        body
    }

    fn statistics(&self, values: &[&[u8]]) -> Statistics {
        let mut is_used = vec![false; values.len()];
        let mut nulls = 0;
        for &index in &self.indexes {
            if index == NULL { nulls += 1 } else { is_used[index as usize] = true }
        }
        let used = values.iter().zip(is_used).filter_map(|(value, is_used)| is_used.then_some(*value));
        let bounds = used.clone().min().zip(used.max());
        let (least, greatest) =
            bounds.filter(|(least, greatest)| least.len().max(greatest.len()) <= MAX_BOUND_BYTES).unzip();
        let bound = |value: &[u8]| value.to_vec().into();
        Statistics::byte_array(least.map(bound), greatest.map(bound), None, Some(nulls), false)
    }
}

fn write_page(out: &mut TrackedWrite<Vec<u8>>, body: &[u8], page: impl FnOnce(Bytes) -> Page) -> Result<PageWriteSpec> {
    let packed = zstd::bulk::compress(body, ZstdLevel::default().compression_level())?;
    SerializedPageWriter::new(out).write_page(CompressedPage::new(page(packed.into()), body.len()))
}

/// `values` of `bits` each, as the bit-packed runs of Parquet's hybrid encoding.
fn bit_packed(values: &[u32], bits: u32) -> Vec<u8> {
    let mut out = Vec::new();
    for run in values.chunks(RUN_GROUPS * GROUP_VALUES) {
        let groups = run.len().div_ceil(GROUP_VALUES);
        out.push((groups << 1 | 1) as u8);
        let mut waiting = 0u64;
        let mut waiting_bits = 0;
        for &value in run.iter().chain(std::iter::repeat(&0)).take(groups * GROUP_VALUES) {
            waiting |= u64::from(value) << waiting_bits;
            waiting_bits += bits;
            while waiting_bits >= u8::BITS {
                out.push(waiting as u8);
                waiting >>= u8::BITS;
                waiting_bits -= u8::BITS;
            }
        }
    }
    out
}
