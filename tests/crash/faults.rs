//! A call fails, and the process lives on.

use entrocol::Error;
use entrocol::testing::{Action, Barrier, Call, Driver, Fault, Model, PAGE_FILE, SimulatedDisk, simulated, step};

use crate::explorer::{Allowed, Explorer};
use crate::scripts::{Remains, Script, columns, commits, disk_with, erasing, just, scripts};

fn calls_of(script: &Script) -> Vec<Call> {
    let disk = SimulatedDisk::new(0);
    let mut driver = Driver::create(simulated(&disk).deferred_sync(script.deferred_sync), PAGE_FILE).unwrap();
    script.steps.iter().for_each(|&step| driver.run(step).unwrap());
    disk.calls()
}

/// Runs `script` with one fault, and checks every promise that is made for that case.
fn fail(script: &Script, call: usize, fault: Fault, explorer: &mut Explorer) -> Result<(), String> {
    let disk = SimulatedDisk::new(0);
    disk.fail_at(call, fault);
    let Ok(mut driver) = Driver::create(simulated(&disk).deferred_sync(script.deferred_sync), PAGE_FILE) else {
        disk.heal();
        let unborn = Allowed { missing: true, ..Allowed::one_of(&[Model::default()]) };
        return explorer.live_again(&disk.after_kill(1), &unborn, &unborn);
    };
    let mut error = None;
    for &step in &script.steps {
        error = driver.run(step).err();
        if error.is_some() {
            break;
        }
        if disk.call_count() > call {
            // The next write reports a failure in the upkeep of a durable commit, or in a rollback's clean-up.
            assert!(matches!(step.action, Action::Commit | Action::Rollback), "{step:?} hid the failure");
            error = driver.open_store().unwrap().begin().err();
            break;
        }
    }
    let error = error.ok_or("no call returned the error")?;
    assert!(matches!(error, Error::Io { .. } | Error::Poisoned { .. }), "{error}");
    assert!(error.to_string().contains(PAGE_FILE), "{error}");
    assert!(!error.is_in_doubt() || matches!(fault, Fault::Full | Fault::Dead), "{error}");

    // A disk that works again must not tempt the writer to go on.
    disk.heal();
    driver.roll_back();
    let calls = disk.call_count();
    if let Some(store) = driver.open_store() {
        for refused in [store.begin().map(drop), store.sync(), store.checkpoint(), store.compact()] {
            assert!(matches!(refused, Err(Error::Poisoned { .. })), "{refused:?}");
        }
        assert!(driver.history[driver.acknowledged..].contains(&Model::read(&store.snapshot()).unwrap()));
    }
    driver.release().unwrap();
    let [durable, acknowledged] =
        [driver.durable, driver.acknowledged].map(|from| Allowed::one_of(&driver.history[from..]));
    drop(driver);
    assert_eq!(disk.call_count(), calls, "the writer touched the disk after it had failed");

    explorer.lose_power(&disk, &durable, 2)?;
    // These leave the cache and the disk at odds, which the next writer must put right.
    if fault == Fault::Short || (fault == Fault::Once && matches!(disk.calls()[call], Call::Sync(_))) {
        return explorer.live_again(&disk.after_kill(1), &durable, &acknowledged);
    }
    acknowledged.check(&disk.after_kill(1)).map(drop)
}

/// Tries each fault that each call can have, if `wanted` takes the case's number, call and fault.
fn fail_everywhere(script: &Script, wanted: impl Fn(usize, Call, Fault) -> bool) {
    let mut explorer = Explorer::new(1, 1);
    let cases = calls_of(script).into_iter().enumerate().flat_map(|(index, call)| {
        let faults: &[Fault] = match call {
            Call::Write => &[Fault::Dead, Fault::Short, Fault::Full],
            Call::Sync(_) | Call::Name => &[Fault::Once, Fault::Full],
            Call::Read | Call::Lock | Call::Map | Call::Shrink => &[Fault::Once, Fault::Dead],
        };
        faults.iter().map(move |&fault| (index, call, fault))
    });
    for (_, (index, call, fault)) in cases.enumerate().filter(|&(case, (_, call, fault))| wanted(case, call, fault)) {
        let verdict = fail(script, index, fault, &mut explorer);
        verdict.unwrap_or_else(|why| panic!("{}, {fault:?} at call {index} {call:?}: {why}", script.name));
    }
}

/// This covers an ignored write error (fjall), a short write with commits behind it (fjall), a full
/// disk (redb), and a failed sync that leaves its pages cached (PostgreSQL).
#[test]
fn a_fault_at_any_call_is_reported_and_loses_nothing() {
    for (index, script) in scripts(2).iter().enumerate() {
        fail_everywhere(script, |case, _, _| case % if index == 0 { 7 } else { 79 } == index);
    }
}

#[test]
fn a_fault_while_rows_are_erased_or_purged_is_reported_and_loses_nothing() {
    fail_everywhere(&erasing(0), |case, _, _| case % 61 == 0);
}

#[test]
#[ignore = "long"]
fn every_fault_at_every_call_of_erasing_and_purging_is_reported_and_loses_nothing() {
    fail_everywhere(&erasing(2), |_, _, _| true);
}

#[test]
#[ignore = "long"]
fn every_fault_at_every_call_is_reported_and_loses_nothing() {
    (0..scripts(0).len()).for_each(|index| fail_everywhere(&scripts(index as u64)[index], |_, _, _| true));
}

/// A check on the checker: the driver takes a commit that fails for one that did not happen.
#[test]
fn a_failed_commit_comes_back_unless_taking_it_back_is_synced() {
    for (change, barrier) in [(Action::Push, Barrier::Commit), (Action::Drop, Barrier::FirstRoot)] {
        let steps = [columns(0, 3, 40), commits(1, Action::Update, 2), commits(1, change, 2)].concat();
        let script = Script { name: String::new(), deferred_sync: false, steps };
        let call = calls_of(&script).iter().rposition(|&call| call == Call::Sync(barrier)).unwrap();
        let comes_back = |skips: bool, seed: u64| {
            let disk = SimulatedDisk::new(seed);
            disk.fail_at(call, Fault::Once);
            skips.then(|| disk.skip(Barrier::TakeBack));
            let mut driver = Driver::create(simulated(&disk), PAGE_FILE).unwrap();
            let error = script.steps.iter().try_for_each(|&step| driver.run(step)).unwrap_err();
            assert!(!error.is_in_doubt());
            Allowed::one_of(&driver.history[driver.acknowledged..]).check(&disk.after_power_loss(seed)).is_err()
        };
        assert!(!(0..40).any(|seed| comes_back(false, seed)));
        assert!((0..400).any(|seed| comes_back(true, seed)), "{barrier:?}");
    }
}

/// Bolt once read through a dead map after it failed to grow one.
#[test]
fn a_reader_outlives_a_failure_to_grow_or_map_the_file() {
    let steps =
        [columns(0, 3, 40), vec![just(Action::Hold), step(Action::Add, 16, 1500, 5), just(Action::Commit)]].concat();
    let script = Script { name: "growth under a reader".into(), deferred_sync: false, steps };
    let calls = calls_of(&script);
    assert!(calls.iter().filter(|&&call| call == Call::Map).count() >= 2, "the map must grow");
    fail_everywhere(&script, |_, call, fault| {
        matches!((call, fault), (Call::Map, Fault::Once) | (Call::Write, Fault::Full))
    });
}

/// RocksDB once took a failed read for the end of its log.
#[test]
fn a_fault_at_any_call_of_recovery_fails_the_open_and_a_retry_works() {
    let remains = Remains::of(1, false, &[columns(2, 3, 50), commits(3, Action::Update, 2)].concat());
    let crashed = || disk_with(&remains.page_file, remains.log.as_deref());
    let disk = crashed();
    let store = simulated(&disk).open(PAGE_FILE).unwrap();
    assert_eq!(store.recovery().replayed_commits, 3);
    let (calls, newest) = (disk.calls(), Allowed::one_of(std::slice::from_ref(remains.newest())));
    let first_write = calls.iter().position(|&call| call == Call::Write).unwrap();

    for call in 0..calls.len() {
        for fault in [Fault::Short, Fault::Dead] {
            let disk = crashed();
            disk.fail_at(call, fault);
            let error = simulated(&disk).open(PAGE_FILE).unwrap_err();
            assert!(matches!(error, Error::Io { .. }), "{error}");
            assert!(call >= first_write || disk.files() == crashed().files(), "a failed read changed a file");
            newest.check(&disk.after_kill(1)).unwrap();
            if call >= first_write && fault == Fault::Short {
                Explorer::new(1, 1).live_again(&disk.after_kill(1), &newest, &newest).unwrap();
            }
        }
    }
}
