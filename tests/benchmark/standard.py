"""The standard instances of the literature, against the published lengths that we found."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from bench import Bench
from measure import measure
from page import Table
from reference import Data, tally


def instances(bench: Bench) -> Iterator[tuple[str, Path, int]]:
    """The group, the file and the published length of each."""
    data = Data(bench)
    for name, row in data.table("published.tsv", "instance").items():
        group = re.sub(r"_1000\.het.*", "", name) if name.startswith("BB") else name.split("/")[0]
        yield group.replace("/", " "), bench.input(name), int(row["best_length"])
    for name, row in data.table("best-known.tsv", "file").items():
        if name.startswith("data/aco/"):
            group = "Rat" if name.endswith("rat") else "Random"
            yield group, data.input(name), int(row["best_length"])


def standard(bench: Bench) -> Table:
    """Each instance gets 2 s. Its result stays in the folder of inputs, and is verified."""
    groups = defaultdict(list)
    results = bench.work / "standard"
    results.mkdir(exist_ok=True)
    for group, path, published in instances(bench):
        run = bench.solve(path, "--time-limit=2s", "--find=one")
        saved = results / f"{path.name}.json"
        saved.write_text(run.output)
        measure([bench.coordinator, "verify", saved, path])
        groups[group].append((run.result["length"], published, run.result["upper_bound"]))
    yield "Group", "Total length", "Published", "Longer", "Equal", "Shorter", "Proven", "Gap"
    for group, rows in groups.items():
        ours, theirs, upper = map(sum, zip(*rows, strict=True))
        yield (
            *(group, ours, theirs),
            *tally([length - published for length, published, _ in rows]),
            sum(length == bound for length, _, bound in rows),
            f"{1 - ours / upper:.1%}",
        )
