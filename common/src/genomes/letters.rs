//! The codes in which sequences are compared with a reference.

use crate::Sequences;
use crate::input::View;
use crate::tables::Alphabet;

/// In DNA, the code after those of the four bases.
pub(super) const NO_BASE: u8 = 4;

/// The plain letters come first, then a code for "no data", and then one that parts the records of a reference.
pub(super) struct Coding {
    pub alphabet: Alphabet,
    letters: Vec<char>,
    /// The sequences in these codes.
    view: View<'static>,
    pub is_dna: bool,
}

impl Coding {
    /// Any letter but the four bases is no data.
    pub fn of_dna(sequences: &Sequences) -> Self {
        let has_uracil = sequences.present().contains(&b'U');
        let letters = vec!['A', 'C', 'G', if has_uracil { 'U' } else { 'T' }];
        let base = |code| (0..).zip(&letters).find(|base| *base.1 == sequences.character(code));
        let view = sequences.view(|code| Some(base(code).map_or(NO_BASE, |base| base.0)));
        Self::new(letters, view, true).expect("there are four letters")
    }

    /// Wildcards and skipped letters are no data. `None` if the symbols are too many.
    pub fn of_any(sequences: &Sequences) -> Option<Self> {
        let mut plain = sequences.present();
        plain.retain(|&code| sequences.matches(code) == [code]);
        let code = |code| plain.binary_search(&code).unwrap_or(plain.len()) as u8;
        let letters = plain.iter().map(|&code| sequences.character(code)).collect();
        Self::new(letters, sequences.view(|own| Some(code(own))), false)
    }

    fn new(letters: Vec<char>, view: View<'static>, is_dna: bool) -> Option<Self> {
        Some(Self { alphabet: Self::alphabet(letters.len())?, letters, view, is_dna })
    }

    fn alphabet(letters: usize) -> Option<Alphabet> {
        Alphabet::new(letters, vec![(0..=u8::MAX).take(letters).collect(), Vec::new()]).ok()
    }

    pub fn dna_alphabet() -> Alphabet {
        Self::alphabet(NO_BASE.into()).expect("there are four letters")
    }

    pub fn no_data(&self) -> u8 {
        self.letters.len() as u8
    }

    pub fn separator(&self) -> u8 {
        self.no_data() + 1
    }

    /// Some records, one after another.
    pub fn read(&self, records: std::ops::Range<usize>) -> Vec<u8> {
        let (mut codes, mut buffer) = (Vec::new(), Vec::new());
        records.for_each(|index| codes.extend_from_slice(self.view.get(index, &mut buffer)));
        codes
    }

    /// The text of the codes that are plain letters.
    pub fn spell(&self, codes: &[u8]) -> String {
        codes.iter().filter_map(|&code| self.letters.get(usize::from(code))).collect()
    }

    /// The four letters of DNA.
    pub fn bases(&self) -> [u8; 4] {
        std::array::from_fn(|code| self.letters[code] as u8)
    }

    pub fn code(&self, symbol: &str) -> u8 {
        let is_it = |&letter: &char| symbol.starts_with(letter);
        self.letters.iter().position(is_it).map_or(self.separator(), |code| code as u8)
    }
}

/// The reverse complement of some DNA.
pub(super) fn turned(codes: &[u8]) -> Vec<u8> {
    codes.iter().rev().map(|&code| if code < NO_BASE { 3 - code } else { code }).collect()
}

pub(super) fn count_bases(codes: &[u8]) -> usize {
    codes.iter().filter(|&&code| code < NO_BASE).count()
}
