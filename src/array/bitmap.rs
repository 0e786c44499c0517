//! One bit per row.

/// One bit for each row of a range, as a filter gives them. Bit 0 is the range's first row.
///
/// It is not compressed. Work on one bit takes constant time, and work on all takes a step for each
/// 64.
///
/// ```
/// use entrocol::{Array, Bitmap, Predicate, Value};
///
/// let array = Array::from_iter([3u8, 7, 3]);
/// let threes = array.filter(0..3, &Predicate::Equal(Value::UInt(3)))?;
/// assert_eq!((threes.len(), threes.count_ones(), threes.words()), (3, 2, &[0b101][..]));
/// assert!(threes.ones().eq([0, 2]));
///
/// let mut chosen = Bitmap::new(3, false);
/// chosen.set(1, true);
/// assert!(chosen.get(1) && !chosen.get(2) && !chosen.is_empty());
/// # Ok::<(), entrocol::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bitmap {
    /// The bits past `len` are zero.
    words: Vec<u64>,
    len: u64,
}

impl Bitmap {
    /// `len` bits, each equal to `value`.
    pub fn new(len: u64, value: bool) -> Self {
        let mut bitmap = Self { words: vec![0; len.div_ceil(64) as usize], len };
        if value {
            bitmap.fill(0..len);
        }
        bitmap
    }

    /// The number of bits.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are no bits at all.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Bit `index`, or false past the end.
    #[inline]
    pub fn get(&self, index: u64) -> bool {
        self.words.get((index / 64) as usize).is_some_and(|word| word >> (index % 64) & 1 != 0)
    }

    /// Sets bit `index`.
    ///
    /// # Panics
    /// If `index` is past the end.
    #[inline]
    pub fn set(&mut self, index: u64, value: bool) {
        assert!(index < self.len, "bit {index} is past the end of a bitmap of {}", self.len);
        let word = &mut self.words[(index / 64) as usize];
        *word = *word & !(1 << (index % 64)) | u64::from(value) << (index % 64);
    }

    /// How many bits are set.
    pub fn count_ones(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    /// The indexes of the set bits, in order.
    pub fn ones(&self) -> impl Iterator<Item = u64> + '_ {
        self.words.iter().zip((0u64..).step_by(64)).flat_map(|(&word, first)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| first + u64::from(rest.trailing_zeros()))
        })
    }

    /// The bits, 64 to a word and lowest first, as Arrow lays them out. Those past the end are zero.
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// Keeps only the bits that are also set in `other`.
    ///
    /// ```
    /// # use entrocol::Bitmap;
    /// let (mut bits, mut first) = (Bitmap::new(3, true), Bitmap::new(3, false));
    /// first.set(0, true);
    /// bits.and_not(&first);
    /// assert_eq!(bits.words(), [0b110]);
    /// bits.or(&first);
    /// assert_eq!(bits.words(), [0b111]);
    /// bits.and(&first);
    /// assert_eq!(bits.words(), [0b001]);
    /// ```
    ///
    /// # Panics
    /// If the lengths differ.
    pub fn and(&mut self, other: &Self) {
        self.combine(other, |a, b| a & b);
    }

    /// Sets the bits that are set in `other`. It panics as [`and`](Self::and) does, which has the
    /// example.
    pub fn or(&mut self, other: &Self) {
        self.combine(other, |a, b| a | b);
    }

    /// Clears the bits that are set in `other`. It panics as [`and`](Self::and) does, which has the
    /// example.
    pub fn and_not(&mut self, other: &Self) {
        self.combine(other, |a, b| a & !b);
    }

    fn combine(&mut self, other: &Self, combine: impl Fn(u64, u64) -> u64) {
        assert_eq!(self.len, other.len, "the bitmaps differ in length");
        self.words.iter_mut().zip(&other.words).for_each(|(word, &other)| *word = combine(*word, other));
    }

    /// Sets those of the 64 bits from `first` on that are set in `bits`, all of which must exist.
    #[inline(always)]
    fn or_at(&mut self, first: u64, bits: u64) {
        let (at, wide) = ((first / 64) as usize, u128::from(bits) << (first % 64));
        self.words[at] |= wide as u64;
        if let Some(next) = self.words.get_mut(at + 1) {
            *next |= (wide >> 64) as u64;
        }
    }

    /// Adds clear bits up to `len`, which is no less than it has.
    pub(crate) fn grow(&mut self, len: u64) {
        debug_assert!(len >= self.len);
        self.words.resize(len.div_ceil(64) as usize, 0);
        self.len = len;
    }

    pub(crate) fn fill(&mut self, range: std::ops::Range<u64>) {
        for first in range.clone().step_by(64) {
            self.or_at(first, u64::MAX >> (64 - (range.end - first).min(64)));
        }
    }

    /// Sets the bit of each of `keys` that passes `test`, the first of which is bit `first`.
    #[inline(always)]
    pub(super) fn mark(&mut self, first: u64, keys: &[u64], test: impl Fn(u64) -> bool) {
        let gather =
            |keys: &[u64]| keys.iter().enumerate().fold(0, |bits, (at, &key)| bits | u64::from(test(key)) << at);
        let (whole, rest) = keys.as_chunks::<64>();
        for (keys, first) in whole.iter().zip((first..).step_by(64)) {
            self.or_at(first, gather(keys));
        }
        if !rest.is_empty() {
            self.or_at(first + whole.len() as u64 * 64, gather(rest));
        }
    }
}
