//! A point of a projection.

#[derive(Clone, Default, PartialEq)]
pub(super) struct ProjectedPoint {
    /// Sequences that hold its string, in order, each with the position after it.
    pub entries: Vec<(u32, u32)>,
    /// How many more may run out. It is less than their number.
    pub spare: usize,
}

impl ProjectedPoint {
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The child with these entries, unless too many have run out.
    pub fn child(&self, entries: Vec<(u32, u32)>) -> Option<Self> {
        Some(Self { spare: (self.spare + entries.len()).checked_sub(self.entries.len())?, entries })
    }

    /// Whether this child comes first wherever another occurs, so that taking both is longer.
    pub fn precedes(&self, other: &Self) -> bool {
        let mut rest = self.entries.iter();
        other.entries.iter().all(|&(index, position)| {
            rest.find(|entry| entry.0 >= index)
                .is_some_and(|entry| entry.0 == index && entry.1 < position)
        })
    }
}
