//! Cuts a text into JSON objects, and those into members. The objects may span lines, and may be those of an array.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};

use crate::interop::text::excerpt;
use crate::interop::text::json::{Scanner, unquoted};
use crate::interop::transfer::read_error;
use crate::{Error, InvalidKind, Result};

/// As for a row of CSV.
const MAX_OBJECT_BYTES: usize = 256 << 20;
/// They are no JSON, but Python writes them.
const BARE_FLOATS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

pub(super) fn at_line(line: u64, what: impl std::fmt::Display) -> Error {
    InvalidKind::Input.error(format!("line {line}: {what}"))
}

/// A member's value, with its text as it stands in the file.
#[derive(Clone, Copy)]
pub(super) enum Json<'a> {
    Null,
    Bool(&'a str),
    Number(&'a str),
    String(&'a str),
    Nested(&'a str),
}

impl<'a> Json<'a> {
    fn read(scanner: &mut Scanner<'a>) -> Option<Self> {
        if let Some(float) = BARE_FLOATS.into_iter().find(|float| scanner.take(float)) {
            return Some(Self::Number(float));
        }
        let text = scanner.value()?;
        Some(match text.as_bytes()[0] {
            b'n' => Self::Null,
            b't' | b'f' => Self::Bool(text),
            b'"' => Self::String(text),
            b'{' | b'[' => Self::Nested(text),
            _ => Self::Number(text),
        })
    }

    pub fn raw(self) -> &'a str {
        match self {
            Self::Null => "null",
            Self::Bool(text) | Self::Number(text) | Self::String(text) | Self::Nested(text) => text,
        }
    }

    /// What a string stands for, and any other value as it is written.
    pub fn text(self) -> Result<Cow<'a, str>> {
        match self {
            Self::String(quoted) => unquoted(quoted).ok_or_else(|| {
                InvalidKind::Input.error(format!("{} has half of a surrogate pair, which is no text", excerpt(quoted)))
            }),
            other => Ok(other.raw().into()),
        }
    }
}

pub(super) struct Object<'a> {
    /// Where it starts, from 1.
    pub line: u64,
    pub members: Vec<(Cow<'a, str>, Json<'a>)>,
    pub bytes: usize,
}

/// How far the text has come with respect to an array around the objects.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Array {
    Unknown,
    Absent,
    Open,
    Closed,
}

/// Finds where an object ends, and leaves its syntax to the scanner.
#[derive(Default)]
struct Nesting {
    depth: u64,
    is_in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    /// Whether `byte` is the last. A line feed in a string is wrong anyway, and must not swallow the file.
    #[inline]
    fn ends_with(&mut self, byte: u8) -> bool {
        match (self.is_in_string, byte) {
            (true, b'\n') => return true,
            (true, _) if self.is_escaped => self.is_escaped = false,
            (true, b'\\') => self.is_escaped = true,
            (_, b'"') => self.is_in_string = !self.is_in_string,
            (false, b'{' | b'[') => self.depth += 1,
            (false, b'}' | b']') => self.depth -= 1,
            _ => {}
        }
        self.depth == 0
    }
}

pub(super) struct Objects<R> {
    input: BufReader<R>,
    line: u64,
    array: Array,
    text: Vec<u8>,
}

impl<R: Read> Objects<R> {
    pub fn new(input: R) -> Self {
        Self { input: BufReader::new(input), line: 1, array: Array::Unknown, text: Vec::new() }
    }

    /// Passes what may stand between objects, and says whether one follows.
    fn find_start(&mut self) -> Result<bool> {
        // Space counts toward the limit of the row after it.
        let mut passed_bytes = 0;
        loop {
            let unread = self.input.fill_buf().map_err(read_error)?;
            let space = unread.len() - unread.trim_ascii_start().len();
            passed_bytes += space.max(1);
            self.array = match (unread.first(), self.array) {
                _ if passed_bytes > MAX_OBJECT_BYTES => return Err(oversized(self.line)),
                _ if space > 0 => {
                    self.line += count_lines(&unread[..space]);
                    self.input.consume(space);
                    continue;
                }
                (None, Array::Open) => return Err(at_line(self.line, "the file ends inside its array")),
                (None, _) => return Ok(false),
                (Some(b'{'), Array::Unknown | Array::Absent | Array::Open) => {
                    self.array = if self.array == Array::Open { Array::Open } else { Array::Absent };
                    return Ok(true);
                }
                (Some(b'['), Array::Unknown) | (Some(b','), Array::Open) => Array::Open,
                (Some(b']'), Array::Open) => Array::Closed,
                (Some(_), _) => {
                    let found = excerpt(String::from_utf8_lossy(unread).lines().next().unwrap_or_default());
                    return Err(at_line(self.line, format_args!("a row must be a JSON object, and this is {found}")));
                }
            };
            self.input.consume(1);
        }
    }

    fn copy_object(&mut self) -> Result<()> {
        self.text.clear();
        let mut nesting = Nesting::default();
        loop {
            let unread = self.input.fill_buf().map_err(read_error)?;
            let end = unread.iter().position(|&byte| nesting.ends_with(byte));
            let len = end.map_or(unread.len(), |last| last + 1);
            if self.text.len() + len > MAX_OBJECT_BYTES {
                return Err(oversized(self.line));
            }
            self.text.extend_from_slice(&unread[..len]);
            self.input.consume(len);
            if end.is_some() || len == 0 {
                return Ok(());
            }
        }
    }

    pub fn next(&mut self) -> Result<Option<Object<'_>>> {
        if !self.find_start()? {
            return Ok(None);
        }
        self.copy_object()?;
        let line = self.line;
        self.line += count_lines(&self.text);
        let line_of = |offset: usize| line + count_lines(&self.text[..offset]);
        let text =
            str::from_utf8(&self.text).map_err(|bad| at_line(line_of(bad.valid_up_to()), "the text is not UTF-8"))?;
        let mut members = Vec::new();
        let mut scanner = Scanner::new(text);
        let scanned = scanner.object(|scanner, key| {
            // A row with more has a key twice, or too many columns, and the caller says which.
            let member = (unquoted(key)?, Json::read(scanner)?);
            members.extend((members.len() as u64 <= crate::limits::MAX_COLUMNS).then_some(member));
            Some(())
        });
        if scanned.is_none() {
            let found = match String::from_utf8_lossy(&self.text[scanner.at..]).lines().next() {
                Some(rest) if !rest.is_empty() => excerpt(rest),
                _ => "its end".into(),
            };
            let what = format!("the object that starts on line {line} is not valid JSON at {found}");
            return Err(at_line(line_of(scanner.at), what));
        }
        Ok(Some(Object { line, members, bytes: text.len() }))
    }
}

fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

fn oversized(line: u64) -> Error {
    at_line(line, format_args!("a row is over the limit of {} MiB", MAX_OBJECT_BYTES >> 20))
}
