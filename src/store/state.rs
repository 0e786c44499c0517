//! One version of everything in a store.

use std::sync::Arc;

use super::catalog::{Entry, Kind, Object, label, within};
use super::key::Keyed;
use super::operations::{Address, Encoder};
use super::row_set::RowSet;
use crate::array::Series;
use crate::error::{Error, Result};
use crate::extent::{Extent, Sink};
use crate::feature::{Feature, Features};
use crate::storage::{PageFile, Pin, Process, RangeSet, Root};

/// A clone shares all that it does not change.
#[derive(Clone)]
pub(crate) struct State {
    objects: Vec<Arc<Object>>,
    /// Where the flags of deleted rows are among the objects.
    deleted: Option<usize>,
    keyed: Option<Keyed>,
    /// The erased rows that no sweep has scrubbed yet. Their flags may not say so.
    pub(super) unswept: RowSet,
    /// The newest root when this state was made. The state is that root's plus the later commits.
    pub root: Root,
    /// Covers every extent that the objects refer to. It comes after them, to be dropped after them.
    pub pin: Pin,
    pub file: Arc<PageFile>,
    /// The process whose writer honours the pin.
    process: Process,
}

impl State {
    pub fn empty(file: Arc<PageFile>, root: Root, pin: Pin) -> Self {
        Self {
            objects: Vec::new(),
            deleted: None,
            keyed: None,
            unswept: RowSet::default(),
            root,
            pin,
            file,
            process: Process::current(),
        }
    }

    /// Must precede each read of rows. In a forked child they may be overwritten or cut off at any time.
    #[inline(always)]
    pub fn check_process(&self) -> Result<()> {
        if self.process == Process::current() { Ok(()) } else { Err(self.forked()) }
    }

    #[cold]
    fn forked(&self) -> Error {
        Error::Forked { path: self.file.path().to_owned() }
    }

    /// The objects as `root` has them stored, without any pending update.
    pub fn load(file: &Arc<PageFile>, root: Root, pin: Pin) -> Result<Self> {
        let (mut state, source) = (Self::empty(file.clone(), root, pin), file.source());
        for entry in Entry::read_all(file, &*source, &root)? {
            let part = || format!("{:?}", label(entry.kind, &entry.name));
            state.add(entry.load(root.seed, &source).map_err(|error| within(error, &part()))?);
        }
        Ok(state)
    }

    #[inline]
    pub fn objects(&self) -> &[Arc<Object>] {
        &self.objects
    }

    /// The objects of one kind, each with its position.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = (usize, &Object)> {
        self.objects.iter().map(|object| &**object).enumerate().filter(move |(_, object)| object.kind == kind)
    }

    /// The position of the object `name`, which is of one of `kinds`. An error calls those a `noun`.
    pub fn named(&self, noun: &'static str, kinds: &[Kind], name: &str) -> Result<usize> {
        self.check_process()?;
        let all = || self.objects.iter().enumerate().filter(|(_, object)| kinds.contains(&object.kind));
        all().find(|(_, object)| *object.name == *name).map(|(position, _)| position).ok_or_else(|| Error::NotFound {
            kind: noun,
            name: name.to_owned(),
            known: all().map(|(_, object)| object.name.to_string()).collect(),
        })
    }

    /// The position of the object that has this id.
    pub fn position_of(&self, id: u64) -> Option<usize> {
        self.objects.binary_search_by_key(&id, |object| object.id).ok()
    }

    pub fn column_named(&self, name: &str) -> Result<usize> {
        self.named(Kind::Column.name(), &[Kind::Column], name)
    }

    pub fn add(&mut self, object: Object) -> usize {
        assert!(self.objects.last().is_none_or(|last| last.id < object.id), "objects are found by their ids");
        let position = self.objects.len();
        if object.kind == Kind::DeletedRows {
            self.deleted = Some(position);
        }
        let is_index = object.kind == Kind::Key;
        self.objects.push(Arc::new(object));
        if is_index {
            self.keyed = Keyed::locate(self);
        }
        position
    }

    pub fn replace(&mut self, position: usize, object: Arc<Object>) {
        self.objects[position] = object;
    }

    pub fn remove(&mut self, position: usize) {
        self.objects.remove(position);
        self.deleted = self.objects.iter().position(|object| object.kind == Kind::DeletedRows);
        self.keyed = Keyed::locate(self);
    }

    /// Where the key is, if there is one.
    #[inline]
    pub(super) fn keyed(&self) -> Option<&Keyed> {
        self.keyed.as_ref()
    }

    #[inline]
    pub fn deleted_address(&self) -> Option<Address> {
        self.deleted.map(Address::first_of)
    }

    #[inline]
    pub fn series(&self, address: Address) -> &Series {
        &self.objects[address.object].series[address.series]
    }

    #[inline]
    pub fn object_mut(&mut self, position: usize) -> &mut Object {
        Arc::make_mut(&mut self.objects[position])
    }

    #[inline]
    pub fn series_mut(&mut self, address: Address) -> &mut Series {
        &mut self.object_mut(address.object).series[address.series]
    }

    pub fn all_series(&self) -> impl Iterator<Item = (Address, &Series)> {
        self.objects.iter().enumerate().flat_map(|(object, entry)| {
            entry.series.iter().enumerate().map(move |(series, it)| (Address { object, series }, it))
        })
    }

    /// The series that hold rows which are not encoded yet.
    pub fn staged_series(&mut self) -> Vec<&mut Series> {
        let is_staged = |series: &Series| series.staged_bytes() > 0;
        let objects = self.objects.iter_mut().filter(|object| object.series.iter().any(is_staged));
        objects.flat_map(|object| &mut Arc::make_mut(object).series).filter(|series| is_staged(series)).collect()
    }

    pub fn pending_len(&self) -> u64 {
        self.all_series().map(|(_, series)| series.pending_len()).sum::<u64>() + self.unswept.range_count()
    }

    /// About the work of a sweep that only applies the pending updates.
    pub fn apply_work(&self) -> u64 {
        self.all_series().map(|(_, series)| series.apply_work()).sum()
    }

    /// What a reader must know to read the objects as they were last saved.
    pub fn features(&self) -> Features {
        let of_objects = [
            self.metadata_position().map(|_| Feature::Types),
            self.may_erase().then_some(Feature::Erasures),
            self.keyed().map(|_| Feature::Key),
        ];
        let of_objects: Features = of_objects.into_iter().flatten().collect();
        self.all_series().fold(of_objects, |all, (_, series)| all | series.features())
    }

    /// Saves every object and gives the catalog. The caller then owes the state a new pin.
    pub fn save(&mut self, sink: &mut dyn Sink) -> Result<Vec<u8>> {
        let mut catalog = Vec::new();
        for object in &mut self.objects {
            Arc::make_mut(object).save(sink, &mut catalog)?;
        }
        Ok(catalog)
    }

    /// The pending updates and erasures, as operations.
    pub(super) fn carry(&self) -> Result<Encoder> {
        let mut encoder = Encoder::default();
        for (address, series) in self.all_series() {
            series.for_each_pending(&mut |row, cell| encoder.set(address, row, cell))?;
        }
        if let Some(flags) = self.deleted {
            self.unswept.after(0).for_each(|rows| encoder.erase(flags, rows));
        }
        Ok(encoder)
    }

    /// The bytes of the file that the objects reach, and those of `others`.
    pub fn reach(&self, others: &[Extent]) -> Result<RangeSet> {
        let mut extents = others.to_vec();
        for (_, series) in self.all_series() {
            series.extents(&mut |_, extent| extents.push(extent))?;
        }
        extents.into_iter().map(|extent| self.file.check_bounds(extent).map(|()| extent.range())).collect()
    }
}
