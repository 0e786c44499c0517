//! Splits text into records and cells.
//!
//! The reader keeps which cells were quoted, as that is all that tells an empty string from a null. It stops as
//! soon as a limit is passed, and never reads past the line end of the record it returns, so it can follow a pipe.

use std::io::{ErrorKind, Read};

use crate::interop::transfer::read_error;
use crate::{Error, InvalidKind, Result, limits};

/// The longest value in hexadecimal, with its prefix.
const MAX_CELL_BYTES: usize = 2 * limits::MAX_VALUE_BYTES as usize + 2;
const MAX_RECORD_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub quotes: bool,
    pub trim: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub quoted: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    text: String,
    /// Where each cell ends in `text`, and whether it was quoted. One ASCII byte follows each.
    ends: Vec<(u32, bool)>,
    /// The line where the record starts, from 1.
    pub line: u64,
}

impl Record {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    #[inline]
    pub fn cell(&self, index: usize) -> Cell<'_> {
        let start = if index == 0 { 0 } else { self.ends[index - 1].0 + 1 };
        let (end, quoted) = self.ends[index];
        Cell { text: &self.text[start as usize..end as usize], quoted }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|index| self.cell(index))
    }

    /// How many cells are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.text.is_empty()).count()
    }
}

pub(super) struct Records<R> {
    input: R,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
    dialect: Dialect,
    line: u64,
    /// The last line ended in a carriage return, so a line feed now belongs to it.
    after_return: bool,
    /// The line of the last error, if its cause was text that is not UTF-8.
    pub undecodable: Option<u64>,
}

impl<R: Read> Records<R> {
    pub fn new(input: R, dialect: Dialect) -> Self {
        Self { input, buffer: vec![0; 1 << 16], unread: 0..0, dialect, line: 1, after_return: false, undecodable: None }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
    }

    #[inline]
    fn peek(&mut self) -> Result<Option<u8>> {
        if self.unread.is_empty() {
            self.refill()?;
        }
        Ok((!self.unread.is_empty()).then(|| self.buffer[self.unread.start]))
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        loop {
            match self.input.read(&mut self.buffer) {
                Ok(read) => break self.unread = 0..read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(read_error(error)),
            }
        }
        Ok(())
    }

    /// Moves bytes to `out` up to `stop` or a line end, and takes and returns that byte. `cell` is where the cell
    /// starts in `out`, and on which line.
    #[inline]
    fn copy_until(&mut self, stop: u8, out: &mut Vec<u8>, cell: (usize, u64)) -> Result<Option<u8>> {
        while self.peek()?.is_some() {
            let unread = &self.buffer[self.unread.clone()];
            let end = unread.iter().position(|&byte| byte == stop || byte == b'\n' || byte == b'\r');
            out.extend_from_slice(&unread[..end.unwrap_or(unread.len())]);
            if out.len() - cell.0 > MAX_CELL_BYTES || out.len() > MAX_RECORD_BYTES {
                return Err(oversized(cell.1, out.len() > MAX_RECORD_BYTES, stop == b'"'));
            }
            if let Some(end) = end {
                self.unread.start += end + 1;
                return Ok(Some(unread[end]));
            }
            self.unread.start = self.unread.end;
        }
        Ok(None)
    }

    /// Whether another line follows.
    fn start_line(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.after_return) && self.peek()? == Some(b'\n') {
            self.unread.start += 1;
        }
        Ok(self.peek()?.is_some())
    }

    fn end_line(&mut self, end: Option<u8>) {
        self.line += 1;
        self.after_return = end == Some(b'\r');
    }

    /// Passes over `count` lines, whatever they hold.
    pub fn skip_lines(&mut self, count: u64) -> Result<()> {
        for _ in 0..count {
            if !self.start_line()? {
                break;
            }
            let end = self.copy_until(b'\n', &mut Vec::new(), (0, self.line))?;
            self.end_line(end);
        }
        Ok(())
    }

    fn is_padding(&self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t') && byte != self.dialect.delimiter
    }

    /// Reads from after an opening quote to the delimiter or line end that follows the closing one.
    fn quoted(&mut self, out: &mut Vec<u8>) -> Result<Option<u8>> {
        let (start, line) = (out.len(), self.line);
        loop {
            match self.copy_until(b'"', out, (start, line))? {
                None => return Err(bad_quote(line, "a quote opens and never closes")),
                Some(b'"') if self.peek()? == Some(b'"') => {
                    self.unread.start += 1;
                    out.push(b'"');
                }
                Some(b'"') => break,
                Some(end) => {
                    self.line += u64::from(end == b'\r' || out.last() != Some(&b'\r'));
                    out.push(end);
                }
            }
        }
        while let Some(byte) = self.peek()? {
            self.unread.start += 1;
            if matches!(byte, b'\r' | b'\n') || byte == self.dialect.delimiter {
                return Ok(Some(byte));
            } else if !self.is_padding(byte) {
                return Err(bad_quote(line, "text follows a closing quote"));
            }
        }
        Ok(None)
    }

    /// Reads the next record into `record`, or returns false at the end.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        if !self.start_line()? {
            return Ok(false);
        }
        let mut text = std::mem::take(&mut record.text).into_bytes();
        text.clear();
        record.ends.clear();
        record.line = self.line;
        let Dialect { delimiter, quotes, trim } = self.dialect;
        loop {
            let start = text.len();
            while trim && self.peek()?.is_some_and(|byte| self.is_padding(byte)) {
                self.unread.start += 1;
            }
            let quoted = quotes && self.peek()? == Some(b'"');
            let end = if quoted {
                self.unread.start += 1;
                self.quoted(&mut text)?
            } else {
                self.copy_until(delimiter, &mut text, (start, self.line))?
            };
            while trim && !quoted && text[start..].last().is_some_and(|&byte| self.is_padding(byte)) {
                text.pop();
            }
            record.ends.push((text.len() as u32, quoted));
            text.push(b',');
            if end != Some(delimiter) {
                self.end_line(end);
                break;
            } else if record.len() as u64 >= limits::MAX_COLUMNS {
                let (line, limit) = (record.line, limits::MAX_COLUMNS);
                return Err(InvalidKind::Input.error(format!("line {line} has more than the limit of {limit} columns")));
            }
        }
        record.text = String::from_utf8(text).map_err(|_| {
            self.undecodable = Some(record.line);
            InvalidKind::Input.error(format!("line {} is not valid in the file's encoding", record.line))
        })?;
        Ok(true)
    }
}

#[cold]
fn bad_quote(line: u64, what: &str) -> Error {
    InvalidKind::Input
        .error(format!("line {line}: {what}; if quotes are ordinary characters in this file, use --no-quotes"))
}

#[cold]
pub(super) fn oversized(line: u64, whole_record: bool, quoted: bool) -> Error {
    let (what, limit) = if whole_record { ("row", MAX_RECORD_BYTES as u64) } else { ("cell", limits::MAX_VALUE_BYTES) };
    let hint = if quoted { "; is a closing quote missing?" } else { "" };
    InvalidKind::Input.error(format!("line {line}: a {what} is over the limit of {} MiB{hint}", limit >> 20))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte a call, so that every state meets the end of the buffer.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    #[test]
    fn records_keep_their_lines_and_quotes_across_reads() {
        let text = "a, \"b\"\"\r\nc\" ,\r\n\r d e ,5\" é\n\"\"";
        let mut records = Records::new(Trickle(text.as_bytes()), Dialect { delimiter: b',', quotes: true, trim: true });
        let (mut record, mut seen) = (Record::default(), Vec::new());
        while records.read(&mut record).unwrap() {
            let cells =
                record.cells().map(|cell| if cell.quoted { format!("<{}>", cell.text) } else { cell.text.into() });
            seen.push(format!("{}:{}", record.line, cells.collect::<Vec<_>>().join("|")));
        }
        assert_eq!(seen, ["1:a|<b\"\r\nc>|", "3:", "4:d e|5\" é", "5:<>"]);
    }
}
