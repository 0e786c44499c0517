//! Equality on the key, where SQLite does not say all that a constraint means.
//!
//! A part of a row value's IN looks like a join's `=`, and an IN on text does not show a collation that its subquery
//! names. Other columns do without such constraints, which for the key would mean a scan. So the plan takes them, and
//! the text of the running statement then tells whether there is any doubt.

use std::ffi::c_int;

use entrocol::DataType;

use super::condition::{Constraint, Operator};
use crate::convert::{Affinity, Sql};
use crate::failure::{Failure, Result};
use crate::ffi::{Argument, Host, Planning};
use crate::table::Table;

/// SQLite offers an IN among later constraints as a plain `=`.
const LISTED_CONSTRAINTS: c_int = 32;

fn has_text(table: &Table, column: usize) -> bool {
    let data_type: &DataType = &table.columns[column].column_type().data_type;
    Affinity::of(data_type) == Affinity::Text
}

pub fn is_on_key(table: &Table, constraint: Constraint) -> bool {
    table.key.is_some()
        && constraint.column == table.key
        && matches!(constraint.operator, Operator::Equal | Operator::Is | Operator::In)
}

/// Whether a plan may take a constraint on the key that it could not take on another column.
pub fn can_wait(table: &Table, planning: &Planning<'_>, constraint: Constraint) -> bool {
    // No statement's text shows what a view or a trigger holds, and only temporary ones can use this table.
    let has_hidden_sql =
        || table.host.run("SELECT count(*) FROM sqlite_temp_master WHERE type IN ('view', 'trigger')") != Ok(Some(0));
    is_on_key(table, constraint)
        && planning.constraint_count() <= LISTED_CONSTRAINTS
        && !(constraint.column.is_some_and(|column| has_text(table, column)) && has_hidden_sql())
}

/// What the running statements may have. It errs toward doubt.
#[derive(Clone, Copy)]
pub struct Doubts {
    collation: bool,
    row_value: bool,
}

fn starts_with_word(text: &[u8], word: &[u8]) -> bool {
    let goes_on = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    text.split_at_checked(word.len())
        .is_some_and(|(start, rest)| start.eq_ignore_ascii_case(word) && !rest.first().is_some_and(goes_on))
}

impl Doubts {
    fn of(host: &Host) -> Self {
        let may_be_in =
            |after: &[u8]| starts_with_word(after, b"in") || after.starts_with(b"/*") || after.starts_with(b"--");
        Self {
            collation: host.is_running(|sql| (0..sql.len()).any(|at| starts_with_word(&sql[at..], b"collate"))),
            row_value: host
                .is_running(|sql| sql.split(|&byte| byte == b')').skip(1).any(|it| may_be_in(it.trim_ascii_start()))),
        }
    }

    /// Whether the store may narrow the rows by a constraint whose check has waited until now.
    pub fn allow(
        known: &mut Option<Self>,
        table: &Table,
        constraint: Constraint,
        operand: &Argument<'_>,
    ) -> Result<bool> {
        let Some(column) = constraint.column.filter(|&column| has_text(table, column)) else { return Ok(true) };
        let Self { collation, row_value } = *known.get_or_insert_with(|| Self::of(&table.host));
        if constraint.operator == Operator::In {
            return Ok(!collation);
        } else if row_value && (collation || matches!(operand.get()?, Sql::Integer(_) | Sql::Real(_))) {
            let name = table.columns[column].name();
            return Err(Failure::plain(format!(
                "SQLite does not tell {} how a row value's IN compares the key; write +{name} in the row value",
                table.name
            )));
        }
        Ok(true)
    }
}
