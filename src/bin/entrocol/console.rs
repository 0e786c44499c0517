//! What goes to standard error: notes, errors and the progress bar.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use entrocol::command::printable;

const STEPS: u64 = 1000;
/// A file of thousands of columns could have a note for each.
const MAX_NOTES: usize = 100;

/// Messages quote files and arguments, so they are escaped. One that cannot be written is dropped.
pub fn tell(label: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{label}: {}", printable(message));
}

pub fn notes(notes: &[String]) {
    notes.iter().take(MAX_NOTES).for_each(|note| tell("note", note));
    if notes.len() > MAX_NOTES {
        tell("note", &format!("{} more notes are not shown", notes.len() - MAX_NOTES));
    }
}

/// A bar that shows on a terminal only, and clears itself when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(verb: &'static str, shown: bool) -> Self {
        let bar = if shown { ProgressBar::new(STEPS) } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(bar.with_style(style).with_message(verb).with_finish(ProgressFinish::AndClear))
    }

    pub fn set(&self, share: f64) {
        self.0.set_position((share * STEPS as f64) as u64);
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// `1 row`, `2 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}
