//! Sums, extremes and counts over the rows that are not deleted.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::Range;

use super::column::Column;
use super::snapshot::Snapshot;
use crate::array::Series;
use crate::error::{Error, Result};
use crate::value::{Cell, ColumnType, Element, Input, Value};

/// A cell that owns its bytes, and sorts as its value does.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Key {
    Rank(i128),
    Bytes(Vec<u8>),
}

impl From<Cell<'_>> for Key {
    fn from(cell: Cell<'_>) -> Self {
        match cell {
            Cell::Rank(rank) => Self::Rank(rank),
            Cell::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
        }
    }
}

fn key(value: &Value, ty: &ColumnType) -> Result<Key> {
    Input::<Value>::to_cell(value, ty).map(Key::from)
}

fn add(left: Value, right: Value) -> Result<Value> {
    let sum = match (left, right) {
        (Value::Null, value) | (value, Value::Null) => Some(value),
        (Value::Int(left), Value::Int(right)) => left.checked_add(right).map(Value::Int),
        (Value::UInt(left), Value::UInt(right)) => left.checked_add(right).map(Value::UInt),
        (Value::Decimal(left), Value::Decimal(right)) => left.checked_add(right).map(Value::Decimal),
        (Value::F64(left), Value::F64(right)) => Some(Value::F64(left + right)),
        _ => None,
    };
    sum.ok_or_else(|| Error::Invalid("the sum overflows".to_owned()))
}

impl Snapshot {
    /// The sum of `rows`, without nulls and deleted rows; [`Value::Null`] if that leaves none. It
    /// takes time linear in the rows.
    ///
    /// # Errors
    /// [`Error::RowOutOfRange`], a column that does not hold numbers, or a sum that overflows.
    pub fn sum<T: Element>(&self, column: &Column<T>, rows: Range<u64>) -> Result<Value> {
        self.fold(column.series(&self.state)?, rows, Series::sum, add)
    }

    /// The least value in `rows`, without nulls and deleted rows; [`Value::Null`] if that leaves
    /// none. Floats are in IEEE total order and strings in byte order. It takes time linear in the
    /// rows, and fails with [`Error::RowOutOfRange`].
    pub fn min<T: Element>(&self, column: &Column<T>, rows: Range<u64>) -> Result<Value> {
        self.extreme(column.series(&self.state)?, rows, Series::min, Ordering::Less)
    }

    /// The greatest value in `rows`. See [`Snapshot::min`].
    pub fn max<T: Element>(&self, column: &Column<T>, rows: Range<u64>) -> Result<Value> {
        self.extreme(column.series(&self.state)?, rows, Series::max, Ordering::Greater)
    }

    fn extreme(&self, series: &Series, rows: Range<u64>, of_run: Aggregate, wanted: Ordering) -> Result<Value> {
        self.fold(series, rows, of_run, |best, next| match (best, next) {
            (Value::Null, value) | (value, Value::Null) => Ok(value),
            (best, next) => {
                Ok(if key(&next, series.ty())?.cmp(&key(&best, series.ty())?) == wanted { next } else { best })
            }
        })
    }

    /// Combines the aggregates of the runs between deleted rows.
    fn fold(
        &self,
        series: &Series,
        rows: Range<u64>,
        of_run: Aggregate,
        combine: impl Fn(Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        if rows.start > rows.end || rows.end > series.len() {
            return of_run(series, rows);
        }
        let (mut total, mut start) = (Value::Null, rows.start);
        self.state.for_each_deleted(rows.clone(), &mut |deleted| {
            for &row in deleted {
                if start < row {
                    total = combine(std::mem::replace(&mut total, Value::Null), of_run(series, start..row)?)?;
                }
                start = row + 1;
            }
            Ok(())
        })?;
        combine(total, of_run(series, start..rows.end)?)
    }

    /// How many rows hold `value`, deleted ones left out. For a value in the column's dictionary
    /// this needs no scan, only a read of each deleted or pending row.
    ///
    /// # Errors
    /// [`Error::WrongType`] for a value that is not of the column's type.
    pub fn count<T: Element>(&self, column: &Column<T>, value: impl Input<T>) -> Result<u64> {
        let series = column.series(&self.state)?;
        let cell = value.to_cell(series.ty())?;
        Ok(series.count(cell)?.saturating_sub(self.deleted_counts(series)?.get(&cell.into()).copied().unwrap_or(0)))
    }

    /// Each distinct value with its number of rows, deleted ones left out. It costs as
    /// [`Snapshot::count`] does, plus the size of the result.
    pub fn value_counts<T: Element>(&self, column: &Column<T>) -> Result<Vec<(T, u64)>> {
        let series = column.series(&self.state)?;
        let deleted = self.deleted_counts(series)?;
        if deleted.is_empty() {
            return series.value_counts();
        }
        let mut counts = Vec::new();
        for (value, count) in series.value_counts::<Value>()? {
            let cell = Input::<Value>::to_cell(&value, series.ty())?;
            let live = count.saturating_sub(deleted.get(&cell.into()).copied().unwrap_or(0));
            if live > 0 {
                counts.push((T::from_cell(cell, series.ty()), live));
            }
        }
        Ok(counts)
    }

    fn deleted_counts(&self, series: &Series) -> Result<HashMap<Key, u64>> {
        let (mut counts, mut values) = (HashMap::new(), Vec::<Value>::new());
        self.state.for_each_deleted(0..series.len(), &mut |rows| {
            series.take(rows, &mut values)?;
            for value in values.drain(..) {
                *counts.entry(key(&value, series.ty())?).or_default() += 1;
            }
            Ok(())
        })?;
        Ok(counts)
    }
}

type Aggregate = fn(&Series, Range<u64>) -> Result<Value>;
