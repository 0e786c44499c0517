//! Finds an object again in a later state.

use std::sync::Arc;

use super::catalog::Kind;
use super::state::State;
use crate::error::{InvalidKind, Result};

/// What the handle of a column, map or filter knows of its object.
#[derive(Clone)]
pub(crate) struct Reference {
    id: u64,
    /// Where the object was in the catalog. Only dropping an earlier one moves it.
    position: usize,
    pub kind: Kind,
    pub name: Arc<str>,
}

impl Reference {
    pub fn new(state: &State, position: usize) -> Self {
        let object = &state.objects()[position];
        Self { id: object.id, position, kind: object.kind, name: object.name.clone() }
    }

    /// Where the object is in `state`.
    #[inline]
    pub fn position(&self, state: &State) -> Result<usize> {
        state.check_process()?;
        match state.objects().get(self.position) {
            Some(object) if object.id == self.id => Ok(self.position),
            _ => self.search(state),
        }
    }

    #[cold]
    fn search(&self, state: &State) -> Result<usize> {
        state.objects().binary_search_by_key(&self.id, |object| object.id).or_else(|_| {
            let (kind, name) = (self.kind.name(), &self.name);
            state.named(kind, &[self.kind], name)?;
            Err(InvalidKind::Misuse.error(format!(
                "this handle of {kind} {name:?} is from another store, an earlier open or a dropped {kind}; get it again"
            )))
        })
    }
}
