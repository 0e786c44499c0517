//! Lookups and upserts by key, beside a SQLite table with a unique index. Every answer is checked.
//!
//! `cargo run --release -p entrocol-keys -- [ROWS]`

use std::path::Path;
use std::time::Instant;

use entrocol::{Store, Value};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rusqlite::{Connection, ToSql};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const USUAL_ROWS: u64 = 2_000_000;
const LOOKUPS: usize = 200_000;
/// A commit has this many upserts, of which half are new.
const BATCH_ROWS: u64 = 1000;
const COMMITS: u64 = 100;
/// The contenders take turns this many times, since a machine has slow spells.
const ROUNDS: u64 = 3;

/// The key of each row.
type Keys = fn(u64) -> Value;

const KEYS: [(&str, Keys); 4] = [
    ("Rising integers", |row| Value::Int((row * 8 + scattered(row) % 8) as i64)),
    ("Random integers", |row| Value::Int((scattered(row) >> 1) as i64)),
    ("Rising text", |row| Value::String(format!("order-{:010}", row * 3))),
    ("Random text", |row| Value::String(format!("{:016x}{:016x}", scattered(row), scattered(!row)))),
];

/// A permutation.
fn scattered(number: u64) -> u64 {
    let mixed = (number ^ number >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

fn row(key: Value, number: u64) -> [Value; 3] {
    let status = ["new", "paid", "shipped"][(scattered(number) % 3) as usize];
    [key, Value::Int((scattered(number) % 10_000) as i64), Value::String(status.into())]
}

trait Contender {
    /// The sum of the keys' row numbers.
    fn find(&self, keys: &[Value]) -> Result<u64>;
    /// The same, in one call where there is one for that.
    fn find_many(&self, keys: &[Value]) -> Result<u64> {
        self.find(keys)
    }
    /// One durable commit.
    fn upsert(&self, rows: &[[Value; 3]]) -> Result<()>;
}

impl Contender for Store {
    fn find(&self, keys: &[Value]) -> Result<u64> {
        let snapshot = self.snapshot();
        let column = snapshot.key().ok_or("there is no key")?;
        Ok(keys.iter().map(|key| snapshot.row_of(&column, key)).sum::<entrocol::Result<u64>>()?)
    }

    fn find_many(&self, keys: &[Value]) -> Result<u64> {
        let snapshot = self.snapshot();
        Ok(snapshot.rows_of(&snapshot.key().ok_or("there is no key")?, keys)?.into_iter().sum())
    }

    fn upsert(&self, rows: &[[Value; 3]]) -> Result<()> {
        let mut tx = self.begin()?;
        tx.upsert_rows(rows)?;
        Ok(tx.commit()?)
    }
}

fn bound(value: &Value) -> &dyn ToSql {
    match value {
        Value::Int(integer) => integer,
        Value::String(text) => text,
        _ => unreachable!("the table has no other type"),
    }
}

impl Contender for Connection {
    fn find(&self, keys: &[Value]) -> Result<u64> {
        let _one_read = self.unchecked_transaction()?;
        let mut find = self.prepare("SELECT rowid - 1 FROM t WHERE id = ?")?;
        let rows = keys.iter().map(|key| find.query_row([bound(key)], |row| row.get::<_, i64>(0)));
        Ok(rows.sum::<rusqlite::Result<i64>>()? as u64)
    }

    fn upsert(&self, rows: &[[Value; 3]]) -> Result<()> {
        let tx = self.unchecked_transaction()?;
        let sql =
            "INSERT INTO t VALUES (?, ?, ?) ON CONFLICT (id) DO UPDATE SET n = excluded.n, status = excluded.status";
        let mut upsert = self.prepare(sql)?;
        rows.iter().try_for_each(|row| upsert.execute(row.each_ref().map(bound)).map(drop))?;
        Ok(tx.commit()?)
    }
}

fn load_store(path: &Path, rows: &[[Value; 3]]) -> Result<Store> {
    let store = Store::create(path)?;
    let mut tx = store.begin()?;
    for (place, name) in ["id", "n", "status"].into_iter().enumerate() {
        let data_type = if let Value::Int(_) = rows[0][place] { "i64" } else { "string" };
        let column = tx.create_column_with_type(name, entrocol::ColumnType::new(data_type.parse()?, false))?;
        tx.extend(&column, rows.iter().map(|row| &row[place]))?;
    }
    tx.set_key("id")?;
    tx.commit()?;
    store.checkpoint()?;
    Ok(store)
}

fn load_sqlite(path: &Path, rows: &[[Value; 3]]) -> Result<Connection> {
    let db = Connection::open(path)?;
    let id = if let Value::Int(_) = rows[0][0] { "INTEGER" } else { "TEXT" };
    db.execute_batch(&format!(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         PRAGMA mmap_size = 2000000000; PRAGMA cache_size = -262144;
         CREATE TABLE t(id {id} NOT NULL UNIQUE, n INTEGER, status TEXT)"
    ))?;
    db.upsert(rows)?;
    db.execute_batch("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")?;
    Ok(db)
}

/// The microseconds of each of `count` operations.
fn timed(count: u64, work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64() * 1e6 / count as f64)
}

/// The times of our lookups one by one and together, and of SQLite's.
fn time_lookups([ours, peer]: [&dyn Contender; 2], key: Keys, len: u64, random: &mut SmallRng) -> Result<[f64; 3]> {
    let mut best = [f64::INFINITY; 3];
    for _ in 0..ROUNDS {
        for (way, best) in best.iter_mut().enumerate() {
            let rows: Vec<u64> = (0..LOOKUPS).map(|_| random.random_range(0..len)).collect();
            let keys: Vec<Value> = rows.iter().map(|&row| key(row)).collect();
            let find = || match way {
                0 => ours.find(&keys),
                1 => ours.find_many(&keys),
                _ => peer.find_many(&keys),
            };
            let check = |sum: u64| if sum == rows.iter().sum() { Ok(()) } else { Err("a wrong row was found".into()) };
            *best = best.min(timed(LOOKUPS as u64, || find().and_then(check))?);
        }
    }
    Ok(best)
}

fn measure(name: &str, key: Keys, mut len: u64) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let rows: Vec<_> = (0..len).map(|number| row(key(number), number)).collect();
    let store = load_store(&folder.path().join("t.ecol"), &rows)?;
    let db = load_sqlite(&folder.path().join("t.db"), &rows)?;
    drop(rows);
    let index_bits = store.snapshot().stats()?.key.map_or(0, |key| key.stored_bytes) as f64 * 8.0 / len as f64;
    let contenders: [&dyn Contender; 2] = [&store, &db];
    let mut random = SmallRng::seed_from_u64(1);
    let loaded = time_lookups(contenders, key, len, &mut random)?;

    // Upkeep comes in waves, so all the commits count, and not the best of them.
    let mut upserts = [0.0; 2];
    for _ in 0..ROUNDS {
        let batches = Vec::from_iter((0..COMMITS).map(|_| {
            let old = rand::seq::index::sample(&mut random, len as usize, BATCH_ROWS as usize / 2);
            let numbers = old.into_iter().zip(len..).flat_map(|(old, new)| [old as u64, new]);
            len += BATCH_ROWS / 2;
            Vec::from_iter(numbers.map(|number| row(key(number), number + len)))
        }));
        for (total, contender) in upserts.iter_mut().zip(contenders) {
            *total += timed(ROUNDS * COMMITS * BATCH_ROWS, || batches.iter().try_for_each(|it| contender.upsert(it)))?;
        }
    }
    let later = time_lookups(contenders, key, len, &mut random)?;
    let [upsert, sqlite_upsert] = upserts;
    let pair = |ours: f64, theirs: f64| format!("{ours:.2} | {:.1}", theirs / ours);
    let lookups = |[one, many, sqlite]: [f64; 3]| format!("{} | {:.1}", pair(one, sqlite), sqlite / many);
    let pairs = [lookups(loaded), pair(upsert, sqlite_upsert), lookups(later)];
    println!("| {name} | {index_bits:.1} | {} |", pairs.join(" | "));
    Ok(())
}

fn main() -> Result<()> {
    let rows = std::env::args().nth(1).map_or(Ok(USUAL_ROWS), |rows| rows.parse())?;
    println!(
        "| Key | Index, bits a row | Lookup, µs | × SQLite's rate | ×, many | Upsert, µs | × | Lookup later, µs | × | ×, many |"
    );
    println!("| --- | --: | --: | --: | --: | --: | --: | --: | --: | --: |");
    KEYS.into_iter().try_for_each(|(name, key)| measure(name, key, rows))
}
