//! A tiny database that keeps its table in entrocol: the calls that a host of your own needs.
//!
//!     cargo run --example embed
//!
//! The host learns the columns at run time, so it reads and writes them as `Value`. The SQLite and DataFusion
//! crates under `integrations/` make the same calls.

use std::ops::Bound;
use std::sync::Arc;

use entrocol::{ColumnType, DataType, Predicate, Result, Snapshot, Store, Transaction, Value};

/// Rows are tested this many at a time, so a table of any size takes the same memory.
const WINDOW_ROWS: u64 = 1 << 16;

/// A column's name and a test of it.
type Where<'a> = (&'a str, Predicate);

enum Statement<'a> {
    Insert(Vec<Vec<Value>>),
    Update(&'a str, Value, Where<'a>),
    Delete(Where<'a>),
}

/// Gives `visit` the numbers of the live rows that match. The store tests them, and builds no values to do so.
fn find(snapshot: &Snapshot, (name, test): &Where<'_>, mut visit: impl FnMut(&[u64]) -> Result<()>) -> Result<()> {
    let (column, len) = (snapshot.column::<Value>(name)?, snapshot.table()?.len());
    (0..len).step_by(WINDOW_ROWS as usize).try_for_each(|start| {
        let matches = snapshot.filter(&column, start..len.min(start + WINDOW_ROWS), test)?;
        visit(&matches.ones().map(|index| start + index).collect::<Vec<_>>())
    })
}

/// Any number of connections, on any threads, share one open store.
struct Connection {
    store: Arc<Store>,
    tx: Option<Transaction>,
}

impl Connection {
    /// Decodes only the column that is asked for, and only at the rows that match.
    fn select(&self, name: &str, condition: &Where<'_>) -> Result<Vec<Value>> {
        // A transaction reads its own changes. Anyone else reads the newest commit, without waiting.
        let snapshot = self.tx.as_deref().cloned().unwrap_or_else(|| self.store.snapshot());
        let (column, mut values) = (snapshot.column::<Value>(name)?, Vec::new());
        find(&snapshot, condition, |rows| snapshot.take(&column, rows).map(|found| values.extend(found)))?;
        Ok(values)
    }

    /// Runs a statement in the connection's transaction, all of it or none.
    fn execute(&mut self, statement: Statement<'_>) -> Result<()> {
        let tx = match &mut self.tx {
            Some(tx) => tx,
            // `try_begin` lets the host report "busy" in its own way. `begin` would wait.
            none => none.insert(self.store.try_begin()?),
        };
        // Rows are chosen from the table as it was, while the transaction moves on.
        let (start, before) = (tx.savepoint(), Snapshot::clone(tx));
        let result = match statement {
            Statement::Insert(rows) => rows.iter().try_for_each(|row| tx.insert_row(row).map(drop)),
            Statement::Update(name, value, condition) => before.column::<Value>(name).and_then(|column| {
                find(&before, &condition, |rows| rows.iter().try_for_each(|&row| tx.update(&column, row, &value)))
            }),
            Statement::Delete(condition) => {
                find(&before, &condition, |rows| rows.iter().try_for_each(|&row| tx.erase_row(row)))
            }
        };
        result.or_else(|error| tx.rollback_to(&start).and(Err(error)))
    }

    /// Durable on return. Dropping the transaction instead rolls it back.
    fn commit(&mut self) -> Result<()> {
        self.tx.take().map_or(Ok(()), Transaction::commit)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let store = Arc::new(Store::create(folder.path().join("orders.ecol"))?);
    let mut tx = store.begin()?;
    tx.create_column_with_type("status", ColumnType::new(DataType::String, false))?;
    tx.create_column_with_type("cents", ColumnType::new(DataType::U32, true))?;
    tx.commit()?;

    let [mut writer, reader] = [(); 2].map(|()| Connection { store: store.clone(), tx: None });
    let text = |text: &str| Value::String(text.to_owned());
    let order = |status, cents| vec![text(status), Value::Int(cents)];
    writer.execute(Statement::Insert(vec![order("new", 1250), order("new", 40), order("paid", 990)]))?;

    let failed = writer.execute(Statement::Insert(vec![order("new", 5000), order("new", -1)]));
    println!("a statement with one bad row adds none: {}", failed.expect_err("-1 is no u32"));

    let large = Predicate::Range(Bound::Included(Value::Int(1000)), Bound::Unbounded);
    writer.execute(Statement::Update("status", text("paid"), ("cents", large)))?;
    writer.execute(Statement::Delete(("status", Predicate::Equal(text("new")))))?;

    let paid = ("status", Predicate::Equal(text("paid")));
    println!("before the commit, the writer sees {:?}", writer.select("cents", &paid)?);
    println!("and another connection sees {:?}", reader.select("cents", &paid)?);
    writer.commit()?;
    println!("after it, that one sees {:?}", reader.select("cents", &paid)?);
    Ok(())
}
