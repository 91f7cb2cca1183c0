"""The two entry points."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, overload

from . import _native
from ._inputs import Input, convert
from ._options import Options, Path, Progress, prepare
from ._restore import as_text
from ._result import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Biopython(Protocol):
    """A `Seq` or a `SeqRecord`."""

    def reverse_complement(self) -> object: ...


Item = TypeVar("Item", bound=Hashable)
Record = TypeVar("Record", bound=_Biopython)


@overload
def solve(sequences: Iterable[str], **options: Unpack[Options]) -> Result[str, int]: ...  # type: ignore[overload-overlap]
@overload
def solve(  # type: ignore[overload-overlap]
    sequences: Iterable[bytes | bytearray], **options: Unpack[Options]
) -> Result[bytes, int]: ...
@overload
def solve(sequences: Iterable[Record], **options: Unpack[Options]) -> Result[Record, int]: ...
@overload
def solve(  # type: ignore[overload-overlap]
    sequences: Iterable[tuple[Item, ...]], **options: Unpack[Options]
) -> Result[tuple[Item, ...], int]: ...
@overload
def solve(
    sequences: Iterable[Iterable[Item]], **options: Unpack[Options]
) -> Result[list[Item], int]: ...
def solve(sequences: Iterable[Any], **options: Unpack[Options]) -> Result[Any, int]:
    """Finds the longest subsequences that all of `sequences` share.

    They may be `str`, `bytes`, Biopython's `Seq` or `SeqRecord`, or lists or tuples of hashable
    items, and the solutions are of the same type. Text is taken as it is, unless `alphabet`,
    `ambiguous`, `orient` or `tokens` is given. The result names a sequence by its index.

    The keywords are those of `mlcs.Options`, such as `time_limit=60`, `threads=4`,
    `min_support="90%"`, `find="one"`, `workers="hosts.txt"` or `progress=print`.

    Raises:
        ValueError: The input or a keyword is bad.
        OSError: A file or the workers failed.
    """
    job, hosts = prepare(options)
    return _run(job, convert(sequences, job), hosts, options)


def solve_files(paths: Path | Iterable[Path], **options: Unpack[Options]) -> Result[str, str]:
    """Like `solve`, for one file or several, which are read as `coordinator` reads them.

    The result names a sequence by its header.
    """
    job, hosts = prepare(options)
    several = [paths] if isinstance(paths, (str, bytes, os.PathLike)) else paths
    return _run(
        job, Input("files", [os.fsdecode(path) for path in several], as_text), hosts, options
    )


def _run(job: _native.Job, given: Input, hosts: str | None, options: Options) -> Result[Any, Any]:
    hear = options.get("progress")
    report = None if hear is None else lambda *fields: hear(Progress(*fields))
    found = job.run(given.kind, given.items, given.names, hosts, report)
    if hear is not None:
        hear(Progress("done", found.length, found.upper_bound, found.points, found.seconds))
    return Result(found, given.restore)
