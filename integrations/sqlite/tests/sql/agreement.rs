//! The virtual table against a native STRICT table.

use std::collections::BTreeSet;

use rusqlite::ErrorCode;

use crate::engines::{Engine, Outcome};
use crate::statements::{CONFLICT_CLAUSES, EVERYTHING, Statements};
use crate::{Folder, rows, shown};

/// A new connection encodes what was only logged, and its end rolls back what is open.
const STATEMENTS_PER_CONNECTION: usize = 125;
const CONNECTIONS_PER_SEED: usize = 8;
/// The automatic indexes of several releases lose rows under a collation, so they would spoil the reference.
const SETTINGS: &str = "PRAGMA automatic_index = OFF";

/// One line of a script.
struct Step {
    kind: &'static str,
    sql: String,
    role: Role,
}

#[derive(PartialEq)]
enum Role {
    Drawn,
    /// Shows the counts that the step before left, which are defined only if it succeeded.
    Counts,
    Check,
}

/// The script of one connection: random statements, each followed by what shows its effects.
fn script(statements: &mut Statements) -> Vec<Step> {
    let mut steps = vec![Step { kind: "settings", sql: SETTINGS.into(), role: Role::Check }];
    let mut drawn = 0;
    while drawn < STATEMENTS_PER_CONNECTION {
        let (kind, group) = statements.draw();
        let is_query = group.iter().all(|sql| sql.starts_with("SELECT"));
        drawn += group.len();
        let mut push = |sql: &str, role| steps.push(Step { kind: kind.name, sql: sql.into(), role });
        for sql in &group {
            push(sql, Role::Drawn);
            match sql.split(' ').next().unwrap() {
                "INSERT" => push("SELECT changes(), iif(changes(), last_insert_rowid(), NULL)", Role::Counts),
                // SQLite also counts a row of a virtual table that the statement has already replaced.
                "UPDATE" if kind.name == "update of the key" && sql.contains("OR REPLACE") => {}
                "UPDATE" | "DELETE" => push("SELECT changes()", Role::Counts),
                _ => {}
            }
        }
        if !is_query {
            push(EVERYTHING, Role::Check);
        }
    }
    steps
}

/// A statement that fails, and does nothing else.
const FAILURE: &str = "SELECT abs(-9223372036854775807 - 1)";

/// What the two tables must agree on.
fn essence(outcome: &Outcome) -> Result<&String, Option<ErrorCode>> {
    // Under a conflict clause, a wrong type is a mismatch for the one and a constraint for the other.
    let kind = |code| if code == ErrorCode::TypeMismatch { ErrorCode::ConstraintViolation } else { code };
    outcome.as_ref().map_err(|refusal| refusal.code.map(kind))
}

/// The kinds of statement that were seen to work, and the conflict clauses that were seen to fail.
type Coverage = BTreeSet<&'static str>;

fn agree(engine: &Engine, seed: u64, encoding: &str, key: Option<&'static str>, coverage: &mut Coverage) {
    let folder = Folder::new();
    // The steps that the virtual table refuses, as the manual says it may. They must change nothing.
    let mut refused = BTreeSet::new();
    let [(virtual_steps, virtual_outcomes), (_, native_outcomes)] = [true, false].map(|is_virtual| {
        let database = if is_virtual { "virtual.db" } else { "native.db" };
        let mut statements = Statements::new(seed, is_virtual, key);
        let setup = [vec![format!("PRAGMA encoding = '{encoding}'")], statements.setup()].concat();
        engine.run(&folder, database, &setup).into_iter().for_each(|outcome| drop(outcome.unwrap()));
        let (mut steps, mut outcomes) = (Vec::new(), Vec::new());
        for _ in 0..CONNECTIONS_PER_SEED {
            let script = script(&mut statements);
            let numbered = (steps.len()..).zip(&script);
            let sql = numbered.map(|(index, step)| if refused.contains(&index) { FAILURE } else { &step.sql });
            outcomes.extend(engine.run(&folder, database, &sql.collect::<Vec<_>>()));
            steps.extend(script);
        }
        let is_refusal = |outcome: &Outcome| outcome.as_ref().is_err_and(|it| it.message.ends_with("in the row value"));
        refused.extend((0..outcomes.len()).filter(|&index| is_refusal(&outcomes[index])));
        assert!(refused.len() * 50 < outcomes.len(), "{} steps were refused", refused.len());
        (steps, outcomes)
    });

    let mut last_drawn = "";
    for (index, step) in virtual_steps.iter().enumerate() {
        let (ours, theirs) = (&virtual_outcomes[index], &native_outcomes[index]);
        if step.role == Role::Drawn {
            last_drawn = &step.sql;
        } else if step.role == Role::Counts && native_outcomes[index - 1].is_err() {
            continue;
        }
        assert!(
            essence(ours) == essence(theirs),
            "{engine:?}, seed {seed}, step {index}: {last_drawn}\nvirtual: {ours:?}\nnative: {theirs:?}"
        );
        match theirs {
            Ok(_) if step.role == Role::Drawn => coverage.extend([step.kind]),
            Ok(_) => {}
            Err(refusal) => {
                let is_mistyped = ["syntax error", "no such column"].iter().any(|sign| refusal.message.contains(sign));
                assert!(step.role == Role::Drawn && !is_mistyped, "{}: {}", step.sql, refusal.message);
                coverage.extend(CONFLICT_CLAUSES.into_iter().filter(|clause| step.sql.contains(clause)));
            }
        }
    }
}

/// Runs a thousand statements or a few more for each seed. `ENTROCOL_SEEDS` is their number, or a range `FIRST..END`.
/// The seeds take the `keys` in turn.
fn agree_on_many_seeds(engine: &Engine, keys: &[Option<&'static str>]) {
    let wanted = std::env::var("ENTROCOL_SEEDS").unwrap_or_else(|_| "4".into());
    let (first, end) = wanted.split_once("..").unwrap_or(("0", &wanted));
    let mut coverage = Coverage::new();
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        // Text is not pushed down in a UTF-16 database, so that takes only a share of the seeds.
        let encoding = if seed % 4 == 3 { "UTF-16le" } else { "UTF-8" };
        agree(engine, seed, encoding, keys[seed as usize % keys.len()], &mut coverage);
    }
    let kinds = Statements::new(0, true, keys[0]).kinds().iter().map(|kind| kind.name);
    let kinds = kinds.filter(|&name| name != "right join" || engine.has_right_join());
    assert_eq!(coverage, kinds.chain(CONFLICT_CLAUSES).collect());
}

#[test]
fn random_statements_agree_with_a_strict_table() {
    agree_on_many_seeds(&Engine::Bundled, &[None]);
}

#[test]
fn random_statements_agree_in_the_shell() {
    Engine::shells().iter().for_each(|shell| agree_on_many_seeds(shell, &[None]));
}

#[test]
fn random_statements_agree_on_tables_with_a_key() {
    Engine::all().iter().for_each(|engine| agree_on_many_seeds(engine, &[Some("u"), Some("k"), Some("b")]));
}

#[test]
fn a_lookup_finds_its_columns_in_a_table_of_any_width() {
    for width in [30, 31, 32, 63, 64, 70] {
        let names: Vec<_> = (0..width).map(|index| format!("c{index}")).collect();
        let folder = Folder::new();
        let db = folder.connect(
            "main.db",
            &format!(
                "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', {} TEXT); INSERT INTO v VALUES ('{}')",
                names.join(" TEXT, "),
                names.join("', '")
            ),
        );
        for wanted in [&names[..], &names[1..], &names[29..], &names[..width - 1], &names[width - 1..]] {
            assert_eq!(shown(&db, &format!("SELECT {} FROM v WHERE rowid = 0", wanted.join(", "))), wanted.join("|"));
        }
    }
}

#[test]
fn scans_agree_across_windows_in_both_directions() {
    let folder = Folder::new();
    let db = folder.connect(
        "main.db",
        "CREATE VIRTUAL TABLE v USING entrocol('v.ecol', a INTEGER, s TEXT);
         CREATE TABLE n(a INTEGER, s TEXT) STRICT;
         WITH RECURSIVE c(x) AS (SELECT 0 UNION ALL SELECT x + 1 FROM c WHERE x < 39999)
         INSERT INTO n(rowid, a, s) SELECT x, x * x % 1009, 'w' || (x * 7 % 31) FROM c WHERE x % 1000 <> 1;
         INSERT INTO v(rowid, a, s) SELECT rowid, a, s FROM n;",
    );
    drop(db);
    let db = folder.connect("main.db", "");
    for condition in ["1", "a = 4", "a < 500 AND s > 'w2'", "rowid > 21700 AND rowid <= 30000.5", "rowid % 97 = 0"] {
        for order in ["ASC", "DESC"] {
            let of =
                |table| rows(&db, &format!("SELECT rowid, * FROM {table} WHERE {condition} ORDER BY rowid {order}"));
            assert!(of("v").unwrap() == of("n").unwrap(), "{condition}, {order}");
        }
    }
}
