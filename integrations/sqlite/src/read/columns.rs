//! The columns that a lookup reads together, packed into its plan's number.

/// A plan's number is a positive `int`. Its last bit stands for this column and all the later ones.
const LAST_BIT: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ColumnSet {
    pub bits: u32,
}

impl ColumnSet {
    pub const EMPTY: Self = Self { bits: 0 };

    /// Those of a table's `count` columns that SQLite's `colUsed` names, as far as the bits can say.
    pub fn from_used(used: u64, count: usize) -> Self {
        // SQLite sets every bit for an UPDATE, which reads few columns or none.
        if used == u64::MAX {
            return Self::EMPTY;
        }
        let is_used = |column: usize| used >> column.min(u64::BITS as usize - 1) & 1 != 0;
        let is_wanted = |&bit: &usize| if bit < LAST_BIT { is_used(bit) } else { (bit..count).all(is_used) };
        Self { bits: (0..count.min(LAST_BIT + 1)).filter(is_wanted).map(|bit| 1 << bit).sum() }
    }

    #[inline]
    pub fn contains(self, column: usize) -> bool {
        self.bits >> column.min(LAST_BIT) & 1 != 0
    }

    /// How many members come before `column`, if it is one.
    #[inline]
    pub fn position(self, column: usize) -> Option<usize> {
        let bit = column.min(LAST_BIT);
        self.contains(column).then(|| (self.bits & ((1 << bit) - 1)).count_ones() as usize + (column - bit))
    }
}
