//! Random SQL for a table `t`, whose outcome SQLite defines.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

const DEFINITION: &str = "i INTEGER, k INTEGER NOT NULL, r REAL, s TEXT, u TEXT NOT NULL, b BLOB";
const COLUMNS: [&str; 6] = ["i", "k", "r", "s", "u", "b"];
const INTEGERS: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "-1",
    "5",
    "9",
    "10",
    "'2'",
    "' 3 '",
    "5.0",
    "'1e1'",
    "9007199254740993",
    "9223372036854775807",
    "-9223372036854775808",
];
const REALS: &[&str] =
    &["0.0", "1", "2.5", "-2.5", "'2.5'", "9007199254740992.0", "9007199254740993", "1e19", "1e999", "-1e999"];
const TEXTS: &[&str] = &["''", "'a'", "'A'", "'a '", "'b'", "'é'", "'1x'", "'9'", "'10'", "'2.50'", "'2'", "5", "2.5"];
const BLOBS: &[&str] = &["x''", "x'00'", "x'61'", "x'6100'", "x'ff'"];
const COMPARISONS: &[&str] = &["=", "=", "<", "<=", ">", ">=", "<>", "IS", "IS NOT"];

pub const EVERYTHING: &str = "SELECT rowid, i, k, r + 0.0, s, u, hex(b), typeof(b) FROM t ORDER BY rowid";

/// Makes `t`, and a table `o` of operands with every affinity.
pub fn setup(is_virtual: bool) -> String {
    let table = match is_virtual {
        true => format!("VIRTUAL TABLE t USING entrocol('t.ecol', {DEFINITION})"),
        // Under a conflict clause, SQLite 3.40 keeps the rows before one of the wrong type, unless something else in
        // the statement might abort it. The triggers might, as far as it knows.
        false => format!(
            "TABLE t({DEFINITION}) STRICT;
             CREATE TRIGGER a AFTER INSERT ON t BEGIN SELECT RAISE(ABORT, '') WHERE new.k IS NULL; END;
             CREATE TRIGGER b AFTER UPDATE ON t BEGIN SELECT RAISE(ABORT, '') WHERE new.k IS NULL; END"
        ),
    };
    let operands = [INTEGERS, REALS, TEXTS, BLOBS, &["NULL"]].concat();
    let operands: Vec<_> = operands.iter().map(|value| format!("({})", [*value; 5].join(", "))).collect();
    format!(
        "CREATE {table};
         INSERT INTO t(rowid, k, u) VALUES (0, 0, '');
         CREATE TABLE o(oi INTEGER, orl REAL, ot TEXT, oc TEXT COLLATE NOCASE, ob);
         INSERT INTO o VALUES {};",
        operands.join(", ")
    )
    // One line, so that the shell's errors have the same line numbers for both.
    .replace('\n', " ")
}

pub struct Statements(StdRng);

impl Statements {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.0).unwrap()
    }

    fn below(&mut self, end: u32) -> u32 {
        self.0.random_range(0..end)
    }

    /// Mostly of the column's kind, and of any other in one case of `odds`.
    fn literal(&mut self, column: &str, odds: u32) -> String {
        let column = if self.below(odds) == 0 { self.pick(&["i", "r", "s", "b", "null"]) } else { column };
        match column {
            "rowid" => self.below(400).to_string(),
            "i" | "r" | "s" | "b" if self.below(8) == 0 => "NULL".into(),
            "i" | "k" => self.pick(INTEGERS).into(),
            "r" => self.pick(REALS).into(),
            "s" | "u" => self.pick(TEXTS).into(),
            "b" => self.pick(BLOBS).into(),
            _ => "NULL".into(),
        }
    }

    fn other_column(&mut self) -> &'static str {
        self.pick(&["oi", "orl", "ot", "oc", "ob"])
    }

    fn operand(&mut self, column: &str) -> String {
        let literal = self.literal(column, 3);
        match self.below(10) {
            0 => format!("(SELECT {literal})"),
            1 => format!("CAST({literal} AS {})", self.pick(&["INTEGER", "REAL", "TEXT", "NUMERIC"])),
            2 => format!("(SELECT {} FROM o WHERE rowid = {})", self.other_column(), self.below(45)),
            3 => format!("{literal} COLLATE {}", self.pick(&["NOCASE", "RTRIM", "BINARY"])),
            _ => literal,
        }
    }

    fn column(&mut self) -> &'static str {
        if self.below(5) == 0 { "rowid" } else { self.pick(&COLUMNS) }
    }

    fn comparison(&mut self) -> String {
        let column = self.column();
        let (operand, second, comparison) = (self.operand(column), self.operand(column), self.pick(COMPARISONS));
        match self.below(12) {
            0 => format!("{column} {}", self.pick(&["IS NULL", "IS NOT NULL"])),
            1 => format!("{column} BETWEEN {operand} AND {second}"),
            2 => format!("{column} IN ({operand}, {second}, {})", self.literal(column, 3)),
            3 => {
                let (other, collation) = (self.other_column(), self.pick(&["", "", " COLLATE NOCASE"]));
                format!("{column} IN (SELECT {other}{collation} FROM o WHERE rowid % 7 = {})", self.below(7))
            }
            4 => format!("{operand} {comparison} {column}"),
            5 => format!("{column} COLLATE NOCASE {comparison} {operand}"),
            _ => format!("{column} {comparison} {operand}"),
        }
    }

    fn condition(&mut self) -> String {
        match self.below(6) {
            0 | 1 => format!("{} AND {}", self.comparison(), self.comparison()),
            2 => format!("({} OR {})", self.comparison(), self.comparison()),
            _ => self.comparison(),
        }
    }

    fn row(&mut self) -> String {
        COLUMNS.map(|column| self.literal(column, 25)).join(", ")
    }

    fn conflict(&mut self) -> &'static str {
        self.pick(&["", "", "", "", "", "OR IGNORE", "OR REPLACE", "OR FAIL", "OR ABORT", "OR ROLLBACK"])
    }

    pub fn next(&mut self) -> String {
        // A native table gives a new row the greatest rowid plus one, and a store never reuses a number unasked.
        // They agree while the last row stays.
        const NOT_LAST: &str = "rowid < (SELECT max(rowid) FROM t)";
        let (conflict, condition, rowid) = (self.conflict(), self.condition(), self.literal("rowid", 12));
        let (column, savepoint) = (self.pick(&COLUMNS), self.pick(&["a", "b", "c"]));
        let value = self.literal(column, 10);
        match self.below(40) {
            0 => "BEGIN".into(),
            1 => self.pick(&["COMMIT", "COMMIT", "ROLLBACK"]).into(),
            2 | 3 => format!("SAVEPOINT {savepoint}"),
            4 => format!("RELEASE {savepoint}"),
            5 | 6 => format!("ROLLBACK TO {savepoint}"),
            7 | 8 => format!("INSERT {conflict} INTO t VALUES ({})", self.row()),
            9..=11 => format!("INSERT {conflict} INTO t VALUES ({}), ({}), ({})", self.row(), self.row(), self.row()),
            12 => format!(
                "INSERT {conflict} INTO t(rowid, {}) VALUES ({}, {})",
                COLUMNS.join(", "),
                self.below(400),
                self.row()
            ),
            13 => format!(
                "INSERT {conflict} INTO t SELECT k, i, r, u, s, b FROM t WHERE {condition} ORDER BY rowid LIMIT 20"
            ),
            14 | 15 => format!("UPDATE {conflict} t SET {column} = {value} WHERE rowid = {rowid}"),
            16 | 17 => format!("UPDATE t SET {column} = {value} WHERE {condition} AND rowid % 4 = {}", self.below(4)),
            // These fail partway. With OR FAIL the order of the rows shows, so they are a plain range.
            18 => format!("UPDATE {conflict} t SET k = i, i = k WHERE rowid BETWEEN {rowid} AND {rowid} + 20"),
            19 => format!("UPDATE {conflict} t SET k = s, u = i WHERE rowid BETWEEN {rowid} AND {rowid} + 5"),
            20 => format!("UPDATE {conflict} t SET rowid = {} WHERE rowid = {rowid} AND {NOT_LAST}", self.below(400)),
            21 => format!(
                "UPDATE t SET s = ot FROM o WHERE t.rowid = o.rowid + {rowid} AND o.rowid % 5 = 0 AND typeof(ot) <> 'blob'"
            ),
            22 => format!("DELETE FROM t WHERE rowid = {rowid} AND {NOT_LAST}"),
            23 => format!("DELETE FROM t WHERE {condition} AND rowid % 5 = {} AND {NOT_LAST}", self.below(5)),
            24 => EVERYTHING.into(),
            25 => format!("SELECT rowid, k FROM t WHERE {condition} ORDER BY rowid DESC LIMIT 7 OFFSET 2"),
            26..=28 => format!(
                "SELECT o.rowid, count(t.rowid), sum(t.rowid) FROM o {} t ON t.{} {} o.{} WHERE o.rowid % 4 = {} \
                 GROUP BY 1 ORDER BY 1",
                self.pick(&["CROSS JOIN", "LEFT JOIN"]),
                self.column(),
                self.pick(COMPARISONS),
                self.other_column(),
                self.below(4),
            ),
            29..=33 => format!("SELECT rowid, i, r + 0.0, s, hex(b) FROM t WHERE {condition} ORDER BY rowid"),
            _ => format!("SELECT count(*), sum(rowid), min(k), max(u) FROM t WHERE {condition}"),
        }
    }
}
