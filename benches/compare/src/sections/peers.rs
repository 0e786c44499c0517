//! Every contender on the same column.

use std::path::Path;

use entrocol_support::workloads::{Ideal, WORKLOADS, changing_updates, column};
use rand::RngExt;

use super::{MAIN_WORKLOADS, Output, Settings};
use crate::Result;
use crate::chart::{self, Axis, Panel, Series};
use crate::contenders::*;
use crate::data::{self, Word, words};
use crate::entrant::{BATCH, Figures, SINGLE_COMMITS, enter};
use crate::table::{Table, at_least, bytes, figure, time};

/// The machine has slow spells of some seconds, so the contenders take turns, this many times.
const ROUNDS: u64 = 6;
/// Of each of the user's files, so many columns are measured.
const FILE_COLUMNS: usize = 5;

/// A column, and updates that each change a row to another of its values.
struct Trial {
    start: Vec<u64>,
    updates: Vec<Update>,
}

impl Trial {
    fn new(start: Vec<u64>, count: usize) -> Self {
        let changeable = start.iter().any(|&value| value != start[0]);
        let count = if changeable { count + SINGLE_COMMITS } else { 0 };
        Self {
            updates: changing_updates(&mut start.clone(), count, |rng| start[rng.random_range(0..start.len())]),
            start,
        }
    }

    fn run_all_as<W: Word>(&self) -> Result<Vec<Figures>> {
        let values = words::<W>(&self.start);
        let mut entrants = vec![
            enter::<W, Entrocol<W>>(&values)?,
            enter::<W, Pcodec>(&values)?,
            enter::<W, Sqlite>(&values)?,
            enter::<W, Lmdb>(&values)?,
            enter::<W, Redb>(&values)?,
            enter::<W, ZstdBlocks>(&values)?,
            enter::<W, Parquet>(&values)?,
            enter::<W, Plain<W>>(&values)?,
        ];
        // A Huffman tree needs two symbols, and millions would take it minutes to build.
        if !self.updates.is_empty() && Ideal::of(&self.start).dictionary < 4e6 {
            entrants.push(enter::<W, WaveletTree>(&values)?);
        }
        for round in 0..ROUNDS {
            entrants.iter_mut().try_for_each(|entrant| entrant.take_turn(&values, round))?;
        }
        entrants.into_iter().map(|entrant| entrant.finish(&values, &self.updates)).collect()
    }

    fn run_all(&self) -> Result<Vec<Figures>> {
        if self.start.iter().all(|&value| value <= u32::MAX.into()) {
            self.run_all_as::<u32>()
        } else {
            self.run_all_as::<u64>()
        }
    }
}

/// How many times quicker entrocol, which comes first, is than the best of the other stores.
fn lead(all: &[Figures], figure: impl Fn(&Figures) -> Option<f64>) -> f64 {
    all[1..].iter().filter(|peer| peer.durable).filter_map(&figure).fold(f64::NAN, f64::min)
        / figure(&all[0]).unwrap_or(f64::NAN)
}

pub fn main_workloads(settings: &Settings) -> Result<Output> {
    let (mut tables, mut panels) = (String::new(), Vec::new());
    let mut ratios = [
        ("Random `query`, against the best store", 8.0, Vec::new()),
        ("Updates, 1,000 a commit, against the best store", 10.0, Vec::new()),
        ("Scan, against pcodec", 2.0, Vec::new()),
        ("Load, against pcodec", 1.0, Vec::new()),
    ];
    for workload in MAIN_WORKLOADS {
        let trial = Trial::new(column(workload, settings.rows), settings.rows / 50);
        let (entropy, all) = (Ideal::of(&trial.start).entropy, trial.run_all()?);
        let title = format!("`{workload}`");
        let mut table = Table::new(
            1,
            &[
                &title,
                "Size, × H",
                "Read",
                "Update, 1,000 a commit",
                "Written per update",
                "One commit",
                "Scan",
                "Load",
            ],
        );
        for peer in &all {
            let (size, written) = (figure(peer.size / entropy), peer.written.map(bytes).unwrap_or_default());
            table.row([
                peer.name.into(),
                size,
                time(peer.read),
                time(peer.update),
                written,
                time(peer.commit),
                time(peer.scan),
                time(peer.load),
            ]);
        }
        tables += &format!("\n{table}");
        let leads = [
            lead(&all, |peer| peer.read),
            lead(&all, |peer| peer.update),
            all[1].scan / all[0].scan,
            all[1].load / all[0].load,
        ];
        ratios.iter_mut().zip(leads).for_each(|(ratio, lead)| ratio.2.push(at_least(lead, ratio.1)));
        let dot =
            |peer: &Figures| Some(Series { name: peer.name.into(), points: vec![(peer.size / entropy, peer.read?)] });
        panels.push(Panel { title: workload.into(), series: all.iter().filter_map(dot).collect() });
    }
    let mut summary = Table::new(1, &[&["Rate", "Target"][..], &MAIN_WORKLOADS].concat());
    for (name, target, measured) in ratios {
        summary.row([name.into(), format!("{target} ×")].into_iter().chain(measured));
    }
    let (across, up) =
        (Axis { title: "size, × entropy", logarithmic: true }, Axis { title: "random read, ns", logarithmic: true });
    Ok(Output {
        markdown: format!("{summary}{tables}"),
        chart: Some(("size-against-read.svg", chart::draw(&across, &up, &panels)?)),
    })
}

/// One line for each column: entrocol, and beside it the peer that does best.
fn against_the_best(columns: impl Iterator<Item = (String, Vec<u64>)>) -> Result<Table> {
    let headings = [
        "Column",
        "Bits per row",
        "Smallest peer",
        "Read",
        "Best store",
        "Update",
        "Best store",
        "Scan",
        "pcodec",
        "Load",
        "pcodec",
    ];
    let mut table = Table::new(1, &headings);
    for (name, values) in columns {
        let trial = Trial::new(values, 20 * BATCH);
        let (all, bits) = (trial.run_all()?, |peer: &Figures| figure(peer.size * 8.0 / trial.start.len() as f64));
        let smallest = all[1..].iter().min_by(|a, b| a.size.total_cmp(&b.size)).ok_or("there are no peers")?;
        let (own, pcodec) = (&all[0], &all[1]);
        let best = |figure: fn(&Figures) -> Option<f64>| time(figure(own).map(|own| own * lead(&all, figure)));
        let sizes = [format!("`{name}`"), bits(own), format!("{} {}", smallest.name, bits(smallest))];
        let times = [time(own.read), best(|peer| peer.read), time(own.update), best(|peer| peer.update)];
        table.row(sizes.into_iter().chain(times).chain([own.scan, pcodec.scan, own.load, pcodec.load].map(time)));
    }
    Ok(table)
}

pub fn other_workloads(settings: &Settings) -> Result<Output> {
    let others = WORKLOADS.into_iter().filter(|workload| !MAIN_WORKLOADS.contains(workload));
    Ok(against_the_best(others.map(|workload| (workload.into(), column(workload, settings.rows))))?.into())
}

pub fn files(settings: &Settings) -> Result<Output> {
    let (mut sizes, mut columns) = (Table::new(1, &["File", "Its bytes", "As a store, bytes"]), Vec::new());
    for file in &settings.files {
        let (folder, name) =
            (tempfile::tempdir()?, file.file_name().map(Path::new).unwrap_or(file).display().to_string());
        let store = folder.path().join("table.ecol");
        data::import(file, &store)?;
        sizes.row([format!("`{name}`"), file.metadata()?.len().to_string(), store.metadata()?.len().to_string()]);
        let stem = name.split('.').next().unwrap_or_default();
        let named = data::columns(&store, FILE_COLUMNS)?
            .into_iter()
            .map(|(column, values)| (format!("{stem}.{column}"), values));
        columns.extend(named.filter(|column| !column.1.is_empty()));
    }
    Ok(format!("{sizes}\n{}", against_the_best(columns.into_iter())?).into())
}
