//! A store with its default options, whose types are learnt at run time, as a host's are.

use std::ops::Range;
use std::path::Path;

use entrocol::{Rows, Store, Value, ValueRef, arrow};

use super::{Database, Reader, Sink};
use crate::Result;
use crate::data::{Column, Datum, Table};

const FILE: &str = "table.ecol";

pub struct Entrocol {
    store: Store,
    columns: Vec<entrocol::Column<Value>>,
}

#[inline]
fn datum(value: ValueRef<'_>) -> Datum<'_> {
    match value {
        ValueRef::Bool(value) => Datum::Integer(value.into()),
        ValueRef::Int(value) | ValueRef::Time(value) | ValueRef::Timestamp(value) => Datum::Integer(value),
        ValueRef::UInt(value) => Datum::Integer(value as i64),
        ValueRef::Decimal(digits) => Datum::Integer(digits as i64),
        ValueRef::Date(days) => Datum::Integer(days.into()),
        ValueRef::F32(value) => Datum::Float(value.into()),
        ValueRef::F64(value) => Datum::Float(value),
        ValueRef::String(text) => Datum::Text(text.as_bytes()),
        ValueRef::Null => Datum::Null,
        _ => unreachable!("no source column has such a type"),
    }
}

impl Reader for Entrocol {
    fn cells(&self, column: usize, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        let snapshot = self.store.snapshot();
        let column = &self.columns[column];
        for &row in rows {
            sink.take(datum((&snapshot.query(column, row)?).into()));
        }
        Ok(())
    }

    fn scan<S: Sink>(&self, column: usize, sink: &mut S) -> Result<()> {
        let scan = arrow::Scan::new(self.store.snapshot().table()?).columns([self.columns[column].clone()]);
        for batch in scan {
            let batch = std::hint::black_box(batch?);
            if S::LOOKS {
                Table::new(batch)?.columns[0].iter().for_each(|datum| sink.take(datum));
            }
        }
        Ok(())
    }
}

impl Database for Entrocol {
    const NAME: &str = crate::settings::OURS;

    fn load(table: &Table, folder: &Path) -> Result<()> {
        let store = Store::create(folder.join(FILE))?;
        let mut tx = store.begin()?;
        arrow::append(&mut tx, &table.batch)?;
        tx.commit()?;
        Ok(store.close()?)
    }

    fn open(_: &Table, folder: &Path) -> Result<Self> {
        let store = Store::open(folder.join(FILE))?;
        Ok(Self { columns: store.snapshot().columns(), store })
    }

    fn rows(&self, rows: &[u64], sink: &mut impl Sink) -> Result<()> {
        let snapshot = self.store.snapshot();
        let mut buffer = Rows::new();
        for &row in rows {
            snapshot.read_row(&self.columns, row, &mut buffer)?;
            buffer.row(0).for_each(|value| sink.take(datum(value)));
        }
        Ok(())
    }

    fn commit(&mut self, column: usize, rows: &[u64], values: &Column, part: Range<usize>) -> Result<()> {
        let column = &self.columns[column];
        let values = arrow::to_values(&values.array.slice(part.start, part.len()), &column.column_type().data_type)?;
        let mut tx = self.store.begin()?;
        rows.iter().zip(&values).try_for_each(|(&row, value)| tx.update(column, row, value))?;
        Ok(tx.commit()?)
    }

    fn checkpoint(&mut self) -> Result<()> {
        Ok(self.store.checkpoint()?)
    }

    fn close(self) -> Result<()> {
        Ok(self.store.close()?)
    }
}
