"""Suites that hold the plain run, and its forecast, against what really happens."""

from functools import partial
from statistics import median

from bench import Bench, answer_of
from measure import Run, in_turns, measure
from page import Table, seconds
from race_inputs import Case, cases
from reference import Data

STRATEGIES = ["pair", "columns", "dominance", "descent", "levels"]
# No run takes longer. A time limit would change its plan, so it is killed instead.
MOST_SECONDS = 20
# A plain run may take this many times as long as the best forced search, and this much more.
RATIO, GRACE = 3, 0.3


def run(bench: Bench, case: Case, limit: float, *flags: str) -> Run:
    command = "-q", f"-j{bench.threads}", "--format=json", "--max-solutions=1", *case.flags
    timeout = "timeout", "--foreground", "--signal=KILL", f"{limit:.3f}"
    return measure([*timeout, bench.coordinator, *command, *flags, case.path], codes=None)


def is_proven(run: Run) -> bool:
    """The length is enough where the solutions do not fit in memory."""
    return run.code in (0, 3) and bool(run.result["optimal"])


def race(bench: Bench, case: Case) -> tuple[Run, Run | None, str]:
    """The plain run, and the fastest forced search unless that is much slower."""
    plain, best, name = run(bench, case, MOST_SECONDS), None, "-"
    limit = min(MOST_SECONDS / RATIO, 2 * plain.seconds + 0.1)
    own = plain.result["stats"]["strategy"] if is_proven(plain) else None
    for strategy in sorted(STRATEGIES, key=lambda strategy: strategy != own):
        forced = run(bench, case, limit, f"--strategy={strategy}")
        if is_proven(forced):
            if plain.code == forced.code == 0 and answer_of(plain) != answer_of(forced):
                raise SystemExit(f"{case.name}: --strategy={strategy} gives another answer")
            best, name, limit = forced, strategy, forced.seconds
    if best and is_proven(plain) and bench.repeats > 1:
        trials = [partial(run, bench, case, MOST_SECONDS, *f) for f in ([], [f"--strategy={name}"])]
        plain, best = in_turns(trials, bench.repeats)
    return plain, best, name


def race_details(bench: Bench) -> Table:
    """Each input of `races`."""
    yield "Input", "Search", "Seconds", "Best forced", "Seconds", "Share of the allowance"
    for case in cases(Data(bench)):
        plain, best, name = race(bench, case)
        own = plain.result["stats"]["strategy"] if is_proven(plain) else "unproven"
        share = f"{plain.seconds / (RATIO * best.seconds + GRACE):.2f}" if best else "-"
        forced = seconds(best.seconds) if best else "-"
        yield f"`{case.name}`", own, seconds(plain.seconds), name, forced, share


def races(bench: Bench) -> Table:
    """The plain run against the best forced search."""
    results = [(case, *race(bench, case)) for case in cases(Data(bench))]
    yield "Inputs", "Number", "Proven", "Within the allowance", "Median ratio", "Most of it used"
    for kind, is_real in (("Real", True), ("Simulated", False)):
        own = [(plain, best) for case, plain, best, _ in results if case.is_real == is_real]
        times = [(plain.seconds, best.seconds) for plain, best in own if best]
        shares = [plain / (RATIO * best + GRACE) for plain, best in times]
        yield (
            *(kind, len(own), sum(is_proven(plain) for plain, _ in own)),
            f"{sum(share <= 1 for share in shares)} of {len(shares)}",
            f"{median(plain / best for plain, best in times):.2f}",
            f"{max(shares):.0%}",
        )


def forecasts(bench: Bench) -> Table:
    """The ranges of `estimate`, against a plain run on each input of `races`."""
    told, untold = [], 0
    for case in cases(Data(bench)):
        flags = "-q", "--format=json", *case.flags
        forecast = measure([bench.coordinator, "estimate", *flags, case.path]).result
        if not forecast["can_tell"]:
            untold += 1
            continue
        plain = run(bench, case, MOST_SECONDS)
        time, memory = forecast["seconds"], forecast["memory_bytes"]
        # Of a run that was killed, only so much is known.
        is_long = not is_proven(plain) and time["high"] > MOST_SECONDS
        hits = (
            is_long or time["low"] <= plain.seconds <= time["high"],
            (is_long or memory["low"] <= 1e6 * plain.megabytes)
            and 1e6 * plain.megabytes <= memory["high"],
        )
        if not all(hits):
            print(f"{case.name}: {plain.seconds:.3f} s, {plain.megabytes:.0f} MB; {time}, {memory}")
        told.append((*hits, time["high"] / time["low"]))
    yield "Inputs", "Cannot tell", "Time in range", "Memory in range", "Median high over low time"
    times, memories, widths = zip(*told, strict=True)
    counts = (f"{sum(hits)} of {len(told)}" for hits in (times, memories))
    yield len(told) + untold, untold, *counts, f"{median(widths):.1f}"
