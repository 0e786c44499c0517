//! The driver's steps on a table's key.
//!
//! Its column's values differ by their rows, so no step is refused. `tests/keys` tries those that are.

use std::sync::Arc;

use super::driver::{Action, Step, own_values};
use super::model::{Model, ModelColumn};
use super::values::Values;
use crate::error::Result;
use crate::store::api::{Store, Transaction};
use crate::value::{ColumnType, DataType, Value};

pub(super) const KEY_COLUMN: &str = "key";
/// In a tiny heap, the index of a longer column takes minutes to build.
const MAX_KEYED_ROWS: u64 = 5000;

fn drop_key(tx: &mut Transaction, model: &mut Model) -> Result<()> {
    model.key = None;
    tx.drop_key()
}

pub(super) fn toggle(tx: &mut Transaction, model: &mut Model, step: Step) -> Result<()> {
    if model.key.is_some() || model.longest() > MAX_KEYED_ROWS {
        return drop_key(tx, model);
    }
    if model.columns.iter().all(|column| column.name != KEY_COLUMN) {
        let types = [DataType::U64, DataType::String, DataType::Uuid, DataType::Decimal { precision: 38, scale: 0 }];
        let ty = ColumnType::new(types[step.target % types.len()].clone(), step.target.is_multiple_of(3));
        let mut source = Values::distinct(&ty, step.seed);
        let values: Vec<_> = (0..model.longest()).map(|row| source.at(row)).collect();
        let column = tx.create_column_with_type(KEY_COLUMN, ty.clone())?;
        tx.extend(&column, &values)?;
        model.columns.push(ModelColumn { name: KEY_COLUMN.into(), ty, values: values.into() });
    }
    model.key = Some(KEY_COLUMN.into());
    tx.set_key(KEY_COLUMN)
}

/// Turns a step on the key's column, which is at `target`, into one that repeats no value.
pub(super) fn adapt(tx: &mut Transaction, model: &mut Model, target: usize, step: Step) -> Result<Step> {
    if step.action == Action::Drop || step.amount > MAX_KEYED_ROWS {
        drop_key(tx, model)?;
    }
    Ok(match (step.action, step.amount.checked_sub(model.columns[target].values.len() as u64)) {
        (Action::Drift, _) => Step { action: Action::Update, ..step },
        (Action::Resize, Some(amount)) => Step { action: Action::Extend, amount, ..step },
        _ => step,
    })
}

pub(super) fn upsert(tx: &mut Transaction, model: &mut Model, step: Step) -> Result<()> {
    let mut sources: Vec<_> = model.columns.iter().map(|column| own_values(column, step.seed)).collect();
    let live: Vec<_> = (0..model.longest()).filter(|row| !model.deleted.contains(row)).collect();
    let mut known = live.into_iter().rev().step_by(1 + step.seed as usize % 7);
    let mut rows = Vec::new();
    for turn in 0..step.amount {
        let target = if turn % 2 == 0 { known.next() } else { None };
        let row = target.unwrap_or(model.longest());
        let values = model.columns.iter_mut().zip(&mut sources).map(|(column, source)| {
            let values = Arc::make_mut(&mut column.values);
            match target {
                Some(_) if column.name == KEY_COLUMN => {}
                Some(_) => values[row as usize] = source.at(row),
                None => values.push(source.at(row)),
            }
            values[row as usize].clone()
        });
        rows.push(values.collect::<Vec<_>>());
    }
    tx.upsert_rows(rows).map(drop)
}

/// Changes the index of a store that may be forged, if it has one, in every way.
pub(super) fn churn(store: &Store) -> Result<()> {
    let mut tx = store.begin()?;
    let Some(key) = tx.key() else { return Ok(()) };
    let len = tx.len(&key)?;
    let mut source = Values::distinct(key.column_type(), 1);
    for row in [0, len / 3, len.saturating_sub(1)] {
        let _ = (tx.delete_row(row), tx.restore_row(row), tx.update(&key, row, source.at(row)));
    }
    tx.truncate(&key, len - len / 10)?;
    tx.extend(&key, (len..len + 30).map(|row| source.at(row)).collect::<Vec<Value>>())?;
    tx.truncate(&key, len / 2)?;
    tx.commit()
}
