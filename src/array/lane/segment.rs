//! A segment: up to 32 blocks, behind a table of their first rows and their ends.
//!
//! ```text
//! count: u8    first rows: u16 × count    ends: u16 × count    blocks
//! ```

use std::ops::Range;

use crate::array::work;
use crate::codec::simd::Simd;
use crate::wire::{Malformed, Parsed, Reader};

/// A segment is built with this many blocks or bytes, and splits at twice as many.
pub(super) const TARGET_BLOCKS: usize = 16;
pub(super) const TARGET_BYTES: usize = 6 << 10;
pub(super) const USUAL_TABLE_BYTES: usize = 1 + 4 * TARGET_BLOCKS;
/// A builder ends a segment by this size, which leaves it room to grow before it must split.
const MAX_BUILT_BYTES: usize = TARGET_BYTES * 3 / 2;
/// The format's bounds.
const MAX_BLOCKS: usize = 2 * TARGET_BLOCKS;
const MAX_BYTES: usize = 4 * TARGET_BYTES;
/// Spare capacity that a segment may keep, so that most updates do not reallocate it.
const SLACK_BYTES: usize = 48;

/// A segment whose table is known to be sound.
#[derive(Clone, Copy)]
pub(super) struct Segment<'a> {
    pub first_rows: &'a [[u8; 2]],
    ends: &'a [[u8; 2]],
    blocks: &'a [u8],
}

#[inline(always)]
fn number(bytes: [u8; 2]) -> usize {
    u16::from_le_bytes(bytes).into()
}

/// Refuses the first rows of some blocks or segments unless they cut `rows` into parts, none empty.
pub(super) fn check_first_rows(first_rows: impl Iterator<Item = [u8; 2]> + Clone, rows: Range<usize>) -> Parsed<()> {
    let first_rows = first_rows.map(number);
    if first_rows.clone().next() == Some(rows.start) && first_rows.clone().chain([rows.end]).is_sorted_by(|a, b| a < b)
    {
        return Ok(());
    }
    let rule = format_args!("rise strictly from {} and stay under {}", rows.start, rows.end);
    Err(Malformed::new("list of first rows", Vec::from_iter(first_rows.take(MAX_BLOCKS)), rule))
}

/// A block, and a row in it.
pub(super) struct Located<'a> {
    pub block: &'a [u8],
    /// The block's rows, or zero if it is the last of its segment.
    pub block_rows: usize,
    /// The row's place in the block.
    pub at: usize,
}

impl<'a> Segment<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        let count = usize::from(bytes[0]);
        let (table, blocks) = bytes[1..].split_at(count * 4);
        let (first_rows, ends) = table.as_chunks().0.split_at(count);
        Self { first_rows, ends, blocks }
    }

    /// Refuses `bytes` unless they are a segment of exactly `rows`.
    pub fn check(bytes: &[u8], rows: Range<usize>) -> Parsed<()> {
        let count = usize::from(Reader(bytes).field("number of blocks").byte_within(1..=MAX_BLOCKS as u8)?);
        Malformed::unless_within("length", bytes.len(), count * 4 + 1..=MAX_BYTES)?;
        let segment = Segment::new(bytes);
        check_first_rows(segment.first_rows.iter().copied(), rows)?;
        let ends = segment.ends.iter().map(|&end| number(end));
        if !ends.clone().is_sorted() || number(segment.ends[count - 1]) != segment.blocks.len() {
            return Err(Malformed::new(
                "list of ends",
                Vec::from_iter(ends),
                format_args!("rise to {}", segment.blocks.len()),
            ));
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The block that holds `row`.
    #[inline(always)]
    pub fn find(&self, simd: Simd, row: usize) -> usize {
        simd.count_up_to(self.first_rows, row as u16) - 1
    }

    #[inline(always)]
    pub fn first_row(&self, block: usize) -> usize {
        number(self.first_rows[block])
    }

    /// The rows of `block`, in a segment that ends at row `end`.
    #[inline(always)]
    pub fn rows(&self, block: usize, end: usize) -> Range<usize> {
        self.first_row(block)..self.first_rows.get(block + 1).map_or(end, |&row| number(row))
    }

    #[inline(always)]
    fn span(&self, block: usize) -> Range<usize> {
        let before = number(self.ends[block.saturating_sub(1)]);
        std::hint::select_unpredictable(block == 0, 0, before)..number(self.ends[block])
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> &'a [u8] {
        &self.blocks[self.span(block)]
    }

    /// Where `block` lies in the segment's bytes.
    #[inline(always)]
    pub fn place(&self, block: usize) -> Range<usize> {
        let (front, span) = (1 + self.len() * 4, self.span(block));
        front + span.start..front + span.end
    }
}

/// Finds `row` in a sound segment. [`Segment`] could tell the same, with more checks of bounds than
/// a query can afford.
#[inline(always)]
pub(super) fn block_of(simd: Simd, bytes: &[u8], row: usize) -> Located<'_> {
    // No place that is worked out below can lie past this window, so none needs a check.
    let Some((&[count], rest)) = bytes.split_first_chunk() else { unreachable!("a segment has a count") };
    let Some(table) = rest.as_chunks::<2>().0.first_chunk::<{ 2 * MAX_BLOCKS }>() else {
        return block_of_short(bytes, row);
    };
    let last = usize::from(count.wrapping_sub(1)) % MAX_BLOCKS;
    let found = simd.count_first_up_to(table, last + 1, row as u16).wrapping_sub(1) % MAX_BLOCKS;
    // Before the first block's end stands the last first row, which is no start.
    let start = std::hint::select_unpredictable(found == 0, 0, number(table[last + found]));
    let front = (last + 1) * 4;
    let block = &rest[front + start..front + number(table[last + found + 1])];
    let first = number(table[found]);
    let block_rows = std::hint::select_unpredictable(found == last, 0, number(table[found + 1]).wrapping_sub(first));
    Located { block, block_rows, at: row - first }
}

#[inline(never)]
fn block_of_short(bytes: &[u8], row: usize) -> Located<'_> {
    let segment = Segment::new(bytes);
    let block = segment.first_rows.partition_point(|&first| number(first) <= row) - 1;
    let first = segment.first_row(block);
    Located { block: segment.block(block), block_rows: segment.rows(block, first).len(), at: row - first }
}

/// Replaces one block with another of the same rows.
#[inline(always)]
pub(super) fn replace_block(bytes: &mut Vec<u8>, block: usize, new: &[u8]) {
    let count = usize::from(bytes[0]);
    let old = Segment::new(bytes).place(block);
    let len = bytes.len();
    work::count(len - old.start);
    if new.len() != old.len() {
        let new_len = len + new.len() - old.len();
        if new_len > bytes.capacity() {
            bytes.reserve_exact(new_len - len + SLACK_BYTES / 2);
        }
        bytes.resize(len.max(new_len), 0);
        bytes.copy_within(old.end..len, old.start + new.len());
        bytes.truncate(new_len);
        if bytes.capacity() > new_len + SLACK_BYTES {
            bytes.shrink_to(new_len + SLACK_BYTES / 4);
        }
        for end in bytes[1 + (count + block) * 2..1 + count * 4].as_chunks_mut().0 {
            *end = u16::from_le_bytes(*end).wrapping_add(new.len().wrapping_sub(old.len()) as u16).to_le_bytes();
        }
    }
    bytes[old.start..][..new.len()].copy_from_slice(new);
}

/// Gathers blocks into segments.
pub(super) struct Builder {
    pub max_blocks: usize,
    first_rows: Vec<u8>,
    ends: Vec<u8>,
    blocks: Vec<u8>,
    pub segments: Vec<Vec<u8>>,
}

impl Builder {
    pub fn new(max_blocks: usize) -> Self {
        Self { max_blocks, first_rows: Vec::new(), ends: Vec::new(), blocks: Vec::new(), segments: Vec::new() }
    }

    pub fn push(&mut self, first_row: usize, block: &[u8]) {
        if self.ends.len() == self.max_blocks * 2 || self.blocks.len() + block.len() > MAX_BUILT_BYTES {
            self.close();
        }
        self.blocks.extend_from_slice(block);
        self.first_rows.extend((first_row as u16).to_le_bytes());
        self.ends.extend((self.blocks.len() as u16).to_le_bytes());
    }

    /// Ends the open segment.
    pub fn close(&mut self) {
        if !self.ends.is_empty() {
            work::count(self.blocks.len());
            self.segments.push([&[self.ends.len() as u8 / 2], &self.first_rows[..], &self.ends, &self.blocks].concat());
            [&mut self.first_rows, &mut self.ends, &mut self.blocks].into_iter().for_each(Vec::clear);
        }
    }
}
