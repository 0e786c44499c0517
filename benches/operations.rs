//! Each operation on its own, under criterion. `benches/compare` sets them beside the peers.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;
use std::path::Path;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use entrocol::{Array, Options, Predicate, Result, Store, Value};
use entrocol_support::workloads::Source;
use rand::RngExt;

const ROWS: u64 = 10_000_000;
const BATCH: usize = 1000;

type Update = (u32, u64);

fn load(path: &Path, values: &[u32]) -> Result<Store> {
    let store = Options::new().threads(1).create(path)?;
    let mut tx = store.begin()?;
    let column = tx.create_column::<u32>("v")?;
    tx.extend_from_slice(&column, values)?;
    tx.commit().map(|()| store)
}

fn workload(criterion: &mut Criterion, name: &str) -> Result<(), Box<dyn std::error::Error>> {
    let (source, folder, mut rng) = (Source::new(name, 0), tempfile::tempdir()?, entrocol_support::workloads::rng(5));
    let mut model = source.column(ROWS as usize);
    let (values, path): (Vec<u32>, _) =
        (model.iter().map(|&value| value as u32).collect(), folder.path().join("column.ecol"));
    let mut rows = || (0..BATCH).map(|_| rng.random_range(0..ROWS)).collect::<Vec<_>>();
    let mut group = criterion.benchmark_group(name);
    let (store, mut array) = (load(&path, &values)?, Array::from_iter(values.iter().copied()));
    let (snapshot, column) = (store.snapshot(), store.column::<u32>("v")?);

    group.throughput(Throughput::Elements(ROWS)).sample_size(10);
    group.bench_function("load", |bencher| {
        let folder = || tempfile::tempdir().expect("a folder");
        bencher.iter_batched_ref(
            folder,
            |folder| load(&folder.path().join("new.ecol"), &values).expect("a load"),
            BatchSize::PerIteration,
        );
    });
    let mut out = Vec::with_capacity(values.len());
    group.bench_function("scan", |bencher| {
        bencher.iter(|| snapshot.scan(&column, 0..ROWS, &mut out).map(|()| out.clear()).expect("a scan"))
    });
    let equal = Predicate::Equal(Value::UInt(3));
    group.bench_function("filter", |bencher| {
        bencher.iter(|| snapshot.filter(&column, 0..ROWS, &equal).expect("a filter"))
    });
    group.bench_function("sum", |bencher| bencher.iter(|| snapshot.sum(&column, 0..ROWS).expect("a sum")));
    group.bench_function("max", |bencher| bencher.iter(|| snapshot.max(&column, 0..ROWS).expect("a maximum")));

    group.throughput(Throughput::Elements(BATCH as u64)).sample_size(50);
    let mut read = |name: &str, read: &dyn Fn(&[u64]) -> Result<()>| {
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(&mut rows, |rows| read(rows).expect("a read"), BatchSize::LargeInput)
        });
    };
    read("query", &|rows| {
        rows.iter().try_for_each(|&row| snapshot.query(&column, row).map(|value| _ = black_box(value)))
    });
    read("take", &|rows| snapshot.take(&column, rows).map(|values| _ = black_box(values)));
    read("Array::query", &|rows| rows.iter().try_for_each(|&row| array.query(row).map(|value| _ = black_box(value))));
    drop(snapshot);

    let mut write = |name: &str, count: usize, write: &mut dyn FnMut(&[Update]) -> Result<()>| {
        let mut updates = || entrocol_support::workloads::changing_updates(&mut model, count, |rng| source.draw(rng));
        group.throughput(Throughput::Elements(count as u64));
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(&mut updates, |updates| write(updates).expect("a write"), BatchSize::LargeInput)
        });
    };
    write("Array::update", BATCH, &mut |updates| {
        updates.iter().try_for_each(|&(row, value)| array.update(row.into(), value as u32))
    });
    let mut pushed = Array::<u32>::new();
    write("Array::push", BATCH, &mut |updates| updates.iter().try_for_each(|update| pushed.push(update.1 as u32)));
    for (name, count) in [("commit of 1,000 updates", BATCH), ("commit of one update", 1)] {
        write(name, count, &mut |updates| {
            let mut tx = store.begin()?;
            updates.iter().try_for_each(|&(row, value)| tx.update(&column, row.into(), value as u32))?;
            tx.commit()
        });
    }
    store.close()?;

    let open = || Store::open_read_only(&path)?.column::<u32>("v")?.query(ROWS / 2);
    group.bench_function("open and query", |bencher| bencher.iter(|| open().expect("an open")));
    Ok(())
}

fn operations(criterion: &mut Criterion) {
    for name in ["status", "zipf-256", "zipf-64k"] {
        workload(criterion, name).expect("the benchmark's store works");
    }
}

criterion_group!(benches, operations);
criterion_main!(benches);
