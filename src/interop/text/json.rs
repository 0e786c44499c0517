//! The syntax of JSON, as in RFC 8259. Values are found and handed on as text, so that no number loses a digit.
//!
//! `serde_json` is not used here: its comparisons with integers would make type inference fail in programs that link
//! this library.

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
