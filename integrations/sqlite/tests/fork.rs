//! A process that forks with a table open.
//!
//! This is a program of its own with one test, so that no other thread holds one of SQLite's locks at the fork.

#![cfg(unix)]
#![allow(unsafe_code)]

use std::io::{Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use rusqlite::{Connection, ErrorCode};

/// SQLite's own files must not be carried across a fork, so each database is in memory.
fn attach(store: &Path, columns: &str) -> rusqlite::Result<Connection> {
    let db = Connection::open_in_memory()?;
    entrocol_sqlite::register(&db)?;
    db.execute_batch(&format!("CREATE VIRTUAL TABLE t USING entrocol('{}'{columns})", store.display()))?;
    Ok(db)
}

fn numbers(db: &Connection) -> rusqlite::Result<String> {
    db.query_row("SELECT group_concat(n) FROM t", [], |row| row.get(0))
}

/// Runs `work` in a child, which takes its copy of `inherited`. Gives the child's id and the parent's copy.
fn fork<T>(inherited: T, work: impl FnOnce(T)) -> (libc::pid_t, T) {
    // SAFETY: the only other thread is the test harness's, which is waiting and holds no lock.
    let child = unsafe { libc::fork() };
    assert!(child >= 0);
    if child > 0 {
        return (child, inherited);
    }
    let outcome = catch_unwind(AssertUnwindSafe(|| work(inherited)));
    if let Some(message) = outcome.as_ref().err().and_then(|panic| panic.downcast_ref::<String>()) {
        // The harness would keep the child's output in the child's memory.
        let _ = writeln!(std::io::stderr(), "in the child: {message}");
    }
    // SAFETY: this ends the child without running the parent's destructors.
    unsafe { libc::_exit(outcome.is_err().into()) }
}

#[track_caller]
fn assert_succeeds(child: libc::pid_t) {
    let mut status = -1;
    // SAFETY: `status` outlives the call.
    unsafe { libc::waitpid(child, &mut status, 0) };
    assert_eq!(status, 0);
}

#[track_caller]
fn assert_locked(store: &Path) {
    assert_eq!(attach(store, "").err().and_then(|error| error.sqlite_error_code()), Some(ErrorCode::DatabaseBusy));
}

#[test]
fn a_child_is_another_process() {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("t.ecol");
    let db = attach(&store, ", n INTEGER").unwrap();
    db.execute_batch("INSERT INTO t VALUES (1)").unwrap();

    // The child can use neither the parent's table nor one of its own, and closing either unlocks nothing.
    let (child, db) = fork(db, |inherited| {
        assert_locked(&store);
        for sql in ["INSERT INTO t VALUES (-1)", "SELECT n FROM t", "SELECT n FROM t WHERE rowid = 0"] {
            let error = inherited.execute_batch(sql).expect_err(sql);
            assert!(error.to_string().contains("fork"), "{error}");
        }
        drop(inherited);
        assert_locked(&store);
    });
    assert_succeeds(child);

    // A transaction that is open at the fork stays the parent's.
    db.execute_batch("BEGIN; INSERT INTO t VALUES (2)").unwrap();
    let (child, db) = fork(db, |inherited| assert!(inherited.execute_batch("COMMIT").is_err()));
    assert_succeeds(child);
    db.execute_batch("INSERT INTO t VALUES (3); COMMIT").unwrap();

    // Once the parent has closed the store, the child may open it, even on the connection that it inherited.
    let (mut closed, mut tell_closed) = std::io::pipe().unwrap();
    let (child, db) = fork(db, |inherited| {
        closed.read_exact(&mut [0]).unwrap();
        let attach_again = format!("CREATE VIRTUAL TABLE u USING entrocol('{}')", store.display());
        inherited.execute_batch(&format!("{attach_again}; INSERT INTO u VALUES (4)")).unwrap();
    });
    drop(db);
    tell_closed.write_all(&[0]).unwrap();
    assert_succeeds(child);
    assert_eq!(numbers(&attach(&store, "").unwrap()).unwrap(), "1,2,3,4");
}
