//! Cuts the rows of a file into blocks, which threads parse side by side.
//!
//! Where a block ends depends on the text alone, and not on the threads or on how much each read gives.

use std::collections::VecDeque;
use std::io::Read;

use super::header;
use super::layout::Layout;
use super::options::ImportOptions;
use super::quoting::Nulls;
use super::records::{Record, Records, Unreadable};
use super::rows::{Block, Rows, Shape};
use crate::interop::pool::with_pool;

/// A block gives each column some thousands of rows, which is what the store takes in best.
const BLOCK_BYTES_PER_COLUMN: usize = 64 << 10;
const MAX_BLOCK_BYTES: usize = 2 << 20;
/// A blank or short row that is kept may be one byte of text, and has a cell in every column.
const MAX_BLOCK_CELLS: usize = 2 << 20;
/// No more blocks are started while this much text is being worked on. Only very long rows reach it.
const MAX_BYTES_AHEAD: usize = 32 << 20;

pub(super) struct Blocks<'a, R> {
    /// The header, or the first row of a file without one.
    pub top: Record,
    pub shape: Shape<'a>,
    records: Records<R>,
    /// A row that has been read and is in no block yet.
    held: Option<Record>,
    block_bytes: usize,
}

impl<'a, R: Read> Blocks<'a, R> {
    /// Reads up to the first line of the table.
    pub fn start(text: R, layout: &Layout, options: &'a ImportOptions) -> Result<Self, Unreadable> {
        let nulls = Nulls { stated: &options.null, quoting: layout.quoting };
        let mut records = Records::new(text, layout.dialect);
        let top = header::read(&mut records, layout, options)?;
        let end_line = layout.end_line.unwrap_or(u64::MAX);
        let Layout { dialect, widths, .. } = *layout;
        let shape = Shape { options, nulls, dialect, first_line: top.line, width: top.len(), widths, end_line };
        let adds_nulls = options.keep_blank_rows || widths.fewest_cells.is_some();
        let most_bytes = if adds_nulls { MAX_BLOCK_CELLS / shape.width } else { MAX_BLOCK_BYTES };
        let block_bytes = (shape.width * BLOCK_BYTES_PER_COLUMN).min(most_bytes).min(MAX_BLOCK_BYTES);
        Ok(Self { held: options.no_header.then(|| top.clone()), top, shape, records, block_bytes })
    }

    /// Reads the next row on this thread, whatever its width, or returns false at the end.
    pub fn read_row(&mut self, record: &mut Record) -> Result<bool, Unreadable> {
        match self.held.take() {
            Some(held) => *record = held,
            None => return self.records.read_or_why(record),
        }
        Ok(true)
    }

    fn next(&mut self) -> Result<Option<Block>, Unreadable> {
        let first = self.held.take();
        let rest = self.records.take_whole(self.block_bytes)?;
        if first.is_some() || !rest.buffered().is_empty() {
            return Ok(Some(Block { first, rest }));
        }
        // The file has ended, or its next row is longer than a block. The reader stops at once if that passes a limit.
        let mut long = Record::default();
        Ok(self.records.read_or_why(&mut long)?.then_some(Block { first: Some(long), rest }))
    }

    /// Has up to `threads` threads `parse` the blocks, and gives the results to `take` in order. The error is the first
    /// in the file.
    pub fn for_each<T: Send>(
        mut self,
        threads: usize,
        parse: &(dyn Fn(Rows<'a>) -> Result<T, Unreadable> + Sync),
        take: &mut dyn FnMut(T) -> crate::Result<()>,
    ) -> Result<(), Unreadable> {
        let shape = self.shape;
        with_pool(threads, |pool| {
            let mut running = VecDeque::new();
            let mut bytes_ahead = 0;
            let mut ending = None;
            loop {
                while ending.is_none() && running.len() < pool.jobs_ahead() && bytes_ahead < MAX_BYTES_AHEAD {
                    match self.next() {
                        Ok(Some(block)) => {
                            bytes_ahead += block.bytes();
                            running.push_back((block.bytes(), pool.start(move || parse(Rows::new(shape, block)))));
                        }
                        end => ending = Some(end.map(drop)),
                    }
                }
                let Some((bytes, task)) = running.pop_front() else { return ending.unwrap_or(Ok(())) };
                bytes_ahead -= bytes;
                take(task.wait()?)?;
            }
        })
    }
}
