//! Text that is safe to show on a terminal.

use std::borrow::Cow;

/// Whether `c` is a control character, ends a line, or changes the direction of the text around it.
#[inline]
pub(super) fn steers_a_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with an escape such as `\n` or `\u{1b}` for each character that could steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(steers_a_terminal) {
        return text.into();
    }
    let mut out = String::new();
    for c in text.chars() {
        if steers_a_terminal(c) { out.extend(c.escape_default()) } else { out.push(c) }
    }
    out.into()
}
