use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

fn ty(name: &str) -> DataType {
    name.parse().unwrap()
}

#[test]
fn every_value_reads_back_from_its_text() {
    let mut rng = StdRng::seed_from_u64(1);
    let random = (0..5000).map(|_| rng.random::<i64>() >> rng.random_range(0..64));
    for bits in random.chain([0, -1, i64::MIN, i64::MAX, i32::MIN.into(), i32::MAX.into()]) {
        let cases = [
            ("i64", Value::Int(bits)),
            ("u64", Value::UInt(bits as u64)),
            ("bool", Value::Bool(bits & 1 == 1)),
            ("f64", Value::F64(Some(f64::from_bits(bits as u64)).filter(|v| !v.is_nan()).unwrap_or(f64::NAN))),
            ("f32", Value::F32(Some(f32::from_bits(bits as u32)).filter(|v| !v.is_nan()).unwrap_or(f32::NAN))),
            ("decimal(38,38)", Value::Decimal(i128::from(bits) * i128::from(bits | 1))),
            ("decimal(19,2)", Value::Decimal(bits.into())),
            ("decimal(19,-30)", Value::Decimal(bits.into())),
            ("date", Value::Date(bits as i32)),
            ("time(ms)", Value::Time(bits.rem_euclid(86_400_000))),
            ("timestamp(s)", Value::Timestamp(bits)),
            ("timestamp(ns,Europe/Oslo)", Value::Timestamp(bits)),
            ("bytes", Value::Bytes(bits.to_le_bytes()[..bits as usize % 9].to_vec())),
        ];
        for (name, value) in cases {
            let written = to_string(&value, &ty(name));
            assert_eq!(parse(&written, &ty(name)).ok(), Some(value), "{name} {written}");
        }
    }
}

#[cfg(feature = "csv")]
#[test]
fn the_calendar_agrees_with_a_date_library() {
    let mut date = jiff::civil::date(1599, 1, 1);
    let first = moment::days_since_epoch(1599, 1, 1).unwrap() as i32;
    for days in first..first + 200_000 {
        assert_eq!(to_string(&Value::Date(days), &DataType::Date), date.to_string());
        date = date.tomorrow().unwrap();
    }
    assert_eq!(moment::days_since_epoch(1970, 1, 1), Some(0));
}

#[test]
fn other_exact_notations_are_read() {
    for (name, text, written) in [
        ("u8", " 12.0 ", "12"),
        ("i32", "-1e3", "-1000"),
        ("bool", "YES", "true"),
        ("f64", "-0.0", "-0"),
        ("f64", "1000000000000000000000", "1e21"),
        ("decimal(5,3)", "-.5", "-0.500"),
        ("date", "2024/1/5", "2024-01-05"),
        ("date", "5 Jan 2024", "2024-01-05"),
        ("date", "Sept. 5, 2024", "2024-09-05"),
        ("time(ms)", "12:05 am", "00:05:00.000"),
        ("timestamp(s)", "2024-02-29", "2024-02-29T00:00:00"),
        ("timestamp(ms,UTC)", "2024-01-01 01:30:00.5+02:30", "2023-12-31T23:00:00.500Z"),
    ] {
        assert_eq!(parse(text, &ty(name)).map(|value| to_string(&value, &ty(name))).unwrap(), written);
    }
}

#[test]
fn nothing_is_rounded_wrapped_or_guessed() {
    for (name, text) in [
        ("u8", "256"),
        ("u8", "-1"),
        ("i64", "1.5"),
        ("i64", ""),
        ("i64", "1e30000"),
        ("f32", "1e39"),
        ("f64", "1e-400"),
        ("decimal(4,2)", "100"),
        ("decimal(4,2)", "0.001"),
        ("date", "2023-02-29"),
        ("date", "01/02/2024"),
        ("date", "2024-01-01T10:00:00"),
        ("time(s)", "24:00:00"),
        ("time(s)", "10:00:00.5"),
        ("timestamp(ns)", "9999-01-01"),
        ("timestamp(s)", "2024-01-01T10:00:00Z"),
        ("timestamp(s,Europe/Oslo)", "2024-01-01T10:00:00"),
        ("bytes", "\\x0"),
    ] {
        assert!(matches!(parse(text, &ty(name)), Err(Error::WrongType { .. })), "{name} {text}");
    }
}

#[test]
fn characters_that_steer_a_terminal_are_escaped() {
    assert_eq!(printable::printable("é\u{1b}[2J\n\u{9b}\u{202e}"), r"é\u{1b}[2J\n\u{9b}\u{202e}");
}

/// A short number or an ISO date, or text that misses being one by little.
pub(crate) fn near_usual(rng: &mut StdRng) -> String {
    let mut digits = |most: usize| -> String {
        let len = if rng.random() { rng.random_range(0..=most.min(4)) } else { rng.random_range(0..=most) };
        (0..len).map(|_| if rng.random() { '0' } else { rng.random_range('0'..='9') }).collect()
    };
    let (whole, fraction) = (digits(19), digits(12));
    let date =
        format!("{:04}-{:02}-{:02}", rng.random_range(0..10_000), rng.random_range(0..14), rng.random_range(0..33));
    let mut text = match rng.random_range(0..8) {
        0 => date,
        1 => format!("{date}T12:30:05.{fraction}{}", ["", "Z", "+01:00"][rng.random_range(0..3)]),
        2 | 3 => whole,
        4 => format!("0.{fraction}"),
        _ => format!("{whole}.{fraction}"),
    };
    if rng.random_bool(0.3) {
        text.insert(0, '-');
    }
    if rng.random_bool(0.1) {
        text.insert(rng.random_range(0..=text.len()), ['.', ',', '-', '+', 'e', ' ', '7', 'é'][rng.random_range(0..8)]);
    }
    text
}

#[test]
fn the_quick_way_reads_a_date_as_the_general_way_does() {
    let mut rng = StdRng::seed_from_u64(4);
    let texts = std::iter::repeat_with(|| near_usual(&mut rng)).take(50_000);
    let read: Vec<_> = texts.filter_map(|text| Some((Moment::scan_iso(&text)?, text))).collect();
    assert!(read.len() > 2000);
    for (quick, text) in read {
        assert_eq!(Some(quick), Moment::scan_any(&text, None), "{text}");
    }
}

#[test]
fn every_day_around_two_cycles_of_the_calendar_reads_back() {
    for days in (-720_500..-718_500).chain(-150_000..150_000) {
        assert_eq!(parse(&to_string(&Value::Date(days), &DataType::Date), &DataType::Date).unwrap(), Value::Date(days));
    }
}
