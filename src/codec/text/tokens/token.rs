//! A token: a few bytes of text, with their length, in one 128-bit word.

/// The sixteenth byte holds the length, so that one load fetches both.
pub(super) const MAX_TOKEN_BYTES: usize = 15;
const LENGTH_SHIFT: usize = 8 * MAX_TOKEN_BYTES;

/// The bytes past the length are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Token(u128);

/// For each length, the bits of that many bytes.
const MASKS: [u128; MAX_TOKEN_BYTES + 1] = {
    let (mut masks, mut len) = ([0; MAX_TOKEN_BYTES + 1], 0);
    while len <= MAX_TOKEN_BYTES {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

impl Token {
    pub fn single(byte: u8) -> Self {
        Self::start_of(byte.into(), 1)
    }

    /// The first `len` bytes of a [`window`].
    #[inline(always)]
    pub fn start_of(window: u128, len: usize) -> Self {
        debug_assert!(len <= MAX_TOKEN_BYTES);
        Self(window & MASKS[len % MASKS.len()] | (len as u128) << LENGTH_SHIFT)
    }

    /// This token and then `next`, if that is short enough.
    pub fn joined(self, next: Self) -> Option<Self> {
        let len = self.len() + next.len();
        (len <= MAX_TOKEN_BYTES).then(|| Self::start_of(self.text() | next.text() << (8 * self.len()), len))
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        (self.0 >> LENGTH_SHIFT) as usize
    }

    /// The bytes as a window.
    #[inline(always)]
    pub fn text(self) -> u128 {
        self.0 & MASKS[MAX_TOKEN_BYTES]
    }

    /// The bytes, and then others up to sixteen.
    #[inline(always)]
    pub fn padded(self) -> [u8; 16] {
        self.0.to_le_bytes()
    }

    /// A number that sorts as the bytes do.
    pub fn sort_key(self) -> u128 {
        self.0.swap_bytes()
    }

    #[inline(always)]
    pub fn hash(self) -> u64 {
        mix(mix((self.0 >> 64) as u64).rotate_left(32) ^ self.0 as u64)
    }
}

/// A hash whose high bits depend on all of `word`. The factor is 2^64 over the golden ratio.
#[inline(always)]
pub(super) fn mix(word: u64) -> u64 {
    word.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The sixteen bytes of `text` from `at` on, with zeros past its end. `at` must lie within it.
#[inline(always)]
pub(super) fn window(text: &[u8], at: usize) -> u128 {
    if let Some(bytes) = text[at..].first_chunk() {
        return u128::from_le_bytes(*bytes);
    }
    if let Some(last) = text.last_chunk() {
        return u128::from_le_bytes(*last) >> (8 * (at + 16 - text.len()));
    }
    let mut bytes = [0; 16];
    bytes[..text.len() - at].copy_from_slice(&text[at..]);
    u128::from_le_bytes(bytes)
}
