//! Whether decoded words look like those of a language, which tells a right encoding from a wrong one.

/// The letters outside ASCII of each language that Windows-1252 serves.
const WESTERN_ALPHABETS: [&str; 11] = [
    "äöüßé",          // German
    "àâçéèêëîïôœùûü", // French
    "áéíñóúü",        // Spanish
    "áâãàçéêíóôõú",   // Portuguese
    "àèéìòù",         // Italian
    "àçèéíïòóúü",     // Catalan
    "éèëïöü",         // Dutch
    "åäöéü",          // Swedish and Finnish
    "åæøé",           // Danish and Norwegian
    "áæðéíóöúýþ",     // Icelandic
    "äõöüšž",         // Estonian
];
/// The same for the other languages that are written in Latin letters.
const EASTERN_ALPHABETS: [&str; 9] = [
    "ąćęłńóśźż",         // Polish
    "áčďéěíňóřšťúůýž",   // Czech
    "áäčďéíĺľňóôŕšťúýž", // Slovak
    "áéíóöőúüű",         // Hungarian
    "čćđšž",             // Croatian and Slovene
    "ăâîşţșț",           // Romanian
    "âçğıöşü",           // Turkish
    "ąčęėįšųūž",         // Lithuanian
    "āčēģīķļņšūž",       // Latvian
];
/// These stand between two letters in ordinary text.
const JOINERS: &str = "’´–—…·×°\u{a0}\u{ad}";
/// These stand before a word.
const OPENERS: &str = "‘“„‚«»‹¿¡•§©±€";
/// These stand after one.
const CLOSERS: &str = "‘“”«»›®™©²†€£";
/// These are letters to Unicode, but signs to a reader.
const SIGN_LETTERS: &str = "ªºµ";
/// No Latin word has more accented letters in a row, but for a few in Czech, Icelandic and Turkish.
const MAX_ACCENTS_IN_A_ROW: usize = 3;

fn is_letter(character: char) -> bool {
    character.is_alphabetic() && !SIGN_LETTERS.contains(character)
}

fn is_latin(letter: char) -> bool {
    letter < '\u{250}'
}

/// Whether `word` has something that people do not write, such as `£ódŸ` or `VŠsterŒs`.
pub(super) fn is_garbled(word: &str) -> bool {
    let characters: Vec<char> = [' '].into_iter().chain(word.chars()).chain([' ']).collect();
    let is_accented = |&letter: &char| !letter.is_ascii() && is_letter(letter) && is_latin(letter);
    let is_odd = |around: &[char]| {
        let [before, this, after] = [around[0], around[1], around[2]];
        let has_case = |other: char| other.is_lowercase() || other.is_uppercase();
        let [follows_letter, precedes_letter] = [before, after].map(|other| is_letter(other) && has_case(other));
        if this.is_ascii() || SIGN_LETTERS.contains(this) {
            matches!(this, 'ª' | 'º') && follows_letter && after.is_lowercase()
        } else if is_letter(this) {
            let is_stray_capital =
                this.is_uppercase() && (before.is_lowercase() || follows_letter && after.is_lowercase());
            let mixes_scripts = !is_latin(this) && (before.is_ascii_lowercase() || after.is_ascii_lowercase());
            is_stray_capital || mixes_scripts || matches!(this, 'ƒ' | 'ˆ' | 'ˇ')
        } else {
            let is_usual = match (follows_letter, precedes_letter) {
                (false, false) => true,
                (true, true) => JOINERS.contains(this),
                (false, true) => {
                    JOINERS.contains(this) || OPENERS.contains(this) || this == '£' && word.len() <= "£bn".len()
                }
                (true, false) => JOINERS.contains(this) || CLOSERS.contains(this) || this == '³' && before == 'm',
            };
            !is_usual || this.is_control()
        }
    };
    characters.windows(3).any(is_odd)
        || characters.windows(MAX_ACCENTS_IN_A_ROW + 1).any(|run| run.iter().all(is_accented))
}

/// The letters outside ASCII that a text uses, in lower case.
pub(super) struct Letters(Vec<char>);

impl Letters {
    pub fn of(text: &str) -> Self {
        let letters = text.chars().filter(|&letter| !letter.is_ascii() && is_letter(letter));
        // The lower case of the Turkish İ is two characters.
        let mut letters: Vec<char> =
            letters.map(|letter| if letter == 'İ' { 'ı' } else { letter }).flat_map(char::to_lowercase).collect();
        letters.sort_unstable();
        letters.dedup();
        Self(letters)
    }

    fn are_of_one(&self, alphabets: &[&str]) -> bool {
        alphabets.iter().any(|alphabet| self.0.iter().all(|&letter| alphabet.contains(letter)))
    }

    pub fn are_of_one_language(&self) -> bool {
        !self.0.is_empty() && (self.are_of_one(&WESTERN_ALPHABETS) || self.are_of_one(&EASTERN_ALPHABETS))
    }

    pub fn are_latin(&self) -> bool {
        self.0.iter().all(|&letter| is_latin(letter))
    }
}
