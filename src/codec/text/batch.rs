//! Plain strings, end to end in one buffer, each with its row.

/// The rows count from the first of their chunk.
#[derive(Clone, Default)]
pub(crate) struct Batch {
    rows: Vec<u16>,
    ends: Vec<usize>,
    bytes: Vec<u8>,
}

impl Batch {
    #[inline]
    pub fn push(&mut self, row: u16, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
        self.rows.push(row);
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.ends.clear();
        self.bytes.clear();
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The length of all the strings together.
    pub fn plain_bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn row(&self, index: usize) -> u16 {
        self.rows[index]
    }

    #[inline]
    pub fn string(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = (u16, &[u8])> {
        (0..self.len()).map(|index| (self.rows[index], self.string(index)))
    }

    pub fn strings(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.string(index))
    }
}
