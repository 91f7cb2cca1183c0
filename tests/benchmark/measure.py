"""Runs the programs, and measures their wall time and peak memory."""

import csv
import hashlib
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Run:
    """One process, from start to exit."""

    seconds: float
    megabytes: float
    output: str

    @property
    def result(self) -> dict[str, Any]:
        parsed: dict[str, Any] = json.loads(self.output)
        return parsed


def measure(command: Sequence[str | Path], codes: Sequence[int] = (0,)) -> Run:
    """Runs a command under GNU time, whose own few pages do not blur a small peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        started = time.perf_counter()
        done = subprocess.run(
            ["time", "-q", "-f", "%M", "-o", peak.name, *command],
            capture_output=True,
            text=True,
            check=False,
        )
        seconds = time.perf_counter() - started
        if done.returncode not in codes:
            raise SystemExit(f"{command} exited with {done.returncode}:\n{done.stderr}")
        return Run(seconds, int(peak.read()) * 1024 / 1e6, done.stdout)


def median(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


class Bench:
    """The programs, the reference data, and a folder for inputs."""

    def __init__(self, programs: Path, data: Path, work: Path, repeats: int) -> None:
        self.coordinator = programs / "coordinator"
        self.worker = programs / "worker"
        self.data, self.work, self.repeats = data, work, repeats
        with (data / "cases.tsv").open() as table:
            self.cases = {row["case"]: row for row in csv.DictReader(table, delimiter="\t")}

    def input(self, case: str) -> Path:
        if case.startswith("data/"):
            return self.data / case
        path = self.work / case
        if not path.exists():
            made = subprocess.run([self.data / "make-case", case], capture_output=True, check=True)
            path.write_bytes(made.stdout)
        return path

    def solve(self, case: str, *flags: str | Path, threads: int = 2) -> Run:
        """Solves a case once, and stops the benchmark if the answer is not the known one."""
        known = self.cases.get(case, {})
        listing = "1" if known.get("digest", "-") == "-" else "all"
        command = ["-q", f"-j{threads}", "--format=json", f"--max-solutions={listing}"]
        run = measure([self.coordinator, *command, *flags, self.input(case)], codes=(0, 3))
        result = run.result
        lines = "".join(solution + "\n" for solution in result["solutions"])
        found = {
            "length": str(result["length"]),
            "count": result["count"],
            "digest": hashlib.sha256(lines.encode()).hexdigest()[:16],
        }
        for field, value in found.items():
            if result["finished"] and known.get(field, "-") not in ("-", value):
                raise SystemExit(f"{case}: the {field} is {value}, not {known[field]}")
        return run

    def timed(self, case: str, *flags: str | Path) -> Run:
        """The median of several runs, or the only one if it takes over ten seconds."""
        first = self.solve(case, *flags)
        more = range(self.repeats - 1 if first.seconds < 10 else 0)
        return median([first, *(self.solve(case, *flags) for _ in more)])

    def verify(self, case: str, run: Run) -> None:
        result = self.work / "result.json"
        result.write_text(run.output)
        measure([self.coordinator, "verify", result, self.input(case)])

    @contextmanager
    def workers(self, count: int, *flags: str) -> Iterator[Path]:
        """One-thread workers on loopback. Gives their hosts file."""
        command = [os.fspath(self.worker), "-j1", "--listen=127.0.0.1:0", *flags]
        processes = [
            subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(count)
        ]
        try:
            lines = [process.stderr.readline() for process in processes if process.stderr]
            hosts = self.work / "hosts"
            hosts.write_text("".join(line.split()[3] + "\n" for line in lines))
            yield hosts
        finally:
            for process in processes:
                process.kill()
                process.wait()
