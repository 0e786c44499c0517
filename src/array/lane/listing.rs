//! The stored form of a directory page: an entry for each of its chunks.

use super::chunk::{Body, Bounds, Chunk};
use crate::array::lazy::{Home, Lazy};
use crate::array::rows::CHUNK_ROWS;
use crate::error::Result;
use crate::extent::Extent;
use crate::wire::{Malformed, Parsed, Put, Reader, unzigzag, zigzag};

/// The flags that start a chunk's entry. What is the same as in the entry before is left out.
const CODED: u8 = 1;
const SHORT: u8 = 2;
const HAS_ZERO: u8 = 4;
const NEW_BOUNDS: u8 = 8;
const ALL_FLAGS: u8 = CODED | SHORT | HAS_ZERO | NEW_BOUNDS;

/// What one entry leaves for the next.
#[derive(Default)]
struct Running {
    least: u64,
    greatest: u64,
    /// Where the last coded chunk ends in the file.
    end: u64,
}

/// Writes the entries of a page of `rows`.
pub(super) fn write(chunks: &[Chunk], rows: usize, out: &mut Vec<u8>) {
    assert!(chunks.iter().map(Chunk::len).eq(chunk_lengths(rows)), "every chunk is full but the lane's last");
    let mut running = Running::default();
    chunks.iter().for_each(|chunk| running.write(chunk, out));
}

/// Reads the entries of a page of `rows`.
pub(super) fn load(home: &Home, rows: usize) -> Result<Vec<Chunk>> {
    home.parse("a page of the chunk directory", |bytes| {
        let mut reader = Reader(bytes);
        let mut running = Running::default();
        let mut chunks = Vec::with_capacity(rows.div_ceil(CHUNK_ROWS));
        for rows in chunk_lengths(rows) {
            chunks.push(running.read(&mut reader, home, rows)?);
        }
        Ok(chunks)
    })
}

fn chunk_lengths(rows: usize) -> impl Iterator<Item = usize> {
    (0..rows).step_by(CHUNK_ROWS).map(move |first| (rows - first).min(CHUNK_ROWS))
}

impl Running {
    fn write(&mut self, chunk: &Chunk, out: &mut Vec<u8>) {
        let greatest = chunk.bounds.greatest;
        let least = chunk.bounds.least.min(greatest);
        let has_new_bounds = (least, greatest) != (self.least, self.greatest);
        let flag = |flag: u8, set: bool| if set { flag } else { 0 };
        out.push(
            flag(CODED, chunk.model().is_some())
                | flag(SHORT, chunk.len() < CHUNK_ROWS)
                | flag(HAS_ZERO, chunk.bounds.has_zero)
                | flag(NEW_BOUNDS, has_new_bounds),
        );
        if has_new_bounds {
            out.put_varint(zigzag(least.wrapping_sub(self.least)));
            out.put_varint(greatest - least);
            (self.least, self.greatest) = (least, greatest);
        }
        match &chunk.body {
            Body::Coded { model, segments } => {
                let extent = segments.saved_extent();
                out.push(*model);
                out.put_extent(Extent { offset: zigzag(extent.offset.wrapping_sub(self.end)), ..extent });
                self.end = extent.range().end;
            }
            Body::Constant(key) => assert_eq!(*key, greatest, "a reader takes a constant chunk's key from its bounds"),
            Body::Staged(_) | Body::Filling(_) => unreachable!("staged rows are coded before they are saved"),
        }
    }

    fn read(&mut self, reader: &mut Reader<'_>, home: &Home, rows: usize) -> Parsed<Chunk> {
        let flags = reader.field("flags byte of a chunk").byte_within(0..=ALL_FLAGS)?;
        let is_short = flags & SHORT != 0;
        let rule = format_args!("agree with the chunk's {rows} rows");
        Malformed::unless(is_short == (rows < CHUNK_ROWS), "flag for a short chunk", is_short, rule)?;
        if flags & NEW_BOUNDS != 0 {
            self.least = self.least.wrapping_add(unzigzag(reader.field("least key of a chunk").varint()?));
            self.greatest = self.least + reader.field("span of a chunk's keys").bounded(u64::MAX - self.least)?;
        }
        let mut chunk = Chunk::constant(self.greatest, rows);
        if flags & CODED != 0 {
            let model = reader.field("model of a chunk").byte()?;
            let mut extent = reader.field("extent of a chunk").extent()?;
            extent.offset = self.end.wrapping_add(unzigzag(extent.offset));
            self.end = extent.range().end;
            chunk.bounds = Bounds::EMPTY.with(&[self.least, self.greatest]);
            chunk.bounds.has_zero = flags & HAS_ZERO != 0;
            chunk.size_bytes = extent.len;
            chunk.body = Body::Coded { model, segments: Lazy::stored(home.beside(extent)) };
        }
        Ok(chunk)
    }
}
