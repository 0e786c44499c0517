//! A series: one column of any type, as lanes of keys.
//!
//! The first lane holds the low half of each row's rank, or its string's key. The second holds the
//! high half, which is nearly always zero, and stays empty until it is not. A row's *wide key* is
//! the two joined: its rank, or its string's key.

mod aggregate;
mod cells;
mod census;
mod filter;
#[cfg(any(feature = "csv", feature = "arrow"))]
mod flat;
mod profile;
mod read;
mod scrub;
mod stand_ins;
mod state;
mod stored;
mod verify;
mod write;

pub(crate) use cells::Scratch;
#[cfg(any(feature = "csv", feature = "arrow"))]
pub(crate) use flat::FlatStrings;
pub(crate) use profile::Skip;
pub(crate) use state::Series;
