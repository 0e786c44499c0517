//! Chooses modes and builds models. Only writers come here, so floats are free to guide them.
//!
//! [`Triage`] picks a chunk's mode, a [`Histogram`] counts the symbols of a mode, and a [`Fitter`]
//! turns the counts into a model. Each works in steps whose size the caller sets, or is constant.

mod decimals;
mod fitter;
mod histogram;
mod triage;
mod window;

pub(crate) use fitter::{Fitted, Fitter, Listing};
pub(crate) use histogram::Histogram;
pub(crate) use triage::{COLUMN_SAMPLE, Choice, SPARSE_SHARE, Triage};
