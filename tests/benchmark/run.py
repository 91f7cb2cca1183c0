#!/usr/bin/env python3
"""Measures the tables and plots of docs/benchmarks.md, and writes them there."""

import argparse
import os
import platform
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import assemblies
import cluster
import comparison
import growth
import long_pairs
import messy
import page
import python
import races
import reference
import related
import seeds
import standard
import surveillance
from bench import Bench
from measure import measure

ROOT = Path(__file__).resolve().parents[2]
Suite = Callable[[Bench], page.Table]

GENERATED: list[Suite] = [
    comparison.comparison,
    growth.counts,
    growth.lengths,
    growth.threads,
    growth.backends,
    growth.kernels,
    python.python,
]
ON_DATA: list[Suite] = [
    seeds.shapes,
    seeds.yardsticks,
    reference.hardest,
    reference.known,
    related.genomes,
    related.genome_lengths,
    related.gaps,
    related.bacteria,
    standard.standard,
    standard.bb_gaps,
    standard.bb_proofs,
    standard.ub_hh,
    messy.supports,
    messy.tokens,
    cluster.overhead,
    cluster.workers,
    cluster.levels,
    cluster.memory,
    cluster.crowd,
    reference.budgets,
    reference.estimates,
    races.races,
    races.forecasts,
    assemblies.drafts,
    assemblies.parsnp,
    long_pairs.pairs,
    assemblies.chromosomes,
    assemblies.scaling,
    surveillance.surveillance,
]
# Their tables are printed. The page has at most their plots.
SHOWN_ONLY: list[Suite] = [
    growth.counts,
    growth.lengths,
    growth.kernels,
    reference.known,
    related.genome_lengths,
    reference.budgets,
    seeds.regression,
    cluster.small_levels,
    races.race_details,
]


def machine(bench: Bench) -> page.Table:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    version = measure([bench.coordinator, "--version"]).output.split()
    yield "Processor", "Threads", "Memory", "Program"
    processor = model[1] if model else platform.machine()
    yield processor, bench.threads, f"{memory:.0f} GiB", " ".join(version)


def existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text).resolve()


def main() -> None:
    suites = {suite.__name__: suite for suite in [*GENERATED, *ON_DATA, *SHOWN_ONLY]}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", help=f"of {', '.join(suites)} [all that the options allow]")
    add("--genome", type=existing, help="the FASTA file that windows are taken from")
    add("--instances", type=existing, help="folder of the inputs that are not generated")
    add("--solvers", type=existing, help="outside solvers to compare with, as in outside.toml")
    add("--data", type=existing, help="folder of reference data, for the suites from `shapes` on")
    add("--baseline", type=existing, help="the coordinator to compare with, for `regression`")
    add("--ragout", type=existing, help="the folder of Ragout's examples, for real bacteria")
    add("--astarpa", type=existing, help="the program pa-bin of A*PA2, for `pairs`")
    add("--ub-hh", type=existing, help="the program UB-HH.py, for `ub_hh`")
    add("--only", default="", help="limits `regression` to the shapes that match this pattern")
    add("--seed", type=int, default=0, help="draws other inputs for `races`")
    add("--programs", type=existing, default=os.fspath(ROOT / "target/release"))
    add("--page", type=existing, default=os.fspath(ROOT / "docs/benchmarks.md"))
    add("--inputs", type=existing, help="folder that keeps made inputs between runs")
    add("--threads", type=int, default=len(os.sched_getaffinity(0)))
    add("--repeats", type=int, default=3)
    args = parser.parse_args()
    if unknown := set(args.suites) - set(suites):
        parser.error(f"no such suite: {', '.join(unknown)}")
    chosen = [suites[name] for name in args.suites] or GENERATED + (ON_DATA if args.data else [])
    if not args.data and set(chosen) - set(GENERATED):
        parser.error("the suites from `shapes` on need --data")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            programs=args.programs,
            work=args.inputs or Path(scratch),
            plots=args.page.parent / "plots",
            threads=args.threads,
            repeats=args.repeats,
            genome=args.genome,
            instances=args.instances,
            data=args.data,
            solvers=args.solvers,
            baseline=args.baseline,
            ragout=args.ragout,
            astarpa=args.astarpa,
            ub_hh=args.ub_hh,
            only=args.only,
            seed=args.seed,
        )
        for suite in [machine, *chosen]:
            if suite in SHOWN_ONLY:
                page.show(suite.__name__, suite(bench))
            else:
                page.write(suite.__name__, suite(bench), args.page)


if __name__ == "__main__":
    main()
