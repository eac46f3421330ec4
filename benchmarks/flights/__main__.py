"""The error of the monitor, and of OpenDP by hand, on the departures from New York in 2013, at ε = 1."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.flights import data, monitored
from benchmarks.flights.data import AIRPORTS, Figures
from benchmarks.harness import plots
from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import Estimate, Floats
from benchmarks.harness.tables import figure, print_table

_OUTPUTS = {"daily": "Daily mean, min", "weekly": "Weekly mean, min", "long": "Long delays so far"}
_BY_HAND, _BY_DAY = "OpenDP, each release", "OpenDP, each day, then added up"


def rmse(errors: Iterable[Floats]) -> Estimate:
    mean = Estimate.mean_of(np.array([np.mean(error**2) for error in errors]))
    return Estimate(math.sqrt(mean.value), mean.standard_error / math.sqrt(mean.value) / 2)


def errors(runs: Sequence[Figures], truth: Figures) -> dict[str, Estimate]:
    return {name: rmse(run[name] - truth[name] for run in runs) for name in _OUTPUTS}


def rows(ours: Mapping[str, Estimate], *theirs: Mapping[str, Estimate]) -> Iterator[Sequence[object]]:
    ratios = {name: ours[name].value / theirs[-1][name].value for name in _OUTPUTS}
    for name, title in _OUTPUTS.items():
        found = (method[name] for method in (ours, *theirs))
        cells = (f"{figure(each.value)} ± {each.standard_error / each.value:.0%}" for each in found)
        yield title, *cells, f"{ratios[name]:.2f}"
    mean = statistics.geometric_mean(ratios.values())
    yield "Geometric mean", "", "", "", f"{mean:.2f}"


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
    arguments = parser(
        __doc__,
        runs=(2, "on the flights; the others get 100 times as many"),
        seed=(1, "of our keys; OpenDP takes none"),
    )
    arguments.add_argument("--images", type=Path, default=plots.IMAGES, help="the folder for the plot")
    given = arguments.parse_args()
    flights = data.read()
    from benchmarks.flights import by_hand

    real, exact = flights.figures(clamped=False), monitored.exact(flights)
    assert all(np.allclose(exact[name], real[name]) for name in real), "the monitor and NumPy disagree"
    print(f"{len(flights.delays):,} departures, of which {np.isnan(flights.delays).sum():,} were cancelled.\n")
    clamped, many = flights.figures(clamped=True), 100 * given.runs
    runs = list(monitored.private(flights, "auto", max(2, given.runs), given.seed))
    ours = errors(runs, clamped) | {"long": rmse(monitored.count_noise(flights, many, given.seed))}
    theirs = [list(method(flights, 1.0, many)) for method in (by_hand.each_release, by_hand.each_day)]
    header = ("Output", "`auto`", _BY_HAND, _BY_DAY, "`auto` ÷ the last")
    print_table(header, rows(ours, *(errors(each, clamped) for each in theirs)))
    daily, weekly = (figure(np.mean((clamped[name] - real[name]) ** 2) ** 0.5) for name in ("daily", "weekly"))
    print(f"Clamping moves the daily means by {daily} minutes, and the weekly ones by {weekly}.")
    plots.save(plot(real, runs[0], theirs[0][0]), given.images, "flights.png")


if __name__ == "__main__":
    main()
