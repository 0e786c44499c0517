//! Finding the rows that meet a plan's constraints, a window at a time.

use std::collections::BTreeMap;
use std::ops::Range;

use entrocol::{Bitmap, Column, DataType, Predicate, Snapshot, Value};

use super::condition::{Constraint, Ranks, on_bytes};
use super::scale::Scale;
use crate::failure::Result;
use crate::ffi::Argument;

/// Windows start small and grow, so that a LIMIT pays for little more than it reads.
const FIRST_WINDOW_ROWS: u64 = 1 << 8;
const WINDOW_GROWTH: u64 = 4;
/// Enough to hide the cost of starting a filter, while the numbers of the found rows still fit the cache.
const MAX_WINDOW_ROWS: u64 = 1 << 16;

/// A row must meet one of the predicates.
struct Term {
    column: Column<Value>,
    predicates: Vec<Predicate>,
}

/// The values that pass `predicate`, if it names each.
fn listed(predicate: &Predicate) -> Option<&[Value]> {
    match predicate {
        Predicate::In(values) => Some(values),
        // No key is null.
        Predicate::Null => Some(&[]),
        _ => None,
    }
}

impl Term {
    fn is_listed(&self) -> bool {
        self.predicates.iter().all(|predicate| listed(predicate).is_some())
    }

    /// The rows that meet a listed term on the key, ascending.
    fn find(&self, snapshot: &Snapshot) -> Result<Vec<u64>> {
        let keys = self.predicates.iter().filter_map(listed).flatten();
        let mut rows: Vec<u64> = snapshot.find_many(&self.column, keys)?.into_iter().flatten().collect();
        rows.sort_unstable();
        rows.dedup();
        Ok(rows)
    }
}

pub struct Search {
    table: entrocol::Table,
    unread: Range<u64>,
    descending: bool,
    window_rows: u64,
    terms: Vec<Term>,
    /// The only rows that can match, if the key tells.
    keyed_rows: Option<Vec<u64>>,
}

impl Search {
    /// `columns` are those that SQLite was told of. Another process may have changed the store's since.
    pub fn new(
        snapshot: &Snapshot,
        columns: &[Column<Value>],
        constraints: Vec<(Constraint, Argument<'_>)>,
        descending: bool,
    ) -> Result<Self> {
        let table = snapshot.table()?;
        let key = snapshot.key();
        let is_key = |column: &Column<Value>| key.as_ref().is_some_and(|key| key.name() == column.name());
        let mut terms = Vec::new();
        let mut by_column = BTreeMap::<_, (Scale, Ranks)>::new();
        for (Constraint { column: position, operator, .. }, operand) in constraints {
            let column = position.map(|position| &columns[position]);
            let data_type = column.map_or(&DataType::I64, |column| &column.column_type().data_type);
            let Some(scale) = Scale::of(data_type) else {
                if let (Some(column), Some(predicates)) = (column, on_bytes(data_type, operator, &operand)?) {
                    terms.push(Term { column: column.clone(), predicates });
                }
                continue;
            };
            if let Some(mut ranks) = Ranks::passing(data_type, &scale, operator, &operand)? {
                if let Some((_, earlier)) = by_column.get(&position) {
                    ranks = ranks.and(earlier);
                }
                by_column.insert(position, (scale, ranks));
            }
        }
        let mut unread = 0..table.len();
        for (position, (scale, ranks)) in by_column {
            let row = |rank: i128| rank.clamp(0, table.len().into()) as u64;
            match position {
                // The plan takes only orders on the rowid, and those leave at most one span.
                None => unread = ranks.spans.first().map_or(0..0, |span| row(span.first)..row(span.last + 1)),
                Some(position) => {
                    let column = columns[position].clone();
                    terms.push(Term { predicates: ranks.predicates(&scale, is_key(&column)), column });
                }
            }
        }
        if terms.iter().any(|term| term.predicates.is_empty()) {
            unread = 0..0;
        }
        let on_key = terms.iter().position(|term| is_key(&term.column) && term.is_listed());
        let keyed_rows = on_key.map(|place| terms.swap_remove(place).find(snapshot)).transpose()?;
        Ok(Self { table, unread, descending, window_rows: FIRST_WINDOW_ROWS, terms, keyed_rows })
    }

    /// Replaces `found` by the next rows that match. It stays empty only at the end.
    pub fn next_rows(&mut self, found: &mut Vec<u64>) -> Result<()> {
        found.clear();
        if let Some(rows) = self.keyed_rows.take() {
            let unread = std::mem::take(&mut self.unread);
            for row in rows.into_iter().filter(|row| unread.contains(row)) {
                found.extend((self.terms.is_empty() || self.matches(row..row + 1)?.get(0)).then_some(row));
            }
        }
        while found.is_empty() && !self.unread.is_empty() {
            let Range { start, end } = self.unread;
            let len = self.window_rows;
            let window =
                if self.descending { end.saturating_sub(len).max(start)..end } else { start..end.min(start + len) };
            self.unread = if self.descending { start..window.start } else { window.end..end };
            self.window_rows = (len * WINDOW_GROWTH).min(MAX_WINDOW_ROWS);
            found.extend(self.matches(window.clone())?.ones().map(|index| window.start + index));
            if found.is_empty() {
                self.pass_deleted()?;
            }
        }
        if self.descending {
            found.reverse();
        }
        Ok(())
    }

    /// Leaves out the long stretches of deleted rows at the ends of what is unread.
    fn pass_deleted(&mut self) -> Result<()> {
        let unread = &mut self.unread;
        unread.start = self.table.next_live(unread.start)?.min(unread.end);
        let mut stride = MAX_WINDOW_ROWS;
        while self.descending
            && stride < unread.end - unread.start
            && self.table.next_live(unread.end - stride)? >= unread.end
        {
            unread.end -= stride;
            stride *= 2;
        }
        Ok(())
    }

    fn matches(&self, window: Range<u64>) -> Result<Bitmap> {
        let mut kept = self.table.live(window.clone())?;
        for Term { column, predicates } in &self.terms {
            if kept.count_ones() == 0 {
                break;
            }
            let mut passing = Bitmap::new(kept.len(), false);
            for predicate in predicates {
                passing.or(&self.table.snapshot().filter(column, window.clone(), predicate)?);
            }
            kept.and(&passing);
        }
        Ok(kept)
    }
}
