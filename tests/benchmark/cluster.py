"""Suites on what workers add and what they cost."""

import random
import resource
from dataclasses import replace
from functools import partial

from bench import Bench
from measure import Run, in_turns
from page import Table, seconds
from reference import Data

# Those of the other suites that take over a second, and of each kind of search.
LONG_CASES = [
    "random-5x250 3",
    "random-8x130 3",
    "random-6x300",
    "random-5x450",
    "sampled-40000x165",
    "random-40000x110",
    "sampled-1000000x200",
    "sampled-10000000x110",
    "data/bl/100_100_4.2",
    "strains-50x1000000",
    "data/related/mpox.fa.gz",
]
SHARED_CASES = [
    "random-6x300",
    "random-6x300 1",
    "random-5x450",
    "random-5x450 1",
    "data/bl/100_100_4.2",
    "data/related/mpox.fa.gz",
]
CROWD = 256
SIMILAR_LENGTHS = 30, 130


def label(case: str) -> str:
    return f"`{case.removeprefix('data/').removeprefix('related/')}`"


def per_worker(run: Run, field: str) -> list[int]:
    return [worker[field] for worker in run.result["stats"]["workers"]]


def overhead(bench: Bench) -> Table:
    """Two one-thread workers against two threads, with the planner's choice."""
    data = Data(bench)
    yield "Input", "Search", "Runs on", "Two threads", "With workers", "Ratio"
    with bench.workers(2) as hosts:
        for case in LONG_CASES:
            solve = partial(data.solve, case, "-j2")
            here, there = in_turns([solve, partial(solve, "--workers", hosts)], bench.repeats)
            stats = there.result["stats"]
            place = "workers" if stats["distributed"] else "coordinator"
            times = seconds(here.seconds), seconds(there.seconds)
            ratio = f"{there.seconds / here.seconds:.2f}"
            yield label(case), stats["strategy"], place, *times, ratio


def workers(bench: Bench) -> Table:
    """One and two one-thread workers under a one-thread coordinator, beside one and two threads."""
    data = Data(bench)
    yield "Input", "One worker", "Two workers", "Speed-up", "That of two threads"
    with bench.workers(1) as one, bench.workers(2) as two:
        for case in SHARED_CASES:
            solve = partial(data.solve, case, "-j1")
            shared = partial(solve, "--distribute=always", "--workers")
            trials = [partial(shared, one), partial(shared, two), solve, partial(solve, "-j2")]
            times = [run.seconds for run in in_turns(trials, bench.repeats)]
            gains = f"{times[0] / times[1]:.2f}", f"{times[2] / times[3]:.2f}"
            yield label(case), seconds(times[0]), seconds(times[1]), *gains


def levels(bench: Bench) -> Table:
    """The hashed levels of many sequences on workers, against the embedded descent."""
    data = Data(bench)
    yield "Input", "Descent", "Two workers", "Ratio", "MB each", "Share of 2", "Share of 4"
    with bench.workers(2) as two, bench.workers(4) as four:
        for case in ("pao1-40000x155", "sampled-1000000x150", "sampled-1000000x200"):
            hashed = partial(data.solve, case, "--strategy=levels", "--workers")
            trials = [partial(data.solve, case), partial(hashed, two)]
            descent, run = in_turns(trials, bench.repeats)
            points = [per_worker(one, "points") for one in (run, hashed(four))]
            yield (
                label(case),
                *(seconds(descent.seconds), seconds(run.seconds)),
                f"{run.seconds / descent.seconds:.1f}",
                f"{max(per_worker(run, 'peak_memory_bytes')) / 1e6:.0f}",
                *(f"{max(counts) / sum(counts):.1%}" for counts in points),
            )


def memory(bench: Bench) -> Table:
    """Four workers against one process. For few sequences, each has a third of its peak."""
    data = Data(bench)
    yield "Input", "Embedded MB", "Coordinator MB", "Worker MB", "Embedded seconds", "With workers"
    for case, is_capped in (("sampled-10000000x110", False), ("random-3x8000", True)):
        whole = data.solve(case)
        cap = [f"--memory={int(whole.megabytes * 1e6 / 3)}"] if is_capped else []
        with bench.workers(4, *cap) as hosts:
            run = data.solve(case, "--workers", hosts, *cap)
        peaks = whole.megabytes, run.megabytes, max(per_worker(run, "peak_memory_bytes")) / 1e6
        times = seconds(whole.seconds), seconds(run.seconds)
        yield label(case), *(f"{peak:.0f}" for peak in peaks), *times


def processor_seconds() -> float:
    """Of the children that have ended, which the workers have not."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def crowd(bench: Bench) -> Table:
    """What each further worker costs the coordinator, from runs on four and on very many."""
    data = Data(bench)
    yield "Input", "Search", "Levels", f"Seconds on {CROWD}", "Processor ms a worker", "kB a worker"
    with bench.workers(4, "--memory=64M") as few, bench.workers(CROWD, "--memory=64M") as many:
        for case, search in (
            ("sampled-1000000x150", "descent"),
            ("pao1-40000x155", "levels"),
            ("random-5x100", "levels"),
            ("random-5x100", "dominance"),
            ("sars-50", "columns"),
        ):
            data.solve(case)
            flags = f"--strategy={search}", "--distribute=always", "--worker-timeout=60s"
            runs, costs = [], []
            for hosts in (few, many):
                before = processor_seconds()
                runs.append(data.solve(case, *flags, "--workers", hosts))
                costs.append(processor_seconds() - before)
            if len(per_worker(runs[1], "points")) != CROWD:
                raise SystemExit(f"{case}: not all {CROWD} workers were reached")
            yield (
                *(label(case), search, runs[1].result["length"], seconds(runs[1].seconds)),
                f"{(costs[1] - costs[0]) * 1e3 / (CROWD - 4):.1f}",
                f"{(runs[1].megabytes - runs[0].megabytes) * 1e3 / (CROWD - 4):.0f}",
            )


def small_levels(bench: Bench) -> Table:
    """The milliseconds of a nearly empty level on 64 workers, beside those of `--baseline`.

    Each is the difference between a long and a short search, so that starting is left out.
    """
    if not bench.baseline:
        raise SystemExit("this suite needs --baseline, with its worker beside it")
    paths = [bench.work / f"similar-{length}" for length in SIMILAR_LENGTHS]
    for path, length in zip(paths, SIMILAR_LENGTHS, strict=True):
        draw = random.Random(bench.seed)
        ancestor = draw.choices("ACGT", k=length)
        copies = ([x if draw.random() > 0.02 else "A" for x in ancestor] for _ in range(5))
        path.write_text("".join("".join(copy) + "\n" for copy in copies))
    yield "Search", "Points a level", "Baseline ms", "Ours", "Share"
    for search in ("levels", "dominance"):
        costs = []
        for side in (replace(bench, programs=bench.baseline.parent), bench):
            with side.workers(64, "--memory=64M") as hosts:
                flags = f"--strategy={search}", "--distribute=always", f"--workers={hosts}"
                short, long = in_turns([partial(side.solve, path, *flags) for path in paths], 3)
            count = long.result["length"] - short.result["length"]
            costs.append((long.seconds - short.seconds) * 1e3 / count)
        points = long.result["stats"]["points"] / long.result["length"]
        times = (f"{cost:.2f}" for cost in costs)
        yield search, f"{points:.0f}", *times, f"{costs[1] / costs[0]:.2f}"
