"""Writes tables into the page of benchmarks, each between its own two comments."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

Row = tuple[object, ...]
# The first row is the header. An empty row starts another table.
Table = Iterator[Row]


def seconds(value: float) -> str:
    return f"{value:.2g}" if value < 1 else f"{value:.1f}" if value < 100 else f"{value:.0f}"


def solutions(count: str | None) -> str:
    return f"{count[0]}.{count[1]}e{len(count) - 1}" if count and len(count) > 9 else count or "-"


def markdown(table: Iterable[Row]) -> Iterator[str]:
    is_header = True
    for row in table:
        yield f"| {' | '.join(map(str, row))} |" if row else ""
        if is_header:
            yield "|" + " --- |" * len(row)
        is_header = not row


def place_of(name: str, page: Path) -> re.Match[str]:
    found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", page.read_text(), re.DOTALL)
    if not found:
        raise SystemExit(f"{page}: no <!-- {name} --> followed by <!-- end -->")
    return found


def show(name: str, table: Table) -> list[str]:
    """Prints the rows as they are measured, and gives their lines."""
    lines = []
    print(f"\n{name}\n")
    for line in markdown(table):
        print(line, flush=True)
        lines.append(line + "\n")
    return lines


def write(name: str, table: Table, page: Path) -> None:
    """Changes the page only once all rows are measured."""
    place_of(name, page)
    lines = show(name, table)
    place = place_of(name, page)
    before, after = place.string[: place.start(1)], place.string[place.end(1) :]
    page.write_text(f"{before}\n{''.join(lines)}\n{after}")
