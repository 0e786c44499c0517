//! Files that cannot grow, and files of other users.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::process::{Command, Output};

use crate::Shell;

/// Runs a command that can make no file longer than `bytes`.
fn limited(shell: &Shell, bytes: u64, line: &str) -> Output {
    let script = format!("trap '' XFSZ; ulimit -f {}; exec \"$0\" {line}", bytes.div_ceil(512));
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_entrocol")]).current_dir(shell.path("")).output().unwrap()
}

fn noise(number: u64) -> u64 {
    let mixed = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 24
}

#[test]
fn a_store_that_cannot_grow_reports_its_commits_truly_and_gets_room_by_dropping_a_column() {
    const ROWS: u64 = 200_000;
    let shell = Shell::new();
    let table: String = (0..ROWS).map(|row| format!("{},1\n", noise(row))).collect();
    shell.write("t.csv", format!("ballast,n\n{table}"));
    shell.ok("import t.csv t.ecol");
    let limit = shell.path("t.ecol").metadata().unwrap().len() + 8192;

    // The log takes the updates, and the page file has no room for them.
    let updates: String = (0..ROWS / 2).map(|row| format!("{row},n,{}\n", noise(row))).collect();
    shell.write("u.csv", format!("row,column,value\n{updates}"));
    let update = limited(&shell, limit, "update t.ecol --from u.csv");
    let errors = String::from_utf8(update.stderr).unwrap();
    assert!(update.status.success() && errors.contains("are committed") && errors.contains("alter --drop"), "{errors}");
    assert!(shell.path("t.ecol-wal").exists());

    let alter = limited(&shell, limit, "alter t.ecol --drop ballast");
    assert!(alter.status.success() && alter.stderr.is_empty(), "{alter:?}");
    assert!(!shell.path("t.ecol-wal").exists());
    assert!(limited(&shell, limit, "update t.ecol n 0 5").status.success());
    assert_eq!(shell.ok("query t.ecol n 0 77 199999"), format!("5\n{}\n1\n", noise(77)));
    shell.ok("verify t.ecol");
}

#[test]
fn a_store_that_replaces_another_keeps_its_owner_group_and_mode() {
    let shell = Shell::with_orders();
    let path = shell.path("o.ecol");
    let access = || path.metadata().map(|metadata| [metadata.uid(), metadata.gid(), metadata.mode()]).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();
    // Without privileges this fails, and the test covers only the mode.
    let _ = chown(&path, Some(65534), Some(1));
    let before = access();
    shell.ok("import orders.csv o.ecol --replace");
    assert_eq!(access(), before);
}
