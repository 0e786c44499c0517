//! Sheets of `.xlsx` workbooks.

use crate::{Shell, zipped};

const MAIN: &str = "xmlns=\"http://schemas.openxmlformats.org/spreadsheetml/2006/main\"";
const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// A cell is text, `=NUMBER`, `@DAYS` for a date, or nothing. The table starts in column B.
fn sheet(rows: &[&[&str]]) -> String {
    let row = |(number, cells): (usize, &&[&str])| {
        let cell = |(letter, text): (char, &&str)| match text.split_at_checked(1) {
            Some(("=", value)) => format!("<c r=\"{letter}{number}\"><v>{value}</v></c>"),
            Some(("@", days)) => format!("<c r=\"{letter}{number}\" s=\"1\"><v>{days}</v></c>"),
            _ if text.is_empty() => String::new(),
            _ => format!("<c r=\"{letter}{number}\" t=\"inlineStr\"><is><t>{text}</t></is></c>"),
        };
        format!("<row r=\"{number}\">{}</row>", ('B'..).zip(*cells).map(cell).collect::<String>())
    };
    format!("<worksheet {MAIN}><sheetData>{}</sheetData></worksheet>", (1..).zip(rows).map(row).collect::<String>())
}

fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    let relationships = |inner: String| {
        format!(
            "<Relationships xmlns=\"http://schemas.openxmlformats.org/package/2006/relationships\">{inner}</Relationships>"
        )
    };
    let link = |id: &str, kind: &str, target: &str| {
        format!("<Relationship Id=\"{id}\" Type=\"{RELATIONSHIPS}/{kind}\" Target=\"{target}\"/>")
    };
    let listed: String =
        sheets.iter().map(|(name, _)| format!("<sheet name=\"{name}\" sheetId=\"1\" r:id=\"{name}\"/>")).collect();
    let links = sheets.iter().map(|(name, _)| link(name, "worksheet", &format!("worksheets/{name}.xml"))).collect();
    let mut parts = vec![
        ("_rels/.rels".to_owned(), relationships(link("main", "officeDocument", "xl/workbook.xml"))),
        ("xl/_rels/workbook.xml.rels".into(), relationships(links)),
        (
            "xl/workbook.xml".into(),
            format!("<workbook {MAIN} xmlns:r=\"{RELATIONSHIPS}\"><sheets>{listed}</sheets></workbook>"),
        ),
        (
            "xl/styles.xml".into(),
            format!("<styleSheet {MAIN}><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"22\"/></cellXfs></styleSheet>"),
        ),
    ];
    parts.extend(sheets.iter().map(|(name, xml)| (format!("xl/worksheets/{name}.xml"), xml.clone())));
    zipped(&parts.iter().map(|(name, xml)| (name.as_str(), xml.as_bytes())).collect::<Vec<_>>())
}

#[test]
fn a_sheet_keeps_its_types_and_loses_its_title_and_totals() {
    let shell = Shell::new();
    let orders = sheet(&[
        &["Orders of January"],
        &[],
        &["id", "code", "note", "price", "day", "at"],
        &["=1", "12", "a, \"b\"\nc\\n", "=0.30000000000000004", "@45322", "@45322.5"],
        &["=2", "34", "", "=1.234", "@45351", "@45322"],
        &["=3", "56", "x", "N/A"],
        &["Total", "", "", "=1.534"],
    ]);
    shell.write("shop", workbook(&[("Blank", sheet(&[])), ("Orders", orders), ("Other", sheet(&[&["n"], &["=7"]]))]));
    let (types, table, notes) = shell.imported("shop");
    assert_eq!(types, "i64 string string f64 date timestamp(s)");
    assert_eq!(
        table,
        "id,code,note,price,day,at\n1,\"12\",\"a, \"\"b\"\"\nc\\n\",0.3,2024-01-31,2024-01-31T12:00:00\n\
         2,\"34\",,1.234,2024-02-29,2024-01-31T00:00:00\n3,\"56\",x,,,\n"
    );
    assert!(notes.contains("the sheet \"Orders\"") && notes.contains("\"Total,,,1.534\" on line 7"), "{notes}");
    assert_eq!(shell.imported("shop --sheet Other").1, "n\n7\n");
    shell.fails("import shop x.ecol --sheet Sales", 1, "[\"Blank\", \"Orders\", \"Other\"]");
    shell.fails("import shop x.ecol --type note=i64", 1, "line 4, column \"note\"");
}

#[test]
fn a_workbook_that_is_malformed_or_past_a_limit_is_refused() {
    let shell = Shell::new();
    let far = sheet(&[&["n"], &["=1"]]).replace("B2", "B4000000000");
    let long = sheet(&[&["n"], &[&"x".repeat(33 << 20)]]);
    let cut = sheet(&[&["n"], &["=1"]]).replace("</sheetData></worksheet>", "<row");
    for (xml, words) in [(far, "Excel workbook"), (long, "over the limit of 32 MiB"), (cut, "Excel workbook")] {
        shell.write("a.xlsx", workbook(&[("One", xml)]));
        shell.fails("import a.xlsx a.ecol", 1, words);
    }
    shell.write("a.xlsx", "n\n1\n");
    shell.fails("import a.xlsx a.ecol", 1, "Excel workbook");
}
