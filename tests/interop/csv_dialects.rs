//! Files as people save them give the table of a clean file, or an error that names the place.

use std::io::Write;

use entrocol::csv::ImportOptions;
use entrocol::limits;

use crate::{Scratch, assert_refused, imported, options};

const CLEAN: &str =
    "id,name,amount,paid,day\n1,Zoë,1234.5,true,2024-01-15\n2,Ann Lee,-0.25,false,2023-12-03\n3,,7,true,\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(text.as_bytes()).unwrap();
    packed.finish().unwrap()
}

#[test]
fn each_way_to_save_a_table_gives_the_same_table() {
    let quote_all = |line: &str| format!("\"{}\"\n", line.replace(',', "\",\""));
    let dates = |first, second| CLEAN.replace("2024-01-15", first).replace("2023-12-03", second);
    let semicolons = CLEAN.replace(',', ";");
    let files: Vec<(&str, Vec<u8>)> = vec![
        ("clean", CLEAN.into()),
        ("byte-order mark", format!("\u{feff}{CLEAN}").into()),
        ("UTF-16 with tabs", utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t")), u16::to_le_bytes)),
        ("UTF-16, unmarked", utf16(CLEAN, u16::to_be_bytes)),
        ("Windows-1252", CLEAN.chars().map(|letter| letter as u8).collect()),
        ("gzip in two members", [gzip(&CLEAN[..10]), gzip(&CLEAN[10..])].concat()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("no last line end", CLEAN.trim_end().into()),
        ("bars", CLEAN.replace(',', "|").into()),
        ("decimal commas", semicolons.replace('.', ",").into()),
        ("thousands points", semicolons.replace('.', ",").replace("1234", "1.234").into()),
        ("thousands commas", CLEAN.replace("1234.5", "\"1,234.5\"").into()),
        ("quoted decimal commas", CLEAN.replace("1234.5", "\"1234,5\"").replace("-0.25", "\"\u{2212}0,25\"").into()),
        ("blank rows", format!("\n{},,,,\n\n", CLEAN.replace("\n2", "\n  \n,,,,\n2")).into()),
        ("title", format!("Sales\n{CLEAN}").into()),
        ("padded title", format!("Sales,,,,\n,,,,\n{CLEAN}").into()),
        ("details", format!("Exported,2024-05-16\nBy,me\n\n{CLEAN}").into()),
        ("comments", format!("# a, b\n# c\n{CLEAN}").into()),
        ("group names", format!("Who,,What,,\n{CLEAN}").into()),
        ("sep line", format!("sep=;\n{semicolons}").into()),
        ("spaces", CLEAN.replace(',', " , ").into()),
        ("all quoted", CLEAN.lines().map(quote_all).collect::<String>().into()),
        ("trailing delimiter", CLEAN.replace('\n', ",\n").into()),
        ("boolean case", CLEAN.replace("true", "TRUE").replace("false", "False").into()),
        ("day first", dates("15/01/2024", "03/12/2023").into()),
        ("month first", dates("1/15/2024", "12/3/2023").into()),
        ("dotted dates", dates("15.01.2024", "03.12.2023").into()),
        ("month names", dates("15-Jan-2024", "3 December 2023").into()),
        ("month names first", dates("\"Jan 15, 2024\"", "\"Dec 3, 2023\"").into()),
    ];
    for (name, file) in files {
        let (types, table, _) = imported(file, &ImportOptions::default());
        assert_eq!((types.as_str(), table.as_str()), ("i64 string f64 bool date", CLEAN), "{name}");
    }
}

#[test]
fn import_says_what_it_guessed() {
    let (.., notes) = imported(b"Report\n\nname;price\nZo\xeb;1,5\n\nAnn;2\nTotal;3,5\n", &ImportOptions::default());
    for word in [
        "windows-1252",
        "semicolons",
        "line 3",
        "--skip-lines",
        "decimal comma",
        "blank rows",
        "\"Total;3,5\" on line 7",
    ] {
        assert!(notes.contains(word), "{word} is not in {notes}");
    }
}

#[test]
fn a_title_above_a_single_column_gets_a_hint() {
    assert!(imported("Report\n\nword\na\n", &ImportOptions::default()).2.contains("--skip-lines"));
}

#[test]
fn each_guess_can_be_overridden() {
    let table = |file: &[u8], set: fn(&mut ImportOptions)| imported(file, &options(set)).1;
    assert_eq!(table(b"a:b\n1:2\n", |o| o.delimiter = Some(b':')), "a,b\n1,2\n");
    assert_eq!(table(b"a\n\xcc\xe8\xf0\n", |o| o.encoding = Some("windows-1251".into())), "a\nМир\n");
    assert_eq!(table(b"1,2\n3,4\n", |o| o.no_header = true), "column1,column2\n1,2\n3,4\n");
    assert_eq!(table(b"\"x,y\na,b\n1,2\n", |o| o.skip_lines = Some(1)), "a,b\n1,2\n");
    assert_eq!(table(b"a\tb\n\"x\" y\t1\n", |o| o.no_quotes = true), "a,b\n\"\"\"x\"\" y\",1\n");
    assert_eq!(table(b"a,b\n x , 1\n", |o| o.no_trim = true), "a,b\n\" x \",1\n");
    assert_eq!(table(b"a\n1\n\n2\n", |o| o.keep_blank_rows = true), "a\n1\n\\N\n2\n");
    assert_eq!(table(b"a,b,c\n1,2,3\n", |o| o.columns = vec!["c".into(), "a".into()]), "c,a\n3,1\n");
    assert_eq!(table(b"a;b\n1.234;1\n", |o| o.decimal_mark = Some(entrocol::csv::DecimalMark::Comma)), "a,b\n1234,1\n");
}

#[test]
fn quoted_line_breaks_stay_and_count_as_lines() {
    let file = "a,b\n\"x\r\ny\",\"say \"\"hi\"\"\"\n";
    assert_eq!(imported(file, &ImportOptions::default()).1, file);
    assert_refused(format!("{file}1,2,3\n"), &ImportOptions::default(), &["line 4 has 3 cells", "line 1 has 2"]);
}

#[test]
fn malformed_files_are_refused_with_their_line() {
    let packed = gzip(&CLEAN.repeat(50));
    let cases: [(&[u8], &[&str]); 12] = [
        (b"", &["empty"]),
        (b"a,b\n1,2\n3\n", &["line 3 has 1 cell"]),
        (b"a,b\n1,2,3\n4,5,6\n", &["line 2 has 3 cells"]),
        (b"a\n1,2\n3,4\n", &["line 2 has 2 cells"]),
        (b"a,b\n1,\"x\n2,y\n", &["line 2", "never closes"]),
        (b"a,b\n1,\"x\"y\n", &["line 2", "--no-quotes"]),
        (b"a\nZo\xc3\xab\nZo\xeb\n", &["line 3", "--encoding"]),
        (b"a\n\xcf\xf0\xe8\xe2\xe5\xf2\n", &["line 2", "--encoding"]),
        (b"\xff\xfea\0\n\0\0\xd8\n\0", &["line 2", "UTF-16"]),
        (b"a\n\x8dA\x83J\n", &["line 2", "--encoding"]),
        (b"PK\x03\x04....", &["zip"]),
        (&packed[..packed.len() - 4], &["cannot read"]),
    ];
    for (file, words) in cases {
        assert_refused(file, &ImportOptions::default(), words);
    }
}

#[test]
fn oversized_cells_and_rows_are_refused() {
    let defaults = ImportOptions::default();
    assert_refused(
        format!("a\n{}\n", "x".repeat(limits::MAX_VALUE_BYTES as usize + 1)),
        &defaults,
        &["line 2", "limit"],
    );
    assert_refused("a,".repeat(limits::MAX_COLUMNS as usize + 1), &defaults, &["line 1", "columns"]);
}

#[test]
fn empty_and_repeated_names_become_distinct() {
    let (_, table, notes) = imported("a,,a,a_2,column2\n1,2,3,4,5\n", &ImportOptions::default());
    assert_eq!(table, "a,column2_2,a_3,a_2,column2\n1,2,3,4,5\n");
    assert!(notes.contains("column 2 has no name") && notes.contains("column 3 repeats"), "{notes}");
}

#[test]
fn a_header_with_gaps_is_not_taken_for_a_title() {
    assert_eq!(imported("a,,\nx,y,z\nu,v,w\n", &ImportOptions::default()).1, "a,column2,column3\nx,y,z\nu,v,w\n");
}

#[test]
fn append_matches_names_and_is_all_or_nothing() {
    let (scratch, defaults) = (Scratch::new(), options(|o| o.not_null = vec!["n".into()]));
    scratch.import("code,n,x\n007,1,0.5\n", &defaults).unwrap();
    scratch.import("n;x;code\n2;;12\n3;1,5;NA\n", &defaults).unwrap();
    let table = "code,n,x\n007,1,0.5\n12,2,\nNA,3,1.5\n";
    assert_eq!(scratch.csv(), table);
    let late_surprise = format!("code,n,x\n{}a,1.5,1\n", "a,1,1\n".repeat(100_000));
    for (file, words) in [
        ("code,n\na,1\n", "lacks the column \"x\""),
        ("code,n,x,y\na,1,1,1\n", "extra column \"y\""),
        ("code,n,x\na,,1\n", "line 2, column \"n\""),
        (late_surprise.as_str(), "line 100002, column \"n\": expected i64"),
    ] {
        let message = scratch.import(file, &defaults).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
        assert_eq!(scratch.csv(), table);
    }
}

#[test]
fn a_footer_that_is_set_apart_is_left_out_with_a_note() {
    let table = "id,item\n1,cup\n2,plate\n3,bowl\n";
    for (file, start) in [
        (format!("{table}\nSource: shop\n\nExported 2024-02-01\n"), "\"Source: shop\" on line 6"),
        (format!("```csv\n{table}```\n"), "\"```\" on line 6"),
        (format!("{table}# the end"), "\"# the end\" on line 5"),
    ] {
        let (types, csv, notes) = imported(&file, &ImportOptions::default());
        assert!(types == "i64 string" && csv == table && notes.contains(start), "{csv}{notes}");
        assert_refused(&file, &options(|options| options.skip_footer = Some(0)), &["has 1 cell"]);
    }
    // A row that was cut short, and a remark among the rows.
    for ending in ["4", "\n4", "Source", "\nRemark\n4,fork\n"] {
        assert_refused(format!("{table}{ending}"), &ImportOptions::default(), &["has 1 cell", "use --"]);
    }
}

#[test]
fn units_and_totals_are_left_out_unless_the_flags_keep_them() {
    let file = "id,price\n,$\n1,4.50\n2,7.25\n3,1.00\n\nTotal,12.75\n\n";
    let stated = options(|options| (options.skip_after_header, options.skip_footer) = (1, Some(1)));
    for options in [ImportOptions::default(), stated] {
        let (types, csv, notes) = imported(file, &options);
        assert_eq!((types.as_str(), csv.as_str()), ("i64 decimal(18,2)", "id,price\n1,4.50\n2,7.25\n3,1.00\n"));
        assert!(notes.contains("\"Total,12.75\" on line 7"), "{notes}");
    }
    let kept = options(|options| (options.header_rows, options.skip_footer) = (Some(1), Some(0)));
    assert_eq!(imported(file, &kept).1, "id,price\n,\"$\"\n1,4.50\n2,7.25\n3,1.00\n\"Total\",12.75\n");
}
