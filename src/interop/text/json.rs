//! The syntax of JSON, as in RFC 8259. Values are found and handed on as text, so that no number loses a digit.
//!
//! `serde_json` is not used here: its comparisons with integers would make type inference fail in programs that link
//! this library.

use std::borrow::Cow;

use super::output::Output;
use super::printable::steers_a_terminal;

/// A place in some JSON. A step that fails stays at the byte that is wrong.
pub(crate) struct Scanner<'a> {
    text: &'a str,
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Passes the bytes that are `wanted`, and counts them.
    fn skip(&mut self, wanted: impl Fn(u8) -> bool) -> usize {
        let len = self.text.as_bytes()[self.at..].iter().take_while(|&&byte| wanted(byte)).count();
        self.at += len;
        len
    }

    fn skip_space(&mut self) {
        self.skip(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
    }

    fn take_one_of(&mut self, bytes: &[u8]) -> bool {
        let is_next = self.peek().is_some_and(|next| bytes.contains(&next));
        self.at += usize::from(is_next);
        is_next
    }

    /// Passes `word` if it comes next, after any space.
    pub fn take(&mut self, word: &str) -> bool {
        self.skip_space();
        let is_next = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn expect(&mut self, word: &str) -> Option<()> {
        self.take(word).then_some(())
    }

    pub fn is_done(&mut self) -> bool {
        self.skip_space();
        self.at == self.text.len()
    }

    /// A string, with its quotes and escapes.
    fn string(&mut self) -> Option<&'a str> {
        self.expect("\"")?;
        let start = self.at - 1;
        loop {
            self.skip(|byte| byte >= b' ' && byte != b'"' && byte != b'\\');
            if self.take_one_of(b"\"") {
                return Some(&self.text[start..self.at]);
            }
            self.take_one_of(b"\\").then_some(())?;
            let is_escape = match self.take_one_of(b"u") {
                true => (0..UNIT_DIGITS).all(|_| self.take_one_of(b"0123456789abcdefABCDEF")),
                false => self.take_one_of(br#""\/bfnrt"#),
            };
            is_escape.then_some(())?;
        }
    }

    fn number(&mut self) -> Option<()> {
        let digits = |scanner: &mut Self| (scanner.skip(|byte| byte.is_ascii_digit()) > 0).then_some(());
        self.take_one_of(b"-");
        if !self.take_one_of(b"0") {
            digits(self)?;
        }
        if self.take_one_of(b".") {
            digits(self)?;
        }
        if self.take_one_of(b"eE") {
            self.take_one_of(b"+-");
            digits(self)?;
        }
        Some(())
    }

    fn key(&mut self) -> Option<&'a str> {
        let key = self.string()?;
        self.expect(":").map(|()| key)
    }

    /// Passes an object. `member` gets each key, with its quotes, and must pass the value.
    pub fn object(&mut self, mut member: impl FnMut(&mut Self, &'a str) -> Option<()>) -> Option<()> {
        self.container(true, |scanner| scanner.key().and_then(|key| member(scanner, key)))
    }

    /// Passes an object or an array. `item` must pass each member or item.
    pub fn container(&mut self, is_object: bool, mut item: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        self.expect(if is_object { "{" } else { "[" })?;
        if self.take(closer(is_object)) {
            return Some(());
        }
        item(self)?;
        while self.take(",") {
            item(self)?;
        }
        self.expect(closer(is_object))
    }

    /// The text of the next value. It may be nested to any depth, so this does not recurse.
    pub fn value(&mut self) -> Option<&'a str> {
        self.skip_space();
        let start = self.at;
        // For each open container, whether it is an object.
        let mut open: Vec<bool> = Vec::new();
        loop {
            if open.last() == Some(&true) {
                self.key()?;
            }
            self.skip_space();
            match self.peek()? {
                opener @ (b'{' | b'[') => {
                    self.at += 1;
                    if !self.take(closer(opener == b'{')) {
                        open.push(opener == b'{');
                        continue;
                    }
                }
                b'"' => _ = self.string()?,
                b't' => self.expect("true")?,
                b'f' => self.expect("false")?,
                b'n' => self.expect("null")?,
                _ => self.number()?,
            }
            while let Some(&is_object) = open.last()
                && !self.take(",")
            {
                self.expect(closer(is_object))?;
                open.pop();
            }
            if open.is_empty() {
                return Some(&self.text[start..self.at]);
            }
        }
    }
}

/// An escape `\u` has this many hexadecimal digits.
const UNIT_DIGITS: usize = 4;

fn closer(is_object: bool) -> &'static str {
    if is_object { "}" } else { "]" }
}

pub(crate) fn is_valid(text: &str) -> bool {
    let mut scanner = Scanner::new(text);
    scanner.value().is_some() && scanner.is_done()
}

/// The text that a JSON string stands for. It is `None` for another value, and for half a surrogate pair.
pub(crate) fn unquoted(string: &str) -> Option<Cow<'_, str>> {
    let mut rest = string.strip_prefix('"')?.strip_suffix('"')?;
    if !rest.contains('\\') {
        return Some(rest.into());
    }
    let mut text = String::new();
    while let Some(at) = rest.find('\\') {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        let mut units = Vec::new();
        while let Some((digits, after)) = rest.strip_prefix("\\u").and_then(|rest| rest.split_at_checked(UNIT_DIGITS)) {
            units.push(u16::from_str_radix(digits, 16).ok()?);
            rest = after;
        }
        if units.is_empty() {
            let letter = *rest.as_bytes().get(1)?;
            text.push(ESCAPES.iter().find(|(known, _)| *known == letter)?.1);
            rest = &rest[2..];
        }
        text.push_str(&String::from_utf16(&units).ok()?);
    }
    Some((text + rest).into())
}

/// The letters that may follow a backslash, with what they stand for.
const ESCAPES: [(u8, char); 8] =
    [(b'"', '"'), (b'\\', '\\'), (b'n', '\n'), (b'r', '\r'), (b't', '\t'), (b'b', '\x08'), (b'f', '\x0c'), (b'/', '/')];

/// Appends `text` as a JSON string that is safe to show on a terminal.
pub(crate) fn write_string(out: &mut String, text: &str) {
    out.push('"');
    write_escaped(out, text, |c| c == '"' || c == '\\' || steers_a_terminal(c));
    out.push('"');
}

/// Appends `text`, with an escape for each character that `needs_one`. None of them may lie past U+FFFF.
fn write_escaped(out: &mut String, mut text: &str, needs_one: impl Fn(char) -> bool) {
    while let Some((at, c)) = text.char_indices().find(|&(_, c)| needs_one(c)) {
        out.push_str(&text[..at]);
        match ESCAPES.iter().find(|(_, meant)| *meant == c) {
            Some(&(letter, _)) => out.extend(['\\', letter.into()]),
            None => out.push_formatted(format_args!("\\u{:04x}", u32::from(c))),
        }
        text = &text[at + c.len_utf8()..];
    }
    out.push_str(text);
}

/// The same valid `document`, but safe to show on a terminal. What that takes can only be inside its strings.
pub fn printable_json(document: &str) -> String {
    let mut out = String::new();
    write_escaped(&mut out, document, |c| c > ' ' && steers_a_terminal(c));
    out
}
