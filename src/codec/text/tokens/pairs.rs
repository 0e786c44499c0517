//! Counts pairs of tokens that stand side by side, in a table of a fixed size.

use super::token::mix;

/// The most slots. They take 2 MiB, and hold more pairs than could become tokens.
const MAX_SLOTS: usize = 1 << 18;
/// A pair is not counted if so many slots from its own are taken. By then the frequent ones are in.
const MAX_PROBES: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub ids: [u16; 2],
    /// Zero in a vacant slot.
    pub count: u32,
}

#[derive(Default)]
pub(super) struct Pairs(Vec<Pair>);

impl Pairs {
    /// Empties the table, and makes it fit for the pairs in so much text.
    pub fn reset(&mut self, text_bytes: usize) {
        self.0.clear();
        self.0.resize((text_bytes / 2).clamp(MAX_PROBES, MAX_SLOTS).next_power_of_two(), Pair::default());
    }

    #[inline(always)]
    pub fn add(&mut self, ids: [u16; 2]) {
        let mask = self.0.len() - 1;
        let home = (mix(u64::from(ids[0]) << 16 | u64::from(ids[1])) >> 40) as usize;
        for probe in 0..MAX_PROBES {
            let slot = &mut self.0[(home + probe) & mask];
            if slot.ids == ids || slot.count == 0 {
                *slot = Pair { ids, count: slot.count + 1 };
                return;
            }
        }
    }

    pub fn at_least(&self, count: u32) -> impl Iterator<Item = Pair> {
        self.0.iter().copied().filter(move |pair| pair.count >= count)
    }
}
