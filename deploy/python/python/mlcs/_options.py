"""The keywords of a call, and the flags that they stand for."""

import os
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypedDict

from . import _native

Path = str | os.PathLike[str]
# Seconds, or text such as "10m".
Duration = float | str | timedelta


class Progress(NamedTuple):
    """Where a search stands. The last that a callback gets has the phase "done"."""

    phase: str
    lower_bound: int
    upper_bound: int | None
    points: int
    seconds: float


class Options(TypedDict, total=False):
    """Each is the flag of `coordinator` with that name, but for `progress`. `None` is the default."""

    time_limit: Duration | None
    # A share such as 0.005, or text such as "0.5%".
    gap: float | str | None
    threads: int | None
    find: Literal["all", "one"] | None
    # A number of sequences, a share such as 0.9, or text such as "90%".
    min_support: int | float | str | None
    memory: int | str | None
    # Called five times a second, on the caller's thread. An exception from it ends the call.
    progress: Callable[[Progress], object] | None

    alphabet: Literal["auto", "dna", "protein", "text"] | None
    tokens: Literal["words", "comma", "lines"] | None
    ambiguous: Literal["literal", "skip", "wildcard"] | None
    min_length: int | None
    orient: bool | None
    max_input_size: int | str | None
    # A file that lists more files for `solve_files`.
    files: Path | None
    input_format: str | None
    column: str | None
    case: str | None
    activity: str | None
    order: str | None
    date_order: Literal["dmy", "mdy"] | None

    genomes: bool | Literal["files", "records"] | None
    reference: Path | None
    # A share such as 0.001, or text such as "0.1%".
    min_frequency: float | str | None
    prepared: Path | None
    conserved: Path | None
    min_block: int | None
    variants: Path | None
    unproven: Path | None

    checkpoint: Path | None
    checkpoint_every: Duration | None
    spill_dir: Path | None
    # A hosts file, or a list such as ["node1", "node2:7464"].
    workers: Path | Iterable[str] | None
    worker_wait: Duration | None
    worker_timeout: Duration | None
    min_workers: int | None
    metrics: str | None
    token_file: Path | None
    tls_cert: Path | None
    tls_key: Path | None
    tls_ca: Path | None

    output: Path | None
    format: Literal["text", "fasta", "tsv", "json"] | None
    max_solutions: int | Literal["all"] | None
    positions: Path | None
    bed: Path | None
    graph: Path | None
    certificate: Path | None
    report: Path | None

    backend: Literal["auto", "avx512", "avx2", "portable"] | None
    strategy: Literal["descent", "levels", "dominance", "pair", "columns"] | None
    distribute: Literal["auto", "always"] | None
    lanes: Literal[8, 16, 32] | None
    initial_core: int | None
    algorithm: Literal["auto", "best", "mini", "quick", "rlp", "leveled"] | None
    theta: int | None
    mini_t: int | None
    mu: int | None
    tau: int | None
    delta: int | None
    step_length: int | None


def _text(name: str, value: object) -> str:
    if isinstance(value, bool):
        raise TypeError(f"{name} cannot be {value}")
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, (bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, float) and name in ("min_support", "gap", "min_frequency"):
        # Ten places drop the error of binary fractions, by which 7% of 100 would round up to 8.
        return f"{100 * value:.10f}".rstrip("0").rstrip(".") + "%"
    return str(value)


@lru_cache(maxsize=32)
def _parse(flags: tuple[str, ...]) -> _native.Job:
    return _native.Job(flags)


def prepare(options: Mapping[str, Any]) -> tuple[_native.Job, str | None]:
    """The job, and the text of a hosts file if the workers are a list."""
    flags, hosts = [], None
    for name, value in options.items():
        if name not in Options.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {name!r}; see mlcs.Options")
        if value is None:
            continue
        if name == "progress":
            if not callable(value):
                raise TypeError("progress must be a function that takes an mlcs.Progress")
        elif name == "orient" or name == "genomes" and isinstance(value, bool):
            flags += [f"--{name}"] if value else []
        elif name == "workers" and not isinstance(value, (str, bytes, os.PathLike)):
            hosts = "\n".join(value)
        else:
            flags.append(f"--{name.replace('_', '-')}={_text(name, value)}")
    return _parse(tuple(flags)), hosts
