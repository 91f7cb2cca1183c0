//! Preparing genomes, and what is said of them afterwards.

use fastrand::Rng;
use mlcs_common::genomes::{GenomeOptions, Grouping, PreparedGenomes, warnings};
use mlcs_common::input::{ReadOptions, read};
use mlcs_common::{Find, Outcome, Sequences, solve};

use crate::oracle::{random_strings, with};

fn turned(text: &str) -> String {
    text.bytes()
        .rev()
        .map(|base| ["T", "G", "C", "A", "N"]["ACGTN".find(char::from(base)).unwrap()])
        .collect()
}

/// Genomes with substitutions and short gaps of their own, none near an end.
pub fn strains(seed: u64, count: usize, length: usize) -> Vec<String> {
    let (ancestor, mut random) = (&random_strings(seed, 1, 4, length)[0], Rng::with_seed(seed));
    let ancestor = ancestor.replace('B', "T").replace('D', "G");
    let strain = |_| {
        let mut strain = ancestor.clone();
        for edit in 0..length / 500 {
            let (at, base) =
                (random.usize(100..strain.len() - 100), ["A", "C", "G", "T"][random.usize(..4)]);
            strain.replace_range(at..at + [1, 1, 1, 4, 0][edit % 5], base);
        }
        strain
    };
    (0..count).map(strain).collect()
}

/// Rotates a genome, cuts it into so many contigs, and turns and shuffles those.
pub fn draft(genome: &str, contigs: usize, random: &mut Rng) -> Vec<String> {
    let (start, size) = (random.usize(..genome.len()), genome.len() / contigs);
    let circle = format!("{}{}", &genome[start..], &genome[..start]);
    let cuts = Vec::from_iter(
        [0].into_iter()
            .chain((1..contigs).map(|cut| cut * size + random.usize(..size / 2)))
            .chain([genome.len()]),
    );
    let contig = |ends: &[usize]| {
        Some(&circle[ends[0]..ends[1]])
            .map(|own| if random.bool() { turned(own) } else { own.into() })
    };
    let mut all = Vec::from_iter(cuts.windows(2).filter_map(contig));
    random.shuffle(&mut all);
    all
}

/// A folder with a file for each genome, as it is read.
fn folder(genomes: &[Vec<String>]) -> Sequences {
    let folder = tempfile::tempdir().unwrap();
    for (number, contigs) in genomes.iter().enumerate() {
        let records =
            contigs.iter().enumerate().map(|(index, contig)| format!(">c{index}\n{contig}\n"));
        std::fs::write(folder.path().join(format!("g{number:02}.fa")), String::from_iter(records))
            .unwrap();
    }
    std::fs::write(folder.path().join("README.md"), "Not a genome.").unwrap();
    read(&[folder.path()], &ReadOptions::default()).unwrap()
}

fn whole(genomes: &[String]) -> Vec<Vec<String>> {
    genomes.iter().map(|genome| vec![genome.clone()]).collect()
}

fn prepare(
    genomes: &[Vec<String>],
    change: impl FnOnce(&mut GenomeOptions),
) -> (PreparedGenomes, Outcome) {
    let mut options = GenomeOptions::default();
    change(&mut options);
    let prepared = PreparedGenomes::new(&folder(genomes), &options).unwrap();
    let outcome =
        solve(&prepared.input.sample(1).unwrap(), &with(|options| options.find = Find::One))
            .unwrap();
    (prepared, outcome)
}

#[test]
fn drafts_give_the_length_of_the_whole_genomes_less_a_little_for_each_cut() {
    for seed in 0..8 {
        let (genomes, mut random) = (strains(seed, 4, 20_000), Rng::with_seed(seed));
        let expected =
            solve(&Sequences::from_strings(&genomes).unwrap(), &with(|_| ())).unwrap().length();
        // With the odd seeds every genome is a draft.
        let counts = [1 + 5 * (seed as usize % 2), 6, 9, 14];
        let drafts = Vec::from_iter(
            genomes.iter().zip(counts).map(|(one, count)| draft(one, count, &mut random)),
        );
        let (prepared, outcome) = prepare(&drafts, |_| ());
        assert!(prepared.left_out.is_empty() && prepared.genomes.reference().starts_with("g0"));
        assert!(
            outcome.length().abs_diff(expected) <= 30,
            "{seed}: {} for {expected}",
            outcome.length()
        );
    }
}

#[test]
fn blocks_are_in_as_many_genomes_as_they_say_and_variants_spell_each_genome() {
    for seed in 0..6 {
        let (mut genomes, mut random) = (strains(seed, 6, 8000), Rng::with_seed(seed));
        genomes[1].replace_range(3000..3300, &"N".repeat(290));
        genomes[2].drain(..400);
        let mut files = whole(&genomes);
        files[3] = draft(&genomes[3], 5, &mut random);
        let (PreparedGenomes { genomes: compared, .. }, outcome) =
            prepare(&files, |options| options.reference = Some("g00".into()));
        let (blocks, solution) =
            (compared.conserved(&outcome.solutions, 20), outcome.solutions.iter().next().unwrap());
        for block in &blocks {
            let holds = |contig: &String| {
                contig.contains(&block.text) || contig.contains(&turned(&block.text))
            };
            assert_eq!(block.holders, files.iter().filter(|file| file.iter().any(holds)).count());
            assert!(
                genomes[0][block.range.clone()] == block.text && solution.contains(&block.text)
            );
            assert!(files[3].iter().any(holds), "a block spans a join");
        }
        assert!(blocks.iter().map(|block| block.text.len()).sum::<usize>() > 7000);
        assert!(blocks.iter().any(|block| block.holders < 6));
        for sample in [0, 4, 5] {
            let mut spelt = genomes[0].clone();
            for variant in Vec::from_iter(compared.variants()).into_iter().rev() {
                if let Some(allele @ 1..) = variant.genotypes[sample] {
                    spelt.replace_range(
                        variant.position..variant.position + variant.alleles[0].len(),
                        &variant.alleles[allele],
                    );
                }
            }
            assert!(spelt == genomes[sample], "seed {seed}, sample {sample}");
        }
        let mut masked =
            compared.variants().filter(|variant| (3030..3270).contains(&variant.position));
        assert!(masked.all(|variant| variant.genotypes[1].is_none()));
    }
}

#[test]
fn no_data_is_filled_with_the_commonest_letter_and_rare_differences_are_undone() {
    let usual = strains(1, 1, 3000).remove(0);
    let edited = |at: usize, count: usize, text: &str| {
        format!("{}{text}{}", &usual[..at], &usual[at + count..])
    };
    let other = if &usual[1500..1501] == "A" { "C" } else { "A" };
    let mut genomes = vec![usual.clone(); 10];
    (genomes[0], genomes[1]) = (edited(1500, 1, other), edited(1400, 200, &"N".repeat(200)));
    (genomes[2], genomes[3]) = (edited(0, 700, ""), edited(2000, 9, ""));
    let by_first = |options: &mut GenomeOptions| options.reference = Some("g00.fa".into());
    let (prepared, outcome) = prepare(&whole(&genomes), by_first);
    assert!([1, 2].iter().all(|&index| prepared.input.sample(1).unwrap().text(index) == usual));
    assert_eq!(outcome.length(), usual.len() - 10);
    for (frequency, lost) in [("10%", 10), ("11%", 0)] {
        let rare = |options: &mut GenomeOptions| {
            by_first(options);
            options.min_frequency = frequency.parse().ok();
        };
        assert_eq!(prepare(&whole(&genomes), rare).1.length(), usual.len() - lost);
    }
}

#[test]
fn a_stranger_is_left_out_even_if_it_is_the_longest() {
    let genomes = [strains(1, 3, 3000), strains(2, 1, 3200)].concat();
    let (prepared, outcome) = prepare(&whole(&genomes), |_| ());
    assert!(prepared.left_out == ["g03"] && outcome.length() > 2950);
}

#[test]
fn a_file_of_versions_is_refused_as_one_genome_and_read_as_several() {
    let genomes = strains(1, 4, 3000);
    let files = [genomes[..3].to_vec(), genomes[3..].to_vec()];
    let error = PreparedGenomes::new(&folder(&files), &GenomeOptions::default()).err().unwrap();
    assert!(error.file.ends_with("g00.fa") && error.cause.contains("--genomes=records"));
    assert_eq!(prepare(&files, |options| options.grouping = Grouping::Records).0.input.count(), 4);
}

#[test]
fn what_needs_preparing_gets_a_warning_and_so_does_an_inversion() {
    let (genomes, mut random) = (strains(3, 3, 20_000), Rng::with_seed(3));
    let said = |files: &[Vec<String>]| warnings(&folder(files), u64::MAX / 2).join("\n");
    let with_last = |last: String| {
        whole(&[
            genomes[0].clone() + "ACGTACGTACGTACGTACGTACGTACGTACGTACGTACGT",
            genomes[1].clone(),
            last,
        ])
    };
    let last = &genomes[2];
    assert_eq!(
        said(&with_last(last.clone()))
            + &said(&whole(&[strains(4, 1, 2000), strains(5, 1, 900)].concat())),
        ""
    );
    assert!(
        said(&with_last(format!("{}{}", &last[5000..], &last[..5000])))
            .contains("--genomes rotates")
    );
    assert!(said(&with_last(last[4000..6000].into())).contains("--genomes fills"));
    let drafts = Vec::from_iter(genomes.iter().map(|genome| draft(genome, 8, &mut random)));
    assert!(said(&drafts).contains("with --genomes each file is one genome"));
    let inverted =
        with_last(format!("{}{}{}", &last[..8000], turned(&last[8000..9000]), &last[9000..]));
    for warning in [
        said(&inverted),
        PreparedGenomes::new(&folder(&inverted), &Default::default()).unwrap().warnings.concat(),
    ] {
        let numbers =
            Vec::from_iter(warning.split(' ').filter_map(|word| word.parse::<usize>().ok()));
        let is_near =
            numbers.iter().zip([8000, 9000, 350]).all(|(told, truth)| told.abs_diff(truth) < 60);
        assert!(warning.contains("has an inversion") && numbers.len() == 3 && is_near, "{warning}");
    }
}
