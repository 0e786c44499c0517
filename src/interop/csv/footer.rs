//! Finds the lines under a table, such as its source or the end of a code block.

use std::collections::VecDeque;
use std::io::Read;

use super::blocks::Blocks;
use super::evidence::is_plainly_text;
use super::records::{Record, Unreadable};
use crate::interop::text::excerpt;

/// What stands under a table is at most about a page.
const MAX_GUESSED_ROWS: u64 = 50;

pub(super) struct Footer {
    pub first_line: u64,
    /// Those that are not blank.
    rows: u64,
    start: String,
}

impl Footer {
    fn starting_at(record: &Record) -> Self {
        let first_filled = record.cells().map(|cell| cell.text).find(|text| !text.is_empty());
        Self { first_line: record.line, rows: 1, start: excerpt(first_filled.unwrap_or_default()) }
    }

    /// The last `rows` rows that are not blank, if there is any.
    pub fn stated(mut blocks: Blocks<'_, impl Read>, rows: u64) -> Result<Option<Self>, Unreadable> {
        let mut last = VecDeque::new();
        let mut record = Record::default();
        while blocks.read_row(&mut record)? {
            if record.filled() > 0 {
                last.push_back(Self::starting_at(&record));
            }
            if last.len() as u64 > rows {
                last.pop_front();
            }
        }
        let rows = last.len() as u64;
        Ok(last.pop_front().map(|first| Self { rows, ..first }))
    }

    /// The rest of the file from `line`, which is not as wide as the table, if that clearly is no part of it.
    ///
    /// It must be set apart, or a last row that was cut short would pass for one.
    pub fn guessed(mut blocks: Blocks<'_, impl Read>, line: u64) -> Result<Option<Self>, Unreadable> {
        let mut record = Record::default();
        let mut follows_blank = false;
        while blocks.read_row(&mut record)? && record.line < line {
            follows_blank = record.filled() == 0;
        }
        let width = blocks.shape.width;
        let is_remark = |record: &Record| record.len() < width && is_plainly_text(record.cell(0).text);
        if record.line != line || !is_remark(&record) || !(follows_blank || record.cell(0).text.starts_with(['#', '`']))
        {
            return Ok(None);
        }
        let mut footer = Self::starting_at(&record);
        while blocks.read_row(&mut record)? {
            if record.filled() > 0 {
                footer.rows += 1;
                if !is_remark(&record) || footer.rows > MAX_GUESSED_ROWS {
                    return Ok(None);
                }
            }
        }
        Ok(Some(footer))
    }

    pub fn note(&self) -> String {
        let Self { first_line, rows, start } = self;
        format!("rows left out under the table: {rows}, from {start} on line {first_line}; --skip-footer sets how many")
    }
}
