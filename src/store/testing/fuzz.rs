//! The bodies of the store's fuzz targets. They live here so that findings replay on stable Rust.

use std::sync::OnceLock;

use super::{
    Action, Driver, Fault, Forger, LOG_FILE, Model, PAGE_FILE, Shape, SimulatedDisk, Step, Tuning, Values,
    column_types, keys, repair_log_checksums, repair_root_checksums, salvage_with, simulated, tuned,
};
use crate::array::Predicate;
use crate::error::Result;
use crate::storage::ROOTS_BYTES;
use crate::store::api::{Snapshot, Store};

const MAX_STEPS: usize = 120;
const LARGE_ROWS: u64 = 10_000;
/// A file may rightly claim 2^40 constant rows, so work that is linear in the rows stops here.
const MAX_ROWS: u64 = 300_000;
/// The fields of a root, which is otherwise a copy of the catalog and padding.
const ROOT_FIELD_BYTES: usize = 172;
/// The first samples have three columns of any type. One for each shape of text follows, and then some with a key.
const BASIC_SAMPLES: usize = 24;
const UNKEYED_SAMPLES: usize = BASIC_SAMPLES + Shape::TEXT.len();
const SAMPLES_OF_ALL: usize = UNKEYED_SAMPLES + 4;

/// Runs the steps, faults and crashes that `data` describes, and holds the store to its model.
pub fn fuzz_operations(data: &[u8]) {
    let Some((&seed, data)) = data.split_first() else { return };
    let steps = &data.as_chunks::<4>().0[..MAX_STEPS.min(data.len() / 4)];
    // Each time that rows are staged, models are fitted. In tiny batches a whole chunk takes minutes.
    let has_large = steps.iter().any(|&bytes| Step::from_bytes(bytes).amount > LARGE_ROWS);
    let tuning =
        Tuning { staging_bytes: Tuning::tiny().staging_bytes * if has_large { 64 } else { 1 }, ..Tuning::tiny() };
    let options = |disk: &SimulatedDisk| tuned(simulated(disk), tuning).deferred_sync(seed % 4 == 0);
    let mut disk = SimulatedDisk::new(seed.into());
    let mut driver = Driver::create(options(&disk), PAGE_FILE).expect("the disk is sound");
    let (mut is_faulty, mut large_steps) = (false, 0);
    for &bytes in steps {
        let [action, kind, delay, crash_seed] = bytes;
        if action >= 250 {
            let fault = [Fault::Once, Fault::Short, Fault::Full, Fault::Dead][usize::from(kind % 4)];
            disk.fail_at(disk.call_count() + usize::from(delay % 64), fault);
            is_faulty = true;
            continue;
        }
        let step = Step::from_bytes(bytes);
        let is_large = step.amount > LARGE_ROWS || (step.action == Action::Level && large_steps > 0);
        large_steps += u32::from(is_large);
        if is_large && large_steps > 1 {
            continue;
        }
        if action < 244 {
            match driver.run(step) {
                Ok(()) => continue,
                Err(error) => assert!(is_faulty, "{step:?} failed on a sound disk: {error}"),
            }
        }
        disk = if crash_seed % 2 == 0 { disk.after_power_loss(crash_seed.into()) } else { disk.after_kill(1) };
        let oldest = if crash_seed % 2 == 0 { driver.durable } else { driver.acknowledged };
        let store = options(&disk).open(PAGE_FILE).expect("a crash leaves a store that opens");
        let found = Model::read(&store.snapshot()).expect("a crash damages nothing");
        assert!(driver.history[oldest..].contains(&found), "the store holds no commit that it may hold");
        // An unfinished root may be in the cache alone until the next write.
        store.checkpoint().and_then(|()| store.close()).expect("the disk is sound");
        (driver, is_faulty) = (Driver::new(options(&disk), PAGE_FILE, found), false);
    }
    if !is_faulty {
        let (snapshot, model) = driver.view().expect("the disk is sound");
        model.assert_matches(&snapshot).expect("nothing is damaged");
        driver.release().expect("nothing is damaged");
        driver.roll_back();
        assert_eq!(driver.store().and_then(Store::verify).expect("the disk is sound").problems, []);
    }
}

/// A sound store for the fuzzer to start from.
struct Sample {
    page_file: Vec<u8>,
    log: Option<Vec<u8>>,
    forger: Forger,
}

/// Between them they hold every type, basic shape and feature, deleted and erased rows, several chunks, carries,
/// and logs.
fn sample(index: u8) -> &'static Sample {
    static SAMPLES: [OnceLock<Sample>; SAMPLES_OF_ALL] = [const { OnceLock::new() }; SAMPLES_OF_ALL];
    let index = usize::from(index) % SAMPLES.len();
    SAMPLES[index].get_or_init(|| build_sample(index).expect("the disk is sound"))
}

fn build_sample(index: usize) -> Result<Sample> {
    let disk = SimulatedDisk::new(index as u64);
    let mut driver = Driver::create(simulated(&disk), PAGE_FILE)?;
    if index % 4 == 2 {
        Step::add_featured().into_iter().try_for_each(|step| driver.run(step))?;
    }
    let mut run = |action, target, amount, seed: usize| driver.run(Step { action, target, amount, seed: seed as u64 });
    if index >= UNKEYED_SAMPLES {
        run(Action::Add, 0, 0, 0)?;
        run(Action::Key, index, 0, 0)?;
        run(Action::Insert, 0, 100, 0)?;
        run(Action::Upsert, 0, 200, 1)?;
        run(Action::Toggle, 0, 1, 50)?;
    } else if let Some(shape) = index.checked_sub(BASIC_SAMPLES) {
        run(Action::Add, index, 400, Shape::TEXT_SEEDS.start as usize + shape)?;
    } else {
        for column in 3 * index..3 * index + 3 {
            let rows = if Shape::BASIC[column % Shape::BASIC.len()] == Shape::Wide { 60 } else { 500 };
            run(Action::Add, column % column_types().len(), rows, column)?;
        }
    }
    if index.is_multiple_of(8) {
        run(Action::Resize, 0, 70_000, 0)?;
    } else if index % 4 == 1 {
        run(Action::Level, 0, 0, 0)?;
        run(Action::Toggle, 0, 3, 3)?;
    }
    for round in 0..2 + index % 13 {
        run(Action::Commit, 0, 0, 0)?;
        run(if round % 3 == 2 { Action::Drift } else { Action::Update }, round, 12, index + round)?;
        if index % 8 == 5 {
            run(Action::Level, 0, 0, 0)?;
            run(Action::Erase, round, 20, round)?;
        }
        run(Action::Push, round + 1, round as u64 % 2, round)?;
        if index % 6 == 2 && round == index % 13 {
            run(Action::Resize, 1, 40, 0)?;
            run(Action::Drop, 0, 0, 0)?;
        }
    }
    run(if index.is_multiple_of(3) { Action::Close } else { Action::Commit }, 0, 0, 0)?;
    let (disk, mut files) = (disk.after_kill(0), disk.files());
    let page_file = files.remove(std::path::Path::new(PAGE_FILE)).expect("the store exists");
    let forger = Forger::new(&simulated(&disk).read_only(true).open(PAGE_FILE)?.snapshot(), &page_file);
    Ok(Sample { page_file, log: files.into_values().next(), forger })
}

/// Opens and uses a store whose bytes `data` chooses, with checksums that agree. Any error will
/// do, but no panic, hang or huge allocation.
pub fn fuzz_recovery(data: &[u8]) {
    let Some((&choice, data)) = data.split_first() else { return };
    let Sample { page_file, log, forger } = sample(choice);
    let (mut page_file, mut log) = (page_file.clone(), log.clone());
    if choice >= 240 {
        // All that follows the roots, or the log's header, is the fuzzer's own.
        let (file, kept) = match &mut log {
            Some(log) if choice % 2 == 0 => (log, 36),
            _ => (&mut page_file, ROOTS_BYTES as usize),
        };
        let end = file.len().min(kept + data.len());
        file.splice(kept..end, data.iter().copied());
        repair_root_checksums(&mut page_file);
    } else {
        for &[place, low, high, value] in data.as_chunks::<4>().0 {
            patch(&mut page_file, log.as_mut(), place, u16::from_le_bytes([low, high]).into(), value);
        }
        forger.repair(&mut page_file);
    }
    log.iter_mut().for_each(|log| repair_log_checksums(log));
    let disk = SimulatedDisk::new(0);
    disk.set_file(PAGE_FILE, Some(page_file));
    disk.set_file(LOG_FILE, log);

    let options = simulated(&disk);
    let reader = options.clone().read_only(true).open(PAGE_FILE);
    let is_small = reader.as_ref().map_or(true, |store| read_everything(&store.snapshot()));
    if !is_small {
        return;
    }
    if let Ok(store) = reader {
        let _ = (store.verify(), store.backup("backup.ecol"));
    }
    let _ = salvage_with(&options, PAGE_FILE, "salvaged.ecol");
    let _ = options.open(PAGE_FILE).and_then(write_everywhere);
}

fn patch(page_file: &mut Vec<u8>, log: Option<&mut Vec<u8>>, place: u8, offset: usize, value: u8) {
    let extents = page_file.len().saturating_sub(ROOTS_BYTES as usize);
    let change = |file: &mut Vec<u8>, offset: usize| {
        if let Some(byte) = file.get_mut(offset) {
            *byte = if place & 0x80 == 0 { value } else { *byte ^ 1 << (value % 8) };
        }
    };
    match (place % 32, log) {
        (0 | 1, _) => [0, 4096].into_iter().for_each(|root| change(page_file, root + offset % ROOT_FIELD_BYTES)),
        (2, _) => page_file.truncate(page_file.len().saturating_sub(offset % 64)),
        (3, Some(log)) => log.truncate(offset),
        (4..8, Some(log)) => change(log, offset % 1024),
        _ => change(page_file, ROOTS_BYTES as usize + offset % extents.max(1)),
    }
}

/// Reads in every way. Gives whether the columns are short enough for the work that is linear in them.
fn read_everything(snapshot: &Snapshot) -> bool {
    let mut is_small = snapshot.state.all_series().all(|(_, series)| series.len() <= MAX_ROWS);
    for column in snapshot.columns() {
        let len = snapshot.len(&column).expect("the column is the snapshot's own");
        let rows: Vec<_> = (0..len).step_by(len.div_ceil(40).max(1) as usize).chain(len.checked_sub(1)).collect();
        let values: Vec<_> = rows.iter().filter_map(|&row| snapshot.query(&column, row).ok()).collect();
        let (range, mut out) = (0..len.min(1000), Vec::new());
        let _ = (snapshot.take(&column, &rows), snapshot.scan(&column, range.clone(), &mut out));
        let _ = (snapshot.sum(&column, range.clone()), snapshot.max(&column, range.clone()));
        is_small &= len <= MAX_ROWS;
        if is_small {
            values.iter().for_each(|value| drop(snapshot.find(&column, value)));
        }
        if let (Some(value), true) = (values.into_iter().next(), is_small) {
            let _ = (snapshot.count(&column, &value), snapshot.value_counts(&column));
            let _ = snapshot.filter(&column, range, &Predicate::Equal(value));
        }
    }
    if is_small {
        let _ = snapshot.stats();
    }
    is_small
}

fn write_everywhere(store: Store) -> Result<()> {
    let _ = keys::churn(&store);
    for column in store.snapshot().columns() {
        let (mut values, len) = (Values::new(column.column_type(), Shape::Skewed, 1), column.len()?);
        let mut tx = store.begin()?;
        tx.drop_key()?;
        tx.push(&column, values.at(len))?;
        for row in [0, len / 2, len] {
            let _ = tx.update(&column, row, values.at(row));
        }
        tx.commit()?;
    }
    store.checkpoint()?;
    let mut tx = store.begin()?;
    for column in tx.columns() {
        let (mut values, len) = (Values::new(column.column_type(), Shape::Runs, 2), tx.len(&column)?);
        tx.truncate(&column, len - len / 3)?;
        tx.extend(&column, (0..30).map(|row| values.at(row)))?;
    }
    tx.commit()?;
    store.compact()?;
    store.close()
}
