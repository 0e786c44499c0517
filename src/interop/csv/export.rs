//! Writes a table as CSV that imports back equal.

use std::io::Write;
use std::ops::Range;

use super::evidence::is_plainly_text;
use super::format::{Formatter, Lines, StringColumn, Style};
use super::options::ExportOptions;
use super::quoting::may_be_split;
use crate::interop::batches::{self, BATCH_ROWS, Strings};
use crate::interop::pool::with_pool;
use crate::interop::transfer::{Transfer, project, write_error};
use crate::{Column, DataType, Result, Table, Value};

/// Writes the header and the rows of `table`, but not the deleted ones, as UTF-8 with line feeds.
///
/// Values are written as by [`text::write`]. Quotes keep apart what would look alike: a null is an empty cell and an
/// empty string is `""`, and a column of strings that could all pass for numbers or dates is quoted throughout. A row
/// of nothing but nulls is `\N` in each cell. It costs one scan of each column, or up to two of a column of
/// floats or strings, on all cores and in a bounded heap. `out` needs no buffer. `progress` hears the share of the work that is done,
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
/// [`text::write`]: crate::text::write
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

/// Writes the header and the given live `rows`, in their order and in constant time for each.
#[cfg(feature = "cli")]
pub fn export_rows(table: &Table, rows: &[u64], out: &mut dyn Write, options: &ExportOptions) -> Result<()> {
    options.check()?;
    let columns = project(table, &options.columns)?;
    let styles = vec![Style::Plain; columns.len()];
    let formatter = Formatter::new(table, &columns, &styles, options);
    out.write_all(&formatter.header().text).map_err(write_error)?;
    for &row in rows {
        out.write_all(&formatter.rows(row..row + 1)?.output.text).map_err(write_error)?;
    }
    out.flush().map_err(write_error)
}

fn run(table: &Table, out: &mut dyn Write, options: &ExportOptions, progress: &mut dyn FnMut(f64)) -> Result<Transfer> {
    options.check()?;
    let columns = project(table, &options.columns)?;
    let styles = columns.iter().map(|column| style_of(table, column, options)).collect::<Result<Vec<_>>>()?;
    let formatter = Formatter::new(table, &columns, &styles, options);

    let Lines { text: header, mut counts } = formatter.header();
    out.write_all(&header).map_err(write_error)?;
    let format = |rows| formatter.rows(rows);
    let mut write = |lines: Lines| {
        counts.add(&lines.counts);
        out.write_all(&lines.text).map_err(write_error)
    };
    with_pool(table.snapshot().threads(), |pool| {
        batches::for_each(pool, table, columns.len(), &format, &mut write, progress)
    })?;
    out.flush().map_err(write_error)?;

    let mut notes = Vec::new();
    if let (Some(column), false) = (counts.first_formula_column, options.escape_formulas) {
        notes.push(format!(
            "a spreadsheet would run some cells as formulas ({} in all, the first in column {:?}); \
             --escape-formulas neutralises them",
            counts.formulas,
            columns[column].name()
        ));
    }
    if counts.null_rows > 0 {
        let count = counts.null_rows;
        notes.push(format!(r"rows of nothing but nulls are written as \N ({count} in all); --null sets another text"));
    }
    Ok(Transfer::new(counts.rows, notes))
}

/// Reads up to the first value that shows the column's type, which nearly always is the first of all.
fn style_of(table: &Table, column: &Column<Value>, options: &ExportOptions) -> Result<Style> {
    match column.column_type().data_type {
        DataType::String => style_of_strings(table, column, options.delimiter),
        DataType::F32 | DataType::F64 => style_of_floats(table, column),
        _ => Ok(Style::Plain),
    }
}

/// The rows to look at after those before `start`. They are few at first, since the first is likely to be enough.
fn rows_after(start: u64, table: &Table) -> Range<u64> {
    start..table.len().min(start + (start + 1).min(BATCH_ROWS))
}

fn style_of_strings(table: &Table, column: &Column<Value>, delimiter: u8) -> Result<Style> {
    let mut style = None;
    let mut start = table.next_live(0)?;
    while start < table.len() {
        let batch = Strings::read(table.snapshot(), std::slice::from_ref(column), rows_after(start, table))?;
        let strings = StringColumn::new(batch.columns[0].as_ref().expect("the column has strings"));
        for text in table.live(batch.rows.clone())?.ones().filter_map(|row| strings.text(row as usize)) {
            if is_plainly_text(&text) {
                return Ok(Style::Plain);
            }
            style.get_or_insert_with(|| {
                if may_be_split(&text, delimiter) { Style::QuotedWithName } else { Style::Quoted }
            });
        }
        start = table.next_live(batch.rows.end)?;
    }
    Ok(style.unwrap_or(Style::Plain))
}

fn style_of_floats(table: &Table, column: &Column<Value>) -> Result<Style> {
    let has_fraction = |value: &Value| match *value {
        Value::F32(value) => value.fract() != 0.0,
        Value::F64(value) => value.fract() != 0.0,
        _ => false,
    };
    let mut start = table.next_live(0)?;
    while start < table.len() {
        let rows = rows_after(start, table);
        let mut values = Vec::new();
        table.snapshot().scan(column, rows.clone(), &mut values)?;
        if table.live(rows.clone())?.ones().any(|row| has_fraction(&values[row as usize])) {
            return Ok(Style::Plain);
        }
        start = table.next_live(rows.end)?;
    }
    Ok(Style::Pointed)
}
