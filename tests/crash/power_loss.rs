//! The power fails, or the process dies, at every call.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use entrocol::testing::{Barrier, Call, Driver, PAGE_FILE, Shape, SimulatedDisk, simulated};

use crate::explorer::{Allowed, Explorer};
use crate::scripts::{
    Remains, columns, commits, disk_with, erasing, featured, keyed, random, scripts, several_chunks, text,
};

const BARRIERS: [Barrier; 13] = [
    Barrier::NewFile,
    Barrier::NewName,
    Barrier::InheritedName,
    Barrier::HealFirstRoot,
    Barrier::HealSecondRoot,
    Barrier::Extents,
    Barrier::FirstRoot,
    Barrier::SecondRoot,
    Barrier::NewLog,
    Barrier::LogName,
    Barrier::Commit,
    Barrier::LogBeforeRoot,
    Barrier::ResumedLog,
];

#[test]
fn a_crash_at_any_call_keeps_every_durable_commit() {
    let mut explorer = Explorer::new(1, 149);
    for index in 0..scripts(0).len() {
        explorer.explore(&scripts(index as u64)[index]).unwrap();
    }
    assert!(explorer.states > 1000, "{}", explorer.states);
}

#[test]
fn a_crash_at_any_call_keeps_text_that_drifts() {
    let mut explorer = Explorer::new(1, 149);
    (0..Shape::TEXT.len() as u64).for_each(|variant| explorer.explore(&text(variant)).unwrap());
    assert!(explorer.states > 1000, "{}", explorer.states);
}

#[test]
fn a_crash_at_any_call_keeps_erased_rows_erased() {
    let mut explorer = Explorer::new(1, 149);
    (0..2).for_each(|variant| explorer.explore(&erasing(variant)).unwrap());
    assert!(explorer.states > 500, "{}", explorer.states);
}

#[test]
fn a_crash_at_any_call_leaves_every_key_leading_to_its_row() {
    let mut explorer = Explorer::new(1, 149);
    (0..3).for_each(|variant| explorer.explore(&keyed(variant)).unwrap());
    assert!(explorer.states > 500, "{}", explorer.states);
}

#[test]
#[ignore = "long"]
fn over_100_000_crash_states_keep_every_durable_commit() {
    let explore = |variants: std::ops::Range<u64>| {
        let (mut explorer, mut sparing) = (Explorer::new(2, 83), Explorer::new(1, 149));
        for variant in variants {
            scripts(variant).iter().for_each(|script| explorer.explore(script).unwrap());
            explorer.explore(&random(variant, 60)).unwrap();
            sparing.explore(&erasing(variant)).unwrap();
            if variant % 3 == 0 {
                sparing.explore(&keyed(variant)).unwrap();
                sparing.explore(&several_chunks(variant / 3)).unwrap();
            }
        }
        explorer.states + sparing.states
    };
    let states = std::thread::scope(|scope| {
        let other = scope.spawn(|| explore(0..6));
        explore(6..12) + other.join().unwrap()
    });
    println!("{states} crash states");
    assert!(states >= 100_000, "{states}");
}

/// A check on the checker, and on the engine: no sync is there for nothing.
#[test]
fn leaving_out_any_one_sync_breaks_a_promise() {
    for barrier in BARRIERS {
        // These matter only to a process that follows a killed one.
        let follows = matches!(
            barrier,
            Barrier::InheritedName | Barrier::HealFirstRoot | Barrier::HealSecondRoot | Barrier::ResumedLog
        );
        let mut explorer = Explorer::new(4, if follows { 1 } else { u64::MAX });
        explorer.skipped = Some(barrier);
        let script = usize::from(barrier == Barrier::LogBeforeRoot);
        assert!(
            (0..8).any(|variant| explorer.explore(&scripts(variant)[script]).is_err()),
            "{barrier:?} is not needed"
        );
    }
}

#[test]
fn the_scripts_reach_every_kind_of_call() {
    let mut seen = BTreeSet::new();
    for script in scripts(0) {
        let disk = SimulatedDisk::new(0);
        let mut driver = Driver::create(simulated(&disk).deferred_sync(script.deferred_sync), PAGE_FILE).unwrap();
        script.steps.iter().for_each(|&step| driver.run(step).unwrap());
        seen.extend(disk.calls().iter().map(|call| format!("{call:?}")));
    }
    // The other syncs come only after a crash.
    let syncs = BARRIERS
        .into_iter()
        .filter(|barrier| !matches!(barrier, Barrier::InheritedName | Barrier::HealFirstRoot | Barrier::ResumedLog));
    for call in syncs.map(Call::Sync).chain([Call::Map, Call::Write, Call::Shrink, Call::Name]) {
        assert!(seen.contains(&format!("{call:?}")), "{call:?}");
    }
}

#[test]
fn a_crash_in_a_backup_leaves_all_of_it_or_none() {
    let remains = Remains::of(1, false, &[columns(1, 3, 50), commits(2, entrocol::testing::Action::Push, 2)].concat());
    let disk = disk_with(&[], None);
    disk.set_file(PAGE_FILE, None);
    disk.set_file("original", Some(remains.page_file.clone()));
    disk.set_file("original-wal", remains.log.clone());
    disk.record();
    simulated(&disk).read_only(true).open("original").unwrap().backup(PAGE_FILE).unwrap();

    let (mut explorer, whole) = (Explorer::new(1, 1), Allowed::one_of(std::slice::from_ref(remains.newest())));
    for (_, image) in disk.take_recorded() {
        explorer.lose_power(&image, &Allowed { missing: true, ..whole.clone() }, 20).unwrap();
    }
    explorer.lose_power(&disk, &whole, 5).unwrap();
}

/// redb once marked a store as cleanly closed while it unwound.
#[test]
fn a_panic_inside_a_write_leaves_the_store_to_recovery() {
    let disk = SimulatedDisk::new(1);
    let panicked = catch_unwind(AssertUnwindSafe(|| {
        let store = simulated(&disk).create(PAGE_FILE).unwrap();
        let mut tx = store.begin().unwrap();
        let column = tx.create_column::<u64>("n").unwrap();
        tx.extend(&column, 0..100u64).unwrap();
        tx.commit().unwrap();
        column.update(3, 33).unwrap();
        let mut tx = store.begin().unwrap();
        tx.extend(&column, (0u64..).map(|n| n * n).inspect(|&n| assert!(n < 100_000_000, "on purpose"))).unwrap();
    }));
    assert!(panicked.is_err());

    let store = simulated(&disk).open(PAGE_FILE).unwrap();
    let column = store.column::<u64>("n").unwrap();
    assert_eq!((store.recovery().replayed_commits, column.len().unwrap(), column.query(3).unwrap()), (1, 100, 33));
    store.close().unwrap();
    assert!(disk.used_bytes() < 9000, "the abandoned rows still take space: {}", disk.used_bytes());
}

#[test]
fn columns_with_features_survive_every_crash() {
    let mut driver = Driver::create(simulated(&SimulatedDisk::new(0)), PAGE_FILE).unwrap();
    entrocol::testing::Step::add_featured().into_iter().for_each(|step| driver.run(step).unwrap());
    let store = driver.store().unwrap();
    store.compact().unwrap();
    assert_eq!(store.snapshot().stats().unwrap().features, ["sort", "line", "ulp", "share"]);
    Explorer::new(1, 149).explore(&featured()).unwrap();
}
