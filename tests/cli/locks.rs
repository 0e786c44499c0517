//! Commands beside other handles, and `--wait`.

use entrocol::{Options, Store};

use crate::{ORDERS, Shell};

const WRITING: [&str; 6] = [
    "update o.ecol id 0 5",
    "alter o.ecol --nullable id",
    "compact o.ecol",
    "import orders.csv o.ecol --append",
    "import orders.csv o.ecol --replace",
    "backup other.ecol o.ecol --replace",
];

#[test]
fn commands_read_beside_a_writer_and_a_second_writer_is_refused() {
    let shell = Shell::with_orders();
    shell.ok("import orders.csv other.ecol");
    let writer = Store::open(shell.path("o.ecol")).unwrap();
    let status = writer.column::<Option<String>>("status").unwrap();
    status.update(0, Some("gone".to_owned())).unwrap();
    let mut uncommitted = writer.begin().unwrap();
    uncommitted.update(&status, 1, Some("lost".to_owned())).unwrap();
    for line in WRITING {
        shell.fails(line, 4, "locked");
    }
    if !Options::CAN_READ_BESIDE_WRITER {
        return shell.fails("query o.ecol id 0", 4, "locked");
    }

    let (before, orders) = (shell.files(), ORDERS.replace("new", "gone"));
    assert_eq!(shell.ok("query o.ecol status 0 1"), "gone\npaid\n");
    assert_eq!(shell.ok("export o.ecol"), orders);
    assert!(shell.ok("stats o.ecol").contains("share"));
    assert_eq!(shell.run("verify o.ecol", b""), (0, "o.ecol: ok\n".into(), String::new()));
    assert!(shell.files() == before);
    for command in ["backup", "salvage"] {
        shell.ok(&format!("{command} o.ecol {command}.ecol"));
        assert_eq!(shell.ok(&format!("export {command}.ecol")), orders);
    }
}

#[test]
fn a_read_only_handle_admits_only_readers() {
    let shell = Shell::with_orders();
    let (before, _reader) = (shell.files(), Store::open_read_only(shell.path("o.ecol")).unwrap());
    for line in ["query o.ecol id 0", "export o.ecol", "stats o.ecol", "verify o.ecol"] {
        shell.ok(line);
    }
    shell.fails("update o.ecol id 0 5", 4, "locked");
    assert!(shell.files() == before);
}

#[test]
fn every_command_waits_for_a_lock_as_long_as_it_is_told() {
    let shell = Shell::with_orders();
    shell.ok("import orders.csv other.ecol");
    let reading = ["query o.ecol id 0", "export o.ecol", "stats o.ecol", "verify o.ecol", "backup o.ecol b.ecol"];
    for line in reading.into_iter().chain(["salvage o.ecol s.ecol"]).chain(WRITING) {
        // This is how a store is held while it is replaced, and it keeps readers out too.
        let lock = std::fs::File::open(shell.path("o.ecol")).unwrap();
        lock.lock().unwrap();
        let mut patient = shell.spawn(&format!("{line} --wait 600"));
        assert_eq!(shell.run(&format!("--wait 0.02 {line}"), b"").0, 4, "{line}");
        assert!(patient.try_wait().unwrap().is_none(), "{line}");
        lock.unlock().unwrap();
        let output = patient.wait_with_output().unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
    }
    for seconds in ["-1", "soon", "nan"] {
        shell.fails(&format!("stats o.ecol --wait {seconds}"), 2, "give seconds");
    }
}
