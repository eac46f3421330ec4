"""The same figures through OpenDP's Laplace mechanism, at the same guarantee, with ε split evenly between queries.

A query is the vector of all its releases in the year. Delays are clamped and centred, so a flight that changes its
delay and its airport moves the sums by at most the width of the range, and the counts by 2.
"""

from collections.abc import Iterator

import numpy as np
import opendp.prelude as dp

from benchmarks.flights.data import HIGH, LONG, LOW, Departures, Figures, by_week
from benchmarks.harness.runs import Floats

_MIDDLE, _WIDTH = (LOW + HIGH) / 2, HIGH - LOW


def each_release(flights: Departures, epsilon: float, runs: int) -> Iterator[Figures]:
    """Five queries. One flight is in every later release of the running count, so the year must be known to end."""
    sums, counts, long = _daily(flights)
    share = epsilon / 5
    for _ in range(runs):
        yield {
            "daily": _mean(_laplace(sums, _WIDTH, share), _laplace(counts, 2, share)),
            "weekly": _mean(_laplace(by_week(sums), _WIDTH, share), _laplace(by_week(counts), 2, share)),
            "long": _laplace(long.cumsum(), flights.days, share),
        }


def each_day(flights: Departures, epsilon: float, runs: int) -> Iterator[Figures]:
    """Three queries: only the days get noise, and weeks and the running count are added up from them."""
    exact = _daily(flights)
    for _ in range(runs):
        sums, counts, long = (
            _laplace(each, moved, epsilon / 3) for each, moved in zip(exact, (_WIDTH, 2, 1), strict=True)
        )
        yield {"daily": _mean(sums, counts), "weekly": _mean(by_week(sums), by_week(counts)), "long": long.cumsum()}


def _daily(flights: Departures) -> tuple[Floats, Floats, Floats]:
    sums = flights.by_day(flights.delays.clip(LOW, HIGH) - _MIDDLE)
    long = flights.by_day((flights.delays > LONG).astype(float)).sum(axis=1)
    return sums, flights.by_day(np.ones_like(flights.delays)), long


def _mean(sums: Floats, counts: Floats) -> Floats:
    return np.clip(_MIDDLE + sums / np.maximum(counts, 1), LOW, HIGH)


def _laplace(values: Floats, sensitivity: float, epsilon: float) -> Floats:
    dp.enable_features("contrib")
    space = dp.vector_domain(dp.atom_domain(T=float, nan=False)), dp.l1_distance(T=float)
    mechanism = dp.m.make_laplace(*space, scale=sensitivity / epsilon * (1 + 1e-9))
    assert mechanism.check(float(sensitivity), epsilon)
    return np.array(mechanism(values.ravel().tolist())).reshape(values.shape)
