//! What is done to the stores. Each takes its number of rows.

use entrocol::testing::texts::{Language, sentence, url};
use entrocol::{Result, Transaction};
use entrocol_support::workloads::{Source, rng};
use rand::RngExt;
use rand::rngs::SmallRng;

use crate::meter::Metered;

pub struct Workload {
    pub name: &'static str,
    pub rows: u64,
    pub run: fn(u64) -> Result<Metered>,
}

/// The first is the one that the others are held against.
pub const WORKLOADS: &[Workload] = &[
    Workload { name: "steady", rows: 40_000_000, run: |rows| updates(rows, None) },
    Workload { name: "truncations", rows: 40_000_000, run: |rows| updates(rows, Some(50)) },
    Workload { name: "appends", rows: 20_000_000, run: appends },
    Workload { name: "widening", rows: 10_000_000, run: widening },
    Workload { name: "short-handles", rows: 100_000_000, run: short_handles },
    Workload { name: "drift-by-handles", rows: 10_000_000, run: drift_by_handles },
    Workload { name: "urls", rows: 2_000_000, run: urls },
    Workload { name: "repeated-urls", rows: 4_000_000, run: repeated_urls },
    Workload { name: "new-language", rows: 500_000, run: |rows| new_language(rows, None) },
    Workload { name: "new-language-by-handles", rows: 500_000, run: |rows| new_language(rows, Some(20)) },
    Workload { name: "map", rows: 2_000_000, run: map },
];

const COLUMN: &str = "v";
/// The updates in a commit.
const BATCH: u64 = 100;
/// Enough updates for several sweeps of a file of any size.
const UPDATES: u64 = 2_000_000;

fn numbers(rows: u64) -> Result<(Metered, Source)> {
    let source = Source::new("zipf-256", 0);
    let mut random = rng(1);
    let metered = Metered::new(|tx| {
        let column = tx.create_column::<u64>(COLUMN)?;
        tx.extend(&column, (0..rows).map(|_| source.draw(&mut random)))
    })?;
    Ok((metered, source))
}

fn strings(rows: u64, string: impl Fn(u64) -> String) -> Result<Metered> {
    Metered::new(|tx| {
        let column = tx.create_column::<String>(COLUMN)?;
        tx.extend(&column, (0..rows).map(string))
    })
}

/// Sets `count` rows, at random, to what `value` gives.
fn update<T: entrocol::Element + entrocol::Input<T>>(
    tx: &mut Transaction,
    count: u64,
    random: &mut SmallRng,
    value: impl Fn(&mut SmallRng) -> T,
) -> Result<()> {
    let column = tx.column::<T>(COLUMN)?;
    let rows = tx.len(&column)?;
    (0..count).try_for_each(|_| tx.update(&column, random.random_range(0..rows), value(random)))
}

fn updates(rows: u64, commits_per_truncation: Option<u64>) -> Result<Metered> {
    let (mut metered, source) = numbers(rows)?;
    let mut random = rng(2);
    for number in 0..UPDATES / BATCH {
        metered.commit(|tx| {
            update(tx, BATCH, &mut random, |random| source.draw(random))?;
            let column = tx.column::<u64>(COLUMN)?;
            let cut_rows = commits_per_truncation.is_some_and(|commits| number % commits == 0);
            tx.truncate(&column, tx.len(&column)? - u64::from(cut_rows))
        })?;
    }
    Ok(metered)
}

fn appends(rows: u64) -> Result<Metered> {
    let (mut metered, source) = numbers(rows)?;
    let mut random = rng(2);
    for _ in 0..UPDATES / 1000 {
        metered.commit(|tx| update(tx, 1000, &mut random, |random| source.draw(random)))?;
        metered.commit(|tx| tx.extend(&tx.column::<u64>(COLUMN)?, (0..5000).map(|_| source.draw(&mut random))))?;
    }
    Ok(metered)
}

fn widening(rows: u64) -> Result<Metered> {
    let (mut metered, mut random) = (numbers(rows)?.0, rng(2));
    for _ in 0..3 * UPDATES / BATCH {
        metered.commit(|tx| update(tx, BATCH, &mut random, |random| u64::from(random.random::<u32>())))?;
    }
    Ok(metered)
}

fn short_handles(rows: u64) -> Result<Metered> {
    let (mut metered, source) = numbers(rows)?;
    let mut random = rng(2);
    for _ in 0..100 {
        metered.commit(|tx| update(tx, 1, &mut random, |random| source.draw(random)))?;
        metered.close()?;
    }
    Ok(metered)
}

/// Each handle makes too few updates to pay for a rebuild.
fn drift_by_handles(rows: u64) -> Result<Metered> {
    let (mut metered, mut random) = (numbers(rows)?.0, rng(2));
    let source = Source::new("zipf-256", 1);
    for _ in 0..200 {
        (0..10).try_for_each(|_| metered.commit(|tx| update(tx, 1000, &mut random, |random| source.draw(random))))?;
        metered.close()?;
    }
    Ok(metered)
}

fn replace_strings(mut metered: Metered, count: u64, string: impl Fn(u64) -> String) -> Result<Metered> {
    let mut random = rng(2);
    for _ in 0..count / BATCH {
        metered.commit(|tx| update(tx, BATCH, &mut random, |random| string(random.random())))?;
    }
    Ok(metered)
}

fn urls(rows: u64) -> Result<Metered> {
    replace_strings(strings(rows, url)?, UPDATES / 2, url)
}

/// A large dictionary, whose strings give way to as many others.
fn repeated_urls(rows: u64) -> Result<Metered> {
    let distinct = rows / 16;
    let loaded = strings(rows, |row| url((row.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20) % distinct))?;
    replace_strings(loaded, UPDATES, |number| url(distinct + number % distinct))
}

fn new_language(rows: u64, commits_per_handle: Option<u64>) -> Result<Metered> {
    let mut metered = strings(rows, |row| sentence(Language::English, row))?;
    let mut random = rng(2);
    for number in 0..rows / BATCH {
        metered.commit(|tx| update(tx, BATCH, &mut random, |random| sentence(Language::Russian, random.random())))?;
        if commits_per_handle.is_some_and(|commits| number % commits == 0) {
            metered.close()?;
        }
    }
    Ok(metered)
}

/// Fills a map, and empties it.
fn map(keys: u64) -> Result<Metered> {
    let mut metered = Metered::new(|tx| tx.create_map(COLUMN, u64::MAX, 999).map(drop))?;
    for is_filling in [true, false] {
        let mut random = rng(2);
        for _ in 0..keys / BATCH {
            metered.commit(|tx| {
                let map = tx.map(COLUMN)?;
                (0..BATCH).try_for_each(|value| match is_filling {
                    true => map.insert(tx, random.random(), value).map(drop),
                    false => map.remove(tx, random.random()).map(drop),
                })
            })?;
        }
    }
    Ok(metered)
}
