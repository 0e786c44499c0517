//! The two passes of an import: one decides the types, and one loads the rows.

use std::io::{Read, Seek, SeekFrom};

use encoding_rs::{Encoding, UTF_8};

use super::dates::StatedDates;
use super::decode;
use super::infer::{Judge, Plan};
use super::options::ImportOptions;
use super::quoting::Role;
use super::records::Cell;
use super::rows::Rows;
use super::sniff::{Layout, SAMPLE_BYTES, sniff};
use super::survey::{Survey, survey};
#[cfg(doc)]
use crate::Error;
use crate::interop::target;
use crate::interop::transfer::{Transfer, read_error};
use crate::interop::watched::{Rewindable, Watched};
use crate::{Column, ColumnType, DataType, InvalidKind, Result, Transaction, Value};

const BATCH_CELLS: usize = 1 << 18;
const BATCH_BYTES: usize = 4 << 20;
/// About how much of an import's time the first pass takes.
const SURVEY_SHARE: f64 = 0.35;

/// Adds the rows of a CSV file, which may be compressed with gzip, to the table of `tx`.
///
/// A store without columns gets those of the file. Otherwise the file must have the store's columns, in any order,
/// and its cells are read as their types. The file is read twice from its start, in linear time, and in a heap that is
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
    let encoding = options.encoding.as_deref().map(decode::encoding_named).transpose()?;
    let bytes = source.seek(SeekFrom::End(0)).map_err(read_error)?;
    let mut source = Source { file: &mut source, bytes, encoding, progress: &mut progress };
    target::all_or_nothing(tx, |tx| run(tx, &mut source, options))
}

struct Source<'a> {
    file: &'a mut dyn Rewindable,
    bytes: u64,
    /// `None` while UTF-8 is only assumed.
    encoding: Option<&'static Encoding>,
    progress: &'a mut dyn FnMut(f64),
}

impl Source<'_> {
    /// The text from its start. Reading all of it takes the progress from `from` to `to`.
    fn text(&mut self, from: f64, to: f64) -> Result<Box<dyn Read + '_>> {
        self.file.rewind().map_err(read_error)?;
        let (bytes, progress) = (self.bytes, &mut *self.progress);
        let report = move |read: u64| progress(from + (to - from) * read.min(bytes) as f64 / bytes.max(1) as f64);
        let (text, encoding) = decode::open(Watched::new(&mut *self.file, report), self.encoding)?;
        self.encoding = encoding;
        Ok(text)
    }
}

fn first_pass(
    tx: &Transaction,
    source: &mut Source<'_>,
    options: &ImportOptions,
    pattern: Option<&str>,
) -> Result<(Layout, Survey)> {
    let mut sample = Vec::new();
    source.text(0.0, 0.0)?.take(SAMPLE_BYTES).read_to_end(&mut sample).map_err(read_error)?;
    let layout = sniff(&String::from_utf8_lossy(&sample), (sample.len() as u64) < SAMPLE_BYTES, options);

    let mut rows = Rows::new(source.text(0.0, SURVEY_SHARE)?, &layout, options);
    let surveyed = rows.start(layout.skip).and_then(|()| survey(&mut rows, tx, layout.dialect.delimiter, pattern));
    let Some(line) = rows.records.undecodable else { return Ok((layout, surveyed?)) };
    drop(rows);

    let guess = match source.encoding {
        Some(encoding) => return Err(InvalidKind::Input.error(format!("line {line} is not valid {}", encoding.name()))),
        None => decode::guess_legacy(source.text(0.0, 0.0)?)?,
    };
    source.encoding = Some(guess.map_err(|why| {
        InvalidKind::Input
            .error(format!("line {line} is not UTF-8, {why}; repair it, or name the encoding with --encoding"))
    })?);
    first_pass(tx, source, options, pattern)
}

fn run(tx: &mut Transaction, source: &mut Source<'_>, options: &ImportOptions) -> Result<Transfer> {
    let dates = StatedDates::new(options.date_format.as_ref());
    let (layout, surveyed) = first_pass(tx, source, options, dates.pattern)?;
    let mut notes = layout_notes(&layout, source.encoding.unwrap_or(UTF_8), options);
    notes.extend(surveyed.notes);

    let judge = Judge::new(&surveyed.columns, layout, dates, options.decimal_mark);
    let plans = judge.plans(&surveyed.columns, &mut notes)?;
    let schema = surveyed.columns.iter().zip(&plans).map(|(column, plan)| {
        (column.name.as_str(), ColumnType::new(plan.data_type.clone(), !options.not_null.contains(&column.name)))
    });
    let columns = target::bind(tx, &schema.collect::<Vec<_>>())?;
    let mut loaders: Vec<Loader<'_>> = (surveyed.columns.iter().zip(plans).zip(columns))
        .map(|((surveyed, plan), column)| {
            let takes_nulls = column.column_type().nullable && !options.not_null.contains(&surveyed.name);
            Loader::new(surveyed.index, plan, column, takes_nulls)
        })
        .collect();

    let mut rows = Rows::new(source.text(SURVEY_SHARE, 1.0)?, &layout, options);
    rows.start(layout.skip)?;
    let changed = || InvalidKind::Input.error("the file changed while it was read");
    if loaders.iter().any(|loader| loader.index >= rows.record.len()) {
        return Err(changed());
    }
    let (mut count, mut cells, mut bytes) = (0, 0, 0);
    while let Some(all_null) = rows.next()? {
        for loader in &mut loaders {
            let cell = if all_null { Cell { text: "", quoted: false } } else { rows.record.cell(loader.index) };
            loader.push(cell.text, rows.nulls.role(cell)).map_err(|error| {
                target::at(format_args!("line {}, column {:?}", rows.record.line, loader.column.name()), error)
            })?;
        }
        (count, cells, bytes) = (count + 1, cells + loaders.len(), bytes + rows.record.bytes());
        if cells >= BATCH_CELLS || bytes >= BATCH_BYTES {
            loaders.iter_mut().try_for_each(|loader| loader.flush(tx))?;
            (cells, bytes) = (0, 0);
        }
    }
    loaders.iter_mut().try_for_each(|loader| loader.flush(tx))?;
    if count == surveyed.rows { Ok(Transfer { rows: count, notes }) } else { Err(changed()) }
}

fn layout_notes(layout: &Layout, encoding: &'static Encoding, options: &ImportOptions) -> Vec<String> {
    let delimiter = match layout.dialect.delimiter {
        b',' => "commas".into(),
        b';' => "semicolons".into(),
        b'\t' => "tabs".into(),
        other => format!("{:?}", char::from(other)),
    };
    let header = if options.no_header { "no header".into() } else { format!("the header on line {}", layout.skip + 1) };
    let mut notes = vec![format!("read as {} with {delimiter} and {header}", encoding.name())];
    if options.encoding.is_none() && encoding.is_single_byte() {
        notes.push("the file is not UTF-8; if its accents come out wrong, use --encoding".into());
    }
    if options.skip_lines.is_none() && layout.skip > 0 {
        notes.push(format!("lines left out above the table: {}; --skip-lines sets how many", layout.skip));
    }
    notes
}

/// Gathers a batch of one column's values.
struct Loader<'a> {
    index: usize,
    plan: Plan<'a>,
    column: Column<Value>,
    takes_nulls: bool,
    values: Vec<Value>,
    /// A batch of strings end to end, which saves an allocation for each. In other columns, scratch space.
    text: String,
    strings: Vec<Option<std::ops::Range<usize>>>,
}

impl<'a> Loader<'a> {
    fn new(index: usize, plan: Plan<'a>, column: Column<Value>, takes_nulls: bool) -> Self {
        Self { index, plan, column, takes_nulls, values: Vec::new(), text: String::new(), strings: Vec::new() }
    }

    #[inline]
    fn push(&mut self, text: &str, role: Role) -> Result<()> {
        let null = role == Role::Null || role == Role::NullUnlessText && !self.plan.keeps_markers;
        if null && !self.takes_nulls {
            return Err(InvalidKind::Input.error("the cell is null, and the column takes no nulls"));
        }
        if self.plan.data_type == DataType::String {
            let start = self.text.len();
            self.text.push_str(text);
            self.strings.push((!null).then_some(start..self.text.len()));
        } else {
            self.values.push(if null { Value::Null } else { self.plan.parse(text, &mut self.text)? });
        }
        Ok(())
    }

    fn flush(&mut self, tx: &mut Transaction) -> Result<()> {
        let name = self.column.name();
        let strings = self.strings.iter().map(|range| range.clone().map(|range| &self.text[range]));
        if self.plan.data_type != DataType::String {
            tx.extend(&self.column, &self.values)
        } else if self.strings.contains(&None) {
            tx.extend(&tx.column::<Option<String>>(name)?, strings.map(|text| text.map(str::to_owned)))
        } else {
            tx.extend(&tx.column::<Option<String>>(name)?, strings.flatten())
        }
        .map_err(|error| target::at(format_args!("column {name:?}"), error))?;
        self.values.clear();
        self.strings.clear();
        self.text.clear();
        Ok(())
    }
}
