//! The arguments of `CREATE VIRTUAL TABLE`, and the `CREATE TABLE` that describes the result to SQLite.

use entrocol::{ColumnType, DataType};

use crate::convert::Affinity;
use crate::failure::{Failure, Result};

const USAGE: &str = "use entrocol('PATH'[, mode=ro]) to attach a store, or entrocol('PATH', NAME TYPE [NOT NULL], ...) \
                     to create one; add delete=erase to have DELETE give space back";

pub type Columns = Vec<(String, ColumnType)>;

pub struct Definition {
    pub path: String,
    pub read_only: bool,
    /// Whether DELETE erases rows for good, or only marks them.
    pub erases: bool,
    /// Empty when the store is to be attached as it is.
    pub columns: Columns,
}

impl Definition {
    pub fn parse(arguments: &[&str]) -> Result<Self> {
        let path = match arguments.first().and_then(|first| split_name(first)) {
            Some((path, "")) if !path.is_empty() => path,
            _ => return Err(Failure::plain(format!("the path of a store must come first: {USAGE}"))),
        };
        let mut definition = Self { path, read_only: false, erases: false, columns: Vec::new() };
        for argument in &arguments[1..] {
            match argument.split_whitespace().collect::<String>().to_ascii_lowercase().as_str() {
                "mode=ro" => definition.read_only = true,
                "delete=erase" => definition.erases = true,
                _ => definition.columns.push(column(argument)?),
            }
        }
        if definition.read_only && !definition.columns.is_empty() {
            return Err(Failure::plain(format!("mode=ro cannot create a store: {USAGE}")));
        }
        Ok(definition)
    }
}

/// Splits a leading name, bare or in any of SQLite's quotes, from the rest.
fn split_name(text: &str) -> Option<(String, &str)> {
    let text = text.trim();
    let closing = match text.chars().next()? {
        '[' => ']',
        quote @ ('\'' | '"' | '`') => quote,
        _ => {
            let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            return Some((name.to_owned(), rest.trim_start()));
        }
    };
    let mut name = String::new();
    let mut rest = &text[1..];
    loop {
        let (piece, after) = rest.split_once(closing)?;
        name.push_str(piece);
        let Some(after_doubled) = after.strip_prefix(closing) else { return Some((name, after.trim_start())) };
        name.push(closing);
        rest = after_doubled;
    }
}

fn column(argument: &str) -> Result<(String, ColumnType)> {
    let Some((name, rest)) = split_name(argument).filter(|(_, rest)| !rest.is_empty()) else {
        return Err(Failure::plain(format!("{argument:?} is no column with a type: {USAGE}")));
    };
    let mut words: Vec<_> = rest.split_whitespace().collect();
    let is_required =
        matches!(words[..], [_, .., not, null] if not.eq_ignore_ascii_case("not") && null.eq_ignore_ascii_case("null"));
    words.truncate(words.len() - if is_required { 2 } else { 0 });
    let spelling = words.join(" ");
    let data_type = match spelling.to_ascii_lowercase().as_str() {
        "int" | "integer" => DataType::I64,
        "real" => DataType::F64,
        "text" => DataType::String,
        "blob" => DataType::Bytes,
        _ => spelling.parse().map_err(|error| {
            Failure::plain(format!(
                "column {name:?}: {error}; INTEGER, REAL, TEXT and BLOB work too, and only NOT NULL may follow"
            ))
        })?,
    };
    Ok((name, ColumnType::new(data_type, !is_required)))
}

/// `name` as an SQL identifier.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn create_table(columns: &Columns) -> String {
    let columns = columns.iter().map(|(name, column_type)| {
        let affinity = Affinity::of(&column_type.data_type);
        // SQLite reads NaN as NULL, and would skip tests for NULL on a column that it thinks has none.
        let constraint = if column_type.nullable || affinity == Affinity::Real { "" } else { " NOT NULL" };
        format!("{} {}{constraint}", quoted(name), affinity.name())
    });
    format!("CREATE TABLE x({})", columns.collect::<Vec<_>>().join(", "))
}
