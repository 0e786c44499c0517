//! Markdown tables, and the figures in them.

use std::fmt;

pub use entrocol_support::figures::{bytes, figure, time};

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
