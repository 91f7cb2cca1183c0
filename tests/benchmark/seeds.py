"""Suites whose figures are medians over five seeds or instances of each shape."""

from functools import partial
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


def cases_of(shape: str) -> list[str]:
    if shape.startswith("bl/"):
        return [f"data/{shape}.{index}" for index in range(5)]
    return [shape, *(f"{shape} {seed}" for seed in range(1, 5))]


def against_baseline(data: Data, case: str) -> list[Run]:
    flags = "-q", f"-j{data.bench.threads}", "--format=json", "--max-solutions=1"
    if not data.bench.baseline:
        raise SystemExit("shapes needs --baseline")
    earlier = partial(measure, [data.bench.baseline, *flags, data.input(case)])
    now, before = in_turns([partial(data.solve, case), earlier], data.bench.repeats)
    if answer_of(now)[:2] != answer_of(before)[:2]:
        raise SystemExit(f"{case}: the earlier release has another answer")
    return [now, before]


def shapes(bench: Bench) -> Table:
    """Each shape, in turns with an earlier release."""
    data = Data(bench)
    yield "Input", "Lengths", "Seconds", "Most", "MB", "Gain", "Of the most", "In total"
    for shape in SHAPES:
        now, before = zip(*(against_baseline(data, case) for case in cases_of(shape)), strict=True)
        new, old = (sorted(run.seconds for run in runs) for runs in (now, before))
        lengths = sorted(run.result["length"] for run in now)
        gains = old[2] / new[2], old[4] / new[4], sum(old) / sum(new)
        yield (
            f"`{shape}`",
            lengths[0] if lengths[0] == lengths[4] else f"{lengths[0]} to {lengths[4]}",
            *(seconds(new[2]), seconds(new[4])),
            f"{median(run.megabytes for run in now):.0f}",
            *(f"{gain:.2f}" for gain in gains),
        )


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
