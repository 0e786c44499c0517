//! Splits text into records and cells.
//!
//! The reader keeps which cells were quoted, as that is all that tells an empty string from a null. It stops as
//! soon as a limit is passed, and never reads past the line end of the record it returns, so it can follow a pipe.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use memchr::{memchr, memchr2, memchr3};

use super::advice::quoted_line;
use super::{boundary, line};
use crate::interop::transfer::read_error;
use crate::{Error, InvalidKind, Result, limits};

/// The longest value in hexadecimal, with its prefix.
const MAX_CELL_BYTES: usize = 2 * limits::MAX_VALUE_BYTES as usize + 2;
const MAX_RECORD_BYTES: usize = 256 << 20;
/// How much is asked of the input at a time.
const READ_BYTES: usize = 1 << 16;
/// The delimiter of a single column. No line has it.
pub(super) const NO_DELIMITER: u8 = b'\n';

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub quotes: bool,
    pub trim: bool,
    /// A backslash escapes what follows it.
    pub escapes: bool,
}

impl Dialect {
    #[inline]
    pub fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t') && byte != self.delimiter
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub quoted: bool,
}

/// Where a cell is in the text of its record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    start: u32,
    end: u32,
    quoted: bool,
}

impl Span {
    #[inline]
    pub fn new(place: Range<usize>, quoted: bool) -> Self {
        Self { start: place.start as u32, end: place.end as u32, quoted }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    text: String,
    /// An ASCII byte lies between any two, so none has part of a character.
    spans: Vec<Span>,
    /// The line where the record starts, from 1.
    pub line: u64,
}

impl Record {
    pub fn of<'a>(line: u64, cells: impl Iterator<Item = Cell<'a>>) -> Self {
        let mut record = Self { line, ..Self::default() };
        for Cell { text, quoted } in cells {
            let start = record.text.len();
            record.spans.push(Span::new(start..start + text.len(), quoted));
            record.text.extend([text, ","]);
        }
        record
    }

    /// Drops cells from the end, or adds empty ones.
    pub fn resize(&mut self, len: usize) {
        self.spans.resize(len, Span::new(0..0, false));
    }

    /// How many cells there are up to the last that is not empty.
    pub fn used_len(&self) -> usize {
        self.spans.iter().rposition(|span| span.start < span.end).map_or(0, |last| last + 1)
    }

    /// For a note.
    pub fn quoted(&self, dialect: Dialect) -> String {
        let cells = self.cells().take(self.used_len());
        let text = cells.flat_map(|cell| [char::from(dialect.delimiter)].into_iter().chain(cell.text.chars()));
        quoted_line(self.line, text.skip(1))
    }

    /// Where quotes join lines that each have as many delimiters as the whole record has between its cells.
    pub fn swallowed(&self, delimiter: u8) -> Option<Swallowed> {
        let column = self.cells().position(|cell| cell.quoted && cell.text.contains(['\n', '\r']))?;
        let mut last_line = self.line;
        let mut cells_in_line = 0;
        for cell in self.cells() {
            cells_in_line += 1;
            for (index, part) in cell.text.lines().flat_map(|line| line.split('\r')).enumerate() {
                last_line += u64::from(index > 0);
                if index > 0 && !part.is_empty() {
                    (cells_in_line == self.len()).then_some(())?;
                    cells_in_line = 1;
                }
                cells_in_line += part.bytes().filter(|&byte| byte == delimiter).count();
            }
        }
        let is_whole = cells_in_line == self.len() && self.len() > 1 && last_line > self.line;
        let has_delimiter = self.cell(column).text.as_bytes().contains(&delimiter);
        (is_whole && has_delimiter).then_some(Swallowed { first_line: self.line, last_line, column })
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    #[inline]
    pub fn cell(&self, index: usize) -> Cell<'_> {
        let Span { start, end, quoted } = self.spans[index];
        Cell { text: &self.text[start as usize..end as usize], quoted }
    }

    /// The text of a cell if it is not in quotes, with no check of where its characters start.
    #[inline(always)]
    pub fn bare_cell(&self, index: usize) -> Option<&[u8]> {
        let Span { start, end, quoted } = self.spans[index];
        (!quoted).then(|| &self.text.as_bytes()[start as usize..end as usize])
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|index| self.cell(index))
    }

    /// How many cells are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.text.is_empty()).count()
    }
}

/// Lines that are one record, but would each be a row if quotes were ordinary characters.
#[derive(Clone, Copy, Debug)]
pub(super) struct Swallowed {
    pub first_line: u64,
    pub last_line: u64,
    /// The place of the quoted cell.
    pub column: usize,
}

/// A row that is not as wide as the table.
#[derive(Clone, Copy)]
pub(super) struct Ragged {
    pub line: u64,
    pub cells: usize,
    pub header_line: u64,
    pub width: usize,
    pub has_backslash: bool,
    pub has_quotes: bool,
    /// How many rows there are from this one on, if they may be a footer.
    pub rows_to_end: Option<usize>,
}

/// Why rows could not be read.
pub(super) struct Unreadable {
    pub error: Error,
    pub cause: Cause,
}

/// The causes that another reading of the file may remove.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// The text is not UTF-8.
    Undecodable {
        line: u64,
    },
    Ragged(Ragged),
    /// A quoted cell does not end where a cell should.
    BadQuote,
    Other,
}

impl From<Error> for Unreadable {
    fn from(error: Error) -> Self {
        Self { error, cause: Cause::Other }
    }
}

/// Where a cell starts.
#[derive(Clone, Copy)]
struct CellStart {
    /// In the text of its record.
    offset: usize,
    line: u64,
}

pub(super) struct Records<R> {
    input: R,
    buffer: Vec<u8>,
    unread: Range<usize>,
    dialect: Dialect,
    line: u64,
    /// The last line ended in a carriage return, so a line feed now belongs to it.
    after_return: bool,
    /// What has been trimmed from the record that is being read. It counts toward the limit.
    trimmed_bytes: usize,
    /// The first such record that has been read.
    pub swallowed: Option<Swallowed>,
}

impl<R: Read> Records<R> {
    pub fn new(input: R, dialect: Dialect) -> Self {
        Self {
            input,
            buffer: Vec::new(),
            unread: 0..0,
            dialect,
            line: 1,
            after_return: false,
            trimmed_bytes: 0,
            swallowed: None,
        }
    }

    /// What has been taken from the input and not yet read.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    /// Moves as many whole records as fit `max_bytes` to a reader of their own. That may be none.
    pub fn take_whole(&mut self, max_bytes: usize) -> Result<Records<io::Empty>> {
        self.start_line()?;
        let mut text = Vec::with_capacity(max_bytes);
        text.extend_from_slice(&self.buffered()[..self.unread.len().min(max_bytes)]);
        self.unread.start += text.len();
        let missing_bytes = (max_bytes - text.len()) as u64;
        self.input.by_ref().take(missing_bytes).read_to_end(&mut text).map_err(read_error)?;

        let len = if text.len() < max_bytes { text.len() } else { boundary::whole_records(&text, self.dialect) };
        self.buffer = [&text[len..], self.buffered()].concat();
        self.unread = 0..self.buffer.len();
        text.truncate(len);
        let line = self.line;
        self.line += boundary::line_ends(&text);
        self.after_return = text.ends_with(b"\r");
        Ok(Records { buffer: text, unread: 0..len, line, ..Records::new(io::empty(), self.dialect) })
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
        self.buffer.resize(READ_BYTES, 0);
        loop {
            match self.input.read(&mut self.buffer) {
                Ok(read) => break self.unread = 0..read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(read_error(error)),
            }
        }
        Ok(())
    }

    /// Moves bytes to `out` up to `stop` or a line end, and takes and returns that byte.
    #[inline]
    fn copy_until(&mut self, stop: u8, out: &mut Vec<u8>, cell: CellStart) -> Result<Option<u8>, Unreadable> {
        while self.peek()?.is_some() {
            let unread = &self.buffer[self.unread.clone()];
            let end = match self.dialect.escapes {
                true => unread.iter().position(|&byte| byte == stop || matches!(byte, b'\n' | b'\r' | b'\\')),
                false => memchr3(stop, b'\n', b'\r', unread),
            };
            out.extend_from_slice(&unread[..end.unwrap_or(unread.len())]);
            let is_record_over = out.len() + self.trimmed_bytes > MAX_RECORD_BYTES;
            if is_record_over || out.len() - cell.offset > MAX_CELL_BYTES {
                let is_open = stop == b'"' && !is_record_over;
                let error = oversized(cell.line, is_record_over, is_open);
                return Err(Unreadable { error, cause: if is_open { Cause::BadQuote } else { Cause::Other } });
            }
            let Some(end) = end else {
                self.unread.start = self.unread.end;
                continue;
            };
            let byte = unread[end];
            self.unread.start += end + 1;
            if !(self.dialect.escapes && byte == b'\\') {
                return Ok(Some(byte));
            }
            out.push(self.escaped()?);
        }
        Ok(None)
    }

    /// Takes what a backslash escapes. Before anything else it stands for itself, as in `\N`.
    fn escaped(&mut self) -> Result<u8> {
        let byte = match self.peek()? {
            Some(b'n') => b'\n',
            Some(b'r') => b'\r',
            Some(b't') => b'\t',
            Some(b'\n') => {
                self.line += 1;
                b'\n'
            }
            Some(byte) if matches!(byte, b'"' | b'\'' | b'\\') || byte == self.dialect.delimiter => byte,
            _ => return Ok(b'\\'),
        };
        self.unread.start += 1;
        Ok(byte)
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
        let end_line = self.line.saturating_add(count);
        while self.line < end_line && self.start_line()? {
            self.trimmed_bytes = 0;
            let start = CellStart { offset: 0, line: self.line };
            let end = self.copy_until(b'\n', &mut Vec::new(), start).map_err(|why| why.error)?;
            self.end_line(end);
        }
        Ok(())
    }

    fn skip_padding(&mut self, line: u64) -> Result<()> {
        while self.peek()?.is_some_and(|byte| self.dialect.is_padding(byte)) {
            let padding = self.buffered().iter().take_while(|&&byte| self.dialect.is_padding(byte)).count();
            self.unread.start += padding;
            self.trimmed_bytes += padding;
            if self.trimmed_bytes > MAX_RECORD_BYTES {
                return Err(oversized(line, true, false));
            }
        }
        Ok(())
    }

    /// Reads from after an opening quote to the delimiter or line end that follows the closing one.
    fn quoted(&mut self, out: &mut Vec<u8>) -> Result<Option<u8>, Unreadable> {
        let line = self.line;
        let start = CellStart { offset: out.len(), line };
        loop {
            match self.copy_until(b'"', out, start)? {
                None => return Err(bad_quote(line, "a quote opens and never closes")),
                Some(b'"') if self.peek()? == Some(b'"') => {
                    self.unread.start += 1;
                    out.push(b'"');
                }
                Some(b'"') => break,
                Some(end) => {
                    self.line += u64::from(end == b'\n' || self.peek()? != Some(b'\n'));
                    out.push(end);
                }
            }
        }
        self.skip_padding(line)?;
        let Some(byte) = self.peek()? else { return Ok(None) };
        self.unread.start += 1;
        if matches!(byte, b'\r' | b'\n') || byte == self.dialect.delimiter {
            Ok(Some(byte))
        } else {
            Err(bad_quote(line, "text follows a closing quote"))
        }
    }

    /// Reads the next record into `record`, or returns false at the end.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        self.read_or_why(record).map_err(|why| why.error)
    }

    /// As [`Self::read`], for a caller that may try another encoding.
    pub fn read_or_why(&mut self, record: &mut Record) -> Result<bool, Unreadable> {
        if !self.start_line()? {
            return Ok(false);
        }
        record.line = self.line;
        if self.read_line(record).is_none() {
            self.read_any(record)?;
        }
        Ok(true)
    }

    /// Reads a simple record that is whole in the buffer. For any other it takes nothing, and gives `None`.
    fn read_line(&mut self, record: &mut Record) -> Option<()> {
        let unread = self.buffered();
        let len = memchr2(b'\n', b'\r', unread)?;
        if self.dialect.escapes && memchr(b'\\', &unread[..len]).is_some() {
            return None;
        }
        record.spans.clear();
        line::split(&unread[..len], self.dialect, &mut record.spans)?;
        let text = str::from_utf8(&unread[..len]).ok().filter(|_| record.len() as u64 <= limits::MAX_COLUMNS)?;
        record.text.clear();
        record.text.push_str(text);
        self.end_line(Some(unread[len]));
        self.unread.start += len + 1;
        Some(())
    }

    fn read_any(&mut self, record: &mut Record) -> Result<(), Unreadable> {
        let mut text = std::mem::take(&mut record.text).into_bytes();
        text.clear();
        record.spans.clear();
        self.trimmed_bytes = 0;
        let Dialect { delimiter, quotes, trim, .. } = self.dialect;
        loop {
            let start = CellStart { offset: text.len(), line: self.line };
            if trim {
                self.skip_padding(start.line)?;
            }
            let quoted = quotes && self.peek()? == Some(b'"');
            let end = if quoted {
                self.unread.start += 1;
                self.quoted(&mut text)?
            } else {
                self.copy_until(delimiter, &mut text, start)?
            };
            while trim && !quoted && text[start.offset..].last().is_some_and(|&byte| self.dialect.is_padding(byte)) {
                text.pop();
                self.trimmed_bytes += 1;
            }
            record.spans.push(Span::new(start.offset..text.len(), quoted));
            text.push(b',');
            if end != Some(delimiter) || delimiter == NO_DELIMITER {
                self.end_line(end);
                break;
            } else if record.len() as u64 >= limits::MAX_COLUMNS {
                let (line, limit) = (record.line, limits::MAX_COLUMNS);
                let message = format!("line {line} has more than the limit of {limit} columns");
                return Err(InvalidKind::Input.error(message).into());
            }
        }
        record.text = String::from_utf8(text).map_err(|_| Unreadable {
            error: InvalidKind::Input.error(format!("line {} is not valid in the file's encoding", record.line)),
            cause: Cause::Undecodable { line: record.line },
        })?;
        if self.line > record.line + 1 && self.swallowed.is_none() {
            self.swallowed = record.swallowed(delimiter);
        }
        Ok(())
    }
}

#[cold]
fn bad_quote(line: u64, what: &str) -> Unreadable {
    Unreadable { error: InvalidKind::Input.error(format!("line {line}: {what}")), cause: Cause::BadQuote }
}

#[cold]
pub(super) fn oversized(line: u64, whole_record: bool, quoted: bool) -> Error {
    let (what, limit) = if whole_record { ("row", MAX_RECORD_BYTES as u64) } else { ("cell", limits::MAX_VALUE_BYTES) };
    let hint = if quoted { ", as its quote does not close" } else { "" };
    InvalidKind::Input.error(format!("line {line}: a {what} is over the limit of {} MiB{hint}", limit >> 20))
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// Gives one byte a call, so that every state meets the end of the buffer.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    /// Adds each record to `seen` with its line, and a quoted cell in angle brackets.
    fn show(records: &mut Records<impl Read>, most: usize, seen: &mut Vec<String>) -> Result<usize> {
        let mut record = Record::default();
        let mut count = 0;
        while count < most && records.read(&mut record)? {
            let cells =
                record.cells().map(|cell| if cell.quoted { format!("<{}>", cell.text) } else { cell.text.into() });
            seen.push(format!("{}:{}", record.line, cells.collect::<Vec<_>>().join("|")));
            count += 1;
        }
        Ok(count)
    }

    #[test]
    fn records_keep_their_lines_and_quotes_across_reads() {
        let text = "a, \"b\"\"\r\nc\" ,\r\n\r d e ,5\" é\n\"\"";
        let mut records = Records::new(
            Trickle(text.as_bytes()),
            Dialect { delimiter: b',', quotes: true, trim: true, escapes: false },
        );
        let mut seen = Vec::new();
        show(&mut records, usize::MAX, &mut seen).unwrap();
        assert_eq!(seen, ["1:a|<b\"\r\nc>|", "3:", "4:d e|5\" é", "5:<>"]);
    }

    #[test]
    fn whole_lines_and_blocks_give_the_records_and_errors_of_single_bytes() {
        let pieces = [
            ",",
            ",",
            "\t",
            " ",
            "\"",
            "\"\"",
            ",\"",
            "\",",
            "\n",
            "\n",
            "\r",
            "\r\n",
            "a",
            "é",
            "\\",
            "\\r",
            "longer than a word",
        ];
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..5000 {
            let text: String =
                (0..rng.random_range(0..30)).map(|_| pieces[rng.random_range(0..pieces.len())]).collect();
            let delimiter = [b',', b',', b'\t', NO_DELIMITER][rng.random_range(0..4)];
            let dialect =
                Dialect { delimiter, quotes: rng.random_bool(0.9), trim: rng.random(), escapes: rng.random_bool(0.3) };
            let (mut expected, mut seen) = (Vec::new(), Vec::new());
            let ending = show(&mut Records::new(Trickle(text.as_bytes()), dialect), usize::MAX, &mut expected);

            let mut records = Records::new(text.as_bytes(), dialect);
            let block_bytes = rng.random_range(1..80);
            let mut in_blocks = || loop {
                let count = show(&mut records.take_whole(block_bytes)?, usize::MAX, &mut seen)?;
                if count == 0 && show(&mut records, 1, &mut seen)? == 0 {
                    return Ok(());
                }
            };
            let error = in_blocks().err().map(|error: Error| error.to_string());
            assert_eq!((seen, error), (expected, ending.err().map(|error| error.to_string())), "{text:?} {dialect:?}");
        }
    }
}
