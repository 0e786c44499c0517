//! The format's fields. Like the rest of this reader, it panics on anything that is not as specified.

pub fn crc(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ 0xedb8_8320 } else { crc >> 1 };
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

pub fn from_zigzag(code: u128) -> i128 {
    if code.is_multiple_of(2) { (code / 2) as i128 } else { !(code / 2) as i128 }
}

#[derive(Clone, Copy)]
pub struct Extent {
    pub offset: u64,
    pub len: u64,
    pub crc: u32,
}

impl Extent {
    pub fn unchecked<'a>(&self, file: &'a [u8]) -> Fields<'a> {
        Fields(&file[self.offset as usize..][..self.len as usize])
    }

    pub fn read<'a>(&self, file: &'a [u8]) -> Fields<'a> {
        assert_eq!(crc(self.unchecked(file).0), self.crc);
        self.unchecked(file)
    }
}

pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, len: u64) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(len as usize);
        self.0 = rest;
        taken
    }

    pub fn int(&mut self, bytes: u64) -> u64 {
        self.take(bytes).iter().rev().fold(0, |number, &byte| number * 256 + u64::from(byte))
    }

    pub fn wide_varint(&mut self) -> u128 {
        let byte = u128::from(self.int(1));
        if byte < 128 { byte } else { byte - 128 + self.wide_varint() * 128 }
    }

    pub fn varint(&mut self) -> u64 {
        self.wide_varint().try_into().unwrap()
    }

    pub fn difference(&mut self) -> u64 {
        from_zigzag(self.wide_varint()) as u64
    }

    pub fn bytes(&mut self) -> &'a [u8] {
        let len = self.varint();
        self.take(len)
    }

    pub fn extent(&mut self) -> Extent {
        Extent { offset: self.varint(), len: self.varint(), crc: self.int(4) as u32 }
    }

    /// A varint count, and that many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.varint()).map(|_| item(self)).collect()
    }
}

/// Bytes, and the number of the next bit.
pub struct Bits<'a>(pub &'a [u8], pub u64);

impl Bits<'_> {
    pub fn field(&mut self, width: u64) -> u64 {
        self.1 += width;
        (self.1 - width..self.1)
            .rev()
            .fold(0, |field, bit| field << 1 | u64::from(self.0[bit as usize / 8] >> (bit % 8) & 1))
    }

    pub fn code(&mut self, order: u64) -> u64 {
        let zeros = (0..).take_while(|_| self.field(1) == 0).count() as u64;
        (1 << (zeros + order)) + self.field(zeros + order)
    }
}
