//! What a series is made of.

use std::sync::Arc;

use crate::array::lane::{Lane, Traits};
use crate::array::lazy::Home;
use crate::array::strings::Strings;
use crate::array::text::Text;
use crate::codec::Float;
use crate::error::{Error, InvalidKind, Result};
use crate::value::{ColumnType, Form, Holds};

#[derive(Clone)]
pub(crate) struct Series {
    pub(super) ty: ColumnType,
    pub(super) form: Form,
    /// Counts pending appends.
    pub(super) len: u64,
    pub(in crate::array) lanes: [Lane; 2],
    pub(in crate::array) text: Option<Box<Text>>,
    /// The descriptor as last stored, and where. Whatever changes the series may leave it, since a
    /// save compares the bytes.
    pub(super) descriptor: Option<(Home, Arc<[u8]>)>,
}

pub(super) fn lane_traits(ty: &ColumnType) -> [Traits; 2] {
    let float = match ty.data_type.holds() {
        Holds::Float { bits } => Some(Float { single: bits == 32, nullable: ty.nullable }),
        _ => None,
    };
    [Traits { float, counted: ty.form() != Form::Bytes, independent: false }, Traits::default()]
}

impl Series {
    pub fn new(ty: ColumnType, seed: u64) -> Self {
        let form = ty.form();
        let lanes = lane_traits(&ty).map(|traits| Lane::new(traits, seed));
        let text = (form == Form::Bytes).then(|| Box::new(Text::new(Strings::new(seed))));
        Self { ty, form, len: 0, lanes, text, descriptor: None }
    }

    pub fn ty(&self) -> &ColumnType {
        &self.ty
    }

    /// Gives it a type that has all its ranks and more, and is stored alike.
    pub fn widen(&mut self, ty: ColumnType) {
        assert_eq!(ty.form(), self.form);
        self.ty = ty;
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether a sweep has stopped in it.
    pub fn has_bookmark(&self) -> bool {
        self.lanes.iter().any(|lane| lane.drift.bookmark.is_some())
    }

    #[inline(always)]
    pub(super) fn check_row(&self, row: u64) -> Result<()> {
        Error::check_row(row, self.len)
    }

    pub(super) fn check_rows(&self, rows: &std::ops::Range<u64>) -> Result<()> {
        Error::check_rows(rows, self.len)
    }

    /// Whether each row's whole rank is its key in the first lane.
    #[inline(always)]
    pub(super) fn keys_are_ranks(&self) -> bool {
        self.form == Form::Narrow || (self.form != Form::Bytes && self.lanes[1].is_blank())
    }

    /// The strings, if two keys may be the same string, or one key several.
    #[inline(always)]
    pub(super) fn scattered_text(&self) -> Option<&Text> {
        self.text.as_deref().filter(|text| !text.is_all_dictionary())
    }

    /// The error for rows that disagree with what the series says of them.
    pub(super) fn inconsistent(&self, reason: &str) -> Error {
        self.descriptor
            .as_ref()
            .map_or_else(|| InvalidKind::Other.error(reason), |descriptor| descriptor.0.damaged(reason))
    }
}
