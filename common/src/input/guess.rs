//! Guesses from character counts whether an input is DNA, protein or text.

use crate::input::Kind;

pub(crate) const AMINO_ACIDS: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";
pub(crate) const NUCLEOTIDE_CODES: &[u8] = b"ACGTUNXRYSWKMBDHV";
pub(crate) const GAPS: &[u8] = b"-.!~_";

/// Whether a byte is layout rather than a residue: a gap, a space or a position number.
pub(crate) fn is_layout(byte: u8) -> bool {
    GAPS.contains(&byte) || matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | b'0'..=b'9')
}

/// The letters that an ambiguity code stands for.
pub(crate) fn expansion(kind: Kind, code: u8) -> Option<&'static [u8]> {
    Some(match (kind, code) {
        (Kind::Dna, b'R') => b"AG",
        (Kind::Dna, b'Y') => b"CT",
        (Kind::Dna, b'S') => b"CG",
        (Kind::Dna, b'W') => b"AT",
        (Kind::Dna, b'K') => b"GT",
        (Kind::Dna, b'M') => b"AC",
        (Kind::Dna, b'B') => b"CGT",
        (Kind::Dna, b'D') => b"AGT",
        (Kind::Dna, b'H') => b"ACT",
        (Kind::Dna, b'V') => b"ACG",
        (Kind::Dna, b'N' | b'X') => b"ACGT",
        (Kind::Protein, b'B') => b"DN",
        (Kind::Protein, b'Z') => b"EQ",
        (Kind::Protein, b'J') => b"IL",
        (Kind::Protein, b'X') => AMINO_ACIDS,
        _ => return None,
    })
}

/// How often each byte occurs.
pub(crate) struct ByteCounts(pub [u64; 256]);

impl ByteCounts {
    pub fn matching(&self, test: impl Fn(u8) -> bool) -> u64 {
        (0..=255).filter(|&byte| test(byte)).map(|byte| self.0[usize::from(byte)]).sum()
    }

    /// The occurrences of these upper-case letters, in either case.
    pub fn of(&self, letters: &[u8]) -> u64 {
        self.matching(|byte| letters.contains(&byte.to_ascii_uppercase()))
    }

    fn distinct(&self, letters: &[u8]) -> usize {
        letters.iter().filter(|&&letter| self.of(&[letter]) > 0).count()
    }
}

/// `has_headers` says that the records have names, which makes biology the likelier reading.
pub(crate) fn guess(counts: &ByteCounts, has_headers: bool) -> Kind {
    // In plain lines these are more often punctuation than unknown letters and gaps.
    let marks = if has_headers { 0 } else { counts.of(b"?!~_") };
    let residues = counts.matching(|byte| !is_layout(byte) && !b"*?".contains(&byte)) + marks;
    let share = |letters: &[u8]| counts.of(letters) as f64 / residues as f64;
    if residues == 0 || counts.matching(|byte| byte.is_ascii_digit()) > residues {
        return Kind::Text;
    }
    let all_codes = counts.of(NUCLEOTIDE_CODES) == residues;
    // X masks DNA and protein alike, so the other letters decide.
    let unmasked = share(b"ACGTUN") / (1.0 - share(b"X"));
    let is_varied = counts.distinct(b"ACGTU") >= 3;
    if share(b"ACGTUN") >= 0.9 || is_varied && (unmasked >= 0.9 || all_codes && unmasked >= 0.5) {
        return Kind::Dna;
    }
    let amino = share(AMINO_ACIDS) + share(b"X");
    let only_letters = counts.matching(|byte| byte.is_ascii_alphabetic()) == residues;
    // Plain lines may be words, so lower case and spaces need stronger evidence there.
    let like_words = counts.matching(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b' ')) > 0;
    let protein = if has_headers {
        amino >= 0.9 || only_letters && !like_words
    } else if like_words {
        amino >= 0.98 && counts.distinct(AMINO_ACIDS) >= 15
    } else {
        amino >= 0.9 && only_letters
    };
    if protein { Kind::Protein } else { Kind::Text }
}
