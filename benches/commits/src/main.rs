//! Prints the bytes and the processor time of the worst commit, open and close of each workload.
//!
//! `cargo run --release -p entrocol-commits -- [--scale FACTOR] [WORKLOAD]...`

mod meter;
mod workloads;

use meter::{Cost, Outcome};
use workloads::WORKLOADS;

const MEBIBYTE: f64 = (1 << 20) as f64;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut names: Vec<String> = std::env::args().skip(1).collect();
    let mut scale = 1.0;
    if names.first().is_some_and(|first| first == "--scale") {
        scale = names.drain(..names.len().min(2)).nth(1).ok_or("--scale needs a factor")?.parse()?;
    }
    if let Some(name) = names.iter().find(|&name| WORKLOADS.iter().all(|workload| workload.name != name)) {
        let known: Vec<_> = WORKLOADS.iter().map(|workload| workload.name).collect();
        return Err(format!("no workload is named {name}; there are {}", known.join(", ")).into());
    }
    println!("| Workload | Rows | File, MiB | Closed / compacted | Worst commit | Worst open | Worst close |");
    println!("| --- | --: | --: | --: | --: | --: | --: |");
    for workload in WORKLOADS.iter().filter(|it| names.is_empty() || names.iter().any(|name| name == it.name)) {
        let rows = (workload.rows as f64 * scale) as u64;
        let Outcome { worst, closed_bytes, compacted_bytes } = (workload.run)(rows)?.finish()?;
        let costs = [worst.commit, worst.open, worst.close]
            .map(|Cost { bytes, seconds }| format!("{:.1} MiB, {:.1} ms", bytes as f64 / MEBIBYTE, seconds * 1e3));
        let (size, ratio) = (closed_bytes as f64 / MEBIBYTE, closed_bytes as f64 / compacted_bytes as f64);
        println!("| {} | {rows} | {size:.1} | {ratio:.3} | {} |", workload.name, costs.join(" | "));
    }
    Ok(())
}
