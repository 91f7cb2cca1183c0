//! Genomes that are placed as they are read, here and on workers, against those that are read whole.

use std::path::PathBuf;

use fastrand::Rng;
use mlcs_common::genomes::{GenomeOptions, GenomeWorkers, PreparedGenomes};
use mlcs_common::input::{Notes, ReadError, ReadOptions, read};
use mlcs_common::simulation::{FakeWorkers, Fault, Log};
use mlcs_common::{Distribute, Find, Solver, solve};

use crate::genomes::{draft, strains};
use crate::oracle::with;

const COUNT: usize = 90;
const MEMORY: u64 = 64 << 20;

/// Genomes of a few lineages, with runs of N, ragged ends, lower case, a fragment and a stranger.
fn collection(seed: u64) -> Vec<String> {
    let (lineages, mut random) = (strains(seed, 4, 3000), Rng::with_seed(seed));
    let genome = |index: usize| {
        let mut genome = random.choice(&lineages).unwrap().clone();
        let (own, unknown) = (random.usize(..2900), random.usize(..2900));
        genome.replace_range(own..own + 1, "A");
        genome.replace_range(unknown..unknown + 40, &"N".repeat(40));
        let genome = &genome[random.usize(..30)..genome.len() - random.usize(..30)];
        if index.is_multiple_of(7) { genome.to_lowercase() } else { genome.into() }
    };
    let mut genomes = Vec::from_iter((0..COUNT).map(genome));
    genomes[50].truncate(200);
    genomes[60] = strains(seed + 100, 1, 3000).remove(0);
    genomes
}

/// Writes a file for each genome, of which some are drafts, or two files with a record for each.
fn write(genomes: &[String], by_file: bool) -> (tempfile::TempDir, Vec<PathBuf>) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let record = |(index, text): (usize, &String)| format!(">g{index:02}\n{text}\n");
    let file = |(index, genome): (usize, &String)| match index % 14 {
        3 => draft(genome, 3, &mut random).iter().enumerate().map(record).collect(),
        _ => record((index, genome)),
    };
    let texts: Vec<String> = match by_file {
        true => genomes.iter().enumerate().map(file).collect(),
        false => {
            let records = Vec::from_iter(genomes.iter().enumerate().map(record));
            vec![records[..40].concat(), records[40..].concat()]
        }
    };
    let save = |(index, text)| {
        let path = folder.path().join(format!("g{index:02}.fa"));
        std::fs::write(&path, text).map(|()| path).unwrap()
    };
    let paths = texts.into_iter().enumerate().map(save).collect();
    (folder, paths)
}

fn options(by_file: bool, reference: &str) -> (ReadOptions, GenomeOptions) {
    let (mut reading, mut options) = (ReadOptions::default(), GenomeOptions::default());
    (reading.chunk_bytes, reading.min_length, reading.are_genomes) = (4000, 300, true);
    (options.start_genomes, options.batch_bytes) = (5, 1);
    (options.reference, options.min_frequency) = (Some(reference.into()), "5%".parse().ok());
    if !by_file {
        options.grouping = mlcs_common::genomes::Grouping::Records;
    }
    (reading, options)
}

fn streamed(
    paths: &[PathBuf],
    (reading, options): &(ReadOptions, GenomeOptions),
    team: Option<&FakeWorkers>,
) -> Result<PreparedGenomes, ReadError> {
    let folder = std::env::temp_dir();
    let workers =
        team.map(|team| GenomeWorkers { team, least_threads: 1, spool: Some((&folder, 0)) });
    PreparedGenomes::read(paths, (reading, options), workers, &mut Notes::default())
}

fn team(fault: Fault, seed: u64) -> FakeWorkers {
    let mut team = FakeWorkers::new(3, MEMORY, (fault, 2), seed);
    (team.threads, team.gaps, team.countdown.lock().0) = (1, 0..2, 0);
    team
}

/// All that a user sees of a preparation, whatever the order of the genomes.
fn described(prepared: &PreparedGenomes) -> impl PartialEq + std::fmt::Debug {
    let PreparedGenomes { input, genomes, left_out, changes, .. } = prepared;
    let named = |index| {
        let sequences = input.select([index]).unwrap();
        let file = format!("{:?}", sequences.origin(index));
        (sequences.name(index).to_string(), file, sequences.text(index))
    };
    let mut all = Vec::from_iter((0..input.count()).map(named));
    all.sort();
    let sites = Vec::from_iter(genomes.variants().map(|variant| {
        let mut alleles = Vec::from_iter(
            variant.genotypes.iter().map(|one| one.map(|allele| variant.alleles[allele].clone())),
        );
        alleles.sort();
        (variant.position, alleles)
    }));
    (all, sites, left_out.clone(), changes.clone())
}

#[test]
fn batches_give_what_the_whole_input_does_wherever_they_are_placed() {
    for (seed, by_file) in (0..4).zip([true, false].into_iter().cycle()) {
        let (_folder, paths) = write(&collection(seed), by_file);
        // The later reference is beyond the start of the input.
        let options = options(by_file, if seed < 2 { "g01" } else { "g30" });
        let whole = PreparedGenomes::new(&read(&paths, &options.0).unwrap(), &options.1).unwrap();
        assert!(whole.left_out == ["g60"] && whole.input.count() == COUNT - 2);
        assert_eq!(described(&streamed(&paths, &options, None).unwrap()), described(&whole));
        for fault in [Fault::None, Fault::LoseMembers(1)] {
            let team = team(fault, seed);
            let prepared = streamed(&paths, &options, Some(&team)).unwrap();
            assert_eq!(described(&prepared), described(&whole));
            let is_lost = team.countdown.lock().1 < 2;
            assert!(if fault == Fault::None { !team.heard.lock().is_empty() } else { is_lost });
        }
    }
}

#[test]
fn an_error_in_a_late_batch_is_that_of_the_whole_input() {
    for by_file in [true, false] {
        let (_folder, paths) = write(&collection(1), by_file);
        for path in paths.iter().rev().step_by(20).take(if by_file { 2 } else { 1 }) {
            let text = std::fs::read_to_string(path).unwrap();
            std::fs::write(path, text + "AC\0GT\n").unwrap();
        }
        let options = options(by_file, "g01");
        let expected = read(&paths, &options.0).err().unwrap().to_string();
        for team in [None, Some(&team(Fault::None, 0))] {
            assert_eq!(streamed(&paths, &options, team).err().unwrap().to_string(), expected);
        }
    }
}

#[test]
fn genomes_that_are_stored_as_edits_are_checked_on_workers_that_may_be_lost() {
    for seed in 0..3 {
        let (_folder, paths) = write(&collection(seed), false);
        let spools = (seed > 0).then(|| team(Fault::None, seed));
        let mut options = options(false, "g01");
        options.1.batch_bytes = 70_000;
        let input = streamed(&paths, &options, spools.as_ref()).unwrap().input;
        assert_eq!(input.in_memory().is_none(), spools.is_some());
        let sequences = input.sample(1).unwrap();
        let texts = Vec::from_iter((0..sequences.count()).map(|index| sequences.text(index)));
        assert!(sequences.memory() < texts.concat().len() as u64 / 8);
        let plain = mlcs_common::Sequences::from_strings(&texts).unwrap();
        let expected = solve(&plain, &with(|options| options.find = Find::All)).unwrap();

        let (team, log) =
            (team(Fault::LoseMembers(1), seed), Log::new(Default::default(), 1 << 30));
        let options = with(|options| options.distribute = Distribute::Always);
        let outcome =
            Solver::new(&options).observer(&log).cluster(&team).run_input(&input).unwrap();
        assert_eq!(outcome.solutions, expected.solutions);
        assert!(log.messages.lock().contains("the input is held by"));
    }
}
