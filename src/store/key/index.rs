//! The index of one state, for reading.

use std::ops::Range;
use std::sync::Arc;

use super::chains::{BUCKETS, LINKS};
use super::guide::Guide;
use super::head::Head;
use crate::array::{Scratch, Series};
use crate::error::{Error, Result};
use crate::extent::Source;
use crate::store::catalog::Kind;
use crate::store::operations::Address;
use crate::store::state::State;
use crate::value::Cell;

/// Keys are scanned this many rows at a time, which is one chunk.
pub(super) const WINDOW_ROWS: u64 = 1 << 16;

/// Where a state has its key.
#[derive(Clone)]
pub(in crate::store) struct Keyed {
    /// The positions of the two objects.
    pub column: usize,
    pub index: usize,
    guide: Arc<Guide>,
}

impl Keyed {
    /// The index has the name of its column.
    pub fn locate(state: &State) -> Option<Self> {
        let (index, object) = state.of_kind(Kind::Key).next()?;
        let (column, _) = state.of_kind(Kind::Column).find(|(_, column)| column.name == object.name)?;
        Some(Self { column, index, guide: Arc::default() })
    }
}

pub(super) struct Index<'a> {
    pub state: &'a State,
    pub keys: &'a Series,
    pub buckets: &'a Series,
    pub links: &'a Series,
    pub guide: &'a Guide,
    pub head: Head,
}

/// Cuts `rows` at each multiple of `window_rows`.
pub(super) fn windows(rows: Range<u64>, window_rows: u64) -> impl Iterator<Item = Range<u64>> {
    let window =
        move |start: u64| (start < rows.end).then(|| start..rows.end.min((start + 1).next_multiple_of(window_rows)));
    std::iter::successors(window(rows.start), move |last| window(last.end))
}

/// Gives `visit` the cell of each of `rows`, up to its first error.
pub(super) fn try_cells(
    series: &Series,
    rows: Range<u64>,
    mut visit: impl FnMut(u64, Cell<'_>) -> Result<()>,
) -> Result<()> {
    let mut outcome = Ok(());
    series.cells(rows, |first, cell, count| {
        if outcome.is_ok() {
            outcome = (first..first + count).try_for_each(|row| visit(row, cell));
        }
    })?;
    outcome
}

impl<'a> Index<'a> {
    /// The index of a state that has a key.
    #[inline]
    pub fn of(state: &'a State) -> Result<Self> {
        let mut index = Self::with_head(state, Head::default());
        let metadata = &state.objects()[Self::keyed(state).index].metadata;
        index.head = Head::parse(metadata, index.keys.len(), index.buckets.len())
            .map_err(|malformed| index.damaged(&format!("has a malformed description: {malformed}")))?;
        Ok(index)
    }

    /// The same, while its head is being changed.
    #[inline]
    pub fn with_head(state: &'a State, head: Head) -> Self {
        let keyed = Self::keyed(state);
        let series = &state.objects()[keyed.index].series;
        let keys = state.series(Address::first_of(keyed.column));
        Self { state, keys, buckets: &series[BUCKETS], links: &series[LINKS], guide: &keyed.guide, head }
    }

    #[inline]
    fn keyed(state: &State) -> &Keyed {
        state.keyed().expect("the caller has seen that there is a key")
    }

    #[cold]
    pub fn damaged(&self, fault: &str) -> Error {
        self.state.file.damaged(self.state.root.catalog.offset, &format!("the key's index {fault}"))
    }

    #[inline]
    fn is_mostly_hashed(&self) -> bool {
        self.head.hashed > self.head.run.end - self.head.run.start
    }

    /// As [`Self::find`], for each of `keys`.
    pub fn find_each(&self, keys: &[Cell<'_>]) -> Result<Vec<Option<u64>>> {
        let mut buffer = Vec::new();
        if !self.is_mostly_hashed() {
            return keys.iter().map(|&key| self.find(key, &mut buffer)).collect();
        }
        let mut found = self.find_each_hashed(keys, &mut Scratch::default())?;
        for (row, &key) in found.iter_mut().zip(keys).filter(|(row, _)| row.is_none()) {
            *row = self.find_in_run(key, &mut buffer)?;
        }
        Ok(found)
    }

    /// The live row that has `key`. The part with more rows is tried first.
    pub fn find(&self, key: Cell<'_>, buffer: &mut Vec<u8>) -> Result<Option<u64>> {
        if self.is_mostly_hashed() {
            self.find_hashed(key, buffer)?.map_or_else(|| self.find_in_run(key, buffer), |row| Ok(Some(row)))
        } else {
            self.find_in_run(key, buffer)?.map_or_else(|| self.find_hashed(key, buffer), |row| Ok(Some(row)))
        }
    }

    /// Gives `visit` each live one of `rows`, with its key.
    pub fn for_each_live(&self, rows: Range<u64>, mut visit: impl FnMut(u64, Cell<'_>) -> Result<()>) -> Result<()> {
        let mut start = self.state.next_live(rows.start)?;
        while let Some(window) = windows(start..rows.end, WINDOW_ROWS).next() {
            let deleted = self.state.deleted_in(window.clone())?;
            try_cells(self.keys, window.clone(), |row, key| match &deleted {
                Some(deleted) if deleted.get(row - window.start) => Ok(()),
                _ => visit(row, key),
            })?;
            start = self.state.next_live(window.end)?;
        }
        Ok(())
    }
}
