//! SQL's comparisons as a store's predicates. Each keeps at least the rows that SQLite would.

use std::ops::Bound::{Excluded, Included, Unbounded};

use entrocol::{DataType, Predicate, Value, limits};

use super::scale::{Scale, Span};
use crate::convert::{Affinity, Sql};
use crate::failure::Result;
use crate::ffi::Argument;

/// Any text that spells a number sorts below this.
const ABOVE_NUMBERS: &str = ":";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Equal,
    Greater,
    AtMost,
    Less,
    AtLeast,
    NotEqual,
    IsNotNull,
    IsNull,
    Is,
    In,
}

/// Each operator, in order, with its `SQLITE_INDEX_CONSTRAINT_` code and its spelling. IN comes as an equality.
const OPERATORS: [(Operator, u8, &str); 10] = [
    (Operator::Equal, 2, "="),
    (Operator::Greater, 4, ">"),
    (Operator::AtMost, 8, "<="),
    (Operator::Less, 16, "<"),
    (Operator::AtLeast, 32, ">="),
    (Operator::NotEqual, 68, "<>"),
    (Operator::IsNotNull, 70, "notnull"),
    (Operator::IsNull, 71, "isnull"),
    (Operator::Is, 72, "is"),
    (Operator::In, 2, "in"),
];

impl Operator {
    pub fn from_code(code: u8) -> Option<Self> {
        OPERATORS.iter().find(|entry| entry.1 == code).map(|entry| entry.0)
    }

    pub fn from_spelling(spelling: &str) -> Option<Self> {
        OPERATORS.iter().find(|entry| entry.2 == spelling).map(|entry| entry.0)
    }

    pub fn spelling(self) -> &'static str {
        OPERATORS[self as usize].2
    }

    pub fn is_order(self) -> bool {
        matches!(self, Self::Greater | Self::AtMost | Self::Less | Self::AtLeast)
    }

    /// The planner's guess at the share of rows that pass.
    pub fn kept_share(self) -> f64 {
        match self {
            Self::NotEqual | Self::IsNotNull => 0.9,
            _ if self.is_order() => 0.25,
            _ => 0.05,
        }
    }

    /// `IS` is one of two other operators, once its operand is known.
    fn settle(self, operand: &Argument<'_>) -> Result<Self> {
        Ok(match self {
            Self::Is if operand.get()? == Sql::Null => Self::IsNull,
            Self::Is => Self::Equal,
            other => other,
        })
    }

    fn for_each_operand(
        self,
        operand: &Argument<'_>,
        mut visit: impl FnMut(&Argument<'_>) -> Result<()>,
    ) -> Result<()> {
        if self == Self::In { operand.for_each(visit) } else { visit(operand) }
    }
}

/// The values of a [`Scale`] that a row may have.
pub struct Ranks {
    has_null: bool,
    /// Ascending, apart and not empty.
    pub spans: Vec<Span>,
}

impl Ranks {
    fn new(has_null: bool, mut unsorted: Vec<Span>) -> Self {
        unsorted.sort_unstable();
        let mut spans: Vec<Span> = Vec::new();
        for (first, last) in unsorted.into_iter().filter(|span| span.0 <= span.1) {
            match spans.last_mut() {
                Some(before) if first <= before.1 + 1 => before.1 = before.1.max(last),
                _ => spans.push((first, last)),
            }
        }
        Self { has_null, spans }
    }

    /// Those that pass a comparison, or `None` if any might.
    pub fn passing(
        data_type: &DataType,
        scale: &Scale<'_>,
        operator: Operator,
        operand: &Argument<'_>,
    ) -> Result<Option<Self>> {
        let (operator, (least, greatest)) = (operator.settle(operand)?, scale.orderly);
        let mut spans = scale.doubtful();
        match operator {
            Operator::IsNull => return Ok(Some(Self::new(true, scale.nulls()))),
            Operator::IsNotNull => return Ok(Some(Self::new(false, [spans, vec![scale.orderly]].concat()))),
            _ => {}
        }
        let (is_text, mut is_known) = (Affinity::of(data_type) == Affinity::Text, true);
        operator.for_each_operand(operand, |operand| {
            let (first, last) = match if is_text { operand.get()? } else { operand.numeric()? } {
                Sql::Null => return Ok(()),
                // The operand's own affinity decides whether it turns into text, and SQLite does not tell.
                Sql::Integer(_) | Sql::Real(_) if is_text => {
                    is_known = false;
                    return Ok(());
                }
                operand => scale.locate(operand),
            };
            match operator {
                Operator::Less => spans.push((least, first - 1)),
                Operator::AtMost => spans.push((least, last)),
                Operator::Greater => spans.push((last + 1, greatest)),
                Operator::AtLeast => spans.push((first, greatest)),
                Operator::NotEqual => spans.extend([(least, first - 1), (last + 1, greatest)]),
                _ => spans.push((first, last)),
            }
            Ok(())
        })?;
        Ok(is_known.then(|| Self::new(false, spans)))
    }

    /// Those that are in both, so that `BETWEEN` reads its column once.
    pub fn and(&self, other: &Self) -> Self {
        let overlaps = self.spans.iter().flat_map(|&(first, last)| {
            let from = other.spans.partition_point(|span| span.1 < first);
            let meeting = other.spans[from..].iter().take_while(move |span| span.0 <= last);
            meeting.map(move |span| (span.0.max(first), span.1.min(last)))
        });
        Self::new(self.has_null && other.has_null, overlaps.collect())
    }

    /// Predicates, one of which each such row meets. Each costs a pass, so the short spans become one list.
    pub fn predicates(&self, scale: &Scale<'_>) -> Vec<Predicate> {
        const SHORT_SPAN: i128 = 64;
        let is_listed = |span: &Span| self.spans.len() > 1 && span.1 < span.0 + SHORT_SPAN;
        let (short, long): (Vec<Span>, Vec<Span>) = self.spans.iter().partition(|span| is_listed(span));
        let listed: Vec<_> = short.into_iter().flat_map(|span| span.0..=span.1).map(|rank| scale.value(rank)).collect();
        let ranges =
            long.iter().map(|span| Predicate::Range(Included(scale.value(span.0)), Included(scale.value(span.1))));
        ranges
            .chain((!listed.is_empty()).then_some(Predicate::In(listed)))
            .chain(self.has_null.then_some(Predicate::Null))
            .collect()
    }
}

fn storable(bytes: &[u8]) -> Option<&[u8]> {
    (bytes.len() as u64 <= limits::MAX_VALUE_BYTES).then_some(bytes)
}

/// Whether [`on_bytes`] keeps exactly the right rows of a string column for this literal.
pub fn is_exact_on_text(operator: Operator, literal: &[u8]) -> bool {
    let is_widened = matches!(operator, Operator::Less | Operator::AtMost) && literal < ABOVE_NUMBERS.as_bytes();
    !is_widened && storable(literal).is_some() && str::from_utf8(literal).is_ok()
}

/// For a column of strings or bytes: predicates, one of which each passing row meets, or `None` if any row might pass.
pub fn on_bytes(data_type: &DataType, operator: Operator, operand: &Argument<'_>) -> Result<Option<Vec<Predicate>>> {
    let operator = operator.settle(operand)?;
    match operator {
        Operator::IsNull => return Ok(Some(vec![Predicate::Null])),
        Operator::IsNotNull => return Ok(Some(vec![Predicate::NotNull])),
        _ => {}
    }
    let (mut listed, mut predicates, mut is_known) = (Vec::new(), Vec::new(), true);
    operator.for_each_operand(operand, |operand| {
        let value = match (data_type, operand.get()?) {
            (_, Sql::Null) => return Ok(()),
            (DataType::Bytes, Sql::Blob(bytes)) => storable(bytes).map(|bytes| Value::Bytes(bytes.to_vec())),
            (DataType::Bytes, _) => {
                // Every blob is above anything else.
                let passes = matches!(operator, Operator::Greater | Operator::AtLeast | Operator::NotEqual);
                predicates.extend(passes.then_some(Predicate::NotNull));
                return Ok(());
            }
            (_, Sql::Text(bytes)) => {
                let mut text = storable(bytes).and_then(|bytes| str::from_utf8(bytes).ok());
                // Against an operand of numeric affinity, a string that spells a number is below all text.
                if matches!(operator, Operator::Less | Operator::AtMost) {
                    text = text.map(|text| text.max(ABOVE_NUMBERS));
                }
                text.map(|text| Value::String(text.to_owned()))
            }
            _ => None,
        };
        match (value, operator) {
            (None, _) => is_known = false,
            (Some(value), Operator::Less) => predicates.push(Predicate::Range(Unbounded, Excluded(value))),
            (Some(value), Operator::AtMost) => predicates.push(Predicate::Range(Unbounded, Included(value))),
            (Some(value), Operator::Greater) => predicates.push(Predicate::Range(Excluded(value), Unbounded)),
            (Some(value), Operator::AtLeast) => predicates.push(Predicate::Range(Included(value), Unbounded)),
            (Some(value), Operator::NotEqual) => predicates.extend([
                Predicate::Range(Unbounded, Excluded(value.clone())),
                Predicate::Range(Excluded(value), Unbounded),
            ]),
            (Some(value), _) => listed.push(value),
        }
        Ok(())
    })?;
    predicates.extend((!listed.is_empty()).then_some(Predicate::In(listed)));
    Ok(is_known.then_some(predicates))
}
