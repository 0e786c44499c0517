//! Finds the columns whose cells can all be read as numbers, but may be codes, versions, addresses or lists.

use super::evidence::Example;
use super::numbers::GROUP_DIGITS;
use super::options::DecimalMark;
use super::survey::Surveyed;
use super::words;

/// A question of a survey has no more answers than this to choose from.
const MAX_CHOICE: u32 = 30;
const ADDRESS_PARTS: usize = 4;

pub(super) struct Lookalike {
    /// As in "it may be a code".
    pub kind: &'static str,
    pub example: Example,
    /// The column stays text. Otherwise it is numbers, with a note.
    pub is_clear: bool,
}

/// For a column of numbers.
pub(super) fn lookalike(column: &Surveyed) -> Option<Lookalike> {
    address(column).or_else(|| list(column)).or_else(|| version(column)).or_else(|| code_with_e(column))
}

/// Such as 192.168.100.200, where points could set thousands apart.
fn address(column: &Surveyed) -> Option<Lookalike> {
    let is_address =
        |text: &str| text.split('.').count() == ADDRESS_PARTS && text.split('.').all(|part| part.parse::<u8>().is_ok());
    let example = column.head.iter().find(|cell| cell.text.matches('.').count() > 1)?.example();
    let are_addresses = column.head_texts().all(is_address);
    let kind = if are_addresses { "an address" } else { "a code" };
    (are_addresses || words::names_codes(&column.name)).then_some(Lookalike { kind, example, is_clear: true })
}

/// Such as `1,2` and `1,10`: the answers that were ticked, in their order.
fn list(column: &Surveyed) -> Option<Lookalike> {
    let parts = |text: &str| -> Option<Vec<u32>> {
        text.split(',').map(|part| part.parse().ok().filter(|_| !part.starts_with(['0', '+']))).collect()
    };
    let example = column.head.iter().find(|cell| cell.text.contains(','))?.example();
    let lists: Vec<Vec<u32>> = column.head_texts().map(parts).collect::<Option<_>>()?;
    if words::names_lists(&column.name) {
        return Some(Lookalike { kind: "a list", example, is_clear: true });
    }
    let are_choices = lists.iter().all(|list| list.is_sorted_by(|a, b| a < b) && list[list.len() - 1] <= MAX_CHOICE);
    // No program writes both 1,2 and 1,10 as fractions.
    let is_clear = column.evidence.numbers[DecimalMark::Comma as usize].has_stray_zero()
        && lists.iter().any(|list| matches!(list[..], [_, ..10]));
    are_choices.then_some(Lookalike { kind: "a list", example, is_clear })
}

/// Such as 4.1 and 4.10, which would be one number.
fn version(column: &Surveyed) -> Option<Lookalike> {
    let evidence = &column.evidence;
    let numbers = evidence.numbers[DecimalMark::Point as usize];
    // Cells such as 31.000 and 15 are rather in thousands.
    let may_be_grouped = evidence.numbers[DecimalMark::Comma as usize].count == evidence.values;
    if numbers.count < evidence.values || !numbers.has_stray_zero() || may_be_grouped {
        return None;
    }
    let example = evidence.first_zero_ended.clone()?;
    let has = |whole: &str, last: &str| column.head_texts().any(|text| text.split_once('.') == Some((whole, last)));
    let is_counter = |text: &str| {
        text.split_once('.').is_none_or(|(_, last)| last == "0" || !last.starts_with('0') && last.len() < GROUP_DIGITS)
    };
    let mut tenths = column.head_texts().filter_map(|text| text.strip_suffix(".10"));
    let counts_to_ten = column.head_texts().all(is_counter) && tenths.any(|whole| has(whole, "1") || has(whole, "9"));
    Some(Lookalike {
        kind: "a code or a version",
        example,
        is_clear: counts_to_ten || words::names_codes(&column.name),
    })
}

/// Such as 12E3 among 1203 and 4511.
fn code_with_e(column: &Surveyed) -> Option<Lookalike> {
    let evidence = &column.evidence;
    let example = evidence.first_like_code.clone()?;
    if !evidence.numbers[DecimalMark::Point as usize].has_only_digits_and_exponents() {
        return None;
    }
    let length = example.text.len();
    let is_plain = |text: &str| !text.contains(['e', 'E']);
    // A program writes one digit before the exponent.
    let is_unusual = !example.text[1..].starts_with('e') || column.head_texts().any(is_plain);
    let are_of_one_length = column.head_texts().all(|text| text.len() == length) && column.head_texts().any(is_plain);
    let is_clear = is_unusual && (are_of_one_length || words::names_codes(&column.name));
    Some(Lookalike { kind: "a code", example, is_clear })
}
