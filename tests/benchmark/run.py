#!/usr/bin/env python3
"""Measures the figures of docs/benchmarks.md, and prints them as Markdown tables."""

import argparse
import csv
import shlex
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from measure import Bench, measure, median

Row = tuple[object, ...]
Table = Iterator[Row]


def seconds(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


def exact(bench: Bench, cases: list[str]) -> Table:
    yield "Input", "Length", "Solutions", "Search", "Seconds", "MB", "Reference seconds", "Ratio"
    for entry in cases:
        case, *flags = entry.split()
        run = bench.timed(case, *flags)
        result, reference = run.result, bench.cases[case]["experiment_s"]
        count = result["count"] or "-"
        count = count if len(count) < 10 else f"{count[0]}.{count[1]}e{len(count) - 1}"
        ratio = f"{float(reference) / run.seconds:.1f}" if reference[0].isdigit() else "-"
        yield (
            f"`{entry.removeprefix('data/')}`",
            *(result["length"], count, result["stats"]["strategy"]),
            *(seconds(run.seconds), f"{run.megabytes:.0f}", reference, ratio),
        )


def many(bench: Bench) -> Table:
    """Many short sequences."""
    rows = [case for case, row in bench.cases.items() if row["digest"] != "-"]
    return exact(bench, [case for case in rows if not case.startswith("data/bl/")])


def few(bench: Bench) -> Table:
    """Few long sequences, proteins and genomes."""
    cases = ["random-2x4000", "random-2x100000 --find=one", "random-3x1000", "random-5x200"]
    return exact(bench, [*cases, "random-5x300", "protein-5x300", "sars-3", "sars-10", "sars-50"])


def blum_festa(bench: Bench) -> Table:
    """The BL instances of 100 letters over four symbols, one run each."""
    yield "Sequences", "Mean seconds", "Most seconds", "Reference mean"
    for count in (10, 50, 100, 150, 200):
        cases = [f"data/bl/{count}_100_4.{index}" for index in range(5)]
        times = [bench.solve(case).seconds for case in cases]
        reference = sum(float(bench.cases[case]["experiment_s"]) for case in cases) / 5
        yield count, seconds(sum(times) / 5), seconds(max(times)), seconds(reference)


def reading(bench: Bench) -> Table:
    """The whole process against md5sum, and ten times the sequences against one."""
    yield "Input", "File MB", "Seconds", "Of those, reading", "MB", "`md5sum` seconds"
    for case in ("sampled-1000000x110", "sampled-10000000x110"):
        path, run = bench.input(case), bench.timed(case)
        md5 = median([measure(["md5sum", path]) for _ in range(bench.repeats)])
        size = f"{path.stat().st_size / 1e6:.0f}"
        times = seconds(run.seconds), seconds(run.result["stats"]["seconds"]["read"])
        yield f"`{case}`", size, *times, f"{run.megabytes:.0f}", seconds(md5.seconds)


def scaling(bench: Bench) -> Table:
    """A descent on threads and on one-thread workers, one run each."""
    case = "data/bl/50_100_4.1"
    yield "Run", "Seconds", "Million points a second"
    runs = {"2 threads": bench.solve(case)}
    for count, name in ((1, "1 worker"), (2, "2 workers")):
        with bench.workers(count) as hosts:
            runs[name] = bench.solve(case, "--workers", hosts)
    for name, run in runs.items():
        yield name, seconds(run.seconds), f"{run.result['stats']['points'] / run.seconds / 1e6:.1f}"


def sharding(bench: Bench) -> Table:
    """The hashed levels on workers, and under a quarter of the memory that they take."""
    case = "random-5x200"
    yield "Figure", "Value"
    with bench.workers(4) as hosts:
        run = bench.solve(case, "--workers", hosts)
    stats = run.result["stats"]
    share = max(w["peak_frontier"] for w in stats["workers"]) / max(stats["points_per_level"])
    sent = sum(worker["sent_bytes"] for worker in stats["workers"])
    yield "Four workers: largest share of the peak level", f"{share:.1%}"
    yield "Four workers: the coordinator's peak", f"{run.megabytes:.0f} MB"
    yield "Four workers: bytes exchanged for each point kept", f"{sent / stats['points']:.1f}"
    with bench.workers(1) as hosts:
        stats = bench.solve("random-5x300", "--workers", hosts).result["stats"]
    rate = stats["points"] / stats["seconds"]["search"] / 1e6
    yield "One worker on `random-5x300`", f"{stats['points']} points, {rate:.2f} million a second"
    for strategy in ("dominance", "levels"):
        free = bench.solve(case, f"--strategy={strategy}")
        budget = int(free.megabytes * 1e6 / 4)
        tight = bench.solve(case, f"--strategy={strategy}", f"--memory={budget}")
        spilled = tight.result["stats"]["spilled_bytes"] / 1e6
        yield (
            f"Embedded {strategy}, no budget",
            f"{free.megabytes:.0f} MB, {seconds(free.seconds)} s",
        )
        yield (
            f"Embedded {strategy}, budget of {budget / 1e6:.0f} MB",
            f"{tight.megabytes:.0f} MB, {seconds(tight.seconds)} s, {spilled:.0f} MB spilled",
        )


def estimates(bench: Bench) -> Table:
    """Predicted against real points."""
    yield "Input", "Seconds", "Points", "Predicted", "Ratio"
    cases = [f"data/bl/{name}" for name in ("150_100_4.3", "100_100_4.2", "200_100_4.0")]
    cases += ["sampled-40000x165", "sampled-1000000x200", "random-40000x110"]
    for case in [*cases, "random-5x300", "random-3x1500", "random-8x150", "protein-7x300"]:
        estimate = measure([bench.coordinator, "estimate", "--format=json", bench.input(case)])
        run = bench.solve(case)
        real, predicted = run.result["stats"]["points"], estimate.result["points"]["estimate"]
        name = f"`{case.removeprefix('data/')}`"
        yield (
            name,
            seconds(run.seconds),
            f"{real:.1e}",
            f"{predicted:.1e}",
            f"{predicted / real:.2f}",
        )


def gaps(bench: Bench) -> Table:
    """Verified strings and proven bounds within a time limit."""
    yield "Input", "Limit", "Length", "Upper bound", "Gap"
    for case, limit in (
        ("sars-188", 60),
        ("data/sarscov2.fasta.gz", 30),
        ("data/globins45.fa", 10),
    ):
        run = bench.solve(case, f"--time-limit={limit}s")
        bench.verify(case, run)
        length, upper = run.result["length"], run.result["upper_bound"]
        name = f"`{case.removeprefix('data/')}`"
        yield name, f"{limit} s", length, upper, f"{1 - length / upper:.2%}"


def aco(bench: Bench) -> Table:
    """The Rat and Random instances at 30 s each, against the best lengths of 900 s runs."""
    yield "Set", "Total length", "Best known", "Beaten", "Matched", "Shorter"
    with (bench.data / "best-known.tsv").open() as table:
        best = {
            row["file"]: int(row["best_length"]) for row in csv.DictReader(table, delimiter="\t")
        }
    for symbols, kind in ((4, "rnd"), (20, "rnd"), (4, "rat"), (20, "rat")):
        cases = [c for c in best if c.startswith(f"data/aco/{symbols}_") and c.endswith(kind)]
        gains = []
        for case in cases:
            run = bench.solve(case, "--time-limit=30s")
            bench.verify(case, run)
            gains.append(run.result["length"] - best[case])
        known = sum(best[case] for case in cases)
        tallies = sum(gain > 0 for gain in gains), gains.count(0), sum(gain < 0 for gain in gains)
        yield f"`{symbols}_*.{kind}`", known + sum(gains), known, *tallies


def peer(bench: Bench, template: str) -> Table:
    """Another solver, on a file whose first line is the number of sequences."""
    case, counted = "pao1-10000x120", bench.work / "counted.txt"
    lines = bench.input(case).read_text()
    counted.write_text(f"{len(lines.splitlines())}\n{lines}")
    other = measure([word.format(input=counted) for word in shlex.split(template)])
    ours = median([bench.solve(case) for _ in range(3 * bench.repeats)])
    yield "Solver", "Seconds", "MB", "Times as long"
    for name, run in (("mlcs", ours), ("peer", other)):
        yield (
            name,
            seconds(run.seconds),
            f"{run.megabytes:.0f}",
            f"{run.seconds / ours.seconds:.0f}",
        )


SUITES: list[Callable[[Bench], Table]] = [
    many,
    few,
    blum_festa,
    reading,
    scaling,
    sharding,
    estimates,
    gaps,
    aco,
]


def show(title: str, table: Table) -> None:
    print(f"\n## {title}\n")
    for index, row in enumerate(table):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if index == 0:
            print("|" + " --- |" * len(row))


def main() -> None:
    suites = {suite.__name__: suite for suite in SUITES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(suites)} [all]")
    parser.add_argument("--data", type=Path, required=True, help="folder of reference data")
    parser.add_argument("--programs", type=Path, default=Path("target/release"))
    parser.add_argument("--inputs", type=Path, help="folder that keeps made inputs between runs")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer", metavar="TEMPLATE", help="another solver's command, with {input}")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(suites):
        parser.error(f"no such suite: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.programs, args.data, args.inputs or Path(scratch), args.repeats)
        if args.peer:
            show("peer", peer(bench, args.peer))
        for name in args.suites or ([] if args.peer else suites):
            show(name, suites[name](bench))


if __name__ == "__main__":
    main()
