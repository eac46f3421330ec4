"""Sets of cycles at which two runs can differ.

A set is named by the way that leads to it from the changed event, so two sets are counted once only if they are the
same cycles. Where the way is not known, a set gets a name of its own and a size.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker.terms import Life, Term, period, ticks_with
from rtlola_dp.language.types import EVERY_EVENT, Pacing, Periodic


class Axis(NamedTuple):
    """The ticks of `pacing`: of one instance if there is a `life`, and under a public condition if there is one."""

    pacing: Pacing
    life: Life | None = None
    when: Term | None = None

    @property
    def spacing(self) -> Fraction | None:
        return period(self.pacing) if self.when is None and not (self.life and self.life.close) else None


class Run(NamedTuple):
    """Ticks `first` to `last` of `axis`, where tick 0 is the first at or after the cycle `anchor`.

    Without an axis, `anchor` is just a name. A `personal` run can be other cycles for each instance.
    """

    anchor: Hashable
    axis: Axis | None
    first: int
    last: int
    personal: bool = False

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    def along(self, axis: Axis, first: int, last: int) -> Run:
        """Ticks of `axis`, counted from the start of this run."""
        personal = self.personal or bool(axis.life and axis.life.params)
        if axis == self.axis:
            return Run(self.anchor, axis, self.first + first, self.first + last, personal)
        # The first tick of a slower clock is also its first after the next tick of a faster one.
        anchor = self.anchor if self.first == 0 and self.includes(axis) else self._replace(last=self.first)
        return Run(anchor, axis, first, last, personal)

    def includes(self, axis: Axis) -> bool:
        own = self.axis
        return bool(own and own.when is None and own.life in (None, axis.life) and ticks_with(axis.pacing, own.pacing))

    def scattered(self, way: Hashable, each: int, personal: bool) -> Run:
        return Run((self, way), None, 1, self.size * each, personal or self.personal)


_EVENT = Run("the event", Axis(EVERY_EVENT), 0, 0)


@dataclass(frozen=True)
class Ticks:
    runs: frozenset[Run] = frozenset()
    endless: bool = False

    def __bool__(self) -> bool:
        return self.endless or bool(self.runs)

    def __or__(self, other: Ticks) -> Ticks:
        if self.endless or other.endless:
            return FOREVER
        return _merged(self.runs | other.runs) if self and other and self != other else self or other

    @property
    def count(self) -> float:
        return math.inf if self.endless else sum(run.size for run in self.runs)

    def _each(self, change: Callable[[Run], list[Run]]) -> Ticks:
        return self if self.endless else _merged([new for run in self.runs for new in change(run)])

    def later(self, axis: Axis, first: int, last: int) -> Ticks:
        """The ticks `first` to `last` after those of these cycles that are on `axis`."""

        def moved(run: Run) -> list[Run]:
            if run.size == 1 and run.axis != axis:
                return [run] * (first == 0) + [run.along(axis, max(first, 1), last)] * (last > 0)
            if run.axis == axis or run.includes(axis):
                return [run.along(axis, first, run.size - 1 + last)]
            return [run.scattered((axis, first, last), last - first + 1, bool(axis.life))]

        return self._each(moved)

    def following(self, axis: Axis, count: int) -> Ticks:
        """The first `count` ticks of `axis` at or after each of these cycles."""

        def moved(run: Run) -> list[Run]:
            if run.size == 1 or run.axis == axis or run.includes(axis):
                return [run.along(axis, 0, run.size + count - 2)]
            return [run.scattered((axis, count), count, bool(axis.life))]

        return self._each(moved)

    def within(self, length: Fraction, axis: Axis, speed: Fraction) -> Ticks:
        """The ticks of a periodic `axis` that come less than `length` after one of these cycles."""
        each = reach(length, axis.pacing, speed)

        def moved(run: Run) -> list[Run]:
            spacing = run.axis and run.axis.spacing
            count = each if run.size == 1 else spacing and reach((run.size - 1) * spacing + length, axis.pacing, speed)
            if count and count <= run.size * each:
                return [run.along(axis, 0, count - 1)]
            return [run.scattered((axis, each), each, bool(axis.life))]

        return self._each(moved)

    def scattered(self, way: Hashable, each: int) -> Ticks:
        """`each` cycles for each of these, of which only `way` is known."""
        return self._each(lambda run: [run.scattered(way, each, True)] * (each > 0))

    def of_instances(self, way: Hashable, copies: float) -> Ticks:
        """These cycles for `copies` instances, which `way` picks."""
        if any(run.personal for run in self.runs) and copies == math.inf:
            return FOREVER
        return self._each(lambda run: [run.scattered(way, int(copies), True) if run.personal else run])


NEVER, EVENT, FOREVER = Ticks(), Ticks(frozenset([_EVENT])), Ticks(endless=True)


def reach(length: Fraction, pacing: Pacing, speed: Fraction = Fraction(1)) -> int:
    """A window covers `(t - length, t]`, so this many ticks hold one instant. `speed` is that of `Graph`."""
    assert isinstance(pacing, Periodic)
    return math.ceil(length / (pacing.period * speed))


def _merged(runs: Iterable[Run]) -> Ticks:
    lines: dict[Hashable, list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.first):
        line = lines[run.anchor, run.axis, run.personal]
        if line and run.first <= line[-1].last + 1:
            line[-1] = line[-1]._replace(last=max(run.last, line[-1].last))
        else:
            line.append(run)
    return Ticks(frozenset(run for line in lines.values() for run in line))
