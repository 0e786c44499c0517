//! `entrocol stats`.

use std::io::{self, Write};
use std::path::Path;

use entrocol::{ColumnStats, Stats};
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use crate::console::{counted, grouped};
use crate::failure::Outcome;
use crate::open;
use entrocol::command::{printable, printable_json};

const BAR_WIDTH: usize = 16;

pub fn run(path: &Path, as_json: bool) -> Outcome {
    let stats = open::to_read(path)?.snapshot().stats()?;
    let text = if as_json { printable_json(&format!("{:#}\n", to_json(&stats))) } else { to_text(&stats, path) };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

fn stored_bits(column: &ColumnStats) -> Option<f64> {
    (column.rows > 0).then(|| column.stored_bytes as f64 * 8.0 / column.rows as f64)
}

fn ratio(column: &ColumnStats) -> Option<f64> {
    stored_bits(column).filter(|_| column.entropy_bits_per_row > 0.0).map(|stored| stored / column.entropy_bits_per_row)
}

fn to_json(stats: &Stats) -> serde_json::Value {
    let columns = stats.columns.iter().map(|column| {
        json!({
            "name": column.name,
            "type": column.column_type.data_type.to_string(),
            "nullable": column.column_type.nullable,
            "rows": column.rows,
            "nulls": column.nulls,
            "distinct": column.distinct,
            "entropy_bits_per_row": column.entropy_bits_per_row,
            "stored_bits_per_row": stored_bits(column),
            "ratio": ratio(column),
            "stored_bytes": column.stored_bytes,
        })
    });
    let collections = stats.collections.iter().map(
        |each| json!({ "name": each.name, "kind": each.kind, "keys": each.keys, "stored_bytes": each.stored_bytes }),
    );
    let parts = stats.parts.iter().map(|&(name, bytes)| (name.to_owned(), bytes.into()));
    json!({
        "columns": columns.collect::<Vec<_>>(),
        "collections": collections.collect::<Vec<_>>(),
        "parts": parts.collect::<serde_json::Map<_, _>>(),
        "file_bytes": stats.file_bytes,
        "features": stats.features,
        "key": stats.key.as_ref().map(
            |key| json!({ "column": key.column, "hashed_rows": key.hashed_rows, "stored_bytes": key.stored_bytes }),
        ),
    })
}

/// As long as the stored bits against `longest`: solid up to the entropy, and shaded for what is stored above it.
fn bar(column: &ColumnStats, longest: f64) -> String {
    let cells = |bits: f64| (bits / longest * BAR_WIDTH as f64).round() as usize;
    let stored = cells(stored_bits(column).unwrap_or(0.0));
    let solid = cells(column.entropy_bits_per_row).min(stored);
    if stored == 0 { "▏".into() } else { "█".repeat(solid) + &"░".repeat(stored - solid) }
}

fn to_text(stats: &Stats, path: &Path) -> String {
    let figure = |value: Option<f64>, places: usize| value.map_or("-".into(), |value| format!("{value:.places$}"));
    let longest = stats.columns.iter().filter_map(stored_bits).fold(f64::MIN_POSITIVE, f64::max);
    let mut out = String::new();
    if !stats.columns.is_empty() {
        let header = ["column", "type", "rows", "nulls", "distinct", "entropy", "stored", "ratio", ""];
        let rows = stats.columns.iter().map(|column| {
            [
                printable(&column.name).into_owned(),
                printable(&column.column_type.data_type.to_string()).into_owned(),
                grouped(column.rows),
                if column.column_type.nullable { grouped(column.nulls) } else { "-".into() },
                grouped(column.distinct),
                figure(Some(column.entropy_bits_per_row), 3),
                figure(stored_bits(column), 3),
                figure(ratio(column), 2),
                bar(column, longest),
            ]
        });
        out += &align(header, rows, 2..8);
        out += "entropy and stored are bits per row; order among the rows can take stored below entropy\n\n";
    }
    if !stats.collections.is_empty() {
        let rows = stats.collections.iter().map(|each| {
            [printable(&each.name).into_owned(), each.kind.into(), grouped(each.keys), grouped(each.stored_bytes)]
        });
        out += &(align(["collection", "kind", "keys", "bytes"], rows, 2..4) + "\n");
    }
    if let Some(key) = &stats.key {
        let (size, hashed) = (counted(key.stored_bytes, "byte"), counted(key.hashed_rows, "row"));
        out += &format!("key: {}, whose index takes {size} and hashes {hashed}\n\n", printable(&key.column));
    }
    let share = |bytes: u64| format!("{:.1}%", bytes as f64 * 100.0 / stats.file_bytes.max(1) as f64);
    let rows = stats.parts.iter().map(|&(name, bytes)| [name.into(), grouped(bytes), share(bytes)]);
    out += &align(["part", "bytes", "share"], rows, 1..3);
    if !stats.features.is_empty() {
        out += &format!("features: {}\n", stats.features.join(", "));
    }
    out + &format!("{}: {}\n", printable(&path.display().to_string()), counted(stats.file_bytes, "byte"))
}

/// Lines up a table. The columns in `numeric` are set to the right.
fn align<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    numeric: std::ops::Range<usize>,
) -> String {
    let rows: Vec<[String; N]> = std::iter::once(header.map(String::from)).chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|at| rows.iter().map(|row| row[at].width()).max().unwrap_or(0));
    let mut out = String::new();
    for row in &rows {
        for (at, cell) in row.iter().enumerate() {
            let padding = " ".repeat(widths[at] - cell.width());
            out.extend(if numeric.contains(&at) { [&padding, cell, "  "] } else { [cell.as_str(), &padding, "  "] });
        }
        out.truncate(out.trim_end().len());
        out.push('\n');
    }
    out
}
