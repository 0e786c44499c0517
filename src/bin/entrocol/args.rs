//! The commands and their flags. The comments here are the help text.

use std::num::NonZeroU64;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand};
use entrocol::DataType;
use entrocol::command::files::Format;
use entrocol::csv::{DateFormat, DecimalMark};

const EXAMPLES: &str = "\
Examples:
  entrocol import orders.csv orders.ecol
  entrocol query orders.ecol status 0 10..20
  entrocol update orders.ecol status 7 shipped
  entrocol export orders.ecol orders.parquet

Rows count from 0. Exit status: 0 done, 1 failed, 2 wrong usage, 3 damaged store, 4 locked store.";

/// Keeps columns at close to their entropy, and reads or changes any row in constant time
#[derive(Parser)]
#[command(name = "entrocol", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// How long to wait for a locked store, before failing with status 4
    #[arg(long, global = true, value_name = "SECONDS", default_value = "0", value_parser = seconds)]
    #[arg(allow_negative_numbers = true)]
    pub wait: Duration,
}

#[derive(Subcommand)]
pub enum Command {
    /// Load CSV, TSV, JSON Lines, Parquet, Arrow or Excel files into a store
    Import(Box<Import>),
    /// Print the values of some rows, one a line
    Query(Query),
    /// Print the rows of some keys as CSV
    Get(crate::get::Get),
    /// Change one value, or apply a file of changes
    Update(Update),
    /// Erase rows for good; other rows keep their numbers
    Delete(crate::delete::Delete),
    /// Rename, add or drop columns, change their types, or declare the key
    Alter(crate::alter::Alter),
    /// Write the table as CSV, TSV, JSON Lines, Parquet or Arrow
    Export(Export),
    /// Show each column's size beside its entropy
    Stats {
        /// The store
        store: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Check every checksum, count and page
    Verify {
        /// The store
        store: PathBuf,
    },
    /// Repack a store to its smallest size
    Compact {
        /// The store
        store: PathBuf,
    },
    /// Erase the rows that are marked as deleted, and remove every trace of erased rows
    Purge {
        /// The store
        store: PathBuf,
    },
    /// Copy a store to a new file
    Backup(CopyTo),
    /// Save what is readable of a damaged store into a new one
    Salvage(CopyTo),
}

#[derive(Args)]
#[command(override_usage = "entrocol import [OPTIONS] <SOURCE>... <STORE>")]
pub struct Import {
    /// The files or folders to load, or - for standard input; and last the store to make, such as orders.ecol
    #[arg(required = true, value_name = "SOURCE... STORE")]
    pub paths: Vec<PathBuf>,
    /// Add the rows to a store that has the same columns
    #[arg(long)]
    pub append: bool,
    /// Update the store's rows whose key is there, and append the others
    #[arg(long, conflicts_with = "append")]
    pub upsert: bool,
    /// Replace the store if there is one
    #[arg(long, conflicts_with_all = ["append", "upsert"])]
    pub replace: bool,
    /// Make this column the unique key
    #[arg(long, value_name = "COLUMN")]
    pub key: Option<String>,
    /// The sheet of a workbook [default: the first]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// Take only these columns
    #[arg(long, value_name = "A,B,...")]
    pub columns: Vec<String>,
    /// The source's format [default: by its contents]
    #[arg(long)]
    pub format: Option<Format>,
    /// Print no statistics and no progress bar; notes are still printed
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    pub csv: CsvFlags,
}

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "CSV (each is guessed unless given)")]
pub struct CsvFlags {
    /// The character between cells, or "tab"
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// Each line is one cell, whatever it holds
    #[arg(long)]
    pub single_column: bool,
    /// Such as utf-8, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// How many lines stand above the table
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<u64>,
    /// How many rows are joined to make the names
    #[arg(long, value_name = "N")]
    pub header_rows: Option<u8>,
    /// How many lines stand between the header and the rows, such as one of units
    #[arg(long, value_name = "N")]
    pub skip_after_header: Option<u64>,
    /// How many rows stand under the table, such as one of totals
    #[arg(long, value_name = "N")]
    pub skip_footer: Option<u64>,
    /// The first row is data
    #[arg(long)]
    pub no_header: bool,
    /// Each row starts with a cell that the header has no name for
    #[arg(long)]
    pub row_names: bool,
    /// Fill short rows with nulls, and drop the empty cells that make a row too long
    #[arg(long)]
    pub ragged_rows: bool,
    /// A text that stands for null in every column; may be repeated
    #[arg(long, value_name = "TEXT", allow_negative_numbers = true)]
    pub null: Vec<String>,
    /// A column's type, such as zip=string or price=decimal(9,2); may be repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = typed_column)]
    pub types: Vec<(String, DataType)>,
    /// Columns that must never hold a null
    #[arg(long, value_name = "A,B,...")]
    pub not_null: Vec<String>,
    /// day-first, month-first, serial, or a pattern such as %d.%m.%y
    #[arg(long, value_name = "FORMAT")]
    pub date_format: Option<DateFormat>,
    /// The first of the hundred years that two digits stand for [default: 1969]
    #[arg(long, value_name = "YEAR")]
    pub earliest_year: Option<i16>,
    /// The mark before a number's fraction, point or comma, for all columns or for one; may be repeated
    #[arg(long, value_name = "[COLUMN=]MARK", value_parser = decimal_mark)]
    pub decimal_mark: Vec<StatedMark>,
    /// Quotes enclose cells, even where they seem to swallow rows
    #[arg(long)]
    pub quotes: bool,
    /// A backslash escapes quotes, delimiters and line breaks
    #[arg(long)]
    pub backslash_escapes: bool,
    /// Quotes are ordinary characters
    #[arg(long)]
    pub no_quotes: bool,
    /// Keep the spaces around text
    #[arg(long)]
    pub no_trim: bool,
    /// Read a blank row as a row of nulls
    #[arg(long)]
    pub keep_blank_rows: bool,
}

#[derive(Clone, PartialEq)]
pub struct StatedMark {
    /// Without one, the mark holds for all.
    pub column: Option<String>,
    pub mark: DecimalMark,
}

#[derive(Args)]
pub struct Query {
    /// The store
    pub store: PathBuf,
    /// The column's name
    pub column: String,
    /// A row number from 0, or a range: A..B leaves B out, and either end may be left open
    #[arg(required = true, value_name = "ROW", value_parser = rows, allow_negative_numbers = true)]
    pub rows: Vec<Rows>,
    /// What to print for a null
    #[arg(long, value_name = "TEXT", default_value = "NULL", allow_negative_numbers = true)]
    pub null: String,
    /// Never put a string in quotes, even if it has a line break or looks like a null
    #[arg(long)]
    pub raw: bool,
}

#[derive(Clone, Copy)]
pub enum Rows {
    One(u64),
    /// Without an end, up to the last row.
    Range(u64, Option<u64>),
}

impl Rows {
    /// Fails unless they are all among the first `len`.
    pub fn within(self, len: u64) -> entrocol::Result<Range<u64>> {
        match self {
            Self::One(row) if row < len => Ok(row..row + 1),
            Self::Range(start, end) if start.max(end.unwrap_or(0)) <= len => Ok(start..end.unwrap_or(len)),
            Self::One(start) | Self::Range(start, _) => {
                Err(entrocol::Error::RowOutOfRange { row: start.max(len), len })
            }
        }
    }
}

#[derive(Args)]
#[command(
    override_usage = "entrocol update <STORE> <COLUMN> <ROW> <VALUE|--null>\n       \
                      entrocol update <STORE> --from <FILE> [--batch <N>]",
    group = ArgGroup::new("change").required(true).args(["value", "null", "from"])
)]
pub struct Update {
    /// The store
    pub store: PathBuf,
    /// The column's name
    #[arg(required_unless_present = "from", conflicts_with = "from")]
    pub column: Option<String>,
    /// The row number, from 0
    #[arg(required_unless_present = "from", value_parser = row, allow_negative_numbers = true)]
    pub row: Option<u64>,
    /// The new value
    #[arg(allow_hyphen_values = true)]
    pub value: Option<String>,
    /// Set the value to null
    #[arg(long)]
    pub null: bool,
    /// Apply a CSV with the header row,column,value, or - for standard input
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// Commit after every N lines [default: once, at the end]
    #[arg(long, value_name = "N", conflicts_with = "column")]
    pub batch: Option<NonZeroU64>,
}

#[derive(Args)]
pub struct Export {
    /// The store
    pub store: PathBuf,
    /// A file ending in .csv, .tsv, .jsonl, one of those and .gz, .parquet or .arrow [default: CSV on standard output]
    pub dest: Option<PathBuf>,
    /// Replace DEST if it exists
    #[arg(long)]
    pub replace: bool,
    /// Write only these columns
    #[arg(long, value_name = "A,B,...")]
    pub columns: Vec<String>,
    /// The format [default: by the extension of DEST]
    #[arg(long)]
    pub format: Option<Format>,
    /// The character between cells, or "tab"
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = "CSV")]
    pub delimiter: Option<u8>,
    /// What to write for a null [default: nothing]
    #[arg(long, value_name = "TEXT", allow_negative_numbers = true, help_heading = "CSV")]
    pub null: Option<String>,
    /// Put ' before text that a spreadsheet would run as a formula
    #[arg(long, help_heading = "CSV")]
    pub escape_formulas: bool,
}

#[derive(Args)]
pub struct CopyTo {
    /// The store to read
    pub store: PathBuf,
    /// The new store
    pub dest: PathBuf,
    /// Replace DEST if it is a store
    #[arg(long)]
    pub replace: bool,
}

/// Splits lists of names at their commas. `\,` is a comma inside a name.
pub fn column_names(lists: &[String]) -> Vec<String> {
    // No argument can hold a NUL, so it is free to stand in.
    let lists = lists.iter().map(|list| list.replace("\\,", "\0"));
    lists.flat_map(|list| list.split(',').map(|name| name.replace('\0', ",")).collect::<Vec<_>>()).collect()
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [one] => Ok(*one),
        _ => Err("give one ASCII character, or \"tab\""),
    }
}

fn decimal_mark(text: &str) -> Result<StatedMark, &'static str> {
    let (column, mark) = text.rsplit_once('=').map_or((None, text), |(column, mark)| (Some(column.to_owned()), mark));
    match mark {
        "point" => Ok(StatedMark { column, mark: DecimalMark::Point }),
        "comma" => Ok(StatedMark { column, mark: DecimalMark::Comma }),
        _ => Err("give point or comma"),
    }
}

pub fn typed_column(text: &str) -> Result<(String, DataType), String> {
    let (name, data_type) = text.rsplit_once('=').ok_or("give COLUMN=TYPE, such as zip=string")?;
    Ok((name.to_owned(), data_type.parse().map_err(|error: entrocol::Error| error.to_string())?))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds: &f64| *seconds >= 0.0).ok_or("give seconds, such as 5 or 0.2")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn row(text: &str) -> Result<u64, &'static str> {
    text.parse().map_err(|_| "a row is a whole number, counted from 0")
}

pub fn rows(text: &str) -> Result<Rows, &'static str> {
    let Some((start, end)) = text.split_once("..") else { return row(text).map(Rows::One) };
    let [start, end] = [start, end].map(|bound| (!bound.is_empty()).then(|| row(bound)).transpose());
    match (start?.unwrap_or(0), end?) {
        (start, Some(end)) if end < start => Err("the range ends before it starts"),
        (start, end) => Ok(Rows::Range(start, end)),
    }
}
