//! A writer's rate of durable updates, alone and beside a reader in another process that refreshes without a pause.
//!
//! `cargo run --release -p entrocol-readers`

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use entrocol::Store;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const ROWS: u64 = 10_000_000;
const READS_PER_REFRESH: usize = 1000;
/// The settings take turns this many times, since a machine has slow spells.
const ROUNDS: usize = 8;
const TURN: Duration = Duration::from_millis(500);

fn value(random: &mut SmallRng) -> u32 {
    random.random::<u32>().leading_zeros() * 8 + random.random_range(0..8)
}

/// Reads until its standard input ends, and then prints how often it has refreshed.
fn read(path: &Path) -> Result<()> {
    let store = Store::open_beside_writer(path)?;
    let column = store.column::<u32>("v")?;
    let input = std::thread::spawn(|| std::io::stdin().read_to_end(&mut Vec::new()));
    let mut random = SmallRng::seed_from_u64(2);
    let mut refreshes = 0;
    print!(" ");
    std::io::stdout().flush()?;
    while !input.is_finished() {
        let snapshot = store.refresh()?;
        (0..READS_PER_REFRESH).try_for_each(|_| snapshot.query(&column, random.random_range(0..ROWS)).map(drop))?;
        refreshes += 1;
    }
    print!("{refreshes}");
    Ok(())
}

/// The updates a second of one turn.
fn write(store: &Store, batch: u64, random: &mut SmallRng) -> Result<f64> {
    let column = store.column::<u32>("v")?;
    let (start, mut updates) = (Instant::now(), 0);
    while start.elapsed() < TURN {
        let mut tx = store.begin()?;
        (0..batch).try_for_each(|_| tx.update(&column, random.random_range(0..ROWS), value(random)))?;
        tx.commit()?;
        updates += batch;
    }
    Ok(updates as f64 / start.elapsed().as_secs_f64())
}

/// What `turn` gives while another process reads `path`, and how often that has refreshed.
fn beside_reader(path: &Path, turn: impl FnOnce() -> Result<f64>) -> Result<(f64, f64)> {
    let mut command = Command::new(std::env::current_exe()?);
    let mut reader = command.arg(path).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    reader.stdout.as_mut().ok_or("the reader has no output")?.read_exact(&mut [0])?;
    let rate = turn()?;
    Ok((rate, String::from_utf8(reader.wait_with_output()?.stdout)?.parse()?))
}

fn main() -> Result<()> {
    if let Some(path) = std::env::args_os().nth(1) {
        return read(path.as_ref());
    }
    let folder = tempfile::tempdir()?;
    let store = Store::create(folder.path().join("t.ecol"))?;
    let mut random = SmallRng::seed_from_u64(1);
    let mut tx = store.begin()?;
    let column = tx.create_column::<u32>("v")?;
    tx.extend(&column, (0..ROWS).map(|_| value(&mut random)))?;
    tx.commit()?;
    let other = folder.path().join("other.ecol");
    store.backup(&other)?;
    println!(
        "| Updates a commit | Updates a second, alone | Beside a reader | Ratio | Its refreshes a second | Ratio if it reads another store |"
    );
    println!("| --: | --: | --: | --: | --: | --: |");
    for batch in [1, 1000] {
        let [mut alone, mut beside, mut refreshes, mut apart] = [0.0; 4];
        for _ in 0..ROUNDS {
            alone += write(&store, batch, &mut random)? / ROUNDS as f64;
            let (rate, count) = beside_reader(store.path(), || write(&store, batch, &mut random))?;
            beside += rate / ROUNDS as f64;
            refreshes += count / TURN.as_secs_f64() / ROUNDS as f64;
            apart += beside_reader(&other, || write(&store, batch, &mut random))?.0 / ROUNDS as f64;
        }
        println!(
            "| {batch} | {alone:.0} | {beside:.0} | {:.2} | {refreshes:.0} | {:.2} |",
            beside / alone,
            apart / alone
        );
    }
    Ok(())
}
