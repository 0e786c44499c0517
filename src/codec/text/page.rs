//! A page: blocks behind a table of their first rows and their starts.
//!
//! ```text
//! count: u16    (first row: u16, start: u16) × count    blocks
//! ```

use std::ops::RangeInclusive;

use super::block::{BLOCK_BYTES, BLOCK_ROWS, Block};
use crate::wire::{Malformed, Parsed, Reader};

/// A page's blocks take at most this much, since each start has 16 bits. One long row may take more.
const MAX_PAGE_BYTES: usize = 1 << 16;
/// Appends fill a page only so far, which leaves its rows room to grow before it must be split.
const FILLED_PAGE_BYTES: usize = 56 << 10;
/// A longer block holds one row, and has a page to itself, so that a change to another never moves it.
const LONG_BLOCK_BYTES: usize = 2 * BLOCK_BYTES;
const COUNT_BYTES: usize = 2;
const ENTRY_BYTES: usize = 4;

/// A page whose table is known to be sound.
#[derive(Clone, Copy)]
pub(crate) struct Page<'a> {
    table: &'a [[u8; ENTRY_BYTES]],
    blocks: &'a [u8],
}

#[inline(always)]
fn first_row(entry: &[u8; ENTRY_BYTES]) -> usize {
    u16::from_le_bytes([entry[0], entry[1]]).into()
}

#[inline(always)]
fn start(entry: &[u8; ENTRY_BYTES]) -> usize {
    u16::from_le_bytes([entry[2], entry[3]]).into()
}

impl<'a> Page<'a> {
    /// The page in `bytes`, which have passed [`Self::check`] or were just written.
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        let count = usize::from(u16::from_le_bytes([bytes[0], bytes[1]]));
        let (table, blocks) = bytes[COUNT_BYTES..].split_at(count * ENTRY_BYTES);
        Self { table: table.as_chunks().0, blocks }
    }

    /// Checks that `bytes` have the table of a page of `rows`.
    pub fn check(bytes: &[u8], rows: RangeInclusive<u16>) -> Parsed<()> {
        let reader = &mut Reader(bytes);
        let count = u16::from_le_bytes(reader.field("count of blocks").array()?);
        Malformed::unless_within("count of blocks", count, 1..=u16::MAX)?;
        let table = reader.field("table of blocks").take(usize::from(count) * ENTRY_BYTES)?.as_chunks().0;
        let (mut least_row, last_row) = (usize::from(*rows.start()), usize::from(*rows.end()));
        Malformed::unless_within("first block's first row", first_row(&table[0]), least_row..=least_row)?;
        let mut least_start = 0;
        for entry in table {
            least_row = Malformed::unless_within("block's first row", first_row(entry), least_row..=last_row)? + 1;
            least_start = Malformed::unless_within("block's start", start(entry), least_start..=reader.0.len())? + 1;
        }
        Ok(())
    }

    /// Whether a page of these rows and this size holds one long row, and takes no other.
    pub fn is_long(rows: RangeInclusive<u16>, size_bytes: usize) -> bool {
        rows.start() == rows.end() && size_bytes > LONG_BLOCK_BYTES
    }

    /// How many blocks it has.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    #[inline(always)]
    pub fn first_row(&self, number: usize) -> usize {
        first_row(&self.table[number])
    }

    /// The last block that starts at `row` or before, or else the first.
    #[inline(always)]
    pub fn find(&self, row: usize) -> usize {
        // Most blocks are full and have no gaps, and then the table is read at one place alone.
        let guess = (row.saturating_sub(self.first_row(0)) / BLOCK_ROWS).min(self.len() - 1);
        if self.first_row(guess) <= row && self.table.get(guess + 1).is_none_or(|next| row < first_row(next)) {
            return guess;
        }
        self.table.partition_point(|entry| first_row(entry) <= row).saturating_sub(1)
    }

    /// The bytes of a block, and all that follow.
    #[inline(always)]
    pub fn bytes_from(&self, number: usize) -> &'a [u8] {
        &self.blocks[start(&self.table[number])..]
    }

    /// About where the code of `row` is, if its block is full and its codes are alike.
    #[inline(always)]
    pub fn guess_code(&self, number: usize, row: usize) -> *const u8 {
        let bytes = self.block_bytes(number);
        let place = row.wrapping_sub(self.first_row(number)) % BLOCK_ROWS;
        bytes.as_ptr().wrapping_add(bytes.len() * place / BLOCK_ROWS)
    }

    #[inline(always)]
    pub fn block(&self, number: usize) -> Option<Block<'a>> {
        Block::parse(self.bytes_from(number), self.first_row(number))
    }

    #[inline(always)]
    pub(super) fn block_bytes(&self, number: usize) -> &'a [u8] {
        &self.blocks[start(&self.table[number])..self.table.get(number + 1).map_or(self.blocks.len(), start)]
    }
}

/// A block on its way into a page.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub first_row: u16,
    pub bytes: &'a [u8],
}

pub(crate) struct NewPage {
    pub rows: RangeInclusive<u16>,
    pub bytes: Vec<u8>,
}

/// Deals blocks into pages: evenly, or if more rows are likely to follow, filling each in turn.
pub(super) fn write_all(mut pieces: &[Piece<'_>], will_grow: bool) -> Option<Vec<NewPage>> {
    let total: usize = pieces.iter().map(|piece| piece.bytes.len()).sum();
    let room = match total {
        _ if will_grow => FILLED_PAGE_BYTES,
        ..=MAX_PAGE_BYTES => MAX_PAGE_BYTES,
        _ => (total / total.div_ceil(FILLED_PAGE_BYTES) + BLOCK_BYTES / 2).min(MAX_PAGE_BYTES),
    };
    let mut pages = Vec::new();
    while !pieces.is_empty() {
        let mut bytes = 0;
        let fitting = pieces.iter().take_while(|piece| {
            bytes += piece.bytes.len();
            bytes <= room && piece.bytes.len() <= LONG_BLOCK_BYTES
        });
        pages.push(write(pieces.split_off(..fitting.count().max(1))?)?);
    }
    Some(pages)
}

/// Gives `None` if a block that was copied from a forged page has rows that are out of order.
fn write(pieces: &[Piece<'_>]) -> Option<NewPage> {
    let blocks_bytes: usize = pieces.iter().map(|piece| piece.bytes.len()).sum();
    let mut bytes = Vec::with_capacity(COUNT_BYTES + pieces.len() * ENTRY_BYTES + blocks_bytes);
    bytes.extend(u16::try_from(pieces.len()).ok()?.to_le_bytes());
    let mut start = 0;
    for piece in pieces {
        bytes.extend(piece.first_row.to_le_bytes());
        bytes.extend(u16::try_from(start).ok()?.to_le_bytes());
        start += piece.bytes.len();
    }
    pieces.iter().for_each(|piece| bytes.extend_from_slice(piece.bytes));
    let last = pieces.last()?;
    let rows = pieces[0].first_row..=Block::parse(last.bytes, last.first_row.into())?.last_row().try_into().ok()?;
    Page::check(&bytes, rows.clone()).ok()?;
    Some(NewPage { rows, bytes })
}
