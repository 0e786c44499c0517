//! Finds the longest token at a place in a string.
//!
//! Tokens are in a hash table. To spare a probe for each of fifteen lengths, a second table says
//! which lengths there may be for the first two, four and eight bytes.

use super::token::{MAX_TOKEN_BYTES, Token, mix, window};

/// A tier covers the tokens that are at least as long as its prefix, and shorter than the next tier's.
struct Tier {
    prefix_mask: u64,
    /// Bit `n` stands for tokens of `n` bytes.
    lengths: u16,
}

const TIERS: [Tier; 3] = [
    Tier { prefix_mask: 0xffff, lengths: 0x000c },
    Tier { prefix_mask: 0xffff_ffff, lengths: 0x00f0 },
    Tier { prefix_mask: u64::MAX, lengths: 0xff00 },
];

/// Most probes are for a token that is not there, and in a table this empty they end at once.
const SLOTS_PER_TOKEN: usize = 4;
const VACANT: u16 = u16::MAX;

/// Invariant: it is used with the tokens that it was made from, which include every single byte.
pub(super) struct Matcher {
    singles: [u16; 256],
    slots: Vec<u16>,
    lengths: Vec<u16>,
    /// Takes a hash down to a place in either table.
    shift: u32,
}

impl Matcher {
    pub fn new(tokens: &[Token]) -> Self {
        assert!((256..usize::from(VACANT)).contains(&tokens.len()));
        let size = (tokens.len() * SLOTS_PER_TOKEN).next_power_of_two();
        let mut matcher =
            Self { singles: [0; 256], slots: vec![VACANT; size], lengths: vec![0; size], shift: 64 - size.ilog2() };
        for (id, &token) in (0..).zip(tokens) {
            let length_bit = 1 << token.len();
            let Some(tier) = TIERS.iter().find(|tier| tier.lengths & length_bit != 0) else {
                matcher.singles[usize::from(token.padded()[0])] = id;
                continue;
            };
            let place = matcher.place_of_lengths(tier, token.text());
            matcher.lengths[place] |= length_bit;
            let mut place = (token.hash() >> matcher.shift) as usize;
            while matcher.slots[place] != VACANT {
                place = (place + 1) % size;
            }
            matcher.slots[place] = id;
        }
        matcher
    }

    #[inline(always)]
    fn place_of_lengths(&self, tier: &Tier, window: u128) -> usize {
        (mix(window as u64 & tier.prefix_mask) >> self.shift) as usize
    }

    #[inline(always)]
    pub fn find(&self, tokens: &[Token], token: Token) -> Option<u16> {
        let mut place = (token.hash() >> self.shift) as usize;
        loop {
            let id = self.slots[place];
            // A vacant slot names no token, and ends the search.
            if *tokens.get(usize::from(id))? == token {
                return Some(id);
            }
            place = (place + 1) & (self.slots.len() - 1);
        }
    }

    /// The id and the length of the longest token, of at most `max_len` bytes, that starts `window`.
    #[inline(always)]
    pub fn longest(&self, tokens: &[Token], window: u128, max_len: usize) -> (u16, usize) {
        let of_tier = |tier: &Tier| self.lengths[self.place_of_lengths(tier, window)] & tier.lengths;
        let possible = of_tier(&TIERS[0]) | of_tier(&TIERS[1]) | of_tier(&TIERS[2]);
        let mut lengths = u32::from(possible) & ((2 << max_len.min(MAX_TOKEN_BYTES)) - 1);
        while let Some(len) = lengths.checked_ilog2() {
            if let Some(id) = self.find(tokens, Token::start_of(window, len as usize)) {
                return (id, len as usize);
            }
            lengths ^= 1 << len;
        }
        (self.singles[usize::from(window as u8)], 1)
    }

    /// Cuts `text` into tokens, the longest first, and gives `visit` their ids.
    #[inline(always)]
    pub fn parse(&self, tokens: &[Token], text: &[u8], mut visit: impl FnMut(u16)) {
        let mut at = 0;
        while at < text.len() {
            let (id, len) = self.longest(tokens, window(text, at), text.len() - at);
            visit(id);
            at += len;
        }
    }
}
