//! Calls `peers.py`, which reads table files and runs the peers that are slow to compile.

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, UInt64Array};

use crate::Result;
use crate::data::{read_batch, write_batch};
use crate::measure::{Figure, Run};
use crate::settings::{Operation, PYTHON_PEERS};
use crate::work::MAX_TRIES;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py");

fn script(subcommand: &str) -> Command {
    let mut command = Command::new(std::env::var_os("ENTROCOL_PYTHON").unwrap_or("python3".into()));
    command.args([SCRIPT, subcommand]).stderr(Stdio::inherit());
    command
}

fn output_of(command: &mut Command) -> Result<String> {
    let advice = "ENTROCOL_PYTHON should name a Python with the packages of benches/tables/requirements.txt";
    let output = command.output().map_err(|error| format!("cannot run Python: {error}; {advice}"))?;
    if !output.status.success() {
        return Err(format!("peers.py failed ({}); if a module is missing, {advice}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Reads a Parquet or CSV file with pyarrow, so that the source data owes nothing to entrocol.
pub fn read_table(path: &Path) -> Result<RecordBatch> {
    let converted = tempfile::NamedTempFile::new()?;
    output_of(script("convert").args([path, converted.path()]))?;
    read_batch(converted.path())
}

fn write_rows(path: &Path, rows: Vec<u64>) -> Result<()> {
    write_batch(path, &RecordBatch::try_from_iter([("row", Arc::new(UInt64Array::from(rows)) as ArrayRef)])?)
}

/// Reads a line of the script's: an operation, a column's position or `-`, and a cost.
fn parse_figure(contender: &'static str, line: &str) -> Result<Figure> {
    let [operation, column, cost] = line.split(' ').collect::<Vec<_>>()[..] else {
        return Err(format!("peers.py printed {line:?}, which is no figure").into());
    };
    let column = if column == "-" { None } else { Some(column.parse()?) };
    Ok(Figure { contender, operation: Operation::named(operation)?, column, cost: cost.parse()? })
}

pub fn measure(table_name: &str, run: &Run<'_>) -> Result<Vec<Figure>> {
    let peers: Vec<_> = PYTHON_PEERS.into_iter().filter(|peer| run.settings.runs(peer)).collect();
    let mut figures = Vec::new();
    if peers.is_empty() {
        return Ok(figures);
    }
    let folder = tempfile::tempdir()?;
    write_batch(&folder.path().join("table.arrow"), &run.table.batch)?;
    write_batch(&folder.path().join("values.arrow"), &run.work.values.batch)?;
    write_rows(&folder.path().join("rows.arrow"), run.work.rows.clone())?;
    write_rows(&folder.path().join("probes.arrow"), run.work.probes[0].clone())?;
    for peer in peers {
        eprintln!("{table_name}: {peer}");
        let mut command = script("measure");
        command.arg(peer).arg(folder.path());
        command.arg("--columns").args(run.columns.iter().map(usize::to_string));
        command.arg("--operations").args(run.settings.operations.iter().map(|operation| operation.name()));
        command.args(["--commit-rows", &run.work.commit_rows.to_string()]);
        command.args(["--max-tries", &MAX_TRIES.to_string()]);
        command.args(["--retry-seconds", &run.settings.retry_seconds.to_string()]);
        for line in output_of(&mut command)?.lines() {
            figures.push(parse_figure(peer, line)?);
        }
    }
    Ok(figures)
}
