//! Random statements against a store and against DataFusion's in-memory table.

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::datasource::MemTable;
use entrocol::{ColumnType, Store};
use entrocol_datafusion::EntrocolTable;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{context, empty_context, run, shown};

/// Each nullable column's name, type and literals. The rows also have an `id` that is never null.
const COLUMNS: [(&str, &str, &[&str]); 9] = [
    ("i", "i64", &["0", "1", "2", "-1", "9007199254740993", "9223372036854775807"]),
    ("u", "u8", &["0", "1", "2", "7", "255"]),
    ("r", "f64", &["0.0", "-0.0", "1", "2.5", "-2.5", "'NaN'::DOUBLE", "-('NaN'::DOUBLE)", "'inf'::DOUBLE"]),
    ("m", "decimal(9,2)", &["0", "1", "2.5", "-19.99", "9999999.99"]),
    ("s", "string", &["''", "'a'", "'A'", "'ab'", "'é'", "'2'"]),
    ("b", "bytes", &["X'00'", "X'61'", "X'6100'", "X'ff'"]),
    ("f", "bool", &["true", "false"]),
    ("d", "date", &["DATE '1969-12-31'", "DATE '2024-01-31'", "'2024-02-29'"]),
    ("ts", "timestamp(ms)", &["TIMESTAMP '2024-01-31 00:00:00'", "'2024-01-31 12:00:00.250'", "DATE '1970-01-01'"]),
];
/// Operands that are of another type, out of range or too fine for most columns.
const STRANGERS: [&str; 8] =
    ["NULL", "NULL", "1.5", "-1", "256", "'2'", "2.505", "TIMESTAMP '2024-01-31 12:00:00.2505'"];
const COMPARISONS: [&str; 8] = ["=", "<>", "<", "<=", ">", ">=", "IS DISTINCT FROM", "IS NOT DISTINCT FROM"];
const EVERYTHING: &str = "SELECT * FROM t ORDER BY id";

struct Statements {
    random: StdRng,
    next_id: u32,
}

impl Statements {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn below(&mut self, end: u32) -> u32 {
        self.random.random_range(0..end)
    }

    fn operand(&mut self, literals: &[&'static str]) -> &'static str {
        if self.below(6) == 0 { self.pick(&STRANGERS) } else { self.pick(literals) }
    }

    fn comparison(&mut self) -> String {
        let (name, _, literals) = self.pick(&COLUMNS);
        let [one, two, three, four] = [(); 4].map(|()| self.operand(literals));
        let (comparison, not) = (self.pick(&COMPARISONS), self.pick(&["", "", "NOT "]));
        match self.below(10) {
            0 => format!("{name} IS {not}NULL"),
            1 => format!("{name} {not}BETWEEN {one} AND {two}"),
            2 => format!("{name} {not}IN ({one}, {two})"),
            3 => format!("{name} {not}IN ({one}, {two}, {three}, {four}, {})", self.pick(literals)),
            4 => format!("({one} {comparison} {name})"),
            5 => self.pick(&["f", "NOT f", "f IS TRUE", "f IS FALSE", "f IS NOT TRUE", "s LIKE 'a%'", "i < u"]).into(),
            _ => format!("({name} {comparison} {one})"),
        }
    }

    fn condition(&mut self) -> String {
        match self.below(8) {
            0 | 1 => format!("{} AND {}", self.comparison(), self.comparison()),
            2 => format!("({} OR {})", self.comparison(), self.comparison()),
            3 => format!("NOT ({} OR {} AND {})", self.comparison(), self.comparison(), self.comparison()),
            _ => self.comparison(),
        }
    }

    fn insert(&mut self) -> String {
        let mut row = || {
            self.next_id += 1;
            let values = COLUMNS.map(|(_, _, literals)| if self.below(6) == 0 { "NULL" } else { self.pick(literals) });
            format!("({}, {})", self.next_id, values.join(", "))
        };
        format!("INSERT INTO t VALUES {}, {}, {}", row(), row(), row())
    }

    fn next(&mut self) -> String {
        let (condition, share, (name, _, literals)) = (self.condition(), self.below(3), self.pick(&COLUMNS));
        match self.below(16) {
            0 | 1 => self.insert(),
            2 => format!("UPDATE t SET {name} = {} WHERE {condition} AND id % 3 = {share}", self.operand(literals)),
            // This fails on a row whose `i` does not fit `u`.
            3 => format!("UPDATE t SET i = u, u = i WHERE {condition} AND id > {}", self.next_id.saturating_sub(4)),
            4 => format!("DELETE FROM t WHERE {condition} AND id % 5 = {share}"),
            5 => format!("SELECT count(*), count({name}), min(id) FROM t"),
            6 => format!("SELECT count(*) FROM (SELECT {name} FROM t WHERE {condition} LIMIT 7 OFFSET {share})"),
            7 => format!("SELECT count(*) FROM t WHERE {condition}"),
            _ => format!("SELECT {name}, id FROM t WHERE {condition} ORDER BY id"),
        }
    }
}

async fn agree(seed: u64) {
    let folder = tempfile::tempdir().unwrap();
    let store = Arc::new(Store::create(folder.path().join("t.ecol")).unwrap());
    let mut tx = store.begin().unwrap();
    tx.create_column::<i64>("id").unwrap();
    for (name, data_type, _) in COLUMNS {
        tx.create_column_with_type(name, ColumnType::new(data_type.parse().unwrap(), true)).unwrap();
    }
    tx.commit().unwrap();
    let table = EntrocolTable::new(store.clone()).unwrap();
    let memory = empty_context();
    memory.register_table("t", Arc::new(MemTable::try_new(table.schema(), vec![vec![]]).unwrap())).unwrap();
    let stored = context(Ok(table));

    let (mut statements, mut failures) = (Statements { random: StdRng::seed_from_u64(seed), next_id: 0 }, 0);
    const STEPS: usize = 1000;
    for step in 0..STEPS {
        let sql = if step < 8 { statements.insert() } else { statements.next() };
        let (ours, theirs) = (run(&stored, &sql).await, run(&memory, &sql).await);
        assert!(ours.as_ref().ok() == theirs.as_ref().ok(), "seed {seed}, step {step}: {sql}\n{ours:?}\n{theirs:?}");
        failures += usize::from(ours.is_err());
        if !sql.starts_with("SELECT") && !sql.starts_with("INSERT") {
            let (ours, theirs) = (shown(&stored, EVERYTHING).await, shown(&memory, EVERYTHING).await);
            assert_eq!(ours, theirs, "seed {seed}, after step {step}: {sql}");
        }
        // This encodes what was only logged.
        if step % 40 == 0 {
            store.checkpoint().unwrap();
        }
    }
    assert!(failures < STEPS / 4, "{failures} statements failed, which leaves too little tested");
}

#[tokio::test]
async fn random_statements_agree_with_the_in_memory_table() {
    for seed in 0..std::env::var("ENTROCOL_SEEDS").map_or(2, |seeds| seeds.parse().unwrap()) {
        agree(seed).await;
    }
}
