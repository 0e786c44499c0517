//! The two passes of an import: one decides the types, and one loads the rows.

use std::io::{Read, Seek};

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
use crate::interop::transfer::{Transfer, changed};
use crate::{ColumnType, Result, Transaction};

/// Adds the rows of a CSV file to the table of `tx`. It may be compressed with gzip, or with the feature `compression`
/// by zstd, bzip2, xz or zip.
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
    let mut source = Source::new(&mut source, options, &mut progress)?;
    target::all_lines_or_nothing(tx, |tx| run(tx, &mut source, options))
}

/// The columns that an import would take. It costs the first pass.
#[cfg(feature = "cli")]
pub(in crate::interop) fn offer(
    tx: &Transaction,
    mut source: impl Read + Seek,
    options: &ImportOptions,
) -> Result<Vec<target::Offered>> {
    let Found { layout, survey, .. } =
        remedy::settle(&mut Source::new(&mut source, options, &mut |_| {})?, tx, options)?;
    let judge = Judge::new(&survey.columns, layout, StatedDates::new(options), options.decimal_mark);
    let plans = judge.plans(&survey.columns, &mut Vec::new())?;
    let offered = survey.columns.iter().zip(plans).map(|(column, plan)| target::Offered {
        name: column.name.clone(),
        column_type: ColumnType::new(plan.data_type, !options.not_null.contains(&column.name)),
        is_typed: column.stated.is_some() || column.evidence.values > 0,
    });
    Ok(offered.collect())
}

fn run(tx: &mut Transaction, source: &mut Source<'_>, options: &ImportOptions) -> Result<Transfer> {
    let Found { layout, survey: surveyed, notes: layout_notes } = remedy::settle(source, tx, options)?;
    let mut notes = vec![summary(&layout, source.encoding, options)];
    notes.extend(source.encoding_note.take().into_iter().chain(layout_notes).chain(surveyed.notes));

    let judge = Judge::new(&surveyed.columns, layout, StatedDates::new(options), options.decimal_mark);
    let plans = judge.plans(&surveyed.columns, &mut notes)?;
    let schema = surveyed.columns.iter().zip(&plans).map(|(column, plan)| {
        (column.name.clone(), ColumnType::new(plan.data_type.clone(), !options.not_null.contains(&column.name)))
    });
    let columns = options.binding.same_columns(tx, &schema.collect::<Vec<_>>())?;
    let destinations: Vec<Destination<'_>> = (surveyed.columns.iter().zip(plans).zip(columns))
        .map(|((surveyed, plan), column)| {
            let takes_nulls = column.column_type().nullable && !options.not_null.contains(&surveyed.name);
            Destination { index: surveyed.index, plan, column, takes_nulls }
        })
        .collect();

    let blocks = Blocks::start(source.text(SURVEY_SHARE, 1.0)?, &layout, options).map_err(|why| why.error)?;
    if destinations.iter().any(|destination| destination.index >= blocks.shape.width) {
        return Err(changed());
    }
    let done = load(tx, blocks, &destinations)?;
    if done.rows == surveyed.rows { Ok(Transfer { notes, ..done }) } else { Err(changed()) }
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
