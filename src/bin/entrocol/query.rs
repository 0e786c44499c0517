//! `entrocol query`.

use std::io::{self, BufWriter, IsTerminal, Write};

use entrocol::{DataType, Error, InvalidKind, Store, Value, text};

use crate::args::{Query, Rows};
use crate::console;
use crate::failure::Outcome;
use entrocol::command::printable;

const BATCH_ROWS: u64 = 1024;

pub fn run(args: &Query) -> Outcome {
    let store = Store::open_read_only(&args.store)?;
    let snapshot = store.snapshot();
    let column = snapshot.column::<Value>(&args.column)?;
    let len = snapshot.len(&column)?;

    // Every row is checked before any is printed, so a bad one cannot leave half an answer.
    let mut ranges = Vec::new();
    for &rows in &args.rows {
        ranges.push(match rows {
            Rows::One(row) => snapshot.query(&column, row).map(|_| row..row + 1)?,
            Rows::Range(start, end) => match end.unwrap_or(len) {
                end if start > len || end > len => return Err(Error::RowOutOfRange { row: start.max(len), len }.into()),
                end => start..end,
            },
        });
    }

    // Columns of unequal length are no table, and so have no deleted rows.
    let table = match snapshot.table() {
        Err(error) if error.invalid_kind() == Some(InvalidKind::Ragged) => None,
        table => Some(table?),
    };
    let terminal = io::stdout().is_terminal();
    let mut out = BufWriter::new(io::stdout().lock());
    let (mut values, mut line, mut deleted) = (Vec::new(), String::new(), 0);
    for range in ranges {
        for start in range.clone().step_by(BATCH_ROWS as usize) {
            let batch = start..range.end.min(start + BATCH_ROWS);
            values.clear();
            snapshot.scan(&column, batch.clone(), &mut values)?;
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
