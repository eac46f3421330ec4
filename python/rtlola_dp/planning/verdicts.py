"""Judges an error: against the size of a number, the tail beyond a quantile, or the room that a threshold leaves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from rtlola_dp.language.expressions import Access, Const
from rtlola_dp.language.spec import TALLIED, Output
from rtlola_dp.planning.forecast import MARGIN, Comparison, Forecast
from rtlola_dp.planning.spoken import spoken

#: Mostly noise: an error of this part of a number's typical size, or of its range, or of all values in a rank.
_OF_SIZE, _OF_RANGE, _OF_RANK = 1 / 4, 1 / 8, 1 / 8
#: An extreme is judged like the percentile that has this part of the values beyond it.
_EXTREME_TAIL = 0.05
#: A condition that is flipped more often than this is mostly noise.
_MOST_FLIPS = 0.2
#: People declare generous ranges, so a sum is taken to be this part of what values in the middle would give.
_GENEROUS = 1 / 2


class Verdict(NamedTuple):
    """An `error` of the kind `measure`, which is mostly noise above its `limit`.

    `size` is the typical size of a number without a range, or the room that a condition leaves for its margin.
    A cut keeps the printed error below `most`.
    """

    measure: Literal["error", "rank error", "margin", "flip rate"]
    error: float
    limit: float
    size: float | None = None
    most: float = math.inf

    @property
    def excess(self) -> float:
        """0 where no size is known to judge the error by."""
        return self.error / self.limit if self.limit else 0.0

    @property
    def mostly_noise(self) -> bool:
        return self.excess > 1


def verdict(forecast: Forecast, name: str) -> Verdict:
    return max(_verdicts(forecast, name), key=lambda one: one.excess, default=Verdict("error", 0.0, 1.0))


def _verdicts(forecast: Forecast, name: str) -> Iterator[Verdict]:
    """A run is judged by its start. One near-zero divisor spoils an uncut quotient, so that has its first release."""
    if not forecast.spec[name].ty.is_number:
        if flip := forecast.flip(name):
            yield Verdict(
                "flip rate", 1 / max(math.log(1 / min(flip, 0.5) - 1), 1e-30), 1 / math.log(1 / _MOST_FLIPS - 1)
            )
        comparisons = list(forecast.comparisons(name))
        for comparison in comparisons:
            course, unit = forecast.course(name, comparison.estimate), _unit(forecast, comparison)
            std = course.over(forecast.horizon or course.short_run, _width(forecast, comparison))
            typical = MARGIN * _OF_SIZE * comparison.estimate.size or math.inf
            room = min(_room(forecast, comparison, len(comparisons) == 1), typical)
            yield Verdict("margin", MARGIN * std / unit, room / unit, room / unit)
    elif quantiles := forecast.quantiles(name):
        for percentile, error in quantiles.items():
            yield Verdict("rank error", error, min(min(percentile, 100 - percentile) / 100 or _EXTREME_TAIL, _OF_RANK))
    else:
        estimate = forecast.estimate(name)
        course, size = forecast.course(name, estimate), estimate.size
        if name in forecast.widths:
            std = course.over(forecast.horizon or course.short_run, size) if course.filling > course.period else 0.0
            yield Verdict("error", max(std, estimate.std), _OF_RANGE * size, most=forecast.cut_width(name) / 2)
        else:
            size *= _GENEROUS if any(group.members[0].bound.range.width > 1 for group, _ in course.parts) else 1
            yield Verdict("error", course.at(1), _OF_SIZE * size, size)


def flip_chance(flips: Verdict) -> float:
    return 1 / (1 + math.exp(min(1 / flips.error, 700)))


def margins(forecast: Forecast, name: str) -> dict[str, float]:
    """How far apart the two sides of each comparison must truly be, for 95% right answers."""
    found = {}
    for comparison in forecast.comparisons(name):
        tally = _tally(forecast, comparison)
        std = forecast.std(name, comparison.estimate, _width(forecast, comparison))
        found[tally.stands_for if tally else spoken(comparison.test, forecast.spec)] = (
            MARGIN * std / _unit(forecast, comparison)
        )
    return found


def _tally(forecast: Forecast, comparison: Comparison) -> Output | None:
    """The sum that stands for a quantile against a constant."""
    side = comparison.test.args[0]
    stream = forecast.spec[side.stream] if isinstance(side, Access) else None
    return stream if isinstance(stream, Output) and stream.role == TALLIED else None


def _unit(forecast: Forecast, comparison: Comparison) -> float:
    """What one value more beyond the constant adds to such a sum."""
    tally = _tally(forecast, comparison)
    return float(forecast.planner.ideal.bounds[tally.reads[0].stream].range.width) or 1.0 if tally else 1.0


def _width(forecast: Forecast, comparison: Comparison) -> float:
    """Against a quotient of running totals, whose first values can be anything, a wider margin says no more."""
    endless = forecast.course(comparison.owner.name, comparison.estimate).endless
    return 2 * comparison.estimate.size if endless else math.inf


def _room(forecast: Forecast, comparison: Comparison, alone: bool) -> float:
    """How far a constant is from the nearer end of what it is compared with. A wider margin errs even there."""
    ideal, (owner, test, _) = forecast.planner.ideal, comparison
    if tally := _tally(forecast, comparison):
        read = tally.reads[0]
        term = ideal.bounds[read.stream].range
        return forecast.model.linear.count(read, tally.pacing) * float(min(-term.lo, term.hi)) or math.inf
    for side, limit in (test.args, test.args[::-1]):
        if isinstance(limit, Const):
            span = ideal.scope(owner, owner.pacing).bound(side).range
            room = float(min(abs(float(limit.value) - end) for end in (span.lo, span.hi)))
            # Beside other tests, one against the very end is a guard.
            return room or (0.5 if alone and side.ty.is_integer else math.inf)
    return math.inf
