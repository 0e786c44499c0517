//! The strings of a series. Each row's [`key`] in the lane says where its string is:
//!
//! | Place | Suits | The key holds |
//! | --- | --- | --- |
//! | The dictionary ([`strings`](super::strings)) | Values that repeat | The string's id |
//! | A template | Fixed text around a number | The template's id, and the number |
//! | The row's [`own`] text | The rest | Only that the row has one |
//! | The [`waiting`] strings | A pending update that will be the row's own text | Where it waits |
//!
//! A write takes the first of these that is open to it, and so needs no more than a lookup. One value
//! may be in several places at once. As the column changes, [`churn`] calls for a [`review`], which
//! measures what each place would cost, fits new models, and moves the strings.

mod apply;
mod churn;
mod key;
mod load;
mod own;
mod reader;
mod review;
mod scrub;
mod slots;
mod state;
mod stored;
mod verify;
mod waiting;
mod watch;

pub(super) use apply::apply_pending;
pub(super) use key::{Key, OWN};
pub(super) use load::Loader;
pub(super) use review::Review;
pub(super) use state::Text;
pub(super) use verify::TextCheck;
