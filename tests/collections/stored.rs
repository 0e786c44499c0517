//! Maps and filters by name in a store.

use std::collections::BTreeMap;

use entrocol::testing::{Forger, PAGE_FILE, SimulatedDisk, on_disk, salvage_with, simulated};
use entrocol::{Error, Options, Result, Snapshot, Store};
use entrocol_support::ideal::{ALLOWANCE_BYTES, filter_bits, key, map_bits, mix};

pub fn pairs(snapshot: &Snapshot, name: &str) -> Result<BTreeMap<u64, u64>> {
    let map = snapshot.map(name)?;
    map.iter(snapshot)?.collect()
}

fn roomy(disk: &SimulatedDisk) -> Options {
    on_disk(Options::new().threads(1), disk)
}

fn fill(store: &Store, keys: u64) -> Result<()> {
    let mut tx = store.begin()?;
    let map = tx.create_map("map", u32::MAX.into(), 255)?;
    let filters =
        [tx.create_counting_filter("counting", keys, 0.01)?, tx.create_quotient_filter("quotient", keys, 0.001)?];
    for number in 0..keys {
        map.insert(&mut tx, key(number, u32::MAX.into()), mix(number) % 256)?;
        filters.iter().try_for_each(|filter| filter.insert(&mut tx, number))?;
        if number % 1000 == 0 {
            tx.commit()?;
            tx = store.begin()?;
        }
    }
    tx.commit()
}

fn assert_filled(snapshot: &Snapshot, name: &str, keys: u64) -> Result<()> {
    if name == "map" {
        let expected = (0..keys).map(|number| (key(number, u32::MAX.into()), mix(number) % 256));
        assert!(pairs(snapshot, name)? == expected.collect());
        return Ok(());
    }
    let filter = snapshot.key_filter(name)?;
    assert_eq!((filter.len(snapshot)?, filter.capacity()), (keys, keys));
    (0..keys).try_for_each(|number| filter.contains(snapshot, number).map(|found| assert!(found)))
}

const NAMES: [&str; 3] = ["map", "counting", "quotient"];

#[test]
fn collections_are_kept_counted_checked_and_copied() -> Result<()> {
    const KEYS: u64 = 60_000;
    let options = roomy(&SimulatedDisk::new(1));
    let store = options.create(PAGE_FILE)?;
    fill(&store, KEYS)?;
    store.backup("backup")?;
    store.close()?;
    assert_eq!(salvage_with(&options, PAGE_FILE, "salvaged")?.problems, []);
    for path in ["backup", "salvaged", PAGE_FILE] {
        let store = options.open(path)?;
        assert_eq!(store.verify()?.problems, []);
        NAMES.iter().try_for_each(|name| assert_filled(&store.snapshot(), name, KEYS))?;
    }

    let stats = options.open(PAGE_FILE)?.snapshot().stats()?;
    let listed: Vec<_> = stats.collections.iter().map(|it| (it.name.as_str(), it.kind, it.keys)).collect();
    assert_eq!(
        listed,
        [("map", "map", KEYS), ("counting", "counting filter", KEYS), ("quotient", "quotient filter", KEYS)]
    );
    let [counting, quotient] = [0.01, 0.001].map(|rate| filter_bits(rate) * KEYS as f64);
    for (stats, bits) in stats.collections.iter().zip([map_bits(u32::MAX.into(), KEYS, 255), counting, quotient]) {
        let bytes = bits / 8.0;
        assert!(
            (bytes..1.15 * bytes + ALLOWANCE_BYTES / 16.0).contains(&(stats.stored_bytes as f64)),
            "{stats:?}, {bytes}"
        );
    }
    Ok(())
}

#[test]
fn salvage_leaves_out_a_damaged_collection_and_keeps_the_others() -> Result<()> {
    let disk = SimulatedDisk::new(1);
    let store = roomy(&disk).create(PAGE_FILE)?;
    fill(&store, 5000)?;
    store.compact()?;
    store.close()?;
    let (intact, mut hit) = (disk.files().into_values().next().unwrap(), Vec::new());
    for offset in (8192..intact.len()).step_by(997) {
        let (disk, mut bytes) = (SimulatedDisk::new(1), intact.clone());
        bytes[offset] ^= 4;
        disk.set_file(PAGE_FILE, Some(bytes));
        let options = roomy(&disk);
        let Some(lost) = salvage_with(&options, PAGE_FILE, "saved")?.problems.pop().and_then(|it| it.name) else {
            continue;
        };
        if let Ok(store) = options.open(PAGE_FILE) {
            assert_eq!(store.verify()?.problems[0].name.as_ref(), Some(&lost));
        }
        let saved = options.open("saved")?.snapshot();
        for name in NAMES {
            let found = assert_filled(&saved, name, 5000);
            assert!(
                if name == lost { matches!(found, Err(Error::NotFound { .. })) } else { found.is_ok() },
                "{found:?}"
            );
        }
        hit.push(lost);
    }
    assert!(NAMES.iter().all(|name| hit.iter().any(|lost| lost == name)), "{hit:?}");
    Ok(())
}

#[test]
fn snapshots_and_rollbacks_cover_a_map_that_resizes() -> Result<()> {
    let store = simulated(&SimulatedDisk::new(1)).create(PAGE_FILE)?;
    let mut tx = store.begin()?;
    let (map, filter) = (tx.create_map("map", 2999, u64::MAX)?, tx.create_quotient_filter("filter", 1000, 1e-6)?);
    tx.commit()?;
    let (mut model, mut snapshots) = (BTreeMap::new(), Vec::new());
    for round in 0..40 {
        let mut tx = store.begin()?;
        let mut changed = model.clone();
        for is_kept in [true, false] {
            let savepoint = tx.savepoint();
            for key in (0..30).map(|number| key(round % 20 * 30 + number, 2999)) {
                if round < 20 && is_kept {
                    assert_eq!(map.insert(&mut tx, key, !key)?, changed.insert(key, !key));
                    filter.insert(&mut tx, key)?;
                } else if let Some(value) = map.remove(&mut tx, key)? {
                    assert!(value == !key && filter.remove(&mut tx, key)?);
                    changed.retain(|&other, _| !is_kept || other != key);
                }
            }
            if !is_kept {
                tx.rollback_to(&savepoint)?;
            }
        }
        assert_eq!(pairs(&tx, "map")?, changed);
        if round % 7 != 3 {
            tx.commit()?;
            model = changed;
        }
        snapshots.push((store.snapshot(), model.clone()));
    }
    for (snapshot, model) in snapshots {
        assert_eq!(pairs(&snapshot, "map")?, model);
        assert_eq!([map.len(&snapshot)?, filter.len(&snapshot)?], [model.len() as u64; 2]);
        for (&key, &value) in &model {
            assert!(map.get(&snapshot, key)? == Some(value) && filter.contains(&snapshot, key)?);
        }
    }
    Ok(())
}

#[test]
fn a_stored_map_is_right_and_verifies_at_every_step_of_a_switch() -> Result<()> {
    for (max_key, max_value) in [(20_000, 0), (6000, 14), (2500, u64::MAX), (u64::MAX, 1 << 20)] {
        let store = roomy(&SimulatedDisk::new(1)).create(PAGE_FILE)?;
        let (mut tx, mut model) = (store.begin()?, BTreeMap::new());
        let map = tx.create_map("map", max_key, max_value)?;
        for write in 0..1000 {
            let (key, value) = (key(write % 500, max_key), mix(write) & max_value);
            match write {
                ..500 => assert_eq!(map.insert(&mut tx, key, value)?, model.insert(key, value)),
                _ => assert_eq!(map.remove(&mut tx, key)?, model.remove(&key)),
            }
            assert_eq!(pairs(&tx, "map")?, model);
            if write % 7 == 0 {
                tx.commit()?;
                assert_eq!(store.verify()?.problems, []);
                tx = store.begin()?;
            }
        }
    }
    Ok(())
}

#[test]
fn verify_finds_a_wrong_number_of_keys() -> Result<()> {
    let disk = SimulatedDisk::new(1);
    let store = roomy(&disk).create(PAGE_FILE)?;
    fill(&store, 100)?;
    store.compact()?;
    store.close()?;
    let intact = disk.files().into_values().next().unwrap();
    let forger = Forger::new(&roomy(&disk).open(PAGE_FILE)?.snapshot(), &intact);
    for name in NAMES {
        // In each copy of the catalog, the name is followed by the head's length and the number of keys.
        let (disk, mut bytes) = (SimulatedDisk::new(1), intact.clone());
        let places = intact.windows(name.len()).enumerate().filter(|window| window.1 == name.as_bytes());
        places.for_each(|(at, _)| bytes[at + name.len() + 1] -= 1);
        forger.repair(&mut bytes);
        disk.set_file(PAGE_FILE, Some(bytes));
        let problems = roomy(&disk).open(PAGE_FILE)?.verify()?.problems;
        assert!(
            matches!(&problems[..], [it] if it.name.as_deref() == Some(name) && it.reason.contains("99 keys, and has 100")),
            "{problems:?}"
        );
    }
    Ok(())
}

#[test]
fn verify_counts_repeats_and_passes_over_the_empty_rows_of_a_huge_filter() -> Result<()> {
    let store = roomy(&SimulatedDisk::new(1)).create(PAGE_FILE)?;
    let mut tx = store.begin()?;
    let filter = tx.create_counting_filter("filter", 1 << 32, 0.01)?;
    (0..100).try_for_each(|number| filter.insert(&mut tx, number % 2))?;
    tx.commit()?;
    assert_eq!(store.verify()?.problems, []);
    Ok(())
}

#[test]
#[ignore = "long"]
fn a_stored_map_gives_its_space_back_as_keys_go() -> Result<()> {
    const KEYS: u64 = 280_000;
    let store = roomy(&SimulatedDisk::new(1)).create(PAGE_FILE)?;
    let mut tx = store.begin()?;
    let map = tx.create_map("map", u64::MAX, u64::MAX)?;
    (0..KEYS).try_for_each(|key| map.insert(&mut tx, key, mix(key)).map(drop))?;
    tx.commit()?;
    let mut tx = store.begin()?;
    (0..KEYS).try_for_each(|key| map.remove(&mut tx, key).map(|value| assert_eq!(value, Some(mix(key)))))?;
    tx.commit()?;
    store.checkpoint()?;
    assert!(store.snapshot().stats()?.collections[0].stored_bytes < 1000);
    Ok(())
}

#[test]
fn a_refused_write_leaves_the_transaction_usable() -> Result<()> {
    let store = simulated(&SimulatedDisk::new(1)).create(PAGE_FILE)?;
    let mut tx = store.begin()?;
    let (map, filter) = (tx.create_map("map", 9, 9)?, tx.create_counting_filter("filter", 1, 0.1)?);
    filter.insert(&mut tx, "only")?;
    let refusals =
        [map.insert(&mut tx, 10, 0).err(), map.insert(&mut tx, 0, 10).err(), filter.insert(&mut tx, 2).err()];
    assert!(refusals.iter().all(|refusal| matches!(refusal, Some(Error::Limit { .. }))), "{refusals:?}");
    assert!(matches!(tx.create_quotient_filter("other", 1, 1.5), Err(Error::Invalid(_))));
    map.insert(&mut tx, 9, 9)?;
    tx.commit()?;
    let snapshot = store.snapshot();
    assert_eq!((map.len(&snapshot)?, filter.count(&snapshot, "only")?), (1, 1));
    Ok(())
}

#[test]
fn names_are_shared_with_columns_and_a_dropped_collection_is_gone() -> Result<()> {
    let store = simulated(&SimulatedDisk::new(1)).create(PAGE_FILE)?;
    let mut tx = store.begin()?;
    tx.create_column::<u8>("column")?;
    let (map, filter) = (tx.create_map("map", 9, 9)?, tx.create_quotient_filter("filter", 9, 0.01)?);
    assert!(matches!(tx.create_map("column", 1, 1), Err(Error::AlreadyExists { .. })));
    assert_eq!(tx.key_filter("map").unwrap_err().to_string(), r#"no filter named "map"; the store has ["filter"]"#);
    assert!(matches!(tx.drop_map("filter"), Err(Error::NotFound { .. })));

    tx.drop_map("map")?;
    filter.insert(&mut tx, 1)?;
    assert!(matches!(map.get(&tx, 1), Err(Error::NotFound { .. })));
    tx.create_map("map", 9, 9)?;
    assert!(map.insert(&mut tx, 1, 1).unwrap_err().to_string().contains("get it again"));
    tx.drop_filter("filter")?;
    tx.commit()?;
    assert!(matches!(filter.len(&store.snapshot()), Err(Error::NotFound { .. })));
    Ok(())
}
