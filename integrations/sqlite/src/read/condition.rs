//! SQL's comparisons as a store's predicates. Each keeps at least the rows that SQLite would.

use std::ops::Bound::{Excluded, Included, Unbounded};

use entrocol::{DataType, Predicate, Value, limits, text};

use super::scale::{Scale, Span};
use crate::convert::{Affinity, Sql};
use crate::failure::Result;
use crate::ffi::{Argument, constraint};

/// Any text that spells a number sorts below this.
const ABOVE_NUMBERS: &str = ":";
/// Among several spans, one of at most so many ranks is tested as a list of its values, which saves its own pass.
const LISTED_SPAN_RANKS: i128 = 64;

// Nothing is known of a column's values when a plan is made. These guesses only rank the kinds of constraint.
const KEPT_BY_EXCLUSION: f64 = 0.9;
const KEPT_BY_ORDER: f64 = 0.25;
const KEPT_BY_EQUALITY: f64 = 0.05;

/// A comparison that a plan takes. Its operand comes later.
#[derive(Clone, Copy)]
pub struct Constraint {
    /// A column's position, or `None` for the rowid.
    pub column: Option<usize>,
    pub operator: Operator,
    /// Whether it is to be [checked](super::keyed) when the statement runs.
    pub is_unchecked: bool,
}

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

impl Operator {
    const ALL: [Self; 10] = [
        Self::Equal,
        Self::Greater,
        Self::AtMost,
        Self::Less,
        Self::AtLeast,
        Self::NotEqual,
        Self::IsNotNull,
        Self::IsNull,
        Self::Is,
        Self::In,
    ];

    /// IN has no code of its own, and comes as an equality.
    pub fn from_code(code: u8) -> Option<Self> {
        Some(match code {
            constraint::EQ => Self::Equal,
            constraint::GT => Self::Greater,
            constraint::LE => Self::AtMost,
            constraint::LT => Self::Less,
            constraint::GE => Self::AtLeast,
            constraint::NE => Self::NotEqual,
            constraint::ISNOTNULL => Self::IsNotNull,
            constraint::ISNULL => Self::IsNull,
            constraint::IS => Self::Is,
            _ => return None,
        })
    }

    pub fn from_spelling(spelling: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|operator| operator.spelling() == spelling)
    }

    pub fn spelling(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::Greater => ">",
            Self::AtMost => "<=",
            Self::Less => "<",
            Self::AtLeast => ">=",
            Self::NotEqual => "<>",
            Self::IsNotNull => "notnull",
            Self::IsNull => "isnull",
            Self::Is => "is",
            Self::In => "in",
        }
    }

    pub fn is_order(self) -> bool {
        matches!(self, Self::Greater | Self::AtMost | Self::Less | Self::AtLeast)
    }

    /// The planner's guess at the share of rows that pass.
    pub fn kept_share(self) -> f64 {
        match self {
            Self::NotEqual | Self::IsNotNull => KEPT_BY_EXCLUSION,
            _ if self.is_order() => KEPT_BY_ORDER,
            _ => KEPT_BY_EQUALITY,
        }
    }

    /// `IS` is one of two other operators, once its operand is known.
    fn resolve(self, operand: &Argument<'_>) -> Result<Self> {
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
        for span in unsorted.into_iter().filter(|span| !span.is_empty()) {
            match spans.last_mut() {
                Some(before) if span.first <= before.last + 1 => before.last = before.last.max(span.last),
                _ => spans.push(span),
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
        let operator = operator.resolve(operand)?;
        let orderly = scale.orderly;
        let mut spans = scale.doubtful();
        match operator {
            Operator::IsNull => return Ok(Some(Self::new(true, scale.nulls()))),
            Operator::IsNotNull => return Ok(Some(Self::new(false, [spans, vec![orderly]].concat()))),
            _ => {}
        }
        let is_text = Affinity::of(data_type) == Affinity::Text;
        let mut is_known = true;
        // A value that SQLite sorts out of order is spelled unlike any that it sorts in order.
        let mut equals_only_orderly = matches!(operator, Operator::Equal | Operator::In);
        operator.for_each_operand(operand, |operand| {
            let equal = match if is_text { operand.get()? } else { operand.numeric()? } {
                Sql::Null => return Ok(()),
                // The operand's own affinity decides whether it turns into text, and SQLite does not tell.
                Sql::Integer(_) | Sql::Real(_) if is_text => {
                    is_known = false;
                    return Ok(());
                }
                operand => scale.locate(operand),
            };
            equals_only_orderly &= !equal.is_empty();
            match operator {
                Operator::Less => spans.push(orderly.below(equal)),
                Operator::AtMost => spans.push(Span { last: equal.last, ..orderly }),
                Operator::Greater => spans.push(orderly.above(equal)),
                Operator::AtLeast => spans.push(Span { first: equal.first, ..orderly }),
                Operator::NotEqual => spans.extend([orderly.below(equal), orderly.above(equal)]),
                _ => spans.push(equal),
            }
            Ok(())
        })?;
        if equals_only_orderly && !matches!(data_type, DataType::Decimal { .. }) {
            spans.drain(..scale.doubtful().len());
        }
        Ok(is_known.then(|| Self::new(false, spans)))
    }

    /// Those that are in both, so that `BETWEEN` reads its column once.
    pub fn and(&self, other: &Self) -> Self {
        let overlaps = self.spans.iter().flat_map(|&ours| {
            let from = other.spans.partition_point(|theirs| theirs.last < ours.first);
            let meeting = other.spans[from..].iter().take_while(move |theirs| theirs.first <= ours.last);
            meeting.map(move |theirs| theirs.overlap(ours))
        });
        Self::new(self.has_null && other.has_null, overlaps.collect())
    }

    /// Predicates, one of which each such row meets. Each costs a pass, so the short spans become one list.
    /// On the key even one does, to be looked up.
    pub fn predicates(&self, scale: &Scale<'_>, is_key: bool) -> Vec<Predicate> {
        let is_listed = |span: &Span| (self.spans.len() > 1 || is_key) && span.last < span.first + LISTED_SPAN_RANKS;
        let (short, long): (Vec<Span>, Vec<Span>) = self.spans.iter().partition(|span| is_listed(span));
        let listed: Vec<_> =
            short.into_iter().flat_map(|span| span.first..=span.last).map(|rank| scale.value(rank)).collect();
        let ranges = long
            .iter()
            .map(|span| Predicate::Range(Included(scale.value(span.first)), Included(scale.value(span.last))));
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

/// For a column of text, bytes or UUIDs: predicates, one of which each passing row meets, or `None` if any row might pass.
pub fn on_bytes(data_type: &DataType, operator: Operator, operand: &Argument<'_>) -> Result<Option<Vec<Predicate>>> {
    let operator = operator.resolve(operand)?;
    match operator {
        Operator::IsNull => return Ok(Some(vec![Predicate::Null])),
        Operator::IsNotNull => return Ok(Some(vec![Predicate::NotNull])),
        _ => {}
    }
    let mut listed = Vec::new();
    let mut predicates = Vec::new();
    let mut is_known = true;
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
            // Only equality gets here, and SQLite tests the spelling again.
            (DataType::Uuid, Sql::Text(bytes)) => {
                listed.extend(str::from_utf8(bytes).ok().and_then(|spelled| text::parse(spelled, data_type).ok()));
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
