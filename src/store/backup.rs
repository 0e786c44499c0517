//! Copies one state to a new store.

use std::path::Path;

use super::follower::Follower;
use super::handle::Store;
use super::state::State;
use super::verify::check_extents;
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;
use crate::extent::Sink;
use crate::storage::{Draft, PageSink, Root};

impl Store {
    /// Copies the newest commit to a new store of one file, with no free space in it. It reads the
    /// whole store, and writes can go on meanwhile. The copy is durable on return, and a crash
    /// leaves all of it or none.
    ///
    /// ```
    /// # use entrocol::Store;
    /// # let folder = tempfile::tempdir()?;
    /// # let (store, copy) = (Store::create(folder.path().join("scores.ecol"))?, folder.path().join("copy.ecol"));
    /// # let score = entrocol::testing::load::<u32>(&store, "score", [10]);
    /// score.update(0, 11)?;
    /// store.backup(&copy)?;
    /// assert_eq!(Store::open(&copy)?.column::<u32>("score")?.query(0)?, 11);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::AlreadyExists`] if `path` is taken, [`Error::Io`], or [`Error::Damaged`] if the
    /// store is: all of it is verified first.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        let newest = self.follower()?.map_or_else(|| Ok(self.snapshot().state), Follower::read_afresh)?;
        let mut state = State::clone(&newest);
        state.check_process()?;
        let draft = Draft::for_copy(&state.file, path.as_ref())?;
        // Parts are copied unparsed, and a damaged backup must not replace a good one unnoticed.
        let mut damage = None;
        check_extents(&state, &mut |_, _, error| _ = damage.get_or_insert(error));
        damage.map_or(Ok(()), Err)?;
        let mut sink = draft.sink();
        sink.move_everything(true);
        let catalog = state.save(&mut sink)?;
        finish_copy(&state, &catalog, sink, draft)
    }
}

/// Completes a draft to which `state` has been saved.
pub(super) fn finish_copy(state: &State, catalog: &[u8], mut sink: PageSink, draft: Draft) -> Result<()> {
    let carry = state.carry()?;
    let root = Root {
        features: state.features() | carry.features,
        seed: state.root.seed,
        carry: sink.put_checked(&carry.bytes)?,
        catalog: sink.put_checked(catalog)?,
        ..Root::default()
    };
    sink.finish()?;
    draft.finish(root, catalog).map(drop)
}
