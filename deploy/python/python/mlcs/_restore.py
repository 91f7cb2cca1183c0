"""Makes a solution of the input's type from its text and its index. Pickles name these functions."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

Container = Callable[[Iterable[Hashable]], Any]


def as_text(text: str, _: int) -> str:
    return text


def as_bytes(text: str, _: int) -> bytes:
    return text.encode("latin-1")


def as_seq(seq: Callable[[str], Any], text: str, _: int) -> Any:
    return seq(text)


def as_record(record: Callable[..., Any], seq: Callable[[str], Any], text: str, index: int) -> Any:
    return record(seq(text), id=f"mlcs_{index + 1}", description="")


def from_codes(container: Container, symbols: Sequence[Hashable], text: str, _: int) -> Any:
    return container(symbols[ord(code)] for code in text)


def from_numbers(container: Container, symbols: Sequence[Hashable], text: str, _: int) -> Any:
    return container(symbols[int(word)] for word in text.split())
