//! Commands that are killed halfway.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;

use crate::{ORDERS, Shell, counting};

const BATCH: u64 = 100;

fn count_in(report: &str) -> u64 {
    report.strip_prefix("committed ").unwrap().parse().unwrap()
}

/// Starts an update that is fed through a pipe, and returns once it has committed row 0 of `id` as 77.
fn hold_open(shell: &Shell) -> Child {
    let mut child = shell.spawn("update o.ecol --from - --batch 1");
    child.stdin.as_mut().unwrap().write_all(b"row,column,value\n0,id,77\n").unwrap();
    assert_eq!(BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap(), "committed 1");
    child
}

fn kill(mut child: Child) {
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn reported_batches_survive_a_kill_and_none_is_partial() {
    const ROWS: u64 = 100_000;
    let shell = Shell::new();
    shell.write("n.csv", counting(ROWS));
    shell.ok("import n.csv n.ecol");
    let mut expected: Vec<u64> = (0..ROWS).collect();
    // The multiplier shares no factor with the row count, so a round changes no row twice.
    let row_of = |line: u64| line * 7919 % ROWS;
    for (round, reports_before_kill) in [1, 2, 7, 40, 3, 150, 20, 400].into_iter().enumerate() {
        let value_of = |line: u64| (round as u64 + 1) * ROWS + line % 5;
        let lines = (0..ROWS).map(|line| format!("{},n,{}\n", row_of(line), value_of(line)));
        shell.write("changes.csv", "row,column,value\n".to_owned() + &lines.collect::<String>());

        let mut child = shell.spawn(&format!("update n.ecol --from changes.csv --batch {BATCH}"));
        let mut reports = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let seen = reports.nth(reports_before_kill - 1).unwrap();
        kill(child);
        let reported = count_in(&reports.last().unwrap_or(seen));

        let found: Vec<u64> = shell.ok("query n.ecol n ..").lines().map(|line| line.parse().unwrap()).collect();
        let applied = (0..ROWS).take_while(|&line| found[row_of(line) as usize] == value_of(line)).count() as u64;
        assert!(applied == reported || applied == reported + BATCH, "{applied} applied, {reported} reported");
        (0..applied).for_each(|line| expected[row_of(line) as usize] = value_of(line));
        assert!(found == expected, "round {round}");
        shell.ok("verify n.ecol");
    }
}

#[test]
fn a_killed_import_leaves_no_store_and_the_next_clears_its_remains() {
    let shell = Shell::new();
    shell.write("orders.csv", ORDERS);
    // More than a pipe holds, so the import is under way when the write returns.
    let start = |store: &str| {
        let mut child = shell.spawn(&format!("import - {store}"));
        child.stdin.as_mut().unwrap().write_all(counting(300_000).as_bytes()).unwrap();
        child
    };
    let running = start("running.ecol");
    kill(start("killed.ecol"));
    assert!(!shell.names().contains(".ecol"));
    assert_eq!(shell.files().len(), 3);

    shell.ok("import orders.csv killed.ecol");
    assert!(running.wait_with_output().unwrap().status.success());
    assert_eq!(shell.names(), "killed.ecol orders.csv running.ecol");
    assert_eq!(shell.ok("query running.ecol n 299999"), "299999\n");
}

#[test]
fn a_store_that_appears_during_an_import_is_not_overwritten() {
    let shell = Shell::with_orders();
    let mut slow = shell.spawn("import - new.ecol");
    slow.stdin.as_mut().unwrap().write_all(counting(300_000).as_bytes()).unwrap();
    shell.ok("import orders.csv new.ecol");
    assert_eq!(slow.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!(shell.ok("export new.ecol"), ORDERS);
    assert_eq!(shell.names(), "new.ecol o.ecol orders.csv");
}

#[test]
fn readers_see_a_killed_writers_commits_and_change_no_byte() {
    let shell = Shell::with_orders();
    kill(hold_open(&shell));
    let before = shell.files();
    assert_eq!(shell.ok("query o.ecol id 0"), "77\n");
    assert!(shell.run("verify o.ecol", b"").2.contains("not closed"));
    assert!(shell.files() == before);
    shell.ok("backup o.ecol b.ecol");
    assert_eq!(shell.ok("query b.ecol id 0"), "77\n");
}

#[test]
fn replacing_a_crashed_store_takes_its_log_too() {
    let shell = Shell::with_orders();
    kill(hold_open(&shell));
    shell.ok("import orders.csv o.ecol --replace");
    assert_eq!(shell.names(), "o.ecol orders.csv");
    assert_eq!(shell.ok("export o.ecol"), ORDERS);
}
