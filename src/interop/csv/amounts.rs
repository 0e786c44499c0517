//! Amounts as reports and ledgers write them. Only a column whose type the caller states is read this way.

use std::borrow::Cow;

pub(super) const SIGNS: [char; 14] = ['$', '€', '£', '¥', '₹', '₽', '₩', '₺', '₪', '₫', '₴', '₱', '฿', '%'];
/// Currencies that are written in letters.
const CURRENCIES: &str =
    "USD EUR GBP JPY CHF CNY CAD AUD NZD SEK NOK DKK PLN CZK HUF INR BRL MXN ZAR US$ R$ A$ C$ zł Kč kr";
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
        let text = text.trim();
        let without = |currency| text.strip_prefix(currency).or(text.strip_suffix(currency));
        let text = CURRENCIES.split(' ').find_map(without).unwrap_or(text);
        text.trim_matches(|character: char| SIGNS.contains(&character) || character.is_whitespace())
    }
    if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return text.into();
    }
    let narrow: String = text.chars().map(narrowed).collect();
    let amount = unsigned(&narrow);
    let in_brackets = amount.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let bare = match in_brackets.or(amount.strip_suffix('-')).or(amount.strip_prefix(['-', '\u{2212}'])) {
        Some(size) => format!("-{}", unsigned(size)),
        None => amount.to_owned(),
    };
    // Of the spaces, only the one that does not break is known to set thousands apart.
    let bare = bare.replace(' ', "\u{a0}");
    if bare == text.trim_ascii() { text.into() } else { bare.into() }
}
