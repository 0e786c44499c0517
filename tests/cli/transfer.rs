//! `import` and `export`.

use std::time::Duration;

use entrocol::{Options, Store, Value};

use crate::{ORDERS, Shell};

#[test]
fn each_format_round_trips_by_name_and_through_standard_input() {
    let shell = Shell::with_orders();
    for name in ["t.csv", "t.TSV", "t.csv.gz", "t.parquet", "t.arrow"] {
        shell.ok(&format!("export o.ecol {name}"));
        shell.ok(&format!("import {name} named.ecol --replace"));
        assert_eq!(shell.ok("export named.ecol"), ORDERS, "{name}");
        assert_eq!(shell.run("import - piped.ecol --replace -q", &shell.files()[name]).0, 0);
        assert_eq!(shell.ok("export piped.ecol"), ORDERS, "{name}");
    }
    assert!(shell.files()["t.TSV"].starts_with(b"id\tstatus") && shell.files()["t.csv.gz"].starts_with(b"\x1f\x8b"));
    assert_eq!(shell.names(), "named.ecol o.ecol orders.csv piped.ecol t.TSV t.arrow t.csv t.csv.gz t.parquet");
}

#[test]
fn nothing_is_overwritten_unasked() {
    let shell = Shell::with_orders();
    shell.write("notes.txt", "keep me");
    shell.write("gone.ecol-wal", "a log");
    let before = shell.files();
    for (line, status, words) in [
        ("import orders.csv o.ecol", 1, "--replace"),
        ("import orders.csv notes.txt --replace", 1, "not an entrocol store"),
        ("import orders.csv gone.ecol", 1, "gone.ecol-wal"),
        ("import o.ecol orders.csv", 2, "no name for a store"),
        ("export o.ecol orders.csv", 1, "--replace"),
        ("export o.ecol o.ecol --format csv --replace", 1, "is a store"),
        ("backup o.ecol notes.txt", 1, "already exists"),
        ("backup o.ecol ./o.ecol --replace", 2, "same file"),
        ("salvage o.ecol notes.txt --replace", 1, "not an entrocol store"),
    ] {
        shell.fails(line, status, words);
    }
    assert!(shell.files() == before);
}

#[test]
fn a_failed_import_or_export_leaves_nothing() {
    let shell = Shell::with_orders();
    shell.write("ragged.csv", "a,b\n1,2\n3\n");
    shell.write("other.csv", "id,status,price,day\n4,new,1.00,\nx,new,1.00,\n");
    shell.write("cut.parquet", "PAR1\x15\0\0\0\0\0\0");
    shell.ok("export o.ecol t.parquet");
    for (line, status, words) in [
        ("import ragged.csv new.ecol", 1, "ragged.csv: line 3"),
        ("import ragged.csv o.ecol --replace", 1, "line 3"),
        ("import other.csv o.ecol --append", 1, "line 3, column \"id\""),
        ("import orders.csv new.ecol --append", 1, "new.ecol"),
        ("import . new.ecol", 1, "cut.parquet: cannot be read"),
        ("import none.csv new.ecol", 1, "none.csv"),
        ("import orders.csv none/new.ecol", 1, "none/new.ecol"),
        ("import orders.csv new.ecol --columns id,nope", 1, "\"nope\""),
        ("import orders.csv new.ecol --type id=int", 2, "no type"),
        ("import orders.csv new.ecol --encoding klingon", 2, "no encoding"),
        ("import orders.csv new.ecol --date-format dd/mm", 2, "no date format"),
        ("import orders.csv new.ecol --delimiter x", 2, "cannot be the delimiter"),
        ("import orders.csv o.ecol --append --not-null day", 1, "line 3, column \"day\""),
        ("import cut.parquet new.ecol", 1, "Parquet"),
        ("import o.ecol new.ecol", 1, "is a store"),
        ("import t.parquet new.ecol --null NA", 2, "CSV"),
        ("export o.ecol out.csv --null a,b", 2, "would need quotes"),
        ("export o.ecol out.parquet --columns id,id", 1, "twice"),
        ("export o.ecol out.xlsx", 2, "--format"),
        ("export o.ecol out.csv --columns nope", 1, "\"nope\""),
    ] {
        shell.fails(line, status, words);
    }
    assert_eq!(shell.ok("export o.ecol"), ORDERS);
}

#[test]
fn flags_reach_the_reader_and_guesses_go_to_standard_error() {
    let shell = Shell::new();
    shell.write("t.txt", b"junk\n01.02.24:1.500:-:\xe9:7\n");
    let flags = "--skip-lines 1 --no-header --delimiter : --encoding latin1 --null - --decimal-mark comma --date-format %d.%m.%y \
                 --type column5=u8 --not-null column5 --quiet";
    let (status, out, errors) = shell.run(&format!("import t.txt t.ecol {flags}"), b"");
    assert_eq!((status, out.as_str()), (0, ""));
    assert!(errors.starts_with("note: read as windows-1252"), "{errors}");
    assert!(shell.ok("export t.ecol --null NA --delimiter ;").ends_with("\n2024-02-01;1500;NA;é;7\n"));
    shell.fails("update t.ecol column5 0 --null", 1, "expected u8, found null");
}

#[test]
fn parquet_appends_to_the_store_it_came_from() {
    let shell = Shell::with_orders();
    shell.ok("export o.ecol t.parquet --columns day,price --columns status,id");
    shell.ok("import t.parquet o.ecol --append");
    assert_eq!(shell.ok("export o.ecol"), ORDERS.to_owned() + ORDERS.split_once('\n').unwrap().1);
    shell.fails("import t.parquet o.ecol --append --columns id", 1, "lacks the column");
}

#[test]
fn a_program_that_waits_for_a_store_gets_the_one_that_replaced_it() {
    let shell = Shell::with_orders();
    shell.ok("import orders.csv new.ecol --columns id");
    let holder = Store::open(shell.path("o.ecol")).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let store = Options::new().lock_wait(Duration::from_secs(60)).open(shell.path("o.ecol")).unwrap();
            store.column::<Value>("id").unwrap().update(0, Value::Int(9)).unwrap();
            store.close().unwrap();
        });
        // The steps of `--replace`, slowed down so that the other thread has the old file open.
        std::thread::sleep(Duration::from_millis(200));
        std::fs::rename(shell.path("new.ecol"), shell.path("o.ecol")).unwrap();
        drop(holder);
    });
    assert_eq!(shell.ok("export o.ecol"), "id\n9\n2\n3\n");
}

#[cfg(unix)]
#[test]
fn replacing_follows_a_link_and_keeps_a_private_file_private() {
    use std::os::unix::fs::PermissionsExt;
    let shell = Shell::with_orders();
    std::fs::set_permissions(shell.path("o.ecol"), PermissionsExt::from_mode(0o600)).unwrap();
    std::os::unix::fs::symlink("o.ecol", shell.path("link.ecol")).unwrap();
    shell.ok("import orders.csv link.ecol --replace --columns id");
    assert_eq!(shell.ok("export o.ecol"), "id\n1\n2\n3\n");
    assert_eq!(shell.path("o.ecol").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_named_gz_gets_compressed_bytes() {
    let shell = Shell::with_orders();
    std::os::unix::fs::symlink("/dev/stdout", shell.path("pipe.csv.gz")).unwrap();
    let output = shell.spawn("export o.ecol pipe.csv.gz").wait_with_output().unwrap();
    assert_eq!(std::io::read_to_string(flate2::read::GzDecoder::new(&output.stdout[..])).unwrap(), ORDERS);
}
