//! The rows of the table in a file.

use std::io::Read;

use super::options::ImportOptions;
use super::quoting::Nulls;
use super::records::{Record, Records};
use super::sniff::Layout;
use crate::interop::text::excerpt;
use crate::{Error, InvalidKind, Result};

/// The data rows of a file, each as wide as the first.
pub(super) struct Rows<'a, R> {
    pub records: Records<R>,
    pub nulls: Nulls<'a>,
    /// The last row read. Before any is, the header, or the first row of a file without one.
    pub record: Record,
    pub blank_rows: u64,
    pub options: &'a ImportOptions,
    first_line: u64,
    width: usize,
    /// `record` is a data row that has not been given out.
    held: bool,
}

impl<'a, R: Read> Rows<'a, R> {
    pub fn new(text: R, layout: &Layout, options: &'a ImportOptions) -> Self {
        let (records, record) = (Records::new(text, layout.dialect), Record::default());
        let nulls = Nulls { stated: &options.null, quoting: layout.quoting };
        Self { records, nulls, record, blank_rows: 0, options, first_line: 0, width: 0, held: options.no_header }
    }

    /// Reads the first row of the table, `skip` lines down.
    pub fn start(&mut self, skip: u64) -> Result<()> {
        self.records.skip_lines(skip)?;
        while self.records.read(&mut self.record)? {
            if !self.nulls.is_blank(&self.record) || self.options.no_header && self.options.keep_blank_rows {
                (self.first_line, self.width) = (self.record.line, self.record.len());
                return Ok(());
            }
        }
        Err(InvalidKind::Input.error("the file is empty: it has no header and no rows"))
    }

    /// Moves to the next row, and says whether it is all nulls, in which case `record` is not to be read.
    pub fn next(&mut self) -> Result<Option<bool>> {
        while std::mem::take(&mut self.held) || self.records.read(&mut self.record)? {
            if self.nulls.is_blank(&self.record) {
                if self.options.keep_blank_rows {
                    return Ok(Some(true));
                }
                self.blank_rows += 1;
            } else if self.record.len() == self.width {
                return Ok(Some(self.nulls.is_null_row(&self.record)));
            } else {
                return Err(self.ragged());
            }
        }
        Ok(None)
    }

    #[cold]
    fn ragged(&self) -> Error {
        let Self { record, first_line, width, .. } = self;
        let cells = if record.len() == 1 { "1 cell".into() } else { format!("{} cells", record.len()) };
        let start = excerpt(record.cell(0).text);
        let hint = if record.line <= first_line + 2 { "; --delimiter or --skip-lines may help" } else { "" };
        InvalidKind::Input.error(format!(
            "line {} has {cells}, but line {first_line} has {width} (it starts with {start}){hint}",
            record.line
        ))
    }
}
