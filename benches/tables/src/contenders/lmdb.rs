//! LMDB with native integer keys, appended in order, and its default of a sync at each commit.
//!
//! It has no tables, so it runs twice: with a record for each row, which is best for whole rows, and
//! with a database for each column, which is best for cells and scans.

use std::ops::Range;
use std::path::Path;

use heed::byteorder::NativeEndian;
use heed::types::{Bytes, U32};
use heed::{CommitOrAbort, Env, EnvOpenOptions, IntegerComparator, PutFlags};

use super::record::Layout;
use super::{Database, Reader, Sink};
use crate::Result;
use crate::data::{Column, Table};

/// Only address space, so it can be far more than any table needs.
const MAP_BYTES: usize = 1 << 36;

pub type LmdbRows = Lmdb<false>;
pub type LmdbColumns = Lmdb<true>;

type Records = heed::Database<'static, U32<NativeEndian>, Bytes, IntegerComparator>;

/// Some adjacent columns, which share a record.
struct Group {
    records: Records,
    layout: Layout,
}

pub struct Lmdb<const BY_COLUMN: bool> {
    groups: Vec<Group>,
    env: Env,
}

impl<const BY_COLUMN: bool> Lmdb<BY_COLUMN> {
    /// A column's group, and its position there.
    fn find(&self, column: usize) -> (&Group, usize) {
        if BY_COLUMN { (&self.groups[column], 0) } else { (&self.groups[0], column) }
    }

    fn group_len(table: &Table) -> usize {
        if BY_COLUMN { 1 } else { table.columns.len() }
    }
}

impl Group {
    #[inline]
    fn record<'a>(&self, tx: &'a heed::RoTxn<'_>, row: u64) -> Result<&'a [u8]> {
        Ok(self.records.get(tx, &(row as u32))?.ok_or("a row is missing")?)
    }
}

impl<const BY_COLUMN: bool> Reader for Lmdb<BY_COLUMN> {
    fn cells(&self, column: usize, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        let (group, position) = self.find(column);
        let tx = self.env.read_txn()?;
        for &row in rows {
            sink.take(group.layout.get(group.record(&tx, row)?, position));
        }
        Ok(())
    }

    fn scan<S: Sink>(&self, column: usize, sink: &mut S) -> Result<()> {
        let (group, position) = self.find(column);
        let tx = self.env.read_txn()?;
        for entry in group.records.iter(&tx)? {
            sink.take(group.layout.get(entry?.1, position));
        }
        Ok(())
    }
}

impl<const BY_COLUMN: bool> Database for Lmdb<BY_COLUMN> {
    const NAME: &str = if BY_COLUMN { "lmdb-columns" } else { "lmdb-rows" };

    fn load(table: &Table, folder: &Path) -> Result<()> {
        let lmdb = Self::open(table, folder)?;
        let mut tx = lmdb.env.write_txn()?;
        let mut record = Vec::new();
        for (group, columns) in lmdb.groups.iter().zip(table.columns.chunks(Self::group_len(table))) {
            for row in 0..table.len() {
                group.layout.write(&mut record, |position| columns[position].get(row));
                group.records.put_with_flags(&mut tx, PutFlags::APPEND, &(row as u32), &record)?;
            }
        }
        tx.commit()?;
        lmdb.close()
    }

    fn open(table: &Table, folder: &Path) -> Result<Self> {
        #[allow(unsafe_code)]
        // SAFETY: nothing else opens or changes the files in this folder.
        let env =
            unsafe { EnvOpenOptions::new().map_size(MAP_BYTES).max_dbs(table.columns.len() as u32).open(folder)? };
        let mut groups = Vec::new();
        for (number, columns) in table.columns.chunks(Self::group_len(table)).enumerate() {
            let name = number.to_string();
            // A commit that changes nothing, as when the database is there, writes nothing.
            let created = env.create_databases_and_commit(env.write_txn()?, |opener, tx| {
                let options = opener.database_options().types::<U32<NativeEndian>, Bytes>();
                let mut options = options.key_comparator::<IntegerComparator>();
                options.name(&name).create(tx).map(CommitOrAbort::<_, ()>::Commit)
            })?;
            let kinds: Vec<_> = columns.iter().map(|column| column.kind).collect();
            let is_nullable = columns.iter().any(|column| column.is_nullable);
            groups.push(Group { records: created.unwrap_commit(), layout: Layout::new(&kinds, is_nullable) });
        }
        Ok(Self { groups, env })
    }

    fn rows(&self, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        let tx = self.env.read_txn()?;
        for &row in rows {
            for group in &self.groups {
                let record = group.record(&tx, row)?;
                (0..group.layout.len()).for_each(|position| sink.take(group.layout.get(record, position)));
            }
        }
        Ok(())
    }

    fn commit(&mut self, column: usize, rows: &[u64], values: &Column, part: Range<usize>) -> Result<()> {
        let (group, changed) = self.find(column);
        let mut tx = self.env.write_txn()?;
        let mut record = Vec::new();
        for (&row, at) in rows.iter().zip(part) {
            let old = if group.layout.len() > 1 { group.record(&tx, row)? } else { &[] };
            let value = |position| if position == changed { values.get(at) } else { group.layout.get(old, position) };
            group.layout.write(&mut record, value);
            group.records.put(&mut tx, &(row as u32), &record)?;
        }
        Ok(tx.commit()?)
    }

    /// A commit puts nothing off.
    fn checkpoint(&mut self) -> Result<()> {
        Ok(())
    }

    fn close(self) -> Result<()> {
        self.env.prepare_for_closing().wait();
        Ok(())
    }
}
