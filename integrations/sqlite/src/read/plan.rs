//! Which of a statement's constraints the store tests, and how `xBestIndex` tells `xFilter`.
//!
//! A plan is a number and a text, both of which `EXPLAIN QUERY PLAN` shows. The text lists the constraints, such as
//! `rowid >=,3 in`, where 3 is a column's position.

use std::ffi::c_int;

use entrocol::DataType;

use super::condition::{Operator, is_exact_on_text};
use super::scale::Scale;
use crate::convert::{Affinity, Sql};
use crate::failure::{Failure, Result};
use crate::ffi::Planning;
use crate::table::Table;

/// What testing a row in the store costs, where handing one to SQLite costs 1.
const FILTER_COST: f64 = 0.05;
const LOOKUP_COST: f64 = 4.0;
const SEARCH_COST: f64 = 20.0;

pub enum Access {
    /// One rowid, with a bit for each of the first 31 columns that is wanted, and at least one.
    Lookup(u32),
    Scan {
        descending: bool,
    },
}

impl Access {
    fn number(&self) -> c_int {
        match *self {
            Self::Lookup(columns) => columns as c_int,
            Self::Scan { descending } => -c_int::from(descending),
        }
    }

    pub fn from_number(number: c_int) -> Self {
        if number > 0 { Self::Lookup(number as u32) } else { Self::Scan { descending: number < 0 } }
    }
}

/// The column, or `None` for the rowid, and the operator of each constraint in a plan's text.
pub fn constraints(text: &[u8]) -> Result<Vec<(Option<usize>, Operator)>> {
    let parse = |word: &str| {
        let (column, operator) = word.split_once(' ')?;
        Some((column.parse().ok(), Operator::from_spelling(operator)?))
    };
    let parsed = str::from_utf8(text).ok().and_then(|text| text.split_terminator(',').map(parse).collect());
    parsed.ok_or_else(|| Failure::plain("the query plan is not one that this table made"))
}

pub fn plan(table: &Table, planning: &mut Planning<'_>) -> Result<()> {
    let offered = planning.constraints().into_iter();
    let offered: Vec<_> =
        offered.filter_map(|(number, column, code)| Some((number, column, Operator::from_code(code)?))).collect();

    let is_lookup =
        |column: Option<_>, operator| column.is_none() && matches!(operator, Operator::Equal | Operator::Is);
    if let Some(&(number, ..)) = offered.iter().find(|&&(_, column, operator)| is_lookup(column, operator)) {
        planning.take(number, false, true);
        planning.promise_one_row();
        let wanted = (planning.columns_used() as u32 & ((1 << table.columns.len().min(31)) - 1)).max(1);
        return planning.answer(Access::Lookup(wanted).number(), "rowid =", LOOKUP_COST, 1.0);
    }

    let mut searched = table.session.newest().len(&table.columns[0])?.max(1) as f64;
    let (mut kept_share, mut filters, mut words) = (1.0, 0.0, Vec::new());
    for (number, column, mut operator) in offered {
        if operator == Operator::Equal && planning.is_list(number) {
            operator = Operator::In;
        }
        let Some(is_exact) = exactness(table, planning, number, column, operator) else { continue };
        planning.take(number, operator == Operator::In, is_exact);
        let name = column.map_or_else(|| "rowid".to_owned(), |column| column.to_string());
        words.push(format!("{name} {}", operator.spelling()));
        match column {
            None => searched *= operator.kept_share(),
            Some(_) => (kept_share, filters) = (kept_share * operator.kept_share(), filters + 1.0),
        }
    }
    let access = Access::Scan { descending: planning.rowid_order() == Some(true) };
    let cost = SEARCH_COST + searched * (kept_share + filters * FILTER_COST);
    planning.answer(access.number(), &words.join(","), cost, searched * kept_share)
}

/// `None` if the store cannot narrow the rows by a constraint, and otherwise whether it keeps exactly those that
/// SQLite would. If not, it keeps more, and SQLite tests them again.
fn exactness(
    table: &Table,
    planning: &mut Planning<'_>,
    number: c_int,
    column: Option<usize>,
    operator: Operator,
) -> Option<bool> {
    let Some(column) = column else { return operator.is_order().then_some(true) };
    let data_type = &table.columns[column].column_type().data_type;
    if matches!(operator, Operator::IsNull | Operator::IsNotNull) {
        return Some(true);
    }
    match Affinity::of(data_type) {
        Affinity::Blob => Some(false),
        Affinity::Text => {
            // For `<>` and IN, SQLite may report BINARY and then compare by another collation.
            if matches!(operator, Operator::NotEqual | Operator::In) || !table.is_utf8 || !planning.is_binary(number) {
                return None;
            }
            let literal = planning.literal(number).filter(|_| *data_type == DataType::String);
            let literal = literal.as_ref().map(|literal| literal.get());
            Some(matches!(literal, Some(Ok(Sql::Text(text))) if is_exact_on_text(operator, text)))
        }
        _ => Scale::of(data_type).map(|scale| scale.doubtful().is_empty()),
    }
}
