//! How many rows a column may have, and how they are cut into chunks.

/// The most rows in a column.
pub(crate) const MAX_ROWS: u64 = 1 << 40;

/// The most for which a row's place in its chunk fits 16 bits.
pub(crate) const CHUNK_ROWS: usize = 1 << 16;

/// The chunks in a page of the directory. Few enough that storing a page again, for one changed chunk, writes a few
/// kilobytes.
pub(super) const PAGE_CHUNKS: usize = 256;
pub(crate) const PAGE_ROWS: u64 = (PAGE_CHUNKS * CHUNK_ROWS) as u64;

pub(super) fn first_row(chunk: usize) -> u64 {
    chunk as u64 * CHUNK_ROWS as u64
}

/// The chunk that holds `row`, and the row's place in it.
#[inline(always)]
pub(super) fn locate(row: u64) -> (usize, usize) {
    ((row / CHUNK_ROWS as u64) as usize, row as usize % CHUNK_ROWS)
}
