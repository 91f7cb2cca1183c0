"""The programs under test, and their inputs."""

import hashlib
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from measure import Run, in_turns, measure

Answer = tuple[int, str | None, str]

# Genomes of even and of low GC content, among Ragout's examples.
GENOMES = {
    "ecoli": "E.Coli/references/MG1655-K12.fasta.gz",
    "saureus": "S.Aureus/references/COL.fasta.gz",
}


def answer_of(run: Run) -> Answer:
    """The length, the count and a digest of the solutions that are listed."""
    result = run.result
    lines = "".join(solution + "\n" for solution in result["solutions"])
    return result["length"], result["count"], hashlib.sha256(lines.encode()).hexdigest()[:16]


@dataclass
class Bench:
    programs: Path
    work: Path
    plots: Path
    threads: int
    repeats: int
    genome: Path | None
    instances: Path | None
    data: Path | None
    solvers: Path | None
    baseline: Path | None
    ragout: Path | None
    astarpa: Path | None
    ub_hh: Path | None
    only: str
    seed: int
    answers: dict[Path, Answer] = field(default_factory=dict)

    @property
    def coordinator(self) -> Path:
        return self.programs / "coordinator"

    def input(self, case: str, seed: int = 0) -> Path:
        """Generates KIND-DxN, or finds any other name in the folder of instances."""
        shape = re.fullmatch(r"(dna|amino|windows|tiles|ecoli|saureus)-(\d+)x(\d+)", case)
        if not shape:
            if not self.instances or not (self.instances / case).is_file():
                raise SystemExit(f"{case}: no such file under --instances")
            return self.instances / case
        kind, count, length = shape.groups()
        if kind in ("windows", "tiles") and not self.genome:
            raise SystemExit(f"{case} needs --genome")
        if kind in GENOMES and not self.ragout:
            raise SystemExit(f"{case} needs --ragout")
        source = {
            **{name: [f"--genome={self.ragout}/{file}"] for name, file in GENOMES.items()},
            "dna": [],
            "amino": ["--symbols=protein"],
            "windows": [f"--genome={self.genome}"],
            "tiles": [f"--genome={self.genome}", "--consecutive"],
        }[kind]
        path = self.work / (f"{case}-{seed}" if seed else case)
        if not path.exists():
            size = f"--count={count}", f"--length={length}", f"--seed={seed}"
            measure([self.coordinator, "generate", "--format=lines", *size, *source, "-o", path])
        return path

    def solve(self, path: Path, *flags: str | Path, threads: int | None = None) -> Run:
        """Solves once, and stops the benchmark if an earlier run gave other solutions."""
        command = ["-q", f"-j{threads or self.threads}", "--format=json", *flags]
        run = measure([self.coordinator, *command, path], codes=(0, 3))
        answer = answer_of(run)
        if answer[1] is not None and self.answers.setdefault(path, answer) != answer:
            raise SystemExit(f"{path} {flags}: {answer} differs from {self.answers[path]}")
        return run

    def timed(self, path: Path, *flags: str | Path) -> Run:
        return in_turns([lambda: self.solve(path, *flags)], self.repeats)[0]

    def verify(self, path: Path, run: Run) -> None:
        result = self.work / "result.json"
        result.write_text(run.output)
        measure([self.coordinator, "verify", result, path])

    @contextmanager
    def workers(self, count: int, *flags: str) -> Iterator[Path]:
        """One-thread workers on loopback. Gives their hosts file."""
        command = [os.fspath(self.programs / "worker"), "-j1", "--listen=127.0.0.1:0", *flags]
        processes = [
            subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(count)
        ]
        try:
            lines = [process.stderr.readline() for process in processes if process.stderr]
            hosts = self.work / f"hosts-{count}"
            hosts.write_text("".join(line.split()[3] + "\n" for line in lines))
            yield hosts
        finally:
            for process in processes:
                process.kill()
                process.wait()
