//! Tells from shared words whether a record is related to the others, and on which strand.

use hashbrown::HashMap;

/// The letters of a word: enough to be rare by chance, and few enough to survive errors. DNA's is
/// odd, so that no word is its own reverse complement.
const DNA_WORD: usize = 15;
const PROTEIN_WORD: usize = 6;
/// About this many words of a typical record are looked at, but at least one in `MAX_STEP`.
const WORDS: usize = 400;
const MAX_STEP: usize = 64;
/// Fewer shared words than this tell nothing.
const LEAST_SHARED: usize = 3;

/// `thymine` is what A pairs with: T, or U in RNA.
pub(crate) fn reverse_complement(text: &mut [u8], thymine: u8) {
    const PAIRS: &[u8] = b"CGRYKMBVDH";
    static COMPLEMENTS: std::sync::LazyLock<[u8; 256]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|byte| match (byte as u8).to_ascii_uppercase() {
            b'T' | b'U' => b'A',
            upper => PAIRS
                .iter()
                .position(|&letter| letter == upper)
                .map_or(upper, |index| PAIRS[index ^ 1]),
        })
    });
    text.reverse();
    let complements = &*COMPLEMENTS;
    for letter in text {
        *letter = if letter.eq_ignore_ascii_case(&b'A') {
            thymine
        } else {
            complements[usize::from(*letter)]
        };
    }
}

/// How a record's words compare with those of the sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct Likeness {
    pub words: usize,
    /// Those that the sample has on the same strand, and on the other.
    pub same: usize,
    pub opposite: usize,
}

impl Likeness {
    pub fn share(self) -> f64 {
        (self.same + self.opposite) as f64 / self.words.max(1) as f64
    }

    pub fn is_reversed(self) -> bool {
        self.opposite >= LEAST_SHARED && self.opposite > 2 * self.same
    }

    pub fn is_forward(self) -> bool {
        self.same >= LEAST_SHARED && self.same > 2 * self.opposite
    }
}

/// The words of a sample of records, all turned to one strand.
pub(crate) struct Words {
    is_dna: bool,
    /// A word is taken if its hash is at most this.
    most: u64,
    /// For the lesser of a word and its reverse complement: how many records have the one, and the other.
    counts: HashMap<u64, [u16; 2]>,
}

impl Words {
    /// Also gives each record's likeness to the others.
    pub fn new(sample: &[Vec<u8>], is_dna: bool, typical_length: usize) -> (Self, Vec<Likeness>) {
        let most = u64::MAX / (typical_length / WORDS).clamp(1, MAX_STEP) as u64;
        let mut table = Self { is_dna, most, counts: HashMap::new() };
        let mut all = Vec::from_iter(sample.iter().map(|text| table.words(text)));
        // A record waits while it shares nothing with those before it, since a later one may link them.
        let (mut waiting, mut is_turned) =
            (Vec::from_iter((0..all.len()).rev()), vec![false; all.len()]);
        while !waiting.is_empty() {
            let is_told = |&index: &usize| {
                let likeness = table.compare(&all[index], None);
                likeness.is_forward() || likeness.is_reversed()
            };
            let next = waiting.iter().rev().take(4).position(is_told).unwrap_or(0);
            let index = waiting.remove(waiting.len() - 1 - next);
            is_turned[index] = table.compare(&all[index], None).is_reversed();
            for &(word, is_reverse) in &all[index] {
                table.counts.entry(word).or_default()
                    [usize::from(is_reverse != is_turned[index])] += 1;
            }
        }
        let others = all
            .drain(..)
            .zip(is_turned)
            .map(|(words, is_turned)| table.compare(&words, Some(is_turned)));
        let others = others.collect();
        (table, others)
    }

    /// About the length of a text of which so many words are taken.
    pub fn letters_for(&self, words: usize) -> usize {
        words * (u64::MAX / self.most) as usize + DNA_WORD
    }

    pub fn likeness(&self, text: &[u8]) -> Likeness {
        self.compare(&self.words(text), None)
    }

    /// `own` says that the words are in the table, and whether they were turned.
    fn compare(&self, words: &[(u64, bool)], own: Option<bool>) -> Likeness {
        let mut likeness = Likeness { words: words.len(), ..Likeness::default() };
        for &(word, is_reverse) in words {
            let mut counts = self.counts.get(&word).copied().unwrap_or_default();
            own.inspect(|is_turned| counts[usize::from(is_reverse != *is_turned)] -= 1);
            let [same, opposite] = [is_reverse, !is_reverse].map(|side| counts[usize::from(side)]);
            likeness.same += usize::from(same > opposite);
            likeness.opposite += usize::from(opposite > same);
        }
        likeness
    }

    /// The distinct words that are taken, each with whether it stands in the text as its reverse complement.
    fn words(&self, text: &[u8]) -> Vec<(u64, bool)> {
        let (size, bits) = if self.is_dna { (DNA_WORD, 2) } else { (PROTEIN_WORD, 5) };
        let (mut words, mut forward, mut reverse, mut run) = (Vec::new(), 0u64, 0u64, 0);
        // A bit for each letter that a word may have, counted from `@`.
        let plain =
            |letters: &[u8]| letters.iter().map(|letter| 1u32 << (letter & 31)).sum::<u32>();
        let plain = if self.is_dna { plain(b"ACGTU") } else { !plain(b"X") };
        for &letter in text {
            run = (run + 1) * (plain >> (letter & 31) & 1) as usize;
            // Bits 1 and 2 tell the nucleotides apart, and those of a pair differ in the upper one.
            let code = u64::from(if self.is_dna { letter >> 1 & 3 } else { letter & 31 });
            forward = (forward << bits | code) & ((1 << (bits * size)) - 1);
            reverse = if self.is_dna {
                reverse >> 2 | (code ^ 2) << (2 * (DNA_WORD - 1))
            } else {
                u64::MAX
            };
            let word = forward.min(reverse);
            if word.wrapping_mul(0x9e37_79b9_7f4a_7c15) <= self.most && run >= size {
                words.push((word, reverse < forward));
            }
        }
        words.sort_unstable();
        words.dedup();
        words
    }
}
