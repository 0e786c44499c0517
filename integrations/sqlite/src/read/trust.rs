//! How far a constraint that SQLite offers can be taken at its word.
//!
//! `xBestIndex` is told a column and an operator, but not the term that they came from. Each rule here is for a kind
//! of term that means something else than it seems to.

use std::ffi::c_int;

use entrocol::DataType;

use super::condition::{Constraint, Operator, is_exact_on_text};
use super::scale::Scale;
use crate::convert::{Affinity, Sql};
use crate::ffi::Planning;
use crate::table::Table;

/// Earlier releases offer a `<>` or an `IS NOT NULL` in the ON of a LEFT JOIN to the left table, which must keep the
/// rows that fail it.
const KEEPS_ON_TERMS_APART: c_int = 3_051_002;
/// Earlier releases offer `(a, b) < (SELECT x COLLATE c, y)` as `a <= x`, and report BINARY for it.
const REPORTS_ROW_VALUE_COLLATION: c_int = 3_055_000;
/// Earlier releases may loop over the wrong column of a row value's IN, as under a RIGHT JOIN.
const LOOPS_OVER_ROW_VALUES_RIGHTLY: c_int = 3_055_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// The store keeps exactly the rows that SQLite would.
    Exact,
    /// The store keeps more, and SQLite tests them again.
    Narrowing,
}

/// `None` if the store cannot even narrow the rows by the constraint.
pub fn trust(table: &Table, planning: &mut Planning<'_>, number: c_int, constraint: Constraint) -> Option<Trust> {
    let operator = constraint.operator;
    if matches!(operator, Operator::NotEqual | Operator::IsNotNull) && table.host.version() < KEEPS_ON_TERMS_APART {
        return None;
    }
    let data_type = constraint.column.map_or(&DataType::I64, |column| &table.columns[column].column_type().data_type);
    let affinity = Affinity::of(data_type);
    if affinity != Affinity::Text && may_bound_a_pattern(planning, number, operator) {
        return None;
    }
    if constraint.column.is_none() {
        return operator.is_order().then_some(Trust::Exact);
    }
    if matches!(operator, Operator::IsNull | Operator::IsNotNull) {
        return Some(Trust::Exact);
    }
    match affinity {
        Affinity::Blob => Some(Trust::Narrowing),
        Affinity::Text => on_text(table, planning, number, constraint, data_type),
        _ if Scale::of(data_type)?.doubtful().is_empty() => Some(Trust::Exact),
        _ => Some(Trust::Narrowing),
    }
}

/// Whether a constraint may be an IN in disguise, for which no rows that the store gave could be right.
///
/// A part of a row value's IN, and any IN after the 32nd constraint, comes as a plain `=`. SQLite then loops over its
/// values, and compares text with them without their affinity and collation.
pub fn is_suspect(table: &Table, planning: &mut Planning<'_>, number: c_int, constraint: Constraint) -> bool {
    let (Some(column), Operator::Equal) = (constraint.column, constraint.operator) else { return false };
    let is_text = Affinity::of(&table.columns[column].column_type().data_type) == Affinity::Text;
    (is_text || table.host.version() < LOOPS_OVER_ROW_VALUES_RIGHTLY) && planning.literal(number).is_none()
}

/// SQLite offers `x GLOB 'a*'`, and LIKE, as `x >= 'a' AND x < 'b'`. Blobs and numbers such as Inf match by their
/// spelling, and lie outside those bounds.
fn may_bound_a_pattern(planning: &mut Planning<'_>, number: c_int, operator: Operator) -> bool {
    matches!(operator, Operator::AtLeast | Operator::Less)
        && planning.literal(number).is_some_and(|literal| matches!(literal.numeric(), Ok(Sql::Text(_)) | Err(_)))
}

fn on_text(
    table: &Table,
    planning: &mut Planning<'_>,
    number: c_int,
    Constraint { operator, is_unchecked, .. }: Constraint,
    data_type: &DataType,
) -> Option<Trust> {
    // For `<>` and IN, SQLite may report BINARY and then compare by another collation.
    if operator == Operator::NotEqual
        || operator == Operator::In && !is_unchecked
        || !table.is_utf8
        || !planning.is_binary(number)
    {
        return None;
    }
    if *data_type == DataType::Uuid {
        return (!operator.is_order()).then_some(Trust::Narrowing);
    }
    if let Some(literal) = planning.literal(number).filter(|_| operator != Operator::In) {
        let is_exact =
            data_type.is_text() && matches!(literal.get(), Ok(Sql::Text(text)) if is_exact_on_text(operator, text));
        return Some(if is_exact { Trust::Exact } else { Trust::Narrowing });
    }
    // With no literal, the constraint may come from a row value, under any collation.
    let may_be_collated =
        matches!(operator, Operator::AtMost | Operator::AtLeast) && table.host.version() < REPORTS_ROW_VALUE_COLLATION;
    (!may_be_collated).then_some(Trust::Narrowing)
}
