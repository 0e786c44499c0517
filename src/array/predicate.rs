//! Conditions on a column's values.

use std::ops::{Bound, RangeBounds};

use crate::error::{Error, Result};
use crate::value::{Cell, ColumnType, Input, Value};

/// A condition on one column.
///
/// Floats compare in IEEE's total order, so -0.0 is below 0.0, and a NaN lies beyond the infinity of
/// its sign. Strings compare by their bytes. A null row meets only [`Null`](Self::Null), and a null
/// operand is met by no row. An operand that the column could not hold is an
/// [`Error::WrongType`](crate::Error::WrongType).
///
/// ```
/// use std::ops::Bound::{Included, Unbounded};
/// use entrocol::{Array, Predicate, Value};
///
/// let ages = Array::from_iter([Some(12u8), None, Some(40)]);
/// let adult = Predicate::Range(Included(Value::UInt(18)), Unbounded);
/// assert!(ages.filter(0..3, &adult)?.ones().eq([2]));
/// assert!(ages.filter(0..3, &Predicate::Null)?.ones().eq([1]));
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Predicate {
    /// The value is this one.
    Equal(Value),
    /// The value is one of these.
    In(Vec<Value>),
    /// The value lies between a lower and an upper bound.
    Range(Bound<Value>, Bound<Value>),
    /// The row is null.
    Null,
    /// The row is not null.
    NotNull,
    /// The string, or byte string, starts with this one.
    Prefix(Value),
}

/// A predicate in terms of cells.
pub(super) enum Test<'a> {
    Null,
    /// Sorted.
    OneOf(Vec<Cell<'a>>),
    Between(Bound<Cell<'a>>, Bound<Cell<'a>>),
    Prefix(&'a [u8]),
}

impl<'a> Test<'a> {
    pub fn new(predicate: &'a Predicate, ty: &ColumnType) -> Result<Self> {
        let one_of = |values: &'a [Value]| {
            let values = values.iter().filter(|value| **value != Value::Null);
            let mut cells = values.map(|value| value.to_cell(ty)).collect::<Result<Vec<_>>>()?;
            cells.sort_unstable();
            Ok(Self::OneOf(cells))
        };
        let bound = |bound: &'a Bound<Value>| match bound {
            Bound::Included(value) => value.to_cell(ty).map(Bound::Included),
            Bound::Excluded(value) => value.to_cell(ty).map(Bound::Excluded),
            Bound::Unbounded => Ok(Bound::Unbounded),
        };
        let is_null =
            |bound: &Bound<Value>| matches!(bound, Bound::Included(Value::Null) | Bound::Excluded(Value::Null));
        match predicate {
            Predicate::Equal(value) => one_of(std::slice::from_ref(value)),
            Predicate::In(values) => one_of(values),
            Predicate::Range(low, high) if is_null(low) || is_null(high) => one_of(&[]),
            Predicate::Range(low, high) => Ok(Self::Between(bound(low)?, bound(high)?)),
            Predicate::Null => Ok(Self::Null),
            Predicate::NotNull => Ok(Self::Between(Bound::Unbounded, Bound::Unbounded)),
            Predicate::Prefix(Value::Null) => one_of(&[]),
            Predicate::Prefix(value) => match value.to_cell(ty)? {
                Cell::Bytes(prefix) => Ok(Self::Prefix(prefix)),
                Cell::Rank(_) => Err(Error::WrongType { expected: "a string or bytes".into(), found: ty.to_string() }),
            },
        }
    }

    pub fn passes(&self, cell: Cell<'_>, ty: &ColumnType) -> bool {
        match self {
            Self::Null => ty.is_null(cell),
            _ if ty.is_null(cell) => false,
            Self::OneOf(cells) => cells.binary_search(&cell).is_ok(),
            Self::Between(low, high) => (*low, *high).contains(&cell),
            Self::Prefix(prefix) => matches!(cell, Cell::Bytes(string) if string.starts_with(prefix)),
        }
    }

    /// The operands that are strings, in order.
    pub fn strings(&self) -> Vec<&'a [u8]> {
        let cell_of = |bound: &Bound<Cell<'a>>| match bound {
            Bound::Included(cell) | Bound::Excluded(cell) => Some(*cell),
            Bound::Unbounded => None,
        };
        let mut cells = match self {
            Self::Null => Vec::new(),
            Self::OneOf(cells) => cells.clone(),
            Self::Between(low, high) => [low, high].into_iter().filter_map(cell_of).collect(),
            Self::Prefix(prefix) => vec![Cell::Bytes(prefix)],
        };
        cells.sort_unstable();
        cells.into_iter().filter_map(|cell| if let Cell::Bytes(string) = cell { Some(string) } else { None }).collect()
    }

    /// The keys that pass, in a column whose ranks are its keys.
    pub fn keys(&self, ty: &ColumnType) -> KeySet {
        let rank = |cell: &Cell<'_>| if let Cell::Rank(rank) = cell { *rank } else { 0 };
        let end = |bound: &Bound<Cell<'_>>, inward: i128, open: i128| match bound {
            Bound::Included(cell) => rank(cell),
            Bound::Excluded(cell) => rank(cell) + inward,
            Bound::Unbounded => open,
        };
        let spans = match self {
            Self::Null => return KeySet::from_iter(ty.nullable.then_some((0, 0))),
            Self::OneOf(cells) => cells.iter().map(|cell| (rank(cell), rank(cell))).collect(),
            Self::Between(low, high) => vec![(end(low, 1, i128::MIN), end(high, -1, i128::MAX))],
            Self::Prefix(_) => unreachable!("only strings have prefixes"),
        };
        let clipped = spans.into_iter().map(|(low, high)| (low.max(ty.nullable.into()), high.min(u64::MAX.into())));
        clipped.filter(|(low, high)| low <= high).map(|(low, high)| (low as u64, high as u64)).collect()
    }
}

/// Ascending spans of keys, ends included, that do not touch.
pub(super) struct KeySet(pub Vec<(u64, u64)>);

impl FromIterator<(u64, u64)> for KeySet {
    fn from_iter<I: IntoIterator<Item = (u64, u64)>>(ascending: I) -> Self {
        let mut spans: Vec<(u64, u64)> = Vec::new();
        for (low, high) in ascending {
            match spans.last_mut() {
                Some(last) if low <= last.1.saturating_add(1) => last.1 = high,
                _ => spans.push((low, high)),
            }
        }
        Self(spans)
    }
}

impl KeySet {
    /// Whether all of `low..=high` is in the set, or none of it. `None` if only some is.
    #[inline]
    pub fn covers(&self, low: u64, high: u64) -> Option<bool> {
        match self.0.get(self.0.partition_point(|span| span.1 < low)) {
            Some(span) if span.0 <= low && high <= span.1 => Some(true),
            Some(span) if span.0 <= high => None,
            _ => Some(false),
        }
    }
}
