//! A prefilter, which skips the sequences that hold many strings with room to spare.
//!
//! The strings are cut at the same places, and have far fewer distinct pieces than prefixes. A sequence
//! that holds any first piece, then any second and so on holds them all. Only the others need the strings' trie.

use super::trie::Trie;
use crate::Strings;
use crate::base::parallel;
use crate::kernel::check::embed::LANES;

/// The numbers of pieces that are tried, and the fewest symbols in a piece.
const PIECES: [usize; 4] = [2, 3, 4, 6];
const MIN_PIECE: usize = 3;
/// What a symbol of a piece costs against one of a string, since sequences are further apart by then.
const PIECE_COST: f64 = 1.5;
/// A prefilter must seem to cost at most this share of the plain check, since one group is a small
/// sample.
const MAX_COST_SHARE: f64 = 0.8;

pub(super) struct Prefilter {
    /// For each stage, the trie of its pieces.
    pub stages: Vec<Trie>,
}

impl Prefilter {
    /// Prefilters for some of `all`, from few pieces to many.
    pub fn each(all: &Strings, strings: &[u32]) -> Vec<Self> {
        let length = all.length();
        let stage = |piece: usize, count: usize| {
            let (start, end) = (length * piece / count, length * (piece + 1) / count);
            let pieces = strings.iter().map(|&index| &all.get(index as usize)[start..end]);
            let pieces = Strings::gather(end - start, pieces).sorted();
            Trie::new(&pieces, &Vec::from_iter(0..pieces.count() as u32))
        };
        let counts = PIECES.into_iter().filter(|count| count * MIN_PIECE <= length);
        parallel::each(counts)
            .map(|count| Self { stages: (0..count).map(|piece| stage(piece, count)).collect() })
    }

    /// The one that saves most on a group, if any does. `left` counts the sequences of the group that
    /// one does not pass over, and the strings' own tries have so many `symbols`.
    pub fn best(
        prefilters: &[Self],
        symbols: usize,
        left: impl Fn(&Self) -> usize + Sync,
    ) -> Option<&Self> {
        let own = |prefilter: &Self| {
            PIECE_COST * prefilter.stages.iter().map(Trie::symbols).sum::<usize>() as f64
                / symbols as f64
        };
        let costs = parallel::each(prefilters.iter().filter(|prefilter| own(prefilter) < 1.0))
            .map(|prefilter| (own(prefilter) + left(prefilter) as f64 / LANES as f64, prefilter));
        costs
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|best| best.0 < MAX_COST_SHARE)
            .map(|best| best.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::brute_force::random_strings;
    use crate::corpus::Wanted;
    use crate::corpus::check::Checker;
    use crate::corpus::check::group::Group;
    use crate::problem::{CommonSymbols, Reduced};
    use crate::run::thresholds::{CheckThresholds, Thresholds};
    use crate::{Backend, Halt, Sequences};

    /// Sequences of many lengths, and strings of 13 symbols that few pieces make.
    fn case(seed: u64, shortest: usize) -> (Reduced, Strings) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sequences = random_strings(seed, 2000, 4, shortest + 60);
        sequences.iter_mut().for_each(|text| text.truncate(shortest + random.usize(..60)));
        let input = Sequences::from_strings(&sequences).unwrap();
        let pieces = [6, 7]
            .map(|length| [(); 12].map(|()| Vec::from_iter((0..length).map(|_| random.u8(..4)))));
        let joined = |first: &Vec<u8>| pieces[1].clone().map(|rest| [&first[..], &rest].concat());
        let strings = Vec::from_iter(pieces[0].iter().flat_map(joined));
        let strings = Strings::gather(13, strings.iter().map(Vec::as_slice)).sorted();
        (Reduced::new(&input, &CommonSymbols::find(&input), u64::MAX).unwrap(), strings)
    }

    fn holds(reduced: &Reduced, id: u32, string: &[u8]) -> bool {
        reduced.alphabet.embed(reduced.get(id, &mut Vec::new()), 0, string).is_some()
    }

    #[test]
    fn no_sequence_that_lacks_a_string_is_passed_over() {
        let (mut lacking, mut passed) = (0, 0);
        for (seed, backend) in (0..4)
            .flat_map(|seed| Backend::supported().into_iter().map(move |backend| (seed, backend)))
        {
            let (reduced, strings) = case(seed, 55);
            let ids = Vec::from_iter(0..[512, 300, 65, 9][seed as usize]);
            let group = Group::new(&reduced, backend, ids.iter().copied(), 1 << 20);
            for prefilter in Prefilter::each(&strings, &Vec::from_iter(0..strings.count() as u32)) {
                let left = group.filter(backend, &prefilter, 1 << 20);
                for &id in &ids {
                    let lacks = strings.iter().any(|string| !holds(&reduced, id, string));
                    assert!(!lacks || left.contains(&id), "seed {seed}, {backend}, sequence {id}");
                    lacking += usize::from(lacks);
                }
                passed += ids.len() - left.len();
            }
        }
        assert!(lacking > 100 && passed > 100, "{lacking} lack one, {passed} were passed over");
    }

    #[test]
    fn a_check_with_prefilters_keeps_exactly_the_true_strings() {
        let (mut kept, mut refuted) = (0, 0);
        for seed in 0..6 {
            let (reduced, strings) = case(seed, 85);
            let is_true = |string: &&[u8]| (0..2000).all(|id| holds(&reduced, id, string));
            let expected = Strings::gather(13, strings.iter().filter(is_true));
            let thresholds = CheckThresholds {
                first_groups: 0,
                least_to_prefilter: (1, 1),
                ..Thresholds::default().check
            };
            let checker = Checker::new(reduced, Backend::best(), thresholds, 1 << 30);
            let all = (Some(Wanted::All), usize::MAX);
            assert!(
                checker.check(&strings, all, &Halt::default(), &mut |_| ()).unwrap() == expected
            );
            (kept, refuted) =
                (kept + expected.count(), refuted + strings.count() - expected.count());
        }
        assert!(kept > 20 && refuted > 20, "{kept} were kept and {refuted} refuted");
    }
}
