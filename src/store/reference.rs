//! Finds an object again in a later state.

use std::sync::Arc;

use super::catalog::Kind;
use super::state::State;
use crate::error::{InvalidKind, Result};

/// What the handle of a column, map or filter knows of its object.
#[derive(Clone)]
pub(crate) struct Reference {
    id: u64,
    edition: u64,
    /// Where the object was in the catalog. Only dropping an earlier one moves it.
    position: usize,
    pub kind: Kind,
    pub name: Arc<str>,
}

impl Reference {
    pub fn new(state: &State, position: usize) -> Self {
        let object = &state.objects()[position];
        Self { id: object.id, edition: object.edition, position, kind: object.kind, name: object.name.clone() }
    }

    /// Where the object is in `state`.
    #[inline]
    pub fn position(&self, state: &State) -> Result<usize> {
        state.check_process()?;
        match state.objects().get(self.position) {
            Some(object) if object.edition == self.edition => Ok(self.position),
            _ => self.search(state),
        }
    }

    #[cold]
    fn search(&self, state: &State) -> Result<usize> {
        let (kind, name) = (self.kind.name(), &self.name);
        let cause = match state.position_of(self.id) {
            Some(position) if state.objects()[position].edition == self.edition => return Ok(position),
            Some(_) => "for a type that it does not have here".to_owned(),
            None => {
                // A reader beside a writer loads the objects anew, under other ids.
                if let Some(position) = state.objects().iter().position(|object| object.edition == self.edition) {
                    return Ok(position);
                }
                state.named(kind, &[self.kind], name)?;
                format!("from another store, an earlier open or a dropped {kind}")
            }
        };
        Err(InvalidKind::Misuse.error(format!("this handle of {kind} {name:?} is {cause}; get it again")))
    }
}
