//! Tells from the first rows why they are not as wide as their header.
//!
//! A delimiter that lacks its quotes, or a cell that was lost, also changes a row's width, and would put values in the
//! wrong column. So each guess needs a habit that many rows share.

use std::collections::HashSet;

use super::evidence::is_plainly_text;
use super::head::{is_typed, is_typed_column, values};
use super::records::Record;
use super::words;

/// A row of one cell is more likely a remark, or the start of a row that was cut off.
pub(super) const FEWEST_GUESSED_CELLS: usize = 2;

/// Passes over what is likely to be a footer.
fn table_rows(rows: &[Record]) -> impl Iterator<Item = &Record> + Clone {
    rows.iter().filter(|row| row.len() >= FEWEST_GUESSED_CELLS && !words::is_remark(row.cell(0).text))
}

/// How many empty cells half of the rows or more have beyond `width`.
pub(super) fn spare_cells(width: usize, rows: &[Record]) -> usize {
    let spare = |row: &Record| if row.used_len() <= width { row.len().saturating_sub(width) } else { 0 };
    let mut counts: Vec<usize> = table_rows(rows).map(spare).collect();
    counts.sort_unstable();
    counts.get(counts.len() / 2).copied().unwrap_or(0)
}

/// Whether each row starts with a name of its own, for which `header` has no cell.
pub(super) fn has_row_names(header: &Record, rows: &[Record], delimiter: u8) -> bool {
    let mut seen = HashSet::new();
    let mut is_named = |row: &Record| row.len() == header.len() + 1 && seen.insert(row.cell(0).text.to_owned());
    let names = || table_rows(rows).map(|row| row.cell(0));
    let is_quoted = header.cells().chain(names()).all(|cell| cell.quoted);
    // With commas, `cup,4,50` would pass for a name and two numbers.
    let is_matrix = || {
        delimiter != b','
            && names().all(|name| is_plainly_text(name.text))
            && (1..=header.len()).all(|column| is_typed_column(rows, column))
    };
    names().next().is_some() && table_rows(rows).all(&mut is_named) && (is_quoted || is_matrix())
}

/// The first short row, if the writer of the file seems to leave out the empty cells at the end of each row.
pub(super) fn first_short_row(width: usize, rows: &[Record], delimiter: u8) -> Option<&Record> {
    let full: Vec<Record> = rows.iter().filter(|row| row.len() == width).cloned().collect();
    let short: Vec<&Record> = table_rows(rows).filter(|row| row.len() < width).collect();
    let is_habit = short.len() > 1 && full.last()?.line > short[0].line;
    if !is_habit || full.iter().any(|row| row.used_len() < width) {
        return None;
    }
    let is_in_place = |column: usize| {
        let mut cells = short.iter().filter(|row| column < row.len()).map(|row| row.cell(column));
        let is_numeric = is_typed_column(&full, column);
        let is_text = values(&full, column).all(is_plainly_text);
        !cells.any(|cell| {
            let has_swallowed = cell.text.as_bytes().contains(&delimiter) && delimiter == b'\t';
            has_swallowed || is_numeric && is_plainly_text(cell.text) || is_text && is_typed(cell.text)
        })
    };
    (0..width).all(is_in_place).then_some(short[0])
}
