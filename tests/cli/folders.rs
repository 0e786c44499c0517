//! A folder, or several files, as one table.

use crate::Shell;

#[test]
fn partitions_become_columns_and_the_files_come_in_order() {
    let shell = Shell::new();
    for (folder, n) in
        [("year=2024/city=S%C3%A3o%2F", 3), ("year=999/city=Oslo", 1), ("year=2024/city=__HIVE_DEFAULT_PARTITION__", 4)]
    {
        shell.write("one.csv", format!("n\n{n}\n"));
        shell.imported("one.csv");
        shell.write(&format!("t/{folder}/_SUCCESS"), "done");
        shell.ok(&format!("export imported.ecol t/{folder}/part-10.parquet"));
    }
    shell.write("t/year=999/city=Oslo/part-2.csv", "n\n0\n");
    shell.write("t/README.md", "# Sales");
    let (types, table, notes) = shell.imported("t");
    assert_eq!(types, "i64 i64 string");
    assert_eq!(table, "n,year,city\n0,999,Oslo\n1,999,Oslo\n3,2024,São/\n4,2024,\n");
    assert!(notes.contains("README.md is not named like a table"), "{notes}");
    let (types, table, _) = shell.imported("t --columns year,n --type year=u16");
    assert_eq!((types.as_str(), table.as_str()), ("u16 i64", "year,n\n999,0\n999,1\n2024,3\n2024,4\n"));
}

#[test]
fn types_widen_to_suit_every_file_and_no_text_is_respelled() {
    let shell = Shell::new();
    shell.write("a.csv", "n,code,late,day\n1,1e3,,2024-01-31\n");
    shell.write("b.jsonl", r#"{"code":"x","n":2.5,"late":7,"day":"2024-02-01T10:00:00","extra":true}"#);
    let (types, table, notes) = shell.imported("a.csv b.jsonl");
    assert_eq!(types, "f64 string i64 timestamp(s) bool");
    assert_eq!(table, "n,code,late,day,extra\n1,1e3,,2024-01-31T00:00:00,\n2.5,x,7,2024-02-01T10:00:00,true\n");
    assert!(
        notes.contains("\"extra\" is in b.jsonl but not in every file") && notes.contains("so it is f64"),
        "{notes}"
    );
    shell.ok("import a.csv --append b.jsonl imported.ecol");
    assert_eq!(shell.ok("query imported.ecol n .."), "1\n2.5\n1\n2.5\n");
}

#[test]
fn an_error_names_its_file_and_adds_no_row() {
    let shell = Shell::with_orders();
    shell.write("t/a.csv", "id,status,price,day\n4,new,1,\n");
    shell.write("t/b.csv", "id,status,price,day\nfive,new,1,\n");
    shell.fails("import t o.ecol --append", 1, "b.csv: line 2, column \"id\"");
    assert_eq!(shell.ok("export o.ecol"), crate::ORDERS);
    shell.write("t/b.csv", "other\n1\n");
    shell.fails("import t n.ecol", 1, "b.csv: it has none of the columns");
    shell.write("t/_delta_log/0.json", "{}");
    shell.fails("import t n.ecol", 1, "Delta Lake");
    shell.write("empty/.hidden", "");
    shell.fails("import empty n.ecol", 1, "has no file of a table");
    shell.fails("import t/a.csv t/b.csv", 2, "no name for a store");
    shell.fails("import t/a.csv", 2, "the store is missing");
}
