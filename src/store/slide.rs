//! Slides, which close the holes in the page file.
//!
//! A *slide* moves the extents down in address order, a step and a root at a time, so that the holes
//! gather and leave by the file's end. To *pack* the file is to slide until next to none is left. The
//! holes alone say where to go on, so a later handle can take either up.

use std::time::Duration;

use super::writer::{LogFate, Writer};
use crate::error::Result;

/// A packed file has holes of at most one part in this many of what is in use.
const PACKED_PARTS: u64 = 500;
/// A hole of one part in this many of the least step holds a chunk of 16 bits a row.
const WIDE_HOLE_PARTS: u64 = 4;
/// Moving an extent rewrites its parents, which leaves a few small holes for another pass.
const PACKING_PASSES: usize = 3;
/// A slide may move what did not fit below a second time, and needs a few steps even in a tiny file.
const MOVES_PER_BYTE: u64 = 2;
const SPARE_STEPS: u64 = 4;
/// How long `compact` pauses, and how often before each step, for short-lived snapshots to let go.
const READER_PAUSE: Duration = Duration::from_millis(1);
const READER_PAUSES: usize = 50;

pub(super) struct Slide {
    /// What starts below this has been moved, or need not be.
    pub cursor: u64,
    /// Snapshots can keep a slide from ever reaching the end, so it gives up after so many steps.
    steps_left: u64,
}

/// How far packing has come.
pub(super) struct Packing {
    slide: Option<Slide>,
    passes_left: usize,
    waits_for_readers: bool,
}

impl Packing {
    pub fn new() -> Self {
        Self { slide: None, passes_left: PACKING_PASSES, waits_for_readers: false }
    }

    pub fn patient() -> Self {
        Self { waits_for_readers: true, ..Self::new() }
    }
}

impl Writer {
    pub fn hole_bytes(&self) -> u64 {
        let live = self.pager.live();
        live.end() - live.bytes()
    }

    /// The size of the holes that most extents fit in.
    pub fn wide_hole_bytes(&self) -> u64 {
        let sizes = self.pager.live().gaps().map(|gap| gap.end - gap.start);
        sizes.filter(|&bytes| bytes >= self.tuning.step_bytes / WIDE_HOLE_PARTS).sum()
    }

    /// Starts past the lowest holes, as long as they make up half of what a packed file may have.
    pub fn new_slide(&self) -> Slide {
        let live = self.pager.live();
        let mut skipped = 0;
        let first_hole = live.gaps().find(|gap| {
            skipped += gap.end - gap.start;
            skipped > self.live_bytes / PACKED_PARTS / 2
        });
        let cursor = first_hole.map_or(live.end(), |gap| gap.start);
        Slide { cursor, steps_left: MOVES_PER_BYTE * self.live_bytes / self.step_bytes() + SPARE_STEPS }
    }

    /// Moves about the last `bytes` of the file to the holes further down, until something fits none.
    pub fn slide_end(&mut self, mut bytes: u64) -> Result<()> {
        self.log.drain()?;
        while bytes > 0 && !self.pager.has_old_pins() {
            let (end, carry) = (self.pager.live().end(), self.pager.root().carry.range());
            let mut start = self.pager.live().start_of_last(bytes.min(self.step_bytes()));
            if carry.contains(&start) && carry.end - carry.start <= bytes {
                start = carry.start;
            }
            let written_before = self.written_bytes;
            self.publish_moving(Some(start..end), LogFate::Keep)?;
            bytes = bytes.saturating_sub(self.written_bytes - written_before);
            let new_end = self.pager.live().end();
            if new_end > end {
                // What fitted no hole has gone past the end, and comes back to where it was.
                self.publish_moving(Some(end..new_end), LogFate::Keep)?;
            }
            if new_end >= end {
                break;
            }
        }
        self.pager.trim()
    }

    /// Vacates the next step's worth of the file. What does not fit below goes to the end, which
    /// widens the hole for the steps that follow. True when the slide is finished.
    pub fn slide_step(&mut self, slide: &mut Slide) -> Result<bool> {
        if let Some(window) = self.pager.live().window(slide.cursor, self.step_bytes()) {
            slide.cursor = window.end;
            slide.steps_left -= 1;
            self.publish_moving(Some(window), LogFate::Keep)?;
        }
        Ok(slide.steps_left == 0 || slide.cursor >= self.pager.live().end())
    }

    /// Goes on with the packing, if there is one, until about `budget` bytes have moved, and takes them
    /// off it. It gives up while an old snapshot keeps the space that would be freed.
    pub fn pack(&mut self, budget: &mut u64) -> Result<()> {
        let Some(mut packing) = self.packing.take() else { return Ok(()) };
        loop {
            let mut slide = match packing.slide.take() {
                Some(slide) => slide,
                None if packing.passes_left == 0 || self.hole_bytes() <= self.live_bytes / PACKED_PARTS => break,
                None => {
                    packing.passes_left -= 1;
                    self.new_slide()
                }
            };
            if *budget == 0 {
                self.packing = Some(Packing { slide: Some(slide), ..packing });
                break;
            }
            // Until the newest commit is shown, readers hold the state before it.
            self.log.drain()?;
            for _ in (0..READER_PAUSES).take_while(|_| packing.waits_for_readers && self.pager.has_old_pins()) {
                std::thread::sleep(READER_PAUSE);
            }
            if self.pager.has_old_pins() {
                break;
            }
            *budget = budget.saturating_sub(self.step_bytes());
            packing.slide = (!self.slide_step(&mut slide)?).then_some(slide);
        }
        self.pager.trim()
    }
}
