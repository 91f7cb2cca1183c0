from collections.abc import Callable, Sequence
from typing import Any, Literal, final

__all__ = ["VERSION", "Found", "Graph", "Job", "Listing", "coordinator", "worker"]

VERSION: str

@final
class Job:
    def __new__(cls, flags: Sequence[str]) -> Job: ...
    @property
    def normalises(self) -> bool: ...
    @property
    def writes_files(self) -> bool: ...
    def run(
        self,
        kind: Literal["files", "strings", "bytes", "tokens"],
        items: Sequence[object],
        names: Sequence[str],
        hosts: str | None,
        report: Callable[[str, int, int | None, int, float], object] | None,
    ) -> Found: ...

@final
class Found:
    verdict: str
    sequences: int
    seconds: float
    missing: list[Any]
    certificate: list[Any]
    flipped: list[Any]
    limiting: list[tuple[Any, str]]
    left_out: list[str]
    worker_points: list[tuple[str, int]]
    length: int
    upper_bound: int
    support: int
    points: int
    count: bytes | None
    stop: str | None
    graph: Graph

@final
class Graph:
    def __new__(cls, saved: bytes) -> Graph: ...
    def listing(self) -> Listing: ...

@final
class Listing:
    def __iter__(self) -> Listing: ...
    def __next__(self) -> str: ...

def coordinator(words: Sequence[str]) -> int: ...
def worker(words: Sequence[str]) -> int: ...
