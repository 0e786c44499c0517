//! Random values, operands and conditions.

use super::Statements;

pub const COLUMNS: [&str; 6] = ["i", "k", "r", "s", "u", "b"];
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
const TEXTS: &[&str] =
    &["''", "'a'", "'A'", "'a '", "'b'", "'B'", "'é'", "'1x'", "'9'", "'10'", "'2.50'", "'2'", "5", "2.5"];
const BLOBS: &[&str] = &["x''", "x'00'", "x'61'", "x'6100'", "x'ff'"];
const COMPARISONS: &[&str] = &["=", "=", "<", "<=", ">", ">=", "<>", "IS", "IS NOT"];
const PATTERNS: &[&str] = &[
    "LIKE 'a%'",
    "LIKE 'A_'",
    "LIKE '1%'",
    "LIKE 'in%'",
    "LIKE '-%'",
    "LIKE '1.0e%'",
    "NOT LIKE 'a%'",
    "GLOB 'a*'",
    "GLOB 'é*'",
    "GLOB 'I*'",
    "GLOB '2.*'",
];
/// Rowids are drawn from a range about as long as the table, so that both hits and misses are common.
pub const ROWIDS: u32 = 100;

/// Each is a row of the table `o`, in all of its columns.
pub fn operand_values() -> Vec<&'static str> {
    [INTEGERS, REALS, TEXTS, BLOBS, &["NULL"]].concat()
}

impl Statements {
    /// Mostly of the column's kind, and of any other in one case of `odds`.
    pub(super) fn literal(&mut self, column: &str, odds: u32) -> String {
        let column = if self.below(odds) == 0 { self.pick(&["i", "r", "s", "b", "null"]) } else { column };
        match column {
            "rowid" => self.below(ROWIDS).to_string(),
            "i" | "r" | "s" | "b" if self.below(8) == 0 => "NULL".into(),
            "i" | "k" => self.pick(INTEGERS).into(),
            "r" => self.pick(REALS).into(),
            "s" | "u" => self.pick(TEXTS).into(),
            "b" => self.pick(BLOBS).into(),
            _ => "NULL".into(),
        }
    }

    /// The values of a row, of which one in about `odds` is of the wrong kind.
    pub(super) fn row(&mut self, odds: u32) -> String {
        COLUMNS.map(|column| self.literal(column, odds)).join(", ")
    }

    pub(super) fn column(&mut self) -> &'static str {
        if self.below(5) == 0 { "rowid" } else { self.pick(&COLUMNS) }
    }

    /// A column of `o`, which has one of each affinity.
    pub(super) fn other_column(&mut self) -> &'static str {
        self.pick(&["oi", "orl", "ot", "oc", "ob"])
    }

    pub(super) fn comparison_operator(&mut self) -> &'static str {
        self.pick(COMPARISONS)
    }

    /// Nothing, half of the time.
    pub(super) fn collation(&mut self) -> &'static str {
        self.pick(&["", "", "", " COLLATE NOCASE", " COLLATE RTRIM", " COLLATE BINARY"])
    }

    /// A condition that keeps about one in `parts` of a table's rows.
    pub(super) fn share(&mut self, table: &str, parts: u32) -> String {
        format!("{table}.rowid % {parts} = {}", self.below(parts))
    }

    fn operand(&mut self, column: &str) -> String {
        let literal = self.literal(column, 3);
        let row_of_o = self.below(operand_values().len() as u32);
        match self.below(10) {
            0 => format!("(SELECT {literal})"),
            1 => format!("CAST({literal} AS {})", self.pick(&["INTEGER", "REAL", "TEXT", "NUMERIC"])),
            2 => format!("(SELECT {} FROM o WHERE o.rowid = {row_of_o})", self.other_column()),
            3 => format!("{literal}{}", self.collation()),
            _ => literal,
        }
    }

    /// A test of one column of `table`.
    fn comparison(&mut self, table: &str) -> String {
        let name = self.column();
        let column = format!("{table}.{name}");
        let operand = self.operand(name);
        let operator = self.comparison_operator();
        match self.below(14) {
            0 => format!("{column} {}", self.pick(&["IS NULL", "IS NOT NULL"])),
            1 => format!("{column} BETWEEN {operand} AND {}", self.operand(name)),
            2 => format!("{column} IN ({operand}, {}, {})", self.operand(name), self.literal(name, 3)),
            3 => format!(
                "{column} {} (SELECT {}{} FROM o WHERE {})",
                self.pick(&["IN", "IN", "NOT IN"]),
                self.other_column(),
                self.collation(),
                self.share("o", 7)
            ),
            4 => format!("{operand} {operator} {column}"),
            5 => format!("{column}{} {operator} {operand}", self.collation()),
            // On a native rowid, a pattern makes SQLite 3.40 lose the left rows of a LEFT JOIN.
            6 => format!("{table}.{} {}", self.pick(&COLUMNS), self.pick(PATTERNS)),
            7 => format!("{column} {operator} {table}.{}", self.column()),
            _ => format!("{column} {operator} {operand}"),
        }
    }

    /// A test of a pair of values, of which one or both are columns of `table`.
    pub(super) fn row_value(&mut self, table: &str) -> String {
        let is_in = self.below(2) == 0;
        // Before 3.55, SQLite gets a rowid wrong there on a native table too.
        let avoids_rowid = is_in && self.is_in_right_join;
        let [first, second] = [(); 2].map(|()| if avoids_rowid { self.pick(&COLUMNS) } else { self.column() });
        let mut left = [format!("{table}.{first}{}", self.pick(&["", "", "", " COLLATE NOCASE"])), "1".into()];
        let mut right = [if is_in { self.other_column().into() } else { self.literal(first, 5) }, "1".into()];
        right[0] += self.collation();
        if self.below(3) > 0 {
            left[1] = format!("{table}.{second}");
            right[1] = if is_in && self.below(2) == 0 { self.other_column().into() } else { self.literal(second, 5) };
        }
        if self.below(3) == 0 {
            left.reverse();
            right.reverse();
        }
        let [left, right] = [left, right].map(|pair| pair.join(", "));
        if is_in {
            return format!("({left}) IN (SELECT {right} FROM o WHERE o.rowid % 3 <> {})", self.below(4));
        }
        let operator = self.comparison_operator();
        match self.below(3) {
            0 => format!("({left}) {operator} ({right})"),
            1 => format!("({right}) {operator} ({left})"),
            _ => format!("({left}) {operator} (SELECT {right})"),
        }
    }

    fn term(&mut self, table: &str) -> String {
        if self.below(8) == 0 { self.row_value(table) } else { self.comparison(table) }
    }

    /// A condition on `table` alone.
    pub(super) fn condition(&mut self, table: &str) -> String {
        match self.below(7) {
            0 | 1 => format!("{} AND {}", self.term(table), self.term(table)),
            2 => format!("({} OR {})", self.term(table), self.term(table)),
            3 => format!("{} AND ({} OR {})", self.term(table), self.term(table), self.term(table)),
            _ => self.term(table),
        }
    }
}
