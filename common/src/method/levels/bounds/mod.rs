//! Upper bounds on what can follow a point, for the levels and dominance searches.
//!
//! No string that follows a point in all sequences is longer than the longest that follows it in
//! two or three of them. Any choice of tables is valid, so the choice follows the memory budget.

mod dense;

mod letters;

use crate::base::parallel;
use crate::method::pair::diagonal::Diagonals;
use crate::tables::Core;
use crate::tables::Lane;
use crate::{Error, Halt};
pub(crate) use dense::Share;
use dense::{Dense, TableShape};
pub(crate) use letters::Letters;

/// The most that is filled of dense tables in one process, whatever the budget: more would not repay its time.
const MAX_DENSE_BYTES: u64 = 1 << 30;
/// Up to this many similar sequences, all pairs get a table.
const MAX_ALL_DIAGONALS: usize = 4;

/// The kind of tables to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Style {
    /// Tables of triples and pairs, for which at most this many bytes are filled.
    Dense(u64),
    /// Pairs by diagonal, exact for strings of at least this length.
    Diagonals(usize),
}

#[derive(Default)]
pub(crate) struct Bounds {
    lengths: Vec<usize>,
    triples: Option<Dense<u8, 3>>,
    pairs: Option<Dense<u16, 2>>,
    diagonals: Vec<([usize; 2], Diagonals)>,
    letters: Option<Letters>,
}

/// The children of some points, to be held to the bounds.
pub(crate) struct Children<L> {
    pub points: Vec<L>,
    /// For each child that is not pruned yet, where it starts in `points`, and its parent's index.
    pub kept: Vec<(u32, u32)>,
    chosen: Vec<dense::Chosen>,
    passes: Vec<bool>,
}

impl<L: Lane> Children<L> {
    pub fn new() -> Self {
        Self { points: Vec::new(), kept: Vec::new(), chosen: Vec::new(), passes: Vec::new() }
    }

    /// Neither a branch nor the place of a write depends on a lookup, so that their cache misses overlap.
    #[inline(always)]
    fn keep(&mut self, test: impl Fn(&[L], &dense::Chosen) -> bool) {
        let (points, chosen) = (&self.points[..], &self.chosen[..]);
        self.passes.resize(self.kept.len(), false);
        for (passes, &(start, parent)) in self.passes.iter_mut().zip(&self.kept) {
            *passes = test(&points[start as usize..], &chosen[parent as usize]);
        }
        let mut kept = self.passes.iter().position(|passes| !passes).unwrap_or(self.kept.len());
        for (index, &passes) in self.passes.iter().enumerate().skip(kept) {
            self.kept[kept] = self.kept[index];
            kept += usize::from(passes);
        }
        self.kept.truncate(kept);
    }

    #[inline(always)]
    fn keep_by<C: Lane, const N: usize>(
        &mut self,
        tables: &Dense<C, N>,
        parents: &[L],
        lengths: &[usize],
        need: usize,
    ) {
        for (chosen, parent) in self.chosen.iter_mut().zip(parents.chunks_exact(lengths.len())) {
            *chosen = tables.choose(parent, lengths);
        }
        let reader = tables.reader();
        for rank in (0..tables.chosen()).filter(|&rank| tables.may_prune(rank)) {
            self.keep(|point, chosen| reader.allows(chosen[rank], point, need));
        }
    }
}

impl Bounds {
    pub fn new(
        core: &Core,
        (style, share): (Style, Share),
        budget: u64,
        halt: &Halt,
    ) -> Result<Self, Error> {
        let mut bounds =
            Self { lengths: core.sequences().iter().map(Vec::len).collect(), ..Self::default() };
        let mut work = match style {
            Style::Dense(worthwhile) => (worthwhile / share.of as u64).min(MAX_DENSE_BYTES),
            Style::Diagonals(threshold) => {
                let build = |([a, b], loss, _): ([usize; 2], usize, u64)| {
                    let (short, long) = (&core.sequences()[a], &core.sequences()[b]);
                    Ok(([a, b], Diagonals::new(core.alphabet(), short, long, loss, halt)?))
                };
                let pairs = diagonal_pairs(core, threshold, budget, share);
                let diagonals = parallel::each(pairs).try_map::<_, Error>(build)?;
                return Ok(Self { diagonals, ..bounds });
            }
        };
        let (mut budget, shape) = (budget.min(work), TableShape::of);
        if core.width() > 3 {
            bounds.triples =
                Dense::new(core, (budget / 8 * 7, work / 8 * 7), (share, shape), halt)?;
        }
        if bounds.triples.as_ref().is_none_or(|triples| triples.dimensions() < core.width()) {
            budget = budget.saturating_sub(bounds.bytes());
            work = if bounds.triples.is_some() { work / 4 } else { work };
            bounds.pairs = Dense::new(core, (budget, work), (share, shape), halt)?;
            budget = budget.saturating_sub(bounds.pairs.as_ref().map_or(0, Dense::bytes));
            if core.width() > dense::FOCUS && share.has(0) && Letters::bytes(core) <= budget {
                bounds.letters = Some(Letters::new(core));
            }
        }
        Ok(bounds)
    }

    /// About the bytes that [`Self::new`] would fill in one process, which tell its time.
    pub fn filled_bytes(core: &Core, style: Style, budget: u64) -> u64 {
        let mean = core.states() as f64 / core.width() as f64;
        let choose = |most: usize, size: usize| {
            let ways =
                |index| core.width().min(most).saturating_sub(index) as f64 / (index + 1) as f64;
            (0..size).map(ways).product::<f64>() * mean.powi(size as i32)
        };
        match style {
            Style::Diagonals(threshold) => diagonal_pairs(core, threshold, budget, Share::WHOLE)
                .iter()
                .map(|pair| pair.2)
                .sum(),
            Style::Dense(worthwhile) => {
                let kept = TableShape::bytes_of_triple(mean as usize, core.alphabet().size());
                let has_triples = core.width() > 3 && kept as u64 <= budget;
                let ratio = if has_triples { mean.powi(3) / kept as f64 } else { 1.0 };
                let budget = ((budget as f64 * ratio) as u64).min(worthwhile).min(MAX_DENSE_BYTES);
                let has_triples = has_triples && mean.powi(3) <= budget as f64;
                let triples =
                    if has_triples { choose(dense::MAX_TRIPLE_DIMENSIONS, 3) } else { 0.0 };
                budget.min((triples + 2.0 * choose(dense::MAX_DIMENSIONS, 2)) as u64)
            }
        }
    }

    /// The tables in words.
    pub fn describe(&self) -> String {
        let counts = [
            (self.triples.as_ref().map_or(0, Dense::count), "triple tables"),
            (self.pairs.as_ref().map_or(0, Dense::count), "pair tables"),
            (self.diagonals.len(), "pair tables by diagonal"),
        ];
        let built = counts
            .iter()
            .filter(|count| count.0 > 0)
            .map(|(count, what)| format!("{count} {what}"));
        let words: Vec<_> =
            built.chain(self.letters.as_ref().map(|_| "letter counts".into())).collect();
        if words.is_empty() { "letters left".into() } else { words.join(", ") }
    }

    pub fn bytes(&self) -> u64 {
        let diagonals: u64 = self.diagonals.iter().map(|(_, table)| table.bytes()).sum();
        diagonals
            + self.triples.as_ref().map_or(0, Dense::bytes)
            + self.pairs.as_ref().map_or(0, Dense::bytes)
    }

    /// Keeps the live children that `need` more symbols may follow.
    #[inline(always)]
    pub fn prune<L: Lane>(&self, children: &mut Children<L>, parents: &[L], need: usize) {
        let (lengths, width) = (&self.lengths[..], self.lengths.len());
        children.chosen.resize(parents.len() / width, Default::default());
        if let Some(triples) = &self.triples {
            children.keep_by(triples, parents, lengths, need);
        }
        if let Some(pairs) = &self.pairs {
            children.keep_by(pairs, parents, lengths, need);
        }
        for &([a, b], ref table) in &self.diagonals {
            children.keep(|point, _| {
                table.allows(lengths[a] - point[a].get(), lengths[b] - point[b].get(), need)
            });
        }
        if let Some(letters) = &self.letters {
            children.keep(|point, _| letters.allow(&point[..width], need));
        }
    }

    /// Whether looking a point up costs more than finding that another dominates it.
    pub fn are_costly(&self) -> bool {
        self.triples.is_some()
    }

    /// The least bound at the origin.
    pub fn at_origin(&self) -> usize {
        let origin = vec![0u32; self.lengths.len()];
        let needs: Vec<usize> = (1..=self.lengths.iter().copied().min().unwrap_or(0)).collect();
        needs.partition_point(|&need| {
            let mut children =
                Children { points: origin.clone(), kept: vec![(0, 0)], ..Children::new() };
            self.prune(&mut children, &origin, need);
            !children.kept.is_empty()
        })
    }
}

/// A sequence that runs ahead shows in any pair that holds it, so with many sequences each is
/// paired with the first two only; the core lists first those that differ most.
/// A pair that may lose more than it must keep is left out, since its table is huge and prunes next to nothing.
/// Gives each pair that is afforded, with the loss that its table covers and the table's bytes.
fn diagonal_pairs(
    core: &Core,
    threshold: usize,
    mut budget: u64,
    share: Share,
) -> Vec<([usize; 2], usize, u64)> {
    let sequences = core.sequences();
    let hubs = if core.width() <= MAX_ALL_DIAGONALS { core.width() } else { 2 };
    let pairs = (0..hubs).flat_map(|a| (a + 1..core.width()).map(move |b| [a, b]));
    let shorter_first =
        |[a, b]: [usize; 2]| if sequences[a].len() <= sequences[b].len() { [a, b] } else { [b, a] };
    let loss = |a: usize| sequences[a].len().saturating_sub(threshold);
    let affordable = |[a, b]: [usize; 2]| {
        let bytes = Diagonals::bytes_for(&sequences[a], &sequences[b], loss(a));
        budget = budget.checked_sub(bytes)?;
        Some(([a, b], loss(a), bytes))
    };
    let useful = pairs.map(shorter_first).filter(|&[short, _]| loss(short) <= threshold);
    useful.skip(share.index).step_by(share.of).filter_map(affordable).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::Alphabet;

    #[test]
    fn sequences_far_longer_than_the_answer_share_no_table() {
        let sequences = [100, 400, 400].map(|length| vec![0; length]).to_vec();
        let core = Core::new(Alphabet::new(1, Vec::new()).unwrap(), sequences).unwrap();
        let pairs = diagonal_pairs(&core, 90, u64::MAX, Share::WHOLE);
        assert_eq!(Vec::from_iter(pairs.iter().map(|pair| pair.0)), [[0, 1], [0, 2]]);
    }
}
