//! Adds rows to the chains and takes them out, one at a time. Each is a few logged updates, and moves at most two
//! buckets.

use super::chains::{BUCKETS, Chain, END, Entry, LINKS, Member, NONE, parent};
use super::editor::Editor;
use super::head::MAX_BUCKETS_PER_ROW;
use crate::error::Result;
use crate::store::limits::MAX_ROWS;
use crate::value::Cell;

/// The links grow through the log over a gap of up to this many rows. A longer one takes a root, so they then grow
/// ahead by one part in that many.
const LOGGED_GAP_ROWS: u64 = 1024;
const SPARE_LINK_PARTS: u64 = 8;
/// Cutting off unused buckets takes a root, so it waits for this many, and one part in that many of those in use.
const SPARE_BUCKETS: u64 = 1024;
const SPARE_BUCKET_PARTS: u64 = 16;

impl Editor<'_> {
    fn set_cell(&mut self, series: usize, row: u64, cell: u64) -> Result<()> {
        self.tx.set(self.address(series), row, Cell::Rank(cell.into()))
    }

    fn set_link(&mut self, row: u64, link: u64) -> Result<()> {
        let len = self.tx.state.series(self.address(LINKS)).len();
        if row > len + LOGGED_GAP_ROWS {
            let ahead = (row + row / SPARE_LINK_PARTS).min(MAX_ROWS);
            self.tx.resize_series(self.address(LINKS), ahead, Cell::Rank(NONE.into()))?;
        } else {
            (len..row).try_for_each(|skipped| self.set_cell(LINKS, skipped, NONE))?;
        }
        self.set_cell(LINKS, row, link)
    }

    /// Writes the cells of `chain` that differ from those that are stored.
    fn store(&mut self, chain: &Chain) -> Result<()> {
        let mut link = END;
        for member in chain.members.iter().rev() {
            if member.link != link {
                self.set_link(member.entry.row, link)?;
            }
            link = member.entry.to_cell();
        }
        let cell = if chain.members.is_empty() { NONE } else { link };
        if cell != chain.cell || chain.bucket == self.tx.state.series(self.address(BUCKETS)).len() {
            self.set_cell(BUCKETS, chain.bucket, cell)?;
        }
        Ok(())
    }

    /// Hashes `row`, unless a hashed row has its key.
    pub fn link_row(&mut self, row: u64) -> Result<()> {
        if self.head.hashed == self.head.buckets {
            self.split_bucket()?;
        }
        let index = self.index();
        let mut buffer = Vec::new();
        let key = index.keys.cell_at(row, &mut buffer)?;
        let hash = index.hash(key);
        let entry = Entry { row, fingerprint: hash.fingerprint() };
        let mut chain = index.chain(hash.bucket(self.head.buckets))?;
        for Member { entry: other, .. } in &chain.members {
            if other.fingerprint == entry.fingerprint && index.keys.cell_at(other.row, &mut Vec::new())? == key {
                return Err(index.duplicate(key, other.row, row));
            }
        }
        let place = chain.members.partition_point(|member| member.entry.row > row);
        chain.members.insert(place, Member { entry, link: NONE });
        self.head.hashed += 1;
        self.store(&chain)
    }

    /// Takes a hashed row out of its chain. The column must still have its key.
    pub fn unlink_row(&mut self, row: u64) -> Result<()> {
        let index = self.index();
        let unlisted = || index.damaged(&format!("lacks row {row} in its chain"));
        let hashed = self.head.hashed.checked_sub(1).ok_or_else(unlisted)?;
        let hash = index.hash(index.keys.cell_at(row, &mut Vec::new())?);
        let mut chain = index.chain(hash.bucket(self.head.buckets))?;
        let place = chain.members.iter().position(|member| member.entry.row == row).ok_or_else(unlisted)?;
        chain.members.remove(place);
        self.head.hashed = hashed;
        self.store(&chain)?;
        self.set_link(row, NONE)?;
        while self.head.buckets > hashed * MAX_BUCKETS_PER_ROW {
            self.join_bucket()?;
        }
        Ok(())
    }

    /// Adds a bucket, which takes about half the rows of its parent.
    fn split_bucket(&mut self) -> Result<()> {
        let index = self.index();
        let mut new = index.chain(self.head.buckets)?;
        if new.bucket > 0 {
            let mut old = index.chain(parent(new.bucket))?;
            let mut buffer = Vec::new();
            for member in std::mem::take(&mut old.members) {
                let hash = index.hash(index.keys.cell_at(member.entry.row, &mut buffer)?);
                let home = if hash.bucket(new.bucket + 1) == new.bucket { &mut new } else { &mut old };
                home.members.push(member);
            }
            self.store(&old)?;
        }
        self.head.buckets += 1;
        self.store(&new)
    }

    /// Gives the rows of the last bucket back to its parent.
    fn join_bucket(&mut self) -> Result<()> {
        self.head.buckets -= 1;
        let mut last = self.index().chain(self.head.buckets)?;
        if last.bucket > 0 && !last.members.is_empty() {
            let mut joined = self.index().chain(parent(last.bucket))?;
            joined.members.append(&mut last.members);
            joined.members.sort_unstable_by_key(|member| std::cmp::Reverse(member.entry.row));
            self.store(&joined)?;
            self.store(&last)?;
        }
        let used = self.head.buckets;
        if self.tx.state.series(self.address(BUCKETS)).len() > used + used / SPARE_BUCKET_PARTS + SPARE_BUCKETS {
            self.tx.resize_series(self.address(BUCKETS), used, Cell::Rank(NONE.into()))?;
        }
        Ok(())
    }
}
