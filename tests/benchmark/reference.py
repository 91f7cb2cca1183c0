"""Suites on the reference data, whose known answers every run is checked against."""

import csv
import subprocess
from functools import partial
from pathlib import Path

from bench import Bench, answer_of
from measure import Run, in_turns, measure
from page import Table, seconds, solutions


class Data:
    """The reference data, and runs on its cases."""

    def __init__(self, bench: Bench) -> None:
        assert bench.data, "the command line has been checked"
        self.bench, self.folder = bench, bench.data
        self.cases = self.table("cases.tsv", "case")

    def table(self, name: str, key: str) -> dict[str, dict[str, str]]:
        with (self.folder / name).open() as table:
            return {row[key]: row for row in csv.DictReader(table, delimiter="\t")}

    def input(self, case: str) -> Path:
        if case.startswith("data/"):
            return self.folder / case
        path = self.bench.work / case
        if not path.exists():
            made = subprocess.run(
                [self.folder / "make-case", *case.split()], capture_output=True, check=True
            )
            path.write_bytes(made.stdout)
        return path

    def solve(self, case: str, *flags: str | Path) -> Run:
        """Solves a case once, and stops the benchmark if the answer is not the known one."""
        known = self.cases.get(case, {})
        listing = "1" if known.get("digest", "-") == "-" else "all"
        run = self.bench.solve(self.input(case), f"--max-solutions={listing}", *flags)
        for field, value in zip(("length", "count", "digest"), answer_of(run), strict=True):
            if run.result["finished"] and known.get(field, "-") not in ("-", str(value)):
                raise SystemExit(f"{case}: the {field} is {value}, not {known[field]}")
        return run

    def bound(self, case: str, limit: str, *flags: str) -> Run:
        """Runs within a time limit, and verifies the string."""
        run = self.solve(case, f"--time-limit={limit}", *flags)
        self.bench.verify(self.input(case), run)
        return run


def exact(bench: Bench, cases: list[str]) -> Table:
    data = Data(bench)
    yield "Input", "Length", "Solutions", "Search", "Seconds", "MB", "Reference seconds", "Ratio"
    for entry in cases:
        case, *flags = entry.split()
        (run,) = in_turns([partial(data.solve, case, *flags)], bench.repeats)
        result, reference = run.result, data.cases[case]["experiment_s"]
        ratio = f"{float(reference) / run.seconds:.1f}" if reference[0].isdigit() else "-"
        yield (
            f"`{entry.removeprefix('data/')}`",
            *(result["length"], solutions(result["count"]), result["stats"]["strategy"]),
            *(seconds(run.seconds), f"{run.megabytes:.0f}", reference, ratio),
        )


def many(bench: Bench) -> Table:
    """Many short sequences."""
    data = Data(bench)
    rows = [case for case, row in data.cases.items() if row["digest"] != "-"]
    return exact(bench, [case for case in rows if not case.startswith("data/bl/")])


def few(bench: Bench) -> Table:
    """Few long sequences, and proteins."""
    cases = ["random-2x4000", "random-2x100000 --find=one", "random-3x1000", "random-5x200"]
    return exact(bench, [*cases, "random-5x300", "protein-5x300"])


def blum_festa(bench: Bench) -> Table:
    """The BL instances of 100 letters over four symbols, one run each."""
    data = Data(bench)
    yield "Sequences", "Mean seconds", "Most seconds", "Reference mean"
    every: list[float] = []
    references = 0.0
    for count in (10, 50, 100, 150, 200):
        cases = [f"data/bl/{count}_100_4.{index}" for index in range(5)]
        times = [data.solve(case).seconds for case in cases]
        reference = sum(float(data.cases[case]["experiment_s"]) for case in cases) / 5
        yield count, seconds(sum(times) / 5), seconds(max(times)), seconds(reference)
        every += times
        references += reference
    yield "All", seconds(sum(every) / len(every)), seconds(max(every)), seconds(references / 5)


def reading(bench: Bench) -> Table:
    """The whole process against md5sum, and ten times the sequences against one."""
    data = Data(bench)
    yield "Input", "File MB", "Seconds", "Of those, reading", "MB", "`md5sum` seconds"
    for case in ("sampled-1000000x110", "sampled-10000000x110"):
        path = data.input(case)
        trials = [partial(data.solve, case), partial(measure, ["md5sum", path])]
        run, md5 = in_turns(trials, bench.repeats)
        size = f"{path.stat().st_size / 1e6:.0f}"
        times = seconds(run.seconds), seconds(run.result["stats"]["seconds"]["read"])
        yield f"`{case}`", size, *times, f"{run.megabytes:.0f}", seconds(md5.seconds)


def gains(bench: Bench) -> Table:
    """Against an earlier release, in turns, with one run for each of five seeds or instances."""
    if not bench.baseline:
        raise SystemExit("gains needs --baseline")
    data = Data(bench)
    yield "Input", "Median seconds", "Most", "Before: median", "Most", "Gain: median", "Total"
    shapes = ("sampled-40000x180", "sampled-1000000x110", "sampled-1000000x200")
    sets = {shape: [shape, *(f"{shape} {seed}" for seed in range(1, 5))] for shape in shapes}
    for name in ("bl/10_100_12", "bl/50_100_4", "bl/100_100_4"):
        sets[name] = [f"data/{name}.{index}" for index in range(5)]
    for name, cases in sets.items():
        now, before = [], []
        for case in cases:
            flags = "-q", f"-j{bench.threads}", "--format=json"
            now.append(data.solve(case))
            before.append(measure([bench.baseline, *flags, data.input(case)]))
            if answer_of(now[-1])[:2] != answer_of(before[-1])[:2]:
                raise SystemExit(f"{case}: the earlier release has another answer")
        new, old = (sorted(run.seconds for run in runs) for runs in (now, before))
        times = map(seconds, (new[2], new[4], old[2], old[4]))
        yield f"`{name}`", *times, f"{old[2] / new[2]:.1f}", f"{sum(old) / sum(new):.1f}"


def hardest(bench: Bench) -> Table:
    """A million sequences with no known answer, within 20 minutes."""
    data = Data(bench)
    yield "Input", "Length", "Upper bound", "Solutions", "Seconds", "MB"
    for case in ("random-1000000x140", "random-1000000x150", "sampled-1000000x250"):
        run = data.bound(case, "20m")
        answer = run.result["length"], run.result["upper_bound"], solutions(run.result["count"])
        yield f"`{case}`", *answer, seconds(run.seconds), f"{run.megabytes:.0f}"


def budgets(bench: Bench) -> Table:
    """The searches that merge, under a quarter of the memory that they take."""
    data = Data(bench)
    case = "random-5x200"
    yield "Figure", "Value"
    for strategy in ("dominance", "levels"):
        free = data.solve(case, f"--strategy={strategy}")
        budget = int(free.megabytes * 1e6 / 4)
        tight = data.solve(case, f"--strategy={strategy}", f"--memory={budget}")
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
    data = Data(bench)
    yield "Input", "Seconds", "Points", "Predicted", "Ratio"
    cases = [f"data/bl/{name}" for name in ("150_100_4.3", "100_100_4.2", "200_100_4.0")]
    cases += ["sampled-40000x165", "sampled-1000000x200", "random-40000x110"]
    for case in [*cases, "random-5x300", "random-3x1500", "random-8x150", "protein-7x300"]:
        estimate = measure([bench.coordinator, "estimate", "--format=json", data.input(case)])
        run = data.solve(case)
        real, predicted = run.result["stats"]["points"], estimate.result["points"]["estimate"]
        name = f"`{case.removeprefix('data/')}`"
        yield (
            name,
            seconds(run.seconds),
            f"{real:.1e}",
            f"{predicted:.1e}",
            f"{predicted / real:.2f}",
        )


def aco(bench: Bench) -> Table:
    """The Rat and Random instances at 30 s each, against the best lengths of 900 s runs."""
    data = Data(bench)
    yield "Set", "Total length", "Best known", "Beaten", "Matched", "Shorter"
    best = {
        case: int(row["best_length"]) for case, row in data.table("best-known.tsv", "file").items()
    }
    for symbols, kind in ((4, "rnd"), (20, "rnd"), (4, "rat"), (20, "rat")):
        cases = [c for c in best if c.startswith(f"data/aco/{symbols}_") and c.endswith(kind)]
        gains = [data.bound(case, "30s").result["length"] - best[case] for case in cases]
        known = sum(best[case] for case in cases)
        tallies = sum(gain > 0 for gain in gains), gains.count(0), sum(gain < 0 for gain in gains)
        yield f"`{symbols}_*.{kind}`", known + sum(gains), known, *tallies
