//! The first pass over the rows, which gathers the evidence for each column's type.

use std::collections::HashMap;
use std::io::Read;

use super::blocks::Blocks;
use super::dates::{Pattern, StatedDates};
use super::evidence::{Evidence, Example, is_plainly_text};
use super::options::{DecimalMark, ImportOptions};
use super::quoting::Role;
use super::records::{Record, Swallowed, Unreadable, oversized};
use super::rows::{Row, Rows, Shape};
use crate::interop::target::{self, Binding};
use crate::interop::text::excerpt;
use crate::{DataType, InvalidKind, Result, Transaction, limits};

/// One of the first values of a column.
pub(super) struct HeadCell {
    pub line: u64,
    pub text: String,
}

impl HeadCell {
    pub fn example(&self) -> Example {
        Example::new(self.line, &self.text)
    }
}

/// A column of the file that goes into the store.
pub(super) struct Surveyed {
    /// Its place in a row.
    pub index: usize,
    pub name: String,
    /// The name is in quotes.
    pub name_quoted: bool,
    /// The type that the options or the store give it.
    pub stated: Option<DataType>,
    /// The options give it a type of numbers, so its cells may have a currency's sign and the like.
    pub has_amounts: bool,
    /// The mark that the options give this column alone.
    pub own_mark: Option<DecimalMark>,
    pub evidence: Evidence,
    /// For the guesses that would cost too much on every cell.
    pub head: Vec<HeadCell>,
}

impl Surveyed {
    pub fn head_texts(&self) -> impl Iterator<Item = &str> {
        self.head.iter().map(|cell| cell.text.as_str())
    }
}

pub(super) struct Survey {
    pub columns: Vec<Surveyed>,
    pub rows: u64,
    pub blank_rows: u64,
    /// The last one that is not all null.
    pub last_row: Option<Record>,
    pub swallowed: Option<Swallowed>,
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
    /// It has no cells if there is none.
    last_row: Record,
    swallowed: Option<Swallowed>,
}

impl Findings {
    fn new(columns: usize) -> Self {
        Self {
            evidence: vec![Evidence::default(); columns],
            rows: 0,
            blank_rows: 0,
            leading_blank_rows: 0,
            last_cell_is_filled: false,
            last_row: Record::default(),
            swallowed: None,
        }
    }

    fn of(mut rows: Rows<'_>, columns: &[Surveyed], pattern: Option<Pattern<'_>>) -> Result<Self, Unreadable> {
        let mut found = Self::new(columns.len());
        let Shape { nulls, dialect, width, .. } = rows.shape;
        // No number or date is null, or has another reading, unless the options say so.
        let takes_usual = nulls.stated.is_empty() && pattern.is_none();
        while let Some(row) = rows.next()? {
            if found.rows == 0 {
                found.leading_blank_rows = rows.blank_rows;
            }
            found.rows += 1;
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
            std::mem::swap(&mut found.last_row, &mut rows.record);
        }
        found.swallowed = rows.swallowed();
        found.blank_rows = rows.blank_rows;
        Ok(found)
    }

    /// Adds what the rows after these show.
    fn merge(&mut self, later: Self) {
        self.evidence.iter_mut().zip(later.evidence).for_each(|(evidence, later)| evidence.merge(later));
        if self.rows == 0 && later.rows > 0 {
            self.leading_blank_rows = self.blank_rows + later.leading_blank_rows;
        }
        if later.last_row.len() > 0 {
            self.last_row = later.last_row;
        }
        self.rows += later.rows;
        self.blank_rows += later.blank_rows;
        self.last_cell_is_filled |= later.last_cell_is_filled;
        self.swallowed = self.swallowed.or(later.swallowed);
    }
}

/// Bytes in hexadecimal take twice their length, and the reader of records refuses what is longer than that.
#[inline]
fn is_oversized(text: &str) -> bool {
    text.len() as u64 > limits::MAX_VALUE_BYTES && !text.starts_with(r"\x")
}

/// Reads all of `blocks`, of which `head` are the first rows.
pub(super) fn survey(blocks: Blocks<'_, impl Read>, tx: &Transaction, head: &[Record]) -> Result<Survey, Unreadable> {
    let Shape { options, nulls, end_line, .. } = blocks.shape;
    let pattern = StatedDates::new(options).pattern;
    let header = blocks.top.clone();
    let mut notes = Vec::new();
    let names = names(&header, tx, options, &mut notes)?;
    let mut columns = choose(&header, &names, tx, options)?;
    for column in &mut columns {
        for row in head.iter().filter(|row| row.line < end_line && column.index < row.len()) {
            let cell = row.cell(column.index);
            let is_value = nulls.role(cell) == Role::Value;
            column.head.extend(is_value.then(|| HeadCell { line: row.line, text: cell.text.trim_ascii().into() }));
        }
    }
    // A delimiter at the end of each line makes a last column with no name and no values.
    let last = header.cell(header.len() - 1);
    let may_be_spare = !options.no_header && options.columns.is_empty() && header.len() > 1 && last.text.is_empty();
    if !may_be_spare && options.binding == Binding::Whole {
        // Refuse other columns now, not after the whole file has been read.
        target::existing(tx, &columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>())?;
    }

    let mut found = Findings::new(columns.len());
    blocks.for_each(tx.threads(), &|rows| Findings::of(rows, &columns, pattern), &mut |later| {
        found.merge(later);
        Ok(())
    })?;
    columns
        .iter_mut()
        .zip(std::mem::take(&mut found.evidence))
        .for_each(|(column, evidence)| column.evidence = evidence);

    // With one column, a title is as wide as the table, so only a hint can be given.
    let may_be_title = header.len() == 1 && (found.leading_blank_rows > 0 || names[0].starts_with(['#', '`']));
    if may_be_title && found.rows > 0 && options.skip_lines.is_none() && !options.no_header {
        notes.push(format!("if line {0} is a title and not the header, use --skip-lines {0}", header.line));
    }
    if may_be_spare && !found.last_cell_is_filled {
        columns.pop();
        let renamed = format!("column {} has no name", header.len());
        notes.retain(|note| !note.starts_with(&renamed));
    }
    if found.blank_rows > 0 {
        notes.push(format!("blank rows left out: {}; --keep-blank-rows reads them as nulls", found.blank_rows));
    }
    let top_line = header.line + 1;
    let has_unit = |Evidence { texts, values, first_text, .. }: &Evidence| {
        *texts == 1 && *values > 2 && first_text.as_ref().is_some_and(|text| text.line == top_line)
    };
    let may_have_units = !options.no_header && options.header_rows.is_none();
    if may_have_units && columns.iter().any(|column| column.stated.is_none() && has_unit(&column.evidence)) {
        notes.push(format!("if line {top_line} is a row of units, --skip-after-header 1 leaves it out"));
    }
    let Findings { rows, blank_rows, last_row, swallowed, .. } = found;
    Ok(Survey { columns, rows, blank_rows, last_row: Some(last_row).filter(|row| row.len() > 0), swallowed, notes })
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
    let marked = options.decimal_marks.iter().map(|(name, _)| name);
    for name in options.types.iter().map(|(name, _)| name).chain(&options.not_null).chain(marked) {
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
        let own_mark = options.decimal_marks.iter().rfind(|(marked, _)| *marked == name).map(|(_, mark)| *mark);
        Surveyed {
            index,
            name,
            name_quoted,
            stated,
            has_amounts,
            own_mark,
            evidence: Evidence::default(),
            head: Vec::new(),
        }
    };
    Ok(target::select(names, &options.columns)?.into_iter().map(column).collect())
}
