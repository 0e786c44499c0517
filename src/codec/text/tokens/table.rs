//! A table of tokens with their prefix code: its stored form, its writer and its reader.

use std::sync::OnceLock;

use super::code::{self, Census, MAX_WORD_BITS, Slot, Word};
use super::matcher::Matcher;
use super::token::{MAX_TOKEN_BYTES, Token, window};
use crate::wire::{Malformed, Parsed, Put, Reader};

/// More would save a few percent of prose, and push the decoder's table out of the second cache.
pub(super) const MAX_TOKENS: usize = 1 << 14;
/// A byte of ones, which no word starts with.
pub(in crate::codec::text) const PADDING: u8 = 0xff;
/// So many words fit the 57 bits that one load is sure to give.
const WORDS_PER_LOAD: usize = 3;

/// Invariant: each single byte is a token, so that any text has a code.
pub(in crate::codec::text) struct Table {
    /// By id: in the order of their words' lengths, and then of their bytes.
    tokens: Vec<Token>,
    census: Census,
    slots: Box<[Slot; 256]>,
    /// Made at the first write, so that a reader does not pay for it.
    writer: OnceLock<Writer>,
}

struct Writer {
    matcher: Matcher,
    words: Vec<Word>,
}

/// A token and the length of its word.
#[derive(Clone, Copy)]
struct Listed {
    token: Token,
    bits: usize,
}

impl Table {
    /// The table for tokens that occur so often. They must include every single byte.
    pub(super) fn fit(mut counted: Vec<(Token, u32)>) -> Self {
        counted.sort_unstable_by_key(|&(token, count)| (std::cmp::Reverse(count), token.sort_key()));
        let words = code::words(&code::fit(&Vec::from_iter(counted.iter().map(|&(_, count)| count))));
        let with_bits = counted.iter().zip(words).map(|(&(token, _), word)| Listed { token, bits: word.bits.into() });
        let mut listed: Vec<Listed> = with_bits.collect();
        listed.sort_unstable_by_key(|listed| listed.token.sort_key());
        Self::new(&listed).expect("a fitted code has room for its words")
    }

    /// The tokens of each length of word must be in the order of their bytes.
    fn new(listed: &[Listed]) -> Parsed<Self> {
        let mut census = [0; MAX_WORD_BITS + 1];
        listed.iter().for_each(|listed| census[listed.bits] += 1);
        Malformed::unless(code::fits(&census), "count of words by length", &census[1..], "fit a prefix code")?;
        let mut next_id: Census = std::array::from_fn(|bits| census[..bits].iter().sum());
        let mut tokens = vec![Token::single(0); listed.len()];
        for listed in listed {
            tokens[next_id[listed.bits]] = listed.token;
            next_id[listed.bits] += 1;
        }
        Ok(Self { tokens, census, slots: code::slots(&census), writer: OnceLock::new() })
    }

    /// Appends the words of `text`, from each byte's highest bit down, and then ones to a whole byte.
    #[inline]
    pub fn encode(&self, text: &[u8], out: &mut Vec<u8>) {
        let Writer { matcher, words } = self
            .writer
            .get_or_init(|| Writer { matcher: Matcher::new(&self.tokens), words: code::words(&self.census) });
        let (mut waiting, mut waiting_bits) = (0u64, 0);
        matcher.parse(&self.tokens, text, |id| {
            let word = words[usize::from(id)];
            waiting = waiting << word.bits | u64::from(word.value);
            waiting_bits += usize::from(word.bits);
            if waiting_bits >= 48 {
                waiting_bits -= 48;
                out.extend_from_slice(&(waiting >> waiting_bits).to_be_bytes()[2..]);
            }
        });
        let end = out.len() + waiting_bits.div_ceil(8);
        out.extend_from_slice(&(!(!waiting << 1 << (63 - waiting_bits))).to_be_bytes());
        out.truncate(end);
    }

    /// Appends the text of the code in the first `len` of `bytes`. It may stop once `out` has `limit`
    /// bytes. Bytes after the code do not change the result, and make its loads quicker.
    #[inline(always)]
    pub fn decode(&self, bytes: &[u8], len: usize, limit: usize, out: &mut Vec<u8>) -> Option<()> {
        let mut left_bits = len as u64 * 8;
        loop {
            let position = len * 8 - left_bits as usize;
            let mut ahead = load(bytes, position / 8) << (position % 8);
            for _ in 0..WORDS_PER_LOAD {
                let slot = self.slots[(ahead >> 56) as usize];
                let Some(then_left) = left_bits.checked_sub(slot.bits.into()) else {
                    return (u64::from(ahead.leading_ones()) >= left_bits.min(8)).then_some(());
                };
                let id = ((ahead >> (64 - slot.bits)) as u32).wrapping_add(slot.to_id);
                let token = *self.tokens.get(id as usize)?;
                // A copy of a fixed length is one store, where a copy of the token's own is a call.
                let end = out.len() + token.len();
                out.extend_from_slice(&token.padded());
                out.truncate(end);
                if end >= limit {
                    return Some(());
                }
                ahead <<= slot.bits;
                left_bits = then_left;
            }
        }
    }

    /// Writes the tokens in the order of their bytes, each without what it shares with the one
    /// before. Single bytes with the longest words go without saying.
    pub fn write(&self, out: &mut Vec<u8>) {
        let with_bits = self.tokens.iter().zip(code::words(&self.census));
        let mut listed: Vec<Listed> =
            with_bits.map(|(&token, word)| Listed { token, bits: word.bits.into() }).collect();
        listed.retain(|listed| listed.token.len() > 1 || listed.bits < MAX_WORD_BITS);
        listed.sort_unstable_by_key(|listed| listed.token.sort_key());
        out.put_varint(listed.len() as u64);
        out.extend(
            listed.chunks(2).map(|pair| pair.iter().rfold(0, |byte, listed| byte << 4 | (listed.bits - 1) as u8)),
        );
        let mut before = Token::start_of(0, 0);
        for Listed { token, .. } in listed {
            let same_bytes = (token.text() ^ before.text()).trailing_zeros() as usize / 8;
            let shared = same_bytes.min(before.len());
            out.push((shared << 4 | (token.len() - shared)) as u8);
            out.extend_from_slice(&token.padded()[shared..token.len()]);
            before = token;
        }
    }

    pub fn read(reader: &mut Reader<'_>) -> Parsed<Self> {
        let count = reader.field("count of tokens").bounded(MAX_TOKENS as u64)? as usize;
        let lengths = reader.field("list of word lengths").take(count.div_ceil(2))?;
        let mut listed = Vec::with_capacity(count + 256);
        let mut singles = (0..=u8::MAX).map(Token::single).peekable();
        let unlisted = |token| Listed { token, bits: MAX_WORD_BITS };
        let mut before = Token::start_of(0, 0);
        for index in 0..count {
            let token = read_token(reader, before)?;
            while let Some(single) = singles.next_if(|single| single.sort_key() <= token.sort_key()) {
                listed.extend((single != token).then(|| unlisted(single)));
            }
            listed.push(Listed { token, bits: usize::from(lengths[index / 2] >> (index % 2 * 4) & 0xf) + 1 });
            before = token;
        }
        listed.extend(singles.map(unlisted));
        Self::new(&listed)
    }
}

fn read_token(reader: &mut Reader<'_>, before: Token) -> Parsed<Token> {
    let sizes = usize::from(reader.field("token's sizes").byte()?);
    let shared = Malformed::unless_within("token's shared length", sizes >> 4, 0..=before.len())?;
    let added = Malformed::unless_within("token's added length", sizes & 0xf, 1..=MAX_TOKEN_BYTES - shared)?;
    let ahead = reader.0;
    reader.field("token's text").take(added)?;
    let token = Token::start_of(
        Token::start_of(before.text(), shared).text() | window(ahead, 0) << (8 * shared),
        shared + added,
    );
    let text = &token.padded()[..token.len()];
    Malformed::unless(token.sort_key() > before.sort_key(), "token", text, "sort after the one before")?;
    Ok(token)
}

/// The eight bytes from `at` on, the first highest, with ones past the end.
#[inline(always)]
fn load(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..at + 8) {
        Some(eight) => u64::from_be_bytes(eight.try_into().expect("the range is 8 bytes")),
        None => (at..at + 8).fold(0, |word, at| word << 8 | u64::from(*bytes.get(at).unwrap_or(&PADDING))),
    }
}
