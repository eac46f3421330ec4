"""The monitor of the README on CDNOW's purchases, at ε = 1. Errors are against the log as it is, without limits."""

import math
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import plots
from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import Floats, private_runs, series
from benchmarks.harness.tables import figure
from benchmarks.people.data import purchases
from rtlola_dp import Options

_README = Path(__file__).parents[2] / "README.md"
_SHOWN = slice(365, None)


def monitor() -> str:
    return str(re.findall(r"```lola\n(.*?)```", _README.read_text(encoding="utf-8"), re.DOTALL)[0])


def plot(exact: Floats, private: Floats) -> Figure:
    picture = Figure(figsize=(7.5, 2.3), layout="constrained")
    axes, days = picture.subplots(), np.arange(1, len(exact) + 1)
    axes.plot(days, exact, color=plots.COLOURS[3], linewidth=0.9, label="exact")
    axes.plot(days, private, ".", color=plots.COLOURS[0], markersize=4, label="private")
    axes.set(xlabel="Day of 1998", ylabel="Purchases", ylim=(0, None))
    axes.legend(frameon=False, ncols=2, loc="lower left")
    plots.tidy(axes)
    return picture


def main() -> None:
    arguments = parser(__doc__, runs=(6, "runs of the monitor"), seed=(1, "of the keys"))
    arguments.add_argument("--images", type=Path, default=plots.IMAGES, help="the folder for the plot")
    given, log = arguments.parse_args(), purchases()
    exact = np.bincount([row.day for row in log.rows], minlength=log.days).astype(float)
    printed = private_runs(monitor(), Options(tally="feeder"), log.events(), given.runs, given.seed)
    runs = np.array([series(run, "purchases") for run in printed])
    error = math.sqrt(np.mean((runs - exact) ** 2))
    print(f"{figure(exact.mean())} purchases a day, with an RMSE of {figure(error)}")
    plots.save(plot(exact[_SHOWN], runs[0][_SHOWN]), given.images, "purchases.png")


if __name__ == "__main__":
    main()
