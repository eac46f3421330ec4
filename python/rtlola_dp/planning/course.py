"""How an error changes in the course of a run.

The error model has one figure: that of full windows, and of running totals halfway through the horizon. But a mean or
a ratio starts with little to divide by, so its first releases are far worse.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from rtlola_dp.language.expressions import Access, Expr, Window, accesses
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.planning.linearise import counter_step
from rtlola_dp.planning.plan import Group
from rtlola_dp.planning.rates import Rates

#: A short run has this many events, and at least this many releases.
_SHORT_EVENTS, SHORT_RELEASES = 4096, 16
#: Later releases are sampled at steps of this factor.
_STRIDE = 1.25


@dataclass(frozen=True)
class Course:
    """`parts` are the variances that the model gives. The divisor grows for `filling` seconds, or not at all for 0."""

    parts: Sequence[tuple[Group, float]]
    filling: float
    period: float
    rates: Rates
    horizon: int

    @property
    def endless(self) -> bool:
        return self.filling == math.inf

    @property
    def short_run(self) -> int:
        """In releases: until the windows are full, or a few thousand events."""
        if not self.endless:
            return max(1, round(self.filling / self.period))
        return round(min(max(_SHORT_EVENTS / (self.rates.default * self.period), SHORT_RELEASES), _SHORT_EVENTS))

    def late(self, width: float = math.inf) -> float:
        """The model's own figure, for a value that is cut to a range of `width`."""
        return _levelled(math.sqrt(sum(part for _, part in self.parts)), width / 2)

    def at(self, release: float) -> float:
        time, full = release * self.period, (self.horizon + 1) / 2 * self.period if self.endless else self.filling
        if not self.endless and time >= full:
            return self.late()
        return math.sqrt(sum(part * self._grown(group, time) for group, part in self.parts)) * full / time

    def over(self, releases: int, width: float = math.inf) -> float:
        """The root mean square error of the first `releases`."""
        if self.filling <= self.period:
            return self.late(width)
        total, first = 0.0, 1
        while first <= releases:
            last = min(int(first * _STRIDE), releases)
            total += (last - first + 1) * _levelled(self.at(math.sqrt(first * last)), width / 2) ** 2
            first = last + 1
        return math.sqrt(total / releases)

    def _grown(self, group: Group, time: float) -> float:
        """The part of its modelled variance that a group has after `time`. A total's is a mean over its steps."""
        rate, length, variance = self.rates.of(group.clock.pacing), max(group.lengths), group.mechanism.variance
        if group.members[0].kind == "total":
            return variance(min(max(round(2 * time * rate), 1), length)) / variance(length)
        full = max(round(min(length, self.filling * rate)), 1)
        return variance(min(max(round(time * rate), 1), full)) / variance(full)


def filling_time(
    divisors: Iterable[Expr], groups: Iterable[Group], streams: Collection[str], spec: Spec, rates: Rates
) -> float:
    """How long the sums in `divisors` grow, or the counts of the averages that `streams` are or read."""
    read = {access.stream for name in streams if isinstance(s := spec[name], Output) for access in s.reads}
    averages = (m.aggregate for group in groups for m in group.members if m.name in streams or m.name in read)
    windows = [access for access in averages if access and getattr(access.how, "using", "") == "avg"]
    reads, seen = [access for divisor in divisors for access in accesses(divisor)], set[str]()
    for access in reads:
        if getattr(access.how, "using", "") in ("sum", "count", "integral"):
            windows.append(access)
        elif counter_step(spec[access.stream]):
            return math.inf
        elif access.stream not in seen and isinstance(stream := spec[access.stream], Output):
            seen.add(stream.name)
            reads += stream.reads
    return max((_seconds(access, spec, rates) for access in windows), default=0.0)


def _seconds(read: Access, spec: Spec, rates: Rates) -> float:
    if not isinstance(how := read.how, Window) or how.exactly:
        return 0.0
    if how.length is None:
        return math.inf
    return float(how.length) / (rates.of(spec[read.stream].pacing) if how.discrete else 1)


def _levelled(std: float, half: float) -> float:
    """The error of Laplace noise that is cut at `half` on each side. A cut that is seldom reached does not count."""
    if not std or half == math.inf:
        return std
    reach = half * math.sqrt(2) / std
    if reach < 1e-3:
        return half
    kept = math.sqrt(1 - math.exp(-reach) * (1 + reach))
    return std if kept > 0.95 else std * kept
