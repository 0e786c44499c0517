//! Changes a series: by updates that are pending, at once, or in bulk.

use super::state::Series;
use crate::array::lane::{Chunk, Lane};
use crate::array::rebuild::{self, Effort};
use crate::array::rows::{CHUNK_ROWS, MAX_ROWS, locate};
use crate::array::text::{Loader, OWN, Review};
use crate::array::workers;
use crate::codec::text::Edit;
use crate::error::{Error, InvalidKind, Result};
use crate::extent::Outlet;
use crate::value::{Borrowed, Cell, Element, Form, Input, Value};

/// A load codes its own text in batches of about this size.
const OWN_BATCH_BYTES: usize = 1 << 20;

/// How much a change does to free strings, beyond what follows from its own size. A sweep frees the rest.
const TIDY_WORK: u64 = 64 << 10;

fn check_len(len: u64) -> Result<()> {
    Error::check_limit("the rows in a column", len, MAX_ROWS)
}

impl Series {
    /// The keys of `cell` in the two lanes. If a string gets [`OWN`], its row must also be given the text.
    #[inline(always)]
    fn keys(&mut self, cell: Cell<'_>) -> Result<[u64; 2]> {
        match (cell, &mut self.text) {
            (Cell::Bytes(string), Some(text)) => Ok([text.key_for(string)?, 0]),
            (Cell::Rank(0), Some(_)) => Ok([0; 2]),
            (Cell::Rank(rank), None)
                if self.form == Form::Wide || rank >> 64 == 0 || (self.form == Form::Brimming && rank == 1 << 64) =>
            {
                Ok([rank as u64, (rank >> 64) as u64])
            }
            _ => Err(Error::WrongType { expected: self.ty.to_string(), found: "a value of another type".into() }),
        }
    }

    /// As [`Self::keys`], for any number of rows, which then take no space. A review leaves them where they are.
    fn shared_keys(&mut self, cell: Cell<'_>) -> Result<[u64; 2]> {
        match (cell, &mut self.text) {
            (Cell::Bytes(string), Some(text)) => Ok([text.dictionary.intern(string)?, 0]),
            _ => self.keys(cell),
        }
    }

    /// The one key of `cell`, which for a string stays its key for good.
    pub(in crate::array) fn pin(&mut self, cell: Cell<'_>) -> Result<u64> {
        let [key, 0] = self.shared_keys(cell)? else {
            return Err(InvalidKind::Argument.error("a fixed model cannot hold a value of over 64 bits"));
        };
        self.text.iter_mut().for_each(|text| text.dictionary.keeps_idle = true);
        Ok(key)
    }

    /// Refuses a value that the series' fixed model, if it has one, lacks.
    #[inline]
    pub(in crate::array) fn check_fixed(&self, cell: Cell<'_>) -> Result<()> {
        let Some(id) = self.lanes[0].fixed else { return Ok(()) };
        let key = match (cell, &self.text) {
            (Cell::Bytes(string), Some(text)) => text.dictionary.find(string)?,
            (Cell::Rank(rank), _) => rank.try_into().ok(),
            (Cell::Bytes(_), None) => None,
        };
        match key {
            Some(key) if !self.lanes[0].models.coder(id)?.model.lacks(key) => Ok(()),
            _ => Err(InvalidKind::Argument
                .error(format!("{:?} is not in the array's fixed model", Value::from_cell(cell, &self.ty)))),
        }
    }

    /// Checks that `row` is there or is the next, and gives the keys to write to it.
    #[inline(always)]
    fn prepare(&mut self, row: u64, cell: Cell<'_>) -> Result<[Option<u64>; 2]> {
        if row == self.len { check_len(row + 1) } else { self.check_row(row) }?;
        let [low, high] = self.keys(cell)?;
        let old_high = if self.lanes[1].is_blank() { 0 } else { self.lanes[1].get_alone(row)? };
        if high != old_high {
            // Growing by whole chunks keeps the cost of the zeros between two high halves constant.
            self.lanes[1].grow((row + 1).next_multiple_of(CHUNK_ROWS as u64), 0)?;
        }
        self.len = self.len.max(row + 1);
        Ok([Some(low), (high != old_high).then_some(high)])
    }

    /// Sets `row`, or appends it if it is the next, by an update that waits for a sweep.
    pub fn defer(&mut self, row: u64, cell: Cell<'_>) -> Result<()> {
        let mut keys = self.prepare(row, cell)?;
        if let (Some(OWN), Cell::Bytes(string), Some(text)) = (keys[0], cell, &mut self.text) {
            keys[0] = Some(text.waiting_key_for(string));
        }
        for (lane, key) in self.lanes.iter_mut().zip(keys) {
            key.into_iter().for_each(|key| lane.pending.insert(row, key));
        }
        Ok(())
    }

    /// Sets `row`, or appends it if it is the next, in a series that has no pending update. Tells
    /// `after` of each lane that it changed: its number, the lane, and the old and new keys.
    #[inline]
    pub(in crate::array) fn set(
        &mut self,
        row: u64,
        cell: Cell<'_>,
        buffer: &mut Vec<u8>,
        mut after: impl FnMut(usize, &mut Lane, Option<u64>, u64) -> Result<()>,
    ) -> Result<()> {
        let keys = self.prepare(row, cell)?;
        for (number, (lane, key)) in self.lanes.iter_mut().zip(keys).enumerate() {
            let Some(key) = key else { continue };
            let old = lane.set(row, key, buffer)?;
            if let Some(text) = &mut self.text {
                text.recount(old, key)?;
                if key == OWN || old == Some(OWN) {
                    let (chunk, at) = locate(row);
                    let string = if let (OWN, Cell::Bytes(string)) = (key, cell) { Some(string) } else { None };
                    text.edit_own(chunk, &[Edit { row: at as u16, string }])?;
                }
                text.tidy(lane, TIDY_WORK)?;
            }
            after(number, lane, old, key)?;
        }
        Ok(())
    }

    /// Stages `values` after the last row. After an error, some of them may be there.
    pub fn append<T, I: Input<T>>(&mut self, mut values: impl Iterator<Item = I>) -> Result<()> {
        if self.text.is_some() {
            return self.append_strings(values, 1);
        }
        let ty = self.ty.clone();
        let (mut lows, mut highs) = (Vec::new(), Vec::new());
        loop {
            let room = CHUNK_ROWS - locate(self.len).1;
            lows.clear();
            highs.clear();
            if self.form == Form::Narrow {
                low_keys(values.by_ref().take(room), &ty, &mut lows)?;
            } else {
                for value in values.by_ref().take(room) {
                    let [low, high] = self.keys(value.to_cell(&ty)?)?;
                    if high != 0 {
                        highs.resize(lows.len(), 0);
                        highs.push(high);
                    }
                    lows.push(low);
                }
            }
            self.stage(&lows, &highs)?;
            if lows.len() < room {
                return Ok(());
            }
        }
    }

    /// As [`Self::append`], for a series of strings. Their own text is coded on `threads`.
    pub fn append_strings<T, I: Input<T>>(&mut self, values: impl Iterator<Item = I>, threads: usize) -> Result<()> {
        let ty = self.ty.clone();
        let mut values = values.peekable();
        let mut loader = Loader::default();
        while values.peek().is_some() {
            let (chunk, first) = locate(self.len);
            for (at, value) in (first..CHUNK_ROWS).zip(&mut values) {
                match (value.to_cell(&ty)?, &mut self.text) {
                    (Cell::Bytes(string), Some(text)) => loader.push(text, at, string)?,
                    (cell, _) => loader.keys.push(self.keys(cell)?[0]),
                }
                if loader.own_bytes() >= OWN_BATCH_BYTES {
                    break;
                }
            }
            self.stage(&loader.keys, &[])?;
            loader.flush(self.text.as_mut().expect("the caller has checked the type"), chunk, threads)?;
        }
        Ok(())
    }

    fn stage(&mut self, lows: &[u64], highs: &[u64]) -> Result<()> {
        check_len(self.len + lows.len() as u64)?;
        for (lane, keys) in self.lanes.iter_mut().zip([lows, highs]).filter(|lane| !lane.1.is_empty()) {
            lane.end_at(self.len)?;
            lane.stage(keys)?;
        }
        self.len += lows.len() as u64;
        Ok(())
    }

    /// As [`Self::append`], on several threads where the type allows.
    pub fn append_slice<T, I: Input<T> + Sync>(&mut self, values: &[I], threads: usize) -> Result<()> {
        check_len(self.len + values.len() as u64)?;
        if self.text.is_some() {
            return self.append_strings(values.iter().map(Borrowed), threads);
        }
        let head = if self.form == Form::Narrow && !self.lanes[0].has_tally() {
            self.len.wrapping_neg() as usize % CHUNK_ROWS
        } else {
            usize::MAX
        };
        let (head, rest) = values.split_at(head.min(values.len()));
        let (whole, tail) = rest.as_chunks::<CHUNK_ROWS>();
        self.append(head.iter().map(Borrowed))?;
        let chunks = workers::map(&mut vec![Vec::new(); threads.max(1)], 0..whole.len(), |keys, number| {
            keys.clear();
            low_keys(whole[number].iter().map(Borrowed), &self.ty.clone(), keys)?;
            Ok(Chunk::staged(keys))
        })?;
        for chunk in chunks {
            self.lanes[0].end_at(self.len)?;
            self.lanes[0].replace(locate(self.len).0, chunk)?;
            self.len += CHUNK_ROWS as u64;
        }
        self.append(tail.iter().map(Borrowed))
    }

    /// The heap that a save would free.
    pub fn staged_bytes(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.staged_bytes).sum::<u64>()
            + self.text.as_ref().map_or(0, |text| text.staged_bytes())
    }

    /// Whether most of that is strings.
    pub fn has_staged_text(&self) -> bool {
        self.text.as_ref().is_some_and(|text| text.staged_bytes() > self.lanes[0].staged_bytes)
    }

    /// Fits models to the staged rows, and codes them.
    pub fn encode_staged(&mut self, threads: usize, mut outlet: Outlet<'_>) -> Result<()> {
        if let ([lane @ Lane { first_staged: Some(_), .. }, _], Some(text)) = (&mut self.lanes, &mut self.text) {
            // The first rows are reviewed before they are stored. Later ones wait for a sweep, which can pace it.
            if lane.first_staged == Some(0) && text.is_mostly_staged()? && text.wants_review(lane, Effort::Closing)? {
                Review::new(lane, text, Effort::Closing)?.on_threads(threads).finish(lane, text)?;
                text.watch_load();
            }
            text.tidy(lane, TIDY_WORK + text.staged_bytes() + lane.staged_bytes)?;
        }
        self.lanes.iter_mut().try_for_each(|lane| rebuild::encode_staged(lane, threads, outlet.as_deref_mut()))
    }

    /// Drops the rows from `len` on, or adds rows of `fill` up to it.
    pub fn resize(&mut self, len: u64, fill: Cell<'_>) -> Result<()> {
        check_len(len)?;
        if len > self.len {
            let keys = self.shared_keys(fill)?;
            for (number, (lane, key)) in self.lanes.iter_mut().zip(keys).enumerate() {
                if number == 0 || key != 0 {
                    lane.end_at(self.len)?;
                    lane.grow(len, key)?;
                }
            }
            self.text.as_mut().map_or(Ok(()), |text| text.count(keys[0], (len - self.len) as i64))?;
        } else {
            let [lows, highs] = &mut self.lanes;
            match &mut self.text {
                Some(text) => {
                    lows.truncate(len, Some(&mut |key, count| text.count(key, -(count as i64))))?;
                    text.truncate(len)?;
                }
                None => lows.truncate(len, None)?,
            }
            highs.truncate(len, None)?;
        }
        self.len = len;
        Ok(())
    }
}

/// Appends the keys of values whose ranks fit one lane.
#[inline(always)]
fn low_keys<T, I: Input<T>>(
    values: impl Iterator<Item = I>,
    ty: &crate::value::ColumnType,
    out: &mut Vec<u64>,
) -> Result<()> {
    // With no early exit, and a type whose values cannot fail, this loop vectorises.
    let mut failure = None;
    out.extend(values.map(|value| match value.to_cell(ty) {
        Ok(Cell::Rank(rank)) => rank as u64,
        other => {
            failure.get_or_insert(
                other.err().unwrap_or_else(|| Error::WrongType { expected: ty.to_string(), found: "a string".into() }),
            );
            0
        }
    }));
    failure.map_or(Ok(()), Err)
}
