"""How time and memory change with the input, the threads, the workers and the backend."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median

import plots
from bench import Bench
from measure import Run, in_turns, measure
from page import Table, seconds, solutions

SCALED = ("dna-100x100", "windows-40000x190", "dna-1000000x130", "dna-6x250")


def curves(bench: Bench, sizes: dict[str, list[int]], label: str, plot: str) -> Table:
    """`sizes` has the values for the `D` or `N` in each name."""
    yield "Input", "Length", "Solutions", "Seconds", "MB"
    runs: dict[str, dict[int, Run]] = {name: {} for name in sizes}
    for name, values in sizes.items():
        for value in values:
            case = name.replace("D", str(value)).replace("N", str(value))
            run = runs[name][value] = bench.timed(bench.input(case))
            answer = run.result["length"], solutions(run.result["count"])
            yield f"`{case}`", *answer, seconds(run.seconds), f"{run.megabytes:.0f}"
    plots.growth(runs, label, any("D" in name for name in sizes), bench.plots / plot)


def counts(bench: Bench) -> Table:
    sizes = {name: [10**4, 10**5, 10**6, 10**7] for name in ("windows-Dx110", "dna-Dx110")}
    return curves(bench, sizes, "Sequences, D", "counts.svg")


def lengths(bench: Bench) -> Table:
    sizes = {
        "dna-100xN": [70, 80, 90, 100, 105],
        "windows-40000xN": [110, 130, 150, 165, 180],
        "dna-5xN": [150, 200, 250, 300, 400],
    }
    return curves(bench, sizes, "Letters in each, N", "lengths.svg")


def doublings(most: int) -> list[int]:
    return sorted({most, *(2**power for power in range(most.bit_length()))})


def side_by_side(bench: Bench, path: Path, count: int) -> Run:
    """One of `count` one-thread processes that run at once, with the mean of their times."""
    with ThreadPoolExecutor(count) as pool:
        runs = list(pool.map(lambda _: bench.solve(path, threads=1), range(count)))
    return replace(runs[0], seconds=sum(run.seconds for run in runs) / count)


def threads(bench: Bench) -> Table:
    """Medians over five seeds."""
    yield "Input", "Threads", "Speed-up", "That of separate processes", "Share"
    for case, number in product(SCALED, doublings(bench.threads)[1:]):
        seeds = []
        for seed in range(5):
            path = bench.input(case, seed)
            trials = [partial(bench.solve, path, threads=count) for count in (1, number)]
            trials.append(partial(side_by_side, bench, path, number))
            one, shared, apart = (run.seconds for run in in_turns(trials, 1))
            seeds.append((one / shared, number * one / apart, apart / number / shared))
        own, separate, share = map(median, zip(*seeds, strict=True))
        yield f"`{case}`", number, f"{own:.2f}", f"{separate:.2f}", f"{share:.0%}"


def backends(bench: Bench) -> Table:
    probe: list[str | Path] = [bench.coordinator, "-q", bench.input("dna-2x10")]
    names = ["avx512", "avx2", "portable"]
    names = [name for name in names if not measure([*probe, f"--backend={name}"], None).code]
    yield "Seconds", *names
    for case in SCALED:
        trials = [partial(bench.solve, bench.input(case), f"--backend={name}") for name in names]
        best, *others = in_turns(trials, bench.repeats)
        cells = [f"{seconds(run.seconds)} ({run.seconds / best.seconds:.2f}x)" for run in others]
        yield f"`{case}`", seconds(best.seconds), *cells


def kernels(_: Bench) -> Table:
    command = ["cargo", "bench", "--quiet", "--bench=kernels"]
    root = Path(__file__).parents[2]
    output = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=True).stdout
    return (tuple(line.split("\t")) for line in output.splitlines())
