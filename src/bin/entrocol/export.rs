//! `entrocol export`.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use entrocol::command::files::Format;
use entrocol::{Error, Store, Table, Transfer, arrow, csv, jsonl, parquet};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::args::{Export, column_names, is_standard_stream};
use crate::console::{self, Progress};
use crate::failure::{Failure, Outcome};
use crate::open;
use crate::publish::Staging;

pub fn run(args: &Export) -> Outcome {
    let dest = args.dest.as_deref().filter(|dest| !is_standard_stream(dest));
    // A device or a pipe takes the bytes as they come, and must not be renamed over.
    let streamed =
        dest.is_none_or(|dest| dest.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()));
    let is_writable = |dest: &&Path| {
        let extension = dest.extension().unwrap_or_default().to_ascii_lowercase();
        !["zst", "bz2", "xz", "zip", "json"].iter().any(|other| extension == *other)
    };
    let named = dest.filter(is_writable).and_then(Format::of_name);
    let format = args.format.or(named).or(streamed.then_some(Format::Csv)).filter(|format| *format != Format::Xlsx);
    let format = format.ok_or_else(|| {
        let endings = ".csv, .tsv, .jsonl, one of those and .gz, .parquet or .arrow";
        Failure::Usage(format!("DEST must end in {endings}, unless --format names one of those"))
    })?;
    let binary = matches!(format, Format::Parquet | Format::Arrow);
    let terminal = dest.is_none() && io::stdout().is_terminal();
    if !matches!(format, Format::Csv | Format::Tsv)
        && (args.delimiter.is_some() || args.null.is_some() || args.escape_formulas)
    {
        return Err(Failure::Usage("--delimiter, --null and --escape-formulas apply to CSV only".into()));
    } else if binary && terminal {
        return Err(Failure::Usage("this format is not text; name a file to write".into()));
    }
    let csv = csv_options(args, format, terminal);
    csv.check().map_err(Failure::usage)?;

    let store = open::to_read(&args.store)?;
    let job = Job { table: store.snapshot().table()?, format, csv, args };
    let done = match dest {
        None => job.write(&mut io::stdout(), Path::new("standard output"))?,
        Some(dest) if streamed => job.write_file(&File::create(dest).map_err(Failure::io("open", dest))?, dest)?,
        Some(dest) => job.publish(dest)?,
    };
    console::notes(&done.notes);
    Ok(())
}

struct Job<'a> {
    table: Table,
    format: Format,
    csv: csv::ExportOptions,
    args: &'a Export,
}

impl Job<'_> {
    fn publish(&self, dest: &Path) -> Outcome<Transfer> {
        if let Ok(metadata) = dest.symlink_metadata() {
            let is_store = !matches!(Store::open_read_only(dest), Err(Error::NotAStore { .. } | Error::Io { .. }));
            let why = match () {
                () if metadata.is_dir() => Some("is a folder"),
                () if is_store => Some("is a store, which an export never replaces"),
                () => (!self.args.replace).then_some("already exists; --replace replaces it"),
            };
            why.map_or(Ok(()), |why| Err(Failure::Failed(format!("{} {why}", dest.display()))))?;
        }
        let staging = Staging::beside(dest)?;
        let file = File::create(staging.path()).map_err(Failure::io("create", dest))?;
        let done = self.write_file(&file, dest)?;
        file.sync_all().map_err(Failure::io("sync", dest))?;
        drop(file);
        staging.publish(self.args.replace)?;
        Ok(done)
    }

    fn write_file(&self, mut file: &File, name: &Path) -> Outcome<Transfer> {
        if !name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            return self.write(&mut file, name);
        }
        let mut packed = GzEncoder::new(file, Compression::default());
        let done = self.write(&mut packed, name)?;
        packed.finish().map_err(Failure::io("write", name))?;
        Ok(done)
    }

    fn write(&self, out: &mut (dyn Write + Send), name: &Path) -> Outcome<Transfer> {
        // A bar would run into the rows, also where they reach the terminal through a pipe.
        let bar = Progress::new("exporting", self.args.dest.as_deref().is_some_and(|dest| dest == name));
        let progress = |share| bar.set(share);
        let done = match self.format {
            Format::Csv | Format::Tsv => csv::export(&self.table, out, &self.csv, progress),
            Format::Jsonl => {
                let mut options = jsonl::ExportOptions::default();
                options.columns = column_names(&self.args.columns);
                jsonl::export(&self.table, out, &options, progress)
            }
            Format::Xlsx => unreachable!("a workbook is refused before this"),
            Format::Parquet => {
                let mut options = parquet::ExportOptions::default();
                options.columns = column_names(&self.args.columns);
                parquet::export(&self.table, out, &options, progress)
            }
            Format::Arrow => {
                let mut options = arrow::ExportOptions::default();
                options.columns = column_names(&self.args.columns);
                arrow::export_ipc(&self.table, out, &options, progress)
            }
        };
        done.map_err(|error| if matches!(error, Error::Io { .. }) { Failure::about(name)(error) } else { error.into() })
    }
}

fn csv_options(args: &Export, format: Format, terminal: bool) -> csv::ExportOptions {
    let mut options = csv::ExportOptions::default();
    options.columns = column_names(&args.columns);
    options.delimiter = args.delimiter.unwrap_or(if format == Format::Tsv { b'\t' } else { b',' });
    options.null = args.null.clone().unwrap_or_default();
    options.escape_formulas = args.escape_formulas;
    options.escape_controls = terminal;
    options
}
