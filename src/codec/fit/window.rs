//! Counts symbols that lie close together by their distance, which is quicker than by a hash.

/// The most symbols that a window spans.
const MAX_SPAN: u64 = 1 << 17;
/// Each symbol of a window no wider than this has several counters, used in turn. Otherwise each
/// count of a frequent symbol would wait for the one before.
const NARROW_SPAN: u64 = 1 << 10;
const COPIES: usize = 4;
/// A window reaches past its sample by this part of its width and these symbols, where the tails lie.
const MARGIN_PARTS: u64 = 64;
const MIN_MARGIN: u64 = 8;

#[derive(Default)]
pub(super) struct Window {
    first: u64,
    copies: usize,
    counts: Vec<u32>,
}

impl Window {
    /// A window over the symbols of `sample` but zero, if it is small beside the `seen` symbols.
    pub fn over(sample: &[u64], seen: u64) -> Option<Self> {
        let values = sample.iter().copied().filter(|&symbol| symbol != 0);
        let (least, greatest) = (values.clone().min()?, values.max()?);
        let margin = (greatest - least) / MARGIN_PARTS + MIN_MARGIN;
        let first = least.saturating_sub(margin);
        let span = greatest.saturating_add(margin) - first;
        let copies = if span <= NARROW_SPAN { COPIES } else { 1 };
        (span <= MAX_SPAN.min(seen / 2)).then(|| Self { first, copies, counts: vec![0; span as usize * copies] })
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Counts what it can of `symbols`, and gives `missed` the others.
    #[inline(always)]
    pub fn add_all(&mut self, symbols: &[u64], mut missed: impl FnMut(u64)) {
        let (first, copies, span) = (self.first, self.copies, (self.counts.len() / self.copies) as u64);
        let counts = &mut self.counts[..];
        for (number, &symbol) in symbols.iter().enumerate() {
            let distance = symbol.wrapping_sub(first);
            match counts.get_mut(distance.min(span) as usize * copies + (number & (copies - 1))) {
                Some(count) if *count < u32::MAX => *count += 1,
                _ => missed(symbol),
            }
        }
    }

    /// Takes over the counts of `other` that it has room for, and leaves zeros there.
    pub fn absorb(&mut self, other: &mut Self) {
        if self.is_empty() {
            return std::mem::swap(self, other);
        }
        for (symbol, counts) in (other.first..=u64::MAX).zip(other.counts.chunks_mut(other.copies.max(1))) {
            let at = symbol.wrapping_sub(self.first).min(MAX_SPAN) as usize * self.copies;
            let Some(total) = self.counts.get_mut(at) else { continue };
            for count in counts {
                (*total, *count) = total.checked_add(*count).map_or((*total, *count), |sum| (sum, 0));
            }
        }
    }

    /// Takes out the last counter, with its symbol.
    pub fn pop(&mut self) -> Option<(u64, u64)> {
        let count = self.counts.pop()?;
        let symbol = self.first + (self.counts.len() / self.copies) as u64;
        if self.is_empty() {
            *self = Self::default();
        }
        Some((symbol, count.into()))
    }
}
