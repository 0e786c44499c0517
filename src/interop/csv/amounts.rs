//! Amounts as reports and ledgers write them. Only a column whose type the caller states is read this way.

use std::borrow::Cow;

pub(super) const SIGNS: [char; 5] = ['$', '€', '£', '¥', '%'];
/// The full-width forms of ASCII's visible characters, in the same order.
const FULL_WIDTH: std::ops::RangeInclusive<char> = '\u{ff01}'..='\u{ff5e}';

fn narrowed(character: char) -> char {
    match FULL_WIDTH.contains(&character) {
        true => char::from(b'!' + (u32::from(character) - u32::from(*FULL_WIDTH.start())) as u8),
        false => character,
    }
}

/// `text` in ASCII's digits, without a sign of a currency or of percent, and with a minus in front in place of brackets
/// or of one behind. It is borrowed if it has none of those.
pub(super) fn bare(text: &str) -> Cow<'_, str> {
    fn unsigned(text: &str) -> &str {
        text.trim_matches(|character: char| SIGNS.contains(&character) || character.is_whitespace())
    }
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return text.into();
    }
    let narrow: String = text.chars().map(narrowed).collect();
    let amount = unsigned(&narrow);
    let in_brackets = amount.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let bare = match in_brackets.or(amount.strip_suffix('-')).or(amount.strip_prefix('-')) {
        Some(size) => format!("-{}", unsigned(size)),
        None => amount.to_owned(),
    };
    if bare == text.trim_ascii() { text.into() } else { bare.into() }
}
