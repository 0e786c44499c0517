//! The loadable extension in the `sqlite3` shell on the path, beside the `entrocol` command.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsStr;
use std::fs::File;
use std::process::{Command, Output};

use crate::Folder;
use crate::statements::{EVERYTHING, Statements, setup};

/// On a line of its own, since the shell skips what follows an error.
const DIGEST: &str =
    "\nSELECT count(*), sum(rowid), total(rowid * (i % 7 + k % 11)), sum(length(s) + length(u)) FROM t;";

/// Runs `script` in the shell with the extension loaded, and gives what it printed and what it complained of.
fn sqlite3(folder: &Folder, database: &str, script: &str) -> (String, String) {
    // Cargo leaves the library beside the test.
    let library = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}entrocol_sqlite{DLL_SUFFIX}"));
    std::fs::write(folder.path("script.sql"), format!(".load '{}'\n{script}\n", library.display())).unwrap();
    std::fs::write(folder.path("empty.sql"), "").unwrap();
    let mut command = Command::new("sqlite3");
    command.current_dir(&folder.0).args(["-init", "empty.sql", database]);
    let output = command.stdin(File::open(folder.path("script.sql")).unwrap()).output();
    let Output { status, stdout, stderr } = output.expect("these tests need the sqlite3 shell on the path");
    assert!(status.code().is_some(), "the shell died: {status}");
    (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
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

    let printed = sqlite3(
        &folder,
        "main.db",
        "CREATE VIRTUAL TABLE f USING entrocol('flights.ecol');
         UPDATE f SET origin = 'OAK', delay = delay + 1 WHERE origin = 'SFO' AND day > '2001-01-02';
         INSERT INTO f VALUES ('2001-01-04', 'LAX', 0);
         SELECT rowid, * FROM f WHERE delay > 50;",
    );
    assert_eq!(printed, ("2|2001-01-03|OAK|71\n".into(), String::new()));
    assert!(!folder.path("flights.ecol-wal").exists());
    assert_eq!(entrocol(&[&"query", &store, &"origin", &"0..4"]), "SFO\nJFK\nOAK\nLAX\n");
}

#[test]
fn random_statements_agree_in_the_shell() {
    let (folder, mut statements) = (Folder::new(), Statements::new(2000));
    let step = |step| {
        let sql = statements.next();
        format!(".print #{step}\n{sql}; {}\n", if sql.starts_with("SELECT") { "" } else { DIGEST })
    };
    let script: String = (0..2000).map(step).collect();
    let [virtual_, native] = [true, false].map(|is_virtual| {
        let script = format!("PRAGMA synchronous = OFF; {}\n{script}{EVERYTHING};", setup(is_virtual));
        sqlite3(&folder, &format!("{is_virtual}.db"), &script)
    });
    let differing = virtual_.0.split('#').zip(native.0.split('#')).find(|(ours, theirs)| ours != theirs);
    if let Some((ours, theirs)) = differing {
        let step = theirs.lines().next().unwrap().parse().unwrap();
        panic!("{}\nvirtual: {ours}\nnative: {theirs}", script.split('#').skip(1).nth(step).unwrap());
    }
    assert!(virtual_.0.len() == native.0.len() && native.0.len() > 100_000);
    // Each complaint starts with its line's number.
    let places =
        |errors: &str| errors.lines().map(|line| line.split(':').next().unwrap().to_owned()).collect::<Vec<_>>();
    assert_eq!(places(&virtual_.1), places(&native.1));
}

#[test]
fn a_trigger_in_the_shell_cannot_write_to_a_store() {
    let folder = Folder::new();
    let trigger =
        "CREATE TABLE plain(x); CREATE TRIGGER a AFTER INSERT ON plain BEGIN INSERT INTO t VALUES (4, ''); END";
    folder.with_three_rows().execute_batch(trigger).unwrap();
    let (printed, errors) = sqlite3(&folder, "main.db", "INSERT INTO plain VALUES (1);\nSELECT count(*) FROM t;");
    assert!(printed == "3\n" && errors.contains("unsafe use of virtual table"), "{printed}{errors}");
}
