//! The parts of a block of any mode, and the key of one entry.

use super::amendments::Amendments;
use super::sequence::Sequence;
use crate::codec::mode::deltas::{self, add_around};
use crate::codec::mode::posts::SPACING;
use crate::codec::mode::{Basis, Layout, Line, Marks, Posts};
use crate::codec::model::{Coder, Model};
use crate::codec::simd::{FEW, Simd};
use crate::codec::spelling::Target;
use crate::wire::Reader;

const _: () = assert!(SPACING / 2 <= FEW, "the deltas between an entry and the nearer post are few");

/// Those that the mode lacks are empty.
pub struct Parts<'a> {
    pub amendments: Amendments<'a>,
    pub marks: Marks<'a>,
    pub posts: Posts<'a>,
    pub line: Line,
    pub sequence: Sequence<'a>,
    pub starts: Starts,
}

/// Where the parts start in the block, in bytes.
#[derive(Clone, Copy)]
pub struct Starts {
    pub marks: usize,
    pub basis: usize,
    pub sequence: usize,
}

/// An entry of a block of deltas.
#[derive(Clone, Copy)]
pub struct Summed {
    pub is_null: bool,
    /// The running value after it, which is its own unless it is null.
    pub running: u64,
}

impl Summed {
    #[inline(always)]
    pub fn value(self) -> u64 {
        if self.is_null { 0 } else { self.running }
    }
}

impl<'a> Parts<'a> {
    #[inline(always)]
    pub fn parse(model: &Model, bytes: &'a [u8]) -> Self {
        let (mode, reader) = (&model.mode, &mut Reader(bytes));
        let amendments = if mode.is_amendable { Amendments::read(reader) } else { None }.unwrap_or_default();
        let marks_start = bytes.len() - reader.0.len();
        let marks = if mode.layout == Layout::Dense { None } else { Marks::read(reader) }.unwrap_or_default();
        let basis_start = bytes.len() - reader.0.len();
        let (mut posts, mut line) = (Posts::default(), Line::default());
        match mode.basis {
            Basis::Direct => {}
            Basis::Deltas if mode.has_posts() => posts = Posts::read(reader, model.grid).unwrap_or_default(),
            Basis::Deltas => posts = Posts::of_anchor(deltas::read_anchor(reader, mode.anchor_base()).unwrap_or(0)),
            Basis::Lines { .. } => line = Line::read(reader, model.grid).unwrap_or_default(),
        }
        let starts = Starts { marks: marks_start, basis: basis_start, sequence: bytes.len() - reader.0.len() };
        Self { amendments, marks, posts, line, sequence: Sequence::parse(reader.0), starts }
    }

    /// Adds up the deltas between an entry and the nearer post.
    #[inline(always)]
    pub fn sum(&self, simd: Simd, coder: Coder<'_>, Target { at, len }: Target) -> Summed {
        let number = ((at + SPACING / 2) / SPACING).min(self.posts.count);
        let (post, mut running) = (number * SPACING, self.posts.get(number));
        // Which way it goes is as random as the row, so both ways take the same steps.
        let is_before = at < post;
        let (mut first, end) = (at.min(post), post.max(at + 1));
        while end - first > FEW {
            running = add_around(running, self.sequence.add_few(simd, coder, Target { at: first, len }, FEW, 0).all);
            first += FEW;
        }
        let added = self.sequence.add_few(simd, coder, Target { at: first, len }, end - first, at - first);
        let change = std::hint::select_unpredictable(is_before, add_around(!added.all, added.own), added.all);
        Summed { is_null: added.is_null, running: add_around(running, change) }
    }

    /// The key of a row as the entries give it, before any amendment. `row.len` may be zero.
    #[inline(always)]
    pub fn unamended(&self, simd: Simd, coder: Coder<'_>, row: Target) -> u64 {
        let mode = &coder.model.mode;
        let entry = match mode.layout {
            Layout::Dense => row,
            layout => match (self.marks.count_up_to(simd, row.at), layout) {
                ((_, false), Layout::Sparse(dominant)) => return dominant,
                ((count, _), _) => Target { at: count.saturating_sub(1), len: self.marks.len },
            },
        };
        if mode.basis == Basis::Deltas {
            return mode.swap(self.sum(simd, coder, entry).value());
        }
        let symbol = self.sequence.get(simd, coder, entry);
        mode.swap(if mode.is_direct() { symbol } else { deltas::value(symbol, self.line.level(entry.at)) })
    }
}
