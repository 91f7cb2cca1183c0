//! The symbols of a search, and the wildcards that stand for several.

/// Symbols are the codes `0..size`. Each code above them is a wildcard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Alphabet {
    size: usize,
    members: Vec<Vec<u8>>,
}

impl Alphabet {
    /// Takes the number of symbols and the symbols that each wildcard matches.
    pub fn new(size: usize, wildcards: Vec<Vec<u8>>) -> Result<Self, String> {
        if size == 0 || size.saturating_add(wildcards.len()) > 255 {
            return Err("an alphabet has 1 to 255 codes".into());
        }
        let valid = |members: &Vec<u8>| {
            members.is_sorted_by(|a, b| a < b) && members.iter().all(|&m| usize::from(m) < size)
        };
        if !wildcards.iter().all(valid) {
            return Err("a wildcard lists symbols of the alphabet, in order".into());
        }
        let members = (0..size).map(|symbol| vec![symbol as u8]).chain(wildcards).collect();
        Ok(Self { size, members })
    }

    /// The number of symbols.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The number of symbols and wildcards.
    pub fn codes(&self) -> usize {
        self.members.len()
    }

    /// The symbols that each wildcard matches.
    pub fn wildcards(&self) -> &[Vec<u8>] {
        &self.members[self.size..]
    }

    /// The symbols that a code matches.
    #[inline]
    pub(crate) fn members(&self, code: u8) -> &[u8] {
        &self.members[usize::from(code)]
    }

    #[inline]
    pub(crate) fn matches(&self, code: u8, symbol: u8) -> bool {
        code == symbol || usize::from(code) >= self.size && self.members(code).contains(&symbol)
    }

    /// A symbol that both codes match, if there is one.
    #[inline]
    pub(crate) fn shared(&self, a: u8, b: u8) -> Option<u8> {
        if usize::from(a.max(b)) < self.size {
            return (a == b).then_some(a);
        }
        self.members(a).iter().copied().find(|&symbol| self.matches(b, symbol))
    }

    /// The position after the first match of `symbol` from `position` on.
    #[inline]
    pub(crate) fn advance(&self, sequence: &[u8], position: usize, symbol: u8) -> Option<usize> {
        let offset = sequence[position..].iter().position(|&code| self.matches(code, symbol))?;
        Some(position + offset + 1)
    }

    /// The position after the leftmost embedding of `string` from `position` on.
    pub(crate) fn embed(&self, sequence: &[u8], position: usize, string: &[u8]) -> Option<usize> {
        string.iter().try_fold(position, |position, &code| self.advance(sequence, position, code))
    }

    /// Like [`Self::embed`], but quick where long stretches of the two are equal.
    pub(crate) fn embed_similar(
        &self,
        sequence: &[u8],
        mut position: usize,
        mut string: &[u8],
    ) -> Option<usize> {
        while sequence.len() - position >= string.len() {
            let equal = common_prefix(&sequence[position..], string);
            let Some((next, rest)) = string[equal..].split_at_checked(8) else {
                return self.embed(sequence, position + equal, &string[equal..]);
            };
            (position, string) = (self.embed(sequence, position + equal, next)?, rest);
        }
        None
    }

    /// Whether `string` is a subsequence of `sequence`, with each of its codes matched by itself
    /// or by a wildcard.
    pub(crate) fn holds(&self, sequence: &[u8], string: &[u8]) -> bool {
        self.embed_similar(sequence, 0, string).is_some()
    }

    /// How often each symbol can be matched in a sequence.
    pub(crate) fn letter_counts(&self, sequence: &[u8]) -> Vec<usize> {
        let mut counts = vec![0; self.codes()];
        sequence.iter().for_each(|&code| counts[usize::from(code)] += 1);
        let wild = counts.split_off(self.size);
        for (members, count) in self.wildcards().iter().zip(wild) {
            members.iter().for_each(|&symbol| counts[usize::from(symbol)] += count);
        }
        counts
    }
}

/// The number of equal codes at the start of two sequences.
pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let blocks = a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0);
    let whole = 16 * blocks.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}
