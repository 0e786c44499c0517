//! Chooses the columns' types, and loads the rows in a second pass.

use std::io::{Read, Seek, SeekFrom};

use super::objects::{Json, Objects};
use super::survey::Survey;
#[cfg(doc)]
use crate::Error;
use crate::interop::batches::{BATCH_ROWS, max_rows};
use crate::interop::csv::unicode;
use crate::interop::target::{self, Binding};
use crate::interop::text;
use crate::interop::transfer::{Transfer, changed, read_error};
use crate::interop::watched::{Rewindable, Watched};
use crate::{Column, ColumnType, DataType, Input, InvalidKind, Result, Transaction, Value};

/// About how much of an import's time the first pass takes.
const SURVEY_SHARE: f64 = 0.3;
/// A batch ends once its objects have taken so much text.
const BATCH_BYTES: usize = 4 << 20;

/// How to read JSON Lines. The default guesses everything.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The keys to take, in this order. Empty takes all.
    pub columns: Vec<String>,
    /// Column names, each with the type it must have. A string is then read as [`text::parse`](crate::text::parse) does.
    pub types: Vec<(String, DataType)>,
    /// The columns in which a null or a missing key is an error. Every other new column is nullable.
    pub not_null: Vec<String>,
    pub(in crate::interop) binding: Binding,
}

/// Adds the objects of `source` to the table of `tx`, as rows. They may also span lines, or be those of one array.
///
/// A store without columns gets one for each key, and an object or an array is a value of the type `json`. Otherwise
/// the values are read as the store's types. A key that an object lacks is null. The source may be compressed as for
/// [`csv::import`](crate::csv::import). It is read twice, in linear time and a bounded heap. `progress` hears the share
/// of the work that is done, from 0 to 1. The [module](super) has an example.
///
/// # Errors
/// [`Error::Invalid`], with the line, for a file that is malformed or unlike the store's table. Also [`Error::Io`] and
/// [`Error::Damaged`]. After an error `tx` is as it was.
pub fn import(
    tx: &mut Transaction,
    mut source: impl Read + Seek,
    options: &ImportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Transfer> {
    target::all_lines_or_nothing(tx, |tx| run(tx, &mut source, options, &mut progress))
}

/// The columns that an import would take. It costs the first pass.
#[cfg(feature = "cli")]
pub(in crate::interop) fn offer(
    tx: &Transaction,
    source: impl Read + Seek,
    options: &ImportOptions,
) -> Result<Vec<target::Offered>> {
    let survey = Survey::of(unicode(source)?)?;
    let Chosen { places, columns } = Chosen::new(tx, &survey, options, &mut Vec::new())?;
    let offered = places.into_iter().zip(columns).map(|(place, (name, column_type))| {
        let is_stated = options.types.iter().any(|(typed, _)| *typed == name);
        target::Offered { name, column_type, is_typed: is_stated || survey.seen[place].has_values() }
    });
    Ok(offered.collect())
}

/// The columns to load, and the place of each among the survey's keys.
struct Chosen {
    places: Vec<usize>,
    columns: Vec<(String, ColumnType)>,
}

impl Chosen {
    fn new(tx: &Transaction, survey: &Survey, options: &ImportOptions, notes: &mut Vec<String>) -> Result<Self> {
        let mut names = survey.keys.clone();
        target::make_distinct(&mut names, notes);
        for name in options.types.iter().map(|(name, _)| name).chain(&options.not_null) {
            target::position(&names, name)?;
        }
        let places = target::select(&names, &options.columns)?;
        let column = |&place: &usize| {
            let name = &names[place];
            let stated = options.types.iter().rfind(|(typed, _)| typed == name).map(|(_, stated)| stated.clone());
            let stored = || Some(tx.column::<Value>(name).ok()?.column_type().data_type.clone());
            let data_type = stated.or_else(stored).unwrap_or_else(|| {
                let (data_type, remark) = survey.seen[place].data_type();
                notes.extend(remark.map(|remark| format!("column {name:?} {remark}; --type changes that")));
                data_type
            });
            (name.clone(), ColumnType::new(data_type, !options.not_null.contains(name)))
        };
        Ok(Self { columns: places.iter().map(column).collect(), places })
    }
}

/// A column, and its values of the batch in hand.
struct Destination {
    column: Column<Value>,
    takes_nulls: bool,
    values: Vec<Value>,
}

impl Destination {
    fn push(&mut self, json: Json<'_>, line: u64) -> Result<()> {
        let column_type = self.column.column_type();
        let value = match (json, &column_type.data_type) {
            (Json::Null, _) if self.takes_nulls => Ok(Value::Null),
            (Json::Null, _) => {
                Err(InvalidKind::Input.error("the value is null or missing, and the column takes no nulls"))
            }
            (_, DataType::Json) => text::parse(json.raw(), &DataType::Json),
            (_, data_type) => json.text().and_then(|text| text::parse(&text, data_type)),
        };
        let checked = value.and_then(|value| Input::<Value>::to_cell(&value, column_type).map(drop).map(|()| value));
        let place = |error| target::at(format_args!("line {line}, column {:?}", self.column.name()), error);
        self.values.push(checked.map_err(place)?);
        Ok(())
    }
}

fn flush(tx: &mut Transaction, destinations: &mut [Destination]) -> Result<()> {
    destinations.iter_mut().try_for_each(|Destination { column, values, .. }| tx.extend(column, values.drain(..)))
}

fn run(
    tx: &mut Transaction,
    source: &mut dyn Rewindable,
    options: &ImportOptions,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let bytes = source.seek(SeekFrom::End(0)).map_err(read_error)?.max(1);
    let share = |read: u64| read.min(bytes) as f64 / bytes as f64;
    let survey = Survey::of(unicode(Watched::new(&mut *source, |read| progress(SURVEY_SHARE * share(read))))?)?;
    let mut done = Transfer::default();
    let Chosen { places, mut columns } = Chosen::new(tx, &survey, options, &mut done.notes)?;
    if options.binding == Binding::Whole {
        // A key that no object has is null like any other that is missing.
        let stored = tx.columns().into_iter().map(|column| (column.name().to_owned(), column.column_type().clone()));
        let missing: Vec<_> = stored.filter(|(name, _)| columns.iter().all(|(other, _)| other != name)).collect();
        done.notes
            .extend(missing.iter().map(|(name, _)| format!("column {name:?} is not in the source, so it is null")));
        columns.extend(missing);
    }
    let destination = |column: Column<Value>| {
        let takes_nulls = column.column_type().nullable && !options.not_null.iter().any(|name| name == column.name());
        Destination { column, takes_nulls, values: Vec::new() }
    };
    let mut destinations: Vec<_> = options.binding.same_columns(tx, &columns)?.into_iter().map(destination).collect();
    let mut destination_of = vec![None; survey.keys.len()];
    places.iter().enumerate().for_each(|(number, &place)| destination_of[place] = Some(number));

    let report = |read| progress(SURVEY_SHARE + (1.0 - SURVEY_SHARE) * share(read));
    let mut objects = Objects::new(unicode(Watched::new(source, report))?);
    let batch_rows = BATCH_ROWS.min(max_rows(destinations.len())) as usize;
    let mut batch_bytes = 0;
    while let Some(object) = objects.next()? {
        let mut row = vec![Json::Null; destinations.len()];
        for (key, value) in &object.members {
            if let Some(number) = destination_of[*survey.places.get(&**key).ok_or_else(changed)?] {
                row[number] = *value;
            }
        }
        destinations.iter_mut().zip(row).try_for_each(|(destination, value)| destination.push(value, object.line))?;
        done.lines.note(done.rows, object.line);
        done.rows += 1;
        batch_bytes += object.bytes;
        if batch_bytes >= BATCH_BYTES || destinations[0].values.len() >= batch_rows {
            flush(tx, &mut destinations)?;
            batch_bytes = 0;
        }
    }
    flush(tx, &mut destinations)?;
    if done.rows == survey.rows { Ok(done) } else { Err(changed()) }
}
