//! Where a table lies in its file, and how its rows are written. Both passes follow it.

use super::quoting::Quoting;
use super::records::{Dialect, Record};

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub dialect: Dialect,
    pub quoting: Quoting,
    /// The lines above the header.
    pub skip: u64,
    /// The rows that are joined to make the names.
    pub header_rows: usize,
    /// The lines between the header and the rows.
    pub skip_after_header: u64,
    /// Each row starts with a cell that the header has no name for, as R writes them.
    pub has_row_names: bool,
    pub widths: Widths,
    /// Where a footer starts. The start of the file cannot show that.
    pub end_line: Option<u64>,
}

/// Which rows are part of the table though they are not as wide as it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Widths {
    /// A row with this many cells or more is filled up with nulls.
    pub fewest_cells: Option<usize>,
    /// A row may have this many empty cells too many.
    pub spare_cells: usize,
}

impl Widths {
    pub const ANY: Self = Self { fewest_cells: Some(1), spare_cells: usize::MAX };

    /// Gives `row` the `width` of the table, if it may have it.
    pub fn fit(self, row: &mut Record, width: usize) -> bool {
        let fits = match row.len().checked_sub(width) {
            Some(spare) => spare <= self.spare_cells && row.used_len() <= width,
            None => self.fewest_cells.is_some_and(|fewest| row.len() >= fewest),
        };
        if fits {
            row.resize(width);
        }
        fits
    }
}
