//! A native rowid table: WAL, full sync, exclusive locking, the whole file mapped, and prepared
//! statements. Values are read in place, with no copy.

use std::ops::Range;
use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Statement};

use super::{Database, Reader, Sink};
use crate::Result;
use crate::data::{Column, Datum, Kind, Table};

/// The map is the largest that SQLite allows by default, and the cache holds any transaction.
const PRAGMAS: &str = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL;
                       PRAGMA mmap_size = 2147418112; PRAGMA cache_size = -1000000";

pub struct Sqlite(Connection);

fn connect(folder: &Path) -> Result<Connection> {
    let db = Connection::open(folder.join("table.sqlite"))?;
    db.execute_batch(PRAGMAS)?;
    Ok(db)
}

#[inline]
fn bind(statement: &mut Statement<'_>, parameter: usize, datum: Datum<'_>) -> Result<()> {
    let value = match datum {
        Datum::Null => ValueRef::Null,
        Datum::Integer(value) => ValueRef::Integer(value),
        Datum::Float(value) => ValueRef::Real(value),
        Datum::Text(text) => ValueRef::Text(text),
    };
    Ok(statement.raw_bind_parameter(parameter, value)?)
}

#[inline]
fn datum(value: ValueRef<'_>) -> Datum<'_> {
    match value {
        ValueRef::Null => Datum::Null,
        ValueRef::Integer(value) => Datum::Integer(value),
        ValueRef::Real(value) => Datum::Float(value),
        ValueRef::Text(text) | ValueRef::Blob(text) => Datum::Text(text),
    }
}

impl Sqlite {
    fn select(&self, columns: &str, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        let tx = self.0.unchecked_transaction()?;
        let mut select = tx.prepare_cached(&format!("SELECT {columns} FROM t WHERE rowid = ?"))?;
        let width = select.column_count();
        for &row in rows {
            bind(&mut select, 1, Datum::Integer(row as i64 + 1))?;
            let mut found = select.raw_query();
            let found = found.next()?.ok_or("a row is missing")?;
            (0..width).for_each(|position| sink.take(datum(found.get_ref_unwrap(position))));
        }
        Ok(())
    }
}

impl Reader for Sqlite {
    fn cells(&self, column: usize, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        self.select(&format!("c{column}"), rows, sink)
    }

    fn scan<S: Sink>(&self, column: usize, sink: &mut S) -> Result<()> {
        let mut select = self.0.prepare_cached(&format!("SELECT c{column} FROM t"))?;
        let mut rows = select.raw_query();
        while let Some(row) = rows.next()? {
            sink.take(datum(row.get_ref_unwrap(0)));
        }
        Ok(())
    }
}

impl Database for Sqlite {
    const NAME: &str = "sqlite";

    /// WAL mode starts after the load, which would otherwise write every page twice.
    fn load(table: &Table, folder: &Path) -> Result<()> {
        let definition = |(position, column): (usize, &Column)| match column.kind {
            Kind::Short | Kind::Long => format!("c{position} INTEGER"),
            Kind::Float => format!("c{position} REAL"),
            Kind::Text => format!("c{position} TEXT"),
        };
        let definitions: Vec<_> = table.columns.iter().enumerate().map(definition).collect();
        let mut db = connect(folder)?;
        let tx = db.transaction()?;
        tx.execute_batch(&format!("CREATE TABLE t ({})", definitions.join(", ")))?;
        let mut insert = tx.prepare(&format!("INSERT INTO t VALUES ({})", vec!["?"; definitions.len()].join(", ")))?;
        for row in 0..table.len() {
            (1..)
                .zip(&table.columns)
                .try_for_each(|(parameter, column)| bind(&mut insert, parameter, column.get(row)))?;
            insert.raw_execute()?;
        }
        drop(insert);
        tx.commit()?;
        db.execute_batch("PRAGMA journal_mode = WAL")?;
        Self(db).close()
    }

    fn open(_: &Table, folder: &Path) -> Result<Self> {
        connect(folder).map(Self)
    }

    fn rows(&self, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        self.select("*", rows, sink)
    }

    fn commit(&mut self, column: usize, rows: &[u64], values: &Column, part: Range<usize>) -> Result<()> {
        let tx = self.0.transaction()?;
        let mut update = tx.prepare_cached(&format!("UPDATE t SET c{column} = ? WHERE rowid = ?"))?;
        for (&row, at) in rows.iter().zip(part) {
            bind(&mut update, 1, values.get(at))?;
            bind(&mut update, 2, Datum::Integer(row as i64 + 1))?;
            update.raw_execute()?;
        }
        drop(update);
        Ok(tx.commit()?)
    }

    fn checkpoint(&mut self) -> Result<()> {
        Ok(self.0.execute_batch("PRAGMA wal_checkpoint(RESTART)")?)
    }

    fn close(self) -> Result<()> {
        Ok(self.0.close().map_err(|(_, error)| error)?)
    }
}
