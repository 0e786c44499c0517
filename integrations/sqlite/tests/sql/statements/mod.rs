//! Random SQL for a table `t`, whose outcome SQLite defines.

mod changes;
mod keyed;
mod queries;
mod terms;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

pub use changes::CONFLICT_CLAUSES;

const DEFINITION: &str = "i INTEGER, k INTEGER NOT NULL, r REAL, s TEXT, u TEXT NOT NULL, b BLOB";
const FIRST_ROWS: usize = 40;

pub const EVERYTHING: &str = "SELECT rowid, i, k, r + 0.0, s, u, hex(b), typeof(b) FROM t ORDER BY rowid";

/// A kind of statement, or of a few that belong together.
pub struct Kind {
    pub name: &'static str,
    /// How often it is drawn, against the others.
    weight: u32,
    draw: fn(&mut Statements) -> Vec<String>,
}

static KINDS: [Kind; 15] = [
    Kind { name: "filter", weight: 16, draw: |from| vec![from.filter()] },
    Kind { name: "row value", weight: 6, draw: |from| vec![from.row_value_filter()] },
    Kind { name: "inner join", weight: 4, draw: |from| vec![from.inner_join()] },
    Kind { name: "left join", weight: 5, draw: |from| vec![from.left_join()] },
    Kind { name: "right join", weight: 3, draw: |from| vec![from.right_join()] },
    Kind { name: "self join", weight: 3, draw: |from| vec![from.self_join()] },
    Kind { name: "subquery", weight: 5, draw: |from| vec![from.subquery()] },
    Kind { name: "insert", weight: 7, draw: |from| vec![from.insert()] },
    Kind { name: "update", weight: 5, draw: |from| vec![from.update()] },
    Kind { name: "update that fails halfway", weight: 3, draw: |from| vec![from.update_that_fails_halfway()] },
    Kind { name: "update from", weight: 4, draw: |from| vec![from.update_from()] },
    Kind { name: "delete", weight: 3, draw: |from| vec![from.delete()] },
    Kind { name: "transaction control", weight: 12, draw: |from| vec![from.transaction_control()] },
    Kind { name: "schema change", weight: 1, draw: Statements::schema_change },
    Kind { name: "undone creation", weight: 1, draw: Statements::undone_creation },
];

/// Two with the same seed give the same SQL, but for the kind of table that they create.
pub struct Statements {
    random: StdRng,
    is_virtual: bool,
    is_in_right_join: bool,
    /// The column that is the primary key, if one is.
    key: Option<&'static str>,
}

impl Statements {
    pub fn new(seed: u64, is_virtual: bool, key: Option<&'static str>) -> Self {
        Self { random: StdRng::seed_from_u64(seed), is_virtual, is_in_right_join: false, key }
    }

    pub fn kinds(&self) -> &'static [Kind] {
        if self.key.is_some() { &keyed::KINDS } else { &KINDS }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.random).unwrap()
    }

    fn below(&mut self, end: u32) -> u32 {
        self.random.random_range(0..end)
    }

    /// Makes `t`, a table `o` of operands with every affinity, and a table `spare` for changes of the schema.
    pub fn setup(&mut self) -> Vec<String> {
        // With INTEGER, a native table would make the key its rowid.
        let definition = match self.key {
            Some(key) => format!("{}, PRIMARY KEY ({key})", DEFINITION.replace("INTEGER", "INT")),
            None => DEFINITION.to_owned(),
        };
        let mut script = match self.is_virtual {
            true => vec![format!("CREATE VIRTUAL TABLE t USING entrocol('t.ecol', {definition})")],
            // Under a conflict clause, SQLite 3.40 keeps the rows before one of the wrong type, unless something else
            // in the statement might abort it. The triggers might, as far as it knows.
            false => vec![
                format!("CREATE TABLE t({definition}) STRICT"),
                "CREATE TRIGGER a AFTER INSERT ON t BEGIN SELECT RAISE(ABORT, '') WHERE new.k IS NULL; END".into(),
                "CREATE TRIGGER b AFTER UPDATE ON t BEGIN SELECT RAISE(ABORT, '') WHERE new.k IS NULL; END".into(),
            ],
        };
        let operands = terms::operand_values().into_iter().map(|value| format!("({})", [value; 5].join(", ")));
        let rows = (0..FIRST_ROWS).map(|_| format!("({})", self.row(u32::MAX)));
        script.extend([
            "INSERT INTO t(rowid, k, u, b) VALUES (0, 0, '', x'')".into(),
            format!("INSERT OR IGNORE INTO t VALUES {}", rows.collect::<Vec<_>>().join(", ")),
            "CREATE TABLE o(oi INTEGER, orl REAL, ot TEXT, oc TEXT COLLATE NOCASE, ob)".into(),
            format!("INSERT INTO o VALUES {}", operands.collect::<Vec<_>>().join(", ")),
            "CREATE TABLE spare(s)".into(),
        ]);
        script
    }

    pub fn draw(&mut self) -> (&'static Kind, Vec<String>) {
        let kind = self.kinds().choose_weighted(&mut self.random, |kind| kind.weight).unwrap();
        (kind, (kind.draw)(self))
    }
}
