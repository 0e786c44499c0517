//! The values of a type as a line of integers, on which SQLite's comparisons become spans.
//!
//! Bisecting the line with SQLite's own order finds where an operand falls, whatever its storage class. That one
//! search settles integers against reals, the two zeros, `f32`, decimals, and dates against text.

use std::cmp::Ordering;

use entrocol::{DataType, Value};

use crate::convert::{EXACT_DIGITS, SECONDS_PER_DAY, Sql, integer_range, to_sql};

/// The days from 0000-01-01 to 9999-12-31, whose spellings sort as they do.
const FOUR_DIGIT_DAYS: Span = Span { first: -719_528, last: 2_932_896 };

/// Consecutive ranks. A value's rank is its place on the line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub first: i128,
    pub last: i128,
}

impl Span {
    pub fn is_empty(self) -> bool {
        self.last < self.first
    }

    pub fn overlap(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }

    /// The ranks of this span that come before `other`.
    pub fn below(self, other: Self) -> Self {
        Self { last: other.first - 1, ..self }
    }

    /// The ranks of this span that come after `other`.
    pub fn above(self, other: Self) -> Self {
        Self { first: other.last + 1, ..self }
    }
}

pub struct Scale<'a> {
    data_type: &'a DataType,
    all: Span,
    /// The ranks whose values SQLite sorts in the same order.
    pub orderly: Span,
}

impl<'a> Scale<'a> {
    /// The scale of any type but text, bytes and UUIDs.
    pub fn of(data_type: &'a DataType) -> Option<Self> {
        let integers =
            |data_type| integer_range(data_type).map(|range| Span { first: *range.start(), last: *range.end() });
        let i32s = integers(&DataType::I32)?;
        let i64s = integers(&DataType::I64)?;
        let digits = |count: u32| Span { first: 1 - 10i128.pow(count), last: 10i128.pow(count) - 1 };
        let up_to_infinity = |bits: u64| Span { first: -1 - i128::from(bits), last: i128::from(bits) };
        let ticks = |days: Span, per_second: i64| {
            let per_day = i128::from(SECONDS_PER_DAY) * i128::from(per_second);
            Span { first: days.first * per_day, last: (days.last + 1) * per_day - 1 }
        };
        let (all, orderly) = match data_type {
            DataType::F32 => (i32s, up_to_infinity(f32::INFINITY.to_bits().into())),
            DataType::F64 => (i64s, up_to_infinity(f64::INFINITY.to_bits())),
            DataType::Decimal { precision, scale: 0 } => (digits((*precision).into()), i64s),
            DataType::Decimal { precision, .. } => (digits((*precision).into()), digits(EXACT_DIGITS)),
            DataType::Date => (i32s, FOUR_DIGIT_DAYS),
            DataType::Time(unit) => (i64s, ticks(Span { first: 0, last: 0 }, unit.per_second())),
            DataType::Timestamp(unit, _) => (i64s, ticks(FOUR_DIGIT_DAYS, unit.per_second())),
            other => (integers(other)?, i64s),
        };
        Some(Self { data_type, all, orderly: orderly.overlap(all) })
    }

    pub fn value(&self, rank: i128) -> Value {
        match self.data_type {
            DataType::Bool => Value::Bool(rank != 0),
            DataType::U64 => Value::UInt(rank as u64),
            // Below zero the bits of a float count the other way.
            DataType::F32 => Value::F32(f32::from_bits((if rank < 0 { rank ^ i32::MAX as i128 } else { rank }) as u32)),
            DataType::F64 => Value::F64(f64::from_bits((if rank < 0 { rank ^ i64::MAX as i128 } else { rank }) as u64)),
            DataType::Decimal { .. } => Value::Decimal(rank),
            DataType::Date => Value::Date(rank as i32),
            DataType::Time(_) => Value::Time(rank as i64),
            DataType::Timestamp(..) => Value::Timestamp(rank as i64),
            _ => Value::Int(rank as i64),
        }
    }

    fn disorderly(&self, wanted: bool) -> Vec<Span> {
        let ends = [self.all.below(self.orderly), self.all.above(self.orderly)];
        ends.into_iter().filter(|span| wanted && !span.is_empty()).collect()
    }

    /// The ranks that SQLite reads as NULL: those of NaN.
    pub fn nulls(&self) -> Vec<Span> {
        self.disorderly(matches!(self.data_type, DataType::F32 | DataType::F64))
    }

    /// The ranks that may or may not pass a comparison, for SQLite to decide.
    pub fn doubtful(&self) -> Vec<Span> {
        self.disorderly(!matches!(self.data_type, DataType::F32 | DataType::F64))
    }

    /// The orderly ranks that equal `operand`. If there are none, the empty span still parts those below from those above.
    pub fn locate(&self, operand: Sql<'_>) -> Span {
        if let Sql::Integer(integer) = operand
            && integer_range(self.data_type).is_some()
            && (self.orderly.first..=self.orderly.last).contains(&integer.into())
        {
            return Span { first: integer.into(), last: integer.into() };
        }
        let mut scratch = String::new();
        let mut first_that = |passes: fn(Ordering) -> bool| {
            let (mut low, mut high) = (self.orderly.first, self.orderly.last + 1);
            while low < high {
                let middle = low + (high - low) / 2;
                match passes(to_sql((&self.value(middle)).into(), self.data_type, &mut scratch).compare(operand)) {
                    true => high = middle,
                    false => low = middle + 1,
                }
            }
            low
        };
        Span { first: first_that(Ordering::is_ge), last: first_that(Ordering::is_gt) - 1 }
    }
}
