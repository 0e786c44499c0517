//! The two passes of an import: one decides the types, and one loads the rows.

use std::io::{Read, Seek, SeekFrom};

use encoding_rs::{Encoding, UTF_8};

use super::blocks::Blocks;
use super::dates::StatedDates;
use super::decode::{self, Opened};
use super::footer::Footer;
use super::infer::Judge;
use super::load::{Destination, load};
use super::options::ImportOptions;
use super::records::{Cause, Unreadable};
use super::sniff::{Layout, SAMPLE_BYTES, sniff};
use super::survey::{Survey, survey};
#[cfg(doc)]
use crate::Error;
use crate::interop::target;
use crate::interop::transfer::{Transfer, read_error};
use crate::interop::watched::{Rewindable, Watched};
use crate::{ColumnType, InvalidKind, Result, Transaction};

/// About how much of an import's time the first pass takes.
const SURVEY_SHARE: f64 = 0.25;

/// Adds the rows of a CSV file, which may be compressed with gzip, to the table of `tx`.
///
/// A store without columns gets those of the file. Otherwise the file must have the store's columns, in any order,
/// and its cells are read as their types. The file is read twice from its start, in linear time, on all cores, and in a heap that is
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
        let Opened { text, encoding } = decode::open(Watched::new(&mut *self.file, report), self.encoding)?;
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

    let line = match survey_table(tx, source, layout, options, pattern) {
        Ok(surveyed) => return Ok(surveyed),
        Err(Unreadable { cause: Cause::Undecodable { line }, .. }) => line,
        Err(Unreadable { error, .. }) => return Err(error),
    };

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

/// Surveys the rows above the footer, if there is one. The layout then says where that starts.
fn survey_table(
    tx: &Transaction,
    source: &mut Source<'_>,
    mut layout: Layout,
    options: &ImportOptions,
    pattern: Option<&str>,
) -> Result<(Layout, Survey), Unreadable> {
    let survey_as = |source: &mut Source<'_>, layout: &Layout| {
        survey(Blocks::start(source.text(0.0, SURVEY_SHARE)?, layout, options)?, tx, pattern)
    };
    let footer = match options.skip_footer {
        Some(0) => None,
        Some(rows) => Footer::stated(Blocks::start(source.text(0.0, 0.0)?, &layout, options)?, rows)?,
        None => match survey_as(source, &layout) {
            Err(ragged @ Unreadable { cause: Cause::Ragged { line }, .. }) => {
                match Footer::guessed(Blocks::start(source.text(0.0, 0.0)?, &layout, options)?, line) {
                    Ok(Some(footer)) => Some(footer),
                    // A later line may be wrong too, but this is the first.
                    _ => return Err(ragged),
                }
            }
            surveyed => return Ok((layout, surveyed?)),
        },
    };
    layout.end_line = footer.as_ref().map(|footer| footer.first_line);
    let mut surveyed = survey_as(source, &layout)?;
    surveyed.notes.extend(footer.as_ref().map(Footer::note));
    Ok((layout, surveyed))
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
