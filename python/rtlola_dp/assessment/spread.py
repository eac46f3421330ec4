"""How far apart the outputs on two traces lie, in units of the noise, from very few runs on each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np

from rtlola_dp.assessment.features import Array, Columns, Seen

T = TypeVar("T")

_RIDGE = 1e-9


class Spread(Generic[T]):
    """The runs on traces that share a timeline. Their noise is much alike, so all of them help to estimate it.

    A value counts only in the runs that have it: a raw number in a rare message is then seen to have no noise.
    """

    def __init__(self, runs: Mapping[T, Sequence[Seen]]) -> None:
        self._columns = Columns.of([seen for some in runs.values() for seen in some])
        self._runs = {trace: len(some) for trace, some in runs.items()}
        self._counts: dict[T, Array] = {}
        self._means: dict[T, Array] = {}
        residuals = []
        for trace, some in runs.items():
            table = self._columns.table(some, filled=False)
            self._counts[trace] = np.isfinite(table).sum(axis=0)
            base = np.nan_to_num(np.fmin.reduce(table, axis=0))  # So that equal values leave exactly 0.
            rise = np.nansum(table - base, axis=0) / np.maximum(self._counts[trace], 1)
            self._means[trace] = base + rise
            residuals.append(np.nan_to_num(table - base - rise))
        noise = np.vstack(residuals)
        repeats = np.sum([np.maximum(counts - 1, 0) for counts in self._counts.values()], axis=0)
        self._noise = np.sqrt((noise**2).sum(axis=0) / np.maximum(repeats, 1))
        noisy = self._noise > 0
        moved = np.maximum(np.ptp(list(self._means.values()), axis=0), _RIDGE)
        self._unit = np.where(noisy, self._noise, np.where(repeats > 0, moved, np.inf))
        noise /= self._unit * np.sqrt(np.maximum(repeats, 1))
        covariance, freedom = noise.T @ noise, len(noise) - len(runs)
        rank = int((np.linalg.eigvalsh(covariance) > _RIDGE).sum())
        shrink = (freedom - rank - 1) / freedom
        if shrink < 0.25:  # Too few runs to learn how the outputs vary together.
            covariance, rank, shrink = np.diag(noisy * 1.0), int(noisy.sum()), 1.0
        self._rank, self._precision = rank, shrink * np.linalg.inv(covariance + _RIDGE * np.eye(len(noisy)))

    def distance(self, one: T, other: T) -> float:
        """The squared Mahalanobis distance, less what chance adds to it."""
        chance = 1 / self._runs[one] + 1 / self._runs[other]
        a, b = self._counts[one], self._counts[other]
        trust = np.sqrt(chance * a * b / np.maximum(a + b, 1))
        gap = trust * (self._means[one] - self._means[other]) / self._unit
        return float(gap @ self._precision @ gap) - self._rank * chance

    def in_noise_units(self, seen: Seen) -> Array:
        """Features without noise count as 0."""
        return np.asarray(self._columns.table([seen])[0] / np.where(self._noise > 0, self._noise, np.inf))
