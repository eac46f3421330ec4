"""How many ticks of a reader one value of its target can reach."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce

from rtlola_dp.analysis.intervals import INF, Number
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.spec import Output, Spec, Stream
from rtlola_dp.language.types import Pacing, Periodic, implies

NANOSECOND = Fraction(1, 10**9)


def common_step(durations: Iterable[Fraction]) -> Fraction:
    """The longest duration that divides all of `durations`."""
    return reduce(
        lambda a, b: Fraction(math.gcd(a.numerator, b.numerator), math.lcm(a.denominator, b.denominator)), durations
    )


class Schedule:
    """The interpreter's clocks. It cuts each pause to whole nanoseconds, so a period of 1/3 s makes all run fast."""

    def __init__(self, spec: Spec) -> None:
        parts = [part for stream in spec.outputs for part in (stream, stream.spawn, stream.close) if part]
        self.periods = {part.pacing.period for part in parts if isinstance(part.pacing, Periodic)}
        self.exact = all(period % NANOSECOND == 0 for period in self.periods)
        self._speed = 1 if self.exact else max(1 - NANOSECOND / common_step(self.periods), Fraction(0))

    def ticks_within(self, length: Fraction, period: Fraction) -> Number:
        """The most ticks that a half-open stretch of time holds."""
        if self.exact:
            return math.ceil(length / period)
        return math.floor(length / (period * self._speed)) + 1 if self._speed else INF

    def steps(self, *extra: Fraction) -> int:
        """The length of the table that the interpreter builds at its start, with `extra` periods added."""
        periods = [*self.periods, *extra]
        step = common_step(periods)
        return math.lcm(*(int(period / step) for period in periods))

    def window_reach(self, window: Window, reader: Pacing) -> Number:
        """A window at `t` covers `(t - W, t]`, so a value is in `ceil(W / period)` releases."""
        if window.length is None:
            return INF
        if window.discrete:
            return int(window.length)
        return self.ticks_within(window.length, reader.period) if isinstance(reader, Periodic) else INF

    def window_size(self, window: Window, target: Stream) -> Number:
        """The most values that the window holds."""
        if window.length is None or window.discrete:
            return INF if window.length is None else int(window.length)
        if not isinstance(target.pacing, Periodic):
            return INF
        return self.ticks_within(window.length, target.pacing.period) + (
            isinstance(target, Output) and bool(target.spawn)
        )

    def hold_reach(self, target: Stream, reader: Pacing) -> Number:
        """A held value lasts until the next one, which is a bounded wait only if the target is sure to tick."""
        pacing = target.pacing
        if isinstance(target, Output) and target.filtered:
            return INF
        if isinstance(pacing, Periodic) and isinstance(reader, Periodic):
            local = pacing.local or reader.local
            return (
                self.ticks_within(pacing.period, reader.period) + local if local or not implies(reader, pacing) else 1
            )
        return 1 if implies(reader, pacing) else INF
