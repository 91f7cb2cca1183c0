//! Records that stand out from their relatives, and those on the other strand.

use fastrand::Rng;
use mlcs_common::input::Flaw;

use crate::forms::{read_with, texts};
use crate::oracle::{mutated, random_string, seeds};

fn dna(text: &str) -> String {
    text.replace('B', "G").replace('D', "T")
}

fn reversed(text: &str) -> String {
    text.chars().rev().map(|letter| char::from(b"TGCA"["ACGT".find(letter).unwrap()])).collect()
}

fn family(random: &mut Rng, count: usize, changes: usize) -> Vec<String> {
    let ancestor = random_string(random, 4, 900);
    (0..count).map(|_| dna(&mutated(random, &ancestor, 4, changes))).collect()
}

#[test]
fn orienting_turns_exactly_the_minority_back() {
    for (seed, mut random) in seeds(12) {
        let clean = family(&mut random, 5 + 9 * (seed as usize % 5), [3, 40][seed as usize % 2]);
        let count = random.usize(1..clean.len().div_ceil(2));
        let mut turned = random.choose_multiple(0..clean.len(), count);
        turned.sort_unstable();
        let mut mixed = clean.clone();
        turned.iter().for_each(|&index| mixed[index] = reversed(&clean[index]));
        let oriented = read_with(mixed.join("\n"), |options| {
            (options.orient, options.chunk_bytes) = (true, 4000)
        })
        .unwrap();
        assert_eq!((texts(&oriented), &oriented.notes().flipped), (clean, &turned));
        assert!(
            read_with(mixed.join("\n"), |_| ())
                .unwrap()
                .notes()
                .warnings
                .concat()
                .contains("--orient")
        );
    }
}

#[test]
fn each_kind_of_flaw_is_named_and_ordinary_input_has_none() {
    for (_, mut random) in seeds(5) {
        let mut sequences = family(&mut random, 30, 10);
        let unrelated = Vec::from_iter((0..300).map(|_| dna(&random_string(&mut random, 4, 100))));
        for ordinary in [&sequences, &unrelated] {
            let read = read_with(ordinary.join("\n"), |options| options.orient = true).unwrap();
            assert!(
                read.notes().flawed.is_empty()
                    && read.notes().warnings.is_empty()
                    && read.notes().flipped.is_empty()
            );
        }
        sequences[0].truncate(100);
        sequences[7].replace_range(200..500, &"N".repeat(300));
        sequences[12] = reversed(&sequences[12]);
        sequences[20] = dna(&random_string(&mut random, 4, 900));
        sequences[25] = "GA".repeat(450);
        sequences[29].truncate(50);
        let read = read_with(sequences.join("\n"), |_| ()).unwrap();
        assert_eq!(
            read.notes().flawed,
            [
                (0, Flaw::Short),
                (7, Flaw::Ambiguous),
                (12, Flaw::Reversed),
                (20, Flaw::Unrelated),
                (25, Flaw::Repetitive),
                (29, Flaw::Short)
            ]
        );
        assert!(read.notes().warnings[0].contains("of which there are 2"));
    }
}
