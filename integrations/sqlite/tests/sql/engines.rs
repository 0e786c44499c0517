//! Runs one script on several releases of SQLite: the bundled one, and shells that load the extension.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Output};

use rusqlite::ErrorCode;
use rusqlite::types::Value;

use crate::{Folder, rows};

/// What a statement gave: a line for each row, as the shell's `.mode quote` spells it.
pub type Outcome = Result<String, Refusal>;

#[derive(Debug)]
pub struct Refusal {
    /// A shell does not tell.
    pub code: Option<ErrorCode>,
    pub message: String,
}

#[derive(Debug)]
pub enum Engine {
    Bundled,
    Shell(PathBuf),
}

impl Engine {
    /// The shells that `ENTROCOL_SQLITE3` lists in the manner of `PATH`, or else the `sqlite3` on the path.
    pub fn shells() -> Vec<Self> {
        let listed = std::env::var_os("ENTROCOL_SQLITE3").unwrap_or_else(|| "sqlite3".into());
        std::env::split_paths(&listed).map(Self::Shell).collect()
    }

    pub fn all() -> Vec<Self> {
        std::iter::once(Self::Bundled).chain(Self::shells()).collect()
    }

    /// SQLite 3.38 has none.
    pub fn has_right_join(&self) -> bool {
        self.run(&Folder::new(), "main.db", &["SELECT 1 FROM (SELECT 1) RIGHT JOIN (SELECT 1)"])[0].is_ok()
    }

    /// Runs `statements` on one new connection, and goes on after those that fail.
    pub fn run(&self, folder: &Folder, database: &str, statements: &[impl AsRef<str>]) -> Vec<Outcome> {
        let statements: Vec<_> = statements.iter().map(AsRef::as_ref).collect();
        match self {
            Self::Bundled => {
                let db = folder.connect(database, "");
                statements.iter().map(|sql| rows(&db, sql).map(|rows| quote_rows(&rows)).map_err(refusal)).collect()
            }
            Self::Shell(program) => run_in_shell(Command::new(program), folder, database, &statements),
        }
    }
}

fn quote_rows(rows: &[Vec<Value>]) -> String {
    let quote = |value: &Value| match value {
        Value::Null => "NULL".to_owned(),
        Value::Integer(integer) => integer.to_string(),
        Value::Real(real) => format!("{real:?}"),
        Value::Text(text) => format!("'{text}'"),
        Value::Blob(bytes) => format!("{bytes:?}"),
    };
    rows.iter().map(|row| row.iter().map(quote).collect::<Vec<_>>().join(",")).collect::<Vec<_>>().join("\n")
}

fn refusal(error: rusqlite::Error) -> Refusal {
    Refusal { code: error.sqlite_error_code(), message: error.to_string() }
}

/// As [`Engine::run`], in the shell that `command` starts.
pub fn run_in_shell(mut command: Command, folder: &Folder, database: &str, statements: &[&str]) -> Vec<Outcome> {
    // Cargo leaves the library beside the test.
    let library = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}entrocol_sqlite{DLL_SUFFIX}"));
    let mut lines =
        vec![format!(".load '{}'", library.display()), ".mode quote".into(), "PRAGMA synchronous = OFF;".into()];
    let mut line_numbers = Vec::new();
    for sql in statements {
        lines.extend([".print #".into(), format!("{};", sql.replace('\n', " "))]);
        line_numbers.push(lines.len());
    }
    std::fs::write(folder.path("script.sql"), lines.join("\n") + "\n").unwrap();
    std::fs::write(folder.path("empty.sql"), "").unwrap();

    command.current_dir(&folder.0).args(["-init", "empty.sql", database]);
    let output = command.stdin(File::open(folder.path("script.sql")).unwrap()).output();
    let Output { status, stdout, stderr } = output.expect("these tests need the sqlite3 shell on the path");
    assert!(status.code().is_some(), "the shell died: {status}");
    let printed = String::from_utf8_lossy(&stdout);
    let complaints = String::from_utf8_lossy(&stderr);

    let mut outcomes: Vec<Outcome> = printed.split("#\n").skip(1).map(|rows| Ok(rows.trim_end().into())).collect();
    assert_eq!(outcomes.len(), statements.len(), "{complaints}");
    // Indented lines only show the place in the statement.
    for complaint in complaints.lines().filter(|line| !line.starts_with(' ')) {
        let place = complaint.split_once("near line ").and_then(|(_, rest)| rest.split_once(": "));
        let (line_number, message) = place.expect(complaint);
        let index = line_numbers.binary_search(&line_number.parse().unwrap()).expect(complaint);
        outcomes[index] = Err(Refusal { code: None, message: message.into() });
    }
    outcomes
}

/// Checks a script on every engine. Each line is a statement, and may end in `=> ROWS`, with `;` between the rows, or
/// in `=> fails: WORDS`. A statement with neither must succeed.
#[track_caller]
pub fn assert_script(script: &str) {
    assert_script_on(Engine::all(), script);
}

#[track_caller]
pub fn assert_script_on(engines: impl IntoIterator<Item = Engine>, script: &str) {
    let lines = script.lines().map(str::trim).filter(|line| !line.is_empty());
    let (statements, expectations): (Vec<_>, Vec<_>) =
        lines.map(|line| line.split_once("=>").map_or((line, ""), |(sql, rows)| (sql, rows.trim()))).unzip();
    let mut faults = Vec::new();
    for engine in engines {
        let outcomes = engine.run(&Folder::new(), "main.db", &statements);
        for ((sql, expected), outcome) in statements.iter().zip(&expectations).zip(outcomes) {
            let is_right = match (&outcome, expected.strip_prefix("fails: ")) {
                (Ok(rows), None) => rows.replace('\n', ";") == *expected,
                (Err(refusal), Some(words)) => refusal.message.contains(words),
                _ => false,
            };
            if !is_right {
                faults.push(format!("{engine:?}: {sql} gave {outcome:?}, not {expected:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
