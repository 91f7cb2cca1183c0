"""Suites on real genomes as they come from an assembler, beside the programs that users know."""

import gzip
import lzma
import shutil
from functools import partial
from itertools import chain, islice
from pathlib import Path

from bench import Bench
from measure import Run, in_turns, measure
from page import Table, seconds
from race_inputs import records
from reference import Data

# The species, and the files of each pair in its folder.
DRAFTS = [
    ("E.Coli", "references/MG1655-K12", "references/DH1"),
    ("E.Coli", "references/MG1655-K12", "mg1655_contigs"),
    ("S.Aureus", "references/USA300_FPR3757", "usa300_contigs"),
    ("H.Pylori", "references/SJM180", "SJM180_contigs"),
    ("V.Cholerae", "references/H1", "h1_contigs"),
]
STRAINS = ["COL", "JKD6008", "N315", "RF122", "USA300_FPR3757"]


def ragout(bench: Bench, species: str, *names: str) -> list[Path]:
    if not bench.ragout:
        raise SystemExit("these inputs need --ragout")
    return [bench.ragout / species / f"{name}.fasta.gz" for name in names]


def references(bench: Bench, species: str, *names: str) -> list[Path]:
    return ragout(bench, species, *(f"references/{name}" for name in names))


def run(bench: Bench, *words: str | Path) -> Run:
    command = "-q", f"-j{bench.threads}", "--format=json", "--max-solutions=1"
    return measure([bench.coordinator, *command, *words], codes=(0, 3))


def figures(one: Run) -> tuple[object, ...]:
    length, upper = one.result["length"], one.result["upper_bound"]
    gap = f"{1 - length / upper:.2%}" if length < upper else "proven"
    return f"{length:,}", gap, seconds(one.seconds), f"{one.megabytes:.0f}"


def drafts(bench: Bench) -> Table:
    """Whole runs with `--genomes` and no limit."""
    folder, first = Data(bench).folder / "data/genomes", bench.work / "surveillance-1000.fa"
    with lzma.open(folder / "surveillance.fa.xz") as all_genomes:
        some = islice(all_genomes.read().split(b">"), 1001)
        first.write_bytes(b">".join(some))
    inputs: list[tuple[str, list[str | Path]]] = [
        (f"{species}, {Path(one).name} and {Path(two).name}", [*ragout(bench, species, one, two)])
        for species, one, two in DRAFTS
    ]
    inputs += [(name, [folder / name]) for name in ("mt-rotated.fa.gz", "flu-segments", "mers")]
    inputs += [
        ("The first 1,000 of surveillance.fa.xz", [first]),
        ("All 10,000, at 0.1%", ["--min-frequency=0.1%", folder / "surveillance.fa.xz"]),
    ]
    yield "Genomes", "Length", "Gap", "Seconds", "MB"
    for name, words in inputs:
        yield name, *figures(run(bench, "--genomes", *words))


def chromosomes(bench: Bench) -> Table:
    """Bacteria as they are, within a time limit."""
    five = references(bench, "S.Aureus", *STRAINS)
    three = references(bench, "S.Aureus", "COL", "USA300_FPR3757", "N315")
    pylori = references(bench, "H.Pylori", "ELS37", "G27", "Gambia94_24", "Puno120", "SJM180")
    yield "Genomes", "Limit", "Length", "Gap", "Seconds", "MB"
    for name, files, limit in (
        ("Five *S. aureus*", five, "10s"),
        ("Five *S. aureus*", five, "60s"),
        ("Five *S. aureus*", five, "30m"),
        ("COL, USA300 and N315", three, "60s"),
        ("Five *H. pylori*", pylori, "60s"),
        ("Two *E. coli*, on opposite strands", [five[0].parents[2] / "E.Coli/references"], "2m"),
    ):
        yield name, limit, *figures(run(bench, "--find=one", f"--time-limit={limit}", *files))


def projected(one: Run, cores: int) -> str:
    """The speed-up of a one-thread run by Brent's bound, if only its work units are shared."""
    work, path = (one.result["stats"][f"{name}_seconds"] for name in ("work_unit", "critical_path"))
    return f"{one.seconds / (one.seconds - (work - path) * (1 - 1 / cores)):.1f}"


def scaling(bench: Bench) -> Table:
    """The time to a gap, or to the proof, on one and two threads, and on one and two workers."""
    data = Data(bench)
    hiv, mpox = (data.folder / f"data/related/{name}.fa.gz" for name in ("hiv", "mpox"))
    inputs = (
        ("Five *S. aureus*", "2.5%", references(bench, "S.Aureus", *STRAINS)),
        # The gap falls in steps, and one ends a few letters to either side of 15%.
        ("`hiv.fa.gz`", "16%", [hiv]),
        ("`strains-2000x30000`", "10%", [data.input("strains-2000x30000")]),
        ("`sarscov2.fasta.gz`", "10%", [data.folder / "data/sarscov2.fasta.gz"]),
        ("`mpox.fa.gz`", "0", [mpox]),
    )
    measured = "One thread", "Two", "Speed-up", "One worker", "Two", "Speed-up"
    yield "Genomes", "Goal", *measured, "Projected on 64", "On 1,024"
    for name, gap, files in inputs:
        solve = partial(run, bench, f"--gap={gap}", *files)
        threads = in_turns([partial(solve, f"-j{count}") for count in (1, 2)], bench.repeats)
        workers = []
        for count in (1, 2):
            with bench.workers(count) as hosts:
                workers += in_turns([partial(solve, "-j1", f"--workers={hosts}")], bench.repeats)
        cells = (
            (seconds(one.seconds), seconds(two.seconds), f"{one.seconds / two.seconds:.2f}")
            for one, two in (threads, workers)
        )
        projection = (projected(threads[0], cores) for cores in (64, 1024))
        yield name, "the proof" if gap == "0" else gap, *chain.from_iterable(cells), *projection


def single_sites(vcf: Path) -> set[int]:
    rows = (line.split("\t", 5) for line in vcf.read_text().splitlines() if line[0] != "#")
    return {
        int(row[1]) for row in rows if all(len(one) == 1 for one in [row[3], *row[4].split(",")])
    }


def mafft_sites(bench: Bench, files: list[Path], reference: int) -> set[int]:
    """The places of the reference at which mafft's rows have different bases."""
    joined, aligned = bench.work / "joined.fa", bench.work / "aligned.fa"
    joined.write_bytes(b"".join(b">%d\n%s\n" % (i, records(f)[0]) for i, f in enumerate(files)))
    aligned.write_text(measure(["mafft", "--quiet", "--thread", str(bench.threads), joined]).output)
    columns = (one for one in zip(*records(aligned), strict=True) if one[reference] != ord("-"))
    return {at for at, column in enumerate(columns, 1) if len(set(column) & set(b"ACGT")) > 1}


def parsnp(bench: Bench) -> Table:
    """The time of parsnp without its tree, and the sites of parsnp and of mafft."""
    strains = references(bench, "S.Aureus", *STRAINS) + ragout(bench, "S.Aureus", "usa300_contigs")
    viruses = sorted((Data(bench).folder / "data/genomes/mers").iterdir())
    yield "Genomes", "Gap", "Seconds", "parsnp", "Share", "Sites", "Those of", "Theirs found"
    for name, files in (("Five *S. aureus* and a draft", strains), ("46 MERS", viruses)):
        folder, out, vcf = (bench.work / part for part in ("assemblies", "parsnp", "sites.vcf"))
        for old in (folder, out):
            shutil.rmtree(old, ignore_errors=True)
        folder.mkdir()
        for file in files:
            (folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
        ours = run(bench, "--genomes", f"--conserved={vcf}.bed", f"--variants={vcf}", folder)
        stems = [Path(file.stem).stem for file in files]
        reference = stems.index(ours.result["preparation"]["reference"])
        inputs = "-c", "-r", folder / files[reference].stem, "-d", folder, "-o", out
        theirs = measure(["parsnp", *inputs, "-p", str(bench.threads), "--skip-phylogeny", "--vcf"])
        peer, sites = "parsnp", single_sites(vcf)
        wanted = single_sites(out / "parsnp.vcf")
        if files is viruses:
            peer, wanted = "mafft", mafft_sites(bench, files, reference)
        times = (
            seconds(ours.seconds),
            seconds(theirs.seconds),
            f"{ours.seconds / theirs.seconds:.2f}",
        )
        found = f"{len(sites & wanted) / len(wanted):.1%}"
        yield name, figures(ours)[1], *times, f"{len(sites):,}", f"{peer}: {len(wanted):,}", found
