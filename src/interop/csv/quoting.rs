//! What quotes and empty cells mean. The writer and the reader share these rules, which is what makes an export
//! import back equal.

use super::records::{Cell, Record};
use crate::interop::signs;

/// The delimiters that are tried on a file, the likeliest last.
pub(super) const DELIMITERS: [u8; 4] = *b",|;\t";
/// Null in a column that is otherwise not text.
const NULL_MARKERS: [&str; 7] = ["NA", "NULL", r"\N", "null", "N/A", "n/a", "#N/A"];
/// Fills a row of nothing but nulls, which would otherwise be a blank row.
pub(super) const NULL_ROW_CELL: &str = r"\N";

#[inline]
pub(in crate::interop) fn is_null_marker(text: &str) -> bool {
    text.len() <= "NULL".len()
        && matches!(text.as_bytes(), [b'N' | b'n' | b'\\' | b'#', ..])
        && NULL_MARKERS.contains(&text)
}

/// The bytes that put a cell in quotes wherever they are in it.
pub(super) struct Specials([bool; 256]);

impl Specials {
    /// For a file where any of `delimiters` may be looked for.
    pub fn new(delimiters: &[u8]) -> Self {
        let mut specials = [false; 256];
        delimiters.iter().chain(b"\"\r\n").for_each(|&byte| specials[usize::from(byte)] = true);
        Self(specials)
    }

    /// Whether `text` reads back as itself only in quotes.
    #[inline]
    pub fn need_quotes(&self, text: &str) -> bool {
        let is_padding = |byte: Option<&u8>| matches!(byte, None | Some(b' ' | b'\t'));
        let bytes = text.as_bytes();
        // With no early exit, the loop has no branch that depends on the text.
        let has_special = bytes.iter().fold(false, |found, &byte| found | self.0[usize::from(byte)]);
        has_special || is_padding(bytes.first()) || is_padding(bytes.last())
    }
}

/// Whether a column name needs quotes. At the start of a file it could also pass for a mark of another format.
pub(super) fn name_needs_quotes(name: &str) -> bool {
    Specials::new(&DELIMITERS).need_quotes(name)
        || name.contains(char::is_control)
        || ["\u{feff}", "sep=", "PAR1", "ARROW1", "BZh9"].iter().any(|start| name.starts_with(start))
        || signs::other_than_text(name.as_bytes()).is_some()
}

/// Whether `text` has `delimiter` in it, or another that a reader might settle on.
pub(super) fn may_be_split(text: &str, delimiter: u8) -> bool {
    text.bytes().any(|byte| byte == delimiter || DELIMITERS.contains(&byte))
}

/// Why the writer of a file put cells in quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    /// Only for a reason, so a column with every cell in quotes is text.
    Minimal,
    /// Around all that was not a number to it, dates too. A quoted cell is no null, but may be of any type.
    NonNumeric,
    /// Around everything, so quotes mean nothing.
    All,
}

impl Quoting {
    pub fn of(header: &Record, rows: &[Record], delimiter: u8) -> Self {
        let needless = |(index, name): (usize, Cell<'_>)| {
            let mut cells = rows.iter().filter(|row| row.len() == header.len()).map(|row| row.cell(index).text);
            // An export quotes the name of a text column whose cells would have been in quotes anyway.
            let first = cells.find(|text| !text.is_empty() && !is_null_marker(text));
            !name_needs_quotes(name.text) && first.is_some_and(|text| !may_be_split(text, delimiter))
        };
        let all_quoted = |row: &Record| row.cells().all(|cell| cell.quoted || cell.text.is_empty());
        if !all_quoted(header) || !header.cells().enumerate().any(needless) {
            Self::Minimal
        } else if rows.iter().all(all_quoted) {
            Self::All
        } else {
            Self::NonNumeric
        }
    }
}

/// What a cell is before its column's type is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Null,
    NullUnlessText,
    Value,
}

/// How one file writes null.
#[derive(Clone, Copy, Debug)]
pub(super) struct Nulls<'a> {
    /// Replaces the usual markers, if there is any.
    pub stated: &'a [String],
    pub quoting: Quoting,
}

impl Nulls<'_> {
    #[inline]
    pub fn role(&self, cell: Cell<'_>) -> Role {
        if cell.quoted && self.quoting != Quoting::All {
            if cell.text.is_empty() { Role::NullUnlessText } else { Role::Value }
        } else if cell.text.is_empty() || self.stated.iter().any(|null| null == cell.text) {
            Role::Null
        } else if self.stated.is_empty() && is_null_marker(cell.text) {
            Role::NullUnlessText
        } else {
            Role::Value
        }
    }

    pub fn is_blank(&self, row: &Record) -> bool {
        row.cells().all(|cell| cell.text.is_empty() && self.role(cell) == Role::Null)
    }

    pub fn is_null_row(&self, row: &Record) -> bool {
        self.stated.is_empty() && row.cells().all(|cell| !cell.quoted && cell.text == NULL_ROW_CELL)
    }
}
