"""The traces that the audit tries where events are hidden: each with all of one unit's events, and without them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rtlola_dp.assessment.probes import Probe
from rtlola_dp.assessment.scenes import Scene
from rtlola_dp.assessment.timelines import MAX_CROWD, MAX_GROUP, MAX_TICKS, SECOND, Row, Timeline
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.spec import Spec
from rtlola_dp.language.types import STRING, Periodic

#: A person who ignores the limit has this many times as many events.
_EXCESS = 6
_CROWD = 3


def people_scenes(spec: Spec, probes: Sequence[Probe], group: int, traces: int) -> list[Scene]:
    """The first row of each scene has no values: it stands for the trace without the unit."""
    lines = list(_timelines(spec, probes, group))
    room = max(traces // len(lines) - 1, 3)
    others = [
        (index, value)
        for index, probe in enumerate(probes)
        for value in probe.others
        if probe.stream.name != spec.unit.id
    ]
    scenes = []
    for number, line in enumerate(lines):
        turned = others[number * room % max(len(others), 1) :] + others
        rows = [
            line.usual,
            _row(spec, probes, 0, 0),
            *((*line.usual[:i], value, *line.usual[i + 1 :]) for i, value in turned),
        ]
        scenes.append(Scene(line, ((None,) * len(probes), *list(dict.fromkeys(rows))[:room])))
    return scenes


def _row(spec: Spec, probes: Sequence[Probe], end: int, person: int) -> Row:
    """Each input at one of its ends, for the person of that number."""
    ids = {spec.unit.id: f"p{person}" if spec.unit.id and spec[spec.unit.id].ty == STRING else person}
    return tuple(ids.get(probe.stream.name, probe.ends[end]) for probe in probes)


def _timelines(spec: Spec, probes: Sequence[Probe], group: int) -> Iterator[Timeline]:
    unit = spec.unit
    tick = int(min((s.pacing.period for s in spec.outputs if isinstance(s.pacing, Periodic)), default=1) * SECOND)
    lengths = (r.how.length for s in spec.outputs for r in s.reads if isinstance(r.how, Window) and not r.how.discrete)
    after = int(max(filter(None, lengths), default=0) * SECOND) + tick
    period = min(int(unit.per * SECOND) if unit.per else 3 * tick, MAX_TICKS * tick)
    count, own = min(unit.max_events * group, MAX_GROUP), _row(spec, probes, 1, 0)

    def line(name: str, size: int, start: int, span: int, fixed: Sequence[tuple[int, Row]] = ()) -> Timeline:
        """`size` events, the last of them `span` after `start`."""
        times = tuple(start + span * (index + 1) // size for index in range(size))
        end = min(-(-(times[-1] + after) // tick), 2 * MAX_TICKS) * tick
        return Timeline(name, (*fixed, (max(end, times[-1]), (None,) * len(own))), times, own)

    def crowd(size: int, start: int, span: int) -> list[tuple[int, Row]]:
        return [(start + span * (n + 1) // (size + 1), _row(spec, probes, 1, n + 1)) for n in range(size)]

    short = min(tick, period) // 2
    yield line("alone", count, 0, short)
    yield line("the first of all", count, 0, short, crowd(_CROWD, tick, tick))
    yield line("the last of a crowd", count, short // 2, short // 2, crowd(MAX_CROWD, 0, short // 2))
    yield line("up to the edge of a period", count, 0, period, crowd(_CROWD, 0, period))
    if unit.kind == "person":
        excess = min(_EXCESS * count, 2 * MAX_GROUP)
        yield line("over the limit, at once", excess, 0, short)
        yield line("over the limit, all through a period", excess, 0, period)
    if unit.per and period == unit.per * SECOND:
        before = line("", count, period - short, short)
        yield line("just after a busy period", count, period, short, [(time, own) for time in before.changed])
