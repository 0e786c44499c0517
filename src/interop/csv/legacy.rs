//! Guesses the encoding of text that is not UTF-8.
//!
//! `chardetng` proposes one. It needs more text than a small table has, and knows neither the Mac's nor those of DOS,
//! so each candidate must also give words that are spelled as words are. If several do, the caller is asked.

use std::collections::HashSet;
use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{MACINTOSH, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257};

use super::advice::flag;
use super::charset::{CP850, CP852, Charset};
use super::spelling::{Letters, is_garbled};
use crate::interop::text::excerpt;
use crate::interop::transfer::read_error;
use crate::{InvalidKind, Result};

/// How much text is looked at in one piece.
const PIECE_BYTES: u64 = 1 << 20;
/// The distinct words that are kept to judge by take this much at most, and each a small part of it.
const MAX_KEPT_BYTES: usize = 64 << 10;
const MAX_WORD_BYTES: usize = 4 << 10;
/// The bytes that mean nothing in Windows-1252.
const UNASSIGNED: [u8; 5] = [0x81, 0x8d, 0x8f, 0x90, 0x9d];
/// Text may have this many stray control characters, or one for each `RUNS_PER_CONTROL` runs of accented letters.
const STRAY_CONTROLS: u64 = 8;
const RUNS_PER_CONTROL: u64 = 20;
/// A few pairs of Windows-1252 letters are valid UTF-8 by chance, but not one in this many.
const RUNS_PER_CHANCE_UTF8: u64 = 100;
/// The same for any other encoding.
const RUNS_PER_CHANCE_UTF8_ELSEWHERE: u64 = 4;
/// In a Western language, the mean run of accented letters is no longer than this.
const WESTERN_RUN_BYTES: u64 = 2;
/// In its right encoding, no more than one word in this many looks garbled.
const WORDS_PER_GARBLED: usize = 8;
/// From this many bytes outside ASCII on, in distinct words, the detector's choice counts as evidence.
const TELLING_BYTES: usize = 24;
/// An error shows this many readings, and so many words of each.
const SHOWN_READINGS: usize = 4;
const SHOWN_WORDS: usize = 3;

pub(super) struct Guess {
    pub charset: Charset,
    pub note: String,
}

/// What a file has outside ASCII. A run is as many such bytes as stand together.
#[derive(Default)]
struct Census {
    utf8_runs: u64,
    other_runs: u64,
    other_bytes: u64,
    controls: u64,
    has_unassigned: bool,
    /// The first distinct words that have a run, with a space after each.
    words: Vec<u8>,
}

/// No encoding uses these bytes for a part of a character.
fn ends_word(byte: &u8) -> bool {
    *byte < b'0' || (b':'..b'@').contains(byte)
}

impl Census {
    fn of(mut text: impl Read) -> Result<Self> {
        let mut census = Self::default();
        let mut seen = HashSet::new();
        let mut piece = Vec::new();
        loop {
            let is_last = text.by_ref().take(PIECE_BYTES).read_to_end(&mut piece).map_err(read_error)? == 0;
            let whole_words = piece.iter().rposition(ends_word).filter(|_| !is_last).map_or(piece.len(), |end| end + 1);
            let rest = piece.split_off(whole_words);
            census.count(&piece);
            for word in piece.split(ends_word).filter(|word| !word.is_ascii() && word.len() <= MAX_WORD_BYTES) {
                if census.words.len() < MAX_KEPT_BYTES && seen.insert(word.to_vec()) {
                    census.words.extend(word.iter().chain(b" "));
                }
            }
            if is_last {
                return Ok(census);
            }
            piece = rest;
        }
    }

    fn count(&mut self, piece: &[u8]) {
        self.controls += piece.iter().filter(|byte| **byte < b'\t').count() as u64;
        self.has_unassigned |= piece.iter().any(|byte| UNASSIGNED.contains(byte));
        for run in piece.split(u8::is_ascii).filter(|run| !run.is_empty()) {
            if str::from_utf8(run).is_ok() {
                self.utf8_runs += 1;
            } else {
                self.other_runs += 1;
                self.other_bytes += run.len() as u64;
            }
        }
    }

    fn may_be_western(&self) -> bool {
        !self.has_unassigned
            && self.other_bytes <= WESTERN_RUN_BYTES * self.other_runs
            && self.utf8_runs * RUNS_PER_CHANCE_UTF8 <= self.other_runs
    }
}

/// The words of a file in one encoding.
struct Candidate {
    charset: Charset,
    text: String,
    is_readable: bool,
    letters: Letters,
}

impl Candidate {
    fn new(charset: Charset, words: &[u8]) -> Option<Self> {
        let text = charset.decode(words)?;
        let garbled = text.split_terminator(' ').filter(|word| is_garbled(word)).count();
        let is_readable = garbled * WORDS_PER_GARBLED <= text.split_terminator(' ').count();
        Some(Self { charset, is_readable, letters: Letters::of(&text), text })
    }

    fn is_one_language(&self) -> bool {
        self.is_readable && self.letters.are_of_one_language()
    }

    /// Some of its words, and first those that `other` reads differently.
    fn words(&self, other: Option<&Self>) -> String {
        let others: HashSet<&str> = other.map_or("", |other| &other.text).split(' ').collect();
        let words = self.text.split(' ').filter(|word| !others.contains(word));
        excerpt(&words.take(SHOWN_WORDS).collect::<Vec<_>>().join(" "))
    }

    fn advice(&self, other: Option<&Self>) -> String {
        format!("{} gives {}", flag("encoding", self.charset.name()), self.words(other))
    }

    fn taken(&self, rival: Option<&Self>) -> Guess {
        let other = match rival {
            Some(rival) => rival.advice(Some(self)),
            None => "if that is wrong, use --encoding".into(),
        };
        let (name, words) = (self.charset.name(), self.words(rival));
        Guess { charset: self.charset, note: format!("the file is not UTF-8, and as {name} it has {words}; {other}") }
    }
}

/// The encoding of `text`, whose `line` is not UTF-8.
pub(super) fn guess(text: impl Read, line: u64) -> Result<Guess> {
    let refuse = |why: &str| InvalidKind::Input.error(format!("line {line} is not UTF-8, {why}"));
    let is_mixed = || refuse("though other parts of the file are; repair it, or name the encoding with --encoding");
    let census = Census::of(text)?;
    if census.controls * RUNS_PER_CONTROL > census.other_runs && census.controls > STRAY_CONTROLS {
        return Err(refuse("and the file does not look like text; if it is, name the encoding with --encoding"));
    } else if census.utf8_runs * RUNS_PER_CHANCE_UTF8_ELSEWHERE > census.other_runs {
        return Err(is_mixed());
    }

    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&census.words, true);
    let detected = Charset::Web(detector.guess(None, Utf8Detection::Deny));
    let is_telling = census.words.iter().filter(|byte| !byte.is_ascii()).count() >= TELLING_BYTES;

    let western = Charset::Web(WINDOWS_1252);
    let eastern = [WINDOWS_1250, WINDOWS_1254, WINDOWS_1257, WINDOWS_1251].map(Charset::Web);
    let unknown_to_detector = [Charset::Web(MACINTOSH), Charset::Dos(&CP850), Charset::Dos(&CP852)];
    let mut candidates: Vec<Candidate> = Vec::new();
    for charset in [western, detected].into_iter().chain(unknown_to_detector).chain(eastern) {
        let candidate = Candidate::new(charset, &census.words);
        candidates.extend(candidate.filter(|new| candidates.iter().all(|known| known.text != new.text)));
    }
    let usual = candidates.remove(0);
    candidates.retain(|candidate| candidate.is_readable);
    let proposed = candidates.iter().find(|candidate| candidate.charset == detected);
    let in_one_language: Vec<&Candidate> = candidates.iter().filter(|other| other.is_one_language()).collect();

    let is_convincing =
        |proposed: &&Candidate| is_telling && (proposed.is_one_language() || !proposed.letters.are_latin());
    if let Some(proposed) = proposed.filter(is_convincing) {
        return Ok(proposed.taken(usual.is_readable.then_some(&usual)));
    }
    if usual.is_readable && census.may_be_western() {
        // Names from many countries fit no one language, and neither does text in the wrong code page.
        return Ok(match proposed.filter(|proposed| proposed.is_one_language()) {
            Some(proposed) => usual.taken(Some(proposed)),
            None => usual.taken(in_one_language.first().copied().filter(|_| !usual.is_one_language())),
        });
    } else if usual.is_readable && !census.has_unassigned && census.utf8_runs > 0 {
        return Err(is_mixed());
    }
    match (in_one_language.as_slice(), candidates.as_slice()) {
        ([only], _) if census.words.split(|&byte| byte == b' ').count() > SHOWN_WORDS => Ok(only.taken(None)),
        (_, []) if census.may_be_western() => Ok(usual.taken(None)),
        (_, []) => Err(refuse("and no encoding that was tried gives words; name it with --encoding")),
        _ => {
            candidates.sort_by_key(|other| !other.is_one_language() && other.letters.are_latin());
            candidates.extend(census.may_be_western().then_some(usual));
            let readings: Vec<String> =
                candidates.iter().take(SHOWN_READINGS).map(|other| other.advice(None)).collect();
            Err(refuse(&format!("and its encoding is unclear: {}", readings.join("; "))))
        }
    }
}
