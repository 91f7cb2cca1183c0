"""Suites whose figures are medians over five seeds or instances of each shape."""

import re
from functools import partial
from pathlib import Path
from statistics import median

from bench import Bench, answer_of
from comparison import read_solvers, remark, run_solver
from measure import Run, in_turns, measure
from page import Table, seconds
from reference import Data

SHAPES = [
    "pao1-10000x120",
    "pao1-40000x135",
    "sampled-40000x180",
    "sampled-1000000x110",
    "sampled-10000000x110",
    "sampled-1000000x200",
    "ecoli-40000x150",
    "ecoli-1000000x170",
    "saureus-40000x150",
    "saureus-1000000x170",
    "random-40000x110",
    "random-1000000x130",
    "bl/10_100_4",
    "bl/50_100_4",
    "bl/100_100_4",
    "bl/200_100_4",
    "bl/10_100_12",
    "random-2x4000",
    "random-3x1000",
    "random-5x300",
    "protein-5x300",
    "protein-10x200",
]
GENOME_SHAPES = ["sars-50", "strains-30x100000", "strains-50x1000000"]


def cases_of(shape: str) -> list[str]:
    if shape.startswith("bl/"):
        return [f"data/{shape}.{index}" for index in range(5)]
    return [shape, *(f"{shape} {seed}" for seed in range(1, 5))]


def shapes(bench: Bench) -> Table:
    """The time and memory of each shape."""
    data = Data(bench)
    yield "Input", "Lengths", "Seconds", "Most", "MB"
    for shape in SHAPES:
        runs = in_turns([partial(data.solve, case) for case in cases_of(shape)], bench.repeats)
        times = sorted(run.seconds for run in runs)
        lengths = sorted(run.result["length"] for run in runs)
        yield (
            f"`{shape}`",
            lengths[0] if lengths[0] == lengths[4] else f"{lengths[0]} to {lengths[4]}",
            *(seconds(times[2]), seconds(times[4])),
            f"{median(run.megabytes for run in runs):.0f}",
        )


def regression(bench: Bench) -> Table:
    """Our time as a share of the baseline's, on the same inputs and in turns."""
    data = Data(bench)
    if not bench.baseline:
        raise SystemExit("regression needs --baseline")
    flags = "-q", f"-j{bench.threads}", "--format=json", "--max-solutions=1"

    def run(program: Path, case: str) -> Run:
        return measure([program, *flags, data.input(case)])

    yield "Input", "Seconds", "Share: median", "Most", "In total"
    for shape in filter(re.compile(bench.only).search, SHAPES + GENOME_SHAPES):
        pairs = []
        for case in cases_of(shape):
            trials = [
                partial(run, program, case) for program in (bench.coordinator, bench.baseline)
            ]
            now, before = in_turns(trials, bench.repeats)
            if answer_of(now) != answer_of(before):
                raise SystemExit(f"{case}: the baseline has another answer")
            pairs.append((now.seconds, before.seconds))
        shares = sorted(new / old for new, old in pairs)
        total = sum(new for new, _ in pairs) / sum(old for _, old in pairs)
        typical = seconds(median(new for new, _ in pairs))
        yield f"`{shape}`", typical, *(f"{share:.2f}" for share in (shares[2], shares[4], total))


def yardsticks(bench: Bench) -> Table:
    """How many times as long mini_MLCS and md5sum take on the same file."""
    data = Data(bench)
    solvers = read_solvers(bench.solvers) if bench.solvers else []
    mini = next((solver for solver in solvers if solver.name == "mini_MLCS"), None)
    if not mini:
        raise SystemExit("yardsticks needs mini_MLCS in --solvers")

    def run_mini(case: str) -> Run:
        run = run_solver(bench, mini, data.input(case))
        if fault := remark(mini, run, data.solve(case), case):
            raise SystemExit(f"{case}: mini_MLCS: {fault}")
        return run

    def run_md5sum(case: str) -> Run:
        return measure(["md5sum", data.input(case)])

    yield "Input", "Program", "Its seconds", "Times as long: median", "Least", "Most"
    for shape, name, other in (
        ("pao1-10000x120", mini.name, run_mini),
        ("sampled-10000000x110", "`md5sum`", run_md5sum),
    ):
        trials = ([partial(data.solve, case), partial(other, case)] for case in cases_of(shape))
        pairs = [in_turns(pair, bench.repeats) for pair in trials]
        ratios = sorted(theirs.seconds / ours.seconds for ours, theirs in pairs)
        shown = (f"{ratios[i]:,.0f}" if ratios[i] >= 10 else f"{ratios[i]:.2f}" for i in (2, 0, 4))
        yield f"`{shape}`", name, seconds(median(theirs.seconds for _, theirs in pairs)), *shown
