//! The string table: a stable id for each distinct string, both ways (the paper's section 6).
//!
//! A row's key is its string's id plus one. Each id counts its settled rows. It is *idle* while that
//! count is zero, and is freed for another string once no pending update holds it either.

mod free;
mod fsst;
mod group;
mod index;
mod pack;
mod page;
mod search;
mod sizes;
mod state;
mod stored;
mod text;

pub(super) use free::Tidied;
pub(super) use sizes::MAX_INLINE_BYTES;
pub(super) use state::Strings;
