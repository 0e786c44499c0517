//! The arguments of `CREATE VIRTUAL TABLE`, and the `CREATE TABLE` that describes the result to SQLite.

use entrocol::{ColumnType, DataType};

use crate::convert::Affinity;
use crate::failure::{Failure, Result};

const USAGE: &str = "use entrocol('PATH'[, mode=ro]) to attach a store, or entrocol('PATH', NAME TYPE [NOT NULL] \
                     [PRIMARY KEY], ...) to create one; add delete=erase to have DELETE give space back";

pub type Columns = Vec<(String, ColumnType)>;

pub struct Definition {
    pub path: String,
    pub read_only: bool,
    /// Whether DELETE erases rows for good, or only marks them.
    pub erases: bool,
    /// Empty when the store is to be attached as it is.
    pub columns: Columns,
    /// The name of the one among them that is the primary key.
    pub key: Option<String>,
}

impl Definition {
    pub fn parse(arguments: &[&str]) -> Result<Self> {
        let path = match arguments.first().and_then(|first| split_name(first)) {
            Some((path, "")) if !path.is_empty() => path,
            _ => return Err(Failure::plain(format!("the path of a store must come first: {USAGE}"))),
        };
        let mut definition = Self { path, read_only: false, erases: false, columns: Vec::new(), key: None };
        for argument in &arguments[1..] {
            match argument.split_whitespace().collect::<String>().to_ascii_lowercase().as_str() {
                "mode=ro" => definition.read_only = true,
                "delete=erase" => definition.erases = true,
                tight if tight.starts_with("primarykey(") => definition.declare_key(listed_key(argument)?)?,
                _ => definition.add_column(argument)?,
            }
        }
        if definition.read_only && !definition.columns.is_empty() {
            return Err(Failure::plain(format!("mode=ro cannot create a store: {USAGE}")));
        }
        Ok(definition)
    }

    fn add_column(&mut self, argument: &str) -> Result<()> {
        let Some((name, rest)) = split_name(argument).filter(|(_, rest)| !rest.is_empty()) else {
            return Err(Failure::plain(format!("{argument:?} is no column with a type: {USAGE}")));
        };
        let mut words: Vec<_> = rest.split_whitespace().collect();
        let (mut is_required, mut is_key) = (false, false);
        while let [_, .., first, second] = words[..] {
            match format!("{first} {second}").to_ascii_lowercase().as_str() {
                "not null" => is_required = true,
                "primary key" => is_key = true,
                _ => break,
            }
            words.truncate(words.len() - 2);
        }
        self.columns.push((name.clone(), ColumnType::new(data_type(&name, &words.join(" "))?, !is_required)));
        if is_key { self.declare_key(name) } else { Ok(()) }
    }

    /// As in a STRICT table, the key takes no nulls.
    fn declare_key(&mut self, name: String) -> Result<()> {
        let Some((name, column_type)) = self.columns.iter_mut().find(|(own, _)| own.eq_ignore_ascii_case(&name)) else {
            return Err(Failure::plain(format!("the primary key {name:?} is none of the columns before it")));
        };
        column_type.nullable = false;
        match self.key.replace(name.clone()) {
            Some(_) => Err(Failure::plain("the table has more than one primary key")),
            None => Ok(()),
        }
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

/// The column in `PRIMARY KEY (name)`.
fn listed_key(argument: &str) -> Result<String> {
    let listed = argument.split_once('(').and_then(|(_, rest)| rest.trim_end().strip_suffix(')'));
    match listed.and_then(split_name) {
        Some((name, "")) if !listed.is_some_and(|listed| listed.trim() == name && name.contains(',')) => Ok(name),
        _ => Err(Failure::plain(format!("{argument}: a primary key is one column"))),
    }
}

fn data_type(name: &str, spelling: &str) -> Result<DataType> {
    Ok(match spelling.to_ascii_lowercase().as_str() {
        "int" | "integer" => DataType::I64,
        "real" => DataType::F64,
        "text" => DataType::String,
        "blob" => DataType::Bytes,
        _ => spelling.parse().map_err(|error| {
            Failure::plain(format!(
                "column {name:?}: {error}; INTEGER, REAL, TEXT and BLOB work too, and only NOT NULL and PRIMARY KEY may follow"
            ))
        })?,
    })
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
