//! Says which flag would give a type to a column that stays text, or has the wrong one.
//!
//! A flag is named only if it reads all of the column's first cells.

use super::advice::{flag, type_flag};
use super::amounts;
use super::dates::{DateNotation, Pattern};
use super::evidence::{Example, is_plainly_text};
use super::options::DecimalMark;
use super::survey::{HeadCell, Surveyed};
use super::words;
use crate::interop::text::moment::Moment;
use crate::interop::text::number::Number;

/// As in `kg` or `USD`. A longer word after a number is more likely part of a name.
const MAX_UNIT_BYTES: usize = 3;
/// A decimal of this many digits is stored in 64 bits.
const AMOUNT_DIGITS: usize = 18;
/// No price or share has more digits after the point.
const MAX_AMOUNT_SCALE: usize = 6;
/// Spreadsheets take years of two digits to be in the century from this one.
const SPREADSHEET_EARLIEST_YEAR: i16 = 1930;
/// A spreadsheet's numbers for about 1927 to 2064. Smaller ones are more likely years or days of a year.
const LIKELY_SERIAL_DAYS: std::ops::Range<f64> = 10_000.0..60_000.0;
const SHORT_YEAR_DATES: [&str; 9] =
    ["%m/%d/%y", "%d/%m/%y", "%d.%m.%y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%y", "%d %b %y", "%y/%m/%d", "%y-%m-%d"];
const CLOCKS: [&str; 5] = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"];

/// What to say of a column that is text because of `example`. `null_markers` are those that the file uses.
pub(super) fn for_text(column: &Surveyed, example: &Example, null_markers: &[&str]) -> Option<String> {
    let evidence = &column.evidence;
    let text = example.text.as_str();
    if let Some(flag) = amount_flag(column) {
        Some(format!(
            "is text, as the units and signs in cells such as {example} would be lost; {flag} reads the numbers"
        ))
    } else if is_clock(text) && column.head_texts().all(is_clock) {
        Some(format!(
            "is text, as {example} could be a score or minutes and seconds; if it is a time of day, use {} or {}",
            type_flag(&column.name, "time(s)"),
            flag("date-format", "%H:%M")
        ))
    } else if let Some(flags) = short_year_flags(column) {
        Some(format!("is text, as {example} has no century; if it is a date, use {flags}"))
    } else if evidence.texts * 2 <= evidence.values {
        let is_only_text = column.head_texts().all(|other| other == text || !is_plainly_text(other));
        if !is_only_text || !example.is_whole() {
            return Some(format!("is text because of {example}"));
        }
        // The flag replaces the usual markers, so those must be given too.
        let flags: Vec<String> = [text].iter().chain(null_markers).map(|null| flag("null", null)).collect();
        Some(format!("is text because of {example}; if that stands for null, use {}", flags.join(" ")))
    } else {
        has_unit(text).then(|| format!("is text, as the units in numbers such as {example} would be lost otherwise"))
    }
}

fn is_clock(text: &str) -> bool {
    Moment::scan(text, None).is_some_and(|moment| moment.days.is_none())
}

/// The flag for a column of cells such as `$4.50` or `(12.00)`.
fn amount_flag(column: &Surveyed) -> Option<String> {
    let mut scratch = String::new();
    let mut scale_by = |mark: DecimalMark| {
        column.head_texts().try_fold(0, |scale: usize, text| {
            mark.standardise(&amounts::bare(text), &mut scratch)?;
            let is_usual = |number: &Number<'_>| {
                number.exponent.is_none()
                    && number.whole.len() + MAX_AMOUNT_SCALE <= AMOUNT_DIGITS
                    && number.fraction.len() <= MAX_AMOUNT_SCALE
            };
            Some(scale.max(Number::scan(&scratch).filter(is_usual)?.fraction.len()))
        })
    };
    let scale = scale_by(DecimalMark::Point).max(scale_by(DecimalMark::Comma))?;
    let has_signs = column.head_texts().any(|text| amounts::bare(text) != text);
    has_signs.then(|| type_flag(&column.name, format_args!("decimal({AMOUNT_DIGITS},{scale})")))
}

/// The patterns that read a column of dates such as 1/31/24 or 31-Jan-24.
fn short_year_flags(column: &Surveyed) -> Option<String> {
    column.head.first().filter(|cell| cell.text.starts_with(|first: char| first.is_ascii_digit()))?;
    let fits = |text: &String| {
        let dates = DateNotation::Pattern(Pattern { text, earliest_year: None });
        column.head_texts().all(|cell| dates.scan(cell).is_some())
    };
    let patterns = SHORT_YEAR_DATES.iter().flat_map(|date| CLOCKS.map(|clock| format!("{date}{clock}")));
    let flags: Vec<String> = patterns.filter(fits).map(|pattern| flag("date-format", &pattern)).collect();
    (!flags.is_empty()).then(|| flags.join(" or "))
}

/// Whether `text` is like $12.50, 7% or 3 kg.
fn has_unit(text: &str) -> bool {
    let named =
        text.rsplit_once(' ').filter(|(_, unit)| unit.len() <= MAX_UNIT_BYTES && unit.chars().all(char::is_alphabetic));
    let bare = named.map_or(text, |(number, _)| number).trim_matches(|end| end == ' ' || amounts::SIGNS.contains(&end));
    bare != text && bare.starts_with(|first: char| first.is_ascii_digit() || first == '-') && !is_plainly_text(bare)
}

/// What to say of a column that `pattern` reads, if the century of its years is a guess.
pub(super) fn for_century(column: &Surveyed, pattern: Pattern<'_>) -> Option<String> {
    let years = column.head.iter().filter_map(|cell| Some((pattern.year(&cell.text)?, cell)));
    if !pattern.has_short_year() {
        let (year, cell) = years.min_by_key(|(year, _)| *year).filter(|(year, _)| (0..100).contains(year))?;
        let flag = flag("date-format", &pattern.text.replace("%Y", "%y"));
        return Some(format!(
            "has {}, which is in the year {year}; for years of two digits, use {flag}",
            cell.example()
        ));
    }
    let is_doubtful = |year: i16| year >= SPREADSHEET_EARLIEST_YEAR + 100;
    let (year, cell) = years.min_by_key(|(year, _)| !is_doubtful(*year)).filter(|_| pattern.earliest_year.is_none())?;
    Some(format!(
        "has years of two digits, which were read as 1969 to 2068, so {} is in {year}; \
         --earliest-year {SPREADSHEET_EARLIEST_YEAR} or the like sets another hundred years",
        cell.example()
    ))
}

/// The first cell of a column of numbers that may be a spreadsheet's dates.
pub(super) fn first_serial_date(column: &Surveyed) -> Option<Example> {
    let is_serial = |text: &str| text.replace(',', ".").parse().is_ok_and(|days| LIKELY_SERIAL_DAYS.contains(&days));
    let first = column.head.first().filter(|_| words::names_dates(&column.name));
    first.filter(|_| column.head_texts().all(is_serial)).map(HeadCell::example)
}
