//! Digits: each class as one digit of a fixed width, or as an escape and a second digit.
//!
//! ```text
//! first digits    second digits →  zeros  ← offsets
//! ```
//!
//! A row's first digit is at a known place, and the offset bits before it are a sum over nibbles,
//! which a kernel takes without a branch. So this is far quicker than [`words`](super::words), but
//! it is as small only where classes can be cut to about equal shares.

mod read;
mod write;

pub(super) use read::Spot;

use super::alphabet::MAX_CLASSES;
use super::tier::Tier;
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The most bytes of first digits that a writer puts in a sequence: two vectors.
pub(super) const FIRST_BYTES: usize = 128;
/// The size that a sequence aims for. It is larger than for words, since size costs no time here.
const TARGET_BITS: f64 = 2816.0;

/// What a model stores of its digits.
#[derive(Clone, Copy)]
pub(super) struct DigitCode {
    /// The bits in a first and in a second digit: 1, 2 or 4. With no second digit, nothing escapes.
    pub bits: [u8; 2],
    /// Bit `c` is set if class `c` takes a second digit.
    pub escaped: u32,
}

/// The tables that encode and decode digits.
pub(super) struct Digits {
    pub code: DigitCode,
    pub tiers: [Tier; 2],
    /// By class: its first digit and its second.
    spellings: [[u8; 2]; MAX_CLASSES],
    /// How many symbols a writer puts in a sequence.
    pub block_symbols: usize,
}

impl Digits {
    /// Fails unless each class, with these offset widths, gets a digit.
    pub fn build(code: DigitCode, widths: &[u8]) -> Parsed<Box<Self>> {
        let mut members = [Vec::new(), Vec::new()];
        for (class, &width) in (0..).zip(widths) {
            members[usize::from(code.is_escaped(class))].push((class, width));
        }
        members.iter_mut().for_each(|members| members.sort_by_key(|member| member.1));
        let mut spellings = [[0; 2]; MAX_CLASSES];
        let escapes = code.bits[1] > 0;
        for (tier, members) in members.iter().enumerate() {
            for (digit, member) in (u8::from(tier == 0 && escapes)..).zip(members) {
                spellings[usize::from(member.0)][tier] = digit;
            }
        }
        if escapes {
            members[0].insert(0, (0, 0));
        }
        let rule = "name a class if and only if there are second digits";
        Malformed::unless(escapes != members[1].is_empty(), "set of escaped classes", code.escaped, rule)?;
        let tiers = [Tier::new(code.bits[0], &members[0])?, Tier::new(code.bits[1], &members[1])?];
        let bits = |class: u8| code.cost_bits(class) + f64::from(widths[usize::from(class)]);
        let shares = (0..widths.len() as u8).map(|class| (class, (-code.cost_bits(class)).exp2()));
        let (total, mass) = shares.fold((0.0, 0.0), |sum, (class, share)| (sum.0 + share * bits(class), sum.1 + share));
        Ok(Box::new(Self { code, tiers, spellings, block_symbols: code.block_symbols(total / mass) }))
    }

    #[inline(always)]
    pub fn escapes(&self) -> bool {
        self.code.bits[1] > 0
    }
}

impl DigitCode {
    #[inline(always)]
    fn is_escaped(&self, class: u8) -> bool {
        self.escaped >> (usize::from(class) % MAX_CLASSES) & 1 != 0
    }

    /// The digit bits of `class`.
    pub fn cost_bits(&self, class: u8) -> f64 {
        f64::from(self.bits[0] + if self.is_escaped(class) { self.bits[1] } else { 0 })
    }

    /// How many symbols make a sequence, if they take `mean_bits` each.
    pub fn block_symbols(&self, mean_bits: f64) -> usize {
        ((TARGET_BITS / mean_bits) as usize).clamp(8, FIRST_BYTES * 8 / usize::from(self.bits[0])) / 8 * 8
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.bits[0] | self.bits[1] << 4);
        out.put_varint(self.escaped.into());
    }

    /// Reads what follows the byte of the two widths.
    pub fn parse(widths: u8, reader: &mut Reader<'_>) -> Parsed<Self> {
        let bits = [widths & 15, widths >> 4];
        let rule = "be 1, 2 or 4 each, or 0 for the second";
        Malformed::unless(matches!(bits, [1 | 2 | 4, 0 | 1 | 2 | 4]), "pair of digit widths", bits, rule)?;
        Ok(Self { bits, escaped: reader.field("set of escaped classes").bounded(u32::MAX.into())? as u32 })
    }
}
