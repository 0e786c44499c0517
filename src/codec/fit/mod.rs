//! Chooses modes and builds models. Only writers come here, so floats are free to guide them.
//!
//! [`Triage`] picks a chunk's mode, a [`Histogram`] counts the symbols of a mode, and a [`Fitter`]
//! turns the counts into a model. Each works in steps whose size the caller sets, or is constant.

mod digits;
mod fitter;
mod histogram;
mod listed;
mod ranges;
mod triage;
mod tune;
mod tuples;
mod window;

pub(crate) use fitter::{Fitted, Fitter, Listing};
pub(crate) use histogram::Histogram;
pub(crate) use triage::{Choice, SPARSE_SHARE, Triage};

/// The model for `keys` alone, each of which is an entry.
#[cfg(test)]
pub(crate) fn fit_keys(mode: super::Mode, keys: &[u64]) -> super::Model {
    let mut symbols = keys.to_vec();
    mode.to_symbols(&mut symbols, mode.first_anchor(keys));
    let mut histogram = Histogram::new(7, 1);
    histogram.add_all(&symbols);
    Fitter::new(mode, histogram, Listing::WherePays).finish().model
}
