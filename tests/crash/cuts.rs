//! Commits by a root that keep the log, and the sweep in progress.

use entrocol::testing::{
    Action, Driver, Model, PAGE_FILE, SimulatedDisk, Tuning, load, salvage_with, simulated, step, tuned,
};
use entrocol::{Options, Store};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::scripts::{Remains, columns, commits, disk_with, just, random, reshaping};

const FEATURES_FIELD: std::ops::Range<usize> = 12..76;

fn features(store: &Store) -> Vec<&'static str> {
    store.snapshot().stats().unwrap().features
}

#[test]
fn a_long_log_of_cuts_and_removals_replays_to_each_commit() {
    let mut with_cuts = 0;
    for seed in 0..20 {
        let disk = SimulatedDisk::new(seed);
        let options = tuned(simulated(&disk), Tuning { log_bytes: 30_000, carry_bytes: 0, ..Tuning::tiny() });
        let mut driver = Driver::create(options, PAGE_FILE).unwrap();
        let retires_log = [Action::Checkpoint, Action::Compact, Action::Close];
        for step in random(seed, 200).steps.into_iter().filter(|step| !retires_log.contains(&step.action)) {
            driver.run(step).unwrap();
            if step.action == Action::Commit {
                let options = simulated(&disk.after_kill(1)).read_only(true);
                assert_eq!(salvage_with(&options, PAGE_FILE, "saved").unwrap().problems, []);
                for store in [PAGE_FILE, "saved"].map(|path| options.open(path).unwrap()) {
                    driver.history[driver.acknowledged].assert_matches(&store.snapshot()).unwrap();
                    with_cuts += usize::from(features(&store).contains(&"cuts"));
                }
            }
        }
    }
    assert!(with_cuts > 100, "{with_cuts}");
}

#[test]
fn both_roots_name_the_feature_before_the_log_needs_it_and_a_close_drops_it() {
    let disk = SimulatedDisk::new(1);
    let store = simulated(&disk).create(PAGE_FILE).unwrap();
    let column = load::<u32>(&store, "n", [7u32; 100]);
    (90..100).for_each(|row| column.update(row, 1).unwrap());
    assert!(!features(&store).contains(&"cuts"));

    let file = |disk: &SimulatedDisk, index| disk.files().into_values().nth(index).unwrap();
    let old_log = file(&disk, 1);
    disk.record();
    let mut tx = store.begin().unwrap();
    tx.truncate(&column, 95).unwrap();
    tx.commit().unwrap();
    let mut changed_logs = 0;
    for (seed, (_, image)) in (0..).zip(disk.take_recorded()) {
        let image = image.after_power_loss(seed);
        if file(&image, 1) != old_log {
            changed_logs += 1;
            let names = |page: &[u8]| page[FEATURES_FIELD].windows(4).any(|name| name == b"cuts");
            let page_file = file(&image, 0);
            // One of them may be torn by now.
            assert!(names(&page_file) || names(&page_file[4096..]));
            assert!(features(&simulated(&image).read_only(true).open(PAGE_FILE).unwrap()).contains(&"cuts"));
        }
    }
    assert!(changed_logs > 0 && features(&store).contains(&"cuts"));

    store.backup("backup").unwrap();
    store.close().unwrap();
    for path in [PAGE_FILE, "backup"] {
        assert!(!features(&simulated(&disk).open(path).unwrap()).contains(&"cuts"));
    }
}

#[test]
fn salvage_puts_no_update_in_the_wrong_column_when_a_removal_is_lost() {
    let add = |seed| step(Action::Add, 7, 30, seed);
    let loaded = [add(1), add(2), add(4), just(Action::Commit)];
    let steps = [&loaded[..], &commits(2, Action::Update, 4), &[step(Action::Drop, 0, 0, 0), just(Action::Commit)]];
    let remains = Remains::of(1, false, &steps.concat());
    let log = remains.log.as_ref().unwrap();
    let last_byte = log.iter().rposition(|&byte| byte != 0).unwrap();
    let options = simulated(&disk_with(&remains.page_file, Some(&log[..last_byte])));
    let problems = salvage_with(&options, PAGE_FILE, "saved").unwrap().problems;
    assert!(problems[0].reason.contains("older values"), "{problems:?}");
    let saved = Model::read(&options.open("saved").unwrap().snapshot()).unwrap();
    assert!(saved.columns == remains.history[1].columns[1..]);
}

#[test]
fn a_resumed_log_takes_more_cuts() {
    let remains = Remains::of(1, false, &[columns(0, 4, 60), commits(2, Action::Push, 2), reshaping()].concat());
    let disk = disk_with(&remains.page_file, remains.log.as_deref());
    let mut driver = Driver::new(simulated(&disk), PAGE_FILE, remains.newest().clone());
    for step in reshaping() {
        driver.run(step).unwrap();
        let found = simulated(&disk.after_power_loss(1)).read_only(true).open(PAGE_FILE).unwrap();
        driver.history[driver.acknowledged].assert_matches(&found.snapshot()).unwrap();
    }
}

/// The column drifts all the time, so that its resizes fall in every phase of a rebuild.
#[test]
fn a_sweep_of_several_chunks_follows_cuts_and_bulk_appends() {
    const CHUNK_ROWS: usize = 1 << 16;
    for seed in 0..3 {
        let disk = SimulatedDisk::new(seed);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let tuning = Tuning { log_bytes: 60_000, step_bytes: 20_000, logged_rows: 500, ..Tuning::default() };
        let tuning = Tuning { burst_bytes: 30_000, carry_bytes: 0, ..tuning };
        let options = |disk: &SimulatedDisk| entrocol::testing::on_disk(tuned(Options::new().threads(1), tuning), disk);
        let store = options(&disk).create(PAGE_FILE).unwrap();
        let mut values: Vec<u16> = (0..5 * CHUNK_ROWS).map(|_| random.random_range(0..8)).collect();
        let column = load::<u16>(&store, "n", values.iter().copied());
        for number in 0..600 {
            let mut tx = store.begin().unwrap();
            let (amount, choice) = (random.random_range(0..1000), random.random_range(0..40));
            let rows: Vec<_> = (0..200).map(|_| random.random_range(0..values.len())).collect();
            let mut draw = || number / 60 * 100 + random.random_range(0..8);
            for row in rows {
                values[row] = draw();
                tx.update(&column, row as u64, values[row]).unwrap();
            }
            let is_long = values.len() > 4 * CHUNK_ROWS;
            let (cut, added) = match choice {
                0 if is_long => (150 * amount, amount),
                0 | 1 => (0, 60 * amount),
                2..8 => (amount, amount),
                _ => (0, 0),
            };
            values.truncate(values.len() - cut);
            tx.truncate(&column, values.len() as u64).unwrap();
            values.extend((0..added).map(|_| draw()));
            tx.extend_from_slice(&column, &values[values.len() - added..]).unwrap();
            tx.commit().unwrap();
            if number % 20 == 19 {
                let found = options(&disk.after_kill(1)).read_only(true).open(PAGE_FILE).unwrap();
                for store in [&store, &found] {
                    let (snapshot, mut read) = (store.snapshot(), Vec::new());
                    let column = snapshot.column::<u16>("n").unwrap();
                    snapshot.scan(&column, 0..snapshot.len(&column).unwrap(), &mut read).unwrap();
                    assert!(read == values, "seed {seed}, commit {number}");
                }
                assert_eq!(store.verify().unwrap().problems, [], "seed {seed}, commit {number}");
            }
        }
    }
}
