//! Where values are written as text: a `String` for callers, and plain bytes for an export, which are quicker to fill.

use std::fmt::{self, Write as _};
use std::io::Write as _;

pub(crate) trait Output {
    fn push_text(&mut self, text: &str);

    fn push_ascii(&mut self, ascii: &[u8]);

    /// Appends the first `len` bytes of `ascii`.
    #[inline(always)]
    fn push_leading<const N: usize>(&mut self, ascii: &[u8; N], len: usize) {
        self.push_ascii(&ascii[..len]);
    }

    fn push_formatted(&mut self, text: fmt::Arguments<'_>);

    fn strip_suffix(&mut self, suffix: &str);
}

impl Output for String {
    fn push_text(&mut self, text: &str) {
        self.push_str(text);
    }

    #[inline]
    fn push_ascii(&mut self, ascii: &[u8]) {
        self.extend(ascii.iter().copied().map(char::from));
    }

    fn push_formatted(&mut self, text: fmt::Arguments<'_>) {
        self.write_fmt(text).expect("a string takes any text");
    }

    fn strip_suffix(&mut self, suffix: &str) {
        self.truncate(self.as_str().strip_suffix(suffix).unwrap_or(self).len());
    }
}

impl Output for Vec<u8> {
    fn push_text(&mut self, text: &str) {
        self.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    fn push_ascii(&mut self, ascii: &[u8]) {
        self.extend_from_slice(ascii);
    }

    /// A copy of a fixed length needs no call.
    #[inline(always)]
    fn push_leading<const N: usize>(&mut self, ascii: &[u8; N], len: usize) {
        let end = self.len() + len;
        self.extend_from_slice(ascii);
        self.truncate(end);
    }

    fn push_formatted(&mut self, text: fmt::Arguments<'_>) {
        self.write_fmt(text).expect("a vector takes any bytes");
    }

    fn strip_suffix(&mut self, suffix: &str) {
        self.truncate(self.as_slice().strip_suffix(suffix.as_bytes()).unwrap_or(self).len());
    }
}

/// The two digits of `value`, which is under 100.
#[inline(always)]
pub(super) fn digit_pair(value: u64) -> [u8; 2] {
    const PAIRS: [[u8; 2]; 100] = {
        let mut pairs = [[0; 2]; 100];
        let mut value = 0;
        while value < pairs.len() {
            pairs[value] = [b'0' + (value / 10) as u8, b'0' + (value % 10) as u8];
            value += 1;
        }
        pairs
    };
    PAIRS[value as usize]
}
