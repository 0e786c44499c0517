//! One column of text under FSST, in memory: a symbol table, and each row's codes end to end.

use std::ops::Range;

use fsst::{Compressor, Decompressor};

use super::{Reader, Sink};
use crate::Result;
use crate::data::{Column, Datum};

/// The decoder writes a whole symbol of this many bytes at a time.
const SYMBOL_BYTES: usize = 8;
/// A scan decodes this many rows in one call, which is quicker than a call for each and stays in cache.
const SCAN_ROWS: usize = 1024;

pub struct Fsst {
    compressor: Compressor,
    codes: Vec<u8>,
    /// Where each row starts, and then where the last one ends.
    offsets: Vec<u32>,
    nulls: Vec<bool>,
    /// Each row's length before it was coded, by which a scan cuts its text into rows.
    lengths: Vec<usize>,
}

impl Fsst {
    pub const NAME: &str = "fsst";

    pub fn new(column: &Column) -> Self {
        let rows: Vec<&[u8]> =
            column.iter().map(|datum| if let Datum::Text(text) = datum { text } else { &[] }).collect();
        let compressor = Compressor::train(&rows);
        // A byte that no symbol covers takes two.
        let mut codes = Vec::with_capacity(2 * rows.iter().map(|row| row.len()).sum::<usize>() + SYMBOL_BYTES);
        let mut offsets = vec![0];
        for row in &rows {
            #[allow(unsafe_code)]
            // SAFETY: the spare capacity holds the worst case, and the call says how much of it was written.
            unsafe {
                let written = compressor.compress_into(row, codes.spare_capacity_mut());
                codes.set_len(codes.len() + written);
            }
            offsets.push(codes.len() as u32);
        }
        let has_nulls = column.array.null_count() > 0;
        let nulls = if has_nulls { column.iter().map(|datum| datum == Datum::Null).collect() } else { Vec::new() };
        Self { compressor, codes, offsets, nulls, lengths: rows.iter().map(|row| row.len()).collect() }
    }

    /// The table, the codes, and one byte a row, which is less than any index of offsets would take.
    pub fn size_bytes(&self) -> usize {
        self.compressor.n_symbols() * (SYMBOL_BYTES + 1) + self.codes.len() + self.lengths.len()
    }

    fn codes(&self, rows: Range<usize>) -> &[u8] {
        &self.codes[self.offsets[rows.start] as usize..self.offsets[rows.end] as usize]
    }

    #[inline]
    fn datum<'a>(&self, row: usize, text: &'a [u8]) -> Datum<'a> {
        if self.nulls.get(row) == Some(&true) { Datum::Null } else { Datum::Text(text) }
    }
}

#[inline]
fn decode<'a>(decompressor: &Decompressor<'_>, codes: &[u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    buffer.reserve(decompressor.max_decompression_capacity(codes));
    let len = decompressor.decompress_into(codes, buffer.spare_capacity_mut());
    #[allow(unsafe_code)]
    // SAFETY: the call has written the first `len` bytes.
    unsafe {
        buffer.set_len(len);
    }
    buffer
}

impl Reader for Fsst {
    fn cells(&self, _: usize, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        let decompressor = self.compressor.decompressor();
        let mut buffer = Vec::new();
        for row in rows.iter().map(|&row| row as usize) {
            sink.take(self.datum(row, decode(&decompressor, self.codes(row..row + 1), &mut buffer)));
        }
        Ok(())
    }

    fn scan<S: Sink>(&self, _: usize, sink: &mut S) -> Result<()> {
        let decompressor = self.compressor.decompressor();
        let mut buffer = Vec::new();
        for first in (0..self.lengths.len()).step_by(SCAN_ROWS) {
            let rows = first..self.lengths.len().min(first + SCAN_ROWS);
            let mut text = std::hint::black_box(decode(&decompressor, self.codes(rows.clone()), &mut buffer));
            if S::LOOKS {
                for row in rows {
                    sink.take(self.datum(row, text.split_off(..self.lengths[row]).ok_or("a row is cut short")?));
                }
            }
        }
        Ok(())
    }
}
