//! What a key means in a series of strings.

use crate::codec::text::NUMBER_BITS;

/// The key of every row that has its own text. The dictionary's keys lie below it.
pub(in crate::array) const OWN: u64 = (1 << 32) + 1;
/// The top bits of a key are a template's id, or this.
const WAITING: u8 = 15;
pub(super) const MAX_TEMPLATE_ID: u8 = WAITING - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::array) enum Key {
    Null,
    Dictionary,
    Own,
    Number {
        template: u8,
        number: u64,
    },
    /// It is only ever pending.
    Waiting {
        address: u64,
    },
}

impl Key {
    #[inline(always)]
    pub fn of(key: u64) -> Self {
        let low_bits = key & ((1 << NUMBER_BITS) - 1);
        match (key, (key >> NUMBER_BITS) as u8) {
            (0, _) => Self::Null,
            (OWN, _) => Self::Own,
            (_, 0) => Self::Dictionary,
            (_, WAITING) => Self::Waiting { address: low_bits },
            (_, template) => Self::Number { template, number: low_bits },
        }
    }
}

#[inline(always)]
pub(super) fn number_key(template: u8, number: u64) -> u64 {
    debug_assert!((1..=MAX_TEMPLATE_ID).contains(&template) && number >> NUMBER_BITS == 0);
    u64::from(template) << NUMBER_BITS | number
}

pub(super) fn waiting_key(address: u64) -> u64 {
    debug_assert!(address >> NUMBER_BITS == 0);
    u64::from(WAITING) << NUMBER_BITS | address
}
