//! Layer.

pub(crate) mod api {}
