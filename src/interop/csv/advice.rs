//! The parts that notes and errors are made of.

/// A line that is left out is quoted up to this length, which is more than a cell gets.
const MAX_LINE_CHARACTERS: usize = 200;
/// A note quotes this many lines, and counts the rest.
pub(super) const MAX_QUOTED_LINES: usize = 20;

/// A flag with its value, as it must be typed in a shell.
pub(super) fn flag(name: &str, value: &str) -> String {
    let joint = if value.starts_with('-') { '=' } else { ' ' };
    match value.chars().all(|c| c.is_alphanumeric() || "=_-.,:/%+".contains(c)) {
        true => format!("--{name}{joint}{value}"),
        false => format!("--{name}{joint}'{}'", value.replace('\'', r"'\''")),
    }
}

/// The flag that gives `column` a type.
pub(super) fn type_flag(column: &str, data_type: impl std::fmt::Display) -> String {
    flag("type", &format!("{column}={data_type}"))
}

pub(super) fn quoted_line(line: u64, text: impl Iterator<Item = char>) -> String {
    let mut text = text.peekable();
    let start: String = text.by_ref().take(MAX_LINE_CHARACTERS).collect();
    format!("{start:?}{} on line {line}", if text.peek().is_some() { "..." } else { "" })
}

/// Lists the first of some lines that [`quoted_line`] has made.
pub(super) fn listed(mut lines: impl Iterator<Item = String>) -> String {
    let shown = lines.by_ref().take(MAX_QUOTED_LINES).collect::<Vec<_>>().join(", ");
    match lines.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
