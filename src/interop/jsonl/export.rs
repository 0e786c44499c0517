//! Writes a table as JSON Lines.

use std::io::Write;
use std::ops::Range;

#[cfg(doc)]
use crate::Error;
use crate::interop::batches::{self, Made, Strings};
use crate::interop::pool::with_pool;
use crate::interop::text::{self, json};
use crate::interop::transfer::{Transfer, project, write_error};
use crate::{Column, DataType, Result, Rows, Table, Value, ValueRef};

/// How to write JSON Lines.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The columns to write, in this order. Empty writes all.
    pub columns: Vec<String>,
}

#[derive(Default)]
struct Lines {
    text: String,
    rows: u64,
    /// The floats for which JSON has no number.
    quoted_floats: u64,
}

/// Writes each row of `table`, but not the deleted ones, as an object on a line of its own.
///
/// Numbers keep all their digits, and a column of `json` is written as it is. Any other value, and NaN or an infinity,
/// is a string as [`text::write`](crate::text::write) gives it. It costs a scan of each column, or two of one of strings,
/// on all cores and in a bounded heap. `progress` hears the share of the work that is done, from 0 to 1. The
/// [module](super) has an example.
///
/// # Errors
/// [`Error::NotFound`] for an unknown column, and [`Error::Invalid`] for a repeated one or a store with none. After
/// [`Error::Io`] or [`Error::Damaged`], `out` may have some of the rows.
pub fn export(
    table: &Table,
    mut out: impl Write,
    options: &ExportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    let columns = project(table, &options.columns)?;
    let format = |rows| format_rows(table, &columns, rows);
    let (mut rows, mut quoted_floats) = (0, 0);
    let mut write = |lines: Lines| {
        rows += lines.rows;
        quoted_floats += lines.quoted_floats;
        out.write_all(lines.text.as_bytes()).map_err(write_error)
    };
    with_pool(table.snapshot().threads(), |pool| {
        batches::for_each(pool, table, columns.len(), &format, &mut write, &mut progress)
    })?;
    out.flush().map_err(write_error)?;
    let note = || format!("JSON has no NaN or infinity, so those are written as strings ({quoted_floats} in all)");
    Ok(Transfer::new(rows, Vec::from_iter((quoted_floats > 0).then(note))))
}

fn format_rows(table: &Table, columns: &[Column<Value>], rows: Range<u64>) -> Result<Made<Lines>> {
    let rows = Strings::read(table.snapshot(), columns, rows)?.rows;
    let mut values = Rows::new();
    table.snapshot().read_range(columns, rows.clone(), &mut values)?;
    let key = |(place, column): (usize, &Column<Value>)| {
        let mut key = String::from(if place == 0 { "{" } else { "," });
        json::write_string(&mut key, column.name());
        key + ":"
    };
    let keys: Vec<String> = columns.iter().enumerate().map(key).collect();
    let mut lines = Lines::default();
    for row in table.live(rows.clone())?.ones() {
        for ((key, column), value) in keys.iter().zip(columns).zip(values.row(row as usize)) {
            lines.text.push_str(key);
            lines.push(value, &column.column_type().data_type);
        }
        lines.text.push_str("}\n");
        lines.rows += 1;
    }
    Ok(Made { output: lines, end: rows.end })
}

impl Lines {
    fn push(&mut self, value: ValueRef<'_>, data_type: &DataType) {
        let out = &mut self.text;
        let is_finite = match value {
            ValueRef::Null => return out.push_str("null"),
            // Line ends can only stand between its tokens.
            ValueRef::String(document) if *data_type == DataType::Json => {
                return out.push_str(&json::printable_json(&document.replace(['\n', '\r'], " ")));
            }
            ValueRef::String(text) => return json::write_string(out, text),
            ValueRef::Bool(_) | ValueRef::Int(_) | ValueRef::UInt(_) | ValueRef::Decimal(_) => {
                return text::write(out, &value.into(), data_type);
            }
            ValueRef::F32(float) => float.is_finite(),
            ValueRef::F64(float) => float.is_finite(),
            _ => return json::write_string(out, &text::to_string(&value.into(), data_type)),
        };
        let number = text::to_string(&value.into(), data_type);
        if is_finite {
            // A whole float would else be read back as an integer.
            out.extend([number.as_str(), if number.contains(['.', 'e']) { "" } else { ".0" }]);
        } else {
            self.quoted_floats += 1;
            json::write_string(out, &number);
        }
    }
}
