//! Stores ten million rows, changes some, reopens the file and reads it, with the size and the time
//! of each step.

use std::time::Instant;

use entrocol::{Result, Store};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const ROWS: u64 = 10_000_000;
const UPDATES: u64 = 200_000;
const QUERIES: u64 = 1_000_000;

/// An HTTP status, as a busy server might log them.
fn status(rng: &mut SmallRng) -> u16 {
    match rng.random_range(0..1000) {
        0..800 => 200,
        800..900 => 304,
        900..950 => 404,
        950..980 => 301,
        980..995 => 403,
        _ => 500,
    }
}

fn timed(what: &str, count: u64, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let start = Instant::now();
    work()?;
    println!("{what:<44}{:>10.1} ns each", start.elapsed().as_nanos() as f64 / count as f64);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let (path, mut rng) = (folder.path().join("requests.ecol"), SmallRng::seed_from_u64(1));
    let mut rows: Vec<u16> = (0..ROWS).map(|_| status(&mut rng)).collect();

    let store = Store::create(&path)?;
    timed("load 10 million rows", ROWS, || {
        let mut tx = store.begin()?;
        let column = tx.create_column::<u16>("status")?;
        tx.extend_from_slice(&column, &rows)?;
        tx.commit()
    })?;
    let column = store.column::<u16>("status")?;
    timed("update, 1,000 to a durable commit", UPDATES, || {
        for _ in 0..UPDATES / 1000 {
            let mut tx = store.begin()?;
            for _ in 0..1000 {
                let row = rng.random_range(0..ROWS);
                rows[row as usize] = status(&mut rng);
                tx.update(&column, row, rows[row as usize])?;
            }
            tx.commit()?;
        }
        store.close()
    })?;

    let store = Store::open(&path)?;
    let (snapshot, column) = (store.snapshot(), store.column::<u16>("status")?);
    let wanted: Vec<u64> = (0..QUERIES).map(|_| rng.random_range(0..ROWS)).collect();
    let (mut found, mut scanned) = (Vec::new(), Vec::new());
    timed("reopen, then query a random row", QUERIES, || {
        wanted.iter().try_for_each(|&row| snapshot.query(&column, row).map(|value| found.push(value)))
    })?;
    timed("scan", ROWS, || snapshot.scan(&column, 0..ROWS, &mut scanned))?;
    assert!(scanned == rows && wanted.iter().zip(found).all(|(&row, value)| rows[row as usize] == value));

    let stats = snapshot.stats()?;
    let (entropy, stored) = (stats.columns[0].entropy_bits_per_row, stats.file_bytes as f64 * 8.0 / ROWS as f64);
    println!("\nentropy    {entropy:.3} bits per row");
    println!("whole file {stored:.3} bits per row, {} bytes: {:.3} × the entropy", stats.file_bytes, stored / entropy);
    Ok(())
}
