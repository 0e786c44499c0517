//! Commits from several threads share a sync, and the threads take turns.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread;

use entrocol::testing::{Barrier, Call, Fault, PAGE_FILE, SimulatedDisk, load, on_disk};
use entrocol::{Column, Error, Options, Result, Store};

use crate::read_all;

const THREADS: u64 = 16;

/// A store whose syncs of commits wait for the test.
struct Held {
    disk: SimulatedDisk,
    store: Store,
    column: Column<u64>,
    sync_started: Receiver<()>,
    release: Sender<()>,
}

impl Held {
    fn new() -> Self {
        let disk = SimulatedDisk::new(1);
        let store = on_disk(Options::new(), &disk).create(PAGE_FILE).unwrap();
        let column = load::<u64>(&store, "n", [0u64; THREADS as usize]);
        // The log exists from here on.
        column.update(0, 7).and_then(|()| column.update(0, 0)).unwrap();
        let (starts, sync_started) = channel();
        let (release, released) = channel();
        let released = Mutex::new(released);
        disk.on_sync(move |barrier| {
            if barrier == Barrier::Commit && starts.send(()).is_ok() {
                let _ = released.lock().unwrap().recv();
            }
        });
        Self { disk, store, column, sync_started, release }
    }

    fn count(&self, wanted: Call) -> usize {
        self.disk.calls().into_iter().filter(|&call| call == wanted).count()
    }

    /// Starts a commit for each row. On return the first is in its sync, and the others have written their records.
    fn start_commits(&self) -> Vec<thread::JoinHandle<Result<()>>> {
        let start = |row| {
            let column = self.column.clone();
            thread::spawn(move || column.update(row, 1))
        };
        let writes = self.count(Call::Write);
        let first = start(0);
        self.sync_started.recv().unwrap();
        let commits = [first].into_iter().chain((1..THREADS).map(start)).collect();
        while self.count(Call::Write) < writes + THREADS as usize {
            thread::yield_now();
        }
        // The last of them has passed the writer on.
        drop(self.store.begin().unwrap());
        commits
    }

    fn shown(&self) -> u64 {
        read_all::<u64>(&self.store.snapshot(), "n").iter().sum()
    }

    fn recovered(&self, disk: SimulatedDisk) -> u64 {
        read_all::<u64>(&on_disk(Options::new(), &disk).open(PAGE_FILE).unwrap().snapshot(), "n").iter().sum()
    }
}

#[test]
fn commits_that_wait_share_the_next_sync_and_none_is_seen_before_it() {
    let held = Held::new();
    let syncs = held.count(Call::Sync(Barrier::Commit));
    let commits = held.start_commits();
    assert!(held.shown() == 0 && !commits.iter().any(|commit| commit.is_finished()));

    held.release.send(()).unwrap();
    held.sync_started.recv().unwrap();
    assert!(held.shown() == 1 && !commits[1..].iter().any(|commit| commit.is_finished()));

    held.release.send(()).unwrap();
    commits.into_iter().for_each(|commit| commit.join().unwrap().unwrap());
    assert_eq!(held.count(Call::Sync(Barrier::Commit)), syncs + 2);
    assert_eq!([held.shown(), held.recovered(held.disk.after_power_loss(1))], [THREADS; 2]);
}

#[test]
fn a_failed_sync_fails_every_commit_that_waited() {
    for (fault, kept) in [(Fault::Once, 0), (Fault::Once, 1), (Fault::Dead, 1)] {
        let held = Held::new();
        let commits = held.start_commits();
        let mut builds_on_them = held.store.begin().unwrap();
        builds_on_them.update(&held.column, 0, 100).unwrap();
        for _ in 0..kept {
            held.release.send(()).unwrap();
            held.sync_started.recv().unwrap();
        }
        held.disk.fail_at(held.disk.call_count(), fault);
        held.release.send(()).unwrap();
        for (row, commit) in (0..).zip(commits) {
            match commit.join().unwrap() {
                Ok(()) => assert!(row < kept),
                Err(error) => {
                    assert!(row >= kept && matches!(error, Error::Io { .. }), "{error}");
                    assert_eq!(error.is_in_doubt(), fault == Fault::Dead);
                }
            }
        }
        assert!(matches!(builds_on_them.commit(), Err(Error::Poisoned { .. })));
        assert_eq!(held.shown(), kept);
        if fault == Fault::Once {
            assert_eq!(
                [held.disk.after_kill(1), held.disk.after_power_loss(1)].map(|it| held.recovered(it)),
                [kept; 2]
            );
        }
    }
}

#[test]
fn a_thread_that_begins_again_at_once_goes_behind_one_that_waits() {
    let store = on_disk(Options::new(), &SimulatedDisk::new(1)).create(PAGE_FILE).unwrap();
    let turns = Arc::new(Mutex::new(Vec::new()));
    let first = store.begin().unwrap();
    thread::scope(|scope| {
        for number in 0..4 {
            let (store, turns) = (&store, &turns);
            scope.spawn(move || {
                let _tx = store.begin().unwrap();
                turns.lock().unwrap().push(number);
            });
            while entrocol::testing::waiting_threads(store) <= number {
                thread::yield_now();
            }
        }
        drop(first);
        let _again = store.begin().unwrap();
        assert_eq!(*turns.lock().unwrap(), [0, 1, 2, 3]);
    });
}

#[test]
fn threads_lose_no_commit_to_sweeps_roots_or_a_power_failure() {
    let (disk, store) = crate::tiny_store();
    let column = load::<u64>(&store, "n", [0u64; 4]);
    disk.on_sync(|_| thread::yield_now());
    thread::scope(|scope| {
        for row in 0..4 {
            let (disk, store, column) = (&disk, &store, &column);
            scope.spawn(move || {
                for count in 1..=100 {
                    let mut tx = store.begin().unwrap();
                    tx.update(column, row, count).unwrap();
                    if count % 20 == 0 {
                        tx.create_column::<u8>(&format!("{row} {count}")).unwrap();
                    }
                    tx.commit().unwrap();
                    assert_eq!(column.query(row).unwrap(), count);
                    let found = on_disk(Options::new().read_only(true), &disk.after_power_loss(count)).open(PAGE_FILE);
                    assert_eq!(found.unwrap().column::<u64>("n").unwrap().query(row).unwrap(), count);
                }
            });
        }
    });
}
