//! Random reads of a freshly loaded file, beside LMDB, under criterion.

use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main, measurement::WallTime};
use entrocol_compare::contenders::{Contender, Entrocol, Lmdb};
use entrocol_compare::{data, measure};
use entrocol_support::workloads;

const ROWS: usize = 10_000_000;
const READS: usize = 1000;

fn reads<C: Contender<u32>>(group: &mut BenchmarkGroup<'_, WallTime>, values: &[u32]) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let (contender, rows) =
        (C::load(values, folder.path()).expect("the load"), measure::random_rows(ROWS, READS * 1000, 0));
    let mut batches = rows.chunks(READS).cycle();
    group.bench_function(C::NAME, |bencher| {
        bencher.iter(|| contender.read(batches.next().unwrap_or_default()).expect("a read"))
    });
}

fn query(criterion: &mut Criterion) {
    for workload in workloads::WORKLOADS.into_iter().filter(|&workload| workload != "wide") {
        let (values, mut group) =
            (data::words(&workloads::column(workload, ROWS)), criterion.benchmark_group(workload));
        group.throughput(Throughput::Elements(READS as u64));
        reads::<Entrocol<u32>>(&mut group, &values);
        reads::<Lmdb>(&mut group, &values);
    }
}

criterion_group!(benches, query);
criterion_main!(benches);
