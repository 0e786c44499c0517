//! Backup, verify and salvage.

use std::sync::atomic::{AtomicBool, Ordering};

use entrocol::testing::{Action, Driver, PAGE_FILE, SimulatedDisk, Step, simulated};
use entrocol::{Error, Options, Store};
use rand::RngExt;

use crate::{load, random, read_all, scratch};

const CHUNK: u64 = 1 << 16;

#[test]
fn a_backup_at_any_moment_holds_that_commit() {
    let (disk, mut random) = (SimulatedDisk::new(1), random(1));
    let mut driver = Driver::create(simulated(&disk), PAGE_FILE).unwrap();
    for step in std::iter::repeat_with(|| Step::from_bytes(random.random())).filter(|step| step.amount < 500).take(200)
    {
        driver.run(step).unwrap();
        if step.action == Action::Commit {
            driver.store().unwrap().backup("backup").unwrap();
            let backup = simulated(&disk).open("backup").unwrap();
            driver.history[driver.acknowledged].assert_matches(&backup.snapshot()).unwrap();
            assert_eq!(backup.verify().unwrap().problems, []);
            assert!(backup.snapshot().stats().unwrap().parts.contains(&("free", 0)));
            disk.set_file("backup", None);
        }
    }
}

#[test]
fn a_backup_is_consistent_while_writes_go_on() {
    let (folder, path) = scratch();
    let store = Options::new().deferred_sync(true).create(&path).unwrap();
    let columns = ["left", "right"].map(|name| load::<u32>(&store, name, 0..5000u32));
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for round in (0u32..).take_while(|_| !done.load(Ordering::Relaxed)) {
                let mut tx = store.begin().unwrap();
                columns.iter().for_each(|column| tx.update(column, u64::from(round * 7 % 5000), round).unwrap());
                tx.commit().unwrap();
                if round % 20 == 0 {
                    store.checkpoint().unwrap();
                }
            }
        });
        let results: Vec<_> = (0..10).map(|number| store.backup(folder.path().join(number.to_string()))).collect();
        done.store(true, Ordering::Relaxed);
        results.into_iter().for_each(Result::unwrap);
    });
    for number in 0..10 {
        let backup = Store::open(folder.path().join(number.to_string())).unwrap().snapshot();
        assert_eq!(read_all::<u32>(&backup, "left"), read_all::<u32>(&backup, "right"));
    }
    assert!(matches!(store.backup(&path), Err(Error::AlreadyExists { .. })));
}

#[test]
fn damage_is_listed_by_rows_and_the_rest_is_salvaged() {
    let (folder, path) = scratch();
    let values: Vec<u8> = random(1).random_iter().take(3 * CHUNK as usize).collect();
    let store = Store::create(&path).unwrap();
    load::<u8>(&store, "noise", values.iter().copied());
    load::<String>(&store, "intact", ["a", "b"]);
    store.close().unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[8192 + 3 * CHUNK as usize / 2] ^= 1;
    std::fs::write(&path, &bytes).unwrap();

    let store = Store::open_read_only(&path).unwrap();
    let problems = store.verify().unwrap().problems;
    let [problem] = &problems[..] else { panic!("{problems:?}") };
    let lost = problem.rows.clone();
    assert!(problem.to_string().starts_with(&format!("\"noise\", rows {lost:?}: ")), "{problem}");
    assert!(!lost.is_empty() && CHUNK <= lost.start && lost.end <= 2 * CHUNK, "{problem}");
    let noise = store.column::<u8>("noise").unwrap();
    assert!(matches!(noise.query(lost.start), Err(Error::Damaged { .. })));
    assert_eq!(noise.query(lost.end).unwrap(), values[lost.end as usize]);
    assert!(matches!(store.backup(folder.path().join("backup")), Err(Error::Damaged { .. })));

    let saved = folder.path().join("saved");
    assert_eq!(Store::salvage(&path, &saved).unwrap().problems, problems);
    assert!(std::fs::read(&path).unwrap() == bytes);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
    let saved = Store::open(saved).unwrap();
    assert_eq!(saved.verify().unwrap().problems, []);
    let expected = (0..).zip(values).map(|(row, value)| (!lost.contains(&row)).then_some(value));
    assert!(read_all::<Option<u8>>(&saved.snapshot(), "noise").into_iter().eq(expected));
    assert_eq!(read_all::<String>(&saved.snapshot(), "intact"), ["a", "b"]);
}

#[test]
fn verify_finds_damage_in_what_was_read_before() {
    let (_folder, path) = scratch();
    let store = Store::create(&path).unwrap();
    let column = load::<u64>(&store, "n", random(1).random_iter::<u64>().take(1000));
    column.update(0, 1).unwrap();
    column.update(0, 2).unwrap();
    assert_eq!(store.verify().unwrap().problems, []);
    // The lock is advisory, which lets this stand in for rot on the disk.
    #[cfg(unix)]
    for (count, (file, offset)) in (1..).zip([(path.clone(), 12_000), (path.with_extension("ecol-wal"), 70)]) {
        use std::os::unix::fs::FileExt;
        std::fs::File::options().write(true).open(file).unwrap().write_all_at(b"rot", offset).unwrap();
        assert_eq!(store.verify().unwrap().problems.len(), count);
    }
}
