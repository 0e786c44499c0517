//! Random changes of rows and of the schema, and the statements that end or undo them.

use super::terms::{COLUMNS, ROWIDS};
use super::{DEFINITION, Statements};

/// A native table gives a new row the greatest rowid plus one, and a store never reuses a number unasked. They agree
/// while the last row stays.
pub const NOT_LAST: &str = "t.rowid < (SELECT max(rowid) FROM t)";
/// One value in so many is of the wrong kind, which makes about one row in six fail.
const BAD_VALUE_ODDS: u32 = 25;
pub const CONFLICT_CLAUSES: [&str; 5] = ["OR IGNORE", "OR REPLACE", "OR FAIL", "OR ABORT", "OR ROLLBACK"];

impl Statements {
    pub(super) fn conflict(&mut self) -> &'static str {
        if self.below(2) == 0 { "" } else { self.pick(&CONFLICT_CLAUSES) }
    }

    pub(super) fn insert(&mut self) -> String {
        let insert = format!("INSERT {} INTO t", self.conflict());
        let [first, second, third] = [(); 3].map(|()| self.row(BAD_VALUE_ODDS));
        match self.below(7) {
            0 | 1 => format!("{insert} VALUES ({first})"),
            2 | 3 => format!("{insert} VALUES ({first}), ({second}), ({third})"),
            // With a key, such a row could replace the last one.
            4 | 5 if self.key.is_none() => format!(
                "{insert}(rowid, {}) VALUES ({}, {first}), ({}, {second})",
                COLUMNS.join(", "),
                self.below(ROWIDS),
                self.below(ROWIDS)
            ),
            _ => {
                format!("{insert} SELECT k, i, r, u, s, b FROM t WHERE {} ORDER BY rowid LIMIT 5", self.condition("t"))
            }
        }
    }

    pub(super) fn update(&mut self) -> String {
        let update = format!("UPDATE {} t", self.conflict());
        let column = self.pick(&COLUMNS);
        let value = self.literal(column, 10);
        let rowid = self.literal("rowid", 12);
        match self.below(5) {
            0 | 1 => format!("{update} SET {column} = {value} WHERE rowid = {rowid}"),
            2 => format!("{update} SET rowid = {} WHERE rowid = {rowid} AND {NOT_LAST}", self.below(ROWIDS)),
            _ => format!("{update} SET {column} = {value} WHERE {} AND {}", self.condition("t"), self.share("t", 4)),
        }
    }

    /// With OR FAIL the order of the rows shows, so they are a plain range.
    pub(super) fn update_that_fails_halfway(&mut self) -> String {
        let first = self.below(ROWIDS);
        let changes = self.pick(&["k = i, i = k", "k = s, u = i", "(u, s) = (s, u)", "i = abs(k)"]);
        // Under OR FAIL a native table keeps the rows before an expression that fails. SQLite works out all of a
        // virtual table's new rows before it changes one.
        let conflict = if changes.contains("abs") { "" } else { self.conflict() };
        format!("UPDATE {conflict} t SET {changes} WHERE rowid BETWEEN {first} AND {}", first + self.below(20))
    }

    /// Each row meets one row of `o` at most, since SQLite does not say which of several counts. Releases differ
    /// on whether the real -2^63 is an integer, so that one is left out.
    pub(super) fn update_from(&mut self) -> String {
        format!(
            "UPDATE {} t SET {} = {} FROM o WHERE t.rowid = o.rowid + {} AND o.rowid = t.rowid - {3} AND {} \
             AND orl IS NOT -9223372036854775808.0",
            self.conflict(),
            self.pick(&COLUMNS),
            self.other_column(),
            self.below(ROWIDS / 2),
            self.share("o", 5)
        )
    }

    pub(super) fn delete(&mut self) -> String {
        match self.below(2) {
            0 => format!("DELETE FROM t WHERE rowid = {} AND {NOT_LAST}", self.literal("rowid", 12)),
            _ => format!("DELETE FROM t WHERE {} AND {} AND {NOT_LAST}", self.condition("t"), self.share("t", 5)),
        }
    }

    pub(super) fn transaction_control(&mut self) -> String {
        let name = self.pick(&["a", "b", "c"]);
        match self.below(7) {
            0 => "BEGIN".into(),
            1 => self.pick(&["COMMIT", "COMMIT", "ROLLBACK"]).into(),
            2 | 3 => format!("SAVEPOINT {name}"),
            4 => format!("RELEASE {name}"),
            _ => format!("ROLLBACK TO {name}"),
        }
    }

    /// A savepoint around changes of the schema and of rows. Each of these makes SQLite connect to `t` anew.
    pub(super) fn schema_change(&mut self) -> Vec<String> {
        let mut inside = match self.below(3) {
            0 => vec!["CREATE TABLE scratch(x)".into(), self.insert(), "DROP TABLE scratch".into()],
            1 => vec![self.update(), "CREATE INDEX by_text ON spare(s)".into(), "DROP INDEX by_text".into()],
            _ => vec![
                "ALTER TABLE t RENAME TO renamed".into(),
                format!("INSERT INTO renamed VALUES ({})", self.row(BAD_VALUE_ODDS)),
                "ALTER TABLE renamed RENAME TO t".into(),
            ],
        };
        inside.push(self.update());
        if self.below(2) == 0 {
            inside.push("ROLLBACK TO schema".into());
        }
        [vec!["SAVEPOINT schema".into()], inside, vec!["RELEASE schema".into()]].concat()
    }

    /// A table of the kind under test takes the name of a native one, and is rolled back. Its store is then empty,
    /// without which the next such CREATE fails.
    pub(super) fn undone_creation(&mut self) -> Vec<String> {
        let create = match self.is_virtual {
            true => format!("CREATE VIRTUAL TABLE spare USING entrocol('spare.ecol', {DEFINITION})"),
            false => format!("CREATE TABLE spare({DEFINITION}) STRICT"),
        };
        let mut script = vec!["SAVEPOINT creation".into(), "DROP TABLE spare".into(), create];
        for rowid in 0..=self.below(2) {
            let row = self.row(BAD_VALUE_ODDS);
            script.push(format!("INSERT INTO spare(rowid, {}) VALUES ({rowid}, {row})", COLUMNS.join(", ")));
        }
        script.extend(["SELECT rowid, k, u FROM spare", "ROLLBACK TO creation", "RELEASE creation"].map(String::from));
        script
    }
}
