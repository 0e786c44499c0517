//! A process forks while it has a store open. Each test does so in a process of its own, which has no other test's
//! threads.

use std::io::{Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;

use entrocol::testing::{LOG_FILE, PAGE_FILE, load};
use entrocol::{Error, Options, Result, Store};

use crate::processes::{child_task, linger, progress, spawn};

/// Runs `body` in a new process, with the path for a store.
fn alone(test: &str, body: impl FnOnce(&Path)) {
    if let Some((path, _)) = child_task() {
        body(Path::new(&path));
        std::process::exit(DONE);
    }
    let folder = tempfile::tempdir().unwrap();
    let output = spawn(&format!("fork::{test}"), &folder.path().join(PAGE_FILE), 0).wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(DONE));
}

/// The exit status of a process that got to its end.
const DONE: i32 = 7;

struct Forked(libc::pid_t);

/// Runs `child` on a copy of `handles` in a forked process, and gives the parent's back.
#[allow(unsafe_code)]
fn fork<T>(handles: T, child: impl FnOnce(T)) -> (T, Forked) {
    // SAFETY: the only other thread is the test runner's, which waits and holds no lock.
    match unsafe { libc::fork() } {
        -1 => panic!("cannot fork"),
        0 => std::process::exit(catch_unwind(AssertUnwindSafe(|| child(handles))).map_or(1, |()| DONE)),
        id => (handles, Forked(id)),
    }
}

impl Forked {
    #[allow(unsafe_code)]
    fn join(self) {
        let mut status = 0;
        // SAFETY: `status` outlives the call.
        assert_eq!(unsafe { libc::waitpid(self.0, &mut status, 0) }, self.0);
        assert!(libc::WIFEXITED(status) && libc::WEXITSTATUS(status) == DONE, "status {status}");
    }
}

#[track_caller]
fn assert_refused<T>(result: Result<T>) {
    let error = result.err().expect("an inherited handle worked");
    assert!(matches!(error, Error::Forked { .. }) && error.to_string().contains(PAGE_FILE), "{error}");
}

fn files(path: &Path) -> [Vec<u8>; 2] {
    [path, &path.with_file_name(LOG_FILE)].map(|file| std::fs::read(file).unwrap())
}

#[test]
fn inherited_handles_give_an_error_and_neither_write_nor_unlock() {
    alone("inherited_handles_give_an_error_and_neither_write_nor_unlock", |path| {
        let store = Store::create(path).unwrap();
        let column = load::<u32>(&store, "n", 0..1000u32);
        let mut tx = store.begin().unwrap();
        let map = tx.create_map("ids", 99, 99).unwrap();
        map.insert(&mut tx, 1, 2).unwrap();
        tx.commit().unwrap();
        column.update(0, 5).unwrap();
        let snapshot = store.snapshot();
        let table = snapshot.table().unwrap();
        let entries = map.iter(&snapshot).unwrap();
        let mut tx = store.begin().unwrap();
        tx.update(&column, 1, 6).unwrap();
        let before = files(path);

        let ((store, tx, _), child) = fork((store, tx, entries), |(store, mut tx, mut entries)| {
            assert!(store.is_inherited());
            assert_refused(column.query(0));
            assert_refused(column.update(0, 9));
            assert_refused(snapshot.scan(&column, 0..10, &mut Vec::new()));
            assert_refused(snapshot.sum(&column, 0..10));
            assert_refused(snapshot.stats());
            assert_refused(table.row(0));
            assert_refused(table.live(0..1));
            assert_refused(map.get(&snapshot, 1));
            assert_refused(entries.next().unwrap());
            assert_refused(store.column::<u32>("n"));
            assert_refused(store.verify());
            assert_refused(store.checkpoint());
            assert_refused(store.backup(path.with_extension("copy")));
            assert_refused(tx.create_column::<u8>("more"));
            assert_refused(tx.commit());
            assert_refused(store.close());
            assert!(matches!(Store::open(path), Err(Error::Locked { .. })));
        });
        child.join();
        let ((store, tx), child) = fork((store, tx), drop);
        child.join();

        assert!(files(path) == before && !store.is_inherited());
        assert!(matches!(Store::open_read_only(path), Err(Error::Locked { .. })));
        tx.commit().unwrap();
        assert_eq!((column.query(0).unwrap(), column.query(1).unwrap()), (5, 6));
    });
}

#[test]
fn a_child_that_drops_its_last_handle_leaves_the_lock_and_the_log() {
    alone("a_child_that_drops_its_last_handle_leaves_the_lock_and_the_log", |path| {
        let store = Store::create(path).unwrap();
        load::<u32>(&store, "n", 0..1000u32).update(0, 5).unwrap();
        let before = files(path);
        let (_store, child) = fork(store, |store| {
            // These take the numbers of any descriptors that the fork closed.
            let others: Vec<_> = (0..4).map(|_| std::fs::File::open(path).unwrap()).collect();
            drop(store);
            assert!(others.iter().all(|file| file.metadata().is_ok()));
        });
        child.join();
        assert!(files(path) == before);
        assert!(matches!(Store::open(path), Err(Error::Locked { .. })));
    });
}

#[test]
fn a_child_opens_the_store_afresh_once_the_parent_has_closed_it() {
    alone("a_child_opens_the_store_afresh_once_the_parent_has_closed_it", |path| {
        let store = Store::create(path).unwrap();
        load::<u32>(&store, "n", [1u32]);
        let (mut closed, mut signal) = std::io::pipe().unwrap();
        let (store, child) = fork(store, |_inherited| {
            closed.read_exact(&mut [0]).unwrap();
            let own = Store::open(path).unwrap();
            own.column::<u32>("n").unwrap().update(0, 2).unwrap();
            own.close().unwrap();
        });
        store.close().unwrap();
        signal.write_all(&[0]).unwrap();
        child.join();
        assert_eq!(Store::open(path).unwrap().column::<u32>("n").unwrap().query(0).unwrap(), 2);
    });
}

#[test]
fn a_lock_ends_with_its_process_though_a_child_lives_on() {
    if let Some((path, _)) = child_task() {
        let _parent = fork(Store::create(path).unwrap(), |_inherited| {
            println!("reached 0");
            linger();
        });
        return linger();
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(PAGE_FILE);
    let mut parent = spawn("fork::a_lock_ends_with_its_process_though_a_child_lives_on", &path, 0);
    let _keeps_the_child_alive = parent.stdin.take();
    let mut reports = progress(&mut parent);
    assert_eq!(reports.next(), Some(0));
    assert!(matches!(Store::open(&path), Err(Error::Locked { .. })));
    parent.kill().unwrap();
    parent.wait().unwrap();
    Options::new().lock_wait(Duration::from_secs(5)).open(&path).unwrap();
}

#[test]
fn a_child_neither_uses_nor_drops_the_pin_of_a_reader_beside_a_writer() {
    if !Options::CAN_READ_BESIDE_WRITER {
        return;
    }
    alone("a_child_neither_uses_nor_drops_the_pin_of_a_reader_beside_a_writer", |path| {
        let writer = Store::create(path).unwrap();
        load::<u64>(&writer, "n", (0..50_000u64).map(|row| row.pow(3).wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let reader = Store::open_beside_writer(path).unwrap();
        let (reader, child) = fork(reader, |reader| {
            assert_refused(reader.refresh());
            assert_refused(reader.verify());
            assert_refused(reader.backup(path.with_extension("copy")));
            reader.release();
            assert_eq!(Store::open_beside_writer(path).unwrap().column::<u64>("n").unwrap().query(0).unwrap(), 0);
        });
        child.join();
        let mut tx = writer.begin().unwrap();
        tx.drop_column("n").unwrap();
        tx.commit().unwrap();
        let compacted_bytes = || writer.compact().map(|()| path.metadata().unwrap().len()).unwrap();
        assert!(compacted_bytes() > 400_000);

        // Nor does a child that lives on keep it.
        let (mut ended, mut signal) = std::io::pipe().unwrap();
        let (reader, child) = fork(reader, |_inherited| ended.read_exact(&mut [0]).unwrap());
        drop(reader);
        let bytes = compacted_bytes();
        signal.write_all(&[0]).unwrap();
        child.join();
        assert!(bytes < 10_000);
    });
}

#[test]
fn stores_made_on_both_sides_of_a_fork_get_different_ids() {
    alone("stores_made_on_both_sides_of_a_fork_get_different_ids", |path| {
        let create = |name| Store::create(path.with_extension(name)).unwrap().close().unwrap();
        create("first");
        fork((), |()| create("child")).1.join();
        create("parent");
        let id = |name| std::fs::read(path.with_extension(name)).unwrap()[76..92].to_vec();
        assert_ne!(id("child"), id("parent"));
    });
}
