//! `entrocol import`.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use entrocol::command::files::{self, Format, Listing};
use entrocol::{Error, Place, Store, Transaction, Transfer, csv};

use crate::args::{CsvFlags, Import, column_names, is_standard_stream};
use crate::console::{self, Progress, counted};
use crate::failure::{Failure, Outcome};
use crate::open;
use crate::publish::{NewStore, Staging};
use crate::stats;

/// What is imported.
enum Source<'a> {
    /// Without a file, it is standard input.
    One {
        file: Option<File>,
        name: &'a Path,
    },
    Several(Listing),
}

impl<'a> Source<'a> {
    fn open(paths: &'a [PathBuf]) -> Outcome<Self> {
        match paths {
            [only] if is_standard_stream(only) => Ok(Self::One { file: None, name: Path::new("standard input") }),
            [name] if !name.is_dir() => {
                Ok(Self::One { file: Some(File::open(name).map_err(Failure::io("open", name))?), name })
            }
            _ if paths.iter().any(|path| is_standard_stream(path)) => {
                Err(Failure::Usage("standard input must be the only source".into()))
            }
            _ => Ok(Self::Several(files::list(paths)?)),
        }
    }
}

pub fn run(args: &Import) -> Outcome {
    let Some((path, sources @ [_, ..])) = args.paths.split_last() else {
        return Err(Failure::Usage("the store is missing; use: entrocol import SOURCE NAME.ecol".into()));
    };
    if is_standard_stream(path) || Format::of_name(path).is_some() && !is_store(path) {
        let store = path.display();
        return Err(Failure::Usage(format!("{store} is no name for a store; use: entrocol import SOURCE NAME.ecol")));
    }
    options(args).csv.check().map_err(Failure::usage)?;
    let source = Source::open(sources)?;

    let done = if args.append || args.upsert {
        let store = open::to_write(path)?;
        let done = load(&store, source, &Staging::beside(path)?, args)?;
        crate::maintain::close_after_commit(store)?;
        done
    } else {
        let new = NewStore::at(path, args.replace, "--append adds to it, and --replace replaces it")?;
        let store = Store::create(new.staging.path())?;
        let done = load(&store, source, &new.staging, args)?;
        store.close()?;
        new.publish()?;
        done
    };
    console::notes(&done.notes);
    if args.quiet {
        return Ok(());
    }
    if args.append {
        console::tell("note", &format!("appended {}", counted(done.rows, "row")));
    }
    // The rows are in. A failure now would invite a second --append of the same file.
    if let Err(Failure::Failed(message) | Failure::Damaged(message) | Failure::Locked(message)) =
        stats::run(path, false)
    {
        console::tell("note", &format!("the import is done, but its statistics cannot be shown: {message}"));
    }
    Ok(())
}

fn is_store(path: &Path) -> bool {
    path.is_file() && open::reading().lock_wait(Duration::ZERO).open(path).is_ok()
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

fn check_flags(args: &Import, format: Format, name: &Path) -> Outcome {
    let CsvFlags { types, not_null, .. } = args.csv.clone();
    let (allowed, why) = match format {
        Format::Parquet | Format::Arrow => {
            (CsvFlags::default(), "has its own types, so the flags for CSV do not apply")
        }
        Format::Jsonl => (
            CsvFlags { types, not_null, ..CsvFlags::default() },
            "is JSON, so of the flags for CSV only --type and --not-null apply",
        ),
        Format::Csv | Format::Tsv | Format::Xlsx => (args.csv.clone(), ""),
    };
    if args.csv != allowed {
        return Err(Failure::Usage(format!("{} {why}", name.display())));
    } else if args.sheet.is_some() && format != Format::Xlsx {
        return Err(Failure::Usage(format!("{} is no workbook, so --sheet does not apply", name.display())));
    }
    Ok(())
}

/// Imports `source` in one commit.
fn load(store: &Store, source: Source<'_>, staging: &Staging, args: &Import) -> Outcome<Transfer> {
    let options = options(args);
    let bar = Progress::new("importing", !args.quiet);
    let progress = &mut |share| bar.set(share);
    let mut tx = store.begin()?;
    let done = match source {
        Source::One { name, .. } if is_store(name) => {
            return Err(Failure::Failed(format!(
                "{} is a store; export reads one, and backup copies it",
                name.display()
            )));
        }
        Source::One { file, name } => {
            let file = rereadable(file, name, staging)?;
            let format = files::detect(&file, name, &options).map_err(Failure::about(name))?;
            check_flags(args, format, name)?;
            let import = |tx: &mut Transaction| files::import_one(tx, &file, format, &options, progress);
            with_key(&mut tx, args, import).map_err(Failure::about(name))?
        }
        Source::Several(listing) => {
            with_key(&mut tx, args, |tx| files::import_several(tx, &listing, &options, progress))?
        }
    };
    tx.commit()?;
    Ok(done)
}

/// Runs `import` as `--key` and `--upsert` ask.
fn with_key(
    tx: &mut Transaction,
    args: &Import,
    import: impl FnOnce(&mut Transaction) -> Result<Transfer, Error>,
) -> Result<Transfer, Error> {
    let import = |tx: &mut Transaction| without_reader_panics(|| import(tx));
    let new_key = args.key.as_deref().filter(|&name| tx.key().is_none_or(|key| key.name() != name));
    if tx.columns().is_empty() && !args.upsert {
        let done = import(tx)?;
        let in_input = |place| if let Place::Row(row) = place { Place::Input(row) } else { place };
        new_key.map_or(Ok(()), |name| tx.set_key(name)).map_err(|error| done.with_lines(error.map_places(in_input)))?;
        return Ok(done);
    }
    new_key.map_or(Ok(()), |name| tx.set_key(name))?;
    if !args.upsert {
        return import(tx);
    } else if tx.key().is_none() {
        return Err(entrocol::InvalidKind::Argument.error("the store has no key to upsert by; --key declares one"));
    }
    let mut done = Transfer::default();
    let upserted = tx.upsert_with(|tx| import(tx).map(|own| done = own));
    let ((), upserted) = upserted.map_err(|error| done.with_lines(error))?;
    if !args.quiet {
        let (updated, appended) = (counted(upserted.updated, "row"), counted(upserted.appended, "row"));
        done.notes.push(format!("updated {updated}, and appended {appended}"));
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

fn options(args: &Import) -> files::Options {
    let (flags, mut options) = (&args.csv, csv::ImportOptions::default());
    options.columns = column_names(&args.columns);
    options.delimiter = flags.delimiter;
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
    files::Options { format: args.format, sheet: args.sheet.clone(), csv: options }
}
