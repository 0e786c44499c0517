//! The rows' own text: a sparse map from a row to its string.
//!
//! The way to a string has a fixed height: shelf, page, block, code. A chunk of rows has one shelf.

mod cursor;
mod shelf;
mod state;
mod write;

pub(super) use cursor::Cursor;
pub(super) use shelf::Shelved;
pub(super) use state::OwnText;
