"""The error of each strategy, and of OpenDP by hand, on the departures from New York in 2013, at ε = 1."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import get_args

import numpy as np
from matplotlib.figure import Figure

from benchmarks.flights import data, monitored
from benchmarks.flights.data import AIRPORTS, Figures
from benchmarks.harness import plots
from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import Estimate
from benchmarks.harness.tables import figure, print_table
from rtlola_dp.options import Strategy

_HEADER = (
    *("Method", "Runs", "Daily mean, min", "Weekly mean, min", "Long delays so far"),
    *("Daily mean, against unclamped", "Weekly mean, against unclamped"),
)
_BY_HAND = "OpenDP, each release"


def rmse(runs: Sequence[Figures], truth: Figures, name: str) -> str:
    squares = np.array([np.mean((run[name] - truth[name]) ** 2) for run in runs])
    if len(runs) == 1:
        return figure(math.sqrt(squares[0]))
    mean = Estimate.mean_of(squares)
    return f"{figure(math.sqrt(mean.value))} ± {mean.standard_error / mean.value / 2:.0%}"


def rows(results: Mapping[str, Sequence[Figures]], clamped: Figures, real: Figures) -> Iterator[Sequence[object]]:
    for method, runs in results.items():
        noise = (rmse(runs, clamped, name) for name in ("daily", "weekly", "long"))
        yield method, len(runs), *noise, *(rmse(runs, real, name) for name in ("daily", "weekly"))
    yield "clamping alone", "", 0, 0, 0, *(rmse([clamped], real, name) for name in ("daily", "weekly"))


def plot(real: Figures, ours: Figures, theirs: Figures) -> Figure:
    """One run of each."""
    picture = Figure(figsize=(10, 6), layout="constrained")
    means, counts = picture.subplots(2, sharex=True)
    airport, (blue, orange, _, black) = AIRPORTS.index("JFK"), plots.COLOURS
    weeks, days = 7 * np.arange(1, len(real["weekly"]) + 1), np.arange(1, len(real["long"]) + 1)
    means.plot(weeks, real["weekly"][:, airport], color=black, linewidth=1.2, label="exact")
    for run, label, colour in ((theirs, _BY_HAND, orange), (ours, "auto", blue)):
        means.plot(weeks, run["weekly"][:, airport], "o", color=colour, markersize=3.5, label=label)
        counts.plot(days, run["long"], ".", color=colour, markersize=3.5)
    means.set(ylabel="Weekly mean delay at JFK, minutes")
    counts.set(ylabel="Delays of over an hour so far", xlabel="Day of 2013")
    counts.plot(days, real["long"], color=black, linewidth=0.6)
    picture.legend(loc="outside upper center", ncols=3, frameon=False)
    for axes in picture.axes:
        plots.tidy(axes)
    return picture


def main() -> None:
    arguments = parser(__doc__, runs=(4, "runs of each strategy"), seed=(1, "of our keys; OpenDP takes none"))
    arguments.add_argument("--images", type=Path, default=plots.IMAGES, help="the folder for the plot")
    given = arguments.parse_args()
    flights = data.read()
    from benchmarks.flights import by_hand

    real, exact = flights.figures(clamped=False), monitored.exact(flights)
    assert all(np.allclose(exact[name], real[name]) for name in real), "the monitor and NumPy disagree"
    print(f"{len(flights.delays):,} departures, of which {np.isnan(flights.delays).sum():,} were cancelled.\n")
    results = {
        f"`{strategy}`": list(monitored.private(flights, strategy, given.runs, given.seed))
        for strategy in get_args(Strategy)
    }
    for name, method in ((_BY_HAND, by_hand.each_release), ("OpenDP, each day, then added up", by_hand.each_day)):
        results[name] = [method(flights, 1.0) for _ in range(10 * given.runs)]
    print_table(_HEADER, rows(results, flights.figures(clamped=True), real))
    plots.save(plot(real, results["`auto`"][0], results[_BY_HAND][0]), given.images, "flights.png")


if __name__ == "__main__":
    main()
