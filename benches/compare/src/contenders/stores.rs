//! The contenders that keep a file, and sync it at each commit.

use std::path::Path;

use entrocol::{Column, Options, Store};
use heed::byteorder::NativeEndian;
use heed::types::{Bytes, U32};
use redb::{ReadableDatabase, ReadableTable};

use super::{Contender, Update, Writes, from_bytes, sum, to_bytes};
use crate::Result;
use crate::data::Word;

pub struct Entrocol<W> {
    pub store: Store,
    pub column: Column<W>,
}

impl<W: Word> Entrocol<W> {
    pub const FILE: &str = "column.ecol";

    pub fn load_on(threads: usize, values: &[W], folder: &Path) -> Result<Self> {
        let store = Options::new().threads(threads).create(folder.join(Self::FILE))?;
        let mut tx = store.begin()?;
        let column = tx.create_column::<W>("v")?;
        tx.extend_from_slice(&column, values)?;
        tx.commit()?;
        Ok(Self { store, column })
    }

    pub fn open(folder: &Path) -> Result<Self> {
        let store = Options::new().threads(1).open(folder.join(Self::FILE))?;
        Ok(Self { column: store.column("v")?, store })
    }
}

impl<W: Word> Contender<W> for Entrocol<W> {
    const NAME: &str = "entrocol";
    const WRITES: Writes = Writes::Durable;

    fn load(values: &[W], folder: &Path) -> Result<Self> {
        Self::load_on(1, values, folder)
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        let snapshot = self.store.snapshot();
        sum(rows, |row| Ok(snapshot.query(&self.column, row)?.into()))
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        let rows = 0..out.len() as u64;
        out.clear();
        Ok(self.store.snapshot().scan(&self.column, rows, out)?)
    }

    fn commit(&mut self, updates: &[Update]) -> Result<()> {
        let mut tx = self.store.begin()?;
        updates.iter().try_for_each(|&(row, value)| tx.update(&self.column, row.into(), W::of(value)))?;
        Ok(tx.commit()?)
    }

    fn checkpoint(&mut self) -> Result<()> {
        Ok(self.store.checkpoint()?)
    }
}

/// A rowid table in WAL mode, with full sync, the whole file mapped, and prepared statements.
pub struct Sqlite(pub rusqlite::Connection);

impl<W: Word> Contender<W> for Sqlite {
    const NAME: &str = "SQLite";
    const WRITES: Writes = Writes::Durable;

    fn load(values: &[W], folder: &Path) -> Result<Self> {
        let mut db = rusqlite::Connection::open(folder.join("column.sqlite"))?;
        db.execute_batch(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; PRAGMA mmap_size = 2147418112;
             PRAGMA cache_size = -1000000; CREATE TABLE t (id INTEGER PRIMARY KEY, v INTEGER NOT NULL)",
        )?;
        let tx = db.transaction()?;
        let mut insert = tx.prepare("INSERT INTO t VALUES (?, ?)")?;
        (0i64..).zip(values).try_for_each(|(row, &value)| insert.execute((row, value.into() as i64)).map(drop))?;
        drop(insert);
        tx.commit()?;
        db.execute_batch("PRAGMA journal_mode = WAL")?;
        Ok(Self(db))
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        let tx = self.0.unchecked_transaction()?;
        let mut select = tx.prepare_cached("SELECT v FROM t WHERE id = ?")?;
        sum(rows, |row| Ok(select.query_row([row as i64], |found| found.get::<_, i64>(0))? as u64))
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        out.clear();
        let mut select = self.0.prepare_cached("SELECT v FROM t")?;
        for value in select.query_map([], |found| found.get::<_, i64>(0))? {
            out.push(W::of(value? as u64));
        }
        Ok(())
    }

    fn commit(&mut self, updates: &[Update]) -> Result<()> {
        let tx = self.0.transaction()?;
        let mut update = tx.prepare_cached("UPDATE t SET v = ? WHERE id = ?")?;
        updates.iter().try_for_each(|&(row, value)| update.execute((value as i64, row)).map(drop))?;
        drop(update);
        Ok(tx.commit()?)
    }

    fn checkpoint(&mut self) -> Result<()> {
        Ok(self.0.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?)
    }
}

/// Native integer keys, appended in order, with the default of a sync at each commit.
pub struct Lmdb(heed::Env, heed::Database<'static, U32<NativeEndian>, Bytes, heed::IntegerComparator>);

impl<W: Word> Contender<W> for Lmdb {
    const NAME: &str = "LMDB";
    const WRITES: Writes = Writes::Durable;

    fn load(values: &[W], folder: &Path) -> Result<Self> {
        #[allow(unsafe_code)]
        // SAFETY: nothing else opens or changes the files in this folder.
        let env = unsafe { heed::EnvOpenOptions::new().map_size(1 << 36).open(folder)? };
        let created = env.create_databases_and_commit(env.write_txn()?, |opener, tx| {
            let options = opener.database_options().types::<U32<NativeEndian>, Bytes>();
            options.key_comparator::<heed::IntegerComparator>().create(tx).map(heed::CommitOrAbort::<_, ()>::Commit)
        })?;
        let (db, mut tx) = (created.unwrap_commit(), env.write_txn()?);
        for (row, &value) in (0..).zip(values) {
            db.put_with_flags(&mut tx, heed::PutFlags::APPEND, &row, to_bytes::<W>(value.into()).as_ref())?;
        }
        tx.commit()?;
        Ok(Self(env, db))
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        let tx = self.0.read_txn()?;
        sum(rows, |row| Ok(from_bytes::<W>(self.1.get(&tx, &(row as u32))?.ok_or("a row is missing")?)))
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        out.clear();
        let tx = self.0.read_txn()?;
        for entry in self.1.iter(&tx)? {
            out.push(W::of(from_bytes::<W>(entry?.1)));
        }
        Ok(())
    }

    fn commit(&mut self, updates: &[Update]) -> Result<()> {
        let mut tx = self.0.write_txn()?;
        updates.iter().try_for_each(|(row, value)| self.1.put(&mut tx, row, to_bytes::<W>(*value).as_ref()))?;
        Ok(tx.commit()?)
    }
}

/// Fixed-width keys and values, compacted after the load, with a cache that holds the whole file.
pub struct Redb(redb::Database);

/// Runs `$body` with the table whose values are as wide as `W`.
macro_rules! with_table {
    (|$table:ident, $word:ident| $body:expr) => {
        if size_of::<W>() == 4 {
            type $word = u32;
            let $table = redb::TableDefinition::<u32, $word>::new("t");
            $body
        } else {
            type $word = u64;
            let $table = redb::TableDefinition::<u32, $word>::new("t");
            $body
        }
    };
}

impl Redb {
    fn insert<W: Word>(&self, mut updates: impl Iterator<Item = Update>) -> Result<()> {
        let tx = self.0.begin_write()?;
        with_table!(|table, V| {
            let mut table = tx.open_table(table)?;
            updates.try_for_each(|(row, value)| table.insert(row, V::of(value)).map(drop))?
        });
        Ok(tx.commit()?)
    }
}

#[allow(clippy::useless_conversion, reason = "the macro's values are of either width")]
impl<W: Word> Contender<W> for Redb {
    const NAME: &str = "redb";
    const WRITES: Writes = Writes::Durable;

    fn load(values: &[W], folder: &Path) -> Result<Self> {
        let mut db = Self(redb::Database::builder().set_cache_size(2 << 30).create(folder.join("column.redb"))?);
        db.insert::<W>((0..).zip(values.iter().map(|&value| value.into())))?;
        db.0.compact(redb::CompactionMode::Maximum)?;
        Ok(db)
    }

    fn read(&self, rows: &[u64]) -> Result<u64> {
        with_table!(|table, V| {
            let table = self.0.begin_read()?.open_table(table)?;
            sum(rows, |row| Ok(table.get(row as u32)?.ok_or("a row is missing")?.value().into()))
        })
    }

    fn scan(&self, out: &mut Vec<W>) -> Result<()> {
        out.clear();
        with_table!(|table, V| for entry in self.0.begin_read()?.open_table(table)?.iter()? {
            out.push(W::of(entry?.1.value().into()));
        });
        Ok(())
    }

    fn commit(&mut self, updates: &[Update]) -> Result<()> {
        self.insert::<W>(updates.iter().copied())
    }
}
