//! SELECT: choosing a plan, turning its constraints into a store's predicates, and stepping through the rows.

mod batch;
mod columns;
mod condition;
mod cursor;
mod keyed;
mod plan;
mod scale;
mod search;
mod trust;

pub use cursor::{Buffers, Cursor};
pub use plan::plan;
