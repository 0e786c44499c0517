//! Finds a collection in a store, and reads and writes its head.

use std::marker::PhantomData;

use super::cells::Writing;
use crate::array::Series;
use crate::collections::head::Head;
use crate::error::Result;
use crate::extent::Source;
use crate::store::api::{Snapshot, Transaction};
use crate::store::{Kind, Object, Reference};
use crate::wire::{Malformed, Parsed};

/// Enough for any head, so that writing one allocates once.
const HEAD_BYTES: usize = 64;

/// A head that is kept in the metadata of an object.
pub(super) trait StoredHead: Head {
    /// What errors call such an object, and the kinds that it can be.
    const NOUN: &'static str;
    const KINDS: &'static [Kind];

    /// The head of `object`, if it is sound and the arrays belong with it.
    #[inline]
    fn of(object: &Object) -> Parsed<Self> {
        let head = Self::read(&object.metadata)?;
        let rows = head.rows();
        Malformed::unless_within("series count", object.series.len(), rows.len()..=rows.len())?;
        for (rows, series) in rows.into_iter().zip(&object.series) {
            Malformed::unless(*series.ty() == Series::CELL_TYPE, "type of a series", series.ty(), "be u64")?;
            Malformed::unless_within("length of a series", series.len(), rows..=u64::MAX)?;
        }
        Ok(head)
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(HEAD_BYTES);
        self.write(&mut bytes);
        bytes
    }
}

/// Names one collection of an open store.
#[derive(Clone)]
pub(super) struct Handle<H> {
    reference: Reference,
    head: PhantomData<H>,
}

impl<H: StoredHead> Handle<H> {
    /// Adds an empty collection, with the head that `new` makes for a seed.
    ///
    /// The seed is as secret as the store's own. It differs with the name, so that two filters of the
    /// same keys do not err on the same ones, and with the root, so that a map can be filled in the
    /// order of an earlier one of its name.
    pub fn create(
        tx: &mut Transaction,
        kind: Kind,
        name: &str,
        new: impl FnOnce(u64) -> Result<H>,
    ) -> Result<(Self, H)> {
        let seed = tx.state.root.seed;
        let head = new(xxhash_rust::xxh3::xxh3_64_with_seed(name.as_bytes(), seed ^ tx.state.root.generation))?;
        let series = head.rows().into_iter().map(|rows| Series::for_table(rows, seed)).collect::<Result<_>>()?;
        let position = tx.add_object(Object::new(name, kind, &head.to_bytes(), series))?;
        Ok((Self::at(tx, position), head))
    }

    pub fn open(snapshot: &Snapshot, name: &str) -> Result<(Self, H)> {
        let handle = Self::at(snapshot, Self::find(snapshot, name)?);
        let head = handle.read(snapshot)?.0;
        Ok((handle, head))
    }

    pub fn remove(tx: &mut Transaction, name: &str) -> Result<()> {
        tx.remove_object(Self::find(tx, name)?)
    }

    fn find(snapshot: &Snapshot, name: &str) -> Result<usize> {
        snapshot.state.named(H::NOUN, H::KINDS, name)
    }

    fn at(snapshot: &Snapshot, position: usize) -> Self {
        Self { reference: Reference::new(&snapshot.state, position), head: PhantomData }
    }

    pub fn name(&self) -> &str {
        &self.reference.name
    }

    /// The head and the arrays.
    #[inline]
    pub fn read<'a>(&self, snapshot: &'a Snapshot) -> Result<(H, &'a Object)> {
        let state = &snapshot.state;
        let object = &*state.objects()[self.reference.position(state)?];
        H::of(object).map(|head| (head, object)).map_err(|malformed| {
            let kind = self.reference.kind.name();
            let reason = format!("the description of {kind} {:?} is malformed: {malformed}", self.name());
            state.file.damaged(state.root.catalog.offset, &reason)
        })
    }

    /// Runs `change`, and stores the head if that has changed.
    pub fn write<R>(
        &self,
        tx: &mut Transaction,
        change: impl FnOnce(&mut H, &mut Writing<'_>) -> Result<R>,
    ) -> Result<R> {
        let (mut head, object) = (self.read(tx)?.0, self.reference.position(&tx.state)?);
        let mut writing = Writing::new(tx, object);
        let result = match change(&mut head, &mut writing) {
            // The cells and the head may disagree now, so the transaction must not commit.
            Err(error) if writing.has_written => return tx.restructure(|_| Err(error)),
            result => result?,
        };
        let bytes = head.to_bytes();
        if *tx.state.objects()[object].metadata != *bytes {
            tx.set_object_metadata(object, &bytes)?;
        }
        Ok(result)
    }
}
