//! What the first rows of a table show of its columns.

use super::evidence::is_plainly_text;
use super::quoting::is_null_marker;
use super::records::Record;

/// Whether `text` is a number, a date or the like.
pub(super) fn is_typed(text: &str) -> bool {
    !text.is_empty() && !is_null_marker(text) && !is_plainly_text(text)
}

/// The cells of a column that are not null.
pub(super) fn values(rows: &[Record], column: usize) -> impl Iterator<Item = &str> + Clone {
    let cells = rows.iter().filter(move |row| column < row.len()).map(move |row| row.cell(column).text);
    cells.filter(|text| !text.is_empty() && !is_null_marker(text))
}

/// Whether a column has values, and no text among them.
pub(super) fn is_typed_column(rows: &[Record], column: usize) -> bool {
    let mut values = values(rows, column).peekable();
    values.peek().is_some() && !values.any(is_plainly_text)
}

/// Whether `row` has nothing but text, as a header has.
pub(super) fn is_all_text(row: &Record) -> bool {
    row.cells().all(|cell| cell.text.is_empty() || is_plainly_text(cell.text))
}
