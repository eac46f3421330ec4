"""The figures as monitors/flights.lola publishes them."""

from collections.abc import Iterator

import numpy as np

from benchmarks.flights.data import AIRPORTS, Departures, Figures
from benchmarks.harness.runs import exact_run, private_runs, series
from benchmarks.monitors import local
from rtlola_dp import Options
from rtlola_dp.assessment.sampling import Printed
from rtlola_dp.options import Strategy


def exact(flights: Departures) -> Figures:
    return _figures(exact_run(local("flights"), flights.events()))


def private(flights: Departures, strategy: Strategy, runs: int, seed: int) -> Iterator[Figures]:
    """At ε = 1. The planner is told the rate of departures, which is public."""
    rate = len(flights.seconds) / (flights.days * 86_400)
    options = Options(strategy=strategy, rates={"airport": rate, "delay": rate})
    return map(_figures, private_runs(local("flights"), options, flights.events(), runs, seed))


def _figures(printed: Printed) -> Figures:
    means = {
        period: np.array([series(printed, f"{period}_{airport.lower()}") for airport in AIRPORTS]).T
        for period in ("daily", "weekly")
    }
    return {**means, "long": series(printed, "long_delays")}
