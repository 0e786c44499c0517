//! A review: [`survey`] the strings, fit new models, [`plan`] where each string should be, and if that
//! pays, [`recode`] them. It goes in small steps, between which the series may change in any way.
//!
//! It reads and moves settled rows alone. Its work is counted in bytes, as a sweep's is.

mod costs;
mod phases;
mod plan;
mod probe;
mod recode;
mod sample;
mod survey;
mod window;

pub(in crate::array) use phases::Review;
