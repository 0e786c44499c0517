//! Turns batches of rows into lines of CSV.

use std::borrow::Cow;
use std::ops::Range;

use super::evidence::is_plainly_text;
use super::footer::is_closing;
use super::options::ExportOptions;
use super::quoting::{DELIMITERS, NULL_ROW_CELL, Specials, name_needs_quotes};
use super::words;
use crate::array::FlatStrings;
use crate::interop::batches::{Made, Strings};
use crate::interop::text::number::Number;
use crate::interop::text::printable::printable;
use crate::interop::text::{write_bytes, write_to};
use crate::{Column, Result, Table, Value};

/// The characters, other than letters and digits, in the text of a value that is no string.
const PUNCTUATION: &[u8] = br"+-.:\";
/// Values of a fixed width are decoded this many rows at a time, so that they are still in the cache when written.
const STRIP_ROWS: usize = 1 << 10;
/// A guess at a cell that is no string, to size a batch's text.
const USUAL_CELL_BYTES: usize = 8;

/// What a column needs so that a reader does not take it for another type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Plain,
    /// Strings, none of which shows that the column is text.
    Quoted,
    /// The same, where the delimiter in them would explain their quotes. Quotes around the name mark the column.
    QuotedWithName,
    /// Floats that are all whole numbers, and so get `.0`.
    Pointed,
}

/// What the notes of an export tell.
#[derive(Default)]
pub(super) struct Counts {
    pub rows: u64,
    pub null_rows: u64,
    pub formulas: u64,
    pub first_formula_column: Option<usize>,
}

impl Counts {
    pub fn add(&mut self, later: &Self) {
        self.rows += later.rows;
        self.null_rows += later.null_rows;
        self.formulas += later.formulas;
        self.first_formula_column = self.first_formula_column.or(later.first_formula_column);
    }
}

#[derive(Default)]
pub(super) struct Lines {
    pub text: Vec<u8>,
    pub counts: Counts,
}

/// A batch of a column of strings or bytes, by row.
pub(super) struct StringColumn<'a> {
    flat: &'a FlatStrings,
    /// All the bytes, if they are UTF-8. One check of them is quicker than one for each row.
    text: &'a str,
}

impl<'a> StringColumn<'a> {
    pub fn new(flat: &'a FlatStrings) -> Self {
        Self { flat, text: str::from_utf8(&flat.bytes).unwrap_or_default() }
    }

    #[inline(always)]
    fn place(&self, row: usize) -> Option<Range<usize>> {
        let place = self.flat.offsets[row] as usize..self.flat.offsets[row + 1] as usize;
        (!place.is_empty() || self.flat.nulls.binary_search(&row).is_err()).then_some(place)
    }

    #[inline(always)]
    pub fn text(&self, row: usize) -> Option<Cow<'a, str>> {
        let place = self.place(row)?;
        // Only forged checksums can bring bad UTF-8 here, and `verify` reports it.
        Some(self.text.get(place.clone()).map_or_else(|| String::from_utf8_lossy(&self.flat.bytes[place]), Cow::from))
    }
}

/// Whether a row is at an end of the table, where an import may take it for units or for a footer.
#[derive(Clone, Copy)]
struct Edge {
    is_first: bool,
    is_last: bool,
}

impl Edge {
    #[inline(always)]
    fn needs_quotes(self, text: &str) -> bool {
        self.is_first && is_like_a_unit(text) || self.is_last && is_closing(text)
    }
}

fn is_like_a_unit(text: &str) -> bool {
    words::is_unit(text) || words::is_dashes(text)
}

/// A batch of one column.
enum Decoded<'a> {
    /// The current strip of it.
    Fixed(Vec<Value>),
    Strings(StringColumn<'a>),
    Bytes(StringColumn<'a>),
}

impl Decoded<'_> {
    fn is_null(&self, row: usize) -> bool {
        match self {
            Self::Fixed(values) => matches!(values[row % STRIP_ROWS], Value::Null),
            Self::Strings(strings) | Self::Bytes(strings) => strings.place(row).is_none(),
        }
    }
}

pub(super) struct Formatter<'a> {
    table: &'a Table,
    columns: &'a [Column<Value>],
    styles: &'a [Style],
    options: &'a ExportOptions,
    specials: Specials,
    /// A value that is no string may have the delimiter in it, or look like a null.
    any_value_may_need_quotes: bool,
}

impl<'a> Formatter<'a> {
    pub fn new(
        table: &'a Table,
        columns: &'a [Column<Value>],
        styles: &'a [Style],
        options: &'a ExportOptions,
    ) -> Self {
        // With one column, only the cells can suggest a delimiter to a reader, so none of them may.
        let mut delimiters = vec![options.delimiter];
        delimiters.extend(DELIMITERS.iter().filter(|_| columns.len() == 1));
        let any_value_may_need_quotes = !options.null.is_empty() || PUNCTUATION.contains(&options.delimiter);
        Self { table, columns, styles, options, specials: Specials::new(&delimiters), any_value_may_need_quotes }
    }

    pub fn header(&self) -> Lines {
        let mut lines = Lines::default();
        for (index, (column, style)) in self.columns.iter().zip(self.styles).enumerate() {
            let quoted = *style == Style::QuotedWithName || name_needs_quotes(column.name());
            self.string(&mut lines, column.name(), quoted, index);
            lines.text.push(self.separator_after(index));
        }
        lines
    }

    /// The lines of the leading rows of `rows`.
    pub fn rows(&self, rows: Range<u64>) -> Result<Made<Lines>> {
        let snapshot = self.table.snapshot();
        let batch = Strings::read(snapshot, self.columns, rows)?;
        let mut decoded = Vec::with_capacity(self.columns.len());
        for (column, flat) in self.columns.iter().zip(&batch.columns) {
            let is_text = column.column_type().data_type.is_text();
            decoded.push(match flat {
                Some(flat) if is_text => Decoded::Strings(StringColumn::new(flat)),
                Some(flat) => Decoded::Bytes(StringColumn::new(flat)),
                None => Decoded::Fixed(Vec::new()),
            });
        }

        let mut lines = Lines::default();
        lines.text.reserve(batch.bytes_of(batch.len()) + batch.len() * self.columns.len() * USUAL_CELL_BYTES);
        let first_row = self.table.next_live(0)?;
        let has_units = batch.rows.contains(&first_row) && self.may_pass_for_units(first_row)?;
        let last_row = self.last_row_among(batch.rows.clone())?;
        for start in batch.rows.clone().step_by(STRIP_ROWS) {
            let strip = start..batch.rows.end.min(start + STRIP_ROWS as u64);
            for (column, decoded) in self.columns.iter().zip(&mut decoded) {
                if let Decoded::Fixed(values) = decoded {
                    values.clear();
                    snapshot.scan(column, strip.clone(), values)?;
                }
            }
            for row in self.table.live(strip)?.ones() {
                let is_first = has_units && start + row == first_row;
                let edge = Edge { is_first, is_last: Some(start + row) == last_row };
                self.row(&mut lines, &decoded, (start - batch.rows.start + row) as usize, edge);
            }
        }
        Ok(Made { output: lines, end: batch.rows.end })
    }

    /// Whether the table's first row has no number, and has a word like `kg` where the second has no text.
    fn may_pass_for_units(&self, first_row: u64) -> Result<bool> {
        let snapshot = self.table.snapshot();
        let second_row = self.table.next_live(first_row + 1)?;
        let mut has_unit = false;
        for column in self.columns.iter().filter(|_| second_row < self.table.len()) {
            match snapshot.query(column, first_row)? {
                Value::Int(_) | Value::UInt(_) | Value::Decimal(_) => return Ok(false),
                Value::String(text) if is_like_a_unit(&text) => {
                    let below = snapshot.query(column, second_row)?;
                    has_unit |= !matches!(below, Value::String(below) if is_plainly_text(&below));
                }
                _ => {}
            }
        }
        Ok(has_unit)
    }

    /// The table's last live row, if it is one of `rows`.
    fn last_row_among(&self, rows: Range<u64>) -> Result<Option<u64>> {
        if self.table.next_live(rows.end)? < self.table.len() {
            return Ok(None);
        }
        Ok(self.table.live(rows.clone())?.ones().last().map(|index| rows.start + index))
    }

    /// `row` counts from the start of the batch.
    fn row(&self, lines: &mut Lines, decoded: &[Decoded<'_>], row: usize, edge: Edge) {
        let is_all_null = self.options.null.is_empty() && decoded.iter().all(|column| column.is_null(row));
        let null = if is_all_null { NULL_ROW_CELL } else { &self.options.null };
        lines.counts.rows += 1;
        lines.counts.null_rows += u64::from(is_all_null);
        for (index, (values, (column, &style))) in decoded.iter().zip(self.columns.iter().zip(self.styles)).enumerate()
        {
            let start = lines.text.len();
            match values {
                Decoded::Fixed(values) if !matches!(values[row % STRIP_ROWS], Value::Null) => {
                    write_to(&mut lines.text, &values[row % STRIP_ROWS], &column.column_type().data_type);
                    if style == Style::Pointed && !lines.text[start..].contains(&b'e') {
                        lines.text.extend_from_slice(b".0");
                    }
                    self.quote_if_needed(&mut lines.text, start);
                }
                Decoded::Fixed(_) => lines.text.extend_from_slice(null.as_bytes()),
                Decoded::Strings(strings) => match strings.text(row) {
                    Some(text) => {
                        let quoted = style != Style::Plain || text == self.options.null || text == NULL_ROW_CELL;
                        self.string(lines, &text, quoted || edge.needs_quotes(&text), index);
                    }
                    None => lines.text.extend_from_slice(null.as_bytes()),
                },
                Decoded::Bytes(strings) => match strings.place(row) {
                    Some(place) => {
                        write_bytes(&mut lines.text, &strings.flat.bytes[place]);
                        self.quote_if_needed(&mut lines.text, start);
                    }
                    None => lines.text.extend_from_slice(null.as_bytes()),
                },
            }
            lines.text.push(self.separator_after(index));
        }
    }

    #[inline(always)]
    fn separator_after(&self, column: usize) -> u8 {
        if column + 1 == self.columns.len() { b'\n' } else { self.options.delimiter }
    }

    /// For a value that is no string, and has been written from `start` on.
    #[inline(always)]
    fn quote_if_needed(&self, text: &mut Vec<u8>, start: usize) {
        let is_unclear = |cell: &[u8]| cell == self.options.null.as_bytes() || cell.contains(&self.options.delimiter);
        if self.any_value_may_need_quotes && is_unclear(&text[start..]) {
            text.insert(start, b'"');
            text.push(b'"');
        }
    }

    #[inline(always)]
    fn string(&self, lines: &mut Lines, text: &str, quoted: bool, column: usize) {
        let starts_formula = matches!(text.as_bytes(), [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', _, ..]);
        let is_formula = starts_formula && Number::scan(text).is_none();
        if is_formula {
            lines.counts.formulas += 1;
            lines.counts.first_formula_column.get_or_insert(column);
        }
        let text = if self.options.escape_controls { printable(text) } else { text.into() };
        let quoted = quoted || self.specials.need_quotes(&text);
        let out = &mut lines.text;
        if quoted {
            out.push(b'"');
        }
        if is_formula && self.options.escape_formulas {
            out.push(b'\'');
        }
        if quoted {
            for part in text.split('"') {
                out.extend_from_slice(part.as_bytes());
                out.extend_from_slice(b"\"\"");
            }
            out.pop();
        } else {
            out.extend_from_slice(text.as_bytes());
        }
    }
}
