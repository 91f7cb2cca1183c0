"""Two long sequences on one thread, beside the libraries that users know."""

import random
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edlib  # type: ignore[import-not-found]
from assemblies import references, run
from bench import Bench
from measure import in_turns, measure
from page import Table, seconds
from pywfa import WavefrontAligner  # type: ignore[import-untyped]
from race_inputs import family, records
from rapidfuzz.distance import LCSseq
from reference import Data


def timed(call: Callable[[], int]) -> tuple[int, float]:
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def by_wavefronts(one: bytes, two: bytes) -> int:
    aligner = WavefrontAligner(one.decode(), distance="indel", scope="score", span="end-to-end")
    distance: int = abs(aligner.wavefront_align(two.decode()))
    return (len(one) + len(two) - distance) // 2


def edit_distance(one: bytes, two: bytes) -> int:
    return int(edlib.align(one, two)["editDistance"])


def by_astarpa(bench: Bench, path: Path) -> str:
    """Its seconds for an alignment, if it is at hand. It takes only A, C, G and T."""
    if not bench.astarpa or set(path.read_bytes()) - set(b"ACGT\n"):
        return ""
    return seconds(measure([bench.astarpa, "--input", path]).seconds)


def pairs(bench: Bench) -> Table:
    """rapidfuzz and WFA2 give the length alone, and edlib and A*PA2 solve edit distance."""
    data = Data(bench)
    strains = [records(file)[0] for file in references(bench, "S.Aureus", "COL", "USA300_FPR3757")]
    programs = "rapidfuzz", "WFA2", "edlib", "A\\*PA2"
    yield "Pair", "Length", "One solution", "All", *programs, "Best over ours"
    for name, texts in (
        ("`random-2x300000`", data.input("random-2x300000").read_bytes().split()),
        ("`protein-2x100000`", data.input("protein-2x100000").read_bytes().split()),
        ("COL and USA300", strains),
        ("3,000,000 letters, 0.1% of edits", family(2, 3_000_000, 0.1, random.Random(bench.seed))),
    ):
        path = bench.work / "pair.txt"
        path.write_bytes(b"\n".join(texts))
        trials = [partial(run, bench, "-j1", f"--find={find}", path) for find in ("one", "all")]
        one, every = in_turns(trials, bench.repeats)
        length, (first, second) = one.result["length"], texts
        peers = [
            timed(partial(LCSseq.similarity, first, second, score_cutoff=length)),
            timed(partial(by_wavefronts, first, second)),
        ]
        if any(theirs != length for theirs, _ in peers):
            raise SystemExit(f"{name}: the length is {length}, and the peers have {peers}")
        theirs = [time for _, time in peers]
        scale = timed(partial(edit_distance, first, second))[1]
        times = map(seconds, (one.seconds, every.seconds, *theirs, scale))
        yield (
            name,
            f"{length:,}",
            *times,
            by_astarpa(bench, path),
            f"{min(theirs) / one.seconds:.1f}",
        )
