//! Tells a single column whose values have commas in them from a table under a title.

use super::evidence::is_plainly_text;
use super::head::{is_typed_column, values};
use super::records::Record;
use super::words;

/// What a line of one cell is, above lines that a delimiter would split.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LoneLine {
    Title,
    /// It could be the header too, though less likely.
    LikelyTitle,
    Header,
    Unclear,
}

/// Whether each delimiter in `lines` has a space behind it, as in a sentence.
fn is_prose(lines: &[Record], delimiter: u8) -> bool {
    let is_spaced = |text: &str| text.split(char::from(delimiter)).skip(1).all(|rest| rest.starts_with(' '));
    lines.iter().map(|line| line.cell(0)).all(|cell| cell.quoted || is_spaced(cell.text))
}

/// Whether `header` is unlike the `data` under it.
fn stands_out(header: &Record, data: &[Record]) -> bool {
    let is_lower = |text: &str| text.starts_with(char::is_lowercase);
    header.cells().enumerate().any(|(column, name)| {
        let mut cases = values(data, column).map(is_lower).peekable();
        let differs_in_case = cases.peek().is_some() && cases.all(|case| case != is_lower(name.text));
        differs_in_case || words::is_common_name(name.text) || is_typed_column(data, column)
    })
}

/// For a `line` that is directly above a row which could be a header. The `rows` from that one on are split, and the
/// same `lines` are not.
pub(super) fn above_header(line: &str, rows: &[Record], lines: &[Record], delimiter: u8) -> LoneLine {
    let Some((header, data)) = rows.split_first() else { return LoneLine::Title };
    let is_prose = is_prose(lines, delimiter);
    if line.starts_with(['#', '`']) || words::is_remark(line) {
        LoneLine::Title
    } else if stands_out(header, data) && !(is_prose && words::is_common_name(line)) {
        let has_values = (0..header.len()).any(|column| is_typed_column(data, column));
        if has_values { LoneLine::Title } else { LoneLine::LikelyTitle }
    } else if is_prose {
        LoneLine::Header
    } else if words::is_common_name(line) || line.starts_with(char::is_lowercase) && !line.contains(' ') {
        LoneLine::Unclear
    } else {
        LoneLine::LikelyTitle
    }
}

/// Whether the delimiters in `lines`, which are under a header of one cell, clearly belong to the values.
pub(super) fn has_delimiters_in_values(lines: &[Record], delimiter: u8) -> bool {
    let cells = || lines.iter().map(|line| line.cell(0)).filter(|cell| !cell.quoted && !cell.text.is_empty());
    let split = cells().filter(|cell| cell.text.as_bytes().contains(&delimiter)).count();
    let are_numbers = split < cells().count() && !cells().any(|cell| is_plainly_text(cell.text));
    split > 0 && (is_prose(lines, delimiter) || are_numbers)
}
