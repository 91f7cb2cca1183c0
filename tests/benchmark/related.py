"""Suites on the genomes and genes of the reference data."""

import random
from functools import partial
from pathlib import Path
from statistics import median

from bench import Bench
from measure import in_turns
from page import Table, seconds, solutions
from reference import Data, tally

SEEDED = {
    "sars-50": (0, 30, 60, 90, 120),
    "strains-30x100000": range(5),
    "strains-50x1000000": range(5),
    "strains-100x6000000": range(5),
}


def genomes(bench: Bench) -> Table:
    """Proofs with all solutions, over seeds where the input has them."""
    data = Data(bench)
    known = data.table("related.tsv", "case")
    yield "Input", "Length", "Solutions", "Runs", "Median seconds", "Most seconds", "Most MB"
    for name in ("data/related/flu-ha.fa.gz", "sars-188", "data/related/mpox.fa.gz", *SEEDED):
        cases = [f"{name} {seed}" if seed else name for seed in SEEDED.get(name, [0] * 5)]
        runs = [data.solve(case) for case in cases]
        for case, run in zip(cases, runs, strict=True):
            if known.get(case, {}).get("exact", "-") not in ("-", str(run.result["length"])):
                raise SystemExit(f"{case}: the length is not {known[case]['exact']}")
        first, times = runs[0].result, [run.seconds for run in runs]
        yield (
            f"`{name.removeprefix('data/related/')}`",
            *(first["length"], solutions(first["count"])),
            "5 seeds" if name in SEEDED else "5",
            *(seconds(median(times)), seconds(max(times))),
            f"{max(run.megabytes for run in runs):.0f}",
        )


def family(bench: Bench, length: int, seed: int) -> Path:
    """Thirty copies of one random sequence, each with a hundred edits whatever the length."""
    draw = random.Random(seed)
    ancestor = draw.randbytes(length).translate(b"ACGT" * 64)
    path = bench.work / f"family-{length}-{seed}"
    with path.open("wb") as file:
        for _ in range(30):
            copy = bytearray(ancestor)
            for _ in range(100):
                start = draw.randrange(length)
                end = start + draw.randrange(3)
                copy[start:end] = bytes(draw.choices(b"ACGT", k=draw.randrange(3)))
            file.write(copy + b"\n")
    return path


def genome_lengths(bench: Bench) -> Table:
    """Ten times the length at the same number of differences, over five seeds."""
    yield "Length", "Median seconds", "Most seconds", "Median times the row before"
    lengths, before = (30_000, 300_000, 3_000_000), None
    solve = bench.solve
    seeds = [
        in_turns([partial(solve, family(bench, n, seed), "--max-solutions=1") for n in lengths], 1)
        for seed in range(5)
    ]
    for length, runs in zip(lengths, zip(*seeds, strict=True), strict=True):
        times = [run.seconds for run in runs]
        ratio = f"{median(times) / before:.1f}" if before else ""
        yield f"{length:,}", seconds(median(times)), seconds(max(times)), ratio
        before = median(times)


def gaps(bench: Bench) -> Table:
    """Both bounds after a minute, where there is no proof."""
    data = Data(bench)
    yield "Input", "Length", "Upper bound", "Gap", "MB"
    for entry in (
        "sarscov2.fasta.gz --ambiguous=wildcard",
        "sarscov2.fasta.gz",
        "related/ebola.fa.gz --min-length=18000",
        "related/hiv.fa.gz",
        "related/primates.fa.gz",
    ):
        case, *flags = entry.split()
        run = data.bound(f"data/{case}", "60s", *flags)
        length, upper = run.result["length"], run.result["upper_bound"]
        yield f"`{entry}`", length, upper, f"{1 - length / upper:.2%}", f"{run.megabytes:.0f}"


def bacteria(bench: Bench) -> Table:
    """The Bacteria instances in 10 s each, against the best published lengths."""
    data = Data(bench)
    with (data.folder / "best-known.tsv").open() as table:
        rows = [line.split() for line in table if "/bacteria/" in line]
    pairs = [(data.bound(row[0], "10s").result["length"], int(row[1])) for row in rows]
    yield "Instances", "Total length", "Best known", "Beaten", "Matched", "Shorter"
    yield (
        len(pairs),
        *(sum(pair[side] for pair in pairs) for side in (0, 1)),
        *tally([ours - best for ours, best in pairs]),
    )
