//! The sweep that is a store's checkpoint: it applies a series' pending updates chunk by chunk, and
//! codes the rows under new models on the way if they have drifted.
//!
//! A sweep can stop after any step. It then leaves a *bookmark* in the series, and a later handle goes on
//! from there. Only a survey is lost that way, so a sweep that may not last surveys a *piece* at a time.

mod lane;
mod series;
mod terms;
mod text;

pub(crate) use series::Sweep;
pub(crate) use terms::Terms;
