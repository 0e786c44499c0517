//! Small edits of JSON in metadata, which leave the rest of its text as it is.

use std::fmt;

use crate::interop::text::json::{self, Scanner};

/// Each key, with the text of its value.
pub(super) struct Object(Vec<(String, String)>);

impl Object {
    pub fn parse(text: &str) -> Option<Self> {
        let mut members = Vec::new();
        Scanner::new(text).object(|scanner, key| {
            members.push((unquoted(key)?, scanner.value()?.to_owned()));
            Some(())
        })?;
        Some(Self(members))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    /// The value of `key`, if it is a string.
    pub fn text(&self, key: &str) -> Option<String> {
        unquoted(self.get(key)?)
    }

    pub fn set(&mut self, key: &str, value: String) {
        match self.0.iter_mut().find(|(own, _)| own == key) {
            Some((_, old)) => *old = value,
            None => self.0.push((key.to_owned(), value)),
        }
    }
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members: Vec<String> = self.0.iter().map(|(key, value)| format!("{}: {value}", quoted(key))).collect();
        write!(f, "{{{}}}", members.join(", "))
    }
}

/// The text of each item of an array.
pub(super) fn items(array: &str) -> Option<Vec<&str>> {
    let mut items = Vec::new();
    Scanner::new(array).container(false, |scanner| scanner.value().map(|item| items.push(item)))?;
    Some(items)
}

pub(super) fn array(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(", "))
}

pub(super) fn quoted(text: &str) -> String {
    let mut string = String::new();
    json::write_string(&mut string, text);
    string
}

pub(super) fn unquoted(string: &str) -> Option<String> {
    json::unquoted(string).map(String::from)
}
