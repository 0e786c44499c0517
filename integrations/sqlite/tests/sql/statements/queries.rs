//! Random queries. Each has one right answer, in one order.

use super::Statements;

impl Statements {
    pub(super) fn filter(&mut self) -> String {
        let condition = self.condition("t");
        match self.below(6) {
            0 => format!("SELECT rowid, k FROM t WHERE {condition} ORDER BY rowid DESC LIMIT 7 OFFSET 2"),
            1 => format!("SELECT DISTINCT k, u FROM t WHERE {condition} ORDER BY 1, 2"),
            2 | 3 => format!("SELECT rowid, i, r + 0.0, s, hex(b) FROM t WHERE {condition} ORDER BY rowid"),
            _ => format!("SELECT count(*), sum(rowid), min(k), max(u) FROM t WHERE {condition}"),
        }
    }

    pub(super) fn row_value_filter(&mut self) -> String {
        format!("SELECT rowid FROM t WHERE {} ORDER BY rowid", self.row_value("t"))
    }

    /// A comparison between a column of `t` and one of `other`, which is `o` or an alias of `t`.
    fn link(&mut self, other: &str) -> String {
        let ours = format!("t.{}", self.column());
        let theirs = if other == "o" { self.other_column() } else { self.column() };
        let theirs = format!("{other}.{theirs}{}", self.collation());
        let operator = if self.below(2) == 0 { "=" } else { self.comparison_operator() };
        if self.below(2) == 0 { format!("{ours} {operator} {theirs}") } else { format!("{theirs} {operator} {ours}") }
    }

    /// A join of the given kind, with `t` on either side and further terms in ON and in WHERE.
    fn join(&mut self, kind: &str, other: &str) -> String {
        let mut tables = ["t".to_owned(), if other == "o" { "o".into() } else { format!("t AS {other}") }];
        if self.below(2) == 0 {
            tables.reverse();
        }
        let [left, right] = tables;
        self.is_in_right_join = matches!(kind, "RIGHT JOIN" | "FULL JOIN");
        let on = match self.below(5) {
            0 => self.link(other),
            1 => format!("{} AND {}", self.link(other), self.link(other)),
            2 => format!("{} AND t.{} IS NOT NULL", self.link(other), self.column()),
            _ => format!("{} AND {}", self.link(other), self.condition("t")),
        };
        let on = format!("{on} AND {}", self.share(other, 5));
        let filter = if self.below(3) == 0 { self.condition("t") } else { "1".into() };
        self.is_in_right_join = false;
        let joined = format!("FROM {left} {kind} {right} ON {on} WHERE {filter}");
        match self.below(4) {
            0 => format!("SELECT t.rowid {joined} ORDER BY t.rowid {} LIMIT 20", self.pick(&["ASC", "DESC"])),
            _ => format!(
                "SELECT count(*), count(t.rowid), count({other}.rowid), sum(t.rowid), \
                 sum(t.rowid * {other}.rowid), max(t.u) {joined}"
            ),
        }
    }

    pub(super) fn inner_join(&mut self) -> String {
        let kind = self.pick(&["JOIN", "JOIN", "CROSS JOIN"]);
        self.join(kind, "o")
    }

    pub(super) fn left_join(&mut self) -> String {
        self.join("LEFT JOIN", "o")
    }

    pub(super) fn right_join(&mut self) -> String {
        let kind = self.pick(&["RIGHT JOIN", "RIGHT JOIN", "FULL JOIN"]);
        self.join(kind, "o")
    }

    pub(super) fn self_join(&mut self) -> String {
        let kind = self.pick(&["JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN"]);
        self.join(kind, "twin")
    }

    pub(super) fn subquery(&mut self) -> String {
        let condition = self.condition("t");
        let link = self.link("o");
        let share = self.share("o", 5);
        match self.below(5) {
            0 => format!("SELECT rowid, (SELECT sum(t.rowid) FROM t WHERE {link}) FROM o WHERE {share} ORDER BY 1"),
            1 => format!(
                "SELECT rowid FROM o WHERE {share} AND {} (SELECT 1 FROM t WHERE {link} AND {condition}) ORDER BY 1",
                self.pick(&["EXISTS", "NOT EXISTS"])
            ),
            2 => format!(
                "SELECT rowid FROM o WHERE {} IN (SELECT t.{} FROM t WHERE {condition}) ORDER BY 1",
                self.other_column(),
                self.column()
            ),
            3 => format!(
                "SELECT count(*), sum(t.rowid) FROM o LEFT JOIN (SELECT rowid AS rowid, * FROM t WHERE {condition}) AS t \
                 ON {link} WHERE {share}"
            ),
            _ => format!("SELECT rowid FROM t WHERE EXISTS (SELECT 1 FROM o WHERE {link} AND {share}) ORDER BY 1"),
        }
    }
}
