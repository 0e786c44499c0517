//! Holds the store to a plain `Vec` for each column, through commits, sweeps and reopens.

use entrocol::testing::{Action, Driver, Model, ModelColumn, PAGE_FILE, Shape, SimulatedDisk, Step, column_types};
use entrocol::testing::{on_disk, simulated, step, value_order};
use entrocol::{Error, Options, Predicate, Snapshot, Value};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Checks every way to read a column but the scan.
fn check_reads(snapshot: &Snapshot, model: &Model, expected: &ModelColumn) {
    let (column, len) = (snapshot.column::<Value>(&expected.name).unwrap(), expected.values.len() as u64);
    let live: Vec<_> = (0..).zip(expected.values.iter()).filter(|(row, _)| !model.deleted.contains(row)).collect();
    let (rows, values): (Vec<u64>, Vec<Value>) =
        live.iter().rev().step_by(1 + live.len() / 50).map(|&(row, value)| (row, value.clone())).unzip();
    assert_eq!(snapshot.take(&column, &rows).unwrap(), values);
    assert!(rows.iter().zip(&values).all(|(&row, value)| snapshot.query(&column, row).unwrap() == *value));
    assert!(matches!(snapshot.query(&column, len), Err(Error::RowOutOfRange { .. })));

    let part = len / 5..len;
    let present = || live.iter().filter(|it| part.contains(&it.0) && *it.1 != Value::Null).map(|it| it.1.clone());
    assert_eq!(snapshot.min(&column, part.clone()).unwrap(), present().min_by(value_order).unwrap_or(Value::Null));
    assert_eq!(snapshot.max(&column, part.clone()).unwrap(), present().max_by(value_order).unwrap_or(Value::Null));
    if let Some(Value::Int(_)) = present().next() {
        let sum: i128 = present().map(|value| if let Value::Int(value) = value { value.into() } else { 0 }).sum();
        assert_eq!(snapshot.sum(&column, part.clone()).ok(), i64::try_from(sum).ok().map(Value::Int));
    }

    let counts = snapshot.value_counts(&column).unwrap();
    assert_eq!(counts.iter().map(|count| count.1).sum::<u64>(), live.len() as u64);
    assert!(counts.is_sorted_by(|more, fewer| more.1 >= fewer.1));
    for value in values.iter().take(3) {
        let matching: Vec<_> = live.iter().filter(|it| it.1 == value).map(|it| it.0).collect();
        assert_eq!(snapshot.count(&column, value).unwrap(), matching.len() as u64);
        assert!(counts.contains(&(value.clone(), matching.len() as u64)));
        let predicate = if *value == Value::Null { Predicate::Null } else { Predicate::Equal(value.clone()) };
        assert_eq!(snapshot.filter(&column, 0..len, &predicate).unwrap().ones().collect::<Vec<_>>(), matching);
    }
}

fn check(driver: &mut Driver, thoroughly: bool) {
    let (snapshot, model) = driver.view().unwrap();
    model.assert_matches(&snapshot).unwrap();
    if thoroughly {
        model.columns.iter().for_each(|column| check_reads(&snapshot, &model, column));
    }
}

fn run(options: Options, steps: &[Step]) {
    let mut driver = Driver::create(options, PAGE_FILE).unwrap();
    for (index, &step) in steps.iter().enumerate() {
        driver.run(step).unwrap();
        check(&mut driver, index % 8 == 7);
    }
    driver.run(step(Action::Close, 0, 0, 0)).unwrap();
    check(&mut driver, true);
    assert_eq!(driver.store().unwrap().verify().unwrap().problems, []);
}

fn steps(most_rows: u64, len: usize) -> impl Strategy<Value = Vec<Step>> {
    let step =
        any::<[u8; 4]>().prop_map(Step::from_bytes).prop_filter("too long", move |step| step.amount <= most_rows);
    prop::collection::vec(step, 1..len)
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_steps_agree_with_the_model_at_tiny_thresholds(steps in steps(4000, 80), deferred_sync: bool) {
        run(simulated(&SimulatedDisk::new(1)).deferred_sync(deferred_sync), &steps);
    }

    #[test]
    fn any_steps_agree_with_the_model_at_the_default_thresholds(steps in steps(4000, 50)) {
        run(on_disk(Options::new(), &SimulatedDisk::new(1)), &steps);
    }
}

#[test]
fn every_type_in_every_shape_survives_updates_and_reopens() {
    use Action::*;
    for (ty, shape) in
        (0..column_types().len()).flat_map(|ty| (0..Shape::BASIC.len() as u64).map(move |shape| (ty, shape)))
    {
        let changes =
            [step(Update, 0, 30, 1), step(Push, 0, 3, 2), step(Commit, 0, 0, 0), step(Drift, 0, 150, shape + 3)];
        let steps = [&[step(Add, ty, 400, shape), step(Close, 0, 0, 0)][..], &changes].concat();
        run(simulated(&SimulatedDisk::new(1)), &steps);
    }
}

#[test]
fn lengths_around_every_boundary_survive_growth_and_truncation() {
    use Action::*;
    const CHUNK: u64 = 1 << 16;
    let lengths = [0, 1, 2, 63, 64, 65, 1023, 1024, 1025, 4096, 4097, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK];
    for (index, len) in lengths.into_iter().enumerate() {
        let (commit, close) = (step(Commit, 0, 0, 0), step(Close, 0, 0, 0));
        let add = step(Add, 7 * index, len, index as u64);
        let steps =
            [add, commit, step(Push, 0, 2, 1), close, step(Resize, 0, len.saturating_sub(1), 0), step(Extend, 0, 2, 2)];
        run(on_disk(Options::new(), &SimulatedDisk::new(1)), &steps);
    }
}

/// Cleared data once came back when fjall was reopened.
#[test]
fn every_kind_of_change_survives_a_crash_with_and_without_a_checkpoint() {
    use Action::*;
    let changes = [Add, Drop, Update, Drift, Push, Extend, Resize, Insert, Toggle, Erase];
    for (action, amount) in changes.into_iter().flat_map(|action| [0, 3, 70].map(|amount| (action, amount))) {
        for end in [Commit, Checkpoint] {
            let disk = SimulatedDisk::new(1);
            let mut driver = Driver::create(simulated(&disk), PAGE_FILE).unwrap();
            let before = [step(Add, 33, 50, 4), step(Add, 9, 50, 3), step(Commit, 0, 0, 0), step(Update, 0, 5, 1)];
            let after = [step(Commit, 0, 0, 0), step(action, 0, amount, 2), step(end, 0, 0, 0)];
            before.into_iter().chain(after).for_each(|step| driver.run(step).unwrap());
            let reopened = simulated(&disk.after_power_loss(1)).open(PAGE_FILE).unwrap();
            driver.history.last().unwrap().assert_matches(&reopened.snapshot()).unwrap();
        }
    }
}
