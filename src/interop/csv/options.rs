//! What a caller can say instead of leaving it to a guess.

use std::num::NonZeroU64;
use std::str::FromStr;

use super::charset::Charset;
use super::quoting::Specials;
use crate::interop::target::Binding;
use crate::{DataType, Error, InvalidKind, Result};

/// No sheet has more rows of names than this.
const MAX_HEADER_ROWS: u8 = 10;
/// The last hundred years of four digits start here.
const MAX_EARLIEST_YEAR: i16 = 9900;

/// How to read a CSV file. The default guesses everything.
///
/// ```
/// use std::io::Cursor;
/// use entrocol::{DataType, Value, csv};
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// let mut options = csv::ImportOptions::default();
/// options.types = vec![("zip".into(), DataType::String)];
/// options.decimal_mark = Some(csv::DecimalMark::Comma);
/// options.date_format = Some(csv::DateFormat::DayFirst);
/// options.check()?;
///
/// let mut tx = store.begin()?;
/// csv::import(&mut tx, Cursor::new("zip;people;day\n5003;1.200;01/02/1970\n"), &options, |_| {})?;
/// assert_eq!(tx.table()?.row(0)?, [Value::String("5003".into()), Value::Int(1200), Value::Date(31)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The columns to take, in this order. Empty takes all.
    pub columns: Vec<String>,
    /// The ASCII character between cells.
    pub delimiter: Option<u8>,
    /// Each line is one cell, whatever it holds.
    pub single_column: bool,
    /// A label of the WHATWG Encoding Standard, such as `windows-1251`, or `cp437`, `cp850` or `cp852`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// How many lines stand above the table.
    pub skip_lines: Option<u64>,
    /// How many rows are joined to make the names. If this is given, no row under them is taken for one of units.
    pub header_rows: Option<u8>,
    /// How many lines stand between the header and the rows, such as one of units.
    pub skip_after_header: u64,
    /// How many rows stand under the table, such as one of totals. Blank ones do not count.
    pub skip_footer: Option<u64>,
    /// The first row holds data. The columns are then `column1`, `column2` and so on, or those of the store.
    pub no_header: bool,
    /// Each row starts with a cell for which the header has no name.
    pub row_names: bool,
    /// A short row is filled up with nulls, and the empty cells that make a row too long are left out.
    pub ragged_rows: bool,
    /// Quotation marks enclose cells, even where such a cell seems to have swallowed whole rows.
    pub quotes: bool,
    /// Quotation marks are ordinary characters.
    pub no_quotes: bool,
    /// A backslash makes a quote, a delimiter, a line feed or a backslash part of the cell. `\n`, `\r` and `\t` are as
    /// in Rust.
    pub backslash_escapes: bool,
    /// Spaces around a text belong to it.
    pub no_trim: bool,
    /// A blank row is a row of nulls, and is not left out.
    pub keep_blank_rows: bool,
    /// The texts that stand for null in every column, besides the empty cell. If there is none, `NA`, `NULL`, `\N` and the
    /// like are null in the columns that are not text.
    pub null: Vec<String>,
    /// Column names, each with the type it must have. A column of numbers may then be written as in `$4.50`, `7%` or
    /// `(12.00)`.
    pub types: Vec<(String, DataType)>,
    /// The columns in which a null is an error. Every other new column is nullable.
    pub not_null: Vec<String>,
    /// How dates are written, where not as in ISO 8601.
    pub date_format: Option<DateFormat>,
    /// A year of two digits is this one, or one of the 99 after it. The default is 1969.
    pub earliest_year: Option<i16>,
    /// The mark before a number's fraction.
    pub decimal_mark: Option<DecimalMark>,
    /// Column names, each with the mark that holds for it alone.
    pub decimal_marks: Vec<(String, DecimalMark)>,
    pub(in crate::interop) binding: Binding,
}

impl ImportOptions {
    /// Finds, in constant time, the mistakes that need no file to be seen. An import does this too.
    ///
    /// # Errors
    /// [`Error::Invalid`] for an unknown encoding, or a delimiter that is a letter, a digit, a quote, a line end or not
    /// ASCII, for a number out of its range, or for options that contradict each other.
    pub fn check(&self) -> Result<()> {
        let mistakes = [
            (self.no_header && self.skip_after_header > 0, "--skip-after-header needs a header; use --skip-lines"),
            (self.no_header && self.header_rows.is_some(), "--header-rows contradicts --no-header"),
            (self.no_header && self.row_names, "--row-names needs a header"),
            (self.quotes && self.no_quotes, "--quotes contradicts --no-quotes"),
            (self.single_column && self.delimiter.is_some(), "--single-column contradicts --delimiter"),
            (self.single_column && self.row_names, "--single-column contradicts --row-names"),
            (self.backslash_escapes && self.delimiter == Some(b'\\'), "a backslash cannot both escape and delimit"),
        ];
        if let Some((_, message)) = mistakes.into_iter().find(|(is_made, _)| *is_made) {
            return Err(InvalidKind::Argument.error(message));
        } else if self.header_rows.is_some_and(|rows| !(1..=MAX_HEADER_ROWS).contains(&rows)) {
            return Err(InvalidKind::Argument.error(format!("--header-rows takes 1 to {MAX_HEADER_ROWS}")));
        } else if self.earliest_year.is_some_and(|year| !(0..=MAX_EARLIEST_YEAR).contains(&year)) {
            return Err(InvalidKind::Argument.error(format!("--earliest-year takes 0 to {MAX_EARLIEST_YEAR}")));
        }
        self.delimiter.map(check_delimiter).transpose()?;
        self.encoding.as_deref().map(Charset::named).transpose().map(drop)
    }
}

/// What stands between a number's whole part and its fraction. The other of the two may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// How a file writes its dates. It parses from `day-first`, `month-first`, `serial` or a pattern, and gives [`Error::Invalid`]
/// for other text.
///
/// ```
/// use entrocol::csv::DateFormat;
///
/// assert_eq!("day-first".parse::<DateFormat>()?, DateFormat::DayFirst);
/// assert!("dd/mm/yyyy".parse::<DateFormat>().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateFormat {
    /// `01/02/2024` is in February.
    DayFirst,
    /// `01/02/2024` is in January.
    MonthFirst,
    /// A `strptime` pattern, such as `%d.%m.%y`. Columns that it does not match are guessed as usual.
    Pattern(String),
    /// The days that a spreadsheet counts, so `45322.5` is noon on 2024-01-31. Times are rounded to seconds. It holds
    /// for columns of numbers that are named like dates, or are given such a type.
    Serial,
}

impl FromStr for DateFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "day-first" => Ok(Self::DayFirst),
            "month-first" => Ok(Self::MonthFirst),
            "serial" => Ok(Self::Serial),
            _ if text.contains('%') => Ok(Self::Pattern(text.to_owned())),
            _ => Err(InvalidKind::Argument.error(format!(
                "{text:?} is no date format; use day-first, month-first, serial or a pattern such as %d/%m/%y"
            ))),
        }
    }
}

/// How to write a CSV file.
///
/// ```
/// let mut options = entrocol::csv::ExportOptions::default();
/// options.null = "n;a".into();
/// assert!(options.check().is_ok());
/// options.delimiter = b';';
/// assert!(options.check().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The columns to write, in this order. Empty writes all.
    pub columns: Vec<String>,
    /// The ASCII character between cells. The default is a comma.
    pub delimiter: u8,
    /// The text of a null. The default is the empty cell.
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

impl ExportOptions {
    /// Finds the mistakes that need no table to be seen, in time linear in `null`. An export does this too.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a delimiter that [`ImportOptions::check`] refuses, or a `null` that would need quotes.
    pub fn check(&self) -> Result<()> {
        check_delimiter(self.delimiter)?;
        if !self.null.is_empty() && Specials::new(&[self.delimiter]).need_quotes(&self.null) {
            return Err(
                InvalidKind::Argument.error(format!("{:?} cannot stand for null: it would need quotes", self.null))
            );
        }
        Ok(())
    }
}

/// How [`apply_updates`](super::apply_updates) commits. Its example shows the use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpdateOptions {
    /// How many updates make a commit. By default, all of them make one.
    pub batch: Option<NonZeroU64>,
}

fn check_delimiter(delimiter: u8) -> Result<()> {
    if !delimiter.is_ascii() || delimiter.is_ascii_alphanumeric() || b"\"\r\n".contains(&delimiter) {
        return Err(InvalidKind::Argument.error(format!("{:?} cannot be the delimiter", char::from(delimiter))));
    }
    Ok(())
}
