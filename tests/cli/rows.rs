//! `query`, `update` and `stats`.

use entrocol::Store;

use crate::{ORDERS, Shell, counting};

#[test]
fn query_prints_one_value_a_line() {
    let shell = Shell::with_orders();
    assert_eq!(shell.ok("query o.ecol price 2 0..2 1..1"), "-0.50\n19.90\n5.00\n");
    assert_eq!(shell.ok("query o.ecol day 1.."), "NULL\n2024-02-29\n");
    assert_eq!(shell.ok("query o.ecol day ..2 --null NA"), "2024-01-31\nNA\n");
}

#[test]
fn query_keeps_nulls_strings_and_lines_apart() {
    let shell = Shell::new();
    shell.write("t.csv", "s,n\n,1\n\"\",2\nNULL,3\n\"a\nb\",4\n");
    shell.ok("import t.csv t.ecol");
    assert_eq!(shell.ok("query t.ecol s .."), "NULL\n\n\"NULL\"\n\"a\\nb\"\n");
    assert_eq!(shell.ok("query t.ecol s 3 --raw"), "a\nb\n");
}

#[test]
fn update_takes_negative_numbers_and_nulls_and_leaves_one_file() {
    let shell = Shell::with_orders();
    for change in ["id 0 -7", "price 0 -1e2", "status 0 --null", "status 1 -- --null", "day 1 2020-02-02"] {
        assert_eq!(shell.ok(&format!("update o.ecol {change}")), "");
    }
    assert!(
        shell
            .ok("export o.ecol")
            .starts_with("id,status,price,day\n-7,,-100.00,2024-01-31\n2,--null,5.00,2020-02-02\n")
    );
    assert_eq!(shell.names(), "o.ecol orders.csv");
}

#[test]
fn a_mistake_gets_one_line_and_changes_nothing() {
    let shell = Shell::with_orders();
    for (line, status, words) in [
        ("query o.ecol id 0 3", 1, "row 3 is out of range"),
        ("query o.ecol id 1..9", 1, "there are 3 rows"),
        ("query o.ecol id 18446744073709551615", 1, "out of range"),
        ("query o.ecol nope 0", 1, r#"["id", "status", "price", "day"]"#),
        ("query orders.csv id 0", 1, "orders.csv is not an entrocol store"),
        ("query none.ecol id 0", 1, "none.ecol"),
        ("query o.ecol id -1", 2, "counted from 0"),
        ("query o.ecol id 2..1", 2, "before it starts"),
        ("update o.ecol id 3 1", 1, "row 3 is out of range"),
        ("update o.ecol id 0 1.5", 1, "column \"id\": expected i64"),
        ("update o.ecol price 0 1.005", 1, "decimal(18,2)"),
        ("update o.ecol day 0 01/02/2024", 1, "such as 2024-01-31"),
        ("update orders.csv id 0 1", 1, "not an entrocol store"),
        ("update none.ecol id 0 1", 1, "none.ecol"),
        ("update o.ecol --from orders.csv", 1, "row,column,value"),
        ("update o.ecol status 0 --nul", 2, "no flag"),
        ("update o.ecol id 0", 2, "required"),
        ("update o.ecol id 0 1 --null", 2, "cannot be used"),
        ("update o.ecol --from - --batch 0", 2, "--batch"),
    ] {
        shell.fails(line, status, words);
    }
    assert_eq!(shell.ok("export o.ecol"), ORDERS);
    assert_eq!(shell.files()["orders.csv"], ORDERS.as_bytes());
}

#[test]
fn a_bad_line_drops_its_batch_and_keeps_those_before() {
    let shell = Shell::with_orders();
    let changes = b"row,column,value\n0,status,\"\"\n1,status,\n2,id,30\n0,id,x\n";
    let (status, out, errors) = shell.run("update o.ecol --from -", changes);
    assert_eq!((status, out.as_str(), shell.ok("export o.ecol").as_str()), (1, "", ORDERS));
    assert!(errors.contains("line 5: column \"id\""), "{errors}");

    let (status, out, _) = shell.run("update o.ecol --from - --batch 2", changes);
    assert_eq!((status, out.as_str()), (1, "committed 2\n"));
    assert_eq!(shell.ok("export o.ecol --columns id,status"), "id,status\n1,\"\"\n2,\n3,paid\n");

    shell.write("excel.csv", "\u{feff}Row;Column;Value\r\n0;id;NA\r\n1;id;8\r\n\r\n2;status;NA\r\n");
    assert_eq!(shell.ok("update o.ecol --from excel.csv --batch 2"), "committed 2\ncommitted 3\n");
    assert_eq!(shell.ok("export o.ecol --columns id,status"), "id,status\n,\"\"\n8,\n3,\"NA\"\n");
}

#[test]
fn deleted_rows_are_named_or_left_out() {
    let shell = Shell::with_orders();
    let store = Store::open(shell.path("o.ecol")).unwrap();
    let mut tx = store.begin().unwrap();
    tx.delete_row(1).unwrap();
    tx.commit().unwrap();
    store.close().unwrap();

    shell.fails("query o.ecol id 0 1", 1, "row 1 is deleted");
    shell.fails("update o.ecol id 1 5", 1, "row 1 is deleted");
    assert_eq!(shell.run("query o.ecol id ..", b""), (0, "1\n3\n".into(), "note: 1 deleted row left out\n".into()));
    shell.ok("import orders.csv o.ecol --append");
    assert_eq!(shell.ok("export o.ecol --columns id"), "id\n1\n3\n1\n2\n3\n");
    assert_eq!(shell.ok("query o.ecol id 3"), "1\n");
}

#[test]
fn stats_shows_each_column_beside_its_entropy() {
    let shell = Shell::new();
    shell.write("t.csv", format!("four,\u{1b}one\n{}", "a,1\nb,1\nc,1\n,1\n".repeat(1000)));
    let table = shell.ok("import t.csv t.ecol");
    assert_eq!(table, shell.ok("stats t.ecol"));
    let line: Vec<&str> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!([line[0], line[1], line[2], line[3], line[5]], ["four", "string", "4,000", "1,000", "2.000"]);
    assert!(table.contains("\\u{1b}one") && !table.contains('\u{1b}'));

    let json: serde_json::Value = serde_json::from_str(&shell.ok("stats t.ecol --json")).unwrap();
    assert_eq!(json["file_bytes"], shell.files()["t.ecol"].len());
    assert!((json["columns"][0]["entropy_bits_per_row"].as_f64().unwrap() - 2.0).abs() < 1e-9);
    assert!(json["columns"][1]["ratio"].is_null());
}

#[test]
fn stats_keeps_its_json_keys() {
    let shell = Shell::with_orders();
    let json: serde_json::Value = serde_json::from_str(&shell.ok("stats o.ecol --json")).unwrap();
    let keys = |object: &serde_json::Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    assert_eq!(keys(&json), "columns collections parts file_bytes features key");
    assert_eq!(keys(&json["parts"]), "rows index models strings catalog log free");
    assert_eq!(
        keys(&json["columns"][0]),
        "name type nullable rows nulls distinct entropy_bits_per_row stored_bits_per_row ratio stored_bytes"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let shell = Shell::new();
    shell.write("n.csv", counting(100_000));
    shell.write("changes.csv", "row,column,value\n0,n,-1\n1,n,-2\n");
    shell.ok("import n.csv n.ecol");
    for line in [
        "export n.ecol",
        "export n.ecol --format parquet",
        "export n.ecol --format arrow",
        "query n.ecol n ..",
        "stats n.ecol",
        "update n.ecol --from changes.csv --batch 1",
    ] {
        let mut child = shell.spawn(line);
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
    assert_eq!(shell.ok("query n.ecol n 0 1"), "-1\n-2\n");
}

#[test]
fn a_range_of_long_strings_is_printed_whole() {
    let shell = Shell::new();
    let lines: String = (0..12).map(|row| format!("{}{row}\n", "x".repeat(1 << 20))).collect();
    shell.write("t.csv", format!("page\n{lines}"));
    shell.ok("import t.csv t.ecol --quiet");
    assert!(shell.ok("query t.ecol page ..") == lines);
}
