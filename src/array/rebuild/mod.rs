//! A rebuild: survey a lane, fit new models, and if that pays, code each chunk again.
//!
//! These [`phases`] are the same whoever drives them. [`bulk`] takes whole chunks, on several threads,
//! for loads and for a store's sweep. [`paced`] takes a block at a time, between the updates of an
//! array. [`policy`] says when either is worth it.

mod bulk;
mod hints;
mod paced;
mod phases;
mod piecework;
mod policy;
mod survey;

pub(super) use bulk::{Changed, encode_staged};
pub(super) use hints::fit_cells;
pub(super) use phases::Rebuild;
pub(crate) use policy::Effort;
pub(super) use policy::{assume_fresh, has_drifted, note_pieces_surveyed, wants_survey};
