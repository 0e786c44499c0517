//! Counts the keys in a stored collection's cells, to check its head.

use std::ops::Range;

use super::handle::StoredHead;
use crate::array::Series;
use crate::collections::filter::FilterHead;
use crate::collections::head::Head;
use crate::collections::map::MapHead;
use crate::collections::slots::Slots;
use crate::error::Result;
use crate::store::{Audit, Kind, Object};

impl Audit for Object {
    fn disagreement(&self) -> Result<Option<String>> {
        let counts = match self.kind {
            Kind::Map => MapHead::of(self).map(|head| (head.len, map_keys(self, &head))),
            Kind::CountingFilter | Kind::QuotientFilter => {
                FilterHead::of(self).map(|head| (head.len, filter_keys(self, &head)))
            }
            _ => return Ok(None),
        };
        let kind = self.kind.name();
        let (stated, found) = match counts {
            Ok(counts) => counts,
            Err(malformed) => return Ok(Some(format!("the description of the {kind} is malformed: {malformed}"))),
        };
        let found = found?;
        Ok((found != stated.into()).then(|| format!("the {kind} is said to have {stated} keys, and has {found}")))
    }
}

/// Adds up what `keys` makes of each run of cells that are not zero.
fn total(series: &Series, rows: u64, keys: impl Fn(Range<u64>, u64) -> u128) -> Result<u128> {
    let mut total = 0;
    series.filled_runs(0..rows, |rows, cell| total += keys(rows, cell)).map(|()| total)
}

fn keys_in(object: &Object, slots: &Slots, rows: u64) -> Result<u128> {
    total(&object.series[slots.array], rows, |rows, cell| slots.keys_in(rows, cell))
}

fn map_keys(object: &Object, head: &MapHead) -> Result<u128> {
    let mut keys = 0;
    for table in head.tables() {
        // From the last home on, the slots of an old table may have entries that have moved.
        let top = table.slots.row(table.home(table.last));
        keys += keys_in(object, &table.slots, top)?;
        table.slots.scan(object, table.slots.slot(top)..table.slot_count(), |slot, entry| {
            keys += u128::from(table.pair(slot, entry).0 <= table.last);
        })?;
    }
    Ok(keys)
}

fn filter_keys(object: &Object, head: &FilterHead) -> Result<u128> {
    let [rows, excess_rows] = head.rows();
    let excess =
        total(&object.series[1], excess_rows, |rows, cell| u128::from(rows.end - rows.start) * u128::from(cell));
    Ok(keys_in(object, &head.table.slots, rows)? + excess?)
}
