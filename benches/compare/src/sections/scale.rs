//! What changes with the number of rows: time, instructions, pages read and heap.

use std::fs::File;
use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use entrocol::{Array, Store};
use entrocol_support::heap;
use entrocol_support::workloads::{Source, rng};
use rand::RngExt;

use super::{MAIN_WORKLOADS, Output, Settings};
use crate::Result;
use crate::contenders::{Contender, Entrocol};
use crate::measure::{best_ns, check, each_ns, folder_bytes, io_counter, random_rows};
use crate::table::{Table, at_most, bytes, figure, judged, time};

type Column = Entrocol<u32>;

/// Writes a store of `rows` without holding them all.
fn generate(workload: &str, rows: usize, folder: &Path) -> Result<()> {
    let (source, mut rng, store) = (Source::new(workload, 0), rng(1), Store::create(folder.join(Column::FILE))?);
    let mut tx = store.begin()?;
    let column = tx.create_column::<u32>("v")?;
    tx.extend(&column, (0..rows).map(|_| source.draw(&mut rng) as u32))?;
    tx.commit()?;
    Ok(store.close()?)
}

/// Commits `count` random updates, 1,000 at a time, and checkpoints.
fn churn(store: &mut Column, workload: &str, rows: usize, count: usize) -> Result<()> {
    let (source, mut rng) = (Source::new(workload, 0), rng(4));
    for _ in 0..count / 1000 {
        store.commit(
            &(0..1000).map(|_| (rng.random_range(0..rows as u32), source.draw(&mut rng))).collect::<Vec<_>>(),
        )?;
    }
    store.checkpoint()
}

/// The time of a query with none of the file in the page cache, and the bytes that it reads.
fn cold_query(folder: &Path, rows: usize) -> Result<(f64, Option<f64>)> {
    let (mut ns, mut read, tries) = (0.0, Some(0), random_rows(rows, 9, 1));
    for &row in &tries {
        rustix::fs::fadvise(File::open(folder.join(Column::FILE))?, 0, None, rustix::fs::Advice::DontNeed)?;
        let before = io_counter("read_bytes");
        ns += each_ns(tries.len(), || Column::open(folder)?.read(&[row]).map(drop))?;
        read = read.zip(io_counter("read_bytes").zip(before)).map(|(read, (after, before))| read + after - before);
    }
    Ok((ns, read.map(|read| read as f64 / tries.len() as f64)))
}

pub fn rows(settings: &Settings) -> Result<Output> {
    let headings = [
        "Workload",
        "Rows",
        "File",
        "`query`",
        "Update, 1,000 a commit",
        "Open and query",
        "against the fewest rows",
        "The same, cold",
        "Read when cold",
    ];
    let mut table = Table::new(1, &headings);
    for workload in MAIN_WORKLOADS {
        let mut fewest = None;
        let lens = [settings.rows / 10, settings.rows, settings.rows * 10, settings.rows * 100];
        for len in lens.into_iter().take(if workload == "zipf-256" { 4 } else { 3 }) {
            let folder = tempfile::tempdir()?;
            generate(workload, len, folder.path())?;
            let (size, mut open) = (folder_bytes(folder.path())?, f64::INFINITY);
            for row in random_rows(len, 30, 2) {
                let mut opened = None;
                open = open.min(each_ns(1, || opened.insert(Column::open(folder.path())?).read(&[row]).map(drop))?);
            }
            let (cold, cold_bytes) = cold_query(folder.path(), len)?;
            let (mut store, rows) = (Column::open(folder.path())?, random_rows(len, 500_000, 0));
            let query = best_ns(4, rows.len(), || store.read(&rows).map(drop))?;
            let count = (len / 100).clamp(1000.max(settings.rows / 10), 4_000_000);
            let update = each_ns(count, || churn(&mut store, workload, len, count))?;
            let ratio = open / *fewest.get_or_insert(open);
            let ratio = if len == settings.rows * 10 { at_most(ratio, 3.0) } else { format!("{} ×", figure(ratio)) };
            let sizes = [workload.into(), format!("{len:e}"), bytes(size as f64)];
            table.row(sizes.into_iter().chain([
                time(query),
                time(update),
                time(open),
                ratio,
                time(cold),
                cold_bytes.map(bytes).unwrap_or_default(),
            ]));
        }
    }
    Ok(table.into())
}

const COUNTED: usize = 200_000;

/// Callgrind counts the instructions in here, and no others.
#[inline(never)]
fn counted_region(work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    black_box(work())
}

/// Does [`COUNTED`] queries or updates on an array, for [`instructions`].
pub fn counted(workload: &str, len: usize, operation: &str) -> Result<()> {
    let (source, mut rng, rows) = (Source::new(workload, 0), rng(1), random_rows(len, COUNTED, 0));
    let values: Vec<u32> = rows.iter().map(|_| source.draw(&mut rng) as u32).collect();
    let mut array: Array<u32> = (0..len).map(|_| source.draw(&mut rng) as u32).collect();
    // Callgrind starts without its instrumentation, under which the load would take many minutes.
    let switched = Command::new("callgrind_control").args(["--instr=on", &std::process::id().to_string()]).output()?;
    if !switched.status.success() {
        return Err("callgrind_control failed".into());
    }
    counted_region(&mut || {
        Ok(match operation {
            "query" => rows.iter().try_for_each(|&row| array.query(row).map(|value| _ = black_box(value))),
            _ => rows.iter().zip(&values).try_for_each(|(&row, &value)| array.update(row, value)),
        }?)
    })
}

pub fn instructions(settings: &Settings) -> Result<Output> {
    let (few, many) = (settings.rows / 10, settings.rows * 10);
    let mut table = Table::new(
        2,
        &["Workload", "Operation", &format!("{few:e} rows"), &format!("{many:e} rows"), "Ratio (≤ 1.25)"],
    );
    let count = |workload: &str, len: usize, operation: &str| -> Result<f64> {
        let mut valgrind = Command::new("valgrind");
        valgrind.args(["--tool=callgrind", "--callgrind-out-file=/dev/null", "--toggle-collect=*counted_region*"]);
        valgrind.arg("--instr-atstart=no");
        let output =
            valgrind.arg(std::env::current_exe()?).args(["--counted", workload, &len.to_string(), operation]).output();
        let report = String::from_utf8(output.map_err(|error| format!("cannot run valgrind: {error}"))?.stderr)?;
        let collected = report.lines().find_map(|line| line.split_once("Collected : ")).ok_or(report.as_str())?;
        let count = collected.1.trim().parse::<f64>()? / COUNTED as f64;
        if count > 0.0 { Ok(count) } else { Err(report.into()) }
    };
    for workload in MAIN_WORKLOADS {
        for operation in ["query", "update"] {
            let (small, large) = (count(workload, few, operation)?, count(workload, many, operation)?);
            table.row([workload.into(), operation.into(), figure(small), figure(large), at_most(large / small, 1.25)]);
        }
    }
    Ok(table.into())
}

pub fn heap_use(settings: &Settings) -> Result<Output> {
    let (len, workload, folder) = (settings.rows * 10, "zipf-64k", tempfile::tempdir()?);
    let (source, mut rng, csv) = (Source::new(workload, 0), rng(1), folder.path().join("column.csv"));
    let mut text = BufWriter::new(File::create(&csv)?);
    writeln!(text, "v")?;
    (0..len).try_for_each(|_| writeln!(text, "{}", source.draw(&mut rng)))?;
    text.flush()?;

    // The allocator counts by thread, so everything runs on this one.
    let (options, path) = (entrocol::Options::new().threads(1), folder.path().join("imported.ecol"));
    generate(workload, len, folder.path())?;
    let steps: [(&str, &dyn Fn() -> Result<()>); 4] = [
        ("Import from CSV, and the statistics", &|| {
            let store = options.create(&path)?;
            let mut tx = store.begin()?;
            entrocol::csv::import(&mut tx, File::open(&csv)?, &Default::default(), |_| {})?;
            tx.commit()?;
            check("the import", store.snapshot().stats()?.columns[0].rows == len as u64)
        }),
        ("Export to CSV", &|| {
            Ok(entrocol::csv::export(
                &options.open(&path)?.snapshot().table()?,
                std::io::sink(),
                &Default::default(),
                |_| {},
            )
            .map(drop)?)
        }),
        ("Verify", &|| check("the store", options.open(&path)?.verify()?.problems.is_empty())),
        ("Updates to a twentieth of the rows", &|| churn(&mut Column::open(folder.path())?, workload, len, len / 20)),
    ];
    let mut table = Table::new(1, &[&format!("`{workload}`, {len:e} rows"), "Peak heap (≤ 256 MiB)"]);
    for (name, step) in steps {
        let (before, _) = (heap::live(), heap::take_peak());
        step()?;
        let peak = heap::take_peak() - before;
        table.row([name.into(), judged(bytes(peak as f64), peak <= 256 << 20)]);
    }
    Ok(table.into())
}
