//! Measures the flights3m table as a virtual table and as a native one, and prints a Markdown table.
//!
//!     cargo run --release --example bench -- flights3m.ecol
//!
//! It works on copies in a temporary folder beside the store. Every answer is checked against the other tables'.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Instant;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rusqlite::Connection;
use rusqlite::types::ValueRef;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 5;
const LOOKUPS: usize = 200_000;
const BATCHED_UPDATES: usize = 100_000;
const SINGLE_UPDATES: usize = 500;
/// Each commit is synced, as a store's is, and the whole table fits in the map and in the cache.
const SETTINGS: &str = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA mmap_size = 2147418112;
                        PRAGMA cache_size = -1000000; PRAGMA temp_store = MEMORY; PRAGMA locking_mode = EXCLUSIVE;";

/// One way to keep the table `f`: a database, and the store if it has one.
struct Subject {
    files: Vec<PathBuf>,
}

impl Subject {
    fn connect(&self) -> Result<Connection> {
        let db = Connection::open(&self.files[0])?;
        entrocol_sqlite::register(&db)?;
        db.execute_batch(SETTINGS)?;
        Ok(db)
    }

    fn bytes(&self) -> Result<f64> {
        self.files.iter().map(|file| Ok(file.metadata()?.len() as f64)).sum()
    }
}

/// The virtual table, the native one, and the native one with an index that covers the filtered count.
fn subjects(store: &Path, folder: &Path) -> Result<[Subject; 3]> {
    let subject = |files: &[&str]| Subject { files: files.iter().map(|file| folder.join(file)).collect() };
    let [virtual_, native, indexed] = [&["virtual.db", "f.ecol"][..], &["native.db"], &["indexed.db"]].map(subject);
    std::fs::copy(store, &virtual_.files[1])?;
    virtual_.connect()?.execute_batch("CREATE VIRTUAL TABLE f USING entrocol('f.ecol')")?;
    // Whole seconds are the smallest and fastest form that a native table has for a time.
    native.connect()?.execute_batch(
        "CREATE VIRTUAL TABLE source USING entrocol('f.ecol');
         CREATE TABLE f(id INTEGER PRIMARY KEY, date INTEGER, delay INTEGER, distance INTEGER, origin TEXT,
                        destination TEXT) STRICT;
         INSERT INTO f SELECT rowid, unixepoch(date), delay, distance, origin, destination FROM source;
         DROP TABLE source; VACUUM; ANALYZE;",
    )?;
    std::fs::copy(&native.files[0], &indexed.files[0])?;
    indexed.connect()?.execute_batch("CREATE INDEX by_origin ON f(origin, delay); ANALYZE;")?;
    Ok([virtual_, native, indexed])
}

/// Runs a query once for each of `rowids`, or just once, and folds the last `checked` columns into a checksum.
fn read(db: &Connection, sql: &str, rowids: &[i64], checked: usize) -> Result<u64> {
    let (mut statement, mut checksum) = (db.prepare(sql)?, 0u64);
    let width = statement.column_count();
    db.execute_batch("BEGIN")?;
    for run in 0..rowids.len().max(1) {
        let mut rows = statement.query(rusqlite::params_from_iter(rowids.get(run)))?;
        while let Some(row) = rows.next()? {
            for index in width - checked..width {
                let number = match row.get_ref(index)? {
                    ValueRef::Integer(integer) => integer as u64,
                    ValueRef::Text(text) => text.iter().fold(0u64, |hash, &byte| hash.rotate_left(8) ^ u64::from(byte)),
                    _ => 0,
                };
                checksum = checksum.wrapping_mul(1_000_003).wrapping_add(number);
            }
        }
    }
    db.execute_batch("COMMIT")?;
    Ok(checksum)
}

/// Opens, updates and closes. Closing takes the final checkpoint of either kind of table.
fn write(subject: &Subject, updates: &[(i64, i64)], per_commit: usize, is_close_timed: bool) -> Result<f64> {
    let db = subject.connect()?;
    let mut statement = db.prepare("UPDATE f SET delay = ? WHERE rowid = ?")?;
    let (mut begin, mut commit) = (db.prepare("BEGIN")?, db.prepare("COMMIT")?);
    let start = Instant::now();
    for batch in updates.chunks(per_commit) {
        begin.execute([])?;
        for &(rowid, delay) in batch {
            if statement.execute([delay, rowid])? != 1 {
                return Err(format!("row {rowid} was not updated").into());
            }
        }
        commit.execute([])?;
    }
    let committed = start.elapsed();
    drop((statement, begin, commit));
    db.close().map_err(|(_, error)| error)?;
    Ok(if is_close_timed { start.elapsed() } else { committed }.as_secs_f64())
}

/// The median seconds of each subject, over rounds in which they take turns.
fn medians(mut round: impl FnMut() -> Result<[f64; 3]>) -> Result<[f64; 3]> {
    let rounds = (0..ROUNDS).map(|_| round()).collect::<Result<Vec<_>>>()?;
    Ok([0, 1, 2].map(|subject| {
        let mut seconds: Vec<_> = rounds.iter().map(|round| round[subject]).collect();
        seconds.sort_by(f64::total_cmp);
        seconds[ROUNDS / 2]
    }))
}

fn each<T>(mut measure: impl FnMut(usize) -> Result<T>) -> Result<[T; 3]> {
    Ok([measure(0)?, measure(1)?, measure(2)?])
}

fn timed_reads(dbs: &[Connection; 3], sql: &str, rowids: &[i64], checked: usize) -> Result<[f64; 3]> {
    // This run also warms the caches.
    let expected = read(&dbs[1], sql, rowids, checked)?;
    medians(|| {
        each(|subject| {
            let start = Instant::now();
            if read(&dbs[subject], sql, rowids, checked)? != expected {
                return Err(format!("the tables disagree on {sql}").into());
            }
            Ok(start.elapsed().as_secs_f64() / rowids.len().max(1) as f64)
        })
    })
}

fn print_row(name: &str, amounts: [f64; 3], unit: &str, per_unit: f64) {
    let show = |amount: f64| format!("{:.*} {unit}", if amount / per_unit < 100.0 { 2 } else { 0 }, amount / per_unit);
    println!("| {name} | {} | {:.2} |", amounts.map(show).join(" | "), amounts[0] / amounts[1]);
}

fn main() -> Result<()> {
    let store =
        std::env::args_os().nth(1).ok_or("give the path of the store that `entrocol import` made of flights3m")?;
    let store = Path::new(&store).canonicalize()?;
    let folder = tempfile::tempdir_in(store.parent().ok_or("the store is in no folder")?)?;
    let subjects = subjects(&store, folder.path())?;
    let sizes = || each(|subject| subjects[subject].bytes());
    let connections = || each(|subject| subjects[subject].connect());

    println!("| SQLite {} | Virtual table | Native | Native, indexed | Virtual / native |", rusqlite::version());
    println!("| --- | --: | --: | --: | --: |");
    print_row("Size", sizes()?, "MB", 1e6);

    let dbs = connections()?;
    let mut delays: Vec<i64> = dbs[1]
        .prepare("SELECT delay FROM f ORDER BY rowid")?
        .query_map([], |row| row.get(0))?
        .collect::<rusqlite::Result<_>>()?;
    let mut random = StdRng::seed_from_u64(1);
    let rowids: Vec<_> = (0..LOOKUPS).map(|_| random.random_range(0..delays.len() as i64)).collect();
    let lookup = |columns| format!("SELECT {columns} FROM f WHERE rowid = ?");
    print_row("Lookup by rowid, one column", timed_reads(&dbs, &lookup("delay"), &rowids, 1)?, "µs", 1e-6);
    // The date is text in the one table and a number in the others, so it is read but not compared.
    let whole_row = lookup("date, delay, distance, origin, destination");
    print_row("Lookup by rowid, all five", timed_reads(&dbs, &whole_row, &rowids, 4)?, "µs", 1e-6);
    for (name, sql) in [
        ("Filtered count", "SELECT count(*) FROM f WHERE origin = 'SFO' AND delay > 60"),
        ("Sum of a column", "SELECT sum(distance) FROM f"),
    ] {
        print_row(name, timed_reads(&dbs, sql, &[], 1)?, "ms", 1e-3);
    }
    drop(dbs);

    for (name, count, per_commit) in [
        ("Update by rowid, 1,000 to a commit", BATCHED_UPDATES, 1000),
        ("Update by rowid, one to a commit", SINGLE_UPDATES, 1),
    ] {
        let seconds = medians(|| {
            // A new delay is that of another row, and differs from the old: SQLite skips a write that changes nothing.
            let draws = std::iter::repeat_with(|| {
                let [row, other] = [(); 2].map(|()| random.random_range(0..delays.len()));
                let delay = delays[other];
                (std::mem::replace(&mut delays[row], delay) != delay).then_some((row as i64, delay))
            });
            let updates: Vec<_> = draws.flatten().take(count).collect();
            each(|subject| Ok(write(&subjects[subject], &updates, per_commit, per_commit > 1)? / count as f64))
        })?;
        print_row(name, seconds, "µs", 1e-6);
    }
    print_row("Size after the updates", sizes()?, "MB", 1e6);

    let expected =
        delays.iter().fold(0u64, |checksum, &delay| checksum.wrapping_mul(1_000_003).wrapping_add(delay as u64));
    for db in connections()? {
        if read(&db, "SELECT delay FROM f ORDER BY rowid", &[], 1)? != expected {
            return Err("a table lost an update".into());
        }
    }
    Ok(())
}
