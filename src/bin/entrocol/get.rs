//! `entrocol get`.

use std::io::{self, BufWriter, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use entrocol::command::export_rows;
use entrocol::{csv, text};

use crate::args::column_names;
use crate::failure::{Failure, Outcome};
use crate::open;

#[derive(Args)]
pub struct Get {
    /// The store
    store: PathBuf,
    /// A value of the store's key
    #[arg(required = true, value_name = "KEY", allow_negative_numbers = true)]
    keys: Vec<String>,
    /// Print only these columns
    #[arg(long, value_name = "A,B,...")]
    columns: Vec<String>,
}

pub fn run(args: &Get) -> Outcome {
    let store = open::to_read(&args.store)?;
    let table = store.snapshot().table()?;
    let Some(column) = table.snapshot().key() else {
        return Err(Failure::Failed(format!("{} has no key; alter --key declares one", args.store.display())));
    };
    // Every key is found before any row is printed, so a missing one cannot leave half an answer.
    let mut rows = Vec::new();
    for key in &args.keys {
        let value = text::parse(key, &column.column_type().data_type)
            .map_err(|error| Failure::Failed(format!("no row has the key {key:?}: {error}")))?;
        rows.push(table.snapshot().row_of(&column, value)?);
    }
    let mut options = csv::ExportOptions::default();
    options.columns = column_names(&args.columns);
    options.escape_controls = io::stdout().is_terminal();
    export_rows(&table, &rows, &mut BufWriter::new(io::stdout().lock()), &options)
        .map_err(Failure::about(Path::new("standard output")))
}
