//! What a filter takes as a key, and how the format hashes it.

use xxhash_rust::xxh3::xxh3_64_with_seed;

mod sealed {
    pub trait Sealed {
        fn seeded_hash(&self, seed: u64) -> u64;
    }
}

/// A key of a filter: an integer of up to 64 bits, a string or bytes. Only this crate implements it.
///
/// Its hash is the seeded 64-bit XXH3 of its bytes, on every platform and in every release. An
/// integer's bytes are its 64-bit two's complement, low byte first, so `7u8` and `7i64` are one key.
///
/// ```
/// let mut filter = entrocol::QuotientFilter::new(100, 1e-6)?;
/// filter.insert(7u8)?;
/// filter.insert("pear")?;
/// assert!(filter.contains(7i64) && filter.contains(b"pear"));
/// # Ok::<(), entrocol::Error>(())
/// ```
pub trait FilterKey: sealed::Sealed {}

impl<K: FilterKey + ?Sized> FilterKey for &K {}
impl<K: FilterKey + ?Sized> sealed::Sealed for &K {
    #[inline]
    fn seeded_hash(&self, seed: u64) -> u64 {
        K::seeded_hash(self, seed)
    }
}

impl<const N: usize> FilterKey for [u8; N] {}
impl<const N: usize> sealed::Sealed for [u8; N] {
    #[inline]
    fn seeded_hash(&self, seed: u64) -> u64 {
        xxh3_64_with_seed(self, seed)
    }
}

macro_rules! keys {
    ($($rust:ty),* => |$key:ident| $bytes:expr) => {$(
        impl FilterKey for $rust {}
        impl sealed::Sealed for $rust {
            #[inline]
            fn seeded_hash(&self, seed: u64) -> u64 {
                let $key = self;
                xxh3_64_with_seed($bytes, seed)
            }
        }
    )*};
}

keys!(u64 => |key| &key.to_le_bytes());
keys!(u8, u16, u32, usize, i8, i16, i32, i64, isize => |key| &(*key as u64).to_le_bytes());
keys!([u8], Vec<u8> => |key| key);
keys!(str, String => |key| key.as_bytes());
