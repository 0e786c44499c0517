//! Writes a table as CSV that imports back equal.

use std::io::Write;

use super::evidence::is_plainly_text;
use super::options::ExportOptions;
use super::quoting::{DELIMITERS, NULL_ROW_CELL, may_be_split, name_needs_quotes, needs_quotes};
use crate::interop::batches::Batches;
use crate::interop::text::number::Number;
use crate::interop::text::printable::printable;
use crate::interop::transfer::{Transfer, project, write_error};
use crate::{Column, DataType, Result, Table, Value, text};

const BATCH_ROWS: u64 = 1 << 13;
const FLUSH_BYTES: usize = 1 << 16;

/// Writes the header and the rows of `table`, but not the deleted ones, as UTF-8 with line feeds.
///
/// Values are spelled as [`text::write`] does. Quotes keep apart what would look alike: a null is an empty cell and an
/// empty string is `""`, and a column of strings that could all pass for numbers or dates is quoted throughout. A row
/// of nothing but nulls is `\N` in each cell. It costs one scan of each column, or up to two of a column of
/// floats or strings, in a bounded heap. `out` needs no buffer. `progress` hears the share of the work that is done,
/// from 0 to 1.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let mut out = Vec::new();
/// let done = entrocol::csv::export(&store.snapshot().table()?, &mut out, &Default::default(), |_| {})?;
/// assert_eq!((done.rows, str::from_utf8(&out)?), (3, "size\n3\n5\n8\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::NotFound`] for an unknown column. [`Error::Invalid`] for a repeated one, a store with none, or options that
/// [`ExportOptions::check`] refuses. After [`Error::Io`] or [`Error::Damaged`], `out` may have some of the rows.
///
/// [`Error::NotFound`]: crate::Error::NotFound
/// [`Error::Invalid`]: crate::Error::Invalid
/// [`Error::Io`]: crate::Error::Io
/// [`Error::Damaged`]: crate::Error::Damaged
pub fn export(
    table: &Table,
    mut out: impl Write,
    options: &ExportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    run(table, &mut out, options, &mut progress)
}

fn run(table: &Table, out: &mut dyn Write, options: &ExportOptions, progress: &mut dyn FnMut(f64)) -> Result<Transfer> {
    options.check()?;
    let columns = project(table, &options.columns)?;
    let styles = columns.iter().map(|column| Style::of(table, column, options)).collect::<Result<Vec<_>>>()?;
    // With one column, only the cells can suggest a delimiter to a reader, so none of them may.
    let mut delimiters = vec![options.delimiter];
    delimiters.extend(DELIMITERS.iter().filter(|_| columns.len() == 1));
    let mut writer = Writer { options, delimiters, text: String::new(), formulas: 0, first_formula: None };
    for (column, style) in columns.iter().zip(&styles) {
        let quoted = *style == Style::QuotedWithName || name_needs_quotes(column.name());
        writer.string(column.name(), quoted, column);
    }
    writer.end_row();

    let mut batches = Batches::new(0..table.len(), &columns, BATCH_ROWS);
    let mut batch = vec![Vec::new(); columns.len()];
    let (mut rows, mut null_rows) = (0, 0u64);
    while let Some(range) = batches.next() {
        for (column, values) in columns.iter().zip(&mut batch) {
            values.clear();
            table.snapshot().scan(column, range.clone(), values)?;
        }
        batches.observe(range.end - range.start, batch.iter().flatten().map(heap_bytes).sum());
        for row in table.live(range.clone())?.ones() {
            let values = batch.iter().map(|values| &values[row as usize]);
            let all_null = options.null.is_empty() && values.clone().all(|value| matches!(value, Value::Null));
            for ((value, column), style) in values.zip(&columns).zip(&styles) {
                writer.value(value, column, *style, if all_null { NULL_ROW_CELL } else { &options.null });
            }
            writer.end_row();
            (rows, null_rows) = (rows + 1, null_rows + u64::from(all_null));
            if writer.text.len() >= FLUSH_BYTES {
                out.write_all(writer.text.as_bytes()).map_err(write_error)?;
                writer.text.clear();
            }
        }
        progress(range.end as f64 / table.len() as f64);
    }
    out.write_all(writer.text.as_bytes()).and_then(|()| out.flush()).map_err(write_error)?;

    let mut notes = Vec::new();
    if let (Some(column), false) = (writer.first_formula, options.escape_formulas) {
        notes.push(format!(
            "a spreadsheet would run some cells as formulas ({} in all, the first in column {column:?}); \
             --escape-formulas neutralises them",
            writer.formulas
        ));
    }
    if null_rows > 0 {
        notes
            .push(format!(r"rows of nothing but nulls are written as \N ({null_rows} in all); --null sets a spelling"));
    }
    Ok(Transfer { rows, notes })
}

fn heap_bytes(value: &Value) -> u64 {
    match value {
        Value::String(text) => text.len() as u64,
        Value::Bytes(bytes) => bytes.len() as u64,
        _ => 0,
    }
}

/// What a column needs so that a reader does not take it for another type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Plain,
    /// Strings, none of which shows that the column is text.
    Quoted,
    /// The same, where the delimiter in them would explain their quotes. Quotes around the name mark the column.
    QuotedWithName,
    /// Floats that are all whole numbers, and so get `.0`.
    Pointed,
}

impl Style {
    /// Reads up to the first value that shows the column's type, which nearly always is the first of all.
    fn of(table: &Table, column: &Column<Value>, options: &ExportOptions) -> Result<Self> {
        let mut style = match column.column_type().data_type {
            DataType::String => None,
            DataType::F32 | DataType::F64 => Some(Self::Pointed),
            _ => return Ok(Self::Plain),
        };
        let mut batches = Batches::new(0..table.len(), std::slice::from_ref(column), BATCH_ROWS);
        while let Some(range) = batches.next() {
            let mut values = Vec::new();
            table.snapshot().scan(column, range.clone(), &mut values)?;
            batches.observe(range.end - range.start, values.iter().map(heap_bytes).sum());
            for row in table.live(range)?.ones() {
                match &values[row as usize] {
                    Value::String(text) if is_plainly_text(text) => return Ok(Self::Plain),
                    Value::String(text) if style.is_none() => {
                        let explained = may_be_split(text, options.delimiter);
                        style = Some(if explained { Self::QuotedWithName } else { Self::Quoted });
                    }
                    Value::F32(value) if value.fract() != 0.0 => return Ok(Self::Plain),
                    Value::F64(value) if value.fract() != 0.0 => return Ok(Self::Plain),
                    _ => {}
                }
            }
        }
        Ok(style.unwrap_or(Self::Plain))
    }
}

/// Builds rows of text. Each cell is followed by the delimiter, and `end_row` takes the last one back.
struct Writer<'a> {
    options: &'a ExportOptions,
    /// The bytes that put a string in quotes.
    delimiters: Vec<u8>,
    text: String,
    formulas: u64,
    first_formula: Option<String>,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value, column: &Column<Value>, style: Style, null: &str) {
        match value {
            Value::Null => self.text.push_str(null),
            Value::String(text) => {
                let quoted = style != Style::Plain || *text == self.options.null || text == NULL_ROW_CELL;
                return self.string(text, quoted, column);
            }
            _ => {
                let start = self.text.len();
                text::write(&mut self.text, value, &column.column_type().data_type);
                if style == Style::Pointed && !self.text[start..].contains('e') {
                    self.text.push_str(".0");
                }
                let spelled = &self.text[start..];
                if spelled == null || spelled.as_bytes().contains(&self.options.delimiter) {
                    self.text.insert(start, '"');
                    self.text.push('"');
                }
            }
        }
        self.text.push(self.options.delimiter.into());
    }

    fn string(&mut self, text: &str, quoted: bool, column: &Column<Value>) {
        let formula =
            text.len() > 1 && text.starts_with(['=', '+', '-', '@', '\t', '\r']) && Number::scan(text).is_none();
        if formula {
            self.formulas += 1;
            self.first_formula.get_or_insert_with(|| column.name().to_owned());
        }
        let text = if self.options.escape_controls { printable(text) } else { text.into() };
        let quoted = quoted || needs_quotes(&text, &self.delimiters);
        self.text.push_str(if quoted { "\"" } else { "" });
        self.text.push_str(if formula && self.options.escape_formulas { "'" } else { "" });
        if quoted {
            for part in text.split('"') {
                self.text.push_str(part);
                self.text.push_str("\"\"");
            }
            self.text.pop();
        } else {
            self.text.push_str(&text);
        }
        self.text.push(self.options.delimiter.into());
    }

    fn end_row(&mut self) {
        self.text.pop();
        self.text.push('\n');
    }
}
