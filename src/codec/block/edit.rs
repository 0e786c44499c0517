//! Changes one row of a block.

use super::amendments::Amendment;
use super::parts::{Parts, Summed};
use super::read::get_in_any_mode;
use super::sequence::{Spliced, splice};
use crate::codec::mode::deltas::{self, add_around};
use crate::codec::mode::posts::SPACING;
use crate::codec::mode::{Basis, Layout, marks};
use crate::codec::model::Coder;
use crate::codec::simd::Simd;
use crate::codec::spelling::{TARGET_BYTES, Target};

/// A block under this size joins a neighbour, if the two fit one.
pub const MIN_BYTES: usize = TARGET_BYTES / 4;
/// A dense block over this size splits. The writer's blocks stay under it.
const MAX_BYTES: usize = TARGET_BYTES * 3;

/// What [`set`] did.
pub enum Edit {
    InPlace,
    /// The buffer holds the block's replacement.
    Replaced,
    /// Nothing yet: the block must be decoded, changed and written again.
    Rewrite,
}

/// Sets `row` of a block of `len` rows, or appends one if `row` is `len`. Gives the old key,
/// which for an append means nothing.
pub fn set(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    len: usize,
    row: usize,
    key: u64,
    out: &mut Vec<u8>,
) -> (u64, Edit) {
    let (mode, target) = (&coder.model.mode, Target { at: row, len });
    out.clear();
    if mode.layout == Layout::Dense && mode.basis != Basis::Deltas {
        return set_alone(simd, coder, bytes, target, key, out);
    }
    let old = get_in_any_mode(simd, coder, bytes, target);
    // A row that the marks already imply can be appended for free.
    if old == key && (row < len || mode.layout != Layout::Dense) {
        return (old, Edit::InPlace);
    }
    let done = mode.is_amendable.then(|| {
        let block = Amendable { simd, coder, bytes, parts: Parts::parse(coder.model, bytes) };
        if target.is_append() { block.append(row, key, out) } else { block.change(target, old, key, out) }
    });
    (old, done.flatten().map_or(Edit::Rewrite, |()| Edit::Replaced))
}

/// Sets a row whose symbol depends on no other.
#[inline(always)]
fn set_alone(
    simd: Simd,
    coder: Coder<'_>,
    bytes: &mut [u8],
    target: Target,
    key: u64,
    out: &mut Vec<u8>,
) -> (u64, Edit) {
    let mode = &coder.model.mode;
    let (mut level, mut start) = (None, 0);
    if !mode.is_direct() {
        let parts = Parts::parse(coder.model, bytes);
        (level, start) = (Some(parts.line.level(target.at)), parts.starts.sequence);
        out.extend_from_slice(&bytes[..start]);
    }
    let value = mode.swap(key);
    let symbol = level.map_or(value, |level| deltas::symbol(value, level));
    let (old, spliced) = splice(simd, coder, &mut bytes[start..], target, symbol, out);
    let edit = match spliced {
        Spliced::InPlace => Edit::InPlace,
        Spliced::Replaced if out.len() <= MAX_BYTES && target.at < mode.max_entries() => Edit::Replaced,
        Spliced::Replaced | Spliced::Refused => Edit::Rewrite,
    };
    (mode.swap(level.map_or(old, |level| deltas::value(old, level))), edit)
}

/// A block of runs or of deltas with posts. Each method writes its replacement, or gives `None` if the
/// block must be coded again.
struct Amendable<'a> {
    simd: Simd,
    coder: Coder<'a>,
    bytes: &'a [u8],
    parts: Parts<'a>,
}

impl Amendable<'_> {
    fn change(&self, row: Target, old: u64, key: u64, out: &mut Vec<u8>) -> Option<()> {
        let mode = &self.coder.model.mode;
        let amended = self.parts.amendments.difference(self.simd, row.at);
        if mode.layout == Layout::Dense
            && amended == 0
            && self.shift(row, mode.swap(old), mode.swap(key), out).is_some()
        {
            return Some(());
        }
        out.clear();
        let difference = key.wrapping_sub(old).wrapping_add(amended);
        self.parts.amendments.write_with(Amendment { row: row.at, difference }, out)?;
        out.extend_from_slice(&self.bytes[self.parts.starts.marks..]);
        Some(())
    }

    /// Moves an entry from the value `old` to `new` by changing its delta and the next, if the model has both.
    fn shift(&self, entry: Target, old: u64, new: u64, out: &mut Vec<u8>) -> Option<()> {
        let Self { simd, coder, parts, .. } = self;
        (old != 0 && new != 0).then_some(())?;
        let rise = add_around(new, !old);
        let moved = |entry: Target, by: u64| {
            let symbol = Some(parts.sequence.get_alone(*simd, *coder, entry)).filter(|&symbol| symbol != 0)?;
            Some((entry, add_around(symbol, by))).filter(|&(_, symbol)| coder.model.code(symbol).is_some())
        };
        let next = Target { at: entry.at + 1, ..entry };
        let changes = [Some(moved(entry, rise)?), if next.is_append() { None } else { Some(moved(next, !rise)?) }];

        out.extend_from_slice(&self.bytes[..parts.starts.basis]);
        let is_post = next.at.is_multiple_of(SPACING) && next.at / SPACING <= parts.posts.count;
        self.write_posts(is_post.then_some((next.at / SPACING, new)), out);
        self.write_sequence(changes.into_iter().flatten(), out)
    }

    /// Adds an entry for `row`, which is the next.
    fn append(&self, row: usize, key: u64, out: &mut Vec<u8>) -> Option<()> {
        let Self { simd, coder, parts, .. } = self;
        let mode = &coder.model.mode;
        let len = if mode.layout == Layout::Dense { row } else { parts.marks.len };
        (1..mode.max_entries()).contains(&len).then_some(())?;
        out.extend_from_slice(&self.bytes[..parts.starts.marks]);
        if mode.layout != Layout::Dense {
            let mut rows = Vec::with_capacity(len + 1);
            parts.marks.decode(0, &mut rows);
            rows.push(row as u32);
            rows.is_sorted_by(|a, b| a < b).then(|| marks::write(&rows, 0, out))?;
        }
        let mut symbol = mode.swap(key);
        if mode.has_posts() {
            let Summed { running, .. } = parts.sum(*simd, *coder, Target { at: len - 1, len });
            symbol = deltas::symbol(symbol, running);
            let number = parts.posts.count + 1;
            self.write_posts((len == number * SPACING).then_some((number, running)), out);
        }
        self.write_sequence([(Target { at: len, len }, symbol)].into_iter(), out)
    }

    /// Appends the posts, with a new value for one of them or for the next.
    fn write_posts(&self, change: Option<(usize, u64)>, out: &mut Vec<u8>) {
        let Parts { posts, starts, .. } = &self.parts;
        match change {
            Some((number, value)) => posts.write_with(number, value, self.coder.model.grid, out),
            None => out.extend_from_slice(&self.bytes[starts.basis..starts.sequence]),
        }
    }

    /// Appends the sequence with new symbols. They are spliced into a copy, as a later one may be refused.
    fn write_sequence(&self, changes: impl Iterator<Item = (Target, u64)>, out: &mut Vec<u8>) -> Option<()> {
        let start = out.len();
        out.extend_from_slice(&self.bytes[self.parts.starts.sequence..]);
        let mut copy = [0; MAX_BYTES];
        for (target, symbol) in changes {
            let copy = copy.get_mut(..out.len() - start)?;
            copy.copy_from_slice(&out[start..]);
            out.truncate(start);
            match splice(self.simd, self.coder, copy, target, symbol, out).1 {
                Spliced::InPlace => out.extend_from_slice(copy),
                Spliced::Replaced => {}
                Spliced::Refused => return None,
            }
        }
        Some(())
    }
}
