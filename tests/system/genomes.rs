//! From a folder of genomes to the outputs.

use crate::harness::{ON_WORKERS, Sandbox, assert_same, per_worker};

/// A sandbox with a copy of the tutorial's genomes in `in`.
fn with_assemblies() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .shell(&format!("cp -r '{}/../docs/tutorial/assemblies' in", env!("CARGO_MANIFEST_DIR")))
        .wait()
        .expect(0);
    sandbox
}

#[test]
fn the_prepared_sequences_give_the_same_result_and_verify_and_checkpoints_know_them() {
    let sandbox = with_assemblies();
    sandbox.write("in/notes.txt", "Not a genome.");
    let flags = "--format json --genomes --reference strain02 --min-frequency 10%";
    let ended = sandbox.run(&format!("{flags} --prepared ready.fa in")).expect(0);
    let ended =
        ended.says("prepared 12 genomes against strain02: 5 contigs ordered").says("in/notes.txt");
    let result = ended.json();
    assert_same(&sandbox.run("--format json ready.fa").expect(0).json(), &result);
    assert_eq!(result["preparation"]["reference"], "strain02");
    sandbox.write("result.json", &ended.stdout);
    sandbox.run("verify result.json in").expect(0);
    sandbox.run("verify result.json --min-frequency 1% --genomes in").expect(1);

    sandbox.write(
        "in/list",
        String::from_iter((1..=12).map(|number| format!("strain{number:02}.fa\r\n"))),
    );
    assert_same(&sandbox.run(&format!("{flags} --files in/list")).expect(0).json(), &result);
    sandbox.run(&format!("{flags} --checkpoint state --time-limit 1ns in")).expect(3);
    sandbox.run("--genomes --checkpoint state in").expect(2).says("another input");
    sandbox.run("--genomes --reference nobody in").expect(2).says("no genome is named \"nobody\"");
    sandbox.run("--genomes --prepared in/strain01.fa in").expect(2).says("would be overwritten");
}

#[test]
fn conserved_blocks_are_in_the_reference_with_or_without_preparing() {
    let sandbox = with_assemblies();
    let reference = sandbox.read("in/strain01.fa").lines().nth(1).unwrap().to_owned();
    for args in
        ["--genomes --reference strain01.fa in", "in/strain01.fa in/strain02.fa in/strain03.fa"]
    {
        sandbox
            .run(&format!("{args} --conserved kept.bed --variants sites.fa --report page.html"))
            .expect(0);
        sandbox.run(&format!("{args} --conserved kept.fa")).expect(0);
        let (bed, fasta) = (sandbox.read("kept.bed"), sandbox.read("kept.fa"));
        assert!(bed.lines().count() > 10 && 2 * bed.lines().count() == fasta.lines().count());
        for (row, letters) in bed.lines().zip(fasta.lines().skip(1).step_by(2)) {
            let fields = Vec::from_iter(row.split('\t'));
            let [start, end] = [1, 2].map(|field| fields[field].parse().unwrap());
            assert!(
                fields[0] == "s1_contig1" && end - start >= 20 && reference[start..end] == *letters
            );
        }
        let (sites, page) = (sandbox.read("sites.fa"), sandbox.read("page.html"));
        let widths =
            std::collections::BTreeSet::from_iter(sites.lines().skip(1).step_by(2).map(str::len));
        assert!(widths.len() == 1 && widths.first() > Some(&5));
        let parts = ["id=\"share\"", "id=\"conserved\"", "id=\"lost\"", "<span>--conserved</span>"];
        assert!(parts.iter().all(|part| page.contains(part)) && !page.contains("id=\"chance\""));
    }
}

#[test]
fn a_run_on_genomes_that_are_far_apart_ends_by_itself_with_its_gap() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let mut dna =
        |length| String::from_iter((0..length).map(|_| char::from(b"ACGT"[random.usize(..4)])));
    let (head, tail) = (dna(20_000), dna(20_000));
    sandbox.write(
        "in.fa",
        String::from_iter((0..5).map(|name| format!(">{name}\n{head}{}{tail}\n", dna(80_000)))),
    );
    let result = sandbox.solve("--genomes");
    assert!(
        result["stop"] == "gap" && result["upper_bound"].as_u64() < Some(95_000),
        "{}",
        result["upper_bound"]
    );
}

#[test]
fn a_hard_place_costs_only_its_own_gap_and_is_named() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(3));
    let ancestor = Vec::from_iter((0..100_000).map(|_| b"ACGT"[random.usize(..4)]));
    let strain = |name| {
        let mut strain = ancestor.clone();
        for place in
            (0..1500).map(|_| random.usize(..100_000)).chain(40_000..46_000).collect::<Vec<_>>()
        {
            strain[place] = b"ACGT"[random.usize(..4)];
        }
        format!(">s{name}\n{}\n", String::from_utf8(strain).unwrap())
    };
    sandbox.write("in.fa", String::from_iter((0..5).map(strain)));
    let _workers = sandbox.workers(2, "");
    for place in ["", "--workers hosts --distribute always"] {
        let result =
            sandbox.solve(&format!("--gap 2.2% --unproven gap.bed --report r.html {place}"));
        assert_eq!(result["stop"], "gap");
        let bed = sandbox.read("gap.bed");
        let widest = bed.lines().find(|line| line.ends_with("\t1000")).unwrap();
        let fields = Vec::from_iter(widest.split('\t'));
        let [start, end] = [1, 2].map(|field| fields[field].parse::<usize>().unwrap());
        assert!(fields[0] == "s0" && (30_000..=40_000).contains(&start), "{bed}");
        assert!((46_000..56_000).contains(&end), "{bed}");
        assert!(sandbox.read("r.html").contains("Where the gap lies"));
    }

    sandbox.write("in.fa", ">a\nACGT\n>b\nAGT\n");
    sandbox.solve("--unproven gap.bed");
    assert_eq!(sandbox.read("gap.bed"), "");
}

#[test]
fn a_run_on_genomes_with_a_support_ends_by_itself() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(2));
    let mut dna =
        |length| String::from_iter((0..length).map(|_| char::from(b"ACGT"[random.usize(..4)])));
    let head = dna(15_000);
    sandbox.write(
        "in.fa",
        String::from_iter(
            (0..5).map(|name| format!(">{name}\n{head}{}{}\n", dna(40_000), &head[..500])),
        ),
    );
    assert_eq!(sandbox.solve("--genomes --min-support 4")["stop"], "gap");
}

#[test]
fn the_report_on_unrelated_sequences_gives_what_chance_reaches() {
    let (sandbox, _) = Sandbox::with_input("-d 20 -n 40");
    sandbox.solve("--report page.html");
    assert!(sandbox.read("page.html").contains("each sequence shuffled, the length is "));
}

#[test]
fn evolved_genomes_that_are_piped_in_give_the_same_on_workers() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 1 -n 2000 -o reference.fa").expect(0);
    sandbox.run("generate -d 3000 --evolve reference.fa -o in.fa").expect(0);
    let genomes = sandbox.read("in.fa");
    let lineages = genomes.lines().filter_map(|line| line.split_once(" lineage="));
    let lineages = std::collections::BTreeSet::from_iter(lineages.map(|header| header.1));
    assert!(genomes.contains("NNNNNNNNNN") && lineages.len() > 100);
    let flags = "--genomes --min-frequency 5% --gap 0";
    let expected = sandbox.solve(&format!("{flags} --variants here.vcf"));
    assert!((1700..2000).contains(&expected["length"].as_u64().unwrap()));

    let _workers = sandbox.workers(2, "");
    let solving = format!("$C {flags} {ON_WORKERS} --format json --max-solutions all");
    let pipe =
        format!("$C generate -d 3000 --evolve reference.fa | {solving} --variants there.vcf -");
    let result = sandbox.shell(&pipe).wait().expect(0).json();
    assert_same(&result, &expected);
    assert!(per_worker(&result, "sequences").iter().all(|&held| held > 0));
    assert!(per_worker(&result, "pieces").iter().sum::<u64>() > 0);
    assert!(sandbox.read("here.vcf") == sandbox.read("there.vcf"));
    sandbox.run("generate -d 3 --evolve in.fa").expect(2).says("takes one record of DNA");
}

#[test]
fn show_names_what_is_no_result() {
    let sandbox = with_assemblies();
    sandbox.write("binary", b"\x1f\x8b\x08\0");
    sandbox.run("show in").expect(2).says("this is a folder");
    sandbox.run("show binary").expect(2).says("binary or compressed");
}
