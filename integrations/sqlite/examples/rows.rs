//! Times the read of a whole row of any store, beside a native SQLite table of the same values.
//!
//!     cargo run --release --example rows -- orders.ecol lineitem.ecol
//!
//! The native table has integers for dates, times and decimals, which are its fastest form.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use entrocol::{Rows, Store, Table, Value, ValueRef};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rusqlite::types::{Value as SqlValue, ValueRef as SqlRef};
use rusqlite::{Connection, Statement};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 5;
const SAMPLES_PER_ROUND: usize = 500;
/// Few enough that most samples are not interrupted by another process.
const LOOKUPS_PER_SAMPLE: usize = 50;
/// The whole table fits in the map and in the cache, and no lookup takes a lock.
const SETTINGS: &str = "PRAGMA mmap_size = 2147418112; PRAGMA cache_size = -1000000; PRAGMA locking_mode = EXCLUSIVE;";

fn native_value(value: ValueRef<'_>) -> Result<SqlValue> {
    Ok(match value {
        ValueRef::Null => SqlValue::Null,
        ValueRef::Bool(flag) => flag.into(),
        ValueRef::Int(integer) | ValueRef::Time(integer) | ValueRef::Timestamp(integer) => integer.into(),
        ValueRef::UInt(integer) => i64::try_from(integer)?.into(),
        ValueRef::Decimal(digits) => i64::try_from(digits)?.into(),
        ValueRef::Date(days) => days.into(),
        ValueRef::F32(float) => f64::from(float).into(),
        ValueRef::F64(float) => float.into(),
        ValueRef::String(text) => text.to_owned().into(),
        ValueRef::Bytes(bytes) => bytes.to_vec().into(),
        other => return Err(format!("{other:?} has no native form").into()),
    })
}

/// A database with the store as `virtual_table` and a copy as `native_table`.
fn database(store: &Path, table: &Table, folder: &Path) -> Result<Connection> {
    let db = Connection::open(folder.join("rows.db"))?;
    entrocol_sqlite::register(&db)?;
    let names: Vec<_> = (0..table.columns().len()).map(|index| format!("c{index}")).collect();
    let (names, places) = (names.join(", "), ", ?".repeat(names.len()));
    db.execute_batch(&format!(
        "{SETTINGS} CREATE VIRTUAL TABLE virtual_table USING entrocol('{}', mode=ro);
         CREATE TABLE native_table({names}); BEGIN",
        store.canonicalize()?.display()
    ))?;
    let mut insert = db.prepare(&format!("INSERT INTO native_table(rowid, {names}) VALUES (?{places})"))?;
    let mut rows = Rows::new();
    for row in 0..table.len() {
        table.snapshot().read_row(table.columns(), row, &mut rows)?;
        let values = [ValueRef::UInt(row)].into_iter().chain(rows.row(0)).map(native_value);
        insert.execute(rusqlite::params_from_iter(values.collect::<Result<Vec<_>>>()?))?;
    }
    drop(insert);
    db.execute_batch("COMMIT; BEGIN")?;
    Ok(db)
}

fn select(statement: &mut Statement<'_>, row: u64) -> Result<()> {
    let width = statement.column_count();
    let mut found = statement.query([row as i64])?;
    let found = found.next()?.ok_or("a row is missing")?;
    for index in 0..width {
        black_box::<SqlRef<'_>>(found.get_ref(index)?);
    }
    Ok(())
}

/// The nanoseconds that a row takes in each way: the median sample of some rounds, in which they take turns.
fn measure(path: &Path) -> Result<[f64; 4]> {
    let store = Store::open_read_only(path)?;
    let table = store.snapshot().table()?;
    let folder = tempfile::tempdir()?;
    let db = database(path, &table, folder.path())?;
    let mut native = db.prepare("SELECT * FROM native_table WHERE rowid = ?")?;
    let mut virtual_ = db.prepare("SELECT * FROM virtual_table WHERE rowid = ?")?;
    let mut buffer = Rows::new();
    let mut ways: [&mut dyn FnMut(u64) -> Result<()>; 4] = [
        &mut |row| select(&mut native, row),
        &mut |row| {
            table.snapshot().read_row(table.columns(), row, &mut buffer)?;
            buffer.row(0).for_each(|value| _ = black_box(value));
            Ok(())
        },
        &mut |row| {
            black_box::<Vec<Value>>(table.row(row)?);
            Ok(())
        },
        &mut |row| select(&mut virtual_, row),
    ];
    let mut random = StdRng::seed_from_u64(1);
    let mut samples = [const { Vec::new() }; 4];
    for _ in 0..ROUNDS {
        for (way, samples) in ways.iter_mut().zip(&mut samples) {
            for _ in 0..SAMPLES_PER_ROUND {
                let rows = [(); LOOKUPS_PER_SAMPLE].map(|()| random.random_range(0..table.len()));
                let start = Instant::now();
                rows.into_iter().try_for_each(&mut *way)?;
                samples.push(start.elapsed());
            }
        }
    }
    Ok(samples.map(|mut samples| {
        samples.sort();
        samples[samples.len() / 2].as_nanos() as f64 / LOOKUPS_PER_SAMPLE as f64
    }))
}

fn main() -> Result<()> {
    println!("| A whole row, SQLite {} | Native | `read_row` | `Table::row` | Virtual table |", rusqlite::version());
    println!("| --- | --: | --: | --: | --: |");
    for path in std::env::args_os().skip(1) {
        let path = Path::new(&path);
        let nanoseconds = measure(path)?;
        let shown = nanoseconds.map(|time| format!("{time:.0} ns, {:.2} ×", time / nanoseconds[0]));
        println!("| {} | {} |", path.file_stem().unwrap_or_default().display(), shown.join(" | "));
    }
    Ok(())
}
