"""The figures as monitors/flights.lola publishes them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.flights.data import AIRPORTS, Departures, Figures
from benchmarks.harness.runs import DAY, Floats, exact_run, private_runs, series
from benchmarks.monitors import local
from rtlola_dp import Options
from rtlola_dp.assessment.sampling import Printed
from rtlola_dp.options import Strategy
from rtlola_dp.running.traces import Event


def exact(flights: Departures) -> Figures:
    return _figures(exact_run(local("flights"), flights.events()))


def private(flights: Departures, strategy: Strategy, runs: int, seed: int) -> Iterator[Figures]:
    return map(_figures, private_runs(local("flights"), _options(flights, strategy), flights.events(), runs, seed))


def count_noise(flights: Departures, runs: int, seed: int) -> Iterator[Floats]:
    """The error of the running count. It does not depend on the flights, so a year without any shows it quickly."""
    year: list[Event] = [(0, [None, None]), (flights.days * DAY, [None, None])]
    options = replace(_options(flights, "auto"), unbiased=True)
    return (series(printed, "long_delays") for printed in private_runs(local("flights"), options, year, runs, seed))


def _options(flights: Departures, strategy: Strategy) -> Options:
    """At ε = 1. The planner is told the rate of departures, which is public."""
    rate = len(flights.seconds) / (flights.days * 86_400)
    return Options(strategy=strategy, rates={"airport": rate, "delay": rate})


def _figures(printed: Printed) -> Figures:
    means = {
        period: np.array([series(printed, f"{period}_{airport.lower()}") for airport in AIRPORTS]).T
        for period in ("daily", "weekly")
    }
    return {**means, "long": series(printed, "long_delays")}
