//! Puts the keys between two bounds on a scale of 32 bits. A greater key never gets a lesser number, so most
//! comparisons need only the numbers, and a search can guess a key's row from them.

use crate::value::Cell;

/// A string is gauged by at most so many bytes, after those that both bounds share.
const MAX_PLACES: usize = 10;
/// Numbers that are spelled in one of these rise evenly.
const NUMERALS: [&[u8]; 3] = [b"0123456789", b"0123456789abcdef", b"0123456789ABCDEF"];

/// The bytes that are expected at one place of a string.
#[derive(Clone, Copy)]
enum Digits {
    Only(u8),
    /// A position in [`NUMERALS`].
    Numerals(u8),
    Any,
}

impl Digits {
    fn of(bytes: impl Iterator<Item = u8> + Clone) -> Self {
        let numerals = NUMERALS.iter().position(|numerals| bytes.clone().all(|byte| numerals.contains(&byte)));
        match (numerals, bytes.clone().next()) {
            (Some(numerals), _) => Self::Numerals(numerals as u8),
            (None, Some(first)) if bytes.clone().all(|byte| byte == first) => Self::Only(first),
            (None, _) => Self::Any,
        }
    }

    fn count(self) -> u32 {
        match self {
            Self::Only(_) => 1,
            Self::Numerals(numerals) => NUMERALS[usize::from(numerals)].len() as u32,
            Self::Any => 1 << u8::BITS,
        }
    }

    /// How many of them are below `byte`. It is an `Err` if `byte` is none of them.
    #[inline]
    fn search(self, byte: u8) -> Result<usize, usize> {
        match self {
            Self::Only(only) => [only].binary_search(&byte),
            Self::Numerals(_) if byte.is_ascii_digit() => Ok(usize::from(byte - b'0')),
            Self::Numerals(numerals) => NUMERALS[usize::from(numerals)].binary_search(&byte),
            Self::Any => Ok(byte.into()),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    digits: Digits,
    weight: u32,
}

pub(super) enum Gauge {
    Ranks { least: i128, dropped_bits: u32 },
    Strings { shared_bytes: u16, len: u8, places: [Place; MAX_PLACES] },
}

fn bytes_of(key: Cell<'_>) -> &[u8] {
    if let Cell::Bytes(bytes) = key { bytes } else { &[] }
}

impl Gauge {
    /// For keys from `least` to `greatest`, of which `samples` are some.
    pub fn new<'a>(least: Cell<'_>, greatest: Cell<'_>, samples: impl Iterator<Item = Cell<'a>> + Clone) -> Self {
        if let (Cell::Rank(least), Cell::Rank(greatest)) = (least, greatest) {
            let bits = u128::BITS - greatest.abs_diff(least).leading_zeros();
            return Self::Ranks { least, dropped_bits: bits.saturating_sub(u32::BITS) };
        }
        let shared_bytes = bytes_of(least).iter().zip(bytes_of(greatest)).take_while(|(a, b)| a == b).count();
        let mut places = [Place { digits: Digits::Any, weight: 1 }; MAX_PLACES];
        let mut len = 0;
        let mut numbers = 1u32;
        while len < MAX_PLACES {
            let bytes = samples.clone().filter_map(|key| bytes_of(key).get(shared_bytes + len).copied());
            let digits = Digits::of(bytes.clone());
            let Some(more) = numbers.checked_mul(digits.count()).filter(|_| bytes.count() > 0) else { break };
            places[..len].iter_mut().for_each(|place| place.weight *= digits.count());
            places[len].digits = digits;
            numbers = more;
            len += 1;
        }
        Self::Strings { shared_bytes: shared_bytes as u16, len: len as u8, places }
    }

    /// A key outside the bounds gets any number.
    #[inline]
    pub fn number(&self, key: Cell<'_>) -> u32 {
        match (self, key) {
            (&Self::Ranks { least, dropped_bits }, Cell::Rank(rank)) => (rank.abs_diff(least) >> dropped_bits) as u32,
            (Self::Strings { shared_bytes, len, places }, Cell::Bytes(bytes)) => {
                let rest = bytes.get(usize::from(*shared_bytes)..).unwrap_or_default();
                let mut number = 0;
                for (place, &byte) in places[..usize::from(*len)].iter().zip(rest) {
                    match place.digits.search(byte) {
                        Ok(digit) => number += digit as u32 * place.weight,
                        Err(next_digit) => return number + next_digit as u32 * place.weight,
                    }
                }
                number
            }
            _ => 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The numbers of `keys`, which rise, by a gauge that has seen the first, the last and a few between.
    fn numbers(keys: &[Cell<'_>]) -> Vec<u32> {
        let gauge = Gauge::new(keys[0], keys[keys.len() - 1], keys.iter().copied().step_by(16));
        keys.iter().map(|&key| gauge.number(key)).collect()
    }

    #[test]
    fn numbers_never_fall() {
        let mut random = SmallRng::seed_from_u64(1);
        for _ in 0..2000 {
            let alphabet =
                *[&b"0123456789"[..], b"09af", b"/09:Aaf\xff", b"---------------0"].choose(&mut random).unwrap();
            let mut string =
                |_| (0..random.random_range(0..14)).map(|_| *alphabet.choose(&mut random).unwrap()).collect();
            let mut strings: Vec<Vec<u8>> = (0..40).map(&mut string).collect();
            strings.sort();
            assert!(numbers(&Vec::from_iter(strings.iter().map(|string| Cell::Bytes(string)))).is_sorted());
            let shift = random.random_range(0..i128::BITS);
            let mut ranks = Vec::from_iter((0..40).map(|_| Cell::Rank(random.random::<i128>() >> shift)));
            ranks.sort();
            assert!(numbers(&ranks).is_sorted());
        }
    }

    #[test]
    fn spelled_numbers_rise_evenly() {
        for spell in [|n: u32| format!("id-{n:06}"), |n| format!("{:03}-{:02}", n / 100, n % 100)] {
            let strings = Vec::from_iter((900..1400).map(spell));
            let numbers = numbers(&Vec::from_iter(strings.iter().map(|string| Cell::Bytes(string.as_bytes()))));
            assert!(numbers.windows(2).all(|pair| pair[1] == pair[0] + 1), "{numbers:?}");
        }
    }
}
