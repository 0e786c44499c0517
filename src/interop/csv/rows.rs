//! The rows of the table in a file.

use std::io;

use super::boundary::line_ends;
use super::layout::Widths;
use super::options::ImportOptions;
use super::quoting::Nulls;
use super::records::{Cause, Dialect, Ragged, Record, Records, Swallowed, Unreadable};
use crate::InvalidKind;
use crate::interop::text::excerpt;

/// What all the rows of a file have in common.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub options: &'a ImportOptions,
    pub nulls: Nulls<'a>,
    pub dialect: Dialect,
    /// The line that sets the width.
    pub first_line: u64,
    pub width: usize,
    pub widths: Widths,
    /// The first line that is no part of the table.
    pub end_line: u64,
}

/// Whole records, of which the first may have been read already.
pub(super) struct Block {
    pub first: Option<Record>,
    pub rest: Records<io::Empty>,
}

impl Block {
    pub fn bytes(&self) -> usize {
        self.first.as_ref().map_or(0, Record::bytes) + self.rest.buffered().len()
    }
}

pub(super) enum Row {
    /// Its cells are in [`Rows::record`].
    Cells,
    AllNull,
}

/// The data rows of a block, each as wide as the first of the file.
pub(super) struct Rows<'a> {
    pub shape: Shape<'a>,
    /// The last row read.
    pub record: Record,
    /// How many have been left out.
    pub blank_rows: u64,
    block: Block,
    first_swallowed: Option<Swallowed>,
}

impl<'a> Rows<'a> {
    pub fn new(shape: Shape<'a>, block: Block) -> Self {
        let first_swallowed = block.first.as_ref().and_then(|first| first.swallowed(shape.dialect.delimiter));
        Self { shape, record: Record::default(), blank_rows: 0, block, first_swallowed }
    }

    /// The first such row that has been read.
    pub fn swallowed(&self) -> Option<Swallowed> {
        self.first_swallowed.or(self.block.rest.swallowed)
    }

    /// No more rows than this are left, unless blank or short ones are kept.
    pub fn most_rows(&self) -> usize {
        let text = self.block.rest.buffered();
        let unended_rows = 1 + usize::from(self.block.first.is_some());
        (line_ends(text) as usize).min(text.len() / self.shape.width) + unended_rows
    }

    pub fn next(&mut self) -> Result<Option<Row>, Unreadable> {
        loop {
            if let Some(first) = self.block.first.take() {
                self.record = first;
            } else if !self.block.rest.read_or_why(&mut self.record)? {
                return Ok(None);
            }
            if self.record.line >= self.shape.end_line {
                return Ok(None);
            } else if self.shape.nulls.is_blank(&self.record) {
                if self.shape.options.keep_blank_rows {
                    return Ok(Some(Row::AllNull));
                }
                self.blank_rows += 1;
            } else if self.record.len() == self.shape.width || self.shape.widths.fit(&mut self.record, self.shape.width)
            {
                return Ok(Some(if self.shape.nulls.is_null_row(&self.record) { Row::AllNull } else { Row::Cells }));
            } else {
                return Err(self.ragged());
            }
        }
    }

    #[cold]
    fn ragged(&self) -> Unreadable {
        let Self { record, shape: Shape { first_line, width, .. }, .. } = self;
        let cells = if record.len() == 1 { "1 cell".into() } else { format!("{} cells", record.len()) };
        let (line, start) = (record.line, excerpt(record.cell(0).text));
        let message = format!("line {line} has {cells}, but line {first_line} has {width} (it starts with {start})");
        let ragged = Ragged {
            line,
            cells: record.len(),
            header_line: *first_line,
            width: *width,
            has_backslash: record.cells().any(|cell| cell.text.contains('\\')),
            has_quotes: record.cells().any(|cell| cell.quoted),
            rows_to_end: None,
        };
        Unreadable { error: InvalidKind::Input.error(message), cause: Cause::Ragged(ragged) }
    }
}
