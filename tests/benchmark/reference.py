"""Suites on the reference data, whose known answers every run is checked against."""

import csv
import subprocess
from functools import partial
from pathlib import Path

from bench import GENOMES, Bench, answer_of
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
        if case.split("-")[0] in GENOMES:
            shape, _, seed = case.partition(" ")
            return self.bench.input(shape, int(seed or 0))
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


def known(bench: Bench) -> Table:
    """The cases with a known answer, beside the one-thread time that comes with each."""
    data = Data(bench)
    yield "Input", "Length", "Solutions", "Search", "Seconds", "MB", "Reference seconds"
    for case, row in data.cases.items():
        if row["digest"] != "-":
            (run,) = in_turns([partial(data.solve, case)], bench.repeats)
            result = run.result
            yield (
                f"`{case.removeprefix('data/')}`",
                *(result["length"], solutions(result["count"]), result["stats"]["strategy"]),
                *(seconds(run.seconds), f"{run.megabytes:.0f}", row["experiment_s"]),
            )


def hardest(bench: Bench) -> Table:
    """A million sequences with no known answer, within an hour."""
    data = Data(bench)
    yield "Input", "Length", "Upper bound", "Solutions", "Seconds", "MB"
    for case in ("random-1000000x140", "random-1000000x150", "sampled-1000000x250"):
        run = data.bound(case, "1h")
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


def tally(gains: list[int]) -> tuple[int, int, int]:
    """How many lengths are above, equal to and below the published ones, from their differences."""
    return sum(gain > 0 for gain in gains), gains.count(0), sum(gain < 0 for gain in gains)
