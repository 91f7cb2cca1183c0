"""Compares the solver with the built-in published algorithms and with outside solvers."""

import os
import re
import shlex
import tempfile
import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import plots
from bench import Bench, answer_of
from measure import Run, in_turns, measure
from page import Table, seconds

LIMIT = 60
# The exit code of `timeout` when it ends a command.
TIMED_OUT = 124
OURS = "mlcs"


@dataclass
class Solver:
    """An entry of the solvers file, which explains the fields."""

    name: str
    command: str
    answer: str
    inputs: list[str]


def sequences_of(path: Path) -> list[str]:
    """Reads one sequence a line, or an instance: a header of two numbers, then length and letters."""
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
    return [row[-1] for row in (rows[1:] if len(rows[0]) == 2 else rows)]


def forms_of(path: Path) -> dict[str, list[str]]:
    """The lines of each form that a command can ask for."""
    rows = sequences_of(path)
    symbols = "".join(sorted(set().union(*rows)))
    return {
        "lines": rows,
        "counted": [str(len(rows)), *rows],
        "lettered": [symbols, *rows],
        "instance": [f"{len(rows)}\t{len(symbols)}", *(f"{len(row)}\t{row}" for row in rows)],
    }


def run_solver(bench: Bench, solver: Solver, path: Path) -> Run:
    """Runs it in a folder of its own, which holds only the forms of the input that it names."""
    forms = forms_of(path)
    values = {"count": len(forms["lines"]), "threads": bench.threads, "mlcs": bench.coordinator}
    with tempfile.TemporaryDirectory() as folder:
        for form, lines in forms.items():
            if f"{{{form}}}" in solver.command:
                values[form] = file = Path(folder, f"{form}.txt")
                file.write_text("".join(line + "\n" for line in lines))
        words = [word.format(**values) for word in shlex.split(os.path.expandvars(solver.command))]
        return measure(["timeout", "--kill-after=5", str(LIMIT), *words], None, Path(folder))


def remark(solver: Solver, run: Run, ours: Run, case: str) -> str:
    """What is wrong with an answer. A longer string than ours stops the benchmark."""
    found = [*re.finditer(solver.answer, run.output)]
    if run.code == TIMED_OUT or run.seconds >= LIMIT:
        return "timed out"
    if not found:
        return "failed"
    (length, count, _), theirs = answer_of(ours), found[-1].groupdict()
    if int(theirs["length"]) > length:
        raise SystemExit(f"{case}: {solver.name} has length {theirs['length']}, and we {length}")
    if int(theirs["length"]) < length:
        return f"length {theirs['length']}"
    return "" if theirs.get("count", count) == count else f"{theirs['count']} solutions"


def read_solvers(path: Path) -> list[Solver]:
    try:
        return [Solver(**entry) for entry in tomllib.loads(path.read_text())["solver"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SystemExit(f"{path}: not a list of solvers: {error}") from error


def times_as_long(run: Run, ours: Run, fault: str) -> str:
    """In bold if we lose."""
    ratio = run.seconds / ours.seconds
    shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
    if fault:
        return {"timed out": f">{shown}", "failed": "failed"}.get(fault, f"{shown}, {fault}")
    return f"**{shown}**" if ratio < 1 else shown


def comparison(bench: Bench) -> Table:
    published = read_solvers(Path(__file__).with_name("published.toml"))
    solvers = published + (read_solvers(bench.solvers) if bench.solvers else [])
    paths = {case: bench.input(case) for solver in solvers for case in solver.inputs}
    times: dict[str, dict[str, float]] = {OURS: {}} | {solver.name: {} for solver in solvers}
    yield "Input", "Length", "Seconds", "MB", "Outside solvers", "Published algorithms"
    for case, path in paths.items():
        entrants = [solver for solver in solvers if case in solver.inputs]
        trials = [partial(run_solver, bench, solver, path) for solver in entrants]
        ours, *runs = in_turns([partial(bench.solve, path), *trials], bench.repeats)
        bench.verify(path, ours)
        times[OURS][case] = ours.seconds
        outside, inside = [], []
        for solver, run in sorted(zip(entrants, runs, strict=True), key=lambda p: p[1].seconds):
            fault = remark(solver, run, ours, case)
            entry = f"{solver.name} {times_as_long(run, ours, fault)}"
            if solver in published:
                inside.append(entry)
            else:
                outside.append(f"{entry} ({run.megabytes:.0f} MB)")
            if fault != "failed":
                times[solver.name][case] = min(run.seconds, LIMIT)
        own = ours.result["length"], seconds(ours.seconds), f"{ours.megabytes:.0f}"
        yield f"`{case}`", *own, "; ".join(outside), "; ".join(inside)
    plots.comparison(list(paths), times, LIMIT, bench.plots / "comparison.svg")
