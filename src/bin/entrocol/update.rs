//! `entrocol update`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::num::NonZeroU64;
use std::path::Path;

use entrocol::{Error, Value, csv, text};

use crate::args::{Update, is_standard_stream};
use crate::failure::{Failure, Outcome};
use crate::maintain::close_after_commit;
use crate::open;

pub fn run(args: &Update) -> Outcome {
    match (&args.from, &args.column, args.row) {
        (Some(from), ..) => from_file(&args.store, from, args.batch),
        (None, Some(column), Some(row)) => one(&args.store, column, row, args.value.as_deref()),
        _ => Err(Failure::Usage("give COLUMN, ROW and VALUE, or --from FILE".into())),
    }
}

fn one(path: &Path, name: &str, row: u64, value: Option<&str>) -> Outcome {
    // Any text is taken for VALUE, so that -5 needs no `--`. That must not store a mistyped flag.
    if let Some(flag) = value.filter(|value| value.starts_with("--") && !std::env::args_os().any(|arg| arg == "--")) {
        return Err(Failure::Usage(format!("{flag:?} is no flag of update; to store it as text, put -- before it")));
    }
    let store = open::to_write(path)?;
    let column = store.column::<Value>(name)?;
    let value = value.map_or(Ok(Value::Null), |value| text::parse(value, &column.column_type().data_type));
    value.and_then(|value| column.update(row, value)).map_err(|error| match error {
        Error::WrongType { .. } => Failure::Failed(format!("column {name:?}: {error}")),
        other => other.into(),
    })?;
    close_after_commit(store)
}

fn from_file(path: &Path, from: &Path, batch: Option<NonZeroU64>) -> Outcome {
    let (source, name): (Box<dyn Read>, _) = match is_standard_stream(from) {
        true => (Box::new(io::stdin().lock()), Path::new("standard input")),
        false => (Box::new(File::open(from).map_err(Failure::io("open", from))?), from),
    };
    let mut options = csv::UpdateOptions::default();
    options.batch = batch;
    let store = open::to_write(path)?;
    // The updates go on if nobody reads the reports: stopping halfway with status 0 would look like success.
    let mut printed = Ok(());
    let mut report = |count: u64| {
        if printed.is_ok() {
            printed = io::stdout().write_all(format!("committed {count}\n").as_bytes());
        }
    };
    if csv::apply_updates(&store, source, &options, &mut report).map_err(Failure::about(name))? == 0 {
        report(0);
    }
    close_after_commit(store)?;
    Ok(printed?)
}
