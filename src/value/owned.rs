//! Cells that own their bytes.

use super::cell::Cell;
use super::dynamic::Value;
use super::element::{Input, sealed};
use super::types::ColumnType;
use crate::error::Result;

/// A cell that owns its bytes, and sorts as its value does. As an input it is taken unchecked.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum OwnedCell {
    Rank(i128),
    Bytes(Vec<u8>),
}

impl OwnedCell {
    /// Puts `cell` in `place`, and uses the memory that is there.
    #[inline]
    pub fn assign(place: &mut Option<Self>, cell: Cell<'_>) {
        match (place, cell) {
            (Some(Self::Bytes(own)), Cell::Bytes(bytes)) => bytes.clone_into(own),
            (place, cell) => *place = Some(cell.into()),
        }
    }

    #[inline]
    pub fn as_cell(&self) -> Cell<'_> {
        match self {
            Self::Rank(rank) => Cell::Rank(*rank),
            Self::Bytes(bytes) => Cell::Bytes(bytes),
        }
    }
}

impl From<Cell<'_>> for OwnedCell {
    fn from(cell: Cell<'_>) -> Self {
        match cell {
            Cell::Rank(rank) => Self::Rank(rank),
            Cell::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
        }
    }
}

impl sealed::Sealed for OwnedCell {}

impl Input<Value> for OwnedCell {
    #[inline]
    fn to_cell(&self, _: &ColumnType) -> Result<Cell<'_>> {
        Ok(self.as_cell())
    }
}
