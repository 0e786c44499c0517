//! The contenders that live in memory, and so pay for no sync and no checksum.

use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{UInt32Type, UInt64Type};
use arrow_array::{ArrayRef, RecordBatch, UInt32Array, UInt64Array};
use entrocol_support::heap;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder, RowSelector,
};
use parquet::basic::Compression;
use parquet::file::metadata::PageIndexPolicy;
use parquet::file::properties::WriterProperties;
use qwt::AccessUnsigned;

use super::{Contender, Update, Writes, from_bytes, sum, to_bytes};
use crate::Result;
use crate::data::Word;

pub struct Plain<W>(Vec<W>);

impl<W: Word> Contender<W> for Plain<W> {
    const NAME: &str = "Vec";
    const WRITES: Writes = Writes::InMemory;

    fn load(values: &[W], _: &Path) -> Result<Self> {
        Ok(Self(values.to_vec()))
    }

    fn heap_bytes(&self) -> Option<usize> {
        Some(size_of_val(&self.0[..]))
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        sum(rows, |row| Ok(self.0[row as usize].into()))
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        out.copy_from_slice(&self.0);
        Ok(())
    }

    fn commit(&mut self, updates: &[Update]) -> Result<()> {
        updates.iter().for_each(|&(row, value)| self.0[row as usize] = W::of(value));
        Ok(())
    }
}

/// Blocks of 4,096 rows at zstd's default level, with its contexts reused.
pub struct ZstdBlocks(Vec<Vec<u8>>);

const BLOCK_ROWS: usize = 4096;

impl<W: Word> Contender<W> for ZstdBlocks {
    const NAME: &str = "zstd blocks";
    const READS: usize = 5000;
    const WRITES: Writes = Writes::InMemory;

    fn load(values: &[W], _: &Path) -> Result<Self> {
        let (mut compressor, mut plain) = (zstd::bulk::Compressor::new(0)?, Vec::new());
        let blocks = values.chunks(BLOCK_ROWS).map(|values| {
            plain.clear();
            values.iter().for_each(|&value| plain.extend_from_slice(to_bytes::<W>(value.into()).as_ref()));
            compressor.compress(&plain)
        });
        Ok(Self(blocks.collect::<std::io::Result<_>>()?))
    }

    fn heap_bytes(&self) -> Option<usize> {
        Some(self.0.iter().map(|block| block.len() + 4).sum())
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        let (mut decompressor, mut plain) = (zstd::bulk::Decompressor::new()?, Vec::with_capacity(BLOCK_ROWS * 8));
        sum(rows, |row| {
            decompressor.decompress_to_buffer(&self.0[row as usize / BLOCK_ROWS], &mut plain)?;
            Ok(from_bytes::<W>(&plain[row as usize % BLOCK_ROWS * size_of::<W>()..]))
        })
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        let (mut decompressor, mut plain) = (zstd::bulk::Decompressor::new()?, Vec::with_capacity(BLOCK_ROWS * 8));
        out.clear();
        for block in &self.0 {
            decompressor.decompress_to_buffer(block, &mut plain)?;
            out.extend(plain.chunks_exact(size_of::<W>()).map(|bytes| W::of(from_bytes::<W>(bytes))));
        }
        Ok(())
    }

    fn commit(&mut self, updates: &[Update]) -> Result<()> {
        let (mut compressor, mut decompressor) = (zstd::bulk::Compressor::new(0)?, zstd::bulk::Decompressor::new()?);
        let mut plain = Vec::with_capacity(BLOCK_ROWS * 8);
        for &(row, value) in updates {
            let block = &mut self.0[row as usize / BLOCK_ROWS];
            decompressor.decompress_to_buffer(block, &mut plain)?;
            plain[row as usize % BLOCK_ROWS * size_of::<W>()..][..size_of::<W>()]
                .copy_from_slice(to_bytes::<W>(value).as_ref());
            *block = compressor.compress(&plain)?;
        }
        Ok(())
    }
}

/// qwt's Huffman-shaped wavelet tree. It takes small symbols, so large values go through a table.
pub struct WaveletTree {
    tree: qwt::HQWT512<u32>,
    table: Vec<u64>,
    bytes: usize,
}

impl WaveletTree {
    fn value(&self, symbol: u32) -> u64 {
        self.table.get(symbol as usize).copied().unwrap_or(symbol.into())
    }
}

impl<W: Word> Contender<W> for WaveletTree {
    const NAME: &str = "qwt";

    fn load(values: &[W], _: &Path) -> Result<Self> {
        let (before, mut table) = (heap::live(), Vec::new());
        if values.iter().any(|&value| value.into() >= 1 << 20) {
            table = values.iter().map(|&value| value.into()).collect();
            table.sort_unstable();
            table.dedup();
            table.shrink_to_fit();
        }
        let symbol = |value: u64| table.binary_search(&value).unwrap_or(value as usize) as u32;
        let tree = qwt::HQWT512::from(values.iter().map(|&value| symbol(value.into())).collect::<Vec<_>>());
        Ok(Self { tree, table, bytes: (heap::live() - before) as usize })
    }

    fn heap_bytes(&self) -> Option<usize> {
        Some(self.bytes)
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        sum(rows, |row| Ok(self.value(self.tree.get(row as usize).ok_or("a row is missing")?)))
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        out.clear();
        out.extend(self.tree.iter().map(|symbol| W::of(self.value(symbol))));
        Ok(())
    }
}

/// pcodec at its default level. It has no way to read one row.
pub struct Pcodec(Vec<u8>);

impl<W: Word> Contender<W> for Pcodec {
    const NAME: &str = "pcodec";
    const READS: usize = 0;

    fn load(values: &[W], _: &Path) -> Result<Self> {
        Ok(Self(pco::standalone::simple_compress(values, &pco::ChunkConfig::default())?))
    }

    fn heap_bytes(&self) -> Option<usize> {
        Some(self.0.len())
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        Ok(pco::standalone::simple_decompress_into(&self.0, out).map(drop)?)
    }
}

/// A Parquet file with zstd, its metadata and page index parsed once, read by row selection.
pub struct Parquet(bytes::Bytes, ArrowReaderMetadata);

impl Parquet {
    fn reader(&self) -> ParquetRecordBatchReaderBuilder<bytes::Bytes> {
        ParquetRecordBatchReaderBuilder::new_with_metadata(self.0.clone(), self.1.clone())
    }
}

fn append<W: Word>(batch: &RecordBatch, out: &mut Vec<W>) {
    match batch.column(0).as_primitive_opt::<UInt32Type>() {
        Some(narrow) => out.extend(narrow.values().iter().map(|&value| W::of(value.into()))),
        None => out.extend(batch.column(0).as_primitive::<UInt64Type>().values().iter().map(|&value| W::of(value))),
    }
}

impl<W: Word> Contender<W> for Parquet {
    const NAME: &str = "Parquet";
    const READS: usize = 500;

    fn load(values: &[W], _: &Path) -> Result<Self> {
        let wide = values.iter().map(|&value| value.into());
        let array: ArrayRef = match size_of::<W>() {
            4 => Arc::new(UInt32Array::from_iter_values(wide.map(u32::of))),
            _ => Arc::new(UInt64Array::from_iter_values(wide)),
        };
        let batch = RecordBatch::try_from_iter([("v", array)])?;
        let properties = WriterProperties::builder().set_compression(Compression::ZSTD(Default::default())).build();
        let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties))?;
        writer.write(&batch)?;
        let file = bytes::Bytes::from(writer.into_inner()?);
        let metadata = ArrowReaderMetadata::load(
            &file,
            ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Required),
        )?;
        Ok(Self(file, metadata))
    }

    fn heap_bytes(&self) -> Option<usize> {
        Some(self.0.len())
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        sum(rows, |row| {
            let (groups, mut group, mut skipped) = (self.1.metadata().row_groups(), 0, row as usize);
            while skipped >= groups[group].num_rows() as usize {
                (skipped, group) = (skipped - groups[group].num_rows() as usize, group + 1);
            }
            let selection = vec![RowSelector::skip(skipped), RowSelector::select(1)];
            let mut reader = self.reader().with_row_groups(vec![group]).with_row_selection(selection.into()).build()?;
            let mut found = Vec::<W>::new();
            append(&reader.next().ok_or("a row is missing")??, &mut found);
            Ok(found[0].into())
        })
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        out.clear();
        for batch in self.reader().with_batch_size(8192).build()? {
            append(&batch?, out);
        }
        Ok(())
    }
}
