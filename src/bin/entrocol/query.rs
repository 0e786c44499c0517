//! `entrocol query`.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::Range;

use entrocol::command::printable;
use entrocol::{Column, DataType, InvalidKind, Snapshot, Value, arrow, text};

use crate::args::{Query, Rows};
use crate::console;
use crate::failure::Outcome;
use crate::open;

/// Few, so that the first lines come at once.
const BATCH_ROWS: u64 = 1024;

pub fn run(args: &Query) -> Outcome {
    let store = open::to_read(&args.store)?;
    let snapshot = store.snapshot();
    let column = snapshot.column::<Value>(&args.column)?;
    let len = snapshot.len(&column)?;

    // Every row is checked before any is printed, so a bad one cannot leave half an answer.
    let mut ranges = Vec::new();
    for &rows in &args.rows {
        if let Rows::One(row) = rows {
            snapshot.query(&column, row)?;
        }
        ranges.push(rows.within(len)?);
    }

    // Columns of unequal length are no table, and so have no deleted rows.
    let table = match snapshot.table() {
        Err(error) if error.invalid_kind() == Some(InvalidKind::Ragged) => None,
        table => Some(table?),
    };
    let terminal = io::stdout().is_terminal();
    let mut out = BufWriter::new(io::stdout().lock());
    let mut line = String::new();
    let mut deleted = 0;
    for mut range in ranges {
        loop {
            let first_live = table.as_ref().map_or(Ok(range.start), |table| table.next_live(range.start))?;
            deleted += first_live.min(range.end) - range.start;
            range.start = first_live;
            if range.is_empty() {
                break;
            }
            let values = leading_values(&snapshot, &column, &range)?;
            let batch = range.start..range.start + values.len() as u64;
            range.start = batch.end;
            let live = table.as_ref().map(|table| table.live(batch)).transpose()?;
            for (index, value) in (0..).zip(&values) {
                if live.as_ref().is_some_and(|live| !live.get(index)) {
                    deleted += 1;
                    continue;
                }
                line.clear();
                write_value(&mut line, value, &column.column_type().data_type, args);
                writeln!(out, "{}", if terminal { printable(&line) } else { line.as_str().into() })?;
            }
        }
    }
    out.flush()?;
    if deleted > 0 {
        console::tell("note", &format!("{} left out", console::counted(deleted, "deleted row")));
    }
    Ok(())
}

/// The values of the first rows of `rows`, as many as fit a small heap.
fn leading_values(snapshot: &Snapshot, column: &Column<Value>, rows: &Range<u64>) -> entrocol::Result<Vec<Value>> {
    let rows = rows.start..rows.end.min(rows.start + BATCH_ROWS);
    let data_type = &column.column_type().data_type;
    if data_type.varies_in_length() {
        return arrow::to_values(&arrow::read_leading(snapshot, std::slice::from_ref(column), rows)?[0], data_type);
    }
    let mut values = Vec::new();
    snapshot.scan(column, rows, &mut values)?;
    Ok(values)
}

/// A string that would not read back from its line as itself is printed as in JSON.
fn write_value(line: &mut String, value: &Value, data_type: &DataType, args: &Query) {
    match value {
        Value::Null => line.push_str(&args.null),
        Value::String(text)
            if !args.raw && (*text == args.null || text.starts_with('"') || text.contains(['\n', '\r'])) =>
        {
            line.push_str(&serde_json::Value::from(text.as_str()).to_string());
        }
        _ => text::write(line, value, data_type),
    }
}
