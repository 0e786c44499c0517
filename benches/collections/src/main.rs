//! Measures the map and the filters beside `HashMap`, `BTreeMap`, `qfilter` and `fastbloom`.
//!
//! ```text
//! cargo run --release --manifest-path benches/collections/Cargo.toml -- [KEYS] [NAME...]
//! ```
//!
//! It runs the cases whose names contain one of the NAMEs, or all, and prints Markdown tables.

mod filters;
mod maps;
mod timing;

use std::process::ExitCode;

use timing::{Clock, Lookups};

#[global_allocator]
static ALLOCATOR: entrocol_support::heap::Counting = entrocol_support::heap::Counting;

const DEFAULT_KEYS: u64 = 10_000_000;
/// The sparsest map needs 2^40 times as many keys in its universe.
const MAX_KEYS: u64 = 1 << 24;
const LOOKUP_REQUIRED: f64 = 3.0;

/// The worst figure of each row of the targets, with the case that gave it.
#[derive(Default)]
struct Targets(Vec<(String, f64, f64, String)>);

impl Targets {
    fn note(&mut self, target: &str, required: f64, measured: f64, case: &str) {
        let row = (target.to_owned(), required, measured, case.to_owned());
        match self.0.iter_mut().find(|row| row.0 == target) {
            Some(worst) if worst.2 < measured => *worst = row,
            Some(_) => {}
            None => self.0.push(row),
        }
    }

    fn note_lookups(&mut self, kind: &str, lookups: Lookups, case: &str) {
        let [by_rows, by_bytes] = lookups.ratios();
        self.note(&format!("Lookup in the {kind}"), LOOKUP_REQUIRED, by_rows, case);
        self.note(&format!("Lookup in the {kind}, against an array as large"), LOOKUP_REQUIRED, by_bytes, case);
    }

    fn print(&self) {
        println!("\n| Target | Required | Worst measured | Case | Met |\n| --- | --: | --: | --- | --- |");
        for (target, required, measured, case) in &self.0 {
            let verdict = if measured <= required { "yes" } else { "NO" };
            println!("| {target} | {required:.2} | {measured:.3} | {case} | {verdict} |");
        }
    }
}

fn main() -> ExitCode {
    let mut names: Vec<String> = std::env::args().skip(1).collect();
    let keys = if names.is_empty() { Ok(DEFAULT_KEYS) } else { names.remove(0).replace('_', "").parse() };
    let Ok(keys @ 1024..=MAX_KEYS) = keys else {
        eprintln!("usage: [KEYS] [NAME...], with KEYS from 1024 to {MAX_KEYS}");
        return ExitCode::from(2);
    };
    let is_wanted = |case: &str| names.is_empty() || names.iter().any(|name| case.contains(name));
    let (clock, mut targets) = (Clock::new(keys), Targets::default());
    println!("{keys} keys. Ratios of size leave out 256 KiB. Times are in nanoseconds.");
    filters::run(keys, &is_wanted, &clock, &mut targets);
    maps::run(keys, &is_wanted, &clock, &mut targets);
    targets.print();
    ExitCode::SUCCESS
}
