//! Text as tokens of up to 15 bytes from a learned table, each written as a word of a prefix code.

mod code;
mod matcher;
mod pairs;
mod table;
mod token;
mod train;

pub(super) use table::{PADDING, Table};
pub(super) use train::Trainer;
