//! UUIDs, durations and JSON, as text and in CSV.

use entrocol::{ColumnType, DataType, Value, text};

use crate::{Scratch, assert_refused, imported, options};

const ID: &str = "123e4567-e89b-12d3-a456-426614174000";

/// The text of what `spelled` is read as.
fn respelled(spelled: &str, data_type: &str) -> Option<String> {
    let data_type: DataType = data_type.parse().unwrap();
    text::parse(spelled, &data_type).ok().map(|value| text::to_string(&value, &data_type))
}

#[test]
fn a_uuid_is_read_in_each_usual_form() {
    let plain = ID.replace('-', "");
    for form in [ID.to_uppercase(), format!("{{{ID}}}"), format!("urn:uuid:{ID}"), format!("\\x{plain}"), plain] {
        assert_eq!(respelled(&form, "uuid").as_deref(), Some(ID), "{form}");
    }
    for wrong in ["", &ID[1..], &ID.replace("7-e", "-7e"), &ID.replace('e', "g"), &ID.replace("12", "é")] {
        assert_eq!(respelled(wrong, "uuid"), None, "{wrong}");
    }
}

#[test]
fn a_duration_is_read_as_programs_write_it_and_never_rounded() {
    for (form, written) in [
        ("0", "PT0S"),
        ("1500", "PT1.5S"),
        ("P1W1DT2H", "PT194H"),
        ("-PT0.001S", "-PT0.001S"),
        ("PT90M", "PT1H30M"),
        ("36:05:00.25", "PT36H5M0.25S"),
        ("-00:00:01", "-PT1S"),
        ("-1 days +23:00:00", "-PT1H"),
        ("1 day, 2:00:00", "PT26H"),
        ("3 days", "PT72H"),
    ] {
        assert_eq!(respelled(form, "duration(ms)").as_deref(), Some(written), "{form}");
    }
    for wrong in
        ["", "P", "PT", "P1M", "P1Y", "PT1S1H", "PT-1S", "1:30", "1:60:00", "1.5", "PT0.0001S", "PT9999999999999H"]
    {
        assert_eq!(respelled(wrong, "duration(ms)"), None, "{wrong}");
    }
}

#[test]
fn json_is_checked_and_kept_as_it_is() {
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    for valid in ["null", " -0.10e+3 ", r#""é\u00e9\n""#, "{ }", r#"{"a" : [1, {"b":[]}, true], "":false}"#, &deep] {
        assert_eq!(respelled(valid, "json").as_deref(), Some(valid));
    }
    for wrong in [
        "",
        "nul",
        "01",
        "1.",
        "- 1",
        "NaN",
        "'a'",
        "\"\n\"",
        r#""\u12""#,
        "[1,]",
        "[1}",
        "{1:2}",
        r#"{"a"}"#,
        "1 2",
        &deep[1..],
    ] {
        assert_eq!(respelled(wrong, "json"), None, "{wrong}");
    }
}

#[test]
fn csv_has_these_types_where_it_is_told_to() {
    let types = [("id", "uuid"), ("took", "duration(s)"), ("doc", "json")];
    let typed = options(|o| o.types = types.map(|(name, ty)| (name.into(), ty.parse().unwrap())).into());
    let file = format!("id,took,doc\n{ID},PT1M,\"{{\"\"a\"\":1}}\"\n,,null\n{ID},PT0S,\n");
    let (found, csv, _) = imported(&file, &typed);
    assert_eq!((found.as_str(), csv), ("uuid duration(s) json", file.clone()));
    assert_eq!(imported(&file, &options(|_| {})).0, "string string string");
    assert_refused(format!("{file}{ID},PT0S,{{a}}\n"), &typed, &["line 5", "\"doc\"", "json"]);
}

#[test]
fn a_program_may_treat_them_as_bytes_integers_and_strings() {
    let column = |ty: &str, value| (ty[..4].to_owned(), ColumnType::new(ty.parse().unwrap(), false), vec![value]);
    let columns = [
        column("uuid", Value::Bytes(vec![7; 16])),
        column("duration(s)", Value::Int(-3)),
        column("json", Value::String("[]".into())),
    ];
    let Scratch { store, folder: _folder } = Scratch::of(&columns);
    let id = store.column::<Vec<u8>>("uuid").unwrap();
    assert_eq!(id.query(0).unwrap(), [7; 16]);
    assert!(id.update(0, vec![7; 15]).is_err());
    assert_eq!(store.column::<i64>("dura").unwrap().query(0).unwrap(), -3);
    assert_eq!(store.column::<String>("json").unwrap().query(0).unwrap(), "[]");
}
