//! The parts of the benchmark page. Each gives Markdown, and perhaps a chart.

mod distributions;
mod engine;
mod peers;
mod scale;
mod space;

use std::path::PathBuf;

pub use engine::level;
pub use scale::counted;

use crate::Result;
use crate::measure::instruction_sets;

/// The workloads that the targets for speed are set on.
const MAIN_WORKLOADS: [&str; 3] = ["status", "zipf-256", "zipf-64k"];

pub struct Settings {
    pub rows: usize,
    pub files: Vec<PathBuf>,
}

pub struct Output {
    pub markdown: String,
    pub chart: Option<(&'static str, String)>,
}

impl<T: std::fmt::Display> From<T> for Output {
    fn from(markdown: T) -> Self {
        Self { markdown: markdown.to_string(), chart: None }
    }
}

pub type Section = fn(&Settings) -> Result<Output>;

pub const SECTIONS: [(&str, Section); 14] = [
    ("hardware", hardware),
    ("peers", peers::main_workloads),
    ("others", peers::other_workloads),
    ("distributions", distributions::reads_and_scans),
    ("files", peers::files),
    ("engine", engine::operations),
    ("predicates", engine::predicates),
    ("levels", engine::levels),
    ("scale", scale::rows),
    ("instructions", scale::instructions),
    ("heap", scale::heap_use),
    ("fresh", space::fresh),
    ("streams", space::streams),
    ("long-stream", space::long_stream),
];

fn hardware(_: &Settings) -> Result<Output> {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "))
        .map_or("An unknown processor", |found| found.1);
    let (cores, system, kernels) = (std::thread::available_parallelism()?, std::env::consts::OS, instruction_sets()[0]);
    Ok(format!("{model}, {cores} cores, {system}, with the `{kernels}` kernels.\n").into())
}
