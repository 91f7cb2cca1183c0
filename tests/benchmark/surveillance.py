"""Suites on large collections of one virus, with rare differences undone."""

from pathlib import Path

from assemblies import figures, run
from bench import Bench, answer_of
from cluster import per_worker
from measure import Run
from page import Table

FLAGS = "--genomes", "--min-frequency=0.1%"


def with_workers(one: Run) -> tuple[object, ...]:
    peaks = per_worker(one, "peak_memory_bytes") if one.result["stats"].get("workers") else []
    return *figures(one), f"{max(peaks) / 1e6:.0f}" if peaks else ""


def surveillance(bench: Bench) -> Table:
    """A tenth of a real collection and all of it, embedded and on one-thread workers."""
    folder = (bench.instances or Path()) / "consensus_sequences"
    if not folder.is_dir():
        raise SystemExit("this suite needs the folder consensus_sequences under --instances")
    tenth = bench.work / "tenth.txt"
    tenth.write_text("".join(f"{path}\n" for path in sorted(folder.iterdir())[::10]))
    yield "Genomes", "Workers", "Length", "Gap", "Seconds", "MB", "Worker MB"
    yield "Every tenth", "None", *with_workers(run(bench, *FLAGS, f"--files={tenth}"))
    whole = run(bench, *FLAGS, folder)
    yield "All", "None", *with_workers(whole)
    for count in (1, 2, 4):
        with bench.workers(count) as hosts:
            shared = run(bench, "-j1", *FLAGS, f"--workers={hosts}", folder)
        if answer_of(shared) != answer_of(whole):
            raise SystemExit(f"{count} workers give another answer")
        yield "All", count, *with_workers(shared)
