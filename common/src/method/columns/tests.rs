//! The columns give the oracle's solutions whatever the alignment, and whatever work a pass has.

use std::time::Duration;

use fastrand::Rng;

use super::known::Known;
use super::offsets::Offsets;
use super::own_offsets::OwnOffsets;
use super::spans::SpanSizes;
use super::{Aligner, Matrix, Script, Sizes, Suffixes};
use crate::base::clock::Clock;
use crate::brute_force::{brute_force, mutated, random_string};
use crate::solutions::Listing;
use crate::tables::Alphabet;
use crate::{Backend, Halt, Solutions};

/// Puts a sequence anywhere along the pivot, with no regard to what it holds.
fn at_random(random: &mut Rng, pivot: &[u8], sequence: &[u8]) -> Script {
    let (mut script, mut rest) = (Script::default(), sequence);
    for position in 0..pivot.len() as u32 {
        if random.usize(..8) == 0
            && let Some(codes) = rest.split_off(..random.usize(1..6))
        {
            script.insertions.push((position, codes.to_vec()));
        }
        match (random.usize(..5) > 0).then(|| rest.split_off_first()).flatten() {
            Some(&code) => script.substitutions.push((position, code)),
            None => script.deletions.push(position..position + 1),
        }
    }
    script.insertions.extend((!rest.is_empty()).then(|| (pivot.len() as u32, rest.to_vec())));
    script
}

#[test]
fn any_alignment_and_any_allowance_give_the_same_solutions() {
    // A to D are symbols, and E matches A, B or D.
    let (alphabet, halt) = (
        Alphabet::new(4, vec![vec![0, 1, 3]]).unwrap(),
        Halt::on(Clock::simulated(Duration::from_nanos(1))),
    );
    let (mut later_passes, mut several_segments, backends) = (0, 0, Backend::supported());
    let (mut resumed_rows, pool) =
        (0, rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap());
    let seeds = std::env::var("MLCS_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    for seed in 0..300 * seeds {
        let mut random = Rng::with_seed(seed);
        let ancestor = random_string(&mut random, 4, [12, 25, 40][seed as usize % 3]);
        let copy =
            |_| mutated(&mut random, &ancestor, 4 + seed as usize % 2, 1 + seed as usize % 4);
        let texts: Vec<String> = (0..2 + seed % 4).map(copy).collect();
        let matches = |code, symbol| code == symbol || code == 'E' && symbol != 'C';
        let expected = brute_force(&texts, &"ABCD".chars().collect(), matches);
        // Repeats of the sequences make the sets longer than a word.
        let codes = |text: &String| Vec::from_iter(text.bytes().map(|letter| letter - b'A'));
        let count = if seed % 10 == 0 { 70 } else { texts.len() };
        let sequences: Vec<Vec<u8>> = texts.iter().map(codes).cycle().take(count).collect();
        let (pivot, aligner) = (&sequences[0], Aligner::new(&alphabet, &sequences[0]));
        for kind in 0..3 {
            let script = |sequence: &Vec<u8>| match kind {
                0 => aligner.align(sequence, 0).unwrap(),
                1 => Script::stacked(pivot, sequence),
                _ => at_random(&mut random, pivot, sequence),
            };
            let scripts: Vec<Script> = sequences.iter().map(script).collect();
            let (sizes, backend) =
                (Sizes::tiny(&mut random), backends[seed as usize % backends.len()]);
            let fresh = |learns| {
                let matrix = Matrix::new(&alphabet, pivot, scripts.clone(), u64::MAX, &halt);
                let suffixes = Suffixes::new(matrix.unwrap(), sizes, learns);
                if seed % 7 < 2 { suffixes.reversed() } else { suffixes }
            };
            // Little memory keeps the windows narrow.
            let (mut suffixes, memory) = (fresh(random.bool()), 1 << random.usize(15..24));
            while !suffixes.is_exact() {
                // Segments pause, are lost, and now and then are saved and resumed.
                let segments =
                    suffixes.segments([Duration::ZERO, Duration::MAX][random.usize(..2)]);
                several_segments += usize::from(segments.count() > 1);
                let run = |index| {
                    let segment = segments.get(index);
                    assert!(segment.is_valid());
                    resumed_rows += usize::from(segment.rows.is_some());
                    let run = || segment.run(backend, memory + (1 << 16), &halt).unwrap();
                    (random.usize(..8) > 0).then(|| pool.install(run))
                };
                let reports = (0..segments.count()).map(run).collect();
                later_passes += usize::from(suffixes.take(reports, 2.0).unwrap());
                if random.usize(..4) == 0 {
                    let passes = std::mem::replace(&mut suffixes, fresh(false)).passes();
                    assert!(suffixes.resume(passes));
                }
                assert!(suffixes.upper_bound() >= expected[0].len(), "{texts:?}, alignment {kind}");
            }
            let listing = Listing { only_first: false, memory: 1 << 22, halt: &halt };
            let dag = pool.install(|| suffixes.solutions(backend, listing));
            let found: Vec<_> =
                Solutions::new(dag.unwrap(), "ABCD".chars().collect()).iter().collect();
            assert_eq!(found, expected, "{texts:?}, alignment {kind}");
        }
    }
    assert!(later_passes > 100 && several_segments > 100 && resumed_rows > 100);
}

#[test]
fn a_script_spells_its_sequence_however_much_that_differs() {
    let alphabet = Alphabet::new(4, Vec::new()).unwrap();
    let mut random = Rng::with_seed(1);
    let codes = |text: &str| Vec::from_iter(text.bytes().map(|letter| letter - b'A'));
    // The replaced stretches are aligned cell by cell, by new anchors, and not at all.
    for (changes, replaced) in [(5, 0), (400, 100), (3000, 600), (0, 3000), (50, 9000)] {
        let ancestor = random_string(&mut random, 4, 10_000);
        let mut other = mutated(&mut random, &ancestor, 4, changes);
        other.replace_range(500..500 + replaced, &random_string(&mut random, 4, replaced * 9 / 10));
        let (pivot, other) = (codes(&ancestor), codes(&other));
        let script = Aligner::new(&alphabet, &pivot).align(&other, 0).unwrap();
        assert!(script.apply(&pivot) == other, "{changes} changes, {replaced} replaced");
        assert!(at_random(&mut random, &pivot, &other).apply(&pivot) == other);
    }
}

/// The length that can follow each triple of positions.
fn lengths_of_three(
    [first, second, third]: &[Vec<u8>; 3],
    matches: impl Fn(u8, u8) -> bool,
) -> Box<dyn Fn([usize; 3]) -> usize> {
    let (row, plane) = (third.len() + 1, (second.len() + 1) * (third.len() + 1));
    let mut table = vec![0_u8; (first.len() + 1) * plane];
    for (i, &a) in first.iter().enumerate().rev() {
        for (j, &b) in second.iter().enumerate().rev() {
            for (k, &c) in third.iter().enumerate().rev() {
                let at = i * plane + j * row + k;
                let shared = (0..4).any(|symbol| [a, b, c].iter().all(|&one| matches(one, symbol)));
                let skipping = table[at + 1].max(table[at + row]).max(table[at + plane]);
                table[at] = skipping.max(table[at + plane + row + 1] + u8::from(shared));
            }
        }
    }
    Box::new(move |[i, j, k]| table[i * plane + j * row + k].into())
}

/// Three related sequences, or a slice of their alignment, with lengths that are now and then too great.
struct Triple {
    matrix: Matrix,
    lengths: Vec<u32>,
    offsets: Offsets,
    /// The positions of each cut, and the length that can follow any positions.
    cuts: Vec<[usize; 3]>,
    truth: Box<dyn Fn([usize; 3]) -> usize>,
}

impl Triple {
    fn new(seed: u64, random: &mut Rng, length: usize) -> Self {
        let (alphabet, halt) = (Alphabet::new(4, vec![vec![0, 1, 3]]).unwrap(), Halt::default());
        let ancestor = random_string(random, 4, length);
        let sequences: [Vec<u8>; 3] = std::array::from_fn(|_| {
            let text = mutated(random, &ancestor, 4 + seed as usize % 2, 10 + 2 * seed as usize);
            text.bytes().map(|letter| letter - b'A').collect()
        });
        let truth =
            lengths_of_three(&sequences, |code, symbol| code == symbol || code == 4 && symbol != 2);
        let (pivot, aligner) = (&sequences[0], Aligner::new(&alphabet, &sequences[0]));
        let scripts = sequences.iter().map(|sequence| match seed % 3 {
            0 => at_random(random, pivot, sequence),
            _ => aligner.align(sequence, 0).unwrap(),
        });
        let whole = Matrix::new(&alphabet, pivot, scripts.collect(), u64::MAX, &halt).unwrap();
        let mut cuts = vec![[0; 3]];
        for column in 0..whole.len() {
            let present = (0..4).fold(0, |all, symbol| all | whole.matching(column, symbol, 0));
            cuts.push(std::array::from_fn(|one| cuts[column][one] + (present >> one & 1) as usize));
        }
        // A search that runs out of work leaves a length too great, and a segment sees only a slice.
        let mut lengths = vec![0; whole.len() + 1];
        for cut in (0..whole.len()).rev() {
            let is_guess = seed % 4 == 1 && random.usize(..10) == 0;
            lengths[cut] = (truth(cuts[cut]) as u32).max(lengths[cut + 1] + u32::from(is_guess));
        }
        let end = whole.len() - if seed % 5 < 2 { random.usize(1..30) } else { 0 };
        let mut matrix = whole.slice(0..end);
        matrix.unite();
        let mut offsets = Offsets::new(&matrix, 0..end, end, 1 << 24).unwrap();
        offsets.extend(&matrix, &lengths, 0, &halt).unwrap();
        Self { matrix, lengths, offsets, cuts, truth }
    }

    fn known(&self) -> Known<'_> {
        Known { matrix: &self.matrix, lengths: &self.lengths, offsets: &self.offsets }
    }

    /// The loss of each lead from the last cut that has rows, none of which may be above the true one.
    fn checked_losses(&self, rows: &OwnOffsets) -> Vec<usize> {
        let cut = rows.cut();
        let leads = (0..3).flat_map(|one| (0..=self.matrix.len() - cut).map(move |to| (one, to)));
        let loss = |(ahead, offset): (usize, usize)| {
            let (mut point, loss) = (self.cuts[cut], rows.at(cut).loss(ahead, offset));
            point[ahead] = self.cuts[cut + offset][ahead];
            assert!((self.truth)(point) + loss <= self.lengths[cut] as usize, "{point:?}");
            loss
        };
        leads.map(loss).collect()
    }
}

#[test]
fn spans_raise_the_loss_of_a_lead_but_never_above_the_true_one() {
    let mut raised = 0;
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let triple = Triple::new(seed, &mut random, 170);
        let (known, end) = (triple.known(), triple.matrix.len());
        let (band, overlap) = (random.u8(..20), random.u8(1..9));
        let [mut plain, mut lowered] = [0, overlap].map(|overlap| {
            let spans = SpanSizes { lengths: (2, 256 >> (seed % 4)), band, share: 1.0, overlap };
            OwnOffsets::new(known, (end, None), (1, 8), Sizes { spans, ..Sizes::default() })
                .unwrap()
        });
        for _ in 0..end {
            plain.push(known, true, Backend::best());
            lowered.push(known, true, Backend::best());
            let losses = triple.checked_losses(&lowered).into_iter();
            raised += losses.zip(triple.checked_losses(&plain)).filter(|(a, b)| a > b).count();
        }
    }
    assert!(raised > 100_000, "{raised}");
}

#[test]
fn far_words_and_saved_rows_keep_nearly_all_of_a_loss_and_never_exceed_the_true_one() {
    let (mut kept, mut whole, backends) = (0, 0, Backend::supported());
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let triple = Triple::new(seed, &mut random, 245);
        let (known, backend) = (triple.known(), backends[seed as usize % backends.len()]);
        let sizes = Sizes { save_interval: [1, 128][seed as usize / 2 % 2], ..Sizes::default() };
        let new = |start, width| OwnOffsets::new(known, start, (1, width), sizes).unwrap();
        let start = || (triple.matrix.len(), None);
        let (mut wide, mut narrow) = (new(start(), 8), new(start(), 1 + seed as usize % 2));
        for cut in (0..triple.matrix.len()).rev() {
            wide.push(known, true, backend);
            narrow.push(known, true, backend);
            triple.checked_losses(&narrow);
            let saved =
                narrow.saved.clone().filter(|rows| rows.columns + cut == triple.matrix.len());
            if let Some(saved) = saved.filter(|rows| rows.columns > 128) {
                assert!(saved.fit(3, saved.columns));
                kept += triple
                    .checked_losses(&new((cut, Some(saved.clone())), 8))
                    .iter()
                    .sum::<usize>();
                whole += triple.checked_losses(&wide).iter().sum::<usize>();
                if random.bool() {
                    narrow = new((cut, Some(saved)), 1);
                }
            }
        }
    }
    assert!(whole > 500_000 && kept >= whole - whole / 100, "{kept} of {whole}");
}
