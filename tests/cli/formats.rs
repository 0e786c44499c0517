//! JSON Lines, compressed text, and the formats that are refused by name.

use std::io::Write;

use crate::{ORDERS, Shell, zipped};

/// The text `n\n1\n2\n`, as liblzma packs it.
const XZ: &[u8] = b"\xfd\x37\x7a\x58\x5a\x00\x00\x01\x69\x22\xde\x36\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\xe5\xa3\
    \x01\x00\x05\x6e\x0a\x31\x0a\x32\x0a\x00\x00\x00\x55\x70\x29\x81\x00\x01\x1a\x06\xc5\xea\xc8\x79\
    \x90\x42\x99\x0d\x01\x00\x00\x00\x00\x01\x59\x5a";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut out = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    out.write_all(bytes).unwrap();
    out.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn zip(bytes: &[u8]) -> Vec<u8> {
    zipped(&[("__MACOSX/._a", b"noise"), ("folder/a", bytes)])
}

#[test]
fn compressed_text_is_read_whatever_its_name_and_a_cut_file_is_refused() {
    let shell = Shell::new();
    let packers = [gzip, bzip2, zstd, zip];
    let files = packers.iter().flat_map(|pack| [pack(b"n\n1\n2\n"), pack(b"{\"n\":1}\n{\"n\":2}\n")]);
    let joined = packers[..3].iter().map(|pack| [pack(b"n\n1\n"), pack(b"2\n")].concat());
    for file in files.chain(joined).chain([XZ.to_vec()]) {
        shell.write("data", &file);
        assert_eq!(shell.imported("data").1, "n\n1\n2\n");
        shell.write("data", &file[..file.len() - 5]);
        shell.fails("import data cut.ecol", 1, "data");
    }
    shell.write("two.zip", zipped(&[("a.csv", b"n\n1\n"), ("b.csv", b"n\n2\n")]));
    shell.fails("import two.zip t.ecol", 1, "both \"a.csv\" and \"b.csv\"");
}

#[test]
fn the_limits_hold_after_decompression() {
    let shell = Shell::new();
    let frames = |first: &str, filler: u8| [zstd(first.as_bytes()), zstd(&vec![filler; 1 << 20]).repeat(2000)].concat();
    for (file, words) in [
        (frames("a,b\n1,", b'x'), "over the limit of 16 MiB"),
        (frames("a,b\n1,", b' '), "over the limit of 256 MiB"),
        (frames("{\"a\":\"", b'x'), "over the limit of 256 MiB"),
        (frames("{\"a\":1}", b' '), "over the limit of 256 MiB"),
    ] {
        shell.write("bomb", file);
        shell.fails("import bomb b.ecol", 1, words);
    }
    shell.write("wide", (0..20_000).map(|key| format!("{{\"{key}\":1}}\n")).collect::<String>());
    shell.fails("import wide b.ecol", 1, "line 16385");
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let shell = Shell::with_orders();
    shell.ok("export o.ecol o.parquet");
    let tar = [&b"a.csv"[..], &[0; 252], b"ustar\x0000"].concat();
    for (file, name) in [
        (b"SQLite format 3\0\x10\0".to_vec(), "SQLite"),
        (b"ORC\x11\0\0\n\x06".to_vec(), "ORC"),
        (b"Obj\x01\x04\x14avro".to_vec(), "Avro"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1".to_vec(), "Excel"),
        (b"<!DOCTYPE html>\n<html>".to_vec(), "web page"),
        (gzip(&tar), "tar archive"),
        (gzip(&std::fs::read(shell.path("o.parquet")).unwrap()), "Parquet"),
        (zipped(&[("mimetype", b""), ("META-INF/manifest.xml", b"")]), "OpenDocument"),
    ] {
        shell.write("data.csv", file);
        shell.fails("import data.csv x.ecol", 1, name);
    }
    for header in ["ORCID", "[id]", "{a}", "BZh1", "VTXF"] {
        shell.write("data", format!("{header},b\nx,1\n"));
        assert_eq!(shell.imported("data").1, format!("{header},b\nx,1\n"));
    }
}

#[test]
fn json_lines_keep_their_types_and_digits() {
    let shell = Shell::new();
    let lines = r#"{"id":9007199254740993,"zip":"007","price":4.5,"ok":true,"at":"2024-01-31T10:00:00+01:00","tags":["a"]}

{"zip":"12","id":-1,"price":NaN,"ok":null,"at":null,"tags":"b","late":"\u00e9\n","mixed":1}
{"mixed":"one"}
"#;
    shell.write("a.txt", lines);
    let (types, _, notes) = shell.imported("a.txt");
    assert_eq!(types, "i64 string f64 bool timestamp(s,UTC) json string string");
    assert!(notes.contains("a number on line 3 and a string on line 4"), "{notes}");
    let exported = shell.ok("export imported.ecol --format jsonl");
    let expected = r#"{"id":9007199254740993,"zip":"007","price":4.5,"ok":true,"at":"2024-01-31T09:00:00Z","tags":["a"],"late":null,"mixed":null}
{"id":-1,"zip":"12","price":"NaN","ok":null,"at":null,"tags":"b","late":"é\n","mixed":"1"}
"#;
    assert!(exported.starts_with(expected), "{exported}");
    shell.ok("export imported.ecol b.jsonl.gz");
    assert_eq!(shell.imported("b.jsonl.gz").0, types);
    assert_eq!(shell.ok("export imported.ecol --format jsonl"), exported);
    assert_eq!(shell.imported("a.txt --columns zip --type zip=u8").1, "zip\n7\n12\n\\N\n");
}

#[test]
fn objects_may_span_lines_or_stand_in_an_array() {
    let shell = Shell::with_orders();
    shell.ok("export o.ecol o.jsonl");
    let lines = std::fs::read_to_string(shell.path("o.jsonl")).unwrap();
    let spread = lines.replace(",\"", ",\r\n  \"");
    let array = format!("\u{feff}[\n{}\n]", spread.trim_end().replace("}\n", "},\n"));
    for file in [lines, spread, array] {
        shell.write("a.json", file);
        assert_eq!(shell.imported("a.json").1, ORDERS);
    }
}

#[test]
fn bad_json_is_refused_with_its_line() {
    let shell = Shell::new();
    for (rest, words) in [
        ("{\"a\":2,}", "line 2: the object that starts on line 2 is not valid JSON at \"}\""),
        ("{\"a\":2\n{\"a\":3}", "line 3: the object that starts on line 2"),
        ("{\"a\":\"cut\n{\"a\":3}", "line 2"),
        ("[1,2]", "line 2: a row must be a JSON object"),
        ("{\"a\":2,\"a\":3}", "line 2: the key \"a\" comes twice"),
        ("{\"a\":\"\\ud800\"}", "line 2, column \"a\""),
    ] {
        shell.write("a.jsonl", format!("{{\"a\":1}}\n{rest}\n"));
        shell.fails("import a.jsonl a.ecol", 1, words);
    }
    shell.fails("import a.jsonl a.ecol --skip-lines 1", 2, "is JSON");
}

#[test]
fn text_from_a_file_cannot_steer_a_terminal_through_json() {
    let shell = Shell::new();
    shell.write("a.csv", "a\u{9b}b\u{202e}\nc\u{9b}d\u{202e}\n");
    shell.ok("import a.csv a.ecol");
    for line in ["stats a.ecol --json", "export a.ecol --format jsonl"] {
        let shown = shell.ok(line);
        assert!(shown.is_ascii() && shown.contains(r"a\u009bb\u202e"), "{shown}");
    }
}
