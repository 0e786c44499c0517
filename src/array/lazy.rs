//! A shared part of a column that is in the heap, in the file, or both.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use crate::error::{Error, Result};
use crate::extent::{Extent, Sink, Source};
use crate::wire::{Field, Malformed, Parsed};

/// What a stored extent is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Rows,
    Index,
    Model,
    Strings,
}

pub(super) type Visit<'a> = &'a mut dyn FnMut(Part, Extent);

/// Where a part is stored.
#[derive(Clone)]
pub(super) struct Home {
    pub extent: Extent,
    pub source: Arc<dyn Source>,
}

impl Home {
    /// Another extent of the same file.
    pub fn beside(&self, extent: Extent) -> Self {
        Self { extent, source: self.source.clone() }
    }

    pub fn damaged(&self, reason: &str) -> Error {
        self.source.damaged(self.extent.offset, reason)
    }

    /// Checks the part's bytes and parses them. `what` names it in the error.
    pub fn parse<T>(&self, what: &str, parse: impl FnOnce(&Bytes) -> Parsed<T>) -> Result<T> {
        parse(&self.source.fetch_checked(self.extent)?).map_err(|malformed| self.malformed(what, &malformed))
    }

    pub fn malformed(&self, what: &str, malformed: &Malformed) -> Error {
        self.damaged(&format!("{what} is malformed: {malformed}"))
    }

    /// A part of the same file, whose extent is the next field.
    pub fn child<T: Clone>(&self, field: Field<'_, '_>) -> Parsed<Lazy<T>> {
        Ok(Lazy::stored(self.beside(field.extent()?)))
    }
}

/// Invariant: there is a value, or a home to load one from. A value with a home equals what is there.
pub(super) struct Lazy<T>(Arc<Inner<T>>);

#[derive(Clone)]
struct Inner<T> {
    value: OnceLock<T>,
    home: Option<Home>,
}

impl<T> Clone for Lazy<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Clone> Lazy<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(Inner { value: value.into(), home: None }))
    }

    pub fn stored(home: Home) -> Self {
        Self(Arc::new(Inner { value: OnceLock::new(), home: Some(home) }))
    }

    /// Where the part is stored, unless it has changed since.
    pub fn home(&self) -> Option<&Home> {
        self.0.home.as_ref()
    }

    /// The value, if it has changed since it was last stored.
    pub fn changed(&self) -> Option<&T> {
        self.0.value.get().filter(|_| self.home().is_none())
    }

    pub fn extent(&self) -> Option<Extent> {
        self.home().map(|home| home.extent)
    }

    /// The extent of a part that has just been saved.
    pub fn saved_extent(&self) -> Extent {
        self.extent().expect("children are saved before their parents")
    }

    pub fn visit(&self, part: Part, visit: Visit<'_>) {
        self.extent().into_iter().for_each(|extent| visit(part, extent));
    }

    #[inline(always)]
    pub fn get(&self, load: impl FnOnce(&Home) -> Result<T>) -> Result<&T> {
        match self.0.value.get() {
            Some(value) => Ok(value),
            None => self.load(load),
        }
    }

    /// Threads that race here each load the part, so that none waits for another's I/O.
    #[cold]
    #[inline(never)]
    fn load(&self, load: impl FnOnce(&Home) -> Result<T>) -> Result<&T> {
        let value = load(self.home().expect("a part with no value has a home"))?;
        Ok(self.0.value.get_or_init(|| value))
    }

    /// The part, to change. It is copied first if it is shared.
    #[inline(always)]
    pub fn get_mut(&mut self, load: impl FnOnce(&Home) -> Result<T>) -> Result<&mut T> {
        self.get(load)?;
        let inner = Arc::make_mut(&mut self.0);
        inner.home = None;
        Ok(inner.value.get_mut().expect("it was loaded above"))
    }

    pub fn needs_saving(&self, sink: &dyn Sink) -> bool {
        self.extent().is_none_or(|extent| sink.wants_moved(extent))
    }

    /// Stores the part if it has changed or should move, and lets go of its value, which may point
    /// into the space that it leaves. A part that moves is copied unparsed.
    pub fn save(&mut self, sink: &mut dyn Sink, write: impl FnOnce(&T, &mut Vec<u8>)) -> Result<()> {
        let extent = match (self.home(), self.0.value.get()) {
            (Some(home), _) if sink.wants_moved(home.extent) => {
                home.source.expect(home.extent);
                Extent { offset: sink.put(&home.source.fetch(home.extent)?)?, ..home.extent }
            }
            (None, Some(value)) => {
                let mut bytes = Vec::new();
                write(value, &mut bytes);
                sink.put_checked(&bytes)?
            }
            _ => return Ok(()),
        };
        *self = Self::stored(Home { extent, source: sink.source() });
        Ok(())
    }

    /// As [`Self::save`], but keeps a value that has changed. It must borrow nothing from the file.
    pub fn save_and_keep(&mut self, sink: &mut dyn Sink, write: impl FnOnce(&T, &mut Vec<u8>)) -> Result<()> {
        let changed = self.home().is_none().then(|| self.0.clone());
        self.save(sink, write)?;
        if let Some(value) = changed.and_then(|inner| Arc::unwrap_or_clone(inner).value.into_inner()) {
            self.0.value.get_or_init(|| value);
        }
        Ok(())
    }
}
