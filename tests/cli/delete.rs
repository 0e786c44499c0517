//! `entrocol delete` and `purge`.

use entrocol::Store;

use crate::{Shell, counting};

#[test]
fn rows_and_ranges_go_and_the_others_keep_their_numbers() {
    let shell = Shell::new();
    shell.write("n.csv", counting(10));
    shell.ok("import n.csv n.ecol");
    assert_eq!(shell.ok("delete n.ecol ..2 4 8.. 1..3"), "n.ecol: 6 rows deleted, 4 left\n");
    assert_eq!(shell.ok("delete n.ecol 4..6 0 10.."), "n.ecol: 1 row deleted, 3 left\n");
    assert_eq!(shell.run("query n.ecol n ..", b""), (0, "3\n6\n7\n".into(), "note: 7 deleted rows left out\n".into()));
    shell.fails("query n.ecol n 4", 1, "deleted");
    shell.fails("update n.ecol n 4 1", 1, "deleted");
    shell.ok("import n.csv n.ecol --append");
    assert_eq!(shell.ok("query n.ecol n 7 10"), "7\n0\n");
    assert_eq!(shell.names(), "n.csv n.ecol");
}

#[test]
fn one_bad_row_deletes_none() {
    let shell = Shell::with_orders();
    let before = shell.files();
    shell.fails("delete o.ecol 0 3", 1, "row 3");
    shell.fails("delete o.ecol 0 1..4", 1, "row 3");
    shell.fails("delete o.ecol 0 4..", 1, "row 4");
    shell.fails("delete o.ecol 0 2..1", 2, "ends before it starts");
    shell.fails("delete o.ecol -1", 2, "whole number");
    shell.fails("delete o.ecol", 2, "ROW");
    assert!(shell.files() == before);
}

#[test]
fn a_purge_takes_deleted_text_out_of_the_store_and_its_backups() {
    const SECRETS: [&str; 2] = ["Quasimodo", "Xanthippe"];
    let shell = Shell::new();
    shell.write("p.csv", "name\nAda\nQuasimodo\nBo\nXanthippe\n");
    shell.ok("import p.csv p.ecol");
    let secrets_in = |name: &str| {
        let bytes = &shell.files()[name];
        SECRETS.iter().filter(|secret| bytes.windows(secret.len()).any(|window| window == secret.as_bytes())).count()
    };
    let store = Store::open(shell.path("p.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    tx.delete_row(1).unwrap();
    tx.commit().unwrap();
    store.close().unwrap();
    assert_eq!(secrets_in("p.ecol"), 2);

    shell.ok("delete p.ecol 3");
    assert!(shell.ok("purge p.ecol").starts_with("p.ecol: "));
    shell.ok("backup p.ecol b.ecol");
    assert_eq!((secrets_in("p.ecol"), secrets_in("b.ecol"), shell.names()), (0, 0, "b.ecol p.csv p.ecol".into()));
    assert_eq!(shell.ok("export b.ecol -"), "name\nAda\nBo\n");
}

/// Each command here would take hours if it looked at each erased row.
#[test]
fn commands_pass_over_a_hundred_billion_erased_rows() {
    const LEN: u64 = 100_000_000_000;
    let shell = Shell::new();
    let store = Store::create(shell.path("q.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    let (code, weight) = (tx.create_column::<String>("code").unwrap(), tx.create_column::<f64>("weight").unwrap());
    tx.resize(&code, LEN, "7").unwrap();
    tx.resize(&weight, LEN, 2.0).unwrap();
    tx.commit().unwrap();
    store.close().unwrap();

    shell.ok("delete q.ecol ..70000000000 70000000001..90000000000 90000000001..");
    assert_eq!(shell.ok("query q.ecol code .."), "7\n7\n");
    let csv = shell.ok("export q.ecol -");
    assert_eq!(csv, "code,weight\n\"7\",2.0\n\"7\",2.0\n");
    for format in ["parquet", "arrow"] {
        shell.ok(&format!("export q.ecol q.{format}"));
        shell.ok(&format!("import q.{format} copy.ecol --replace"));
        assert_eq!(shell.ok("export copy.ecol -"), csv);
    }
}
