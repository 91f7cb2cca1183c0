"""Brings each type of sequence into a form that the solver takes."""

import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import partial
from typing import Any, Literal, NamedTuple

from . import _native
from ._restore import as_bytes, as_record, as_seq, as_text, from_codes, from_numbers


class Input(NamedTuple):
    kind: Literal["files", "strings", "bytes", "tokens"]
    items: Sequence[object]
    # From the text of a solution and its index.
    restore: Callable[[str, int], Any]
    names: Sequence[str] = ()


def convert(sequences: Iterable[Any], job: _native.Job) -> Input:
    # Each of these can be iterated, and would give an answer to another question.
    if isinstance(sequences, (str, bytes, bytearray)):
        raise TypeError("expected several sequences, not one; for a file, use solve_files")
    if isinstance(sequences, Mapping):
        raise TypeError("expected sequences, not a mapping; pass its values()")
    if _is_biopython(sequences):
        raise TypeError("expected several sequences, not one")
    items = sequences if isinstance(sequences, (list, tuple)) else list(sequences)
    if not items or isinstance(items[0], str):
        return Input("strings", items, as_text)
    if isinstance(items[0], (bytes, bytearray)):
        return _of_bytes(items, job)
    if _is_biopython(items[0]):
        return _of_biopython(items)
    return _of_items(items, job)


def _unlike(index: int, item: object, first: str) -> TypeError:
    found = type(item).__name__
    return TypeError(f"sequences[{index}] is of type {found}, and the first is {first}")


def _of_bytes(items: Sequence[Any], job: _native.Job) -> Input:
    if not job.normalises:
        return Input("bytes", items, as_bytes)
    for index, item in enumerate(items):
        if not isinstance(item, (bytes, bytearray)):
            raise _unlike(index, item, "bytes")
    return Input("strings", [item.decode("latin-1") for item in items], as_bytes)


def _is_biopython(item: object) -> bool:
    # If Biopython has not been imported, nothing is of its types.
    letters, records = sys.modules.get("Bio.Seq"), sys.modules.get("Bio.SeqRecord")
    if letters is not None and isinstance(item, (letters.Seq, letters.MutableSeq)):
        return True
    return records is not None and isinstance(item, records.SeqRecord)


def _of_biopython(items: Sequence[Any]) -> Input:
    texts = []
    for index, item in enumerate(items):
        if not _is_biopython(item):
            raise _unlike(index, item, "from Biopython")
        letters = getattr(item, "seq", item)
        if letters is None or not letters.defined:
            raise ValueError(f"sequences[{index}] has no letters, or only some")
        texts.append(str(letters))
    seq = sys.modules["Bio.Seq"].Seq
    if not hasattr(items[0], "seq"):
        return Input("strings", texts, partial(as_seq, seq))
    record = sys.modules["Bio.SeqRecord"].SeqRecord
    return Input(
        "strings",
        texts,
        partial(as_record, record, seq),
        [str(getattr(item, "id", "")) for item in items],
    )


def _of_items(items: Sequence[Any], job: _native.Job) -> Input:
    if job.normalises or job.writes_files:
        raise ValueError("alphabets, tokens and output files are for text, not for lists of items")
    numbers: dict[Hashable, int] = {}
    rows = []
    for index, item in enumerate(items):
        if isinstance(item, (str, bytes, bytearray)) or _is_biopython(item):
            raise _unlike(index, item, "a list of items")
        if isinstance(item, (AbstractSet, Mapping)):
            raise TypeError(f"sequences[{index}] is a {type(item).__name__}, not a sequence")
        try:
            rows.append([numbers.setdefault(symbol, len(numbers)) for symbol in item])
        except TypeError as error:
            raise TypeError(f"sequences[{index}]: {error}") from error
    symbols = list(numbers)
    container = tuple if isinstance(items[0], tuple) else list
    if len(symbols) <= 256:
        return Input("bytes", [bytes(row) for row in rows], partial(from_codes, container, symbols))
    # Numbers of one width sort as text as they do as numbers.
    words = [f"{number:010}" for number in range(len(symbols))]
    return Input(
        "tokens",
        [[words[number] for number in row] for row in rows],
        partial(from_numbers, container, symbols),
    )
