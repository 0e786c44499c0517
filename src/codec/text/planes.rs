//! Up to 64 small numbers as bit planes: plane `k` holds bit `k` of each.
//!
//! The sum of those before a place is then one count of ones for each plane, with no branch on the
//! place. That finds a row's code among 64 as quickly as a list of offsets, in half the bits.

/// The most numbers, which is as many as a word has bits.
pub(super) const MAX_NUMBERS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Planes<'a> {
    /// The planes, and whatever follows them.
    bytes: &'a [u8],
    plane_bytes: usize,
    width: usize,
}

#[inline(always)]
fn before(place: usize) -> u64 {
    debug_assert!(place < MAX_NUMBERS);
    (1 << (place % MAX_NUMBERS)) - 1
}

impl<'a> Planes<'a> {
    /// Takes the planes of `count` numbers of `width` bits from the front of `bytes`.
    #[inline(always)]
    pub fn take(bytes: &mut &'a [u8], count: usize, width: usize) -> Option<Self> {
        let planes = Self { bytes, plane_bytes: count.div_ceil(8), width };
        *bytes = bytes.get(planes.plane_bytes * width..)?;
        Some(planes)
    }

    #[inline(always)]
    pub fn are_all_zero(&self) -> bool {
        self.width == 0
    }

    /// The bits past the count of numbers mean nothing.
    #[inline(always)]
    fn plane(&self, bit: usize) -> u64 {
        let bytes = &self.bytes[bit * self.plane_bytes..];
        match bytes.first_chunk() {
            Some(eight) => u64::from_le_bytes(*eight),
            None => bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        }
    }

    /// The sum of the numbers before `place`, and the number there.
    #[inline(always)]
    pub fn sum_and_number(&self, place: usize) -> (usize, usize) {
        let (mut sum, mut number) = (0, 0);
        for bit in 0..self.width {
            let plane = self.plane(bit);
            sum += ((plane & before(place)).count_ones() as usize) << bit;
            number |= ((plane >> place & 1) as usize) << bit;
        }
        (sum, number)
    }

    /// The last place before `place` whose number is under `bound`, which must fit the width.
    #[inline(always)]
    pub fn last_under(&self, bound: usize, place: usize) -> Option<usize> {
        // From the lowest bit up, each plane in which a number differs from the bound overrules those below.
        let under = (0..self.width).fold(0, |under, bit| {
            let is_zero = !self.plane(bit);
            if bound >> bit & 1 == 1 { under | is_zero } else { under & is_zero }
        });
        (under & before(place)).checked_ilog2().map(|place| place as usize)
    }

    /// All the numbers. Those past their count mean nothing.
    pub fn unpack(&self) -> [u32; MAX_NUMBERS] {
        let mut numbers = [0; MAX_NUMBERS];
        for bit in 0..self.width {
            let plane = self.plane(bit);
            for (half, word) in numbers.chunks_mut(32).zip([plane as u32, (plane >> 32) as u32]) {
                (0..32).zip(half).for_each(|(place, number)| *number |= (word >> place & 1) << bit);
            }
        }
        numbers
    }
}

/// How many planes `numbers` need.
pub(super) fn width(numbers: &[u32]) -> u32 {
    u32::BITS - numbers.iter().fold(0, |all, number| all | number).leading_zeros()
}

/// Appends the planes of the first `count` of `numbers`. The others must be zero.
#[inline(always)]
pub(super) fn write(numbers: &[u32; MAX_NUMBERS], count: usize, out: &mut Vec<u8>) {
    for bit in 0..width(numbers) {
        let half =
            |half: &[u32]| (0..32).zip(half).fold(0, |word, (place, number)| word | (number >> bit & 1) << place);
        let plane = u64::from(half(&numbers[..32])) | u64::from(half(&numbers[32..])) << 32;
        out.extend_from_slice(&plane.to_le_bytes()[..count.div_ceil(8)]);
    }
}
