//! Finds the header under a title, comments or details.

use std::collections::BTreeMap;

use super::head::is_all_text;
use super::records::Record;
use super::{uneven, words};

/// What stands above a table is at most about a page.
const MAX_TITLE_RECORDS: usize = 50;

fn is_blank(row: &Record) -> bool {
    row.filled() == 0
}

fn is_set_apart(above: &[Record]) -> bool {
    above.last().is_some_and(|row| is_blank(row) || row.cell(0).text.starts_with('#'))
}

/// How many of `rows` are a title above the header. When in doubt there is none, and a ragged row is reported.
pub(super) fn title_rows(rows: &[Record], delimiter: u8) -> Option<usize> {
    let mut widths = BTreeMap::new();
    for row in rows.iter().filter(|row| !is_blank(row)) {
        *widths.entry(row.len()).or_insert(0) += 1;
    }
    let (width, _) = widths.into_iter().max_by_key(|&(_, count)| count)?;
    if rows[0].len() == width && (rows[0].filled() * 2 > width || width == 2 && !rows.get(1).is_some_and(is_blank)) {
        return None;
    }
    above_full_header(rows, width).or_else(|| above_narrow_header(rows, width, delimiter))
}

/// For a header that is as wide as most rows.
fn above_full_header(rows: &[Record], width: usize) -> Option<usize> {
    let header = rows.iter().take(MAX_TITLE_RECORDS).position(|row| row.len() == width && row.filled() * 2 > width)?;
    let above = &rows[..header];
    // A footer may have more lines than a small table has rows.
    let is_table_above = matches!(above, [names, first, ..] if names.len() > width && first.len() == names.len());
    if is_table_above && rows[header..].iter().any(|row| words::is_remark(row.cell(0).text)) {
        return None;
    }
    let sparse = above.iter().all(|row| row.filled() <= 1 || row.len() == width);
    // A header with gaps also looks sparse. It is a title only if the next row is more like a header than data.
    let unlike_data = rows[0].len() != width || rows.get(header + 1).is_some_and(|row| !is_all_text(row));
    let names = is_all_text(&rows[header]);
    (is_set_apart(above) && (sparse || names) || sparse && names && unlike_data).then_some(header)
}

/// For a header above rows that have names in front, or delimiters behind.
fn above_narrow_header(rows: &[Record], width: usize, delimiter: u8) -> Option<usize> {
    let header = rows.iter().take(MAX_TITLE_RECORDS).position(|row| row.len() == width)?.checked_sub(1)?;
    let (above, names) = (&rows[..header], &rows[header]);
    let data: Vec<Record> = rows[header + 1..].iter().filter(|row| !is_blank(row)).cloned().collect();
    let fits = uneven::spare_cells(names.len(), &data) > 0 || uneven::has_row_names(names, &data, delimiter);
    let is_title = is_set_apart(above) || above.iter().all(|row| row.filled() <= 1);
    (names.filled() > 1 && is_all_text(names) && fits && is_title).then_some(header)
}
