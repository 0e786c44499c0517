//! What a model stores of its digits, and the tables that follow from that.

use std::num::NonZeroU32;

use bytes::Bytes;

use crate::codec::alphabet::MAX_CLASSES;
use crate::codec::simd::{Member, Tier};
use crate::codec::spelling::seam::{Outline, Spelling};
use crate::wire::{Malformed, Parsed, Put, Reader};

/// The most bytes of first digits that a writer puts in a sequence: two vectors.
pub const FIRST_BYTES: usize = 128;
/// The size that a sequence aims for. It is larger than for words, since size costs no time here.
const TARGET_BITS: f64 = 2816.0;

/// What a model stores of its digits.
#[derive(Clone, Copy)]
pub struct DigitParams {
    /// The bits in a first and in a second digit: 1, 2 or 4. With no second digit, nothing escapes.
    pub bits: [u8; 2],
    /// Bit `c` is set if class `c` takes a second digit.
    pub escaped: u32,
}

/// The tables that encode and decode digits.
pub struct Digits {
    pub params: DigitParams,
    pub tiers: [Tier; 2],
    /// By class: its first digit and its second.
    pub digits_of: [[u8; 2]; MAX_CLASSES],
    /// How many symbols a writer puts in a sequence.
    pub block_symbols: usize,
    /// What a symbol's digits and its offset take on average.
    digit_bits: f64,
    offset_bits: f64,
}

impl Digits {
    /// Fails unless each class, with these offset widths, gets a digit.
    pub fn new(params: DigitParams, widths: &[u8]) -> Parsed<Box<Self>> {
        let mut members = [Vec::new(), Vec::new()];
        for (class, &width) in (0..).zip(widths) {
            members[usize::from(params.is_escaped(class))].push(Member { class, width });
        }
        members.iter_mut().for_each(|members| members.sort_by_key(|member| member.width));
        let mut digits_of = [[0; 2]; MAX_CLASSES];
        let escapes = params.bits[1] > 0;
        for (tier, members) in members.iter().enumerate() {
            for (digit, member) in (u8::from(tier == 0 && escapes)..).zip(members) {
                digits_of[usize::from(member.class)][tier] = digit;
            }
        }
        if escapes {
            members[0].insert(0, Member::default());
        }
        let rule = "name a class if and only if there are second digits";
        Malformed::unless(escapes != members[1].is_empty(), "set of escaped classes", params.escaped, rule)?;
        let tiers = [Tier::new(params.bits[0], &members[0])?, Tier::new(params.bits[1], &members[1])?];
        let bits = |class: u8| params.cost_bits(class) + f64::from(widths[usize::from(class)]);
        let shares = (0..widths.len() as u8).map(|class| (class, (-params.cost_bits(class)).exp2()));
        let digit_total: f64 = shares.clone().map(|(class, share)| share * params.cost_bits(class)).sum();
        let (total, mass) = shares.fold((0.0, 0.0), |sum, (class, share)| (sum.0 + share * bits(class), sum.1 + share));
        Ok(Box::new(Self {
            params,
            tiers,
            digits_of,
            block_symbols: params.block_symbols(total / mass),
            digit_bits: digit_total / mass,
            offset_bits: (total - digit_total) / mass,
        }))
    }

    #[inline(always)]
    pub fn escapes(&self) -> bool {
        self.params.bits[1] > 0
    }
}

impl DigitParams {
    #[inline(always)]
    pub fn is_escaped(&self, class: u8) -> bool {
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

    /// Reads what follows the tag, which holds the two widths.
    pub fn parse(tag: u8, reader: &mut Reader<'_>) -> Parsed<Self> {
        Malformed::unless(Digits::claims(tag), "spelling", tag, "be one of digits")?;
        let escaped = reader.field("set of escaped classes").bounded(u32::MAX.into())? as u32;
        Ok(Self { bits: widths_in(tag), escaped })
    }
}

fn widths_in(tag: u8) -> [u8; 2] {
    [tag & 15, tag >> 4]
}

impl Spelling for Digits {
    fn claims(tag: u8) -> bool {
        matches!(widths_in(tag), [1 | 2 | 4, 0 | 1 | 2 | 4])
    }

    fn parse(tag: u8, reader: &mut Reader<'_>, _: &Bytes, widths: &[u8]) -> Parsed<Box<Self>> {
        Self::new(DigitParams::parse(tag, reader)?, widths)
    }

    fn store(&self, out: &mut Vec<u8>) {
        self.params.write(out);
    }

    fn cost_bits(&self, class: u8) -> f64 {
        self.params.cost_bits(class)
    }

    #[inline(always)]
    fn block_symbols(&self) -> usize {
        self.block_symbols
    }

    fn outline(&self) -> Option<Outline> {
        Some(Outline {
            symbols: NonZeroU32::new(self.block_symbols as u32)?,
            front_bytes: (self.block_symbols as f64 * self.digit_bits) as usize / 8,
            offset_bytes: (Outline::UNIT_SYMBOLS as f64 * self.offset_bits) as usize / 8,
        })
    }
}
