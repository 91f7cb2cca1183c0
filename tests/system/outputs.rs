//! The files that a search writes.

use std::collections::{BTreeMap, BTreeSet};

use crate::command_line::{EXAMPLE, example};
use crate::harness::*;

#[test]
fn each_format() {
    let sandbox = example();
    let formats = [
        ("text", "# length 4, proven optimal, 2 solutions\nCAGC\nCTGC\n"),
        ("fasta", ">mlcs1 length=4 optimal=true\nCAGC\n>mlcs2 length=4 optimal=true\nCTGC\n"),
        ("tsv", "number\tlength\toptimal\tsolution\n1\t4\ttrue\tCAGC\n2\t4\ttrue\tCTGC\n"),
    ];
    for (format, expected) in formats {
        assert_eq!(sandbox.run(&format!("--format {format} in.fa")).expect(0).stdout, expected);
        assert_eq!(sandbox.run(&format!("--format {format} -o out in.fa")).expect(0).stdout, "");
        assert_eq!(sandbox.read("out"), expected);
    }
}

#[test]
fn outputs_are_checked_before_the_search_and_replaced_whole() {
    let sandbox = example();
    for flag in ["-o", "--positions", "--certificate", "--report", "--graph"] {
        sandbox
            .run(&format!("{flag} nowhere/out.dot missing.fa"))
            .expect(2)
            .says("cannot write nowhere/out.dot");
    }
    sandbox.run("-o in.fa in.fa").expect(2).says("is an input");
    sandbox.run("-o out --report ./out in.fa").expect(2).says("two outputs");
    sandbox.write("out", "earlier");
    sandbox.run("-o out missing.fa").expect(2);
    assert_eq!((sandbox.read("out"), sandbox.read("in.fa")), ("earlier".into(), EXAMPLE.into()));
    sandbox
        .shell("ln -s out link && $C -o link in.fa && test -L link && $C -o /dev/null in.fa")
        .wait()
        .expect(0);
    assert!(sandbox.read("out").ends_with("CTGC\n"));
    assert_eq!(sandbox.names("."), ["in.fa", "link", "out"]);
}

#[test]
fn an_endless_listing_warns_streams_and_ends_quietly() {
    let sandbox = Sandbox::new();
    sandbox.run("generate -d 2 -n 2000 -o in.fa").expect(0);
    for format in ["text", "json"] {
        let script = format!(
            "($C -q --format {format} --max-solutions all in.fa; echo exit $? >&2) | head -n 1000"
        );
        let ended = sandbox.shell(&script).wait().says("may never end").says("exit 0");
        assert_eq!((ended.stdout.lines().count(), ended.stderr.lines().count()), (1000, 2));
    }
    let writing = sandbox.start("--max-solutions all -o out in.fa");
    wait_until("the listing to begin", || {
        sandbox.names(".").len() > 1 && writing.log().contains("never end")
    });
    writing.signal("INT");
    writing.wait().expect(3);
    assert_eq!(sandbox.names("."), ["in.fa"]);
}

#[test]
fn positions_count_from_one() {
    let sandbox = example();
    sandbox.run("--positions p.tsv in.fa").expect(0);
    let expected = "file\trecord\tname\tpositions\nin.fa\t1\tone\t2,4,5,8\nin.fa\t2\ttwo\t3,5,6,7\nin.fa\t3\tthree\t1,2,4,5\n";
    assert_eq!(sandbox.read("p.tsv"), expected);
}

#[test]
fn bed_and_the_report_show_what_a_genome_run_loses() {
    let sandbox = Sandbox::new();
    let genome = sandbox.run("generate -d 1 -n 1000 --format lines").expect(0).stdout;
    let part = |start: usize, end: usize| &genome[start..end];
    // The letters at the ends of the gap differ, so that it has only one place.
    let whole = format!("{}AC{}GT{}", part(0, 299), part(301, 399), part(401, 1000));
    let (gap, changed) =
        ([&whole[..300], &whole[400..]].concat(), [&whole[..700], "N", &whole[701..]].concat());
    sandbox.write(
        "in.fa",
        format!(">one first\n{whole}\n>two\n{whole}\n>gap\n{gap}\n>changed\n{changed}\n"),
    );
    sandbox.run("--bed out.bed --report r.html in.fa").expect(0);
    let bed = sandbox.read("out.bed");
    let rows = |name: &str| Vec::from_iter(bed.lines().filter_map(|row| row.strip_prefix(name)));
    assert_eq!(
        rows("changed\t"),
        ["0\t300\tmlcs:1-300", "400\t700\tmlcs:301-600", "701\t1000\tmlcs:601-899"]
    );
    assert_eq!((rows("one\t").len(), rows("gap\t").len()), (3, 2));
    let page = sandbox.read("r.html");
    assert!(
        page.contains("keeps 899 of the 1000 symbols of one first")
            && page.contains(r#"<svg id="losses""#)
    );
    assert!(page.contains("<tr><th>gap<td>100 symbols") && !page.contains("<tr><th>two<td>"));
}

#[test]
fn the_report_blames_a_gap_only_on_the_genome_that_has_it() {
    let sandbox = Sandbox::new();
    let genomes = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/tutorial/assemblies");
    sandbox.run(&format!("--genomes --report r.html {genomes}")).expect(0);
    let page = sandbox.read("r.html");
    let costs = page.split("<tr><th>").filter_map(|row| {
        let (name, rest) = row.split_once("<td>")?;
        Some((name, rest.split_once(" symbols")?.0.parse::<usize>().ok()?))
    });
    assert_eq!(Vec::from_iter(costs.filter(|cost| cost.1 > 100).map(|cost| cost.0)), ["strain03"]);
}

/// The strings on the paths from `node`, given each node's labelled edges.
fn paths(edges: &BTreeMap<&str, Vec<(&str, &str)>>, node: &str) -> Vec<String> {
    let follow = |&(label, next): &(&str, &str)| {
        paths(edges, next).into_iter().map(|rest| format!("{label}{rest}")).collect::<Vec<_>>()
    };
    edges.get(node).map_or(vec![String::new()], |out| out.iter().flat_map(follow).collect())
}

#[test]
fn the_paths_of_both_graphs_are_the_solutions() {
    let (sandbox, result) = Sandbox::with_input("-d 3 -n 100");
    let solutions: Vec<String> = serde_json::from_value(result["solutions"].clone()).unwrap();
    assert!(solutions.len() > 5);
    sandbox.shell("$C --graph g.dot in.fa && $C --graph g.gfa in.fa").wait().expect(0);

    let (dot, mut edges) = (sandbox.read("g.dot"), BTreeMap::<_, Vec<_>>::new());
    for line in dot.lines() {
        if let [from, "->", to, label] = line.split_whitespace().collect::<Vec<_>>()[..] {
            edges.entry(from).or_default().push((&label[8..9], to));
        }
    }
    assert_eq!(paths(&edges, "n0_0"), solutions);

    let gfa = sandbox.read("g.gfa");
    let rows = |kind: &'static str| {
        gfa.lines()
            .map(|line| line.split('\t').collect::<Vec<_>>())
            .filter(move |row| row[0] == kind)
    };
    let segments: BTreeMap<_, _> = rows("S").map(|row| (row[1], row[2])).collect();
    let entered: BTreeSet<_> = rows("L").map(|row| row[3]).collect();
    let starts = segments.keys().filter(|&name| !entered.contains(name)).map(|&name| ("", name));
    edges.clear();
    starts
        .chain(rows("L").map(|row| (row[1], row[3])))
        .for_each(|(from, to)| edges.entry(from).or_default().push((segments[to], to)));
    assert_eq!(paths(&edges, ""), solutions);
}

#[test]
fn solving_the_certificate_gives_the_same_length() {
    let (sandbox, _) = Sandbox::with_input("-d 5000 -n 45");
    let result = sandbox.solve("--certificate c.fa");
    let alone = sandbox.run("--format json c.fa").expect(0).json();
    assert_eq!(alone["length"], result["length"]);
    let names: Vec<_> = sandbox
        .read("c.fa")
        .lines()
        .filter_map(|line| line.strip_prefix('>'))
        .map(String::from)
        .collect();
    assert_eq!(result["certificate"], serde_json::json!(names));
    assert!(names.len() < 100);
}

pub const HOSTILE: &str = "><script>document.title='owned'</script>\"&\t\x1b[2J\\\n<\"\\a&\n>b\n<\"\\b&<\"\\b&<\"\\b&<\"\\b&<\"\\b&\n";

#[test]
fn names_and_symbols_stay_text_everywhere() {
    let sandbox = Sandbox::new();
    sandbox.write("in.fa", HOSTILE);
    let ended = sandbox
        .run("--report r.html --positions p.tsv --graph g.dot --certificate c.fa in.fa")
        .expect(0)
        .says("--min-length");
    sandbox.run("--graph g.gfa in.fa").expect(0);
    let [html, tsv, dot, gfa, fasta] =
        ["r.html", "p.tsv", "g.dot", "g.gfa", "c.fa"].map(|name| sandbox.read(name));
    assert!([&html, &tsv, &fasta, &ended.stderr].iter().all(|text| !text.contains('\x1b')));
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script"));
    assert!(tsv.lines().all(|line| line.split('\t').count() == 4));
    assert!(dot.contains(r#"[label="\""]"#) && dot.contains(r#"[label="\\"]"#));
    assert!(
        gfa.lines()
            .filter(|line| line.starts_with('S'))
            .all(|line| line.split('\t').nth(2) == Some("*"))
    );
}

#[test]
#[ignore = "needs Chromium"]
fn the_report_renders_in_a_browser() {
    let sandbox = Sandbox::new();
    let render = |args: &str, code: i32| {
        sandbox.run(&format!("--report r.html {args}")).expect(code);
        let browser = "chromium --headless --no-sandbox --disable-gpu --disable-background-networking --user-data-dir=profile";
        sandbox
            .shell(&format!("{browser} --dump-dom \"file://$PWD/r.html\""))
            .wait()
            .expect(0)
            .stdout
    };
    sandbox.write("hostile.fa", HOSTILE);
    let page = render("hostile.fa", 0);
    assert!(page.contains("<title>mlcs: length 4</title>") && !page.contains("<script"), "{page}");

    let _workers = sandbox.workers(2, "");
    sandbox.run(&format!("generate {MERGING} -o in.fa")).expect(0);
    let page = render(&format!("{ON_WORKERS} in.fa"), 0);
    assert!(page.contains(r#"class="proven""#) && page.contains("<mark>"));
    assert_eq!((page.matches("</svg>").count(), page.matches("<th>127.0.0.1:").count()), (2, 2));
    assert!(!page.contains("NaN") && !page.contains("src=") && !page.contains("href="));

    sandbox.run(crate::cluster::HOPELESS).expect(0);
    assert!(render("--time-limit 1s hard.fa", 3).contains("not proven optimal"));
}
