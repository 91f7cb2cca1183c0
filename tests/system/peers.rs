//! Other programs as second opinions. They need the packages of `.ci/requirements.txt`.

use mlcs_common::input::{ReadOptions, read};
use serde_json::Value;

use crate::harness::Sandbox;
use crate::reference::data;

fn ask(sandbox: &Sandbox, question: &str) -> Value {
    sandbox
        .shell(&format!("python3 '{}/system/peers.py' {question}", env!("CARGO_MANIFEST_DIR")))
        .wait()
        .expect(0)
        .json()
}

/// By the end of a file's name: its format for Biopython, or the name that it is refused by.
const FORMATS: [(&str, Result<&str, &str>); 17] = [
    (".gb", Ok("genbank")),
    (".embl", Ok("embl")),
    ("multi_ex.txt", Ok("swiss")),
    (".bam", Ok("bam")),
    (".sam.gz", Ok("sam")),
    (".aln", Ok("clustal")),
    (".seed.txt", Ok("stockholm")),
    ("interlaced.phy", Ok("phylip")),
    ("sequential.phy", Ok("phylip-sequential")),
    (".a3m.gz", Ok("fasta-pearson")),
    (".pdb.gz", Err("PDB")),
    (".pir", Err("PIR")),
    (".qual", Err("QUAL")),
    (".msf", Err("MSF")),
    (".nex", Err("NEXUS")),
    ("phd2", Err("PHD")),
    (".ace", Err("ACE")),
];

#[test]
#[ignore = "needs the reference data and Biopython"]
fn every_format_is_read_as_biopython_reads_it_or_refused_by_its_name() {
    let (sandbox, files) =
        (Sandbox::new(), Vec::from_iter(std::fs::read_dir(data().join("data/formats")).unwrap()));
    assert!(files.len() > FORMATS.len());
    for path in files.into_iter().map(|entry| entry.unwrap().path()) {
        let (name, ours) = (path.to_str().unwrap(), read(&[&path], &ReadOptions::default()));
        match FORMATS
            .iter()
            .find(|format| name.ends_with(format.0))
            .map_or(Err("aligner's report"), |format| format.1)
        {
            Err(format) => assert!(ours.unwrap_err().cause.contains(format), "{name}"),
            Ok(format) => {
                let (ours, theirs) =
                    (ours.unwrap(), ask(&sandbox, &format!("read {format} '{name}'")));
                let clean = |text: &Value| {
                    text.as_str().unwrap().to_uppercase().replace(['-', '.', '\0'], "")
                };
                assert!(
                    ours.indices().map(|index| ours.text(index)).eq(theirs
                        .as_array()
                        .unwrap()
                        .iter()
                        .map(clean)),
                    "{name}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs prefixspan"]
fn supports_agree_with_prefixspan() {
    let sandbox = Sandbox::new();
    for seed in 0..50 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (count, words, longest) =
            [(12, 4, 12), (60, 6, 16), (300, 4, 20), (200, 40, 30), (900, 400, 24)]
                [seed as usize % 5];
        let support =
            if words > 255 { random.usize(2..9) } else { random.usize(count / 8..=count) };
        let mut line = |_| {
            Vec::from_iter(
                (0..random.usize(longest / 2..=longest)).map(|_| random.usize(..words).to_string()),
            )
            .join(" ")
                + "\n"
        };
        sandbox.write("in.fa", String::from_iter((0..count).map(&mut line)));
        let (ours, theirs) = (
            sandbox.solve(&format!("--tokens words --min-support {support}")),
            ask(&sandbox, &format!("mine {support} in.fa")),
        );
        assert_eq!(ours["token_solutions"], theirs, "seed {seed}");
        assert_eq!(ours["count"], theirs.as_array().unwrap().len().to_string());
    }
}

#[test]
#[ignore = "needs gfapy and pybedtools"]
fn other_readers_take_every_name_and_solution_for_text() {
    let (sandbox, names) =
        (Sandbox::new(), ["\"a", "=1+1", "#c", "track", "browser1", "@x", "b\"c"]);
    let text = "=SUM(A1:A2)+the+rest+of+it";
    sandbox.write("in.fa", String::from_iter(names.map(|name| format!(">{name}\n{text}\n"))));
    sandbox
        .run("--positions at.tsv --bed at.bed --conserved kept.bed --format tsv -o all.tsv in.fa")
        .expect(0);
    sandbox.write("lines", "a\n\nb c\n");
    sandbox.run("--tokens lines --graph all.gfa lines lines").expect(0);
    for (file, count) in
        [("at.tsv", 8), ("all.tsv", 2), ("at.bed", 7), ("kept.bed", 1), ("all.gfa", 3)]
    {
        let rows: Vec<Vec<String>> = serde_json::from_value(ask(
            &sandbox,
            &format!("load {} {file}", &file[file.len() - 3..]),
        ))
        .unwrap();
        assert_eq!(rows.len(), count, "{file}");
        let is_sound = |row: &Vec<String>| {
            row.len() == rows[0].len() && !row.iter().any(|cell| cell.starts_with(['=', '@']))
        };
        assert!(rows.iter().all(is_sound), "{rows:?}");
    }
}

#[test]
#[ignore = "needs the reference data, pysam and bcftools"]
fn bcftools_gives_back_each_complete_genome_from_the_variants() {
    let (sandbox, folder) = (Sandbox::new(), data().join("data/genomes/mers"));
    sandbox
        .shell(&format!("gzip -dc '{}/EMC_2012.fna.gz' > reference.fa", folder.display()))
        .wait()
        .expect(0);
    sandbox
        .run(&format!("--genomes --reference EMC_2012 --variants all.vcf '{}'", folder.display()))
        .expect(0);
    let (genomes, mut equal) = (ask(&sandbox, "apply reference.fa all.vcf"), Vec::new());
    for (name, spelt) in genomes.as_object().unwrap() {
        let (given, spelt) = (
            read(&[folder.join(format!("{name}.fna.gz"))], &ReadOptions::default())
                .unwrap()
                .text(0),
            spelt.as_str().unwrap(),
        );
        // The ends that a genome lacks, and its ambiguity codes, get the reference's letters.
        let mut pieces = given.split(|letter| !"ACGT".contains(letter));
        assert!(pieces.all(|piece| spelt.contains(piece)), "{name}");
        equal.extend((spelt == given).then_some(name));
    }
    assert_eq!(genomes.as_object().unwrap().len(), 46);
    // No other has both ends and no ambiguity code.
    assert_eq!(equal, ["EMC_2012", "England-Qatar_2012"]);
}
