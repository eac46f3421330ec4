"""The exact values over time, with the band that the private values fall in."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtlola_dp.assessment.images import ImageFormat, rendered
from rtlola_dp.assessment.results import Band, Evaluation
from rtlola_dp.errors import Error, printable

MAX_ROWS, MAX_COLUMNS = 8, 6

_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60))
_BLUE = "#2b7bba"


def plotted(evaluation: Evaluation, form: ImageFormat) -> bytes:
    """One row for each numeric output, and one column for each trial. The picture is not private."""
    if not evaluation.trials[0].bands:
        fix = "drop --plot, or publish a numeric output and use a trace on which it has values"
        raise Error("there is nothing to plot: no public number has a value on this trace", fix=fix)
    return rendered(lambda: _figure(evaluation), form)


def _figure(evaluation: Evaluation) -> Figure:
    trials, bands = evaluation.trials[:MAX_COLUMNS], evaluation.trials[0].bands
    rows = min(len(bands), MAX_ROWS)
    figure = Figure(figsize=(max(7, 4 * len(trials)), 1.2 + 1.9 * rows), layout="constrained")
    grid = figure.subplots(rows, len(trials), sharex=True, sharey="row", squeeze=False)
    end = max(band.times[-1] for band in bands)
    unit, seconds = next((unit for unit in _UNITS if end >= 3 * unit[1]), ("seconds", 1))
    for column, trial in enumerate(trials):
        for row, band in enumerate(trial.bands[:rows]):
            _panel(grid[row, column], band, seconds)
            grid[row, 0].set_ylabel(printable(band.name if len(band.name) <= 24 else f"{band.name[:23]}…"))
        grid[0, column].set_title(f"strategy {trial.strategy}, ε = {trial.epsilon:g}", fontsize=10)
        grid[-1, column].set_xlabel(f"time in {unit}")
    cut = f" (the first {rows} of {len(bands)} outputs)" * (rows < len(bands))
    cut += f" (the first {len(trials)} of {len(evaluation.trials)} trials)" * (len(trials) < len(evaluation.trials))
    figure.suptitle(f"Not private: this shows exact values{cut}", fontsize=9, color="#666666")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _panel(axes: Axes, band: Band, seconds: int) -> None:
    times = [time / seconds for time in band.times]
    label = "95% of private runs"
    if len(times) > 1:
        axes.fill_between(times, band.low, band.high, color=_BLUE, alpha=0.2, linewidth=0, label=label)
    else:
        axes.vlines(times, band.low, band.high, color=_BLUE, alpha=0.2, linewidth=12, label=label)
    axes.plot(times, band.exact, color="black", linewidth=1.2, marker="_" if len(times) == 1 else "", label="exact")
    axes.plot(times, band.sample, ".", color=_BLUE, markersize=4, label="one private run")
    axes.spines[["top", "right"]].set_visible(False)
