"""Draws the plots, as SVG that is the same for the same figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from measure import Run

# Each series has a shape as well as a colour.
MARKERS = "osD^vPXh<>"
PLAIN = FuncFormatter(lambda value, _: f"{value:,g}" if value < 1e6 else f"{value:,.0f}")

# By name, the runs at each value of what grows.
Curves = Mapping[str, Mapping[int, Run]]


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mlcs"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def comparison(
    cases: Sequence[str], times: Mapping[str, Mapping[str, float]], limit: float, path: Path
) -> None:
    """`times` is by solver, ours first, and case. A run that reached the limit is drawn hollow."""
    figure = Figure(figsize=(8, 1.5 + 0.33 * len(cases)), layout="constrained")
    axes = figure.subplots()
    for index, (solver, own) in enumerate(times.items()):
        colour, shift = f"C{(index - 1) % 10}" if index else "black", 0.06 * index
        rows = [cases.index(case) + (shift - 0.3 if index else 0) for case in own]
        fills = [colour if value < limit else "none" for value in own.values()]
        marker, size = MARKERS[index % len(MARKERS)], 28 if index else 60
        axes.scatter(list(own.values()), rows, size, fills, marker=marker, edgecolors=colour)
        axes.scatter([], [], size, colour, marker=marker, label=solver)
    axes.set_yticks(range(len(cases)), cases)
    axes.set_yticks([row + 0.5 for row in range(len(cases))], minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.set(xscale="log", ylim=(len(cases) - 0.5, -0.5))
    axes.set_xlabel(f"Seconds; hollow where there was no answer in {limit:g} s")
    axes.xaxis.set_major_formatter(PLAIN)
    axes.grid(axis="x", color="0.9")
    axes.grid(axis="y", which="minor", color="0.8")
    axes.set_axisbelow(True)
    figure.legend(loc="outside right upper", frameon=False)
    save(figure, path)


def growth(curves: Curves, label: str, logarithmic: bool, path: Path) -> None:
    """Time and memory side by side."""
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    for axes, unit in zip(figure.subplots(1, 2), ("Seconds", "Peak MB"), strict=True):
        for marker, (name, runs) in zip(MARKERS, curves.items(), strict=False):
            values = [run.seconds if unit == "Seconds" else run.megabytes for run in runs.values()]
            axes.plot(list(runs), values, marker=marker, label=name)
        axes.set(xlabel=label, ylabel=unit, xscale="log" if logarithmic else "linear", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PLAIN)
            axis.set_minor_formatter(NullFormatter())
        axes.set_ylim(bottom=0.01 if unit == "Seconds" else 1)
        axes.grid(color="0.9")
    figure.axes[0].legend(frameon=False)
    save(figure, path)
