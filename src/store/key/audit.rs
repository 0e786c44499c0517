//! Checks the index against its column.

use super::chains::{END, NONE};
use super::index::Index;
use crate::error::Result;
use crate::store::state::State;
use crate::value::OwnedCell;

impl State {
    /// Fails as damage unless the index of the key leads to every live row, and holds nothing else.
    pub(in crate::store) fn audit_key(&self) -> Result<()> {
        let index = Index::of(self)?;
        index.require(index.head.rows == index.keys.len(), || "lacks the last rows".to_owned())?;
        index.audit_rows()?;
        index.audit_chains()
    }
}

impl Index<'_> {
    fn require(&self, holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
        if holds { Ok(()) } else { Err(self.damaged(&fault())) }
    }

    fn audit_rows(&self) -> Result<()> {
        let run = &self.head.run;
        let has_ends = run.is_empty() || self.is_in_place(run.start)? && self.is_in_place(run.end - 1)?;
        self.require(has_ends, || "has a run that starts or ends with a hole".to_owned())?;
        let mut hashed = 0;
        let mut greatest: Option<OwnedCell> = None;
        let mut buffer = Vec::new();
        self.for_each_live(0..self.head.rows, |row, key| {
            self.require(!self.keys.ty().is_null(key), || format!("has a null in row {row}"))?;
            if self.link(row)? == NONE {
                let rises = run.contains(&row) && greatest.as_ref().is_none_or(|greatest| greatest.as_cell() < key);
                OwnedCell::assign(&mut greatest, key);
                return self.require(rises, || format!("does not lead to row {row}, which is out of order"));
            }
            hashed += 1;
            let is_only =
                self.find_hashed(key, &mut buffer)? == Some(row) && self.find_in_run(key, &mut buffer)?.is_none();
            self.require(is_only, || format!("does not lead to row {row} alone"))
        })?;
        self.require(hashed == self.head.hashed, || {
            format!("is said to hash {} rows, and not {hashed}", self.head.hashed)
        })
    }

    /// Each hashed row has been found in its chain, so any further cell is one too many.
    fn audit_chains(&self) -> Result<()> {
        let [mut links, mut entries] = [0u64; 2];
        let mut count_entries = |rows: u64, cell: u64| entries += rows * u64::from(cell > END);
        self.buckets.filled_runs(0..self.buckets.len(), |rows, cell| count_entries(rows.end - rows.start, cell))?;
        self.links.filled_runs(0..self.links.len(), |rows, cell| {
            links += rows.end - rows.start;
            count_entries(rows.end - rows.start, cell);
        })?;
        let hashed = self.head.hashed;
        self.require(links == hashed && entries == hashed, || {
            format!("has {links} links and names {entries} rows, for {hashed} that are hashed")
        })
    }
}
