//! The first pass over the rows, which gathers the evidence for each column's type.

use std::collections::HashMap;
use std::io::Read;

use super::evidence::{Evidence, is_plainly_text};
use super::options::ImportOptions;
use super::quoting::Role;
use super::records::{Record, oversized};
use super::rows::Rows;
use crate::interop::target;
use crate::interop::text::excerpt;
use crate::{DataType, InvalidKind, Result, Transaction, limits};

const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// A column of the file that goes into the store.
pub(super) struct Surveyed {
    /// Its place in a row.
    pub index: usize,
    pub name: String,
    pub name_quoted: bool,
    /// The type that the options or the store give it.
    pub stated: Option<DataType>,
    pub evidence: Evidence,
}

pub(super) struct Survey {
    pub columns: Vec<Surveyed>,
    pub rows: u64,
    pub notes: Vec<String>,
}

/// Reads all of `rows`, which has been started.
pub(super) fn survey(
    rows: &mut Rows<'_, impl Read>,
    tx: &Transaction,
    delimiter: u8,
    pattern: Option<&str>,
) -> Result<Survey> {
    let (options, header, mut notes) = (rows.options, rows.record.clone(), Vec::new());
    let names = names(&header, tx, options, &mut notes)?;
    let mut columns = choose(&header, &names, tx, options)?;
    // A delimiter at the end of each line makes a last column with no name and no values.
    let last = header.cell(header.len() - 1);
    let mut spare = !options.no_header && options.columns.is_empty() && header.len() > 1 && last.text.is_empty();
    if !spare {
        // Refuse other columns now, not after the whole file has been read.
        target::existing(tx, &columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>())?;
    }

    let (mut count, mut totals) = (0, None);
    while let Some(all_null) = rows.next()? {
        count += 1;
        // With one column, a title is as wide as the table, so only a hint can be given.
        if count == 1 && header.len() == 1 && (rows.blank_rows > 0 || names[0].starts_with(['#', '`'])) {
            let guessed = options.skip_lines.is_none() && !options.no_header;
            notes.extend(
                guessed.then(|| format!("if line {} is a title and not the header, use --skip-lines", header.line)),
            );
        }
        if all_null {
            continue;
        }
        let record = &rows.record;
        for column in &mut columns {
            let cell = record.cell(column.index);
            match rows.nulls.role(cell) {
                Role::Null => {}
                Role::NullUnlessText => column.evidence.add_marker(cell, record.line),
                Role::Value if cell.text.len() as u64 > limits::MAX_VALUE_BYTES && !cell.text.starts_with(r"\x") => {
                    return Err(oversized(record.line, false, false));
                }
                Role::Value if column.stated == Some(DataType::String) => {}
                Role::Value => column.evidence.add_value(cell, record.line, delimiter, pattern),
            }
        }
        spare &= record.cell(header.len() - 1).text.is_empty();
        let label = record.cell(0).text.trim_end_matches(':');
        totals = match totals {
            // A label that returns is a value like any other.
            _ if !TOTALS.iter().any(|total| total.eq_ignore_ascii_case(label)) => totals,
            None => Some((count, record.line)),
            Some(_) => Some((0, 0)),
        };
    }

    if spare {
        columns.pop();
        let renamed = format!("column {} has no name", header.len());
        notes.retain(|note| !note.starts_with(&renamed));
    }
    if rows.blank_rows > 0 {
        notes.push(format!("blank rows left out: {}; --keep-blank-rows reads them as nulls", rows.blank_rows));
    }
    if let Some((_, line)) = totals.filter(|&(row, _)| row == count && count > 1) {
        notes.push(format!("line {line} looks like a row of totals, but was imported as data"));
    }
    Ok(Survey { columns, rows: count, notes })
}

fn names(header: &Record, tx: &Transaction, options: &ImportOptions, notes: &mut Vec<String>) -> Result<Vec<String>> {
    if options.no_header {
        let stored = tx.columns();
        return Ok(if stored.len() == header.len() && options.columns.is_empty() {
            stored.iter().map(|column| column.name().to_owned()).collect()
        } else {
            (1..=header.len()).map(|number| format!("column{number}")).collect()
        });
    }
    if let Some(long) = header.cells().find(|name| name.text.len() as u64 > limits::MAX_NAME_BYTES) {
        return Err(InvalidKind::Input.error(format!(
            "line {}: the column name {} is over the limit of {} bytes; if this row is data, use --no-header",
            header.line,
            excerpt(long.text),
            limits::MAX_NAME_BYTES
        )));
    }
    if let Some(value) = header.cells().find(|name| !name.text.is_empty() && !is_plainly_text(name.text)) {
        let (line, name) = (header.line, excerpt(value.text));
        notes
            .push(format!("line {line} was taken as the header, though it has {name}; if it is data, use --no-header"));
    }
    let mut names: Vec<String> = header.cells().map(|name| name.text.to_owned()).collect();
    target::make_distinct(&mut names, notes);
    Ok(names)
}

fn choose(header: &Record, names: &[String], tx: &Transaction, options: &ImportOptions) -> Result<Vec<Surveyed>> {
    for name in options.types.iter().map(|(name, _)| name).chain(&options.not_null) {
        target::position(names, name)?;
    }
    let stored: HashMap<String, DataType> =
        tx.columns().iter().map(|column| (column.name().to_owned(), column.column_type().data_type.clone())).collect();
    let column = |index: usize| {
        let name = names[index].clone();
        let stated = options.types.iter().rfind(|(typed, _)| *typed == name).map(|(_, data_type)| data_type);
        let stated = stated.or(stored.get(&name)).cloned();
        let name_quoted = !options.no_header && header.cell(index).quoted;
        Surveyed { index, name, name_quoted, stated, evidence: Evidence::default() }
    };
    Ok(target::select(names, &options.columns)?.into_iter().map(column).collect())
}
