//! Learns a table from a sample, in rounds, and in steps as small as the caller wants.
//!
//! Each round cuts some of the sample into the tokens so far. It then drops those that do not pay
//! for their place in the table, and joins the pairs that would. Both are judged by entropy.

use super::matcher::Matcher;
use super::pairs::Pairs;
use super::table::{MAX_TOKENS, Table};
use super::token::Token;
use crate::codec::text::batch::Batch;

/// Each round reads one string in so many. The first have only the commonest pairs to find, and the
/// last only counts the tokens.
const STRIDES: [usize; 16] = [32, 32, 16, 16, 16, 16, 8, 8, 8, 4, 4, 4, 2, 2, 1, 1];
/// A round reads at least this much, if the sample has it.
const MIN_ROUND_BYTES: usize = 48 << 10;
/// A round adds at most as many tokens as there are, since pairs that overlap cannot all pay.
const MIN_GROWTH: usize = 128;
/// What a token takes in the stored table.
const TOKEN_BITS: f64 = 36.0;
/// Chance alone makes some tokens seem to save this much in a sample.
const NOISE_BITS: f64 = 12.0;
/// Each token less in a row is worth this much besides, in time and in the code's rounding.
const TIME_BITS: f64 = 0.5;
const MIN_PAIR_COUNT: u32 = 3;
/// The work of ending a round, for each token, in bytes of parsing.
const ROUND_WORK_PER_TOKEN: usize = 32;

pub(in crate::codec::text) struct Trainer {
    sample: Batch,
    /// How much text the table will serve, for each byte of the sample.
    scale: f64,
    /// The single bytes come first.
    tokens: Vec<Token>,
    matcher: Matcher,
    round: usize,
    next_string: usize,
    read_bytes: usize,
    counts: Vec<u32>,
    pairs: Pairs,
}

/// A token, and the bits that it saves in the text that the round read.
struct Candidate {
    token: Token,
    saving: f64,
}

/// What a place between two bytes parts, from the least.
///
/// Two tokens are joined only if the seams at their ends are at least as wide as the one between them.
/// A token that ended in the middle of the next word would win the longest match, and then leave the
/// rest of that word to be spelled out. The rule saves a tenth of English prose.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Seam {
    BytesOfACharacter,
    Characters,
    /// Spaces and punctuation belong to the word that follows them.
    Words,
    End,
}

impl Seam {
    #[inline]
    fn before(string: &[u8], at: usize) -> Self {
        let is_separator = |byte: u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
        match string.get(at) {
            None => Self::End,
            Some(0x80..0xc0) => Self::BytesOfACharacter,
            Some(&byte) if is_separator(byte) && !is_separator(string[at - 1]) => Self::Words,
            Some(_) => Self::Characters,
        }
    }
}

fn weighted(count: f64) -> f64 {
    if count > 0.0 { count * count.log2() } else { 0.0 }
}

impl Trainer {
    pub fn new(sample: Batch, scale: f64) -> Self {
        let tokens: Vec<Token> = (0..=u8::MAX).map(Token::single).collect();
        let (matcher, counts, pairs) = (Matcher::new(&tokens), vec![0; tokens.len()], Pairs::default());
        let mut trainer =
            Self { sample, scale, tokens, matcher, round: 0, next_string: 0, read_bytes: 0, counts, pairs };
        trainer.pairs.reset(trainer.sample.plain_bytes() / trainer.stride());
        trainer
    }

    /// About the work of training on a sample of this size, in bytes of parsing.
    pub fn work_for(sample_bytes: usize) -> usize {
        STRIDES.iter().map(|stride| (sample_bytes / stride).max(MIN_ROUND_BYTES.min(sample_bytes))).sum()
    }

    fn stride(&self) -> usize {
        STRIDES[self.round].min(self.sample.plain_bytes() / MIN_ROUND_BYTES).max(1)
    }

    /// Does a small piece of the work, and adds its size to `work`. Gives the table after the last.
    pub fn step(&mut self, work: &mut usize) -> Option<Table> {
        let is_last = self.round + 1 == STRIDES.len();
        if self.next_string < self.sample.len() {
            *work += self.read_string(!is_last) + 1;
            return None;
        }
        *work += self.tokens.len() * ROUND_WORK_PER_TOKEN;
        if is_last {
            let counted = self.tokens.iter().copied().zip(self.counts.iter().copied());
            return Some(Table::fit(counted.filter(|&(token, count)| count > 0 || token.len() == 1).collect()));
        }
        self.choose_tokens();
        self.round += 1;
        self.next_string = self.round % self.stride();
        self.read_bytes = 0;
        self.pairs.reset(self.sample.plain_bytes() / self.stride());
        None
    }

    fn read_string(&mut self, counts_pairs: bool) -> usize {
        let string = self.sample.string(self.next_string);
        // The token before, the seam at its start, and the seam after it.
        let (mut before, mut start, mut middle) = (None, Seam::End, Seam::End);
        let mut at = 0;
        self.matcher.parse(&self.tokens, string, |id| {
            self.counts[usize::from(id)] += 1;
            at += self.tokens[usize::from(id)].len();
            let end = Seam::before(string, at);
            if let (Some(before), true) = (before.replace(id), counts_pairs && middle <= start.min(end)) {
                self.pairs.add([before, id]);
            }
            (start, middle) = (middle, end);
        });
        self.next_string += self.stride();
        self.read_bytes += string.len();
        string.len()
    }

    fn choose_tokens(&mut self) {
        let total = self.counts.iter().map(|&count| f64::from(count)).sum::<f64>().max(1.0);
        let share_read = self.read_bytes as f64 / (self.sample.plain_bytes() as f64 * self.scale).max(1.0);
        let least_saving = (TOKEN_BITS * share_read).max(NOISE_BITS);
        let mut chosen = self.old_tokens(total, least_saving);
        // The last table is not pruned again, so it takes no risks.
        if self.round + 2 < STRIDES.len() {
            let mut new = self.new_tokens(total, least_saving);
            keep_best(&mut new, chosen.len().max(MIN_GROWTH));
            chosen.append(&mut new);
        }
        keep_best(&mut chosen, MAX_TOKENS - 256);
        self.tokens.truncate(256);
        self.tokens.extend(chosen.iter().map(|candidate| candidate.token));
        self.matcher = Matcher::new(&self.tokens);
        self.counts = vec![0; self.tokens.len()];
    }

    /// The tokens that save enough beside the shorter ones that would stand in for them.
    fn old_tokens(&self, total: f64, least_saving: f64) -> Vec<Candidate> {
        let candidate = |(&token, &count): (&Token, &u32)| {
            let count = f64::from(count);
            let (mut at, mut instead_bits) = (0, 0.0);
            while at < token.len() {
                let max_len = (token.len() - at).min(token.len() - 1);
                let (id, len) = self.matcher.longest(&self.tokens, token.text() >> (8 * at), max_len);
                instead_bits += (total / (f64::from(self.counts[usize::from(id)]) + count)).log2() + TIME_BITS;
                at += len;
            }
            Candidate { token, saving: count * (instead_bits - (total / count).log2() - TIME_BITS) }
        };
        let used = self.tokens.iter().zip(&self.counts).skip(256).filter(|(_, count)| **count > 0);
        used.map(candidate).filter(|candidate| candidate.saving >= least_saving).collect()
    }

    /// The pairs that would save enough as one token.
    fn new_tokens(&self, total: f64, least_saving: f64) -> Vec<Candidate> {
        let mut new = Vec::new();
        for pair in self.pairs.at_least(MIN_PAIR_COUNT) {
            let [first, second] = pair.ids.map(usize::from);
            let Some(token) = self.tokens[first].joined(self.tokens[second]) else { continue };
            let count = f64::from(pair.count);
            // Text of `total` tokens takes `weighted(total)` bits, less `weighted` of each token's count.
            let lost = |before: f64| weighted(before) - weighted(before - count);
            let lost_by_parts = lost(self.counts[first].into()) + lost(self.counts[second].into());
            let saving = lost(total) - lost_by_parts + weighted(count) + count * TIME_BITS;
            if saving >= least_saving && self.matcher.find(&self.tokens, token).is_none() {
                new.push(Candidate { token, saving });
            }
        }
        // Two pairs may spell one token.
        new.sort_unstable_by(|a, b| a.token.sort_key().cmp(&b.token.sort_key()).then(b.saving.total_cmp(&a.saving)));
        new.dedup_by_key(|candidate| candidate.token);
        new
    }
}

fn keep_best(candidates: &mut Vec<Candidate>, count: usize) {
    if candidates.len() > count {
        candidates.select_nth_unstable_by(count, |a, b| b.saving.total_cmp(&a.saving));
        candidates.truncate(count);
    }
}
