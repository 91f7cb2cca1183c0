//! The columns search against the dominance search and the oracle, on families of sequences
//! that differ as genomes do.

use fastrand::Rng;
use mlcs_common::input::{Ambiguous, Kind, ReadOptions, read_stream};
use mlcs_common::{Sequences, Strategy, solve};

use crate::oracle::{agree, brute_force, seeds, with};

/// Changes a sequence, in a stretch of at most the given size.
type Change = fn(&mut Rng, &mut Vec<u8>, usize);

const CHANGES: [(&str, Change); 7] = [
    ("substitutions", |random, sequence, _| {
        for _ in 0..3 {
            let (to, from) = (random.usize(..sequence.len()), random.usize(..sequence.len()));
            sequence[to] = sequence[from];
        }
    }),
    ("long gaps", |random, sequence, size| _ = sequence.drain(stretch(random, sequence, size))),
    ("insertions", |random, sequence, size| {
        let range = stretch(random, sequence, size);
        let reversed: Vec<u8> = sequence[range.clone()].iter().rev().copied().collect();
        sequence.splice(range.end..range.end, reversed);
    }),
    ("ragged ends", |random, sequence, size| {
        sequence.truncate(sequence.len() - random.usize(..size));
        sequence.drain(..random.usize(..size));
    }),
    ("repeats", |random, sequence, size| {
        let range = stretch(random, sequence, size / 2);
        sequence.splice(range.end..range.end, sequence[range].repeat(2));
    }),
    ("rearranged parts", |random, sequence, size| {
        let part = stretch(random, sequence, size);
        let middle = part.len() / 2;
        sequence[part].rotate_left(middle);
    }),
    ("unknown letters", |random, sequence, size| {
        let range = stretch(random, sequence, size / 3);
        sequence[range].fill(b'N');
    }),
];

fn stretch(random: &mut Rng, sequence: &[u8], size: usize) -> std::ops::Range<usize> {
    let start = random.usize(..sequence.len() - size);
    start..start + random.usize(1..=size)
}

/// Each member is an earlier one with `change`, and with substitutions.
fn family(
    random: &mut Rng,
    letters: &[u8],
    (count, length, size): (usize, usize, usize),
    change: Change,
) -> Vec<String> {
    let mut family =
        vec![Vec::from_iter((0..length).map(|_| letters[random.usize(..letters.len())]))];
    for index in 0..count {
        let mut member = family[random.usize(..=index.min(2))].clone();
        [CHANGES[0].1, change].iter().for_each(|change| change(random, &mut member, size));
        family.push(member);
    }
    family.into_iter().skip(1).map(|member| String::from_utf8(member).unwrap()).collect()
}

fn read(sequences: &[String], kind: Kind, ambiguous: Ambiguous) -> Sequences {
    let mut reading = ReadOptions::default();
    (reading.kind, reading.ambiguous) = (Some(kind), ambiguous);
    read_stream("family", sequences.join("\n").as_bytes(), &reading).unwrap()
}

#[test]
fn small_families_agree_with_the_oracle() {
    for (seed, mut random) in seeds(70) {
        let sequences = family(
            &mut random,
            b"ACGT",
            (2 + seed as usize % 3, 60, 9),
            CHANGES[seed as usize % 7].1,
        );
        let expected = brute_force(&sequences, &"ACGT".chars().collect(), |code, symbol| {
            code == symbol || code == 'N'
        });
        let options = with(|options| options.strategy = Some(Strategy::Columns));
        agree(&read(&sequences, Kind::Dna, Ambiguous::Wildcard), &options, &expected);
    }
}

#[test]
fn larger_families_agree_with_the_dominance_search() {
    for (seed, mut random) in seeds(42) {
        let (name, change) = CHANGES[seed as usize % 7];
        let (kind, letters) = match seed % 6 {
            5 => (Kind::Protein, &b"ACDEFGHIKLMNPQRSTVWY"[..]),
            _ => (Kind::Dna, &b"ACGT"[..]),
        };
        let sequences = family(&mut random, letters, (3 + seed as usize % 5, 1500, 45), change);
        let ambiguous =
            [Ambiguous::Wildcard, Ambiguous::Literal, Ambiguous::Skip][seed as usize / 7 % 3];
        let input = read(&sequences, kind, ambiguous);
        let by = |strategy| solve(&input, &with(|options| options.strategy = strategy)).unwrap();
        let (chosen, columns) = (by(None), by(Some(Strategy::Columns)));
        assert!(
            columns.solutions == by(Some(Strategy::Dominance)).solutions,
            "{name}, seed {seed}"
        );
        assert!(
            chosen.solutions == columns.solutions && chosen.count.is_some(),
            "{name}, seed {seed}"
        );
    }
}

#[test]
fn hundreds_of_long_sequences_lose_exactly_their_own_symbols() {
    // Each lacks one symbol of its own, far from the others, so the rest is common and optimal.
    let mut random = Rng::with_seed(1);
    let ancestor: String =
        (0..40_000).map(|_| random.choice("ACGT".chars().collect::<Vec<_>>()).unwrap()).collect();
    let without = |places: &[usize]| {
        let kept =
            ancestor.char_indices().filter(|(place, _)| places.binary_search(place).is_err());
        kept.map(|(_, letter)| letter).collect::<String>()
    };
    let places: Vec<usize> = (0..200).map(|index| 100 + 199 * index).collect();
    let sequences: Vec<String> = places.chunks(1).map(without).collect();
    let outcome = solve(&Sequences::from_strings(&sequences).unwrap(), &with(|_| ())).unwrap();
    assert_eq!(outcome.stats.plan.unwrap().strategy, Strategy::Columns);
    assert!(outcome.solutions.iter().eq([without(&places)]));
}
