//! Markdown tables, and the figures in them.

use std::fmt;

pub struct Table(Vec<String>);

impl Table {
    /// The first `left` columns are text, and the rest are figures.
    pub fn new(left: usize, headings: &[&str]) -> Self {
        let mut table = Self(Vec::new());
        table.row(headings);
        table.row((0..headings.len()).map(|column| if column < left { "---" } else { "--:" }));
        table
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        let line = format!("| {} |", cells.into_iter().map(|cell| cell.to_string()).collect::<Vec<_>>().join(" | "));
        eprintln!("{line}");
        self.0.push(line);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|line| writeln!(f, "{line}"))
    }
}

/// Three significant digits.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", (2 - value.abs().max(0.01).log10().floor() as i32).max(0) as usize)
}

pub fn time(ns: impl Into<Option<f64>>) -> String {
    match ns.into() {
        None => String::new(),
        Some(ns @ ..1e3) => format!("{} ns", figure(ns)),
        Some(ns @ ..1e6) => format!("{} µs", figure(ns / 1e3)),
        Some(ns) => format!("{} ms", figure(ns / 1e6)),
    }
}

pub fn bytes(bytes: f64) -> String {
    match bytes.abs() {
        ..1024.0 => format!("{} B", figure(bytes)),
        ..1_048_576.0 => format!("{} KiB", figure(bytes / 1024.0)),
        _ => format!("{} MiB", figure(bytes / 1_048_576.0)),
    }
}

/// Marks a figure that misses its target.
pub fn judged(text: String, met: bool) -> String {
    if met { text } else { format!("**{text} (missed)**") }
}

pub fn at_least(ratio: f64, target: f64) -> String {
    judged(format!("{} ×", figure(ratio)), ratio >= target)
}

pub fn at_most(ratio: f64, target: f64) -> String {
    judged(format!("{} ×", figure(ratio)), ratio <= target)
}
