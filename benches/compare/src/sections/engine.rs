//! entrocol against itself, against the bare disk, and against SQLite's aggregates.

use std::hint::black_box;
use std::io::{Seek, Write};
use std::ops::{Bound, Range};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use entrocol::{Array, Predicate, Value};
use entrocol_support::workloads::{Source, Stream, changing_updates, column, stream};

use super::{MAIN_WORKLOADS, Output, Settings};
use crate::Result;
use crate::contenders::{Contender, Entrocol, Sqlite, Update};
use crate::data::words;
use crate::measure::{best_ns, check, each_ns, instruction_sets, random_rows, rerun};
use crate::table::{Table, at_least, at_most, figure, time};

const READS: usize = 500_000;
const TRIES: usize = 7;
const CHUNK_ROWS: usize = 1 << 16;
/// A virtual machine can lose its second core for seconds, so two ways are compared over longer.
const TURNS_FOR: Duration = Duration::from_secs(4);

/// Does `work` on each piece of `0..len`, on one thread or `two`. Each takes the next piece when it
/// is free, as in a query engine, and has a buffer of its own.
fn in_pieces(
    two: bool,
    len: usize,
    piece: usize,
    work: impl Fn(Range<usize>, &mut Vec<u32>) -> Result<()> + Sync,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let run = || {
        let (starts, mut buffer) = (std::iter::repeat_with(|| next.fetch_add(piece, Ordering::Relaxed)), Vec::new());
        starts.take_while(|&start| start < len).try_for_each(|start| work(start..len.min(start + piece), &mut buffer))
    };
    std::thread::scope(|scope| {
        let other = two.then(|| scope.spawn(run));
        run()?;
        other.map_or(Ok(()), |other| other.join().map_err(|_| "a thread panicked")?)
    })
}

/// The best times of two ways to do the same work, tried in turn so that noise falls on both.
fn in_turn(count: usize, mut work: impl FnMut(bool) -> Result<()>) -> Result<[f64; 2]> {
    let start = Instant::now();
    (0..).take_while(|&tries| tries < TRIES || start.elapsed() < TURNS_FOR).try_fold(
        [f64::INFINITY; 2],
        |[first, second], _| {
            Ok([first.min(each_ns(count, || work(false))?), second.min(each_ns(count, || work(true))?)])
        },
    )
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The median times of a commit of one update, and of writing as much over a file and syncing it.
fn single_commits(store: &mut Entrocol<u32>, updates: &[Update]) -> Result<[f64; 2]> {
    let (mut bare, mut commits, mut writes) = (tempfile::tempfile()?, Vec::new(), Vec::new());
    bare.write_all(&vec![0; updates.len() * 40])?;
    bare.sync_all()?;
    bare.rewind()?;
    for &(row, value) in updates {
        commits.push(each_ns(1, || Ok(store.column.update(row.into(), value as u32)?))?);
        writes.push(each_ns(1, || Ok(bare.write_all(&[1; 40]).and_then(|()| bare.sync_data())?))?);
    }
    Ok([median(commits), median(writes)])
}

/// The time of each of an array's first updates while its values drift.
fn update_times(stream: &Stream) -> Result<Vec<u32>> {
    let (mut array, mut times) = (Array::from_iter(words::<u32>(&stream.start)), vec![1u32; stream.start.len() / 4]);
    for (time, &(row, value)) in times.iter_mut().zip(&stream.updates) {
        let start = Instant::now();
        array.update(row.into(), value as u32)?;
        *time = start.elapsed().as_nanos() as u32;
    }
    Ok(times)
}

/// The median and the 99.99th percentile of updates; of as many waits of their mean time, which meet
/// the same interruptions; and of each update's quicker time in two runs, which meets next to none.
fn latencies(workload: &str, rows: usize) -> Result<[[f64; 2]; 3]> {
    let stream = stream("drift", workload, rows);
    let times = update_times(&stream)?;
    let mean = Duration::from_nanos(times.iter().map(|&time| u64::from(time)).sum::<u64>() / times.len() as u64);
    let wait = |_| {
        let start = Instant::now();
        std::iter::repeat_with(|| start.elapsed()).find(|&waited| waited >= mean).unwrap_or(mean).as_nanos() as u32
    };
    let waits = times.iter().map(wait).collect();
    let quicker = update_times(&stream)?.into_iter().zip(&times).map(|(second, &first)| second.min(first)).collect();
    Ok([times, waits, quicker].map(|mut times: Vec<u32>| {
        times.sort_unstable();
        [times[times.len() / 2], times[times.len() - 1 - times.len() / 10_000]].map(f64::from)
    }))
}

/// Each line's name, target and cell, for one workload.
fn operations_on(workload: &str, len: usize) -> Result<Vec<(&'static str, &'static str, String)>> {
    let (source, folder) = (Source::new(workload, 0), tempfile::tempdir()?);
    let mut model = source.column(len);
    let (values, rows) = (words::<u32>(&model), random_rows(len, READS, 0));
    let mut store = Entrocol::load(&values, folder.path())?;
    let (snapshot, column) = (store.store.snapshot(), store.column.clone());

    let [query, take] = in_turn(READS, |take| {
        if !take {
            return store.read(&rows).map(|sum| _ = black_box(sum));
        }
        rows.chunks(1000).try_for_each(|rows| Ok(_ = black_box(snapshot.take(&column, rows)?)))
    })?;
    check("take", snapshot.take(&column, &rows)?.into_iter().eq(rows.iter().map(|&row| values[row as usize])))?;
    let unpinned = best_ns(TRIES, READS, || rows.iter().try_for_each(|&row| Ok(_ = black_box(column.query(row)?))))?;
    let queries = in_turn(READS, |two| {
        in_pieces(two, READS, 1000, |piece, _| store.read(&rows[piece]).map(|sum| _ = black_box(sum)))
    })?;
    let scans = in_turn(len, |two| {
        in_pieces(two, len, CHUNK_ROWS, |rows, out| {
            out.clear();
            Ok(snapshot.scan(&column, rows.start as u64..rows.end as u64, black_box(out))?)
        })
    })?;
    let control = in_turn(len, |two| {
        in_pieces(two, len, CHUNK_ROWS, |rounds, _| {
            let stir = |lanes: [u64; 8], round| lanes.map(|lane| black_box(lane.rotate_left(7) ^ round as u64));
            black_box(rounds.fold([1; 8], stir));
            Ok(())
        })
    })?;
    let mut kept = Vec::new();
    let loads = in_turn(len, |two| {
        let folder = tempfile::tempdir()?;
        kept.push((Entrocol::load_on(1 + usize::from(two), &values, folder.path())?, folder));
        Ok(())
    })?;
    drop((kept, snapshot));

    let updates = changing_updates(&mut model, len / 3, |rng| source.draw(rng));
    let mut array = Array::from_iter(values);
    let array_query = best_ns(TRIES, READS, || rows.iter().try_for_each(|&row| Ok(_ = black_box(array.query(row)?))))?;
    let array_update = each_ns(updates.len(), || {
        Ok(updates.iter().try_for_each(|&(row, value)| array.update(row.into(), value as u32))?)
    })?;
    check("the array", rows.iter().all(|&row| array.query(row).ok() == Some(model[row as usize] as u32)))?;
    let [commit, bare] = single_commits(&mut store, &updates[..updates.len().min(2000)])?;
    updates[..len / 100].chunks(1000).try_for_each(|batch| store.commit(batch))?;
    let pending = best_ns(TRIES, READS, || store.read(&rows).map(|sum| _ = black_box(sum)))?;
    let [[middle, slowest], [_, interrupted], [own_middle, own_slowest]] = latencies(workload, len)?;
    Ok(vec![
        ("`Snapshot::query`", "", time(query)),
        ("`Column::query`, which takes a snapshot", "", time(unpinned)),
        ("`Snapshot::query`, 1% of the rows pending", "", time(pending)),
        ("`take` of 1,000 rows, per row", "", time(take)),
        ("its rate against `query`", "≥ 1.5 ×", at_least(query / take, 1.5)),
        ("One update, one durable commit", "", time(commit)),
        ("its time against a bare write and sync", "≤ 1.25 ×", at_most(commit / bare, 1.25)),
        ("`Array::query`", "", time(array_query)),
        ("`Array::update`", "", time(array_update)),
        ("its time against `Array::query`", "≤ 8 ×", at_most(array_update / array_query, 8.0)),
        ("`Array::update` under `drift`, median", "", time(middle)),
        ("its 99.99th percentile against the median", "≤ 100 ×", at_most(slowest / middle, 100.0)),
        ("the same for an idle loop, which is the machine's floor", "", format!("{} ×", figure(interrupted / middle))),
        ("the same for each update's quicker time in two runs", "", format!("{} ×", figure(own_slowest / own_middle))),
        ("Two threads against one: query", "≥ 1.7 ×", at_least(queries[0] / queries[1], 1.7)),
        ("scan", "≥ 1.7 ×", at_least(scans[0] / scans[1], 1.7)),
        ("load", "≥ 1.7 ×", at_least(loads[0] / loads[1], 1.7)),
        ("plain arithmetic, which is what the machine allows", "", format!("{} ×", figure(control[0] / control[1]))),
    ])
}

pub fn operations(settings: &Settings) -> Result<Output> {
    let columns =
        MAIN_WORKLOADS.iter().map(|workload| operations_on(workload, settings.rows)).collect::<Result<Vec<_>>>()?;
    let mut table = Table::new(1, &[&["Operation", "Target"][..], &MAIN_WORKLOADS].concat());
    for (line, (name, target, _)) in columns[0].iter().enumerate() {
        table.row([*name, *target].into_iter().chain(columns.iter().map(|column| column[line].2.as_str())));
    }
    Ok(table.into())
}

pub fn predicates(settings: &Settings) -> Result<Output> {
    let (values, folder) = (words::<u32>(&column("zipf-256", settings.rows)), tempfile::tempdir()?);
    let (own, sqlite) = (Entrocol::load(&values, folder.path())?, Sqlite::load(&values, folder.path())?);
    let (snapshot, column, rows) = (own.store.snapshot(), &own.column, || 0..values.len() as u64);
    let count = |predicate: Predicate| Ok(Value::UInt(snapshot.filter(column, rows(), &predicate)?.count_ones()));
    let between = || Predicate::Range(Bound::Included(Value::UInt(10)), Bound::Excluded(Value::UInt(99)));
    let queries: [(&str, &dyn Fn() -> entrocol::Result<Value>); 6] = [
        ("count(*) FROM t WHERE v = 7", &|| count(Predicate::Equal(Value::UInt(7)))),
        ("count(*) FROM t WHERE v IN (3, 30, 200)", &|| count(Predicate::In([3, 30, 200].map(Value::UInt).into()))),
        ("count(*) FROM t WHERE v >= 10 AND v < 99", &|| count(between())),
        ("sum(v) FROM t", &|| snapshot.sum(column, rows())),
        ("min(v) FROM t", &|| snapshot.min(column, rows())),
        ("max(v) FROM t", &|| snapshot.max(column, rows())),
    ];
    let mut table = Table::new(1, &["`zipf-256`, no index", "entrocol", "SQLite", "Ratio"]);
    for (sql, query) in queries {
        let (mut ours, mut theirs) = (Value::Null, 0i64);
        let own_ns = best_ns(TRIES, 1, || Ok(query().map(|answer| ours = answer)?))?;
        let sqlite_ns = best_ns(3, 1, || {
            Ok(sqlite.0.query_row(&format!("SELECT {sql}"), [], |row| row.get(0)).map(|answer| theirs = answer)?)
        })?;
        check(sql, ours == Value::UInt(theirs as u64))?;
        table.row([
            format!("`SELECT {sql}`"),
            time(own_ns),
            time(sqlite_ns),
            format!("{} ×", figure(sqlite_ns / own_ns)),
        ]);
    }
    Ok(table.into())
}

/// The cells of one line of [`levels`]. The kernels are chosen once, so each level needs a process.
pub fn level(workload: &str, len: usize) -> Result<String> {
    let (source, rows) = (Source::new(workload, 0), random_rows(len, READS, 0));
    let (mut model, mut array) = (source.column(len), Array::new());
    let (values, mut out) = (words::<u32>(&model), Vec::with_capacity(len));
    let load = best_ns(3, len, || {
        array = Array::from_iter(values.iter().copied());
        Ok(())
    })?;
    let query = best_ns(TRIES, READS, || rows.iter().try_for_each(|&row| Ok(_ = black_box(array.query(row)?))))?;
    let scan = best_ns(TRIES, len, || {
        out.clear();
        Ok(array.scan(0..len as u64, &mut out)?)
    })?;
    check("the scan", out == values)?;
    let updates = changing_updates(&mut model, len / 20, |rng| source.draw(rng));
    let update = each_ns(updates.len(), || {
        Ok(updates.iter().try_for_each(|&(row, value)| array.update(row.into(), value as u32))?)
    })?;
    Ok([query, update, scan, load].map(time).join("|"))
}

pub fn levels(settings: &Settings) -> Result<Output> {
    let mut table =
        Table::new(2, &["Workload", "`ENTROCOL_SIMD`", "`Array::query`", "`Array::update`", "Scan", "Load"]);
    for workload in MAIN_WORKLOADS {
        for simd in instruction_sets() {
            let cells = rerun(&["--level", workload, &settings.rows.to_string()], simd)?;
            table.row([workload, simd].into_iter().chain(cells.trim().split('|')));
        }
    }
    Ok(table.into())
}
