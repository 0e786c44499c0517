//! Reads and scans of independent rows, for many distributions, beside the quickest peer at each.

use std::f64::consts::TAU;

use entrocol_support::workloads::{self, Ideal, WORKLOADS};
use rand::RngExt;
use rand::rngs::SmallRng;

use super::{Output, Settings};
use crate::Result;
use crate::contenders::{Contender, Entrocol, Lmdb, Pcodec};
use crate::data::{Word, words};
use crate::measure::{best_ns, check, each_ns, folder_bytes, random_rows};
use crate::table::{Table, at_least, time};

/// The machine has slow spells, so the contenders take turns, this many times.
const ROUNDS: u64 = 4;

type Draw = fn(&mut SmallRng) -> u64;

/// Beside those of the workloads. Their values are not shuffled.
const DISTRIBUTIONS: [(&str, Draw); 5] = [
    ("three", |rng| rng.random_range(0..3)),
    ("geometric-0.5", |rng| geometric(rng, 0.5)),
    ("geometric-0.2", |rng| geometric(rng, 0.2)),
    ("geometric-0.01", |rng| geometric(rng, 0.01)),
    ("normal-300", |rng| (10_000.0 + 300.0 * normal(rng)).round() as u64),
];

fn geometric(rng: &mut SmallRng, chance: f64) -> u64 {
    ((1.0 - rng.random::<f64>()).ln() / (1.0 - chance).ln()) as u64
}

/// By the transform of Box and Muller.
fn normal(rng: &mut SmallRng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
}

/// The time of a random read. The rows are new in each round, and follow others that have warmed the caches.
fn read_ns<W: Word, C: Contender<W>>(contender: &C, values: &[W], round: u64) -> Result<f64> {
    contender.read(&random_rows(values.len(), C::READS, 2 * round))?;
    let rows = random_rows(values.len(), C::READS, 2 * round + 1);
    let mut sum = 0;
    let ns = each_ns(rows.len(), || contender.read(&rows).map(|read| sum = read))?;
    let wanted = rows.iter().fold(0, |sum: u64, &row| sum.wrapping_add(values[row as usize].into()));
    check(C::NAME, sum == wanted).map(|()| ns)
}

fn scan_ns<W: Word, C: Contender<W>>(contender: &C, values: &[W], scanned: &mut Vec<W>) -> Result<f64> {
    scanned.fill(W::of(1));
    let ns = best_ns(2, values.len(), || contender.scan(scanned))?;
    check(C::NAME, scanned == values).map(|()| ns)
}

fn cells<W: Word>(column: &[u64]) -> Result<[String; 7]> {
    let values = words::<W>(column);
    let (own_folder, lmdb_folder) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let own = Entrocol::<W>::load(&values, own_folder.path())?;
    let size_bytes = folder_bytes(own_folder.path())?;
    let lmdb = Lmdb::load(&values, lmdb_folder.path())?;
    let pcodec = Pcodec::load(&values, lmdb_folder.path())?;
    let mut scanned = values.clone();
    let mut best = [f64::INFINITY; 4];
    for round in 0..ROUNDS {
        let times = [
            read_ns(&own, &values, round)?,
            read_ns(&lmdb, &values, round)?,
            scan_ns(&own, &values, &mut scanned)?,
            scan_ns(&pcodec, &values, &mut scanned)?,
        ];
        best = std::array::from_fn(|at| times[at].min(best[at]));
    }
    let [read, lmdb_read, scan, pcodec_scan] = best;
    Ok([
        format!("{:.3}", size_bytes as f64 / Ideal::of(column).entropy),
        time(read),
        time(lmdb_read),
        at_least(lmdb_read / read, 8.0),
        time(scan),
        time(pcodec_scan),
        at_least(pcodec_scan / scan, 1.5),
    ])
}

fn column(name: &str, rows: usize) -> Vec<u64> {
    let Some((_, draw)) = DISTRIBUTIONS.iter().find(|distribution| distribution.0 == name) else {
        return workloads::column(name, rows);
    };
    let mut rng = workloads::rng(1);
    (0..rows).map(|_| draw(&mut rng)).collect()
}

pub fn reads_and_scans(settings: &Settings) -> Result<Output> {
    let headings = ["Column", "Size, × H", "Read", "LMDB", "Rate (≥ 8)", "Scan", "pcodec", "Rate (≥ 1.5)"];
    let mut table = Table::new(1, &headings);
    for name in WORKLOADS.into_iter().chain(DISTRIBUTIONS.map(|distribution| distribution.0)) {
        let column = column(name, settings.rows);
        let is_narrow = column.iter().all(|&value| value <= u32::MAX.into());
        let cells = if is_narrow { cells::<u32>(&column)? } else { cells::<u64>(&column)? };
        table.row([format!("`{name}`")].into_iter().chain(cells));
    }
    Ok(table.into())
}
