"""The standard instances of the literature, against the published lengths that we found."""

import re
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from operator import and_
from pathlib import Path
from statistics import mean

from bench import Bench
from comparison import sequences_of
from measure import Run, measure
from page import Table, seconds
from rapidfuzz.distance import LCSseq
from reference import Data, tally

# The published means of these groups are of other runs than the lengths of their instances.
PUBLISHED_MEANS = {"BB 2_100": 571.1, "BB 4_100": 391.8, "BB 8_100": 273.4, "BB 24_100": 149.5}
UB_HH_SAMPLE = [
    "4_10_600.rnd",
    "20_20_600.rnd",
    "4_40_600.rat",
    "20_100_600.rat",
    "4_10_1000.het0.1.1",
    "8_100_1000.het0.1.1",
]
UB_HH_WIDTH = 200
# Its command line runs only whole sets, so this calls it on one file.
UB_HH_CALL = """
import runpy, sys
program, count, file, symbols, width = sys.argv[1:]
solve = runpy.run_path(program)["main"]
print(solve(int(count), len(symbols), file, list(symbols), False, int(width))[0])
"""


@dataclass
class Instance:
    group: str
    path: Path
    published: int


def instances(bench: Bench) -> list[Instance]:
    data, found = Data(bench), []
    for name, row in data.table("published.tsv", "instance").items():
        group = re.sub(r"_1000\.het.*", "", name) if name.startswith("BB") else name.split("/")[0]
        found.append(Instance(group.replace("/", " "), bench.input(name), int(row["best_length"])))
    for name, row in data.table("best-known.tsv", "file").items():
        if name.startswith("data/aco/"):
            group = "Rat" if name.endswith("rat") else "Random"
            found.append(Instance(group, data.input(name), int(row["best_length"])))
    return found


def groups(bench: Bench) -> dict[str, list[Instance]]:
    grouped = defaultdict(list)
    for instance in instances(bench):
        grouped[instance.group].append(instance)
    return grouped


def solve(bench: Bench, instance: Instance, limit: str) -> Run:
    """The result stays in the folder of inputs, and is verified."""
    run = bench.solve(instance.path, f"--time-limit={limit}", "--find=one")
    saved = bench.work / f"standard-{limit}" / f"{instance.path.name}.json"
    saved.parent.mkdir(exist_ok=True)
    saved.write_text(run.output)
    measure([bench.coordinator, "verify", saved, instance.path])
    return run


def gap(lengths: list[int], bounds: list[int]) -> str:
    return f"{1 - sum(lengths) / sum(bounds):.1%}"


def standard(bench: Bench) -> Table:
    """Each instance gets 2 s, and then 30 s if it is shorter than published."""
    yield (
        *("Group", "Total length", "Published", "Longer", "Equal", "Shorter"),
        *("Shorter at 30 s", "Proven", "Gap"),
    )
    for group, members in groups(bench).items():
        results = [solve(bench, instance, "2s").result for instance in members]
        lengths = [result["length"] for result in results]
        bounds = [result["upper_bound"] for result in results]
        gains = [length - one.published for length, one in zip(lengths, members, strict=True)]
        shorter = [one for gain, one in zip(gains, members, strict=True) if gain < 0]
        yield (
            *(group, sum(lengths), sum(one.published for one in members), *tally(gains)),
            sum(solve(bench, one, "30s").result["length"] < one.published for one in shorter),
            sum(length == bound for length, bound in zip(lengths, bounds, strict=True)),
            gap(lengths, bounds),
        )


def simple_bound(path: Path) -> int:
    """The least of the bound from letter counts and the LCS lengths of all pairs."""
    sequences = sequences_of(path)
    letters = reduce(and_, map(Counter, sequences)).total()
    return min(letters, *(int(LCSseq.similarity(*pair)) for pair in combinations(sequences, 2)))


def bb_gaps(bench: Bench) -> Table:
    """The groups of BB that are not proven, at 30 s an instance. Of 10 strings, the first three."""
    yield "Group", "Mean length", "Published mean", "Longer by", "Gap", "To counts and pairs"
    for group, members in groups(bench).items():
        if group in (*PUBLISHED_MEANS, "BB 2_10", "BB 4_10"):
            members = members if group in PUBLISHED_MEANS else members[:3]
            results = [solve(bench, instance, "30s").result for instance in members]
            lengths = [result["length"] for result in results]
            published = PUBLISHED_MEANS.get(group, mean(one.published for one in members))
            yield (
                *(group, f"{mean(lengths):.1f}", f"{published:.1f}"),
                f"{mean(lengths) / published - 1:.1%}",
                gap(lengths, [result["upper_bound"] for result in results]),
                gap(lengths, [simple_bound(one.path) for one in members]),
            )


def bb_proofs(bench: Bench) -> Table:
    """BB with 10 strings and 8 symbols, within ten minutes an instance."""
    yield "Instance", "Length", "Upper bound", "Seconds", "MB"
    for instance in groups(bench)["BB 8_10"]:
        run = solve(bench, instance, "10m")
        bounds = run.result["length"], run.result["upper_bound"]
        yield f"`{instance.path.name}`", *bounds, seconds(run.seconds), f"{run.megabytes:.0f}"


def ub_hh(bench: Bench) -> Table:
    """A published beam search beside 2 s of ours."""
    if not bench.ub_hh:
        raise SystemExit("ub_hh needs --ub-hh")
    by_name = {instance.path.name: instance for instance in instances(bench)}
    yield "Instance", "Our length", "UB-HH", "Its seconds"
    for name in UB_HH_SAMPLE:
        instance = by_name[name]
        sequences = sequences_of(instance.path)
        symbols = "".join(sorted(set().union(*sequences)))
        words = bench.ub_hh, str(len(sequences)), name, symbols, str(UB_HH_WIDTH)
        theirs = measure([sys.executable, "-c", UB_HH_CALL, *words], folder=instance.path.parent)
        ours = solve(bench, instance, "2s").result["length"]
        yield f"`{name}`", ours, int(theirs.output.split()[-1]), seconds(theirs.seconds)
