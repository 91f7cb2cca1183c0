"""What a call gives."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Generic, TypeVar, overload

from . import _native

Solution = TypeVar("Solution")
# A sequence's index among those that were given, or its name in a file.
Label = TypeVar("Label")

SHOWN_SOLUTIONS = 10
SHOWN_CHARACTERS = 200


def _excerpt(solution: object) -> str:
    text = str(getattr(solution, "seq", solution))
    return text if len(text) <= SHOWN_CHARACTERS else text[:SHOWN_CHARACTERS] + "..."


class Solutions(Generic[Solution]):
    """The solutions in order, each made when it is needed. There may be too many for a list."""

    def __init__(
        self, graph: _native.Graph, restore: Callable[[str, int], Solution], count: int
    ) -> None:
        self._graph, self._restore, self._count = graph, restore, count

    def __iter__(self) -> Iterator[Solution]:
        for index, text in enumerate(self._graph.listing()):
            yield self._restore(text, index)

    def __len__(self) -> int:
        return self._count

    def __bool__(self) -> bool:
        return True

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution]:
        """Goes through all those before the index."""
        try:
            chosen = range(self._count)[index]
        except IndexError:
            raise IndexError(f"there is no solution {index}") from None
        if isinstance(chosen, int):
            return next(islice(self, chosen, None))
        if not chosen:
            return []
        first, last = sorted((chosen[0], chosen[-1]))
        some = list(islice(self, first, last + 1, abs(chosen.step)))
        return some if chosen.step > 0 else some[::-1]

    def __repr__(self) -> str:
        more = ", ..." if self._count > 3 else ""
        return f"<Solutions: {', '.join(map(_excerpt, self[:3]))}{more}>"


class Result(Generic[Solution, Label]):
    """The longest common subsequences, or after a stop the longest that was found.

    Attributes:
        length: Of each solution.
        upper_bound: It is proven that no common subsequence is longer.
        optimal: Whether those two meet.
        count: The number of solutions. `None` after a stop, or with `find="one"`.
        solutions: All of them, or one if there is no count.
        finished: False after a stop.
        stop: Then "time_limit", "memory" or "gap".
        sequences: How many were read.
        support: How many had to hold a solution.
        missing: The sequences that lack the first solution.
        certificate: Sequences that alone force the upper bound.
        limiting: Sequences that cost far more than the rest, each with the reason.
        flipped: The sequences that `orient` has turned.
        left_out: The names of the genomes that could not be placed.
        worker_points: The points that each worker visited, by its address.
        seconds: The time that it took.
    """

    def __init__(self, found: _native.Found, restore: Callable[[str, int], Solution]) -> None:
        count = found.count
        self.length: int = found.length
        self.upper_bound: int = found.upper_bound
        self.optimal: bool = self.length == self.upper_bound
        self.count: int | None = None if count is None else int.from_bytes(count, "little")
        self.solutions: Solutions[Solution] = Solutions(found.graph, restore, self.count or 1)
        self.stop: str | None = found.stop
        self.finished: bool = self.stop is None
        self.sequences: int = found.sequences
        self.support: int = found.support
        self.missing: list[Label] = found.missing
        self.certificate: list[Label] = found.certificate
        self.limiting: list[tuple[Label, str]] = found.limiting
        self.flipped: list[Label] = found.flipped
        self.left_out: list[str] = found.left_out
        self.worker_points: dict[str, int] = dict(found.worker_points)
        self.seconds: float = found.seconds
        self._verdict = found.verdict

    def __repr__(self) -> str:
        return f"<mlcs.Result: {self._verdict}>"

    def _repr_html_(self) -> str:
        # Importing this takes as long as a small search, and few callers need it.
        from html import escape

        shown = self.solutions[:SHOWN_SOLUTIONS]
        items = "".join(f"<li><code>{escape(_excerpt(one))}</code></li>" for one in shown)
        notes = [f"{self.sequences:,} sequences, {self.seconds:.3f} s."]
        if self.count is not None and self.count > len(shown):
            notes.append(f"These are the first {len(shown)} solutions.")
        if self.limiting:
            worst = ", ".join(f"{label} ({reason})" for label, reason in self.limiting[:8])
            notes.append(f"The answer is limited by {worst}.")
        return (
            f"<div><strong>{escape(self._verdict)}</strong>"
            f'<ol style="word-break: break-all">{items}</ol>'
            f"<small>{escape(' '.join(notes))}</small></div>"
        )
