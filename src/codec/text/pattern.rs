//! Strings of one length in which each place has its own small alphabet: UUIDs, digests, codes.
//!
//! The code is each byte's number in its alphabet, in as many bits as that alphabet needs. Tokens
//! would pay for the dashes of a UUID, since they do not know where in the string they stand.

use crate::codec::bits;
use crate::wire::{Malformed, Parsed, Put, Reader};

pub(super) const MAX_PATTERN_BYTES: usize = 255;
/// An alphabet leaves out the rarest bytes, if that makes it narrower and loses under one string in this many.
const STRAYS_ONE_IN: usize = 50;

struct Alphabet {
    bytes: Vec<u8>,
    bits: u32,
    /// The inverse of `bytes`.
    numbers: Box<[Option<u8>; 256]>,
    /// The byte for any eight bits of a code that start with its number, so that a read needs no mask.
    /// A number that the alphabet lacks, which only a forged code has, gives its first byte.
    by_bits: [u8; 256],
}

fn bits_for(size: usize) -> u32 {
    bits::width(size as u64 - 1)
}

impl Alphabet {
    fn new(bytes: Vec<u8>) -> Self {
        let mut numbers = Box::new([None; 256]);
        (0..=u8::MAX).zip(&bytes).for_each(|(number, &byte)| numbers[usize::from(byte)] = Some(number));
        let bits = bits_for(bytes.len());
        let by_bits = std::array::from_fn(|ahead| *bytes.get(ahead % (1 << bits)).unwrap_or(&bytes[0]));
        Self { bytes, bits, numbers, by_bits }
    }
}

pub(super) struct Pattern {
    alphabets: Vec<Alphabet>,
    /// The alphabet of each place.
    places: Vec<u8>,
    /// The length of every code. A model tells its patterns apart by this.
    pub code_bytes: usize,
}

impl Pattern {
    /// The pattern of nearly all `strings`, which have one length, from 1 to [`MAX_PATTERN_BYTES`].
    pub fn learn(strings: &[&[u8]]) -> Self {
        let (mut alphabets, mut places) = (Vec::<Vec<u8>>::new(), Vec::new());
        for place in 0..strings[0].len() {
            let own = usual_bytes(strings.iter().map(|string| string[place]));
            // Places that can share an alphabet do, which also fills in the bytes that one has not seen.
            let union =
                |known: &[u8]| Vec::from_iter((0..=u8::MAX).filter(|byte| known.contains(byte) || own.contains(byte)));
            let same_width = |bytes: &[u8]| bits_for(bytes.len()) == bits_for(own.len());
            let number = alphabets.iter().position(|known| same_width(known) && same_width(&union(known)));
            let number = number.unwrap_or(alphabets.len());
            alphabets.resize(alphabets.len().max(number + 1), Vec::new());
            alphabets[number] = union(&alphabets[number]);
            places.push(number as u8);
        }
        let mut pattern = Self { alphabets: alphabets.into_iter().map(Alphabet::new).collect(), places, code_bytes: 0 };
        pattern.code_bytes = pattern.least_code_bytes();
        pattern
    }

    fn alphabets(&self) -> impl Iterator<Item = &Alphabet> {
        self.places.iter().map(|&number| &self.alphabets[usize::from(number)])
    }

    /// An empty code stands for the empty string, so even a constant takes a byte.
    fn least_code_bytes(&self) -> usize {
        self.alphabets().map(|alphabet| alphabet.bits as usize).sum::<usize>().div_ceil(8).max(1)
    }

    /// Appends the code of `string`, and says whether it has one.
    #[inline]
    pub fn encode(&self, string: &[u8], out: &mut Vec<u8>) -> bool {
        if string.len() != self.places.len() {
            return false;
        }
        let start = out.len();
        let (mut waiting, mut waiting_bits) = (0u64, 0);
        for (alphabet, &byte) in self.alphabets().zip(string) {
            let Some(number) = alphabet.numbers[usize::from(byte)] else {
                out.truncate(start);
                return false;
            };
            waiting |= u64::from(number) << waiting_bits;
            waiting_bits += alphabet.bits;
            if waiting_bits >= 56 {
                out.extend_from_slice(&waiting.to_le_bytes()[..7]);
                (waiting, waiting_bits) = (waiting >> 56, waiting_bits - 56);
            }
        }
        out.extend_from_slice(&waiting.to_le_bytes());
        out.resize(start + self.code_bytes, 0);
        true
    }

    /// Appends the string of `code`. It may stop once `out` has `limit` bytes.
    #[inline(always)]
    pub fn decode(&self, code: &[u8], limit: usize, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize((start + self.places.len()).min(limit.max(start)), 0);
        let mut position = 0;
        // Seven places take at most 56 bits, which one load gives.
        for (bytes, places) in out[start..].chunks_mut(7).zip(self.places.chunks(7)) {
            let mut ahead = bits::peek(code, position);
            for (byte, &number) in bytes.iter_mut().zip(places) {
                let alphabet = &self.alphabets[usize::from(number)];
                *byte = alphabet.by_bits[usize::from(ahead as u8)];
                ahead >>= alphabet.bits;
                position += alphabet.bits as usize;
            }
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.alphabets.len() as u8);
        self.alphabets.iter().for_each(|alphabet| out.put_bytes(&alphabet.bytes));
        out.put_bytes(&self.places);
        out.put_varint(self.code_bytes as u64);
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let count = reader.field("count of a pattern's alphabets").byte_within(1..=u8::MAX)?;
        let mut alphabets = Vec::new();
        for _ in 0..count {
            let bytes = reader.field("alphabet of a pattern").bytes()?;
            Malformed::unless_within("size of a pattern's alphabet", bytes.len(), 1..=256)?;
            alphabets.push(Alphabet::new(bytes.to_vec()));
        }
        let places = reader.field("list of a pattern's places").bytes()?;
        Malformed::unless_within("length of a pattern", places.len(), 1..=MAX_PATTERN_BYTES)?;
        for &number in places {
            Malformed::unless_within("alphabet of a pattern's place", number, 0..=count - 1)?;
        }
        let mut pattern = Self { alphabets, places: places.to_vec(), code_bytes: 0 };
        let allowed = pattern.least_code_bytes() as u64..=2 * MAX_PATTERN_BYTES as u64;
        pattern.code_bytes = reader.field("length of a pattern's codes").varint_within(allowed)? as usize;
        Ok(pattern)
    }
}

/// The commonest of `bytes`: as many as fit the fewest bits that cover all but a few.
fn usual_bytes(bytes: impl ExactSizeIterator<Item = u8>) -> Vec<u8> {
    let strays = bytes.len() / STRAYS_ONE_IN;
    let mut counts = [0; 256];
    bytes.for_each(|byte| counts[usize::from(byte)] += 1);
    let count = |byte: &u8| counts[usize::from(*byte)];
    let mut seen: Vec<u8> = (0..=u8::MAX).filter(|byte| count(byte) > 0).collect();
    seen.sort_by_key(|byte| std::cmp::Reverse(count(byte)));
    let mut sizes = (0..=8).map(|bits| 1 << bits);
    let size = sizes.find(|&size| seen.iter().skip(size).map(count).sum::<usize>() <= strays);
    seen.truncate(size.expect("eight bits cover every byte"));
    seen
}
