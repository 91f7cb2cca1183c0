"""Suites on strings that most sequences hold, and on tokens."""

import random
from functools import partial
from pathlib import Path
from statistics import median

from bench import Bench
from measure import in_turns
from page import Table, seconds
from reference import Data

SEEDS = range(5)


def with_junk(clean: Path, seed: int) -> Path:
    draw, lines = random.Random(seed), clean.read_bytes().splitlines()
    short = [bytes(draw.choices(b"ACGT", k=draw.randrange(1, 8))) for _ in range(4)]
    for junk in (b"", b"", *short, *(bytes([letter]) * 110 for letter in b"ACGT")):
        lines.insert(draw.randrange(len(lines)), junk)
    path = clean.with_name(f"junk-{clean.name}")
    # A line of gaps is an empty record, where an empty line is none.
    path.write_bytes(b"".join((line or b"-") + b"\n" for line in lines))
    return path


def supports(bench: Bench) -> Table:
    data = Data(bench)
    yield "Input", "Length", "Upper bound", "Median seconds", "Most times the plain run"
    pairs = []
    for seed in SEEDS:
        clean = data.input(f"sampled-1000000x110 {seed}")
        junk = partial(bench.solve, with_junk(clean, seed), "--min-support=1000000")
        pairs.append(in_turns([junk, partial(bench.solve, clean)], bench.repeats))
    yield (
        "`sampled-1000000x110` and junk, `--min-support=1000000`",
        *(pairs[0][0].result[field] for field in ("length", "upper_bound")),
        seconds(median(junk.seconds for junk, _ in pairs)),
        f"{max(junk.seconds / clean.seconds for junk, clean in pairs):.1f}",
    )
    for entry in (
        "pao1-10000x100 --min-support=99.9%",
        "data/related/ebola.fa.gz --ambiguous=wildcard --min-support=35",
        "data/related/nanopore.fastq.gz --orient --min-support=90%",
    ):
        case, *flags = entry.split()
        run = bench.solve(data.input(case), "--time-limit=10s", "--max-solutions=1", *flags)
        bench.verify(data.input(case), run)
        bounds = run.result["length"], run.result["upper_bound"]
        yield f"`{entry.removeprefix('data/related/')}`", *bounds, seconds(run.seconds), ""


def versions(bench: Bench, count: int, seed: int) -> list[Path]:
    draw = random.Random(seed)

    def line() -> str:
        return f"{draw.randrange(4 if draw.random() < 0.2 else 10**12)}\n"

    lines, paths = [line() for _ in range(count)], []
    for version in range(3):
        for _ in range(count // 50):
            start = draw.randrange(len(lines))
            lines[start : start + draw.randrange(4)] = [line() for _ in range(draw.randrange(4))]
        paths.append(bench.work / f"lines-{count}-{seed}-{version}")
        paths[-1].write_text("".join(lines))
    return paths


def tokens(bench: Bench) -> Table:
    yield "Lines", "Length", "Median seconds", "Most seconds", "Most MB"
    for count in (5_000, 100_000):
        files = [versions(bench, count, seed) for seed in SEEDS]
        runs = [bench.solve(last, "--tokens=lines", *others) for *others, last in files]
        times = [run.seconds for run in runs]
        yield (
            *(f"{count:,}", runs[0].result["length"], seconds(median(times)), seconds(max(times))),
            f"{max(run.megabytes for run in runs):.0f}",
        )
