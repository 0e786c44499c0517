//! The named objects of a store, and how the file lists them.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::key::can_be_key;
use super::limits::{MAX_COLUMNS, MAX_NAME_BYTES};
use crate::array::Series;
use crate::error::{Error, Result};
use crate::extent::{Extent, Sink, Source};
use crate::storage::{PageFile, Root};
use crate::value::{ColumnType, DataType};
use crate::wire::{Malformed, Parsed, Put, Reader};

pub(super) const MAX_SERIES_PER_OBJECT: u64 = 255;

/// What an object is. The discriminant is its tag in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Column = 0,
    /// The table's hidden flags. Rows past their end are not deleted.
    DeletedRows = 1,
    /// The metadata of each collection starts with its number of keys, as a varint.
    Map = 2,
    CountingFilter = 3,
    QuotientFilter = 4,
    /// The index of the table's key. It has the name of its column.
    Key = 5,
    /// The keys and values that describe the table.
    Metadata = 7,
}

impl Kind {
    const ALL: &[Kind] = &[
        Self::Column,
        Self::DeletedRows,
        Self::Map,
        Self::CountingFilter,
        Self::QuotientFilter,
        Self::Key,
        Self::Metadata,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Column => "column",
            Self::DeletedRows => "deleted rows",
            Self::Map => "map",
            Self::CountingFilter => "counting filter",
            Self::QuotientFilter => "quotient filter",
            Self::Key => "key's index",
            Self::Metadata => "metadata",
        }
    }

    pub fn is_collection(self) -> bool {
        matches!(self, Self::Map | Self::CountingFilter | Self::QuotientFilter)
    }

    /// Whether its rows are those of the table. Those of any other object mean something only together.
    pub fn has_table_rows(self) -> bool {
        matches!(self, Self::Column | Self::DeletedRows)
    }

    /// A store has at most one object of such a kind. No name finds it, and it counts toward no limit.
    pub fn is_hidden(self) -> bool {
        self != Self::Column && !self.is_collection()
    }
}

pub(super) fn flag_type() -> ColumnType {
    ColumnType::new(DataType::Bool, false)
}

/// The type of the flags once a row has been erased.
pub(super) fn erasing_flag_type() -> ColumnType {
    ColumnType::new(DataType::U8, false)
}

/// A column, a map or a filter.
#[derive(Clone)]
pub(crate) struct Object {
    /// Unique in the process and never stored. Within a state the ids ascend.
    pub id: u64,
    /// What a handle knows the object by, so that it cannot meet one that is not its own. It is the id,
    /// until the column's type changes or a refresh passes it on.
    pub edition: u64,
    pub name: Arc<str>,
    pub kind: Kind,
    pub metadata: Arc<[u8]>,
    pub series: Vec<Series>,
}

pub(super) fn unique_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Object {
    pub fn new(name: &str, kind: Kind, metadata: &[u8], series: Vec<Series>) -> Self {
        let id = unique_number();
        Self { id, edition: id, name: name.into(), kind, metadata: metadata.into(), series }
    }

    /// Saves what has changed or is to move, and appends the object's entry to `catalog`.
    pub(super) fn save(&mut self, sink: &mut dyn Sink, catalog: &mut Vec<u8>) -> Result<()> {
        assert!(self.name.len() as u64 <= MAX_NAME_BYTES && self.series.len() as u64 <= MAX_SERIES_PER_OBJECT);
        catalog.push(self.kind as u8);
        catalog.put_bytes(self.name.as_bytes());
        catalog.put_bytes(&self.metadata);
        catalog.put_varint(self.series.len() as u64);
        for series in &mut self.series {
            series.ty().write(catalog);
            catalog.put_extent(series.save(sink)?);
        }
        Ok(())
    }
}

/// The name of an object in reports.
pub(super) fn label(kind: Kind, name: &str) -> String {
    if kind.is_hidden() { format!("({})", kind.name()) } else { name.to_owned() }
}

/// An object as the catalog lists it.
pub(super) struct Entry {
    pub name: String,
    pub kind: Kind,
    pub metadata: Vec<u8>,
    pub series: Vec<(ColumnType, Extent)>,
}

impl Entry {
    /// Reads the catalog that `root` names.
    pub fn read_all(file: &PageFile, source: &dyn Source, root: &Root) -> Result<Vec<Self>> {
        Self::parse_all(&source.fetch_checked(root.catalog).map_err(|error| within(error, "the catalog"))?, file, root)
    }

    pub fn parse_all(catalog: &[u8], file: &PageFile, root: &Root) -> Result<Vec<Self>> {
        let malformed = |why: Malformed| file.damaged(root.catalog.offset, &format!("the catalog is malformed: {why}"));
        let mut reader = Reader(catalog);
        let mut entries = Vec::new();
        let mut names = HashSet::new();
        let mut hidden_tags = HashSet::new();
        while let Some(tag) = reader.byte() {
            let kind = *Kind::ALL.iter().find(|kind| **kind as u8 == tag).ok_or_else(|| Error::Unsupported {
                path: file.path().to_owned(),
                feature: format!("objects of kind {tag}"),
            })?;
            let entry = Self::parse(kind, &mut reader).map_err(malformed)?;
            let is_first = match kind.is_hidden() {
                true => hidden_tags.insert(tag),
                false => names.insert(entry.name.clone()),
            };
            Malformed::unless(is_first, "name", &entry.name, "be unique").map_err(malformed)?;
            Malformed::unless_within("number of named entries", names.len() as u64, 0..=MAX_COLUMNS)
                .map_err(malformed)?;
            if kind == Kind::Key {
                entry.check_as_index(&entries).map_err(malformed)?;
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    fn parse(kind: Kind, reader: &mut Reader<'_>) -> Parsed<Self> {
        let name = reader.field("name").bytes()?;
        Malformed::unless_within("name's length", name.len() as u64, 0..=MAX_NAME_BYTES)?;
        let name =
            str::from_utf8(name).map_err(|_| Malformed::new("name", String::from_utf8_lossy(name), "be UTF-8"))?;
        let metadata = reader.field("metadata").bytes()?.to_vec();
        let series = (0..reader.field("series count").bounded(MAX_SERIES_PER_OBJECT)?)
            .map(|_| Ok((ColumnType::read(reader)?, reader.field("extent of a descriptor").extent()?)))
            .collect::<Parsed<Vec<_>>>()?;
        if matches!(kind, Kind::Column | Kind::DeletedRows | Kind::Metadata) {
            Malformed::unless(series.len() == 1, "series count", series.len(), "be 1")?;
        }
        if let (Kind::DeletedRows, [(ty, _)]) = (kind, &series[..]) {
            let is_of_flags = [flag_type(), erasing_flag_type()].contains(ty);
            Malformed::unless(is_of_flags, "type of the deleted rows", format_args!("{ty}"), "be bool or u8")?;
        }
        if let (Kind::Metadata, [(ty, _)]) = (kind, &series[..]) {
            let is_text = *ty == ColumnType::new(DataType::String, true);
            Malformed::unless(is_text, "type of the metadata", format_args!("{ty}"), "be nullable string")?;
        }
        Ok(Self { name: name.to_owned(), kind, metadata, series })
    }

    fn check_as_index(&self, earlier: &[Self]) -> Parsed<()> {
        let has_cells = self.series.len() == 2 && self.series.iter().all(|(ty, _)| *ty == Series::CELL_TYPE);
        Malformed::unless(has_cells, "series count of the key's index", self.series.len(), "be 2, both of u64")?;
        let is_its_column = |it: &Self| it.kind == Kind::Column && it.name == self.name && can_be_key(&it.series[0].0);
        let rule = "be that of an earlier column that can be a key";
        Malformed::unless(earlier.iter().any(is_its_column), "name of the key's index", &self.name, rule)
    }

    /// Reads the descriptors, and nothing below them.
    pub fn load(&self, seed: u64, source: &Arc<dyn Source>) -> Result<Object> {
        let series = self.series.iter().map(|(ty, descriptor)| Series::load(ty.clone(), seed, *descriptor, source));
        let mut series: Vec<_> = series.collect::<Result<_>>()?;
        if self.kind.is_collection() {
            series.iter_mut().for_each(Series::assume_independent);
        }
        Ok(Object::new(&self.name, self.kind, &self.metadata, series))
    }
}

/// Says in which part of the store damage was found.
pub(super) fn within(error: Error, part: &str) -> Error {
    match error {
        Error::Damaged { path, offset, reason } => {
            Error::Damaged { path, offset, reason: format!("in {part}, {reason}") }
        }
        other => other,
    }
}
