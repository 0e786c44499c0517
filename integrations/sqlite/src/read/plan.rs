//! Which of a statement's constraints the store tests, and how `xBestIndex` tells `xFilter`.
//!
//! A plan is a number and a text, both of which `EXPLAIN QUERY PLAN` shows. The text lists the constraints, such as
//! `rowid >=,3 in`, where 3 is a column's position.

use std::ffi::c_int;

use super::columns::ColumnSet;
use super::condition::{Constraint, Operator};
use super::keyed;
use super::trust::{Trust, is_suspect, trust};
use crate::failure::{Failure, Result};
use crate::ffi::Planning;
use crate::table::Table;

/// What testing a row in the store costs, where handing one to SQLite costs 1.
const FILTER_COST: f64 = 0.05;
/// What finding one row by its number costs.
const LOOKUP_COST: f64 = 4.0;
/// What a scan costs before its first row.
const SEARCH_COST: f64 = 20.0;
/// SQLite keeps a large cost only as a power of two, so this is the least factor that it is sure to notice.
const SUSPECT_COST_FACTOR: f64 = 2.0;

/// About how many values an IN has.
const USUAL_LIST_LEN: f64 = 10.0;
/// Follows a constraint on the key that is checked when the statement runs.
const UNCHECKED: &str = "?";

pub enum Access {
    /// One rowid, with the columns to read at once. Any other is read when SQLite asks for it.
    Lookup {
        columns: ColumnSet,
    },
    Scan {
        descending: bool,
    },
}

impl Access {
    // Any other lookup has the bits of its columns for a number.
    const ASCENDING: c_int = 0;
    const DESCENDING: c_int = -1;
    const LOOKUP_OF_NO_COLUMN: c_int = -2;

    fn number(&self) -> c_int {
        match *self {
            Self::Lookup { columns: ColumnSet::EMPTY } => Self::LOOKUP_OF_NO_COLUMN,
            Self::Lookup { columns } => columns.bits as c_int,
            Self::Scan { descending: false } => Self::ASCENDING,
            Self::Scan { descending: true } => Self::DESCENDING,
        }
    }

    pub fn from_number(number: c_int) -> Self {
        match number {
            Self::ASCENDING => Self::Scan { descending: false },
            Self::DESCENDING => Self::Scan { descending: true },
            Self::LOOKUP_OF_NO_COLUMN => Self::Lookup { columns: ColumnSet::EMPTY },
            bits => Self::Lookup { columns: ColumnSet { bits: bits as u32 } },
        }
    }
}

fn spell(constraint: Constraint) -> String {
    let name = constraint.column.map_or_else(|| "rowid".to_owned(), |column| column.to_string());
    format!("{name} {}{}", constraint.operator.spelling(), if constraint.is_unchecked { UNCHECKED } else { "" })
}

/// The constraints in a plan's text.
pub fn constraints(text: &[u8]) -> Result<Vec<Constraint>> {
    let parse = |word: &str| {
        let (column, operator) = word.split_once(' ')?;
        let is_unchecked = operator.ends_with(UNCHECKED);
        let operator = Operator::from_spelling(operator.trim_end_matches(UNCHECKED))?;
        Some(Constraint { column: column.parse().ok(), operator, is_unchecked })
    };
    let parsed = str::from_utf8(text).ok().and_then(|text| text.split_terminator(',').map(parse).collect());
    parsed.ok_or_else(|| Failure::plain("the query plan is not one that this table made"))
}

pub fn plan(table: &Table, planning: &mut Planning<'_>) -> Result<()> {
    let mut offered = Vec::new();
    for offer in planning.offers() {
        let Some(operator) = Operator::from_code(offer.operator_code) else { continue };
        if offer.column.is_none() && matches!(operator, Operator::Equal | Operator::Is) {
            return plan_lookup(table, planning, offer.number);
        }
        let operator =
            if operator == Operator::Equal && planning.is_list(offer.number) { Operator::In } else { operator };
        let mut constraint = Constraint { column: offer.column, operator, is_unchecked: false };
        let is_unclear = operator == Operator::In || is_suspect(table, planning, offer.number, constraint);
        constraint.is_unchecked = is_unclear && keyed::can_wait(table, planning, constraint);
        offered.push((offer.number, constraint));
    }

    let table_rows = table.session.newest()?.len(&table.columns[0])?.max(1) as f64;
    let mut estimate =
        Estimate { table_rows, searched_share: 1.0, kept_share: 1.0, filters: 0, suspects: 0, keys: None };
    let mut words = Vec::new();
    for (number, constraint) in offered {
        let Some(trust) = trust(table, planning, number, constraint) else { continue };
        planning.take(number, constraint.operator == Operator::In, trust == Trust::Exact);
        estimate.add(constraint);
        estimate.suspects += i32::from(!constraint.is_unchecked && is_suspect(table, planning, number, constraint));
        if keyed::is_on_key(table, constraint) {
            let keys = if constraint.operator == Operator::In { USUAL_LIST_LEN } else { 1.0 };
            estimate.keys = Some(estimate.keys.map_or(keys, |fewest| fewest.min(keys)));
        }
        words.push(spell(constraint));
    }
    let access = Access::Scan { descending: planning.rowid_order() == Some(true) };
    planning.answer(access.number(), &words.join(","), estimate.cost(planning.constraint_count()), estimate.rows())
}

fn plan_lookup(table: &Table, planning: &mut Planning<'_>, number: c_int) -> Result<()> {
    planning.take(number, false, true);
    planning.promise_one_row();
    let columns = ColumnSet::from_used(planning.columns_used(), table.columns.len());
    planning.answer(Access::Lookup { columns }.number(), "rowid =", LOOKUP_COST, 1.0)
}

/// What a scan is expected to cost and to give.
///
/// A plan with a [suspect](is_suspect) constraint must never run if that is an IN. When a plan takes an IN that
/// SQLite would have to loop over, SQLite goes on to ask for one without it, and discards whichever is no better in
/// cost and in rows. So each suspect makes a plan worse than any that has fewer. One that is a plain `=` is in
/// every plan, and stays.
struct Estimate {
    table_rows: f64,
    /// The share of the rows that lies within the bounds on the rowid.
    searched_share: f64,
    /// The share of those that passes the filters.
    kept_share: f64,
    filters: u32,
    suspects: i32,
    /// How many values of the key are looked up, in place of a scan.
    keys: Option<f64>,
}

impl Estimate {
    fn add(&mut self, constraint: Constraint) {
        if constraint.column.is_none() {
            self.searched_share *= constraint.operator.kept_share();
        } else {
            self.kept_share *= constraint.operator.kept_share();
            self.filters += 1;
        }
    }

    fn cost(&self, constraint_count: c_int) -> f64 {
        if self.suspects > 0 {
            let dearest = SEARCH_COST + self.table_rows * (1.0 + f64::from(constraint_count) * FILTER_COST);
            return dearest * SUSPECT_COST_FACTOR.powi(self.suspects);
        } else if let Some(keys) = self.keys {
            return keys * LOOKUP_COST + 1.0;
        }
        SEARCH_COST + self.table_rows * self.searched_share * (self.kept_share + f64::from(self.filters) * FILTER_COST)
    }

    fn rows(&self) -> f64 {
        match self.keys {
            _ if self.suspects > 0 => self.table_rows,
            Some(keys) => keys,
            None => self.table_rows * self.searched_share * self.kept_share,
        }
    }
}
