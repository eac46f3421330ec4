"""Tests that tell the runs on two traces apart, and the bound on ε that their success gives.

An (ε, δ)-private monitor has P(yes | one trace) <= e^ε P(yes | the other) + δ for every test. So confidence limits
on the two chances give a lower bound on ε, however the test was found, provided that it is scored on other runs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from rtlola_dp.assessment.features import Array, Columns, Seen

#: It keeps the logarithm finite.
_LEAST_CHANCE = 1e-9
_RIDGE = 1e-9
_SINGLES = 6
#: A cautious level for choosing among many thresholds, so that luck in a tail does not win.
_CHOOSING_RISK = 1e-3


def epsilon_bound(hits: ArrayLike, other_hits: ArrayLike, runs: int, risk: float, delta: float = 0.0) -> Array:
    """Clopper-Pearson limits. The bound is too high with a chance of at most `risk`. It may be negative."""
    limits = _lower_limits(runs, risk / 2)
    least, most = limits[np.asarray(hits)], 1 - limits[runs - np.asarray(other_hits)]
    return np.asarray(np.log(np.maximum(least - delta, _LEAST_CHANCE) / most))


@lru_cache(maxsize=4)
def _lower_limits(runs: int, risk: float) -> Array:
    """The least chance of a yes that fits each number of hits."""
    hits = np.arange(1.0, runs + 1)
    return np.append(0.0, betaincinv(hits, runs - hits + 1, risk))


@dataclass(frozen=True)
class Score:
    """A weighted sum of features. Each is first held between `low` and `high`, and with `folded` loses its sign."""

    weights: Array
    centre: Array
    low: Array | float = -np.inf
    high: Array | float = np.inf
    folded: bool = False

    def shaped(self, table: Array) -> Array:
        shifted = np.clip(table, self.low, self.high) - self.centre
        return np.abs(shifted) if self.folded else shifted

    def __call__(self, table: Array) -> Array:
        # Unlike a matrix product, this gives equal rows equal sums, wherever they stand.
        return np.asarray((self.shaped(table) * self.weights).sum(axis=1))


@dataclass(frozen=True)
class Distinguisher:
    """Says yes to a score above `threshold`, more often on the trace `favoured`. `promise` is its bound when fitted."""

    columns: Columns
    score: Score
    threshold: float
    favoured: int
    promise: float
    reads: str

    def hits(self, runs: Sequence[Seen]) -> int:
        return int((self.score(self.columns.table(runs)) > self.threshold).sum())


def fit(first: Sequence[Seen], second: Sequence[Seen]) -> Distinguisher:
    """The most promising test, from equally many runs on each trace."""
    columns = Columns.of([*first, *second])
    tables = columns.table(first), columns.table(second)
    blank = np.zeros(len(columns.features))
    best = Distinguisher(columns, Score(blank, blank), 0.0, 0, -np.inf, "nothing, as no output varies")
    if not columns.features:
        return best
    for fitted in _scores(*tables):
        for score in (fitted, replace(fitted, weights=-fitted.weights)):
            values = [np.sort(score(table)) for table in tables]
            steps = np.unique(np.concatenate(values))
            cuts = (steps[:-1] + steps[1:]) / 2
            hits = [len(found) - np.searchsorted(found, cuts, side="right") for found in values]
            for favoured in (0, 1) if cuts.size else ():
                bounds = epsilon_bound(hits[favoured], hits[1 - favoured], len(first), _CHOOSING_RISK)
                if bounds.max() > best.promise:
                    reads = _reads(columns, score, np.vstack(tables))
                    best = Distinguisher(columns, score, cuts[bounds.argmax()], favoured, bounds.max(), reads)
    return best


def _scores(first: Array, second: Array) -> Iterator[Score]:
    """Single features first, so that the simplest test wins a tie."""
    both = np.vstack([first, second])
    centre, spread = np.median(both, axis=0), both.std(axis=0)
    gap = np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.where(spread > 0, spread, 1)
    for column in np.argsort(-gap, kind="stable")[:_SINGLES]:
        yield Score(np.eye(len(gap))[column], centre)
    medians, means = (np.array([middle(first, axis=0), middle(second, axis=0)]) for middle in (np.median, np.mean))
    middles = np.where(medians[0] != medians[1], medians, means)
    plain = Score(np.zeros(len(gap)), centre)
    # Under Laplace noise, the likelihood ratio is a sum of values held between their two centres.
    held = replace(plain, low=middles.min(axis=0), high=middles.max(axis=0))
    clear = gap * np.sqrt(len(first) / 2) > 3
    for shape, used in ((held, clear), (plain, clear), (plain, spread > 0), (replace(plain, folded=True), spread > 0)):
        if used.any():
            weights = np.zeros(len(gap))
            weights[used] = _discriminant(shape.shaped(first)[:, used], shape.shaped(second)[:, used])
            yield replace(shape, weights=weights)


def _discriminant(first: Array, second: Array) -> Array:
    """Fisher's weights. They find a combination in which the noise cancels, as when two outputs share a sample."""
    spread = np.vstack([first, second]).std(axis=0)
    spread[spread == 0] = 1
    noise = np.vstack([first - first.mean(axis=0), second - second.mean(axis=0)]) / spread
    covariance = noise.T @ noise / len(noise) + _RIDGE * np.eye(len(spread))
    return np.asarray(np.linalg.solve(covariance, (first.mean(axis=0) - second.mean(axis=0)) / spread) / spread)


def _reads(columns: Columns, score: Score, table: Array) -> str:
    shares = np.abs(score.weights) * score.shaped(table).std(axis=0)
    main = [str(columns.features[i]) for i in np.argsort(-shares, kind="stable") if shares[i] >= shares.max() / 4]
    return " and ".join(main[:2]) + (f", and {len(main) - 2} more" if len(main) > 2 else "")
