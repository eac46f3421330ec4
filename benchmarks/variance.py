"""The paper's variance experiment: the mean rating of specs/feedback.lola over windows of 1 to 15 days, at ε = 1."""

import math
import random
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import plots
from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import DAY, SECOND, Estimate, exact_run, private_runs, series
from benchmarks.harness.tables import figure, print_table
from benchmarks.monitors import example
from rtlola_dp import Options
from rtlola_dp.running.traces import Event

WINDOWS = range(1, 16)
DENSITIES = (1, 10, 100)
PAPER = ("inputs", "plain", "tree")
#: Releases of a full window in each run. The binary tree repeats its pattern after at most 16.
RELEASES = 32
#: In standard errors. With 45 cells, two would often be passed by chance.
_TOLERANCE = 3


@dataclass(frozen=True)
class Cell:
    window: int
    density: int
    variances: Mapping[str, Estimate]
    squared_errors: Mapping[str, float]

    @property
    def best(self) -> Estimate:
        return min((self.variances[method] for method in PAPER), key=lambda estimate: estimate.value)

    @property
    def gain(self) -> float:
        return self.best.value / self.variances["auto"].value

    @property
    def no_worse(self) -> bool:
        auto, best = self.variances["auto"], self.best
        return auto.value - best.value <= _TOLERANCE * math.hypot(auto.standard_error, best.standard_error)


def methods(density: int) -> dict[str, Options]:
    rate = density * SECOND / DAY
    return {
        "inputs": Options(unbiased=True, strategy="inputs"),
        "plain": Options(unbiased=True, strategy="deep", aggregation="plain"),
        "tree": Options(unbiased=True, strategy="deep", aggregation="tree"),
        "auto": Options(unbiased=True, rates={"score": rate, "conf": rate}),
    }


def monitor(window: int) -> str:
    text = example("feedback")
    assert "over: 3d" in text and "output davg" in text
    return text.replace("over: 3d", f"over: {window}d").replace("output davg", "#[public]\noutput davg")


def ratings(days: int, density: int, seed: int) -> list[Event]:
    """Evenly spaced, with uniform answers. An empty event ends the last day."""
    generator = random.Random(seed)
    times = ((2 * index + 1) * DAY // (2 * density) for index in range(days * density))
    events: list[Event] = [(time, [float(generator.randint(1, 6)), float(generator.randint(-1, 1))]) for time in times]
    return [*events, (days * DAY, [None, None])]


def measure(window: int, density: int, runs: int, seed: int) -> Cell:
    """The variance across runs at each release of a full window, averaged over those releases."""
    text, events = monitor(window), ratings(window - 1 + RELEASES, density, seed)
    truth = series(exact_run(text, events), "davg")[-RELEASES:]
    keys = random.Random(f"{seed} {window} {density}")
    variances, squared_errors = {}, {}
    for method, options in methods(density).items():
        printed = private_runs(text, options, events, runs, keys.getrandbits(64))
        values = np.array([series(run, "davg")[-RELEASES:] for run in printed])
        variances[method] = Estimate.mean_of(((values - values.mean(axis=0)) ** 2).mean(axis=1) * runs / (runs - 1))
        squared_errors[method] = float(((values - truth) ** 2).mean())
    return Cell(window, density, variances, squared_errors)


def cell_rows(cells: Sequence[Cell]) -> Iterator[Sequence[object]]:
    for cell in cells:
        auto = cell.variances["auto"]
        variances = (figure(estimate.value) for estimate in cell.variances.values())
        error = f"{auto.standard_error / auto.value:.0%}"
        yield cell.density, cell.window, *variances, error, f"{cell.gain:.2f}", "yes" if cell.no_worse else "no"


def summary_rows(cells: Sequence[Cell]) -> Iterator[Sequence[object]]:
    good = sum(cell.no_worse for cell in cells)
    yield "Cells where `auto` is no worse than the best of the three", f"{good} of {len(cells)}"
    for density in DENSITIES:
        gain = statistics.geometric_mean(cell.gain for cell in cells if cell.density == density)
        yield f"Best of the three ÷ `auto`, geometric mean at {density} per bucket", figure(gain)
    for method in (*PAPER, "auto"):
        ratio = statistics.geometric_mean(c.squared_errors[method] / c.variances[method].value for c in cells)
        yield f"Mean squared error ÷ variance of `{method}`, geometric mean", figure(ratio)


def plot(cells: Sequence[Cell]) -> Figure:
    picture = Figure(figsize=(10, 3.9), layout="constrained")
    for axes, density in zip(picture.subplots(1, len(DENSITIES), sharey=True), DENSITIES, strict=True):
        chosen = [cell for cell in cells if cell.density == density]
        for method, colour, marker in zip((*PAPER, "auto"), plots.COLOURS, "s^Do", strict=True):
            values = [cell.variances[method].value for cell in chosen]
            axes.plot([cell.window for cell in chosen], values, color=colour, marker=marker, markersize=4, label=method)
        axes.set(title=f"{density} per bucket", xlabel="Buckets in the window", yscale="log", xticks=WINDOWS[::2])
        plots.tidy(axes)
    picture.axes[0].set_ylabel("Variance of the mean rating")
    picture.legend(*picture.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return picture


def main() -> None:
    arguments = parser(__doc__, runs=(100, "runs of each method in each cell"), seed=(1, "of the traces and keys"))
    arguments.add_argument("--images", type=Path, default=plots.IMAGES, help="the folder for the plot")
    given = arguments.parse_args()
    cells = [measure(window, density, given.runs, given.seed) for density in DENSITIES for window in WINDOWS]
    print_table(("Figure", "Measured"), summary_rows(cells))
    header = "Values per bucket", "Buckets", "`inputs`", "`plain`", "`tree`", "`auto`", "Standard error of `auto`"
    print_table((*header, "Best of the three ÷ `auto`", "No worse"), cell_rows(cells))
    plots.save(plot(cells), given.images, "variance.png")


if __name__ == "__main__":
    main()
