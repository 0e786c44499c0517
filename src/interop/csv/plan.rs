//! How the cells of a column are read, once its type is decided.

use super::amounts;
use super::dates::DateNotation;
use super::options::DecimalMark;
use crate::interop::text::moment::iso_date;
use crate::interop::text::number::ShortNumber;
use crate::interop::text::{mismatch, try_parse};
use crate::value::Cell;
use crate::{ColumnType, DataType, Input, Result, Value};

/// How the cells of one column become values.
#[derive(Clone, Debug)]
pub(super) struct Plan<'a> {
    pub data_type: DataType,
    /// Cells such as `NA` and `""` are strings here, not nulls.
    pub keeps_markers: bool,
    pub notation: Notation<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Notation<'a> {
    Standard,
    Number(DecimalMark),
    /// A number once [`amounts::bare`] has seen to it.
    Amount(DecimalMark),
    Moment(DateNotation<'a>),
}

impl<'a> Plan<'a> {
    pub fn new(data_type: DataType, notation: Notation<'a>) -> Self {
        Self { keeps_markers: data_type.is_text(), data_type, notation }
    }

    pub fn text() -> Self {
        Self::new(DataType::String, Notation::Standard)
    }

    /// A quick way to the cell of what [`Self::parse`] gives, for the most common types and notations.
    #[inline(always)]
    pub fn parse_usual(&self, text: &[u8], column: &ColumnType) -> Option<Cell<'static>> {
        #[inline(always)]
        fn cell<T: Input<T>>(value: T, column: &ColumnType) -> Option<Cell<'static>> {
            if let Ok(Cell::Rank(rank)) = value.to_cell(column) { Some(Cell::Rank(rank)) } else { None }
        }
        let point = DecimalMark::Point;
        match (&self.data_type, self.notation) {
            (DataType::I64, Notation::Number(_)) => cell(ShortNumber::scan(text)?.integer()?, column),
            (DataType::F64, Notation::Number(mark)) if mark == point => cell(ShortNumber::scan(text)?.float()?, column),
            (DataType::Decimal { scale, .. }, Notation::Number(mark)) if mark == point => {
                cell(ShortNumber::scan(text)?.scaled(*scale)?, column)
            }
            (DataType::Date, Notation::Moment(DateNotation::Usual(_))) => {
                cell(iso_date(text.try_into().ok()?)? as i32, column)
            }
            _ => None,
        }
    }

    pub fn parse(&self, text: &str, scratch: &mut String) -> Result<Value> {
        let mut number = |text: &str, mark: DecimalMark| match mark.is_plain(text) {
            true => try_parse(text, &self.data_type),
            false => mark.standardise(text.trim_ascii(), scratch).and_then(|_| try_parse(scratch, &self.data_type)),
        };
        let value = match self.notation {
            Notation::Number(mark) => number(text, mark),
            Notation::Amount(mark) => number(&amounts::bare(text), mark),
            Notation::Moment(dates) => dates.scan(text.trim_ascii()).and_then(|at| at.value(&self.data_type)),
            Notation::Standard => try_parse(text, &self.data_type),
        };
        value.ok_or_else(|| mismatch(text, &self.data_type))
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;
    use crate::interop::text::tests::near_usual;

    #[test]
    fn the_quick_way_gives_the_cell_of_the_general_way() {
        let mut rng = StdRng::seed_from_u64(3);
        let numbers = [Notation::Number(DecimalMark::Point), Notation::Number(DecimalMark::Comma)];
        let types = ["i64", "f64", "decimal(5,2)", "decimal(38,20)", "decimal(9,-1)"];
        let plans =
            types.into_iter().flat_map(|name| numbers.map(|notation| Plan::new(name.parse().unwrap(), notation)));
        let mut quick_cells = 0;
        for plan in plans.chain([Plan::new(DataType::Date, Notation::Moment(DateNotation::Usual(None)))]) {
            let column = ColumnType::new(plan.data_type.clone(), true);
            for text in std::iter::repeat_with(|| near_usual(&mut rng)).take(10_000) {
                let Some(quick) = plan.parse_usual(text.as_bytes(), &column) else { continue };
                let value = plan.parse(&text, &mut String::new()).unwrap();
                assert_eq!(quick, Input::<Value>::to_cell(&value, &column).unwrap(), "{text} as {column}");
                quick_cells += 1;
            }
        }
        assert!(quick_cells > 5000, "{quick_cells}");
    }
}
