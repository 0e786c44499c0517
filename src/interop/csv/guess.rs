//! The choice of a type for numbers or moments, for formats that have one notation of each.

use super::evidence::Evidence;
use super::options::DecimalMark;
use super::records::{Cell, NO_DELIMITER};
use crate::DataType;

#[derive(Default)]
pub(in crate::interop) struct Guess(Evidence);

impl Guess {
    pub fn add(&mut self, text: &str) {
        self.0.add_value(Cell { text, quoted: false }, 0, NO_DELIMITER, None);
    }

    /// The type that holds every text as a number, if one does.
    pub fn number_type(&self) -> Option<DataType> {
        let numbers = self.0.numbers[DecimalMark::Point as usize];
        numbers.data_type().ok().filter(|_| numbers.count == self.0.values)
    }

    /// The same as dates or times, which must have one meaning.
    pub fn moment_type(&self) -> Option<DataType> {
        let is_clear = self.0.moments.iter().all(|moments| moments.count == self.0.values);
        self.0.moments[0].data_type().ok().filter(|_| is_clear && self.0.first_two_way.is_none())
    }
}
