//! What a caller can say instead of leaving it to a guess.

use crate::{DataType, Error, Result};

/// How to read a CSV file. The default guesses everything.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The columns to take, in this order. Empty takes all.
    pub columns: Vec<String>,
    /// The ASCII character between cells.
    pub delimiter: Option<u8>,
    /// A label of the WHATWG Encoding Standard, such as `windows-1251`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// How many lines stand above the table.
    pub skip: Option<u64>,
    /// The first row holds data. The columns are then `column1`, `column2` and so on, or those of the store.
    pub no_header: bool,
    /// Quotation marks are ordinary characters.
    pub no_quotes: bool,
    /// Spaces around a text belong to it.
    pub no_trim: bool,
    /// A blank row is a row of nulls, and is not left out.
    pub keep_blank_rows: bool,
    /// The spellings of null in every column, besides the empty cell. If there is none, `NA`, `NULL`, `\N` and the
    /// like are null in the columns that are not text.
    pub null: Vec<String>,
    /// Column names, each with the type it must have.
    pub types: Vec<(String, DataType)>,
    /// The columns that take no nulls. Every other new column is nullable.
    pub not_null: Vec<String>,
    /// `day-first`, `month-first`, or a `strptime` pattern such as `%d.%m.%y`.
    pub date_format: Option<String>,
    /// Whether a number's fraction follows a comma, not a point.
    pub decimal_comma: Option<bool>,
}

/// How to write a CSV file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The columns to write, in this order. Empty writes all.
    pub columns: Vec<String>,
    /// The ASCII character between cells. The default is a comma.
    pub delimiter: u8,
    /// The spelling of null. The default is the empty cell.
    pub null: String,
    /// Puts `'` before each text that a spreadsheet would run as a formula. That changes the text.
    pub escape_formulas: bool,
    /// Writes control characters as escapes, for a terminal. That changes the text.
    pub escape_controls: bool,
}

impl Default for ExportOptions {
    fn default() -> Self {
        let (columns, null) = Default::default();
        Self { columns, delimiter: b',', null, escape_formulas: false, escape_controls: false }
    }
}

pub(super) fn check_delimiter(delimiter: u8) -> Result<()> {
    if !delimiter.is_ascii() || delimiter.is_ascii_alphanumeric() || b"\"\r\n".contains(&delimiter) {
        return Err(Error::Invalid(format!("{:?} cannot be the delimiter", char::from(delimiter))));
    }
    Ok(())
}
