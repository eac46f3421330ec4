"""When the events of the audit's traces come, and what surrounds the one that is changed."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from rtlola_dp.assessment.probes import Probe
from rtlola_dp.assessment.sampling import Subject
from rtlola_dp.language.expressions import Hold, Offset, Window
from rtlola_dp.language.spec import Spec
from rtlola_dp.language.types import Periodic
from rtlola_dp.running.traces import Event

Row: TypeAlias = tuple[Any, ...]

#: No trace has more ticks of the fastest clock than this, more changed events, or a larger crowd before them.
MAX_TICKS, MAX_GROUP, MAX_CROWD = 100, 64, 128
SECOND = 10**9

_MAX_REACH, _LEAST_CROWD = 12, 3


def is_absent(row: Row) -> bool:
    """A row without values stands for no events at all."""
    return all(value is None for value in row)


@dataclass(frozen=True)
class Timeline:
    """The `fixed` events, and the times of the `changed` ones, which are consecutive. `usual` is a row to vary."""

    name: str
    fixed: tuple[tuple[int, Row], ...]
    changed: tuple[int, ...]
    usual: Row

    def events(self, row: Row) -> list[Event]:
        changed = () if is_absent(row) else self.changed
        events = sorted([*self.fixed, *((time, row) for time in changed)], key=lambda event: event[0])
        return [(time, list(values)) for time, values in events]


@dataclass(frozen=True)
class _Clock:
    """A period in nanoseconds, how many of them a change takes to pass, and how many a trace may last."""

    period: int
    reach: int
    longest: int
    group: int

    def timeline(self, name: str, usual: Row, at: int, others: Sequence[tuple[int, Row]] = ()) -> Timeline:
        """It ends with an event without values, which moves the clock on."""
        changed = tuple(at + step * max(self.period // (8 * self.group), 1) for step in range(self.group))
        end = max(min(at // self.period + self.reach, self.longest) * self.period, changed[-1] + 1)
        fixed = [(time, row) for time, row in others if time < changed[0] or changed[-1] < time < end]
        return Timeline(name, (*fixed, (end, (None,) * len(usual))), changed, usual)

    def steady(self, row: Row, first: int = 0) -> list[tuple[int, Row]]:
        return [(tick * self.period + self.period * 3 // 4, row) for tick in range(first, self.reach + 1)]

    def crowded(self, row: Row, size: int) -> Timeline:
        crowd = [(self.period * (index + 1) // (2 * size + 2), row) for index in range(size)]
        return self.timeline(f"after {size} like it", row, self.period // 2, crowd)


def timelines(spec: Spec, exact: Subject, probes: Sequence[Probe], group: int) -> Iterator[Timeline]:
    low, high = (tuple(probe.ends[end] for probe in probes) for end in (0, 1))
    # A public input at its low end, often 0 or false, tends to switch things off.
    quiet = tuple(probe.ends[probe.stream.privacy.public] for probe in probes)
    clocks = _clocks(spec, min(group, MAX_GROUP))
    for clock in clocks:
        yield clock.timeline("alone", quiet, clock.period // 2)
        yield clock.timeline("at the edge of a period", high, clock.period, clock.steady(high))
    clock = clocks[0]
    yield clock.timeline("at the start", low, 0, clock.steady(low, 1))
    for row in (quiet, high):
        yield clock.crowded(row, _crowd(clock, exact, row))
    held = [index for index, probe in enumerate(probes) if not probe.stream.privacy.public and len(probes) > 1]
    for index in held[:2]:
        later = clock.steady((*high[:index], None, *high[index + 1 :]))
        yield clock.timeline(f"the last value of {probes[index].stream.name}", high, clock.period // 2, later)


def _crowd(clock: _Clock, exact: Subject, row: Row) -> int:
    """The least crowd with which as many streams appear as with the largest: it stands at a threshold."""

    def shown(size: int) -> int:
        return len({slot[0] for slot in exact.run(exact.arrange(clock.crowded(row, size).events(row))) or ()})

    return bisect_left(range(MAX_CROWD), shown(MAX_CROWD), lo=_LEAST_CROWD, key=shown)


def _clocks(spec: Spec, group: int) -> list[_Clock]:
    """The two fastest clocks, and the slowest that a short trace can reach. Without any, events come each second."""
    periods = sorted({s.pacing.period for s in spec.outputs if isinstance(s.pacing, Periodic)})
    hows = [read.how for stream in spec.outputs for read in stream.reads]
    back = [how.by for how in hows if isinstance(how, Offset)]
    back += [how.limit or 0 for how in hows if isinstance(how, Hold)]
    back += [int(how.length or 4) for how in hows if isinstance(how, Window) and (how.discrete or not how.length)]
    window = max((how.length or 0 for how in hows if isinstance(how, Window) and not how.discrete), default=0)
    steps = max(back, default=0) + 2
    clocks = [
        _Clock(max(round(period * SECOND), 1), min(int(window / period) + steps, _MAX_REACH), int(longest), group)
        for period in periods
        if (longest := MAX_TICKS * periods[0] / period) >= 1
    ]
    return clocks[:2] + clocks[2:][-1:] or [_Clock(SECOND, min(steps, _MAX_REACH), MAX_TICKS, group)]
