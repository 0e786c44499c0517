//! Layer.

pub(crate) mod api {}

#[cfg(feature = "testing")]
pub(crate) mod testing {}
