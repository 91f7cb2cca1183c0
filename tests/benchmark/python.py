"""What the Python package adds. It must be installed beside this script's own requirements."""

import random
import signal
import statistics
import threading
import time
from collections.abc import Callable
from functools import partial

from bench import Bench
from page import Table, seconds


def elapsed(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def dna(seed: int, count: int, length: int) -> list[str]:
    generator = random.Random(seed)
    return ["".join(generator.choices("ACGT", k=length)) for _ in range(count)]


def until_interrupted(call: Callable[[], object], delay: float) -> float:
    """The seconds from Ctrl-C, which comes after `delay`, to the end of the call."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = time.perf_counter()
    threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
    try:
        call()
    except KeyboardInterrupt:
        return time.perf_counter() - started - delay
    raise SystemExit("a call ended before it could be interrupted")


def python(bench: Bench) -> Table:
    # The other suites run without it.
    import mlcs

    yield "Figure", "Value"
    tiny = [elapsed(partial(mlcs.solve, dna(seed, 3, 10))) for seed in range(1000)]
    micros = f"{statistics.median(tiny) * 1e6:.0f} µs"
    yield "Three strings of 10 letters, median of 1,000 seeds", micros
    for case in ("windows-1000000x110", "dna-1000000x110"):
        path = bench.input(case)
        call = partial(mlcs.solve, path.read_text().split(), threads=bench.threads)
        turns = [(elapsed(call), bench.solve(path).seconds) for _ in range(2 * bench.repeats + 1)]
        own, command = map(statistics.median, zip(*turns, strict=True))
        yield f"`{case}` from a list", f"{seconds(own)} s, {own / command:.2f} times the command"
    shapes = (30, 600), (3, 20_000), (2, 1_000_000), (100_000, 200)
    calls = [partial(mlcs.solve, dna(1, *shape)) for shape in shapes]
    waits = [until_interrupted(call, delay) for call in calls for delay in (0.1, 1, 3)]
    yield "From Ctrl-C to the end of a call, most of 12", f"{seconds(max(waits))} s"
