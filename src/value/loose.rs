//! Inputs for any column, by which an import hands values over without a copy.

use super::cell::Cell;
use super::dynamic::Value;
use super::element::{Input, binary_cell, null_cell, sealed};
use super::types::ColumnType;
use crate::error::Result;

/// A null, or the contents of a value of a column of strings or bytes. For strings they must be UTF-8.
pub(crate) struct NullableBytes<'a>(pub Option<&'a [u8]>);

impl sealed::Sealed for NullableBytes<'_> {}

impl Input<Value> for NullableBytes<'_> {
    #[inline]
    fn to_cell(&self, column: &ColumnType) -> Result<Cell<'_>> {
        self.0.map_or_else(|| null_cell(column), |bytes| binary_cell(bytes, column))
    }
}

/// The rank that [`Input::to_cell`] gave for the column that this goes to, maybe on another thread.
#[cfg(feature = "csv")]
pub(crate) struct Ranked(pub i128);

#[cfg(feature = "csv")]
impl sealed::Sealed for Ranked {}

#[cfg(feature = "csv")]
impl Input<Value> for Ranked {
    #[inline(always)]
    fn to_cell(&self, _: &ColumnType) -> Result<Cell<'_>> {
        Ok(Cell::Rank(self.0))
    }
}
