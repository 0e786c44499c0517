//! What the cells of one column could be. Each reading counts the cells it accepts, so it fits the column when it
//! has counted them all.

use super::amounts;
use super::dates::{DateNotation, Moments, Pattern};
use super::numbers::{Fit, GROUP_DIGITS, Numbers};
use super::options::DecimalMark;
use super::quoting::is_null_marker;
use super::records::Cell;
use crate::interop::text::moment::{Moment, Order, iso_date};
use crate::interop::text::number::ShortNumber;
use crate::interop::text::{excerpt, parse_bytes};

/// Once this many more cells are text than are not, the rest of a block need not be looked at.
const CLEAR_LEAD: u64 = 16;

/// A message shows less of a cell than this.
const EXAMPLE_CHARACTERS: usize = 64;

/// A cell to show in a message.
#[derive(Clone, Debug)]
pub(super) struct Example {
    pub line: u64,
    /// The start of it, if it is long.
    pub text: String,
}

impl Example {
    pub fn new(line: u64, text: &str) -> Self {
        Self { line, text: text.chars().take(EXAMPLE_CHARACTERS).collect() }
    }

    pub fn is_whole(&self) -> bool {
        self.text.chars().count() < EXAMPLE_CHARACTERS
    }
}

impl std::fmt::Display for Example {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} on line {}", excerpt(&self.text), self.line)
    }
}

#[inline]
fn keep_first(slot: &mut Option<Example>, line: u64, text: &str) {
    slot.get_or_insert_with(|| Example::new(line, text));
}

#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The cells that are not null under any type.
    pub values: u64,
    /// Some value is not in quotes.
    pub bare: bool,
    /// Some cell is in quotes though it has no delimiter in it.
    pub needless_quotes: bool,
    /// Cells such as `NA`.
    pub markers: u64,
    pub first_marker: Option<Example>,
    /// The values that no reading accepts.
    pub texts: u64,
    pub first_text: Option<Example>,
    pub bools: u64,
    pub bytes: u64,
    /// By [`DecimalMark`].
    pub numbers: [Numbers; 2],
    pub first_inexact: Option<Example>,
    pub first_marked: Option<Example>,
    /// A number such as 4.10.
    pub first_zero_ended: Option<Example>,
    /// A number such as 12E3.
    pub first_like_code: Option<Example>,
    /// A number that [`amounts::bare`] changes.
    pub first_amount: Option<Example>,
    /// By [`Order`].
    pub moments: [Moments; 2],
    pub patterned: Moments,
    /// A date that has a different meaning in each order.
    pub first_two_way: Option<Example>,
    scratch: String,
}

/// Whether one such cell makes its whole column text.
pub(in crate::interop) fn is_plainly_text(text: &str) -> bool {
    !text.is_empty() && !is_null_marker(text) && !Evidence::default().accepts(text.trim_ascii(), 0)
}

impl Evidence {
    /// Takes a cell that is null unless the column is text.
    pub fn add_marker(&mut self, cell: Cell<'_>, line: u64) {
        if cell.quoted && cell.text.is_empty() {
            self.needless_quotes = true;
        } else {
            self.markers += 1;
            keep_first(&mut self.first_marker, line, cell.text);
        }
    }

    #[inline]
    pub fn is_clearly_text(&self) -> bool {
        2 * self.texts > self.values + CLEAR_LEAD
    }

    /// Adds the evidence of the cells that follow.
    pub fn merge(&mut self, later: Self) {
        self.values += later.values;
        self.bare |= later.bare;
        self.needless_quotes |= later.needless_quotes;
        self.markers += later.markers;
        self.texts += later.texts;
        self.bools += later.bools;
        self.bytes += later.bytes;
        self.numbers.iter_mut().zip(&later.numbers).for_each(|(numbers, later)| numbers.add(later));
        self.moments.iter_mut().zip(&later.moments).for_each(|(moments, later)| moments.merge(later));
        self.patterned.merge(&later.patterned);
        for (first, later) in [
            (&mut self.first_marker, later.first_marker),
            (&mut self.first_text, later.first_text),
            (&mut self.first_inexact, later.first_inexact),
            (&mut self.first_marked, later.first_marked),
            (&mut self.first_zero_ended, later.first_zero_ended),
            (&mut self.first_like_code, later.first_like_code),
            (&mut self.first_amount, later.first_amount),
            (&mut self.first_two_way, later.first_two_way),
        ] {
            *first = first.take().or(later);
        }
    }

    /// Does what [`Self::add_value`] would for a cell with no quotes, if that is little more than to count it.
    #[inline(always)]
    pub fn count_usual(&mut self, text: &[u8]) -> bool {
        let [point, comma] = &mut self.numbers;
        if point.count > 0 {
            let Some(short) = ShortNumber::scan(text).filter(|short| point.covers(short)) else { return false };
            match short.fraction_len {
                0 if comma.covers(&short) => comma.count += 1,
                0 | GROUP_DIGITS => return false,
                _ => {}
            }
            point.count += 1;
        } else {
            let Some(days) = text.try_into().ok().and_then(iso_date) else { return false };
            self.moments.iter_mut().for_each(|moments| moments.add_date(days));
        }
        self.values += 1;
        self.bare = true;
        true
    }

    pub fn add_value(&mut self, cell: Cell<'_>, line: u64, delimiter: u8, pattern: Option<Pattern<'_>>) {
        self.values += 1;
        self.bare |= !cell.quoted;
        self.needless_quotes |= cell.quoted && !cell.text.as_bytes().contains(&delimiter);
        if pattern.is_none() && self.accepts_usual(cell.text, line) {
            return;
        }
        self.add_any(cell, line, pattern);
    }

    pub fn add_amount(&mut self, cell: Cell<'_>, line: u64, delimiter: u8) {
        let bare = amounts::bare(cell.text);
        if bare != cell.text {
            keep_first(&mut self.first_amount, line, cell.text);
        }
        self.add_value(Cell { text: &bare, ..cell }, line, delimiter, None);
    }

    /// A quick way to what [`Self::accepts`] does with the most common notations. It leaves any other alone.
    #[inline(always)]
    fn accepts_usual(&mut self, text: &str, line: u64) -> bool {
        if let Some(short) = ShortNumber::scan(text.as_bytes()) {
            let Some(one) = Numbers::of_short(&short) else { return false };
            self.numbers[DecimalMark::Point as usize].add(&one);
            if one.marked {
                keep_first(&mut self.first_marked, line, text);
            }
            if one.zero_ended {
                keep_first(&mut self.first_zero_ended, line, text);
            }
            Numbers::of_short_with_comma(&short).inspect(|one| self.numbers[DecimalMark::Comma as usize].add(one));
            true
        } else if let Some(moment) = Moment::scan_iso(text) {
            self.moments.iter_mut().for_each(|moments| moments.add(&moment));
            true
        } else {
            false
        }
    }

    fn add_any(&mut self, cell: Cell<'_>, line: u64, pattern: Option<Pattern<'_>>) {
        let text = cell.text.trim_ascii();
        let patterned = pattern.and_then(|pattern| DateNotation::Pattern(pattern).scan(text));
        patterned.inspect(|moment| self.patterned.add(moment));
        if !self.accepts(text, line) && patterned.is_none() {
            self.texts += 1;
            keep_first(&mut self.first_text, line, cell.text);
        }
    }

    #[inline]
    fn accepts(&mut self, text: &str, line: u64) -> bool {
        if self.accepts_number(text, line) || self.accepts_moment(text, line) {
            return true;
        }
        let is_bool = text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false");
        let is_bytes = parse_bytes(text).is_some();
        self.bools += u64::from(is_bool);
        self.bytes += u64::from(is_bytes);
        is_bool || is_bytes
    }

    #[inline]
    fn accepts_number(&mut self, text: &str, line: u64) -> bool {
        let readings = if DecimalMark::Comma.is_plain(text) {
            [Numbers::of(text, false); 2]
        } else {
            [DecimalMark::Point, DecimalMark::Comma].map(|mark| {
                if mark.is_plain(text) {
                    return Numbers::of(text, false);
                }
                let grouped = mark.standardise(text, &mut self.scratch)?;
                Numbers::of(&self.scratch, grouped)
            })
        };
        for (numbers, one) in self.numbers.iter_mut().zip(&readings) {
            let Some(one) = one else { continue };
            numbers.add(one);
            if one.fit != Fit::Exact {
                keep_first(&mut self.first_inexact, line, text);
            }
            if one.marked || one.grouped {
                keep_first(&mut self.first_marked, line, text);
            }
            if one.zero_ended {
                keep_first(&mut self.first_zero_ended, line, text);
            }
            if one.exponent && text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
                keep_first(&mut self.first_like_code, line, text);
            }
        }
        readings.iter().any(Option::is_some)
    }

    fn accepts_moment(&mut self, text: &str, line: u64) -> bool {
        // 10:30 is as often a score, a ratio or minutes and seconds as it is a time of day.
        if text.len() <= "10:30".len() {
            return false;
        }
        let readings = match Moment::scan(text, None) {
            Some(moment) => [Some(moment); 2],
            None => [Order::DayFirst, Order::MonthFirst].map(|order| Moment::scan(text, Some(order))),
        };
        if matches!(readings, [Some(first), Some(second)] if first != second) {
            keep_first(&mut self.first_two_way, line, text);
        }
        for (moments, moment) in self.moments.iter_mut().zip(&readings) {
            moment.inspect(|moment| moments.add(moment));
        }
        readings.iter().any(Option::is_some)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::interop::text::tests::near_usual;

    fn shown(mut evidence: Evidence) -> String {
        evidence.scratch.clear();
        format!("{evidence:?}")
    }

    #[test]
    fn the_quick_way_and_merged_blocks_give_the_evidence_of_the_general_way() {
        let mut rng = StdRng::seed_from_u64(2);
        for _ in 0..10_000 {
            let texts: Vec<String> = (0..rng.random_range(1..20)).map(|_| near_usual(&mut rng)).collect();
            let [mut expected, mut merged, mut block] = [(); 3].map(|()| Evidence::default());
            for (line, text) in (1..).zip(&texts) {
                let cell = Cell { text, quoted: false };
                (expected.values, expected.bare) = (line, true);
                expected.add_any(cell, line, None);
                if !block.count_usual(text.as_bytes()) {
                    block.add_value(cell, line, b',', None);
                }
                if rng.random_bool(0.1) {
                    merged.merge(std::mem::take(&mut block));
                }
            }
            merged.merge(block);
            assert_eq!(shown(merged), shown(expected), "{texts:?}");
        }
    }
}
