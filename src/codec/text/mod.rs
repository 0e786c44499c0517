//! Text that is coded in its own row: slices in, slices out, and no I/O.
//!
//! A [`TextModel`] turns one string into its *code*, a few whole bytes that decode without any other
//! row's. The code is a run of [`tokens`] from a learned table, or the bits that fill a [`pattern`]
//! such as a UUID's. A [`block`] holds the codes of up to 64 rows, and may leave out the prefix that
//! each shares with the row before. A [`page`] holds blocks. A [`Template`] is no part of that: it
//! turns fixed text around a number into the number, which a lane can then code.
//!
//! Every decoder here is total: any bytes give some text or `None`, in bounded time and space.

mod batch;
mod block;
mod edit;
mod fit;
mod model;
mod page;
mod pattern;
mod planes;
mod splice;
mod template;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use batch::Batch;
pub(crate) use block::Block;
#[cfg(any(test, feature = "testing"))]
pub(crate) use edit::edit_page;
pub(crate) use edit::{Blocks, edit_page_with};
pub(crate) use fit::{Sample, TextFitter};
pub(crate) use model::TextModel;
pub(crate) use page::{NewPage, Page};
pub(crate) use splice::Edit;
pub(crate) use template::{MAX_TEMPLATE_BYTES, NUMBER_BITS, Template};
