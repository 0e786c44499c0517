//! The named additions to format 1.
//!
//! A root lists those that its store uses, so that a reader which lacks one refuses the store by that
//! name, and never takes the bytes for damage. A store that uses none is plain format 1.
//!
//! To add one, give it a variant, a place in [`Feature::ALL`] and a name, report it from
//! `Series::features` or from the log's `Encoder`, and list it in `format-spec.md`.

use std::ops::{BitOr, BitOrAssign};

/// The room in a root page for all the names, with the commas between them. Format 1 fixes it.
pub(crate) const FIELD_BYTES: usize = 64;
const SEPARATOR: u8 = b',';

/// An encoding, a type or a protocol that release 0.1 does not know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feature {
    /// The log has records that are bound to a root, and that cut series short or remove objects.
    Cuts,
    /// Strings outside the dictionary: in their own rows, or as the numbers of a template.
    Text,
    /// Blocks of runs or deltas with amendments, and deltas with posts.
    Sorted,
    /// Values as distances from a line.
    Lines,
    /// Decimals with a correction in the last place.
    Corrections,
    /// Columns of UUIDs, durations or JSON, and the metadata of a table.
    Types,
    /// A lane's notes say how far a sweep has come.
    Bookmarks,
    /// Rows that are erased for good.
    Erasures,
    /// The index of a unique key.
    Key,
    /// Readers in other processes beside the writer, who then holds only the shared `flock`.
    Share,
}

impl Feature {
    /// In the order in which a root lists them.
    pub const ALL: &[Self] = &[
        Self::Cuts,
        Self::Text,
        Self::Sorted,
        Self::Lines,
        Self::Corrections,
        Self::Types,
        Self::Bookmarks,
        Self::Erasures,
        Self::Key,
        Self::Share,
    ];

    /// The stored name, which never changes. All must fit one field, so keep to four or five letters.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Cuts => "cuts",
            Self::Text => "text",
            Self::Sorted => "sort",
            Self::Lines => "line",
            Self::Corrections => "ulp",
            Self::Types => "types",
            Self::Bookmarks => "pace",
            Self::Erasures => "gone",
            Self::Key => "key",
            Self::Share => "share",
        }
    }
}

const _: () = {
    let mut index = 0;
    let mut bytes_with_separators = 0;
    while index < Feature::ALL.len() {
        bytes_with_separators += Feature::ALL[index].name().len() + 1;
        index += 1;
    }
    assert!(bytes_with_separators <= FIELD_BYTES + 1, "a root must have room for every feature at once");
};

/// A set of features. The default is the empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Features(u32);

impl Features {
    pub const NONE: Self = Self(0);

    pub fn contains(self, other: impl Into<Self>) -> bool {
        other.into().without(self) == Self::NONE
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn names(self) -> Vec<&'static str> {
        Feature::ALL.iter().filter(|&&feature| self.contains(feature)).map(|feature| feature.name()).collect()
    }

    /// The field of a root page.
    pub fn to_field(self) -> [u8; FIELD_BYTES] {
        let names: Vec<_> = self.names().into_iter().map(str::as_bytes).collect();
        let list = names.join(&SEPARATOR);
        let mut field = [0; FIELD_BYTES];
        field[..list.len()].copy_from_slice(&list);
        field
    }

    /// Reads the field of a root page. The error names what this release lacks, as in
    /// `the feature "x"`.
    pub fn from_field(field: &[u8; FIELD_BYTES]) -> Result<Self, String> {
        let list = field.split(|&byte| byte == 0).next().unwrap_or_default();
        if list.is_empty() {
            return Ok(Self::NONE);
        }
        let mut known = Self::NONE;
        let mut unknown = Vec::new();
        for name in list.split(|&byte| byte == SEPARATOR) {
            match Feature::ALL.iter().find(|feature| feature.name().as_bytes() == name) {
                Some(&feature) => known |= feature,
                None => unknown.push(format!("\"{}\"", name.escape_ascii())),
            }
        }
        match unknown.len() {
            0 => Ok(known),
            1 => Err(format!("the feature {}", unknown[0])),
            _ => Err(format!("the features {}", unknown.join(", "))),
        }
    }
}

impl From<Feature> for Features {
    fn from(feature: Feature) -> Self {
        Self(1 << feature as u32)
    }
}

impl<T: Into<Features>> BitOr<T> for Features {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<Features>> BitOrAssign<T> for Features {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

/// The union.
impl<T: Into<Features>> FromIterator<T> for Features {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        items.into_iter().fold(Self::NONE, BitOr::bitor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(list: &str) -> [u8; FIELD_BYTES] {
        let mut field = [0; FIELD_BYTES];
        field[..list.len()].copy_from_slice(list.as_bytes());
        field
    }

    #[test]
    fn no_feature_is_a_field_of_zeros() {
        assert_eq!(Features::NONE.to_field(), [0; FIELD_BYTES]);
        assert_eq!(Features::from_field(&[0; FIELD_BYTES]), Ok(Features::NONE));
    }

    #[test]
    fn each_feature_reads_back_alone_and_with_all_the_others() {
        for &feature in Feature::ALL {
            assert!(feature.name().bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit()));
            assert_eq!(Features::from(feature).to_field(), field(feature.name()));
            assert_eq!(Features::from_field(&field(feature.name())), Ok(feature.into()));
        }
        let all: Features = Feature::ALL.iter().copied().collect();
        assert_eq!(Features::from_field(&all.to_field()), Ok(all));
    }

    #[test]
    fn only_the_unknown_features_are_named() {
        let known = Feature::ALL[0].name();
        let refusal = |list: &str| Features::from_field(&field(list)).unwrap_err();
        assert_eq!(refusal(&format!("{known},later")), r#"the feature "later""#);
        assert_eq!(refusal(&format!("one,{known},t\x1bo")), r#"the features "one", "t\x1bo""#);
        assert_eq!(refusal(&"x".repeat(FIELD_BYTES)), format!("the feature \"{}\"", "x".repeat(FIELD_BYTES)));
    }
}
