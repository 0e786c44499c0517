//! One file, of whichever format it has.

use std::fs::File;
use std::io::Seek;
use std::path::Path;

use crate::interop::arrow::ipc;
use crate::interop::arrow::selection::Selection;
use crate::interop::parquet::read::Opened;
use crate::interop::target::{Binding, Offered};
use crate::interop::transfer::{Transfer, read_error};
use crate::interop::unpack::{Packing, first_bytes, unpacked};
use crate::interop::{csv, jsonl, signs, xlsx};
use crate::{InvalidKind, Result, Transaction};

/// The extensions that a name may have after that of a format of text.
const PACKED: [&str; 5] = ["gz", "zst", "bz2", "xz", "zip"];

/// A format of tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[allow(missing_docs, reason = "a comment would become the command's help")]
pub enum Format {
    Csv,
    Tsv,
    Parquet,
    Arrow,
    Jsonl,
    Xlsx,
}

fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

impl Format {
    /// The one that a file's name suggests.
    pub fn of_name(path: &Path) -> Option<Self> {
        Some(match extension(path)?.as_str() {
            "csv" => Self::Csv,
            "tsv" | "tab" => Self::Tsv,
            "parquet" | "pq" => Self::Parquet,
            "arrow" | "arrows" | "ipc" | "feather" => Self::Arrow,
            "jsonl" | "ndjson" | "json" => Self::Jsonl,
            "xlsx" | "xlsm" => Self::Xlsx,
            packed if PACKED.contains(&packed) => {
                Self::of_name(Path::new(path.file_stem()?)).filter(|it| it.is_text())?
            }
            _ => return None,
        })
    }

    /// Whether its files may be compressed as a whole.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv | Self::Jsonl)
    }
}

/// How to read files of any format.
#[derive(Clone, Default)]
pub struct Options {
    /// Otherwise each file shows its own.
    pub format: Option<Format>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// Its `columns` hold for every format, and its `types` and `not_null` for JSON Lines too.
    pub csv: csv::ImportOptions,
}

/// Names are often wrong, so the first bytes decide, and the name only where they say nothing.
pub fn detect(mut file: &File, name: &Path, options: &Options) -> Result<Format> {
    if let Some(format) = options.format {
        return Ok(format);
    }
    file.rewind().map_err(read_error)?;
    let start = first_bytes(file)?;
    let is_workbook =
        || zip::ZipArchive::new(file).is_ok_and(|parts| parts.index_for_name("xl/workbook.xml").is_some());
    if signs::is_parquet(&start) {
        return Ok(Format::Parquet);
    } else if signs::is_arrow(&start) {
        return Ok(Format::Arrow);
    } else if Packing::of(&start) == Some(Packing::Zip) && is_workbook() {
        return Ok(Format::Xlsx);
    } else if let Some(what) = signs::other_than_text(&first_bytes(unpacked(file)?)?) {
        return Err(InvalidKind::Input.error(format!("import does not read this file: it is {what}")));
    }
    let csv = &options.csv;
    let is_meant_as_csv = csv.delimiter.is_some() || csv.single_column || csv.no_header || csv.no_quotes;
    if !is_meant_as_csv && signs::starts_with_object(&first_bytes(csv::unicode(file)?)?) {
        return Ok(Format::Jsonl);
    }
    let is_believed = |named: &Format| *named != Format::Tsv && (*named != Format::Jsonl || !is_meant_as_csv);
    Ok(Format::of_name(name).filter(is_believed).unwrap_or(Format::Csv))
}

impl Options {
    fn for_csv(&self, format: Format) -> csv::ImportOptions {
        let tab = (format == Format::Tsv && !self.csv.single_column).then_some(b'\t');
        csv::ImportOptions { delimiter: self.csv.delimiter.or(tab), ..self.csv.clone() }
    }

    fn for_jsonl(&self) -> jsonl::ImportOptions {
        let csv::ImportOptions { columns, types, not_null, binding, .. } = self.csv.clone();
        jsonl::ImportOptions { columns, types, not_null, binding }
    }

    fn for_xlsx(&self) -> xlsx::ImportOptions {
        xlsx::ImportOptions { sheet: self.sheet.clone(), table: self.csv.clone() }
    }
}

fn open_parquet(file: &File, options: &Options) -> Result<Opened> {
    Opened::new(file.try_clone().map_err(read_error)?, &options.csv.columns)
}

/// Adds the rows of `file` to the table of `tx`.
pub fn import_one(
    tx: &mut Transaction,
    mut file: &File,
    format: Format,
    options: &Options,
    progress: &mut dyn FnMut(f64),
) -> Result<Transfer> {
    let binding: Binding = options.csv.binding;
    match format {
        Format::Csv | Format::Tsv => csv::import(tx, file, &options.for_csv(format), progress),
        Format::Jsonl => jsonl::import(tx, file, &options.for_jsonl(), progress),
        Format::Xlsx => xlsx::import(tx, file, &options.for_xlsx(), progress),
        Format::Parquet => open_parquet(file, options)?.load(tx, binding, progress),
        Format::Arrow => ipc::import(tx, &mut file, &options.csv.columns, binding, progress),
    }
}

/// The columns that [`import_one`] would take.
pub(super) fn offer(tx: &Transaction, mut file: &File, format: Format, options: &Options) -> Result<Vec<Offered>> {
    let declared = |selection: Selection| {
        let columns = selection.columns.into_iter().zip(selection.are_typed);
        columns.map(|((name, column_type), is_typed)| Offered { name, column_type, is_typed }).collect()
    };
    match format {
        Format::Csv | Format::Tsv => csv::offer(tx, file, &options.for_csv(format)),
        Format::Jsonl => jsonl::offer(tx, file, &options.for_jsonl()),
        Format::Xlsx => {
            let sheet = xlsx::Sheet::read(&mut file, &options.for_xlsx())?;
            csv::offer(tx, &sheet.text, &sheet.options)
        }
        Format::Parquet => Ok(declared(open_parquet(file, options)?.selection)),
        Format::Arrow => Ok(declared(ipc::select(&mut file, &options.csv.columns)?)),
    }
}
