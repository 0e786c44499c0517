//! Applies a list of updates that comes as CSV.

use std::collections::HashMap;
use std::io::Read;

use super::decode;
use super::options::UpdateOptions;
use super::quoting::{DELIMITERS, Nulls, Quoting, Role};
use super::records::{Dialect, Record, Records};
#[cfg(doc)]
use crate::Error;
use crate::interop::target;
use crate::interop::text::excerpt;
use crate::{Column, InvalidKind, Result, Store, Transaction, Value, text};

const HEADER: [&str; 3] = ["row", "column", "value"];

/// Applies a CSV with the header `row,column,value`, and returns how many updates it held.
///
/// They make one commit, or one for each [`UpdateOptions::batch`] of them, and each costs one [`Transaction::update`].
/// After each commit `committed` hears how many have been applied so far. A batch commits as soon as its last line has
/// come, so `source` may be a pipe. Values are read by [`text::parse`]. An empty cell is null and `""` is the empty
/// string; `NA`, `NULL` and `\N` are null too, except in a column of strings.
///
/// ```
/// use entrocol::csv;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// # let mut tx = store.begin()?;
/// # let size = tx.create_column::<u16>("size")?;
/// # tx.extend(&size, [3u16, 5, 8])?;
/// # tx.commit()?;
/// let mut options = csv::UpdateOptions::default();
/// options.batch = std::num::NonZeroU64::new(2);
/// let (source, mut reports) = ("row,column,value\n0,size,4\n1,size,6\n2,size,9\n", Vec::new());
/// csv::apply_updates(&store, source.as_bytes(), &options, |count| reports.push(count))?;
/// assert_eq!((reports, size.query(2)?), (vec![2, 3], 9));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`], with the line, for a bad row number, column or value, and whatever a commit can give. The batch
/// with the error is dropped whole, and the batches before it stay.
pub fn apply_updates(
    store: &Store,
    mut source: impl Read,
    options: &UpdateOptions,
    mut committed: impl FnMut(u64),
) -> Result<u64> {
    run(store, &mut source, options.batch.map_or(u64::MAX, u64::from), &mut committed)
}

fn run(store: &Store, source: &mut dyn Read, batch: u64, committed: &mut dyn FnMut(u64)) -> Result<u64> {
    // The header is read as one cell, as it alone tells the delimiter.
    let mut records =
        Records::new(decode::follow(source)?, Dialect { delimiter: 0, quotes: false, trim: true, escapes: false });
    let mut record = Record::default();
    while records.read(&mut record)? && record.filled() == 0 {}
    let line = record.cells().next().map_or("", |cell| cell.text);
    let header = read_header(line).ok_or_else(|| {
        InvalidKind::Input.error(format!("expected the header row,column,value, found {}", excerpt(line)))
    })?;
    records.set_dialect(Dialect { delimiter: header.delimiter, quotes: true, trim: true, escapes: false });

    let columns = store.snapshot().columns().into_iter().map(|column| (column.name().to_owned(), column)).collect();
    let (mut open, mut count) = (None, 0);
    while records.read(&mut record)? {
        if record.filled() == 0 {
            continue;
        }
        let mut tx = open.take().map_or_else(|| store.begin(), Ok)?;
        apply(&mut tx, &columns, &record, &header)
            .map_err(|error| target::at(format_args!("line {}", record.line), error))?;
        count += 1;
        if count % batch == 0 {
            tx.commit()?;
            committed(count);
        } else {
            open = Some(tx);
        }
    }
    if let Some(tx) = open {
        tx.commit()?;
        committed(count);
    }
    Ok(count)
}

/// The delimiter, and the place of each cell in a line.
struct Header {
    delimiter: u8,
    row: usize,
    column: usize,
    value: usize,
}

fn read_header(line: &str) -> Option<Header> {
    let delimiter = DELIMITERS.into_iter().find(|delimiter| line.as_bytes().contains(delimiter))?;
    let names: Vec<&str> = line.split(char::from(delimiter)).map(|name| name.trim().trim_matches('"')).collect();
    let [row, column, value] = HEADER.map(|wanted| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)));
    (names.len() == HEADER.len()).then_some(Header { delimiter, row: row?, column: column?, value: value? })
}

fn apply(
    tx: &mut Transaction,
    columns: &HashMap<String, Column<Value>>,
    record: &Record,
    header: &Header,
) -> Result<()> {
    if record.len() != HEADER.len() {
        return Err(InvalidKind::Input.error(format!("expected 3 cells, found {}", record.len())));
    }
    let [row, name, cell] = [header.row, header.column, header.value].map(|place| record.cell(place));
    let row =
        row.text.parse().map_err(|_| InvalidKind::Input.error(format!("{} is no row number", excerpt(row.text))))?;
    let column = columns.get(name.text).cloned().map_or_else(|| tx.column(name.text), Ok)?;
    let data_type = &column.column_type().data_type;
    let value = match (Nulls { stated: &[], quoting: Quoting::Minimal }).role(cell) {
        Role::Null => Ok(Value::Null),
        Role::NullUnlessText if !data_type.is_text() => Ok(Value::Null),
        _ => text::parse(cell.text, data_type),
    };
    value
        .and_then(|value| tx.update(&column, row, value))
        .map_err(|error| target::at(format_args!("column {:?}", name.text), error))
}
