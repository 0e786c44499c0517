//! Each column gets the type that loses nothing, or stays text.

use entrocol::csv::ImportOptions;

use crate::{assert_refused, imported, options};

/// A file whose column `x` has the cells in `cells`, which are set apart by bars.
fn file(cells: &str) -> String {
    cells.split('|').fold("x,row\n".to_owned(), |file, cell| file + cell + ",r\n")
}

#[track_caller]
fn assert_column(cells: &str, options: &ImportOptions, data_type: &str, exported: &str) -> String {
    let (types, table, notes) = imported(file(cells), options);
    assert_eq!((types, table), (format!("{data_type} string"), file(exported)), "{cells}");
    notes
}

#[test]
fn types_are_chosen_so_that_the_cells_come_back() {
    for (cells, data_type) in [
        ("1|-9223372036854775808|", "i64"),
        ("1|18446744073709551615", "u64"),
        ("-1|18446744073709551615", "decimal(38,0)"),
        ("1|123456789012345678901234567890123456789|a", "string"),
        ("007|12", "string"),
        ("1012|10.357019999999999|1e300|-0|NaN|-inf", "f64"),
        ("1.0|2.0", "f64"),
        ("19.90|5.00|-0.01", "decimal(18,2)"),
        ("0.123456789012345678901", "decimal(38,21)"),
        ("9007199254740993.5|1.5", "decimal(18,1)"),
        ("0.10000000000000001", "decimal(18,17)"),
        ("yes|no", "string"),
        ("true||false", "bool"),
        ("2024-02-29|0001-01-01", "date"),
        ("2023-02-29|2024-01-01", "string"),
        ("23:59:59.250|00:00:00.000", "time(ms)"),
        ("10:30|2:45", "string"),
        ("2024-01-31T10:00:00", "timestamp(s)"),
        ("2024-01-31T10:00:00.000000001Z", "timestamp(ns,UTC)"),
        ("\\x00ff|\\x", "bytes"),
        ("NA|x||\"\"", "string"),
        ("\"1\"|\"2\"", "string"),
    ] {
        assert_column(cells, &ImportOptions::default(), data_type, cells);
    }
}

#[test]
fn what_no_type_holds_stays_text_with_a_note() {
    for cells in [
        "123456789012345678901234567890123456789",
        "0.1234567890123456789012345678901234567891",
        "1e999",
        "9007199254740993|NaN",
        "+4912345|+4954321",
        "192.168.100.200",
        "1|true",
        "2024-01-01T10:00:00Z|2024-01-01T10:00:00",
        "9999-01-01T00:00:00.000000001",
        "13/01/2024|01/13/2024",
    ] {
        let quoted = format!("\"{}\"", cells.replace('|', "\"|\""));
        let notes = assert_column(cells, &ImportOptions::default(), "string", &quoted);
        assert!(notes.contains("\"x\" is text because"), "{cells}: {notes}");
    }
}

#[test]
fn numbers_with_units_stay_text_with_a_note() {
    for cells in ["$12.50|$3", "7%|8%", "3 kg|4 kg"] {
        assert!(assert_column(cells, &ImportOptions::default(), "string", cells).contains("units"), "{cells}");
    }
}

#[test]
fn a_surprise_in_the_last_row_widens_the_column() {
    let integers = "12345|".repeat(200_000);
    for (last, data_type) in [("0.5", "f64"), ("18446744073709551615", "u64"), ("n.a.", "string")] {
        let cells = format!("{integers}{last}");
        let notes = assert_column(&cells, &ImportOptions::default(), data_type, &cells);
        assert_eq!(notes.contains("\"n.a.\" on line 200002"), data_type == "string");
    }
}

#[test]
fn null_markers_count_only_outside_text_unless_stated() {
    assert_column("1|NA|NULL|\\N|\"\"", &ImportOptions::default(), "i64", "1||||");
    assert!(assert_column("DE|NA", &ImportOptions::default(), "string", "DE|NA").contains("--null"));
    let stated = options(|o| o.null = vec!["NA".into(), "-999".into()]);
    assert_column("DE|NA|\"NA\"|NULL", &stated, "string", "DE||NA|NULL");
    assert_column("1|-999", &stated, "i64", "1|");
}

#[test]
fn a_file_that_quotes_all_its_text_still_has_dates_and_nulls() {
    let file = "\"code\",\"day\",\"n\"\n\"NA\",\"2024-01-31\",1\nNA,NA,NA\n\"DE\",\"2024-02-01\",2\n";
    let (types, table, _) = imported(file, &options(|o| o.null = vec!["NA".into()]));
    assert_eq!(types, "string date i64");
    assert_eq!(table, "code,day,n\nNA,2024-01-31,1\n\\N,\\N,\\N\nDE,2024-02-01,2\n");
}

#[test]
fn two_way_dates_need_a_flag_or_evidence() {
    assert_refused(file("01/02/2024"), &ImportOptions::default(), &["\"x\"", "line 2", "--date-format"]);
    let format = |format: &str| options(|o| o.date_format = Some(format.parse().unwrap()));
    assert_column("01/02/2024", &format("day-first"), "date", "2024-02-01");
    assert_column("01/02/2024 1:05 PM", &format("%m/%d/%Y"), "timestamp(s)", "2024-01-02T13:05:00");
    assert_column("01/02/24", &format("%d/%m/%y"), "date", "2024-02-01");
    assert!(assert_column("01/02/24", &ImportOptions::default(), "string", "01/02/24").contains("--date-format"));
    assert_eq!(imported("a,b\n01/02/2024,01/13/2024\n", &ImportOptions::default()).1, "a,b\n2024-01-02,2024-01-13\n");
}

#[test]
fn two_way_numbers_need_a_flag_or_evidence() {
    assert_refused("a;b\n1,234;x\n", &ImportOptions::default(), &["\"a\"", "line 2", "--decimal-mark"]);
    assert_refused("a\n1.200\n15\n", &ImportOptions::default(), &["\"a\"", "line 2", "--decimal-mark"]);
    assert!(imported("a,b\n1.200,0.5\n15,1\n", &ImportOptions::default()).2.contains("--decimal-mark a=comma"));
    assert_eq!(imported("a;b;c\n1,234;1.234;0,5\n", &ImportOptions::default()).1, "a,b,c\n1.234,1234,0.5\n");
    assert_eq!(imported("a;b\n1,234;0.5\n", &ImportOptions::default()).1, "a,b\n1234,0.5\n");
}

#[test]
fn offsets_become_utc_with_a_note() {
    let notes =
        assert_column("2024-01-01 00:30+01:00", &ImportOptions::default(), "timestamp(s,UTC)", "2023-12-31T23:30:00Z");
    assert!(notes.contains("UTC"), "{notes}");
}

#[test]
fn a_stated_type_is_kept_to_or_refused() {
    let typed = |name: &str| options(|o| o.types = vec![("x".into(), name.parse().unwrap())]);
    assert_column("007|\"12\"|3.0", &typed("u8"), "u8", "7|12|3");
    assert_column("1.5", &typed("decimal(9,2)"), "decimal(9,2)", "1.50");
    assert_column("01/02/2024|a", &typed("string"), "string", "01/02/2024|a");
    assert!(assert_column("0.123456789012345678901", &typed("f64"), "f64", "0.12345678901234568").contains("rounds"));
    assert_refused(file("1|256"), &typed("u8"), &["line 3", "\"x\"", "\"256\""]);
    assert_refused(file("1.005"), &typed("decimal(9,2)"), &["line 2"]);
    assert_refused("y\n1\n", &typed("u8"), &["\"x\"", "[\"y\"]"]);
}

#[test]
fn a_pattern_with_the_year_first_does_not_settle_other_columns() {
    let stated = options(|o| o.date_format = Some("%y%m%d".parse().unwrap()));
    assert_refused("a,b\n240131,01/02/2024\n", &stated, &["\"b\"", "day-first or month-first"]);
}

#[test]
fn a_pattern_that_fits_no_column_gets_a_note() {
    let notes = |pattern: &str| imported("a\n240131\n", &options(|o| o.date_format = pattern.parse().ok())).2;
    assert!(notes("%y-%m-%d").contains("no column was read by the pattern"));
    assert!(!notes("%y%m%d").contains("--date-format"));
}

#[test]
fn a_stated_type_reads_amounts_as_ledgers_write_them() {
    let typed = options(|options| options.types = vec![("net".into(), "decimal(9,2)".parse().unwrap())]);
    let file = "id;net\n1;$1,200.50\n2;(12.00)\n3;0.50-\n4;12.5%\n5;１９．９０\n6;-$3\n7;($4)\n8;-7\n";
    let (_, csv, notes) = imported(file, &typed);
    assert_eq!(csv, "id,net\n1,1200.50\n2,-12.00\n3,-0.50\n4,12.50\n5,19.90\n6,-3.00\n7,-4.00\n8,-7.00\n");
    assert!(notes.contains("\"$1,200.50\" on line 2"), "{notes}");
    assert_eq!(imported("id;net\n1;1.219,90 €\n", &typed).1, "id,net\n1,1219.90\n");
    assert_eq!(imported(file, &ImportOptions::default()).0, "i64 string");
    for cell in ["(-1)", "-1-", "$", "3 kg", "(1", "1$2"] {
        assert_refused(format!("id;net\n1;$1\n2;{cell}\n"), &typed, &["line 3", cell]);
    }
}
