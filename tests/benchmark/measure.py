"""Runs programs, and measures their wall time and peak memory."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A run that takes longer than this is not repeated.
LONG_SECONDS = 10
# One that is shorter than this is swayed most by other work, and is repeated so many times as often.
SHORT_SECONDS = 0.1
SHORT_REPEATS = 5


@dataclass
class Run:
    """One process, from start to exit."""

    seconds: float
    megabytes: float
    code: int
    output: str

    @property
    def result(self) -> dict[str, Any]:
        parsed: dict[str, Any] = json.loads(self.output)
        return parsed


def measure(
    command: Sequence[str | Path], codes: Sequence[int] | None = (0,), folder: Path | None = None
) -> Run:
    """Runs a command under GNU time, whose own few pages do not blur a small peak.

    An exit code that is not among `codes` stops the benchmark, unless that is `None`.
    """
    with tempfile.NamedTemporaryFile("r") as peak:
        started = time.perf_counter()
        done = subprocess.run(
            ["time", "-q", "-f", "%M", "-o", peak.name, *command],
            capture_output=True,
            errors="replace",
            check=False,
            cwd=folder,
        )
        seconds = time.perf_counter() - started
        if done.returncode == 127 or codes is not None and done.returncode not in codes:
            words = " ".join(map(str, command))
            raise SystemExit(f"{words} exited with {done.returncode}:\n{done.stderr}")
        return Run(seconds, int(peak.read()) * 1024 / 1e6, done.returncode, done.stdout)


def in_turns(trials: Sequence[Callable[[], Run]], repeats: int) -> list[Run]:
    """The median run of each trial. They take turns, so that a busy moment slows them alike."""
    runs = [[trial()] for trial in trials]
    for _ in range(repeats - 1):
        for trial, own in zip(trials, runs, strict=True):
            if own[0].seconds < LONG_SECONDS:
                times = SHORT_REPEATS if own[0].seconds < SHORT_SECONDS else 1
                own.extend(trial() for _ in range(times))
    return [sorted(own, key=lambda run: run.seconds)[len(own) // 2] for own in runs]
