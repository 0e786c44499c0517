//! The loadable extension in the `sqlite3` shell on the path, beside the `entrocol` command.

use std::ffi::OsStr;
use std::process::Command;

use crate::engines::{Engine, Outcome};
use crate::{Folder, shown};

fn sqlite3(folder: &Folder, statements: &[&str]) -> Vec<Outcome> {
    Engine::shells()[0].run(folder, "main.db", statements)
}

/// Runs the program that `ENTROCOL_BIN` names, or else has Cargo build and run the command.
fn entrocol(arguments: &[&dyn AsRef<OsStr>]) -> String {
    let mut command = std::env::var_os("ENTROCOL_BIN").map(Command::new).unwrap_or_else(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args([
            "run",
            "--quiet",
            "--manifest-path",
            concat!(env!("CARGO_MANIFEST_DIR"), "/../../Cargo.toml"),
            "--",
        ]);
        cargo
    });
    let output = command.args(arguments.iter().map(|argument| argument.as_ref())).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_shell_updates_an_imported_store_and_the_command_sees_it() {
    let folder = Folder::new();
    let (source, store) = (folder.path("flights.csv"), folder.path("flights.ecol"));
    std::fs::write(&source, "day,origin,delay\n2001-01-01,SFO,12\n2001-01-02,JFK,-3\n2001-01-03,SFO,70\n").unwrap();
    entrocol(&[&"import", &source, &store]);

    let outcomes = sqlite3(
        &folder,
        &[
            "CREATE VIRTUAL TABLE f USING entrocol('flights.ecol')",
            "UPDATE f SET origin = 'OAK', delay = delay + 1 WHERE origin = 'SFO' AND day > '2001-01-02'",
            "INSERT INTO f VALUES ('2001-01-04', 'LAX', 0)",
            "SELECT rowid, * FROM f WHERE delay > 50",
        ],
    );
    assert_eq!(outcomes.into_iter().collect::<Result<String, _>>().unwrap(), "2,'2001-01-03','OAK',71");
    assert!(!folder.path("flights.ecol-wal").exists());
    assert_eq!(entrocol(&[&"query", &store, &"origin", &"0..4"]), "SFO\nJFK\nOAK\nLAX\n");
}

#[test]
fn a_trigger_in_the_shell_cannot_write_to_a_store() {
    let folder = Folder::new();
    let trigger =
        "CREATE TABLE plain(x); CREATE TRIGGER a AFTER INSERT ON plain BEGIN INSERT INTO t VALUES (4, ''); END";
    folder.with_three_rows().execute_batch(trigger).unwrap();
    let outcomes = sqlite3(&folder, &["INSERT INTO plain VALUES (1)", "SELECT count(*) FROM t"]);
    assert!(outcomes[0].as_ref().unwrap_err().message.contains("unsafe use of virtual table"));
    assert_eq!(outcomes[1].as_ref().unwrap(), "3");
}

#[test]
fn a_copy_of_the_database_has_the_store_that_lies_beside_it() {
    let folder = Folder::new();
    drop(folder.with_three_rows());
    std::fs::create_dir(folder.path("backup")).unwrap();
    let copies = [
        "VACUUM INTO 'backup/main.db'",
        "VACUUM INTO 'beside.db'",
        "ATTACH 'rows.db' AS copy",
        "CREATE TABLE copy.t AS SELECT rowid AS row_number, * FROM main.t",
    ];
    assert!(sqlite3(&folder, &copies).iter().all(Outcome::is_ok));
    entrocol(&[&"backup", &folder.path("t.ecol"), &folder.path("backup/t.ecol")]);

    drop(folder.connect("beside.db", "DELETE FROM t"));
    for (database, count) in [("main.db", "0"), ("backup/main.db", "3"), ("rows.db", "3")] {
        assert_eq!(shown(&folder.connect(database, ""), "SELECT count(*) FROM t"), count, "{database}");
    }
}
