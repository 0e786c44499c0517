//! Random statements for a table with a primary key.

use super::changes::NOT_LAST;
use super::{Kind, Statements};

pub static KINDS: [Kind; 12] = [
    Kind { name: "filter", weight: 8, draw: |from| vec![from.filter()] },
    Kind { name: "lookup", weight: 12, draw: |from| vec![from.lookup()] },
    Kind { name: "join on the key", weight: 8, draw: |from| vec![from.join_on_key()] },
    Kind { name: "inner join", weight: 3, draw: |from| vec![from.inner_join()] },
    Kind { name: "left join", weight: 3, draw: |from| vec![from.left_join()] },
    Kind { name: "self join", weight: 2, draw: |from| vec![from.self_join()] },
    Kind { name: "subquery", weight: 3, draw: |from| vec![from.subquery()] },
    Kind { name: "insert", weight: 14, draw: |from| vec![from.insert()] },
    Kind { name: "update of the key", weight: 8, draw: |from| vec![from.update_of_key()] },
    Kind { name: "delete", weight: 2, draw: |from| vec![from.delete()] },
    Kind { name: "delete by key", weight: 3, draw: |from| vec![from.delete_by_key()] },
    Kind { name: "transaction control", weight: 10, draw: |from| vec![from.transaction_control()] },
];

impl Statements {
    fn on_key(&mut self) -> String {
        let key = self.key.unwrap();
        let [first, second, third] = [(); 3].map(|()| self.literal(key, 5));
        let collation = self.pick(&["", "", " COLLATE NOCASE", " COLLATE RTRIM"]);
        match self.below(5) {
            0 => format!("t.{key} = {first}{collation}"),
            1 => format!("t.{key} IS {first}"),
            2 => format!("t.{key}{collation} IN ({first}, {second}, {third})"),
            3 => {
                // SQLite 3.40 drops this collation where it uses a native index, and the plus keeps it from that.
                let plus = if self.is_virtual { "" } else { "+" };
                let (other, share) = (self.other_column(), self.share("o", 3));
                format!("{plus}(t.{key} IN (SELECT {other}{collation} FROM o WHERE {share}))")
            }
            _ => format!("(t.{key} = {first} OR t.{key} = {second})"),
        }
    }

    fn lookup(&mut self) -> String {
        let rest = if self.below(2) == 0 { "1".into() } else { self.condition("t") };
        let order = self.pick(&["ASC", "DESC"]);
        format!("SELECT rowid FROM t WHERE {} AND {rest} ORDER BY rowid {order}", self.on_key())
    }

    fn join_on_key(&mut self) -> String {
        let join = self.pick(&["JOIN", "CROSS JOIN", "LEFT JOIN"]);
        let (key, other) = (self.key.unwrap(), self.other_column());
        let on = if self.below(2) == 0 { format!("t.{key} = o.{other}") } else { format!("o.{other} = t.{key}") };
        format!("SELECT o.rowid, t.rowid FROM o {join} t ON {on} ORDER BY 1, 2")
    }

    /// The last row is never replaced, so that the tables go on to give the same rowids.
    fn update_of_key(&mut self) -> String {
        let key = self.key.unwrap();
        let (conflict, value, first) = (self.conflict(), self.literal(key, 10), self.below(super::terms::ROWIDS));
        format!(
            "UPDATE {conflict} t SET {key} = {value} WHERE rowid BETWEEN {first} AND {} \
             AND (SELECT {key} IS NOT {value} FROM t ORDER BY rowid DESC LIMIT 1)",
            first + self.below(30)
        )
    }

    fn delete_by_key(&mut self) -> String {
        format!("DELETE FROM t WHERE {} AND {NOT_LAST}", self.on_key())
    }
}
