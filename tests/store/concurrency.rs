//! Readers beside the writer, writers in turn, and the file lock.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use entrocol::testing::{Tuning, tuned};
use entrocol::{Column, Error, Options, Savepoint, Snapshot, Store, Table, Transaction};
use rand::RngExt;

use crate::{load, message, random, read_all, scratch, tiny_store};

const _: fn() = || {
    fn shared<T: Send + Sync + 'static>() {}
    fn sent<T: Send + 'static>() {}
    shared::<(Store, Snapshot, Table, Column<String>)>();
    sent::<(Transaction, Savepoint)>();
};

#[test]
fn readers_see_whole_commits_while_the_file_sweeps_grows_and_shrinks() {
    const ROWS: u64 = 3000;
    let (_folder, path) = scratch();
    let tuning = Tuning { log_bytes: 4000, step_bytes: 2000, ..Tuning::tiny() };
    let store = tuned(Options::new().deferred_sync(true), tuning).create(&path).unwrap();
    let debit = load::<i64>(&store, "debit", (0..ROWS as i64).map(|row| -row));
    let credit = load::<i64>(&store, "credit", 0..ROWS as i64);
    let note = load::<String>(&store, "note", (0..ROWS).map(|row| row.to_string()));
    let done = AtomicBool::new(false);
    let check = |snapshot: &Snapshot| {
        let (debits, notes) = (read_all::<i64>(snapshot, "debit"), read_all::<String>(snapshot, "note"));
        let credits = read_all::<i64>(snapshot, "credit");
        assert!(credits.iter().zip(debits).zip(notes).all(|((&c, d), note)| c == -d && note == c.to_string()));
        credits
    };
    thread::scope(|scope| {
        let reader = || {
            let mut kept = (store.snapshot(), Vec::new());
            kept.1 = check(&kept.0);
            for round in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
                let snapshot = store.snapshot();
                let credits = check(&snapshot);
                if round % 5 == 0 {
                    assert_eq!(check(&kept.0), kept.1);
                    kept = (snapshot, credits);
                }
            }
        };
        let writer = scope.spawn(|| {
            let mut random = random(1);
            for round in 0..100 {
                let mut tx = store.begin().unwrap();
                for _ in 0..30 {
                    let (row, amount) = (random.random_range(0..ROWS), random.random_range(0..1 << (round % 40)));
                    tx.update(&debit, row, -amount).unwrap();
                    tx.update(&credit, row, amount).unwrap();
                    tx.update(&note, row, amount.to_string()).unwrap();
                }
                if round % 50 == 40 {
                    tx.drop_column("ballast").unwrap();
                }
                tx.commit().unwrap();
                match round % 50 {
                    20 => drop(load::<u64>(&store, "ballast", (0..5000).map(|_| random.random::<u64>()))),
                    45 => store.compact().unwrap(),
                    49 => assert_eq!(store.verify().unwrap().problems, []),
                    _ => {}
                }
            }
        });
        scope.spawn(reader);
        scope.spawn(reader);
        let written = writer.join();
        done.store(true, Ordering::Relaxed);
        written.unwrap();
    });
}

/// In Bolt, a writer that had to remap once waited for a reader on its own thread.
#[test]
fn a_snapshot_on_the_writers_thread_outlives_several_new_maps() {
    let (_folder, path) = scratch();
    let store = Store::create(&path).unwrap();
    let column = load::<u64>(&store, "n", (0..1000u64).map(|n| n * n));
    let (read, unread) = (store.snapshot(), store.snapshot());
    assert_eq!(read.query(&column, 999).unwrap(), 999 * 999);
    for round in 0..4 {
        column.update(999, round).unwrap();
        load::<u64>(&store, &round.to_string(), random(round).random_iter::<u64>().take(100_000));
    }
    store.compact().unwrap();
    store.close().unwrap();
    for snapshot in [read, unread] {
        assert!(read_all::<u64>(&snapshot, "n").into_iter().eq((0..1000).map(|n| n * n)));
    }
}

#[test]
fn threads_take_turns_and_lose_no_update() {
    let (_folder, path) = scratch();
    let store = Options::new().deferred_sync(true).create(&path).unwrap();
    let counter = load::<u64>(&store, "counter", [0u64]);
    let count = || {
        for _ in 0..200 {
            let mut tx = store.begin().unwrap();
            tx.update(&counter, 0, tx.query(&counter, 0).unwrap() + 1).unwrap();
            tx.commit().unwrap();
        }
    };
    thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(count)));
    assert_eq!(counter.query(0).unwrap(), 800);
}

#[test]
fn an_open_transaction_holds_up_writers_but_not_readers() {
    let (_, store) = tiny_store();
    let column = load::<u8>(&store, "n", [1u8]);
    let mut tx = store.begin().unwrap();
    tx.update(&column, 0, 2).unwrap();
    assert!(matches!(store.try_begin(), Err(Error::Busy { .. })));
    assert!(message(column.update(0, 3)).starts_with("this thread has a transaction open"));
    store.backup("backup").unwrap();
    assert_eq!(column.query(0).unwrap(), 1);
    thread::spawn(|| tx.commit().unwrap()).join().unwrap();
    assert_eq!(store.try_begin().unwrap().query(&column, 0).unwrap(), 2);
}

#[test]
fn one_handle_writes_or_many_read() {
    let (_folder, path) = scratch();
    let is_locked = |result| matches!(result, Err(Error::Locked { .. }));
    let writer = Store::create(&path).unwrap();
    assert!(is_locked(Store::open(&path)) && is_locked(Store::open_read_only(&path)));
    assert!(is_locked(Options::new().lock_wait(Duration::from_millis(10)).open(&path)));

    // A writer could overwrite what the snapshot reads, so the snapshot keeps the lock.
    let snapshot = writer.snapshot();
    writer.close().unwrap();
    assert!(is_locked(Store::open(&path)));
    drop(snapshot);

    let readers = [Store::open_read_only(&path).unwrap(), Store::open_read_only(&path).unwrap()];
    assert!(is_locked(Store::open(&path)));
    let waiting = thread::spawn(move || Options::new().lock_wait(Duration::MAX).open(path));
    drop(readers);
    waiting.join().unwrap().unwrap();
}
