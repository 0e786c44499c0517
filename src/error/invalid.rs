//! The kinds of [`Error::Invalid`].
//!
//! That variant holds one `String`, and programs match on it, so it can gain no field. The kind is
//! therefore a label at the start of that string, which the error's message leaves out.

use std::fmt::Display;

use super::Error;

/// Why something is [`Error::Invalid`], as [`Error::invalid_kind`] gives it.
///
/// ```
/// use entrocol::{DataType, Error, InvalidKind};
///
/// let error = "u7".parse::<DataType>().unwrap_err();
/// assert!(matches!(error, Error::Invalid(_)));
/// assert_eq!(error.invalid_kind(), Some(InvalidKind::Argument));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InvalidKind {
    /// An argument or an option can never be right, such as a range that ends before it starts.
    Argument,
    /// A file or a batch is malformed or ambiguous, or does not fit the store's table.
    Input,
    /// The call does not fit what came before it, such as a savepoint that was rolled past or a
    /// handle of a dropped column.
    Misuse,
    /// The columns differ in length, so they form no table.
    Ragged,
    /// A result does not fit its type, such as a sum.
    Overflow,
    /// There is no memory for a result of that size.
    Memory,
    /// Too many keys hash to one place.
    Collision,
    /// None of the above, as in an `Error::Invalid` that a host built itself.
    Other,
}

const LABELS: [(InvalidKind, &str); 7] = [
    (InvalidKind::Argument, "bad argument: "),
    (InvalidKind::Input, "bad input: "),
    (InvalidKind::Misuse, "misuse: "),
    (InvalidKind::Ragged, "ragged columns: "),
    (InvalidKind::Overflow, "overflow: "),
    (InvalidKind::Memory, "out of memory: "),
    (InvalidKind::Collision, "collision: "),
];

impl InvalidKind {
    /// An [`Error::Invalid`] of this kind, which prints as `message`.
    #[cold]
    pub fn error(self, message: impl Display) -> Error {
        let label = LABELS.iter().find(|(kind, _)| *kind == self).map_or("", |(_, label)| label);
        Error::Invalid(format!("{label}{message}"))
    }
}

/// The kind and the message that the text of an [`Error::Invalid`] holds.
pub(super) fn split(text: &str) -> (InvalidKind, &str) {
    let labelled = LABELS.iter().find_map(|(kind, label)| Some((*kind, text.strip_prefix(label)?)));
    labelled.unwrap_or((InvalidKind::Other, text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_comes_back_and_stays_out_of_the_message() {
        for kind in LABELS.map(|(kind, _)| kind).into_iter().chain([InvalidKind::Other]) {
            let error = kind.error("line 3 is short");
            assert!(matches!(error, Error::Invalid(_)));
            assert_eq!((error.invalid_kind(), error.to_string().as_str()), (Some(kind), "line 3 is short"));
        }
        assert_eq!(Error::RowOutOfRange { row: 1, len: 0 }.invalid_kind(), None);
    }
}
