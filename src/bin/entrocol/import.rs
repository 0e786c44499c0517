//! `entrocol import`.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use entrocol::{Error, Store, Transfer, arrow, csv, parquet};

use crate::args::{CsvFlags, Format, Import, column_names, is_standard_stream};
use crate::console::{self, Progress};
use crate::failure::{Failure, Outcome};
use crate::open;
use crate::publish::{NewStore, Staging};
use crate::stats;

/// The longest of the starts that tell a format.
const ARROW_MAGIC: &[u8] = b"ARROW1\0\0";

pub fn run(args: &Import) -> Outcome {
    if is_standard_stream(&args.store) || Format::of_name(&args.store).is_some() {
        let store = args.store.display();
        return Err(Failure::Usage(format!("{store} is no name for a store; use: entrocol import SOURCE NAME.ecol")));
    }
    csv_options(args, Format::Csv).check().map_err(Failure::usage)?;
    let stdin = is_standard_stream(&args.source);
    let name = if stdin { Path::new("standard input") } else { &args.source };
    if !stdin && name.is_dir() {
        return Err(Failure::Failed(format!("{} is a folder; import takes one file", name.display())));
    }
    let file = (!stdin).then(|| File::open(name)).transpose().map_err(Failure::io("open", name))?;

    let done = if args.append {
        let store = open::to_write(&args.store)?;
        let staging = Staging::beside(&args.store)?;
        load(store, &rereadable(file, name, &staging)?, name, args)?
    } else {
        let new = NewStore::at(&args.store, args.replace, "--append adds to it, and --replace replaces it")?;
        let source = rereadable(file, name, &new.staging)?;
        let done = load(Store::create(new.staging.path())?, &source, name, args)?;
        drop(source);
        new.publish()?;
        done
    };
    console::notes(&done.notes);
    if args.quiet {
        return Ok(());
    }
    if args.append {
        console::tell("note", &format!("appended {}", console::counted(done.rows, "row")));
    }
    // The rows are in. A failure now would invite a second --append of the same file.
    if let Err(Failure::Failed(message) | Failure::Damaged(message) | Failure::Locked(message)) =
        stats::run(&args.store, false)
    {
        console::tell("note", &format!("the import is done, but its statistics cannot be shown: {message}"));
    }
    Ok(())
}

/// The source as a file that can be read twice, which takes a copy if it is a pipe or standard input (`None`).
fn rereadable(file: Option<File>, name: &Path, staging: &Staging) -> Outcome<File> {
    let mut stream: Box<dyn Read> = match file {
        Some(file) if file.metadata().is_ok_and(|metadata| metadata.is_file()) => return Ok(file),
        Some(file) => Box::new(file),
        None => Box::new(io::stdin().lock()),
    };
    let copy = staging.scratch().and_then(|mut copy| io::copy(&mut stream, &mut copy).and(copy.rewind()).and(Ok(copy)));
    copy.map_err(Failure::io("copy", name))
}

/// Names are often wrong, so the first bytes decide, and the name only where they say nothing.
fn detect(source: &File, name: &Path) -> Outcome<Format> {
    let mut start = Vec::new();
    source.take(ARROW_MAGIC.len() as u64).read_to_end(&mut start).map_err(Failure::io("read", name))?;
    Ok(match start.as_slice() {
        [b'P', b'A', b'R', b'1' | b'E', next, ..] if next.is_ascii_control() && !next.is_ascii_whitespace() => {
            Format::Parquet
        }
        ARROW_MAGIC | [0xff, 0xff, 0xff, 0xff, ..] => Format::Arrow,
        _ if name.is_file() && Store::open_read_only(name).is_ok() => {
            return Err(Failure::Failed(format!(
                "{} is a store; export reads one, and backup copies it",
                name.display()
            )));
        }
        _ => Format::of_name(name).filter(|named| *named != Format::Tsv).unwrap_or(Format::Csv),
    })
}

fn load(store: Store, source: &File, name: &Path, args: &Import) -> Outcome<Transfer> {
    let format = args.format.map_or_else(|| detect(source, name), Ok)?;
    if matches!(format, Format::Parquet | Format::Arrow) && args.csv != CsvFlags::default() {
        return Err(Failure::Usage(format!("{} has its own types, so the flags for CSV do not apply", name.display())));
    }
    let bar = Progress::new("importing", !args.quiet);
    let progress = |share| bar.set(share);
    let mut tx = store.begin()?;
    let done = match format {
        Format::Csv | Format::Tsv => csv::import(&mut tx, source, &csv_options(args, format), progress),
        Format::Parquet => {
            let mut options = parquet::ImportOptions::default();
            options.columns = column_names(&args.columns);
            without_reader_panics(|| parquet::import(&mut tx, source, &options, progress))
        }
        Format::Arrow => {
            let mut options = arrow::ImportOptions::default();
            options.columns = column_names(&args.columns);
            without_reader_panics(|| arrow::import_ipc(&mut tx, source, &options, progress))
        }
    };
    let done = done.map_err(Failure::about(name))?;
    tx.commit()?;
    match args.append {
        true => crate::maintain::close_after_commit(store)?,
        false => store.close()?,
    }
    Ok(done)
}

/// The library turns a reader's panic on a malformed file into an error. This keeps the panic from being printed too.
fn without_reader_panics(import: impl FnOnce() -> Result<Transfer, Error>) -> Result<Transfer, Error> {
    static HEARD: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let heard = || HEARD.lock().unwrap_or_else(PoisonError::into_inner);
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| heard().push(panic.to_string())));
    let outcome = panic::catch_unwind(AssertUnwindSafe(import));
    panic::set_hook(usual);
    // A panic that gets this far is a bug of ours, and must be seen.
    outcome.unwrap_or_else(|panic| {
        heard().iter().for_each(|message| console::tell("bug", message));
        panic::resume_unwind(panic)
    })
}

fn csv_options(args: &Import, format: Format) -> csv::ImportOptions {
    let (flags, mut options) = (&args.csv, csv::ImportOptions::default());
    options.columns = column_names(&args.columns);
    options.delimiter = flags.delimiter.or((format == Format::Tsv && !flags.single_column).then_some(b'\t'));
    options.encoding = flags.encoding.clone();
    options.skip_lines = flags.skip_lines;
    options.skip_after_header = flags.skip_after_header.unwrap_or(0);
    // To say that nothing stands under the header is to say that it has one row.
    options.header_rows = flags.header_rows.or((flags.skip_after_header == Some(0) && !flags.no_header).then_some(1));
    options.single_column = flags.single_column;
    options.row_names = flags.row_names;
    options.ragged_rows = flags.ragged_rows;
    options.quotes = flags.quotes;
    options.backslash_escapes = flags.backslash_escapes;
    options.skip_footer = flags.skip_footer;
    options.no_header = flags.no_header;
    options.no_quotes = flags.no_quotes;
    options.no_trim = flags.no_trim;
    options.keep_blank_rows = flags.keep_blank_rows;
    options.null = flags.null.clone();
    options.types = flags.types.clone();
    options.not_null = column_names(&flags.not_null);
    options.date_format = flags.date_format.clone();
    options.earliest_year = flags.earliest_year;
    for stated in &flags.decimal_mark {
        match &stated.column {
            Some(column) => options.decimal_marks.push((column.clone(), stated.mark)),
            None => options.decimal_mark = Some(stated.mark),
        }
    }
    options
}
