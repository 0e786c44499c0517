//! Sums, extremes and counts over the rows that are not deleted.

use std::cmp::{Ordering, Reverse};
use std::collections::HashMap;
use std::ops::Range;

use super::column::Column;
use super::snapshot::Snapshot;
use crate::array::{Scratch, Series};
use crate::error::{Error, Result};
use crate::value::{Cell, ColumnType, Element, Input, OwnedCell, Sum, Value};

const WINDOW_ROWS: u64 = 1 << 14;

type Aggregate = fn(&Series, Range<u64>) -> Result<Value>;

fn key(value: &Value, ty: &ColumnType) -> Result<OwnedCell> {
    Input::<Value>::to_cell(value, ty).map(OwnedCell::from)
}

impl Snapshot {
    /// The sum of `rows`, without nulls and deleted rows; [`Value::Null`] if that leaves none. It
    /// costs a scan, and its variant is that of [`Array::sum`](crate::Array::sum).
    ///
    /// ```
    /// # use entrocol::Value;
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let snapshot = store.snapshot();
    /// assert_eq!(snapshot.sum(&score, 0..4)?, Value::UInt(90));
    /// assert_eq!(snapshot.min(&score, 1..4)?, Value::UInt(20));
    /// assert_eq!(snapshot.max(&score, 0..0)?, Value::Null);
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    ///
    /// # Errors
    /// The [common ones](Self#errors), [`Error::WrongType`] unless the column holds numbers or
    /// booleans, or [`Error::Invalid`] if the sum does not fit its variant.
    pub fn sum<T: Element>(&self, column: &Column<T>, rows: Range<u64>) -> Result<Value> {
        let series = column.series(&self.state)?;
        if self.is_plain(series, &rows) {
            return series.sum(rows);
        }
        let mut sum = Sum::new(series.ty())?;
        self.for_each_term(series, rows, Series::sum, &mut |value| {
            sum.add(&value, 1);
            Ok(())
        })?;
        sum.finish()
    }

    /// The least value of `rows`, without nulls and deleted rows; [`Value::Null`] if that leaves
    /// none. The order is that of [`Predicate`](crate::Predicate). It costs at most a scan, and has
    /// the [common errors](Self#errors). [`sum`](Self::sum) has an example.
    pub fn min<T: Element>(&self, column: &Column<T>, rows: Range<u64>) -> Result<Value> {
        self.extreme(column.series(&self.state)?, rows, Series::min, Ordering::Less)
    }

    /// The greatest value of `rows`. It is otherwise as [`min`](Self::min).
    pub fn max<T: Element>(&self, column: &Column<T>, rows: Range<u64>) -> Result<Value> {
        self.extreme(column.series(&self.state)?, rows, Series::max, Ordering::Greater)
    }

    fn extreme(&self, series: &Series, rows: Range<u64>, aggregate: Aggregate, wanted: Ordering) -> Result<Value> {
        if self.is_plain(series, &rows) {
            return aggregate(series, rows);
        }
        let mut best: Option<(OwnedCell, Value)> = None;
        self.for_each_term(series, rows, aggregate, &mut |value| {
            let key = key(&value, series.ty())?;
            if best.as_ref().is_none_or(|best| key.cmp(&best.0) == wanted) {
                best = Some((key, value));
            }
            Ok(())
        })?;
        Ok(best.map_or(Value::Null, |best| best.1))
    }

    /// Whether the series can answer alone, because no row is deleted or the range is an error.
    fn is_plain(&self, series: &Series, rows: &Range<u64>) -> bool {
        self.state.deleted_address().is_none() || Error::check_rows(rows, series.len()).is_err()
    }

    /// Visits values that have the same aggregate as the live `rows`: the aggregate of each window
    /// with no deleted row, and the single values of the others. None is null.
    fn for_each_term(
        &self,
        series: &Series,
        rows: Range<u64>,
        aggregate: Aggregate,
        visit: &mut dyn FnMut(Value) -> Result<()>,
    ) -> Result<()> {
        let mut values = Vec::new();
        let mut start = self.state.next_live(rows.start)?;
        while start < rows.end {
            let window = start..rows.end.min(start + WINDOW_ROWS);
            start = self.state.next_live(window.end)?;
            let deleted = self.state.deleted_in(window.clone())?;
            // A window's sum may overflow where the whole does not. The scan meets any other error again.
            match deleted.is_none().then(|| aggregate(series, window.clone())) {
                Some(Ok(value)) => values.push(value),
                _ => series.scan(window, &mut values)?,
            }
            for (index, value) in (0..).zip(values.drain(..)) {
                if value != Value::Null && !deleted.as_ref().is_some_and(|deleted| deleted.get(index)) {
                    visit(value)?;
                }
            }
        }
        Ok(())
    }

    /// How many rows hold `value`, deleted ones left out. Frequent numbers, and the strings of a column
    /// in which they all repeat, need no scan of it, only a read of each deleted or pending row. It has
    /// the [common errors](Self#errors).
    ///
    /// ```
    /// # let (store, score) = entrocol::testing::scores();
    /// // `score` holds 10, 30, 20, 30.
    /// let snapshot = store.snapshot();
    /// assert_eq!(snapshot.count(&score, 30)?, 2);
    /// assert_eq!(snapshot.value_counts(&score)?[0], (30, 2));
    /// # Ok::<(), entrocol::Error>(())
    /// ```
    pub fn count<T: Element>(&self, column: &Column<T>, value: impl Input<T>) -> Result<u64> {
        let series = column.series(&self.state)?;
        let cell = value.to_cell(series.ty())?;
        Ok(series.count(cell)?.saturating_sub(self.deleted_counts(series)?.get(&cell.into()).copied().unwrap_or(0)))
    }

    /// Each distinct value with its count, the most frequent first, and deleted rows left out. It
    /// costs and fails as [`count`](Self::count) does for the rarest value, and then sorts.
    pub fn value_counts<T: Element>(&self, column: &Column<T>) -> Result<Vec<(T, u64)>> {
        let series = column.series(&self.state)?;
        let deleted = self.deleted_counts(series)?;
        if deleted.is_empty() {
            return series.value_counts();
        }
        let mut counts = series.cell_counts(|cell, count| {
            (T::from_cell(cell, series.ty()), count.saturating_sub(deleted.get(&cell.into()).copied().unwrap_or(0)))
        })?;
        counts.retain(|&(_, count)| count > 0);
        counts.sort_by_key(|&(_, count)| Reverse(count));
        Ok(counts)
    }

    fn deleted_counts(&self, series: &Series) -> Result<HashMap<OwnedCell, u64>> {
        let mut counts = HashMap::new();
        let mut add = |cell: Cell<'_>, count: u64| *counts.entry(cell.into()).or_default() += count;
        self.state.for_each_deleted_span(0..series.len(), &mut |rows, deleted| match deleted {
            Some(deleted) => {
                let rows = Vec::from_iter(deleted.ones().map(|index| rows.start + index));
                series.take_cells(&rows, &mut Scratch::default(), |cell| add(cell, 1))
            }
            None => series.cells(rows, |_, cell, count| add(cell, count)),
        })?;
        Ok(counts)
    }
}
