//! The header, and the rows beside it that are no data: more names, or units.

use std::io::Read;

use super::evidence::is_plainly_text;
use super::head::{is_all_text, is_typed, is_typed_column};
use super::layout::Layout;
use super::options::ImportOptions;
use super::quoting::{Nulls, Quoting};
use super::records::{Cell, Record, Records, Unreadable};
use super::words;
use crate::{InvalidKind, limits};

/// Reads up to the first row of data, and gives the header. In a file without one it gives that row.
pub(super) fn read(
    records: &mut Records<impl Read>,
    layout: &Layout,
    options: &ImportOptions,
) -> Result<Record, Unreadable> {
    let nulls = Nulls { stated: &options.null, quoting: layout.quoting };
    let mut rows = Vec::new();
    let mut row = Record::default();
    records.skip_lines(layout.skip)?;
    while rows.len() < layout.header_rows && records.read_or_why(&mut row)? {
        if has_long_name(&row) {
            // As a header it is refused for that, and joining would copy the name many times.
            return Ok(row);
        } else if !rows.is_empty() || !nulls.is_blank(&row) || options.no_header && options.keep_blank_rows {
            rows.push(row.clone());
        }
    }
    if rows.is_empty() {
        return Err(InvalidKind::Input.error("the file is empty: it has no header and no rows").into());
    }
    records.skip_lines(layout.skip_after_header)?;
    Ok(names(&rows, layout.has_row_names))
}

fn has_long_name(row: &Record) -> bool {
    row.cells().any(|name| name.text.len() as u64 > limits::MAX_NAME_BYTES)
}

/// The header that `rows` make.
pub(super) fn names(rows: &[Record], has_row_names: bool) -> Record {
    let header = match rows {
        [only] => only.clone(),
        _ if rows.iter().any(has_long_name) => rows[0].clone(),
        _ => joined(rows),
    };
    if !has_row_names {
        return header;
    }
    let nameless = Cell { text: "", quoted: header.cell(0).quoted };
    Record::of(header.line, [nameless].into_iter().chain(header.cells()))
}

/// Each name is the cells of its column with spaces between them. A cell also stands for the empty ones to its right,
/// as a merged cell of a spreadsheet is saved.
fn joined(rows: &[Record]) -> Record {
    let width = rows.iter().map(Record::len).max().unwrap_or(0);
    let mut current = vec![""; rows.len()];
    let mut names = Vec::new();
    for column in 0..width {
        let cells: Vec<&str> =
            rows.iter().map(|row| if column < row.len() { row.cell(column).text } else { "" }).collect();
        let highest = cells.iter().position(|text| !text.is_empty()).unwrap_or(0);
        current[highest..].copy_from_slice(&cells[highest..]);
        let mut parts: Vec<&str> = current.iter().copied().filter(|text| !text.is_empty()).collect();
        parts.dedup();
        names.push(parts.join(" "));
    }
    let quoted = rows.iter().all(|row| row.cells().all(|cell| cell.quoted || cell.text.is_empty()));
    Record::of(rows[0].line, names.iter().map(|text| Cell { text, quoted }))
}

/// Whether `row`, which is directly above `header`, names groups of its columns and is no title.
pub(super) fn names_groups(row: &Record, header: &Record) -> bool {
    row.len() == header.len() && row.used_len() > 1
}

/// Where a header of `count` rows starts, if `rows[found]` is one of them.
pub(super) fn first_of(rows: &[Record], found: usize, count: usize) -> usize {
    let mut first = found;
    while first > 0 && first + count - 1 > found {
        let above = &rows[first - 1];
        let reaches_data = rows.get(first + count - 1).is_some_and(|last| !is_all_text(last));
        if !(names_groups(above, &rows[found]) || above.filled() > 0 && reaches_data) {
            break;
        }
        first -= 1;
    }
    first
}

/// Whether `header` leaves columns to be told apart by a second row: it has gaps or repeats.
pub(super) fn is_incomplete(header: &Record) -> bool {
    (1..header.len()).any(|column| {
        let (left, name) = (header.cell(column - 1).text, header.cell(column).text);
        !left.is_empty() && (name == left || name.is_empty() && (column + 1 < header.len() || column > 1))
    })
}

/// Whether `row` completes the names of `header`, above the `data`.
pub(super) fn is_second_row(header: &Record, row: &Record, data: &[Record]) -> bool {
    let names_values = |&column: &usize| is_plainly_text(row.cell(column).text) && is_typed_column(data, column);
    let fills_gap = |column: usize| {
        let (left, name) = (header.cell(column - 1).text, header.cell(column).text);
        (name.is_empty() || name == left) && names_values(&column)
    };
    row.len() == header.len()
        && is_all_text(row)
        && (1..row.len()).any(fills_gap)
        && (0..row.len()).filter(names_values).count() > 1
}

/// Whether `row` gives the units of the `data` under it.
pub(super) fn is_units(row: &Record, data: &[Record], quoting: Quoting) -> bool {
    // An export has quotes around a first row that would pass for units.
    let is_marked = quoting == Quoting::Minimal && row.cells().any(|cell| cell.quoted);
    // In a lone column, `M` above 38 and 40 is a size.
    let is_letter = row.len() == 1 && row.cell(0).text.parse().is_ok_and(char::is_alphabetic);
    if is_marked || is_letter || row.cells().any(|cell| is_typed(cell.text)) {
        return false;
    }
    // Dashes stand for no unit, or rule the header off.
    if row.len() > 1 && row.cells().all(|cell| cell.text.is_empty() || words::is_dashes(cell.text)) {
        return row.cells().enumerate().any(|(column, cell)| !cell.text.is_empty() && is_typed_column(data, column));
    }
    let mut units_of_values = 0;
    let mut has_other_text = false;
    for (column, Cell { text, .. }) in row.cells().enumerate().filter(|(_, cell)| is_plainly_text(cell.text)) {
        match (words::is_unit(text), is_typed_column(data, column)) {
            (true, true) => units_of_values += 1,
            (false, false) => has_other_text |= text.contains(char::is_alphanumeric),
            _ => {}
        }
    }
    units_of_values > usize::from(has_other_text)
}
