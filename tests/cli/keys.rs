//! `get`, `import --key`, `import --upsert` and `alter --key`.

use crate::{ORDERS, Shell};

fn keyed() -> Shell {
    let shell = Shell::new();
    shell.write("orders.csv", ORDERS);
    shell.ok("import orders.csv o.ecol --key id");
    shell
}

#[test]
fn get_prints_rows_in_the_order_asked_or_names_the_missing_key() {
    let shell = keyed();
    assert_eq!(shell.ok("get o.ecol 3 1 3 --columns status,id"), "status,id\npaid,3\nnew,1\npaid,3\n");
    assert_eq!(shell.ok("get o.ecol 2"), "id,status,price,day\n2,paid,5.00,\n");
    shell.fails("get o.ecol 1 -7", 1, "no row has the key -7");
    shell.fails("get o.ecol seven", 1, "\"seven\"");
    shell.ok("delete o.ecol 0");
    shell.fails("get o.ecol 1", 1, "no row has the key 1");
    assert!(shell.ok("stats o.ecol").contains("key: id, whose index takes"));
    assert!(shell.ok("stats o.ecol --json").contains("\"hashed_rows\": 0"));
}

#[test]
fn an_upsert_is_one_commit_from_any_format() {
    let shell = keyed();
    shell.write("more.csv", "status,id,price,day\nlate,9,1,\nsent,2,5.50,\n");
    let (status, _, notes) = shell.run("import more.csv o.ecol --upsert", b"");
    assert!(status == 0 && notes.contains("updated 1 row, and appended 1 row"), "{notes}");
    let upserted = ORDERS.replace("2,paid,5.00", "2,sent,5.50") + "9,late,1.00,\n";
    assert_eq!(shell.ok("export o.ecol"), upserted);
    for name in ["all.parquet", "all.arrow", "all.jsonl"] {
        shell.ok(&format!("export o.ecol {name}"));
        shell.ok("update o.ecol status 0 changed");
        shell.ok(&format!("import {name} o.ecol --upsert"));
        assert_eq!(shell.ok("export o.ecol"), upserted);
    }
}

#[test]
fn a_repeated_or_null_key_names_its_lines_and_changes_nothing() {
    let shell = keyed();
    shell.write("twice.csv", "id,status,price,day\n8,a,1,\n\n2,\"b\nb\",1,\n8,c,1,\n");
    shell.write("null.csv", "id,status,price,day\n8,a,1,\n,b,1,\n");
    shell.write("taken.csv", "id,status,price,day\n8,a,1,\n2,b,1,\n");
    for target in ["new.ecol --key id", "o.ecol --upsert"] {
        shell.fails(&format!("import twice.csv {target}"), 1, "the key 8 would be in both line 2 and line 6");
        shell.fails(&format!("import null.csv {target}"), 1, "null in line 3");
    }
    shell.fails("import taken.csv o.ecol --append", 1, "the key 2 would be in both row 1 and line 3");
    shell.fails("update o.ecol id 0 3", 1, "the key 3 would be in both row 0 and row 2");
    shell.fails("update o.ecol id 0 --null", 1, "null in row 0");
    assert_eq!(shell.ok("export o.ecol"), ORDERS);
}

#[test]
fn alter_declares_the_key_and_drops_it() {
    let shell = Shell::with_orders();
    shell.fails("get o.ecol 1", 1, "has no key");
    shell.fails("import orders.csv o.ecol --upsert", 1, "no key");
    shell.fails("alter o.ecol --key status", 1, "the key \"paid\" would be in both row 1 and row 2");
    shell.ok("alter o.ecol --rename price=cost --key cost");
    assert_eq!(shell.ok("get o.ecol -0.5 --columns id"), "id\n3\n");
    shell.ok("alter o.ecol --drop-key");
    shell.ok("update o.ecol cost 0 5");
    shell.fails("get o.ecol 5", 1, "has no key");
}
