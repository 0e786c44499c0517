//! The errors that name a key.

use super::index::Index;
use crate::error::{Error, Place};
use crate::value::{Cell, ColumnType, DataType, Element, Value};

/// An error quotes this many characters of a key.
const QUOTED_CHARS: usize = 100;

/// How a person writes a value, which the layer that knows text supplies.
pub(crate) trait Quote {
    fn quote(&self, data_type: &DataType) -> String;
}

#[cold]
pub(super) fn quoted(key: Cell<'_>, column_type: &ColumnType) -> String {
    let mut text = Value::from_cell(key, column_type).quote(&column_type.data_type);
    if let Some((end, _)) = text.char_indices().nth(QUOTED_CHARS) {
        text.replace_range(end.., "…");
    }
    text
}

impl Index<'_> {
    /// The error for a `key` that the row `holder` has, and that `row` would have too.
    pub fn duplicate(&self, key: Cell<'_>, holder: u64, row: u64) -> Error {
        let places = [holder.min(row), holder.max(row)].map(Place::Row);
        Error::DuplicateKey { key: quoted(key, self.keys.ty()), places }
    }
}
