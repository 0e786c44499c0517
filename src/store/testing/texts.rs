//! Made-up text of the kinds that real columns hold. The same number always gives the same string.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// The words of a language are drawn from 2 to this power, each about as often as one over its place.
const VOCABULARY_BITS: u32 = 11;

/// A script to write prose in. Its letters take one, two or three bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// Latin letters.
    English,
    /// Cyrillic letters.
    Russian,
    /// Han characters, with no spaces.
    Chinese,
}

fn random(number: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(number)
}

fn push_word(language: Language, place: u64, out: &mut String) {
    let (first_letter, letters, lengths) = match language {
        Language::English => ('a', 26, 2..10),
        Language::Russian => ('а', 32, 3..11),
        Language::Chinese => ('一', 1500, 1..4),
    };
    let mut random = random(place);
    for _ in 0..random.random_range(lengths) {
        out.extend(char::from_u32(u32::from(first_letter) + random.random_range(0..letters)));
    }
}

fn push_drawn_word(language: Language, random: &mut Xoshiro256PlusPlus, out: &mut String) {
    let bits = random.random_range(0..VOCABULARY_BITS);
    push_word(language, random.random_range(1 << bits..2 << bits), out);
}

/// A sentence of 4 to 15 words, which holds about 8.5 bits for each.
pub fn sentence(language: Language, number: u64) -> String {
    let (mut random, mut sentence) = (random(!number), String::new());
    for word in 0..random.random_range(4..16) {
        sentence.extend((word > 0 && language != Language::Chinese).then_some(' '));
        push_drawn_word(language, &mut random, &mut sentence);
    }
    sentence + "."
}

/// A random UUID, which holds 122 bits.
pub fn uuid(number: u64) -> String {
    let hex = format!("{:032x}", random(number).random::<u128>());
    let variant = ["8", "9", "a", "b"][number as usize % 4];
    format!("{}-{}-4{}-{variant}{}-{}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..])
}

/// So many random bytes, in hexadecimal.
pub fn digest(bytes: usize, number: u64) -> String {
    let mut random = random(number);
    (0..bytes).map(|_| format!("{:02x}", random.random::<u8>())).collect()
}

/// An address on one of a few hosts, with two words and a random id.
pub fn url(number: u64) -> String {
    let mut random = random(number);
    let mut url = String::from("https://");
    push_word(Language::English, random.random_range(0..16), &mut url);
    url.push_str(".example");
    for _ in 0..2 {
        url.push('/');
        push_drawn_word(Language::English, &mut random, &mut url);
    }
    url + &format!("?id={}", random.random::<u32>())
}

/// A file's path. Those of neighbouring numbers are in the same folders.
pub fn path(number: u64) -> String {
    let mut path = String::new();
    for folder in [number / 4000, number / 200, number / 12] {
        path.push('/');
        push_word(Language::English, folder, &mut path);
        path.push_str(&format!("-{}", folder % 100));
    }
    path.push('/');
    push_drawn_word(Language::English, &mut random(number), &mut path);
    path + ".txt"
}
