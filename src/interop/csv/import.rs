//! The two passes of an import: one decides the types, and one loads the rows.

use std::io::{Read, Seek, SeekFrom};

use super::blocks::Blocks;
use super::charset::Charset;
use super::dates::StatedDates;
use super::infer::Judge;
use super::layout::Layout;
use super::load::{Destination, load};
use super::options::ImportOptions;
use super::reading::{Found, SURVEY_SHARE};
use super::records::NO_DELIMITER;
use super::remedy;
use super::source::Source;
#[cfg(doc)]
use crate::Error;
use crate::interop::target;
use crate::interop::transfer::{Transfer, read_error};
use crate::{ColumnType, InvalidKind, Result, Transaction};

/// Adds the rows of a CSV file, which may be compressed with gzip, to the table of `tx`.
///
/// A store without columns gets those of the file. Otherwise the file must have the store's columns, in any order,
/// and its cells are read as their types. The file is read twice from its start, and a few times more if it has a footer
/// or needs another reading. That takes linear time on all cores, and a heap that is
/// bounded but for each column's distinct strings. `progress` hears the share of the work that is done, from 0 to 1.
///
/// ```
/// use std::io::Cursor;
/// use entrocol::csv;
///
/// # let folder = tempfile::tempdir()?;
/// # let store = entrocol::Store::create(folder.path().join("a.ecol"))?;
/// let (mut tx, options) = (store.begin()?, csv::ImportOptions::default());
/// csv::import(&mut tx, Cursor::new("city,people\nOslo,709000\n"), &options, |_| {})?;
/// csv::import(&mut tx, Cursor::new("people,city\n291000,Bergen\n"), &options, |_| {})?;
/// tx.commit()?;
/// assert_eq!(store.column::<Option<i64>>("people")?.query(1)?, Some(291_000));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] for bad options, or, with the line, for a file that is malformed, ambiguous or unlike the store's
/// table. Also [`Error::Io`] and [`Error::Damaged`]. After an error `tx` is as it was.
pub fn import(
    tx: &mut Transaction,
    mut source: impl Read + Seek,
    options: &ImportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    options.check()?;
    let encoding = options.encoding.as_deref().map(Charset::named).transpose()?;
    let bytes = source.seek(SeekFrom::End(0)).map_err(read_error)?;
    let mut source = Source { file: &mut source, bytes, encoding, encoding_note: None, progress: &mut progress };
    target::all_or_nothing(tx, |tx| run(tx, &mut source, options))
}

fn run(tx: &mut Transaction, source: &mut Source<'_>, options: &ImportOptions) -> Result<Transfer> {
    let Found { layout, survey: surveyed, notes: layout_notes } = remedy::settle(source, tx, options)?;
    let mut notes = vec![summary(&layout, source.encoding, options)];
    notes.extend(source.encoding_note.take().into_iter().chain(layout_notes).chain(surveyed.notes));

    let judge = Judge::new(&surveyed.columns, layout, StatedDates::new(options), options.decimal_mark);
    let plans = judge.plans(&surveyed.columns, &mut notes)?;
    let schema = surveyed.columns.iter().zip(&plans).map(|(column, plan)| {
        (column.name.as_str(), ColumnType::new(plan.data_type.clone(), !options.not_null.contains(&column.name)))
    });
    let columns = target::bind(tx, &schema.collect::<Vec<_>>())?;
    let destinations: Vec<Destination<'_>> = (surveyed.columns.iter().zip(plans).zip(columns))
        .map(|((surveyed, plan), column)| {
            let takes_nulls = column.column_type().nullable && !options.not_null.contains(&surveyed.name);
            Destination { index: surveyed.index, plan, column, takes_nulls }
        })
        .collect();

    let blocks = Blocks::start(source.text(SURVEY_SHARE, 1.0)?, &layout, options).map_err(|why| why.error)?;
    let changed = || InvalidKind::Input.error("the file changed while it was read");
    if destinations.iter().any(|destination| destination.index >= blocks.shape.width) {
        return Err(changed());
    }
    let rows = load(tx, blocks, &destinations)?;
    if rows == surveyed.rows { Ok(Transfer { rows, notes }) } else { Err(changed()) }
}

fn summary(layout: &Layout, encoding: Option<Charset>, options: &ImportOptions) -> String {
    let delimiter = match layout.dialect.delimiter {
        b',' => "commas".into(),
        b';' => "semicolons".into(),
        b'\t' => "tabs".into(),
        b' ' => "spaces".into(),
        NO_DELIMITER => "one column".into(),
        other => format!("{:?}", char::from(other)),
    };
    let header = match options.no_header {
        true => "no header".into(),
        false => format!("the header on line {}", layout.skip.saturating_add(1)),
    };
    format!("read as {} with {delimiter} and {header}", encoding.map_or("UTF-8", Charset::name))
}
