//! Fixed text around a number, such as `Customer#000012345` or `25-989-741-2988`.
//!
//! A template is a prefix, a number of any width, and a rest in which some places are digits too.
//! All the digits together are read as one number, and each number gives back exactly one string.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::wire::{Malformed, Parsed, Put, Reader};

const MAX_DIGITS: usize = 18;
/// Any number of 18 digits fits so many bits.
pub(crate) const NUMBER_BITS: u32 = 60;
const MAX_PREFIX_BYTES: usize = 128;
/// Each place of the rest has a bit in a 64-bit mask.
const MAX_REST_BYTES: usize = 64;
pub(crate) const MAX_TEMPLATE_BYTES: usize = MAX_PREFIX_BYTES + MAX_DIGITS + MAX_REST_BYTES;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Template {
    prefix: Vec<u8>,
    /// The leading number is filled with zeros to this width.
    least_width: usize,
    rest: Vec<u8>,
    /// The places of `rest` that stand for digits.
    holes: u64,
}

/// Where the runs of digits are in `string`.
fn digit_runs(string: &[u8]) -> Vec<Range<usize>> {
    let mut end = 0;
    let runs = string.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(|run| {
        end += run.len();
        end - run.len()..end
    });
    runs.filter(|run| string[run.start].is_ascii_digit()).collect()
}

/// The strings of `sample` that differ only in their runs of digits, and are most.
fn commonest_shape<'a>(sample: impl Iterator<Item = &'a [u8]>) -> Option<Vec<&'a [u8]>> {
    let mut by_shape = BTreeMap::<Vec<u8>, Vec<&[u8]>>::new();
    for string in sample.filter(|string| string.len() <= MAX_TEMPLATE_BYTES && string.iter().any(u8::is_ascii_digit)) {
        let mut shape: Vec<u8> = string.iter().map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte }).collect();
        shape.dedup_by(|a, b| *a == b'0' && *b == b'0');
        by_shape.entry(shape).or_default().push(string);
    }
    by_shape.into_values().max_by_key(Vec::len)
}

impl Template {
    /// The template of the commonest shape in `sample`, if that has one.
    pub fn learn<'a>(sample: impl Iterator<Item = &'a [u8]>) -> Option<Self> {
        let strings = commonest_shape(sample)?;
        let runs_by_string: Vec<_> = strings.iter().map(|string| digit_runs(string)).collect();
        let (example, runs) = (strings[0], &runs_by_string[0]);
        let digits_of =
            |run: usize| strings.iter().zip(&runs_by_string).map(move |(string, runs)| &string[runs[run].clone()]);
        let is_constant = |run: usize| digits_of(run).all(|digits| *digits == example[runs[run].clone()]);
        let has_one_width = |run: usize| digits_of(run).all(|digits| digits.len() == runs[run].len());
        let first_varying = (0..runs.len()).find(|&run| !is_constant(run))?;
        // Leading digits that never change cost nothing, so they join the number: a year may yet change.
        (0..=first_varying).find_map(|lead| {
            let (prefix, rest) = (&example[..runs[lead].start], &example[runs[lead].end..]);
            let later = lead + 1..runs.len();
            if prefix.len() > MAX_PREFIX_BYTES || rest.len() > MAX_REST_BYTES || !later.clone().all(has_one_width) {
                return None;
            }
            let places =
                later.filter(|&run| run <= first_varying || !is_constant(run)).flat_map(|run| runs[run].clone());
            let holes = places.fold(0u64, |holes, place| holes | 1 << (place - runs[lead].end));
            let widest = digits_of(lead).map(<[u8]>::len).max()?;
            let least_width = digits_of(lead).filter(|digits| digits[0] == b'0').map(<[u8]>::len).max().unwrap_or(1);
            let rest =
                (0..).zip(rest).map(|(place, &byte)| if holes >> place & 1 == 1 { b'0' } else { byte }).collect();
            (widest + holes.count_ones() as usize <= MAX_DIGITS).then(|| Self {
                prefix: prefix.to_vec(),
                least_width,
                rest,
                holes,
            })
        })
    }

    /// The number of `string`, if it fits.
    #[inline]
    pub fn number(&self, string: &[u8]) -> Option<u64> {
        let after_prefix = string.strip_prefix(&self.prefix[..])?;
        let (lead, rest) = after_prefix.split_at(after_prefix.len().checked_sub(self.rest.len())?);
        let is_shortest = lead.len() == self.least_width || (lead.len() > self.least_width && lead[0] != b'0');
        if !is_shortest || lead.len() + self.holes.count_ones() as usize > MAX_DIGITS {
            return None;
        }
        let with_digit = |number: u64, byte: u8| byte.is_ascii_digit().then(|| number * 10 + u64::from(byte - b'0'));
        let mut number = lead.iter().copied().try_fold(0, with_digit)?;
        for (place, (&byte, &fixed)) in rest.iter().zip(&self.rest).enumerate() {
            if self.holes >> place & 1 == 1 {
                number = with_digit(number, byte)?;
            } else if byte != fixed {
                return None;
            }
        }
        Some(number)
    }

    /// Appends the string of `number`.
    #[inline]
    pub fn print(&self, mut number: u64, out: &mut Vec<u8>) {
        let digits = number.checked_ilog10().map_or(0, |log| log + 1);
        let width = (digits.saturating_sub(self.holes.count_ones()) as usize).max(self.least_width);
        out.extend_from_slice(&self.prefix);
        let rest_start = out.len() + width;
        out.resize(rest_start, b'0');
        out.extend_from_slice(&self.rest);
        let mut next_digit = || {
            let digit = b'0' + (number % 10) as u8;
            number /= 10;
            digit
        };
        let mut holes = self.holes;
        while let Some(place) = holes.checked_ilog2() {
            out[rest_start + place as usize] = next_digit();
            holes ^= 1 << place;
        }
        out[rest_start - width..rest_start].iter_mut().rev().for_each(|byte| *byte = next_digit());
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_bytes(&self.prefix);
        out.push(self.least_width as u8);
        out.put_bytes(&self.rest);
        out.put_varint(self.holes);
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let prefix = reader.field("template's prefix").bytes()?;
        Malformed::unless_within("length of a template's prefix", prefix.len(), 0..=MAX_PREFIX_BYTES)?;
        let least_width = reader.field("template's least width").byte_within(1..=MAX_DIGITS as u8)?.into();
        let rest = reader.field("template's rest").bytes()?;
        Malformed::unless_within("length of a template's rest", rest.len(), 0..=MAX_REST_BYTES)?;
        let holes = reader.field("template's mask of holes").bounded(crate::codec::bits::mask(rest.len() as u32))?;
        Ok(Self { prefix: prefix.to_vec(), least_width, rest: rest.to_vec(), holes })
    }
}
