//! A column, a map and both filters change in the same commits, and the machine fails at any call.

use std::collections::BTreeMap;

use entrocol::testing::{Fault, Forger, PAGE_FILE, SimulatedDisk, simulated};
use entrocol::{Result, Snapshot, Store};
use entrocol_support::ideal::{key, mix};

use crate::stored::pairs;

/// The map doubles once, turns dense at about 330 keys, and comes all the way back.
const MAX_KEY: u64 = 2999;
const KEYS: u64 = 450;
const KEYS_PER_COMMIT: u64 = 15;
const COMMITS: u64 = 2 * KEYS / KEYS_PER_COMMIT;
const FILTERS: [&str; 2] = ["counting", "quotient"];

fn create(disk: &SimulatedDisk) -> Result<Store> {
    let store = simulated(disk).create(PAGE_FILE)?;
    let mut tx = store.begin()?;
    tx.create_column::<u64>("commits")?;
    tx.create_map("map", MAX_KEY, u64::MAX)?;
    tx.create_counting_filter("counting", KEYS, 0.01)?;
    tx.create_quotient_filter("quotient", KEYS, 0.001)?;
    tx.commit()?;
    Ok(store)
}

/// Makes the next commit. Keys come for the first half of the commits, and then go.
fn advance(store: &Store) -> Result<()> {
    let mut tx = store.begin()?;
    let (column, map) = (tx.column::<u64>("commits")?, tx.map("map")?);
    let commit = tx.len(&column)?;
    tx.push(&column, commit)?;
    for write in commit * KEYS_PER_COMMIT..(commit + 1) * KEYS_PER_COMMIT {
        let (key, is_insert) = (key(write % KEYS, MAX_KEY), write % (2 * KEYS) < KEYS);
        if is_insert { map.insert(&mut tx, key, mix(key)) } else { map.remove(&mut tx, key) }?;
        for name in FILTERS {
            let filter = tx.key_filter(name)?;
            if is_insert { filter.insert(&mut tx, key)? } else { assert!(filter.remove(&mut tx, key)?) }
        }
    }
    tx.commit()
}

/// Checks that all four are as one commit left them, and says how many commits that is.
fn commits_in(snapshot: &Snapshot) -> u64 {
    let commits = snapshot.len(&snapshot.column::<u64>("commits").unwrap()).unwrap();
    let writes = commits % COMMITS * KEYS_PER_COMMIT;
    let keys = (writes.saturating_sub(KEYS)..writes.min(KEYS)).map(|number| key(number, MAX_KEY));
    let expected: BTreeMap<_, _> = keys.map(|key| (key, mix(key))).collect();
    assert_eq!(pairs(snapshot, "map").unwrap(), expected);
    assert_eq!(snapshot.map("map").unwrap().len(snapshot).unwrap(), expected.len() as u64);
    for filter in FILTERS.map(|name| snapshot.key_filter(name).unwrap()) {
        assert_eq!(filter.len(snapshot).unwrap(), expected.len() as u64);
        assert!(expected.keys().all(|key| filter.contains(snapshot, key).unwrap()));
        if expected.is_empty() {
            assert!(!(0..=MAX_KEY).any(|key| filter.contains(snapshot, key).unwrap()));
        }
    }
    commits
}

/// Recovers a store that had acknowledged so many commits, and makes `more`.
fn recover(disk: &SimulatedDisk, acknowledged: u64, more: u64) {
    let store = simulated(disk).open(PAGE_FILE).unwrap();
    let found = commits_in(&store.snapshot());
    assert!(found == acknowledged || found == acknowledged + 1, "{found} commits after {acknowledged}");
    if more > 0 {
        assert_eq!(store.verify().unwrap().problems, []);
        (0..more).for_each(|_| advance(&store).unwrap());
        assert_eq!(commits_in(&store.snapshot()), found + more);
    }
}

/// Tries so many `outcomes` of a crash at one call in each `stride`.
fn crash_at_calls(seed: u64, stride: usize, outcomes: u64) {
    let (disk, mut crashes) = (SimulatedDisk::new(seed), 0);
    let store = create(&disk).unwrap();
    disk.record();
    for commit in 0..COMMITS {
        advance(&store).unwrap();
        for (_, image) in disk.take_recorded().into_iter().skip(commit as usize % stride).step_by(stride) {
            for _ in 0..outcomes {
                crashes += 1;
                let after = if crashes % 5 == 0 { image.after_kill(crashes) } else { image.after_power_loss(crashes) };
                // Going on until all keys are out shows that no filter has kept one too many.
                let more = if crashes % 199 == 0 { COMMITS - commit } else { u64::from(crashes % 11 == 0) };
                recover(&after, commit, more);
            }
        }
        recover(&disk.after_power_loss(commit), commit + 1, 0);
    }
    assert!(crashes > COMMITS);
}

#[test]
fn a_crash_leaves_all_collections_at_one_commit() {
    crash_at_calls(1, 5, 1);
}

#[test]
#[ignore = "long"]
fn a_crash_at_any_call_leaves_all_collections_at_one_commit() {
    crash_at_calls(2, 1, 2);
}

#[test]
fn a_failed_call_leaves_all_collections_at_one_commit() {
    for (number, fault) in [Fault::Once, Fault::Short, Fault::Full, Fault::Dead].repeat(5).into_iter().enumerate() {
        let disk = SimulatedDisk::new(1);
        let store = create(&disk).unwrap();
        disk.fail_at(disk.call_count() + 23 * number, fault);
        let acknowledged = (0..10 * COMMITS).take_while(|_| advance(&store).is_ok()).count() as u64;
        assert!(acknowledged < 10 * COMMITS);
        drop(store);
        disk.heal();
        recover(&disk.after_power_loss(1), acknowledged, 1);
    }
}

/// Reads and writes all over each collection, whatever errors it meets. Says how many there were.
fn exercise(store: &Store) -> Result<usize> {
    let mut errors = store.verify()?.problems.len();
    for name in ["map"].into_iter().chain(FILTERS) {
        let mut tx = store.begin()?;
        let keys = (0..MAX_KEY).step_by(29);
        if let Ok(map) = tx.map(name) {
            errors += map.iter(&tx)?.filter(Result::is_err).count();
            errors +=
                keys.filter(|&key| map.insert(&mut tx, key, 1).and(map.remove(&mut tx, key + 1)).is_err()).count();
        } else if let Ok(filter) = tx.key_filter(name) {
            errors +=
                keys.filter(|&key| filter.insert(&mut tx, key).and(filter.remove(&mut tx, key + 1)).is_err()).count();
        } else {
            errors += 1;
        }
    }
    Ok(errors)
}

#[test]
fn forged_cells_and_descriptions_cause_no_panic() {
    let disk = SimulatedDisk::new(1);
    let store = create(&disk).unwrap();
    (0..13).for_each(|_| advance(&store).unwrap());
    store.compact().unwrap();
    store.close().unwrap();
    let intact = disk.files().into_values().next().unwrap();
    let store = simulated(&disk).open(PAGE_FILE).unwrap();
    let (forger, mut noticed, mut unnoticed) = (Forger::new(&store.snapshot(), &intact), 0, 0);
    // The catalog, which has the descriptions, is near the end.
    let offsets = (8192..intact.len()).filter(|offset| offset % 13 == 0 || offset + 300 > intact.len());
    for offset in offsets {
        let (disk, mut bytes) = (SimulatedDisk::new(1), intact.clone());
        bytes[offset] ^= 1 << (mix(offset as u64) % 8);
        forger.repair(&mut bytes);
        disk.set_file(PAGE_FILE, Some(bytes));
        match simulated(&disk).open(PAGE_FILE).and_then(|store| exercise(&store)) {
            Ok(0) => unnoticed += 1,
            _ => noticed += 1,
        }
    }
    assert!(noticed > 0 && unnoticed > 0, "{noticed} forgeries met a check, and {unnoticed} got past");
}
