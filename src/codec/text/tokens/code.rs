//! The prefix code of the tokens. The first eight bits of any word, its *slot*, give its length.
//!
//! A decoder must know one word's length before it can start on the next. With this rule that takes
//! one load from a table of 256 entries, however many tokens there are. The rule costs about 0.3%.

pub(super) const MAX_WORD_BITS: usize = 16;
const SLOT_BITS: usize = 8;
const SLOTS: usize = 1 << SLOT_BITS;
/// No word starts with eight ones, so a run of ones can pad a code, or mark one of another kind.
const USABLE_SLOTS: usize = SLOTS - 1;
/// How much of the code a slot holds, in words of the greatest length.
const SLOT_UNITS: usize = 1 << (MAX_WORD_BITS - SLOT_BITS);

/// How many words there are of each length. Index zero is unused.
pub(super) type Census = [usize; MAX_WORD_BITS + 1];

#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// The length of the words that start so. If none does, it is longer than any code.
    pub bits: u32,
    /// Takes such a word, by a wrapping sum, to its token's id.
    pub to_id: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Word {
    pub value: u16,
    pub bits: u8,
}

/// Words are given out from the shortest to the longest, and each length starts a slot.
fn slots_of(bits: usize, words: usize) -> usize {
    (words << (MAX_WORD_BITS - bits)).div_ceil(SLOT_UNITS)
}

pub(super) fn fits(census: &Census) -> bool {
    (1..=MAX_WORD_BITS).map(|bits| slots_of(bits, census[bits])).sum::<usize>() <= USABLE_SLOTS
}

/// Gives `visit` each length, with its first slot, its first word and its first token's id.
fn lay_out(census: &Census, mut visit: impl FnMut(usize, usize, usize, usize)) {
    assert!(fits(census));
    let (mut slot, mut id) = (0, 0);
    for (bits, &words) in census.iter().enumerate().skip(1) {
        visit(bits, slot, (slot * SLOT_UNITS) >> (MAX_WORD_BITS - bits), id);
        slot += slots_of(bits, words);
        id += words;
    }
}

/// The decoder's table.
pub(super) fn slots(census: &Census) -> Box<[Slot; SLOTS]> {
    let mut slots = Box::new([Slot { bits: u32::MAX, to_id: 0 }; SLOTS]);
    lay_out(census, |bits, first_slot, first_word, first_id| {
        let slot = Slot { bits: bits as u32, to_id: first_id.wrapping_sub(first_word) as u32 };
        slots[first_slot..][..slots_of(bits, census[bits])].fill(slot);
    });
    slots
}

/// The word of each token, by id.
pub(super) fn words(census: &Census) -> Vec<Word> {
    let mut words = Vec::new();
    lay_out(census, |bits, _, first_word, _| {
        let values = first_word..first_word + census[bits];
        words.extend(values.map(|value| Word { value: value as u16, bits: bits as u8 }));
    });
    words
}

/// The lengths that suit tokens of these counts, which descend.
///
/// All start at the greatest length. Then the word that saves most for the room it takes loses a
/// bit, again and again, until there is no room for any.
pub(super) fn fit(counts: &[u32]) -> Census {
    let mut census = [0; MAX_WORD_BITS + 1];
    census[MAX_WORD_BITS] = counts.len();
    while shorten_all(counts, &mut census) {}
    census
}

/// Shortens words until each length has once had no room, and says whether it shortened any.
fn shorten_all(counts: &[u32], census: &mut Census) -> bool {
    let mut is_stuck = [false; MAX_WORD_BITS + 1];
    let mut has_shortened = false;
    loop {
        let (mut best_saving, mut best_bits, mut id) = (0, 0, census[1]);
        for bits in 2..=MAX_WORD_BITS {
            if census[bits] > 0 && !is_stuck[bits] && u64::from(counts[id]) << bits > best_saving {
                (best_saving, best_bits) = (u64::from(counts[id]) << bits, bits);
            }
            id += census[bits];
        }
        if best_saving == 0 {
            return has_shortened;
        }
        let mut shorter = *census;
        shorter[best_bits] -= 1;
        shorter[best_bits - 1] += 1;
        if fits(&shorter) {
            (*census, has_shortened) = (shorter, true);
        } else {
            is_stuck[best_bits] = true;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skewed_alphabet_is_coded_within_a_hundredth_of_its_entropy() {
        let counts: Vec<u32> = (1..=5000).map(|place| 1_000_000 / place).collect();
        let total: f64 = counts.iter().map(|&count| f64::from(count)).sum();
        let entropy: f64 = counts.iter().map(|&count| f64::from(count) * (total / f64::from(count)).log2()).sum();
        let words = words(&fit(&counts));
        let bits: f64 = counts.iter().zip(words).map(|(&count, word)| f64::from(count) * f64::from(word.bits)).sum();
        assert!((entropy..entropy * 1.01).contains(&bits), "{bits} against {entropy}");
    }

    #[test]
    fn each_word_leads_back_to_its_token() {
        let counts: Vec<u32> = (0..3000u32).map(|place| 100_000 / (place * place + 1)).collect();
        let census = fit(&counts);
        let slots = slots(&census);
        for (id, word) in (0..).zip(words(&census)) {
            let slot = slots[usize::from(word.value << (16 - word.bits) >> 8)];
            assert_eq!((slot.bits, u32::from(word.value).wrapping_add(slot.to_id)), (word.bits.into(), id));
        }
        assert_eq!(slots[SLOTS - 1].bits, u32::MAX);
    }
}
