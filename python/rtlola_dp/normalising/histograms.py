"""The streams that read quantiles and extremes from noisy bins. They see nothing else, so they cost no privacy.

All is in integers, whose types `build.loose` can keep apart. Counts and positions are in `UNIT`s.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from rtlola_dp.language import build
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Expr
from rtlola_dp.language.types import INT
from rtlola_dp.normalising.ranks import UNIT

#: The fine histogram spans this many bins.
FOLDS = 3
#: In scales of the noise. A rank nearer to an end would be lost among the empty bins there.
_NEAREST_END = 3
#: In scales of the noise. A bin holds an extreme if it has this much, and with its inner neighbour that much. Of 20
#: empty bins, one passes in about 1 of 70 windows.
_ALONE, _PAIRED = 2, 8


class Histogram(NamedTuple):
    counts: Sequence[Expr]
    scale: Expr


class Reader:
    """`step` makes a stream of a value. `size` is the number of values, if that is public."""

    def __init__(
        self, step: Callable[[str, Expr], Expr], coarse: Histogram, fine: Histogram | None, size: Expr | None
    ) -> None:
        self._step, self._coarse = step, coarse
        counts = [op("*", count, UNIT) for count in coarse.counts]
        if size is not None:  # What the bins have too much, together, is noise.
            excess = op("*", op("-", build.balanced("+", coarse.counts), size), UNIT)
            drift = step("drift", op("/", excess, len(counts)))
            counts = [op("-", count, drift) for count in counts]
        self._below = self._running("below", counts)
        two_deviations = op("*", coarse.scale, math.ceil(2 * math.sqrt(2 * len(counts))))
        self.filled = op(">", self._below[-1], two_deviations) if size is None else op(">", size, 0)
        self._fine: list[Expr] = []
        if fine:  # Noise is taken off, and a little put back, so that bins with too few values read as even.
            kept = [op("max", op("-", op("*", count, UNIT), op("/", fine.scale, 2)), 0) for count in fine.counts]
            least = step("least", op("+", op("/", fine.scale, 8), 1))
            self._fine = self._running("fine_below", [op("+", count, least) for count in kept])

    def positions(self, percentiles: Collection[int]) -> dict[int, Expr]:
        """In fine bins from the lower end. Each is kept beyond its inner neighbour, so all are in order."""
        start = min((p for p in percentiles if 0 < p < 100), key=lambda p: abs(p - 50), default=50)
        found = {start: self._step(f"p{start}_at", self._position(start))}
        for keep, side in (
            ("max", [p for p in percentiles if p > start]),
            ("min", [p for p in percentiles if p < start]),
        ):
            inner = found[start]
            for percentile in sorted(side, reverse=keep == "min"):
                inner = found[percentile] = self._step(f"p{percentile}_at", op(keep, self._position(percentile), inner))
        return {percentile: found[percentile] for percentile in percentiles}

    def _running(self, name: str, counts: Sequence[Expr]) -> list[Expr]:
        sums = [build.zero(INT)]
        for index, count in enumerate(counts, 1):
            sums.append(self._step(f"{name}_{index}", op("+", sums[-1], count)))
        return sums

    def _position(self, percentile: int) -> Expr:
        name = f"p{percentile}"
        if percentile in (0, 100):
            index, within = self._extreme(name, top=percentile == 100)
        else:
            total = self._below[-1]
            margin = op("min", op("*", self._coarse.scale, _NEAREST_END), op("/", total, 2))
            rank = op("min", op("max", op("/", op("*", total, percentile), 100), margin), op("-", total, margin))
            index, within = self._crossing(name, self._below, rank, upward=percentile >= 50)
        if not self._fine:
            return op("+", op("*", index, UNIT), within)
        parts, fold = (len(self._fine) - 1) // FOLDS, op("%", index, FOLDS)
        low, high = self._ends(f"{name}_fold", self._fine[::parts], fold)
        rank = op("+", low, op("/", op("*", op("-", high, low), within), UNIT))
        part, within = self._crossing(f"{name}_fine", self._fine, rank, upward=True)
        return op("+", op("*", op("+", op("*", op("-", index, fold), parts), part), UNIT), within)

    def _crossing(self, name: str, below: Sequence[Expr], rank: Expr, upward: bool) -> tuple[Expr, Expr]:
        """The bin in which the running sum passes `rank`, and where in it. Noise can make it pass more than once."""
        rank, last = self._step(f"{name}_rank", rank), len(below) - 2
        if upward:
            tests = [(op(">=", below[index + 1], rank), index) for index in range(last)]
        else:
            tests = [(op("<", below[index], rank), index) for index in range(last, 0, -1)]
        index = self._first(name, tests, last if upward else 0)
        low, high = self._ends(name, below, index)
        return index, self._step(f"{name}_within", _share(op("-", rank, low), op("-", high, low)))

    def _extreme(self, name: str, top: bool) -> tuple[Expr, Expr]:
        """The outermost bin that noise does not explain. Without one it is the innermost, and the median stands in."""
        counts, scale = self._coarse
        order = list(range(len(counts)))[:: -1 if top else 1]
        alone = self._step(f"{name}_alone", op("/", op("*", scale, _ALONE), UNIT))
        paired = self._step(f"{name}_paired", op("/", op("*", scale, _PAIRED), UNIT))
        tests = [
            (op("&&", op(">", counts[index], alone), op(">", op("+", counts[index], counts[inner]), paired)), index)
            for index, inner in zip(order, order[1:], strict=False)
        ]
        index = self._first(name, tests, order[-1])
        count = op("*", self._step(f"{name}_count", _picked(counts, index)), UNIT)
        # The empty fine bins beyond the extreme hold about this much noise.
        outer = op("min", _share(op("max", op("*", scale, _PAIRED), UNIT // 2), count), UNIT // 2)
        return index, self._step(f"{name}_within", op("-", build.number(INT, UNIT - 1), outer) if top else outer)

    def _first(self, name: str, tests: Sequence[tuple[Expr, int]], otherwise: int) -> Expr:
        branches = [(test, build.number(INT, index)) for test, index in tests]
        return self._step(f"{name}_bin", build.cases(branches, build.number(INT, otherwise)))

    def _ends(self, name: str, edges: Sequence[Expr], index: Expr) -> tuple[Expr, Expr]:
        low = self._step(f"{name}_low", _picked(edges[:-1], index))
        return low, self._step(f"{name}_high", _picked(edges[1:], index))


def _share(part: Expr, whole: Expr) -> Expr:
    return op("min", op("max", op("/", op("*", part, UNIT), op("max", whole, 1)), 0), UNIT - 1)


def _picked(values: Sequence[Expr], index: Expr, first: int = 0) -> Expr:
    half = len(values) // 2
    if not half:
        return values[0]
    lower, upper = _picked(values[:half], index, first), _picked(values[half:], index, first + half)
    return build.choose(op("<", index, first + half), lower, upper)
