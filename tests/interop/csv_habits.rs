//! CSV as people save it. Each file gives its table, or an error whose flag gives it.

use entrocol::DataType;
use entrocol::csv::{DecimalMark, ImportOptions};

use crate::{Scratch, assert_refused, imported, options};

const PETS: &str = "id,pet,kilos\n1,cat,4.5\n2,dog,21\n3,hen,\n";

/// Checks that `file` reads as `table` with no option, and that a note has `words`.
#[track_caller]
fn assert_read(file: impl AsRef<[u8]>, table: &str, words: &str) {
    let (_, found, notes) = imported(file, &ImportOptions::default());
    assert!(found == table && notes.contains(words), "{found}{notes}");
}

#[track_caller]
fn assert_types(file: &str, types: &str) {
    assert_eq!(imported(file, &ImportOptions::default()).0, types, "{file}");
}

#[test]
fn what_stands_around_a_table_is_left_out_and_quoted() {
    assert_read(format!("{PETS}Source: the vet's records\n"), PETS, "\"Source: the vet's records\" on line 5");
    assert_read(format!("{PETS}Total,,25.5\n"), PETS, "\"Total,,25.5\" on line 5");
    assert_read(PETS.replacen("\n", "\n,,kg\n", 1), PETS, "kg");
}

#[test]
fn a_last_row_that_an_export_wrote_is_never_a_footer() {
    let source = Scratch::new();
    source.import("name,n\na,1\nb,2\nTotal,3\n", &options(|o| o.skip_footer = Some(0))).unwrap();
    assert_eq!(imported(source.csv(), &ImportOptions::default()).1, source.csv());
    assert_eq!(source.table().len(), 3);
}

#[test]
fn rows_of_another_width_are_read_where_that_is_clear() {
    assert_read("id,pet,kilos\n1,cat,4.5,\n2,dog,21,\n3,hen,,\n", PETS, "more delimiters");
    assert_read("id,pet,kilos\n1,cat\n2,dog,21\n3,hen\n", "id,pet,kilos\n1,cat,\n2,dog,21\n3,hen,\n", "short rows");
    assert_read(
        "\"kilos\",\"legs\"\n\"cat\",4,4\n\"hen\",2,2\n",
        "column1,kilos,legs\ncat,4,4\nhen,2,2\n",
        "row's name",
    );
}

#[test]
fn backslashes_and_stray_quotes_lose_no_row() {
    assert_read("id,said\n1,\"a \\\"b\\\", c\"\n2,d\n", "id,said\n1,\"a \"\"b\"\", c\"\n2,d\n", "escapes");
    let tabs = "id\tsize\tyear\n1\t\"tall\t1990\n2\tshort\t1991\n3\t7\"\t1992\n";
    assert_read(tabs, "id,size,year\n1,\"\"\"tall\",1990\n2,short,1991\n3,\"7\"\"\",1992\n", "--quotes");
}

#[test]
fn a_single_column_keeps_its_header_and_its_commas() {
    let table = "place\n\"Oslo, Norway\"\n\"Lyon, France\"\n\"Graz, Austria\"\n";
    assert_read(table.replace('"', ""), table, "single column");
    assert_eq!(imported("a,b\nx,2\n", &options(|o| o.single_column = true)).1, "\"a,b\"\n\"x,2\"\n");
}

#[test]
fn two_rows_of_names_are_joined() {
    let file = "id,Weight,,Height,\n,least,most,least,most\n1,2,3,4,5\n2,3,4,5,6\n";
    let table = "id,Weight least,Weight most,Height least,Height most\n1,2,3,4,5\n2,3,4,5,6\n";
    assert_read(file, table, "lines 1 and 2 were joined");
    assert_eq!(imported(file, &options(|o| o.header_rows = Some(2))).1, table);
}

#[test]
fn a_legacy_code_page_gives_its_letters_or_asks() {
    for (label, text) in [
        ("windows-1250", "miasto\nBiałystok\nCzęstochowa\nŚwinoujście\n"),
        ("windows-1251", "город\nНовосибирск\nЕкатеринбург\nКазань\n"),
        ("shift_jis", "都市\nとうきょう\nさっぽろ\n名古屋\n"),
        ("macintosh", "ville\nBesançon\nOrléans\nNîmes\n"),
    ] {
        let file = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text).0;
        let scratch = Scratch::new();
        match scratch.import(&file, &ImportOptions::default()) {
            Ok(_) => assert_eq!(scratch.csv(), text),
            Err(error) => assert!(error.to_string().to_lowercase().contains(&format!("--encoding {label}")), "{error}"),
        }
        assert_eq!(imported(&file, &options(|o| o.encoding = Some(label.into()))).1, text);
    }
}

#[test]
fn codes_versions_addresses_and_lists_stay_text() {
    assert_types("release,n\n2.1,1\n2.9,2\n2.10,3\n", "string i64");
    assert_types("bin,n\n3407,1\n71E2,2\n5120,3\n", "string i64");
    assert_types("host;share\n172.116.200.101;0,5\n172.116.200.102;1,5\n", "string f64");
    assert_types("answers,n\n\"1,3\",1\n2,2\n\"4,10\",3\n", "string i64");
    assert_types("town,\"people, 2020\"\nA,\"1,204,000\"\nB,\"3,100,250\"\n", "string i64");
}

#[test]
fn a_number_with_two_readings_keeps_one_and_a_flag_settles_its_column_alone() {
    let file = "north;cost\n61.125;2,40\n59.913;3,10\n";
    assert_read(file, "north,cost\n61125,2.40\n59913,3.10\n", "if it is 61.125, use --decimal-mark north=point");
    let settled = options(|o| o.decimal_marks = vec![("north".into(), DecimalMark::Point)]);
    assert_eq!(imported(file, &settled).1, "north,cost\n61.125,2.40\n59.913,3.10\n");
}

#[test]
fn the_flags_that_the_hints_name_read_the_file() {
    let typed = |name: &str| options(|o| o.types = vec![("x".into(), name.parse::<DataType>().unwrap())]);
    for (cells, name, values) in [
        ("3.5%\n40%", "decimal(18,1)", "3.5\n40.0"),
        ("(7.25)\n$1.00", "decimal(18,2)", "-7.25\n1.00"),
        ("07:45\n19:00", "time(s)", "07:45:00\n19:00:00"),
    ] {
        let file = format!("x\n{cells}\n");
        assert!(imported(&file, &ImportOptions::default()).2.contains(&format!("--type 'x={name}'")), "{cells}");
        assert_eq!(imported(&file, &typed(name)).1, format!("x\n{values}\n"));
    }
    let mut births = options(|o| o.date_format = Some("%m/%d/%y".parse().unwrap()));
    assert!(imported("born\n3/14/52\n", &births).2.contains("--earliest-year"));
    births.earliest_year = Some(1925);
    assert_eq!(imported("born\n3/14/52\n", &births).1, "born\n1952-03-14\n");
}

#[test]
fn json_is_named_and_no_flag_for_csv_is_advised() {
    assert_refused("{\"a\":1,\"b\":\"x\"}\n{\"a\":2,\"b\":\"y\"}\n", &ImportOptions::default(), &["it is JSON"]);
}

#[test]
fn a_row_of_dashes_under_the_header_is_left_out() {
    for dashes in [",-", "----,--"] {
        assert_read(format!("name,n\n{dashes}\na,1\nb,2\nc,3\n"), "name,n\na,1\nb,2\nc,3\n", "--skip-after-header");
    }
}
