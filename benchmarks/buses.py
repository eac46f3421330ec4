"""The paper's case study: specs/transport.lola on one day of made-up riders of three bus lines, at ε = 1."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import plots
from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import DAY, HOUR, SECOND, Floats, exact_run, on_grid, private_runs
from benchmarks.harness.tables import figure, print_table
from benchmarks.monitors import example
from rtlola_dp import Options
from rtlola_dp.running.traces import Event

#: For each line, the published mean by run and hour. NaN where the monitor prints none.
Means: TypeAlias = Mapping[str, Floats]


@dataclass(frozen=True)
class Line:
    """The line runs for `hours` hours from `first`. Reports and load swell from their least to their most at `peak`."""

    name: str
    first: int
    hours: int
    peak: float
    reports: tuple[int, int]
    load: tuple[float, float]

    def swell(self, hour: int) -> float:
        distance = min(abs(hour + 0.5 - self.peak), 24 - abs(hour + 0.5 - self.peak))
        return math.exp(-((3 * distance / self.hours) ** 2))


LINES = (
    Line("university", 7, 11, 11.5, (70, 190), (4.0, 8.5)),
    Line("city", 5, 17, 13.0, (30, 110), (2.0, 6.5)),
    Line("night", 21, 7, 0.0, (7, 15), (4.0, 8.0)),
)


def riders(seed: int) -> list[Event]:
    """Reports at uniform times within each hour, scattered around the line's load. An empty event ends the day."""
    generator = random.Random(seed)
    events: list[Event] = []
    for route, line in enumerate(LINES, 1):
        for hour in ((line.first + offset) % 24 for offset in range(line.hours)):
            count, load = (low + (high - low) * line.swell(hour) for low, high in (line.reports, line.load))
            for _ in range(round(count)):
                answer = min(10, max(1, round(generator.gauss(load, 1.2))))
                events.append((hour * HOUR + generator.randrange(1, HOUR), [route, float(answer)]))
    return [*sorted(events, key=lambda event: event[0]), (DAY, [None, None])]


def reports_per_hour(events: Sequence[Event]) -> dict[str, Floats]:
    hours = {route: [time // HOUR for time, row in events if row[0] == route] for route in range(1, len(LINES) + 1)}
    return {line.name: np.bincount(hours[route], minlength=24).astype(float) for route, line in enumerate(LINES, 1)}


def measure(events: Sequence[Event], runs: int, seed: int) -> tuple[Means, dict[str, Means]]:
    """The exact means by hour, and the private ones of each strategy."""
    text, rate = example("transport"), len(events) * SECOND / DAY
    plans = {"deep": Options(strategy="deep"), "auto": Options(rates={"route": rate, "load": rate})}
    exact = exact_run(text, events)
    private: dict[str, Means] = {}
    for strategy, options in plans.items():
        printed = list(private_runs(text, options, events, runs, seed))
        private[strategy] = {
            line.name: np.array([on_grid(run, line.name, HOUR, 24) for run in printed]) for line in LINES
        }
    return {line.name: on_grid(exact, line.name, HOUR, 24) for line in LINES}, private


def rows(counts: Mapping[str, Floats], exact: Means, private: Mapping[str, Means]) -> Iterator[Sequence[object]]:
    for name, truth in exact.items():
        served = ~np.isnan(truth)
        for strategy, means in private.items():
            errors, shown = means[name][:, served] - truth[served], ~np.isnan(means[name])
            yield (
                *(name, f"{counts[name][served].min():.0f} to {counts[name].max():.0f}", f"`{strategy}`"),
                figure(np.nanstd(errors, axis=0).mean()),
                figure(math.sqrt(np.nanmean(errors**2))),
                f"{np.nanmean(errors):+.2f}",
                f"{shown[:, served].mean():.1%}",
                f"{shown[:, ~served].mean():.1%}",
            )


def histogram(counts: Mapping[str, Floats]) -> Figure:
    picture = Figure(figsize=(7, 4.8), layout="constrained")
    for axes, name, colour in zip(picture.subplots(len(counts), sharex=True), counts, plots.COLOURS, strict=False):
        axes.bar(np.arange(24) + 0.5, counts[name], width=0.9, color=colour)
        axes.set_title(f"{name} line", loc="left", fontsize="medium")
        axes.set(ylabel="Reports", xlim=(0, 24), xticks=range(0, 25, 3))
        plots.tidy(axes)
    picture.axes[-1].set_xlabel("Hour of the day")
    return picture


def crowding(exact: Means, private: Mapping[str, Means]) -> Figure:
    """In the hours for which the exact monitor prints a mean."""
    picture = Figure(figsize=(11, 4.4), layout="constrained")
    for axes, strategy in zip(picture.subplots(1, len(private), sharey=True), private, strict=True):
        for shift, name, colour in zip((0.35, 0.5, 0.65), exact, plots.COLOURS, strict=False):
            served = ~np.isnan(exact[name])
            hours, values = np.arange(24) + shift, private[strategy][name][:, served]
            axes.plot(hours, exact[name], color=colour, linewidth=1, label=f"{name}: exact")
            mean, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
            label = f"{name}: private, mean ± SD"
            axes.errorbar(hours[served], mean, spread, fmt="o", color=colour, markersize=3.5, capsize=2, label=label)
        axes.set(title=strategy, xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 3), ylim=(0, 11))
        plots.tidy(axes)
    picture.axes[0].set_ylabel("Mean load, from 1 to 10")
    handles, labels = picture.axes[0].get_legend_handles_labels()
    order = sorted(range(len(labels)), key=labels.__getitem__)
    handles, labels = [handles[index] for index in order], sorted(labels)
    picture.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    return picture


def main() -> None:
    arguments = parser(__doc__, runs=(1500, "runs of each strategy"), seed=(1, "of the riders and the keys"))
    arguments.add_argument("--images", type=Path, default=plots.IMAGES, help="the folder for the plots")
    given = arguments.parse_args()
    events = riders(given.seed)
    counts = reports_per_hour(events)
    exact, private = measure(events, given.runs, given.seed)
    header = "Line", "Reports an hour", "Strategy", "SD", "RMSE", "Bias", "Service hours shown", "Empty hours shown"
    print_table(header, rows(counts, exact, private))
    plots.save(histogram(counts), given.images, "buses-reports.png")
    plots.save(crowding(exact, private), given.images, "buses-load.png")


if __name__ == "__main__":
    main()
