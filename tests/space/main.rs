//! Holds the size of a column to its bounds: after a load, through streams of updates, and after.
//!
//! The ignored tests are the large ones, which `.ci/run` runs.

use entrocol::{Array, Store};
use entrocol_support::footprint::{Footprint, in_memory, on_disk};
use entrocol_support::heap;
use entrocol_support::workloads::{Ideal, SPECIAL_STREAMS, Stream, TABLE_BYTES, WORKLOADS, column, rng, stream};
use rand::RngExt;

#[global_allocator]
static ALLOCATOR: entrocol_support::heap::Counting = entrocol_support::heap::Counting;

fn both(stream: &Stream, stretches: usize) -> [Footprint; 2] {
    [on_disk(stream, stretches, tempfile::tempdir().unwrap().path()).unwrap(), in_memory(stream, stretches).unwrap()]
}

fn assert_within_bounds(name: &str, stream: &Stream, stretches: usize) {
    for (kept, footprint) in ["on disk", "in memory"].into_iter().zip(both(stream, stretches)) {
        let shares = footprint.shares_of_bounds();
        assert!(
            shares.iter().all(|&share| share <= 1.0),
            "{name} {kept}: loaded, streaming, closed and compacted are {shares:?} of their bounds"
        );
    }
}

#[test]
fn a_fresh_column_is_within_five_percent_of_its_entropy() {
    for workload in WORKLOADS {
        let rows = if workload == "wide" { 500_000 } else { 4_000_000 };
        assert_within_bounds(workload, &Stream { start: column(workload, rows), updates: Vec::new() }, 1);
    }
}

#[test]
fn a_fresh_column_is_never_much_larger_than_bit_packing() {
    for bits in [1, 3, 12, 20, 64] {
        let mut rng = rng(bits);
        let start = (0..1_000_000).map(|_| rng.random::<u64>() >> (64 - bits)).collect();
        assert_within_bounds(&format!("{bits} random bits"), &Stream { start, updates: Vec::new() }, 1);
    }
}

#[test]
fn rare_values_beside_two_common_ones_stay_within_the_bound() {
    let mut rng = rng(11);
    let draw = |_| u64::from(rng.random_ratio(37, 100)) * 2 + u64::from(rng.random_ratio(1, 1000));
    assert_within_bounds("rare values", &Stream { start: (0..10_000_000).map(draw).collect(), updates: Vec::new() }, 1);
}

#[test]
fn a_few_values_in_any_proportions_stay_within_the_bound() {
    for (values, factor) in [(2, 0.03), (2, 0.25), (3, 0.5), (4, 0.15), (7, 0.9), (16, 0.6)] {
        let mut rng = rng(values);
        let draw = |_| rng.random::<f64>().log(factor) as u64 % values;
        let still = Stream { start: (0..3_000_000).map(draw).collect(), updates: Vec::new() };
        assert_within_bounds(&format!("{values} values, each {factor} times as likely as the last"), &still, 1);
    }
}

#[test]
fn scattered_values_among_zeros_are_not_mistaken_for_runs_or_trends() {
    for (per_thousand, values) in [(10, 32), (120, 32), (300, 5000), (50, u64::MAX)] {
        let mut rng = rng(per_thousand.into());
        let draw = |_| if rng.random_ratio(per_thousand, 1000) { rng.random_range(1..=values) } else { 0 };
        let still = Stream { start: (0..3_000_000).map(draw).collect(), updates: Vec::new() };
        assert_within_bounds(&format!("{per_thousand} in 1,000 of {values} values"), &still, 1);
    }
}

/// At this size the columns are several times the 256 KiB that a closed one may add.
#[test]
fn size_follows_the_entropy_through_short_streams() {
    for (name, workload) in [("drift", "zipf-256"), ("collapse", ""), ("explode", "")] {
        assert_within_bounds(name, &stream(name, workload, 1_000_000), 20);
    }
}

#[test]
#[ignore = "takes minutes in a debug build"]
fn size_follows_the_entropy_through_drift() {
    assert_long_streams_within_bounds(WORKLOADS.map(|workload| ("drift", workload)));
}

#[test]
#[ignore = "takes minutes in a debug build"]
fn size_follows_the_entropy_through_every_other_stream() {
    let steady = WORKLOADS.map(|workload| ("steady", workload));
    assert_long_streams_within_bounds(steady.into_iter().chain(SPECIAL_STREAMS.map(|name| (name, ""))));
}

/// At this size the larger columns are over the 4 MiB that a stream may add.
fn assert_long_streams_within_bounds<'a>(streams: impl IntoIterator<Item = (&'a str, &'a str)>) {
    for (name, workload) in streams {
        let (rows, stretches) = match (name, workload) {
            (_, "wide") => (1_500_000, 3),
            ("collapse" | "explode", _) | ("drift", "zipf-64k") => (5_000_000, 50),
            _ => (2_000_000, 20),
        };
        assert_within_bounds(&format!("{name} {workload}"), &stream(name, workload, rows), stretches);
    }
}

#[test]
fn an_array_that_only_grows_gets_its_models_without_a_checkpoint() {
    for workload in ["flag-5pct", "status", "zipf-256"] {
        let (values, mut array) = (column(workload, 400_000), Array::<u64>::new());
        for end in (100_000..=values.len()).step_by(100_000) {
            values[array.len() as usize..end].iter().for_each(|&value| array.push(value).unwrap());
            let loaded = entrocol::testing::coded_bytes(&Array::from_iter(values[..end].iter().copied()));
            let grown = entrocol::testing::coded_bytes(&array);
            assert!(grown <= loaded * 6 / 5, "{workload}, {end} rows: {grown} bytes against {loaded}");
        }
    }
}

#[test]
fn a_column_grown_one_push_at_a_time_ends_small() {
    let (values, folder) = (column("zipf-256", 1_500_000), tempfile::tempdir().unwrap());
    let (bound, before, mut array) = (Ideal::of(&values).closed(), heap::live(), Array::<u64>::new());
    values.iter().for_each(|&value| array.push(value).unwrap());
    array.checkpoint().unwrap();
    assert!((heap::live() - before) as f64 <= bound + TABLE_BYTES, "{} bytes against {bound}", heap::live() - before);

    let path = folder.path().join("grown.ecol");
    let store = entrocol::Options::new().deferred_sync(true).create(&path).unwrap();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column::<u64>("v").unwrap();
    tx.commit().unwrap();
    for batch in values.chunks(1000) {
        let mut tx = store.begin().unwrap();
        batch.iter().for_each(|&value| tx.push(&column, value).unwrap());
        tx.commit().unwrap();
    }
    store.close().unwrap();
    assert!(path.metadata().unwrap().len() as f64 <= bound, "{} bytes against {bound}", path.metadata().unwrap().len());
}

#[test]
fn a_column_whose_strings_keep_changing_does_not_grow() {
    const ROWS: u64 = 20_000;
    let text =
        |round: u64, row: u64| format!("order-{:016x}", (round * ROWS + row).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("strings.ecol");
    let store = Store::create(&path).unwrap();
    let mut tx = store.begin().unwrap();
    let column = tx.create_column::<String>("s").unwrap();
    tx.extend(&column, (0..ROWS).map(|row| text(0, row))).unwrap();
    tx.commit().unwrap();
    let mut sizes = Vec::new();
    for round in 1..=12 {
        let mut tx = store.begin().unwrap();
        (0..ROWS).for_each(|row| tx.update(&column, row * 7919 % ROWS, text(round, row)).unwrap());
        tx.commit().unwrap();
        store.compact().unwrap();
        sizes.push(path.metadata().unwrap().len());
    }
    assert!(sizes.iter().all(|&size| size < sizes[0] * 11 / 10), "{sizes:?}");

    let (before, mut array) = (heap::live(), (0..ROWS).map(|row| text(0, row)).collect::<Array<String>>());
    for (round, size) in (1..).zip(&mut sizes) {
        (0..ROWS).for_each(|row| array.update(row * 7919 % ROWS, text(round, row)).unwrap());
        array.checkpoint().unwrap();
        *size = (heap::live() - before) as u64;
    }
    assert!(sizes.iter().all(|&size| size < sizes[0] * 11 / 10), "{sizes:?}");
}

#[test]
fn order_factors_and_short_decimals_take_a_column_below_its_entropy() {
    const ROWS: u64 = 500_000;
    fn bits_per_row<T: entrocol::Element + entrocol::Input<T>>(mut value: impl FnMut(u64) -> T) -> f64 {
        entrocol::testing::coded_bytes(&(0..ROWS).map(&mut value).collect()) as f64 * 8.0 / ROWS as f64
    }
    let mut rng = rng(10);
    assert!(bits_per_row(|row| row) < 0.5, "a sequence");
    assert!(bits_per_row(|row| row / 1000 * 7919 % 13) < 0.05, "long runs");
    assert!(
        bits_per_row(|row| (row % 10 != 0).then_some(row as i64 * 8 + rng.random_range(0..4))) < 4.0,
        "rising, with nulls"
    );
    assert!(
        bits_per_row(|_| 1_700_000_000_000_000 + rng.random_range(0..1i64 << 20) * 60_000_000) < 21.0,
        "whole minutes"
    );
    assert!(bits_per_row(|_| f64::from(rng.random_range(0..1 << 20)) / 100.0) < 21.0, "prices");
    let price_or_not =
        |_| if rng.random_ratio(1, 100) { rng.random() } else { f64::from(rng.random_range(0..1 << 20)) / 100.0 };
    assert!(bits_per_row(price_or_not) < 22.0, "prices, with exceptions");
}
