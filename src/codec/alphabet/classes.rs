//! What a class is, and what each decodes to.

/// So few that a kernel holds a table of them in registers.
pub const MAX_CLASSES: usize = 32;

/// Where symbols are differences, this one is zero, so that they sort as signed numbers.
pub const NO_CHANGE: u64 = 1 << 63;

/// The symbols `first + step × offset`, for each offset of `width` bits.
#[derive(Clone, Copy, Debug)]
pub struct SymbolRange {
    pub first: u64,
    pub width: u8,
}

/// A symbol as a class and an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub class: u8,
    pub offset: u64,
}

/// What each class decodes to, in columns so that a kernel can hold them in registers.
pub struct Classes {
    /// The first symbol, or for a class that is looked up, the first ordinal.
    pub first: [u64; MAX_CLASSES],
    pub width: [u8; MAX_CLASSES],
    /// Bit `c` is set if class `c` goes through the dictionary. One-symbol classes never do.
    pub looked_up: u32,
    pub step: u64,
    pub widest: u8,
}
