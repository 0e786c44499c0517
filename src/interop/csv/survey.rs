//! The first pass over the rows, which gathers the evidence for each column's type.

use std::collections::HashMap;
use std::io::Read;

use super::blocks::Blocks;
use super::evidence::{Evidence, is_plainly_text};
use super::options::ImportOptions;
use super::quoting::Role;
use super::records::{Record, Unreadable, oversized};
use super::rows::{Row, Rows, Shape};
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
    /// The options give it a type of numbers, so its cells may have a currency's sign and the like.
    pub has_amounts: bool,
    pub evidence: Evidence,
}

pub(super) struct Survey {
    pub columns: Vec<Surveyed>,
    pub rows: u64,
    pub notes: Vec<String>,
}

/// What some rows show.
struct Findings {
    /// One for each column.
    evidence: Vec<Evidence>,
    rows: u64,
    blank_rows: u64,
    /// How many of those came before the first row.
    leading_blank_rows: u64,
    last_cell_is_filled: bool,
    /// The rows that start with one of `TOTALS`.
    labelled_rows: u64,
    /// The line of the last row, if that is one of them.
    closing_label: Option<u64>,
}

impl Findings {
    fn new(columns: usize) -> Self {
        Self {
            evidence: vec![Evidence::default(); columns],
            rows: 0,
            blank_rows: 0,
            leading_blank_rows: 0,
            last_cell_is_filled: false,
            labelled_rows: 0,
            closing_label: None,
        }
    }

    fn of(mut rows: Rows<'_>, columns: &[Surveyed], pattern: Option<&str>) -> Result<Self, Unreadable> {
        let mut found = Self::new(columns.len());
        let Shape { nulls, dialect, width, .. } = rows.shape;
        // No number or date is null, or has another reading, unless the options say so.
        let takes_usual = nulls.stated.is_empty() && pattern.is_none();
        while let Some(row) = rows.next()? {
            if found.rows == 0 {
                found.leading_blank_rows = rows.blank_rows;
            }
            found.rows += 1;
            found.closing_label = None;
            let Row::Cells = row else { continue };
            let record = &rows.record;
            for (column, evidence) in columns.iter().zip(&mut found.evidence) {
                let is_open = takes_usual && evidence.texts == 0 && evidence.values > 0;
                if is_open && record.bare_cell(column.index).is_some_and(|text| evidence.count_usual(text)) {
                    continue;
                }
                let cell = record.cell(column.index);
                match nulls.role(cell) {
                    Role::Null => {}
                    Role::NullUnlessText => evidence.add_marker(cell, record.line),
                    Role::Value if is_oversized(cell.text) => return Err(oversized(record.line, false, false).into()),
                    Role::Value => match column.stated {
                        // These types have one notation.
                        Some(
                            DataType::String
                            | DataType::Bytes
                            | DataType::Bool
                            | DataType::Uuid
                            | DataType::Duration(_)
                            | DataType::Json,
                        ) => {}
                        Some(_) if column.has_amounts => evidence.add_amount(cell, record.line, dialect.delimiter),
                        // Which notation it has may show in any cell.
                        Some(_) => evidence.add_value(cell, record.line, dialect.delimiter, pattern),
                        None if evidence.is_clearly_text() => {}
                        None => evidence.add_value(cell, record.line, dialect.delimiter, pattern),
                    },
                }
            }
            found.last_cell_is_filled |= !record.cell(width - 1).text.is_empty();
            let label = record.cell(0).text.trim_end_matches(':');
            if TOTALS.iter().any(|total| total.eq_ignore_ascii_case(label)) {
                found.labelled_rows += 1;
                found.closing_label = Some(record.line);
            }
        }
        found.blank_rows = rows.blank_rows;
        Ok(found)
    }

    /// Adds what the rows after these show.
    fn merge(&mut self, later: Self) {
        self.evidence.iter_mut().zip(later.evidence).for_each(|(evidence, later)| evidence.merge(later));
        if later.rows > 0 {
            if self.rows == 0 {
                self.leading_blank_rows = self.blank_rows + later.leading_blank_rows;
            }
            self.closing_label = later.closing_label;
        }
        self.rows += later.rows;
        self.blank_rows += later.blank_rows;
        self.last_cell_is_filled |= later.last_cell_is_filled;
        self.labelled_rows += later.labelled_rows;
    }
}

/// Bytes in hexadecimal take twice their length, and the reader of records refuses what is longer than that.
#[inline]
fn is_oversized(text: &str) -> bool {
    text.len() as u64 > limits::MAX_VALUE_BYTES && !text.starts_with(r"\x")
}

/// Reads all of `blocks`.
pub(super) fn survey(
    blocks: Blocks<'_, impl Read>,
    tx: &Transaction,
    pattern: Option<&str>,
) -> Result<Survey, Unreadable> {
    let options = blocks.shape.options;
    let header = blocks.top.clone();
    let mut notes = Vec::new();
    let names = names(&header, tx, options, &mut notes)?;
    let mut columns = choose(&header, &names, tx, options)?;
    // A delimiter at the end of each line makes a last column with no name and no values.
    let last = header.cell(header.len() - 1);
    let may_be_spare = !options.no_header && options.columns.is_empty() && header.len() > 1 && last.text.is_empty();
    if !may_be_spare {
        // Refuse other columns now, not after the whole file has been read.
        target::existing(tx, &columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>())?;
    }

    let mut found = Findings::new(columns.len());
    blocks.for_each(tx.threads(), &|rows| Findings::of(rows, &columns, pattern), &mut |later| {
        found.merge(later);
        Ok(())
    })?;
    columns.iter_mut().zip(found.evidence).for_each(|(column, evidence)| column.evidence = evidence);

    // With one column, a title is as wide as the table, so only a hint can be given.
    let may_be_title = header.len() == 1 && (found.leading_blank_rows > 0 || names[0].starts_with(['#', '`']));
    if may_be_title && found.rows > 0 && options.skip_lines.is_none() && !options.no_header {
        notes.push(format!("if line {} is a title and not the header, use --skip-lines", header.line));
    }
    if may_be_spare && !found.last_cell_is_filled {
        columns.pop();
        let renamed = format!("column {} has no name", header.len());
        notes.retain(|note| !note.starts_with(&renamed));
    }
    if found.blank_rows > 0 {
        notes.push(format!("blank rows left out: {}; --keep-blank-rows reads them as nulls", found.blank_rows));
    }
    // A label that returns is a value like any other.
    if let Some(line) = found.closing_label.filter(|_| found.labelled_rows == 1 && found.rows > 1) {
        notes.push(format!(
            "line {line} looks like a row of totals, but was imported as data; --skip-footer 1 leaves it out"
        ));
    }
    let top_line = header.line + 1;
    let has_unit = |Evidence { texts, values, first_text, .. }: &Evidence| {
        *texts == 1 && *values > 2 && first_text.as_ref().is_some_and(|text| text.line == top_line)
    };
    if !options.no_header && columns.iter().any(|column| column.stated.is_none() && has_unit(&column.evidence)) {
        notes.push(format!("if line {top_line} is a row of units, --skip-after-header 1 leaves it out"));
    }
    Ok(Survey { columns, rows: found.rows, notes })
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
        let has_amounts = stated.is_some_and(|stated| {
            stated.integer_range().is_some()
                || matches!(stated, DataType::F32 | DataType::F64 | DataType::Decimal { .. })
        });
        let stated = stated.or(stored.get(&name)).cloned();
        let name_quoted = !options.no_header && header.cell(index).quoted;
        Surveyed { index, name, name_quoted, stated, has_amounts, evidence: Evidence::default() }
    };
    Ok(target::select(names, &options.columns)?.into_iter().map(column).collect())
}
