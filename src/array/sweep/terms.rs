//! What a sweep is asked to do.

use crate::array::rebuild::Effort;

/// A piece that takes in a series of any size.
const WHOLE: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Terms {
    pub(super) effort: Effort,
    /// Whether it goes on from a bookmark, and leaves one.
    pub(super) has_bookmarks: bool,
    /// Whether it reviews the text too.
    pub(super) has_reviews: bool,
    /// The most work that one survey may take, and the same where a bookmark shows that a handle did not last.
    pub(super) piece_work: u64,
    resumed_piece_work: u64,
}

impl Terms {
    /// For a sweep that is taken to its end straight away, and leaves no update pending.
    pub fn at_once(effort: Effort) -> Self {
        Self { effort, has_bookmarks: false, has_reviews: true, piece_work: WHOLE, resumed_piece_work: WHOLE }
    }

    /// For one that commits pay for, of which there may be any number. Reviews go beside it.
    pub fn paced(effort: Effort, piece_work: u64) -> Self {
        Self { effort, has_bookmarks: true, has_reviews: false, piece_work: WHOLE, resumed_piece_work: piece_work }
    }

    /// For one that will soon be stopped.
    pub fn brief(effort: Effort, piece_work: u64) -> Self {
        Self { piece_work, has_reviews: true, ..Self::paced(effort, piece_work) }
    }

    pub(super) fn resumed(self) -> Self {
        Self { piece_work: self.resumed_piece_work, ..self }
    }
}
